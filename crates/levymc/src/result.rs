//! What `estimate` and `levels` return. Serialised, it is their JSON.

use crate::engine::Ladder;
use mlmc_core::{Rates, Run, Stop};
use serde::Serialize;
use std::fmt;

/// The version of every JSON result.
pub(crate) const FORMAT: u32 = 1;
/// Above this, a level's variance rests on few samples (Giles's threshold).
const HIGH_KURTOSIS: f64 = 100.0;

/// The estimates of a problem's functionals. What cannot be known is NaN, or `null` in JSON.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    format: u32,
    /// The seed that gives these numbers again.
    pub seed: u64,
    /// The coupler used.
    pub coupler: String,
    /// Whether every functional reached the target with an error bar that can be trusted.
    pub converged: bool,
    /// Why sampling stopped.
    pub stop: Stop,
    /// The RMSE asked for; NaN for `levels`.
    pub target_rmse: f64,
    /// A count of the work in the samples, in which 1e9 is one to three seconds of a core.
    pub cost: f64,
    /// The time taken.
    pub seconds: f64,
    /// What the user should know before relying on the result.
    pub warnings: Vec<String>,
    /// One for each functional, in order.
    pub results: Vec<Outcome>,
}

/// The estimate of one functional.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The functional's name.
    pub name: String,
    /// The estimate of its mean.
    pub estimate: f64,
    /// The root-mean-square error that the run believes it reached.
    pub rmse: f64,
    /// The sampling error, with a margin for what the samples may have missed.
    pub std_error: f64,
    /// The size of the bias.
    pub bias: f64,
    /// A 95% interval that allows for the bias.
    pub interval: [f64; 2],
    /// The fitted rates per level.
    pub rates: Rates,
    /// The terms that add up to the estimate.
    pub levels: Vec<LevelRow>,
}

/// One level of one functional.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct LevelRow {
    /// Its place in the ladder, from 0.
    pub level: usize,
    /// The fine path keeps the jumps above this size; 0 if it keeps all.
    pub cutoff: f64,
    /// The number of paths, or of pairs of paths.
    pub samples: u64,
    /// The mean of g(fine) − g(coarse), or on level 0 of g(fine).
    pub mean: f64,
    /// The variance of the same. In an estimate, it is what control variates leave.
    pub variance: f64,
    /// The mean of g(fine).
    pub fine_mean: f64,
    /// The variance of g(fine).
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

impl Estimate {
    pub(crate) fn new(ladder: &Ladder, run: &Run, target_rmse: f64, seconds: f64) -> Self {
        let (setup, plan) = (&ladder.setup, &ladder.plan);
        let last_cutoff = |found: &mlmc_core::Output| plan.rungs[found.levels.len().saturating_sub(1)].cutoff;
        let doubts: Vec<_> = run
            .outputs
            .iter()
            .enumerate()
            .map(|(index, found)| setup.doubt_at(index, last_cutoff(found)))
            .collect();
        let mut warnings: Vec<String> = doubts.iter().flatten().cloned().collect();
        let mut results = Vec::new();
        for ((output, found), doubt) in setup.problem.outputs.iter().zip(&run.outputs).zip(&doubts) {
            let rows = found.levels.iter().zip(&plan.rungs).enumerate().map(|(level, (summary, rung))| {
                // Paths that were coupled as a group are reported as if they were independent ones with
                // the same joint error.
                let group = rung.group as f64;
                LevelRow {
                    level,
                    cutoff: if plan.exact { 0.0 } else { rung.cutoff },
                    samples: summary.correction.count() * rung.group as u64,
                    mean: summary.correction.mean(),
                    variance: summary.correction.variance() * group,
                    fine_mean: summary.fine.mean(),
                    fine_variance: summary.fine.variance() * group,
                    kurtosis: summary.correction.kurtosis(),
                    consistency: summary.consistency,
                    cost: summary.cost / group,
                    cells: rung.cells,
                    grid: rung.grid,
                }
            });
            let trusted = |value: f64| if doubt.is_some() { f64::NAN } else { value };
            results.push(Outcome {
                name: output.name.clone(),
                estimate: found.estimate,
                rmse: trusted(found.rmse),
                std_error: trusted(found.std_error),
                bias: trusted(found.bias),
                interval: found.interval.map(trusted),
                rates: found.rates,
                levels: rows.collect(),
            });
        }
        let trusted = warnings.is_empty();
        warnings.extend(stop_warning(run, seconds).filter(|_| setup.doubts.iter().all(Option::is_none)));
        warnings.extend_from_slice(&setup.problem.warnings);
        warnings.extend(results.iter().flat_map(Outcome::warnings).chain(ladder.fallback_warning()));
        Self {
            format: FORMAT,
            seed: run.state.seed(),
            coupler: plan.coupler.clone(),
            converged: run.converged() && trusted,
            stop: if run.converged() && !trusted { Stop::NoErrorBar } else { run.stop },
            target_rmse,
            cost: run.cost,
            seconds,
            warnings,
            results,
        }
    }
}

