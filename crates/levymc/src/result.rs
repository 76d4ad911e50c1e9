//! What `estimate` and `levels` return. Serialised, it is their JSON.

use crate::provenance::Provenance;
use mlmc_core::{Rates, Stop};
use serde::{Serialize, Serializer};
use std::fmt;

/// The version of every JSON result.
pub(crate) const FORMAT: u32 = 1;

/// The estimates of a problem's functionals. What cannot be known is NaN, or `null` in JSON.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    pub(crate) format: u32,
    /// The seed that gives these numbers again.
    pub seed: u64,
    /// The method used, or the distinct ones of its functionals, as in `fourier, sticks`.
    pub method: String,
    /// The coupler used; `none` unless some functional's method is `coupled`.
    pub coupler: String,
    /// Whether every functional reached the target with an error bar that can be trusted.
    pub converged: bool,
    /// Why sampling stopped.
    pub stop: Stop,
    /// The RMSE asked of the run; NaN if none was.
    pub target_rmse: f64,
    /// The relative RMSE asked of the run; NaN if none was.
    pub target_relative: f64,
    /// Whether the paths were importance sampled, as they are where rare events carry the variance.
    pub importance_sampling: bool,
    /// A count of the work in the samples, in which 1e9 is one to three seconds of a core.
    pub cost: f64,
    /// The time taken.
    pub seconds: f64,
    /// What the user should know before relying on the result.
    pub warnings: Vec<String>,
    /// One for each functional, in order.
    pub results: Vec<Outcome>,
    /// The planner's decisions in order, if they were [asked for](crate::Options::explain).
    pub explanation: Vec<Decision>,
    /// The problem that this answers.
    #[serde(flatten)]
    pub provenance: Provenance,
}

/// One decision of the planner. It is written for people, and its words and numbers may change between versions.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Decision {
    /// The names of the first few functionals that it is about.
    pub functionals: String,
    /// Such as `method`, `controls` or `coupler`.
    pub step: String,
    /// What was chosen or found.
    pub choice: String,
    /// The numbers behind it, with their names. In JSON they are an object.
    #[serde(serialize_with = "as_object")]
    pub numbers: Vec<(String, f64)>,
    /// That of the surveys and pilots that it took, in the unit of [`Estimate::cost`]. Tables are not counted.
    pub work: f64,
}

fn as_object<S: Serializer>(numbers: &[(String, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(numbers.iter().map(|(name, number)| (name, number)))
}

/// The estimate of one functional.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The functional's name.
    pub name: String,
    /// The method that did it.
    pub method: String,
    /// The estimate of its mean.
    pub estimate: f64,
    /// The root-mean-square error that the run believes it reached.
    pub rmse: f64,
    /// The sampling error, with a margin for what the samples may have missed.
    pub std_error: f64,
    /// The size of the bias.
    pub bias: f64,
    /// A 95% interval that allows for the bias, within the values that the functional can take.
    pub interval: [f64; 2],
    /// The RMSE that its target allows at this estimate; NaN for `levels`.
    pub target_rmse: f64,
    /// Whether it reached its target with an error bar that can be trusted, even if others did not.
    pub reached: bool,
    /// Black's volatility at the estimate, for a European option, if every price within two RMSEs has one;
    /// otherwise NaN.
    pub implied_volatility: f64,
    /// The fitted rates per level.
    pub rates: Rates,
    /// The terms that add up to the estimate.
    pub levels: Vec<LevelRow>,
    /// The part of the last level's mean that stands for the levels beyond it; 0 if the bias is only bounded.
    pub extrapolation: f64,
    /// Those that were [asked for](crate::Options::greeks), in order. In JSON they are an object, by name.
    #[serde(serialize_with = "by_name")]
    pub greeks: Vec<Greek>,
}

impl Outcome {
    /// The Greek of this name, if it was asked for.
    pub fn greek(&self, name: &str) -> Option<&Greek> {
        self.greeks.iter().find(|greek| greek.name == name)
    }
}

/// A partial derivative of a functional's mean.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Greek {
    /// Such as `delta` or `y`.
    #[serde(skip)]
    pub name: String,
    /// The method that did it, which need not be its functional's.
    pub method: String,
    /// The estimate of the derivative.
    pub estimate: f64,
    /// The root-mean-square error that the run believes it reached, with the bias of differencing.
    pub rmse: f64,
    /// A 95% interval that allows for the bias.
    pub interval: [f64; 2],
    /// The RMSE that its target allows at this estimate.
    pub target_rmse: f64,
    /// Whether it reached its target with an error bar that can be trusted.
    pub reached: bool,
    /// The paths that it took, on all levels. Delta and gamma share theirs.
    pub samples: u64,
}

fn by_name<S: Serializer>(greeks: &[Greek], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(greeks.iter().map(|greek| (&greek.name, greek)))
}

/// One level of one functional.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct LevelRow {
    /// Its place in the ladder, from 0.
    pub level: usize,
    /// The fine path keeps the jumps above this size; 0 if it keeps all.
    pub cutoff: f64,
    /// The number of paths, or of pairs of paths; 0 under `fourier`, which draws none.
    pub samples: u64,
    /// The mean of g(fine) − g(coarse), or on level 0 of g(fine).
    pub mean: f64,
    /// The variance of the same. In an estimate, it is what control variates leave.
    pub variance: f64,
    /// The mean of g(fine).
    pub fine_mean: f64,
    /// The variance of g(fine). With Sobol points, both variances are what independent paths would need for
    /// the same error.
    pub fine_variance: f64,
    /// The kurtosis of g(fine) − g(coarse).
    pub kurtosis: f64,
    /// Above 1, the level's mean disagrees with the fine means of this level and the one before.
    pub consistency: f64,
    /// The work of one sample.
    pub cost: f64,
    /// The number of cells k that the coupler works on.
    pub cells: usize,
    /// The steps of the refining grid, or 0 if none is needed.
    pub grid: usize,
}

/// One line for each functional and each Greek, and then the warnings.
impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let line = |name: &str, estimate: f64, rmse: f64| match (1.0 - rmse.log10().floor()).max(0.0) {
            decimals if rmse > 0.0 && decimals < 20.0 => {
                format!("{name} = {estimate:.0$} ± {rmse:.0$}", decimals as usize)
            }
            _ => format!("{name} = {estimate} ± {rmse}"),
        };
        let result = |Outcome { name, estimate, rmse, greeks, .. }: &Outcome| {
            let greeks =
                greeks.iter().map(|greek| format!("  {}", line(&greek.name, greek.estimate, greek.rmse)));
            Vec::from_iter([line(name, *estimate, *rmse)].into_iter().chain(greeks))
        };
        let warnings = self.warnings.iter().map(|warning| format!("warning: {warning}"));
        let (results, problem) = (self.results.iter().flat_map(result), self.provenance.to_string());
        let lines = results.chain(problem.lines().map(String::from)).chain(warnings);
        let lines = lines.map(|line| levymc_table::printable(&line));
        f.write_str(&Vec::from_iter(lines).join("\n"))
    }
}
