//! Levels with their facts and targets: the one thing that the estimator is given.

use super::{Facts, Levels, Planned, Request, stall};
use crate::error::Error;
use mlmc_core::{BoxError, Hierarchy, Level, Quantile, Target};
use std::sync::Arc;

/// A bias that may be this many times the error claimed leaves no error bar.
const STALLED: f64 = 2.5;

pub(crate) struct Scheme {
    pub facts: Facts,
    pub levels: Arc<dyn Levels>,
    /// What the estimator is to aim at, for each result. Empty if it is only to draw.
    pub targets: Vec<Target>,
    /// If the outputs are the chances of exceeding its points.
    pub quantile: Option<Quantile>,
}

impl Scheme {
    /// For the means that were planned.
    pub(crate) fn of_means(Planned { facts, simulation }: Planned, request: Option<&Request>) -> Self {
        let targets = request.map_or(Vec::new(), |request| request.targets.to_vec());
        Self { facts, levels: simulation, targets, quantile: None }
    }

    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        self.facts.warnings.iter().cloned().chain(self.levels.warning())
    }

    /// Why the result with this index has no error bar, if so.
    pub(crate) fn doubt(&self, index: usize, found: &mlmc_core::Output) -> Option<String> {
        let facts = &self.facts.outputs[index];
        facts.doubt_with(found.levels.len()).or_else(|| {
            let rate = facts.regular_rate.filter(|_| self.quantile.is_none())?;
            let remainder = stall::remainder(&stall::means(&found.levels, |level| self.depth(level)), rate)?;
            let name = &self.facts.problem.outputs[index].name;
            (remainder > STALLED * found.rmse.max(found.target)).then(|| stall::warning(name, remainder))
        })
    }

    /// Gives an estimator's error the names that the user knows.
    pub(crate) fn explain(&self, mut error: mlmc_core::Error) -> Error {
        if let (mlmc_core::Error::BadSample { output, .. }, Some(_)) = (&mut error, &self.quantile) {
            *output = 0;
        }
        self.facts.problem.explain(error)
    }
}

impl Hierarchy for Scheme {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(self.levels.build(index)?)
    }

    fn outputs(&self) -> usize {
        self.facts.outputs.len()
    }

    fn quantile(&self) -> Option<&Quantile> {
        self.quantile.as_ref()
    }

    fn max_levels(&self) -> usize {
        self.facts.refinement.depths.len()
    }

    fn cheap_levels(&self) -> usize {
        self.facts.refinement.cheap_levels
    }

    fn depth(&self, level: usize) -> f64 {
        self.facts.refinement.depth(level)
    }

    fn min_levels(&self) -> usize {
        self.facts.refinement.min_levels
    }

    fn exact_level(&self, output: usize) -> Option<usize> {
        self.facts.outputs[output].is_exact.then_some(0)
    }

    fn expected_alpha(&self) -> f64 {
        self.facts.refinement.expected_alpha
    }

    fn may_extrapolate(&self, output: usize) -> bool {
        self.facts.outputs[output].may_extrapolate
    }

    fn scale(&self, output: usize) -> Option<f64> {
        self.facts.outputs[output].scale
    }

    fn numerical_error(&self, output: usize) -> f64 {
        self.facts.outputs[output].numerical_error
    }
}
