//! From the answers of a run's parts to the result that users see.

use super::answers::{Answer, Answers};
use crate::{
    problem::Problem,
    result::{Estimate, FORMAT, Greek, Outcome},
};
use mlmc_core::{Stop, Target};
use std::{collections::HashSet, time::Instant};

/// What results say in place of a coupler's name where there is none.
const NO_COUPLER: &str = "none";

/// A run stops for the first of these reasons that holds for any of its parts.
const STOPS: [Stop; 6] =
    [Stop::Interrupted, Stop::TimeLimit, Stop::CostLimit, Stop::LevelLimit, Stop::BiasFloor, Stop::NearZero];

impl Estimate {
    pub(crate) fn new(
        problem: &Problem,
        seed: u64,
        target: Target,
        mut parts: Vec<Answers>,
        start: Instant,
    ) -> Self {
        parts.sort_by_key(|part| part.each[0].place);
        let mut answers = Vec::from_iter(parts.iter_mut().flat_map(|part| std::mem::take(&mut part.each)));
        answers.sort_by_key(|answer| answer.place);
        // A value with no error bar cannot be told from anything, which says nothing of 0.
        let near_zero =
            Vec::from_iter(answers.iter().filter(|answer| answer.near_zero && answer.doubt.is_none()));
        let is_trusted = answers.iter().all(|answer| answer.doubt.is_none());

        let mut warnings = Vec::from_iter(answers.iter().filter_map(|answer| answer.doubt.clone()));
        warnings.extend(near_zero.iter().map(|answer| answer.outcome.near_zero_warning()));
        warnings.extend(parts.iter().filter_map(|part| part.stop_warning.clone()));
        warnings.extend_from_slice(&problem.warnings);
        warnings.extend(answers.iter().flat_map(|answer| answer.warnings.clone()));
        warnings.extend(parts.iter().flat_map(|part| part.warnings.clone()));
        let warnings = distinct(warnings.iter().map(String::as_str));

        let stop = STOPS.into_iter().find(|&stop| parts.iter().any(|part| part.stop == stop));
        let stop = stop.filter(|&stop| stop != Stop::NearZero || !near_zero.is_empty());
        let method = distinct(answers.iter().map(|answer| &*answer.outcome.method)).join(", ");
        let couplers = distinct(parts.iter().filter_map(|part| part.coupler.as_deref()));

        let mut results = Vec::<Outcome>::new();
        for Answer { place, outcome, .. } in answers {
            match &problem.outputs[place].greek {
                Some(greek) => results[greek.of].greeks.push(outcome.into_greek(&greek.name)),
                None => results.push(outcome),
            }
        }
        Self {
            format: FORMAT,
            seed,
            method,
            coupler: if couplers.is_empty() { NO_COUPLER.into() } else { couplers.join(", ") },
            converged: stop.is_none() && is_trusted,
            stop: stop.unwrap_or(if is_trusted { Stop::Converged } else { Stop::NoErrorBar }),
            target_rmse: target.rmse.unwrap_or(f64::NAN),
            target_relative: target.relative.unwrap_or(f64::NAN),
            importance_sampling: parts.iter().any(|part| part.is_weighted),
            cost: parts.iter().fold(0.0, |sum, part| sum + part.cost),
            seconds: start.elapsed().as_secs_f64(),
            warnings: warnings.into_iter().map(levymc_table::printable).collect(),
            results,
            explanation: Vec::new(),
            provenance: problem.provenance(),
        }
    }
}

/// The first of each, in order.
fn distinct<'a>(texts: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = HashSet::new();
    texts.filter(|&text| seen.insert(text)).collect()
}

impl Outcome {
    fn into_greek(self, name: &str) -> Greek {
        let Self { method, estimate, rmse, interval, target_rmse, reached, levels, .. } = self;
        let samples = levels.iter().map(|row| row.samples).sum();
        Greek { name: name.into(), method, estimate, rmse, interval, target_rmse, reached, samples }
    }

    fn near_zero_warning(&self) -> String {
        let Self { name, estimate, std_error, rmse, .. } = self;
        let error = if rmse.is_finite() { rmse } else { std_error };
        let found = if std_error.is_nan() {
            "is 0 on every path tried".into()
        } else {
            format!("cannot be told from 0 ({estimate:.1e} ± {error:.1e})")
        };
        format!(
            "the target was not reached: `{name}` {found}, and no error is small relative to 0; give `rmse` as well"
        )
    }
}
