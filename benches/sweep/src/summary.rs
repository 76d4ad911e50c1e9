//! The verdict on many runs.

use crate::{Ending, Trial};
use statrs::statistics::{Data, Median, Statistics};

/// No converged run may be more targets off than this.
const MAX_ERROR: f64 = 5.0;
/// The real RMSE may be this many standard errors above the target.
const MAX_EXCESS: f64 = 2.5;
const MIN_COVERAGE: f64 = 0.94;

/// Figures on a group of runs. Errors and coverage are of those that converged; each run counts once.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    /// The number of runs, without those that the method refused.
    pub runs: usize,
    /// The number that it refused, which count in no other figure.
    pub refused: usize,
    /// The share that converged.
    pub converged: f64,
    /// The real RMSE over the target.
    pub ratio: f64,
    /// The standard error of that.
    pub noise: f64,
    /// The largest error, in targets.
    pub worst: f64,
    /// The share of intervals that hold the known value.
    pub coverage: f64,
    /// The work of a run.
    pub cost: Spread,
    /// The time of a run.
    pub seconds: Spread,
}

/// The median and the largest of some numbers.
#[derive(Clone, Copy, Debug)]
pub struct Spread {
    /// The median.
    pub median: f64,
    /// The largest.
    pub largest: f64,
}

impl Spread {
    fn of(values: Vec<f64>) -> Self {
        Self { largest: Statistics::max(&values), median: Data::new(values).median() }
    }
}

impl Summary {
    /// Sums up these runs.
    pub fn of<'a>(trials: impl IntoIterator<Item = &'a Trial>) -> Self {
        let (refused, trials): (Vec<&Trial>, Vec<_>) =
            trials.into_iter().partition(|trial| matches!(trial.ending, Ending::Refused(_)));
        let converged: Vec<_> = trials.iter().filter(|trial| trial.ending == Ending::Converged).collect();
        let squares = || converged.iter().map(|trial| trial.errors.iter().map(|error| error * error).mean());
        let ratio = squares().mean().sqrt();
        Self {
            runs: trials.len(),
            refused: refused.len(),
            converged: converged.len() as f64 / trials.len() as f64,
            ratio,
            noise: squares().population_std_dev()
                / (2.0 * ratio.max(f64::MIN_POSITIVE) * (converged.len() as f64).sqrt()),
            worst: converged.iter().map(|trial| trial.worst()).fold(f64::NAN, f64::max),
            coverage: converged.iter().map(|trial| trial.coverage).mean(),
            cost: Spread::of(trials.iter().map(|trial| trial.cost).collect()),
            seconds: Spread::of(trials.iter().map(|trial| trial.seconds).collect()),
        }
    }

    /// The ways in which the runs break the promise on errors; empty if they keep it.
    pub fn error_faults(&self) -> Vec<String> {
        let Self { ratio, noise, worst, .. } = self;
        let faults = [
            (self.runs + self.refused == 0 || self.converged == 0.0).then(|| "no run converged".into()),
            (*worst > MAX_ERROR).then(|| format!("a converged run is {worst:.1} targets off")),
            (*ratio > 1.0 + MAX_EXCESS * noise)
                .then(|| format!("the RMSE is {ratio:.2} ± {noise:.2} targets")),
        ];
        faults.into_iter().flatten().collect()
    }

    /// The same, and too little coverage, which it takes hundreds of runs to judge.
    pub fn faults(&self) -> Vec<String> {
        let coverage =
            (self.coverage < MIN_COVERAGE).then(|| format!("intervals cover {:.1}%", 100.0 * self.coverage));
        self.error_faults().into_iter().chain(coverage).collect()
    }
}
