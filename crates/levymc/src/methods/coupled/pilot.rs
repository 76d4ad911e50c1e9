//! A few samples of one level that might become part of a plan.

use super::{Ladder, Plan, Setup};
use crate::{error::Error, methods::Scheme};
use couplers::Coupling;
use mlmc_core::{BoxError, Estimator, Hierarchy, Level, Moments, Threads};
use std::{ops::RangeInclusive, sync::Arc};

/// Keeps the pilots' samples apart from the run's, which must not depend on the choices they led to.
const PILOT_SEED: u64 = 0x5851_f42d_4c95_7f2d;
const SAMPLES: RangeInclusive<f64> = 32.0..=32_768.0;

/// What a pilot found for the output with the largest variance.
#[derive(Clone, Copy)]
pub(super) struct Pilot {
    pub correction: Moments,
    pub fine_variance: f64,
    pub cost: f64,
    /// Whether the coupling asked for could be used.
    pub coupled: bool,
}

impl Pilot {
    /// Samples the last level of `plan`, with about `work` to spend.
    pub(super) fn draw(
        setup: &Arc<Setup>,
        plan: Plan,
        coupling: &Arc<dyn Coupling>,
        work: f64,
    ) -> Result<Self, Error> {
        let (index, seed) = (plan.levels.len() - 1, plan.seed ^ PILOT_SEED);
        let ladder = Ladder::new(setup, Plan { seed, ..plan }, coupling.clone());
        let level = mlmc_core::catch_panic(|| ladder.build(index))
            .map_err(|source| Error::Sampling { level: index, source })?;
        let samples =
            ((work / level.cost()).clamp(*SAMPLES.start(), *SAMPLES.end()) as u64).next_multiple_of(8);
        let single = Single { level: &*level, outputs: ladder.outputs() };
        let run = Estimator::fixed(vec![samples]).seed(seed).run(&single, &mut Threads::new(1)?);
        let run = run.map_err(|error| match setup.problem.explain(error) {
            Error::Sampling { source, .. } => Error::Sampling { level: index, source },
            other => other,
        })?;
        let rows = run.outputs.iter().map(|output| output.levels[0]);
        let worst = rows.max_by(|a, b| a.correction.variance().total_cmp(&b.correction.variance()));
        let (correction, fine) = worst.map(|row| (row.correction, row.fine)).unwrap_or_default();
        Ok(Self {
            correction,
            fine_variance: fine.variance(),
            cost: level.cost(),
            coupled: ladder.fallback_warning().is_none(),
        })
    }

    /// √(variance × cost). A run's work is the squared sum of these over the squared target.
    pub(super) fn weight(&self) -> f64 {
        (self.correction.variance() * self.cost).sqrt()
    }

    /// The relative standard error of the weight.
    pub(super) fn noise(&self) -> f64 {
        ((self.correction.kurtosis() - 1.0) / self.correction.count() as f64).sqrt().min(2.0) / 2.0
    }
}

/// One level posing as a hierarchy.
struct Single<'a> {
    level: &'a dyn Level,
    outputs: usize,
}

impl Hierarchy for Single<'_> {
    fn level(&self, _: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(Box::new(self))
    }

    fn outputs(&self) -> usize {
        self.outputs
    }
}

impl Level for &Single<'_> {
    fn cost(&self) -> f64 {
        self.level.cost()
    }

    fn sample(
        &self,
        count: usize,
        rng: &mut mlmc_core::Stream,
        out: &mut mlmc_core::Recorder,
    ) -> Result<(), BoxError> {
        self.level.sample(count, rng, out)
    }
}
