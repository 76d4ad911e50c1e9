//! One run, judged against the known values.

use crate::{Case, oracle::Exact};
use levymc::{Error, Estimate, Options, Outcome};
use std::time::Instant;

/// How a run went.
#[derive(Clone, Debug)]
pub struct Trial {
    /// What it claimed.
    pub ending: Ending,
    /// Each functional's method.
    pub methods: Vec<String>,
    /// Each functional's error beyond the accuracy of its known value, in targets.
    pub errors: Vec<f64>,
    /// The share of its intervals that hold the known value.
    pub coverage: f64,
    /// The work that it reported.
    pub cost: f64,
    /// The time that it took, set-up included.
    pub seconds: f64,
}

/// What a run claimed.
#[derive(Clone, Debug, PartialEq)]
pub enum Ending {
    /// That it reached the target.
    Converged,
    /// That it did not, for this reason.
    Stopped(String),
    /// That the method cannot do it, for this reason.
    Refused(String),
    /// It gave this other error in place of an estimate.
    Failed(String),
}

impl Case {
    /// Estimates it within these `limits` on threads and work, and judges the result.
    pub fn run(&self, limits: &Options) -> Trial {
        let start = Instant::now();
        let result = self.estimate(limits);
        let seconds = start.elapsed().as_secs_f64();
        let estimate = match result {
            Ok(estimate) => estimate,
            Err(error) => return Trial { seconds, ..Trial::failed(error) },
        };
        let found = |outcome: &'_ Outcome, exact: &Exact| match outcome.greeks.first() {
            // Near zero its target is absolute, and only the run can say what that is.
            Some(greek) => {
                (greek.estimate, greek.interval, self.target.rmse(exact.value).max(greek.target_rmse))
            }
            None => (outcome.estimate, outcome.interval, self.target.rmse(exact.value)),
        };
        let pairs = || {
            estimate.results.iter().zip(&self.values).map(|(outcome, exact)| (found(outcome, exact), exact))
        };
        let errors = pairs().map(|((estimate, _, target), exact)| {
            let error = estimate - exact.value;
            (error - error.clamp(-exact.accuracy, exact.accuracy)) / target
        });
        let methods = estimate.results.iter().map(|found| found.method.clone()).collect();
        let covered = pairs().filter(|((_, interval, _), exact)| covers(*interval, exact)).count();
        let coverage = covered as f64 / self.values.len() as f64;
        Trial {
            ending: ending(&estimate),
            methods,
            errors: errors.collect(),
            coverage,
            cost: estimate.cost,
            seconds,
        }
    }
}

impl Trial {
    /// One with nothing to judge.
    pub(crate) fn ended(ending: Ending) -> Self {
        Self { ending, methods: Vec::new(), errors: Vec::new(), coverage: 0.0, cost: 0.0, seconds: 0.0 }
    }

    pub(crate) fn failed(error: Error) -> Self {
        Self::ended(match error {
            Error::Refused { reason, .. } => Ending::Refused(reason),
            other => Ending::Failed(other.to_string()),
        })
    }

    /// The size of its largest error, in targets. An estimate that is NaN is infinitely far off.
    pub fn worst(&self) -> f64 {
        self.errors
            .iter()
            .map(|error| if error.is_nan() { f64::INFINITY } else { error.abs() })
            .fold(0.0, f64::max)
    }
}

fn covers([low, high]: [f64; 2], exact: &Exact) -> bool {
    (low - exact.accuracy..=high + exact.accuracy).contains(&exact.value)
}

pub(crate) fn ending(estimate: &Estimate) -> Ending {
    if estimate.converged {
        return Ending::Converged;
    }
    Ending::Stopped(format!("{:?}: {}", estimate.stop, estimate.warnings.join("; ")))
}