/// One line for each functional, and then the warnings.
impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let result =
            |Outcome { name, estimate, rmse, .. }: &Outcome| match (1.0 - rmse.log10().floor()).max(0.0) {
                decimals if *rmse > 0.0 && decimals < 20.0 => {
                    format!("{name} = {estimate:.0$} ± {rmse:.0$}", decimals as usize)
                }
                _ => format!("{name} = {estimate} ± {rmse}"),
            };
        let warnings = self.warnings.iter().map(|warning| format!("warning: {warning}"));
        f.write_str(&self.results.iter().map(result).chain(warnings).collect::<Vec<_>>().join("\n"))
    }
}

fn stop_warning(run: &Run, seconds: f64) -> Option<String> {
    let (reason, could_go_on) = match run.stop {
        Stop::Converged => return None,
        Stop::LevelLimit => ("the bias is too large at the last level allowed", false),
        Stop::BiasFloor => ("it is finer than the coupler's tables; the independent coupler has none", false),
        Stop::CostLimit => ("the limit on cost came first", false),
        Stop::TimeLimit => ("the limit on time came first", true),
        _ => ("the run was interrupted", true),
    };
    let whole = Some(seconds * run.forecast / run.cost).filter(|whole| could_go_on && whole.is_finite());
    let forecast = whole.map_or(String::new(), |whole| {
        format!("; at this pace it would take about {}", rough_duration(whole))
    });
    Some(format!("the target was not reached: {reason}{forecast}"))
}

/// A time in the largest unit of which it has at least two.
#[doc(hidden)]
pub fn rough_duration(seconds: f64) -> String {
    let units = [("years", 31_557_600.0), ("days", 86_400.0), ("hours", 3600.0), ("minutes", 60.0)];
    let (unit, length) = units.into_iter().find(|unit| seconds >= 2.0 * unit.1).unwrap_or(("seconds", 1.0));
    match seconds / length {
        count if count < 1e6 => format!("{count:.1} {unit}"),
        count => format!("{count:.0e} {unit}"),
    }
}

impl Outcome {
    fn warnings(&self) -> Vec<String> {
        let levels = |flagged: &dyn Fn(&LevelRow) -> bool| {
            let list: Vec<String> =
                self.levels.iter().filter(|row| flagged(row)).map(|row| row.level.to_string()).collect();
            (!list.is_empty()).then(|| list.join(", "))
        };
        // High kurtosis is harmless with many times that number of samples, or with little variance.
        let matters = |row: &LevelRow| row.variance / row.samples as f64 > 0.05 * self.std_error.powi(2);
        let spiky =
            levels(&|row| row.kurtosis > HIGH_KURTOSIS.max(row.samples as f64 / 20.0) && matters(row));
        let inconsistent = levels(&|row| row.consistency > 1.0);
        let unvaried = self.levels.first().filter(|row| row.fine_variance == 0.0 && self.std_error > 0.0);
        let name = &self.name;
        [
            spiky.map(|list| format!("`{name}`: the kurtosis is above 100 on level {list}, whose variance rests on a few samples; the error bar has been widened")),
            inconsistent.map(|list| format!("`{name}`: the consistency check fails on level {list}; the coarse paths may have the wrong law")),
            unvaried.map(|row| format!("`{name}`: all {} samples were equal; the error bar allows only for a rare event of ordinary size", row.samples)),
        ]
        .into_iter()
        .flatten()
        .collect()
    }
}
