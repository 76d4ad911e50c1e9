//! A few samples of one level that might become part of a plan.

use super::{Assessment, Ladder, Plan, Setup};
use crate::{error::Error, sampling::Levels};
use couplers::Coupling;
use mlmc_core::{BoxError, Estimator, Hierarchy, Level, Threads};
use std::sync::Arc;

/// Keeps the pilots' samples apart from the run's, which must not depend on the choices they led to.
const PILOT_SEED: u64 = 0x5851_f42d_4c95_7f2d;
/// A pilot often misses an event that it should have met a few times, so it counts as this share of its size.
const UNLUCKY: f64 = 0.125;
pub(super) const FEWEST_SAMPLES: f64 = 32.0;
const MOST_PATHS: f64 = 32_768.0;

/// What a pilot found for the hardest output, in units of its target.
#[derive(Clone, Copy)]
pub(super) struct Pilot {
    variance: f64,
    /// The relative standard error of the weight.
    pub noise: f64,
    /// The size of the mean, or its standard error if that is more.
    pub mean: f64,
    pub fine_variance: f64,
    pub cost: f64,
    /// Of all its samples.
    pub work: f64,
    /// The weight with the variance that the pilot is known to have missed.
    pub cautious_weight: f64,
    /// Whether the coupling asked for could be used.
    pub coupled: bool,
}

impl Pilot {
    /// Samples the last level of `plan`, with about `work` to spend.
    pub(super) fn draw(
        setup: &Arc<Setup>,
        plan: Plan,
        coupling: &Arc<dyn Coupling>,
        assessment: &Arc<Assessment>,
        work: f64,
    ) -> Result<Self, Error> {
        let (index, seed) = (plan.levels.len() - 1, plan.seed ^ PILOT_SEED);
        let ladder = Ladder::new(setup, Plan { seed, ..plan }, coupling.clone(), assessment);
        let level = mlmc_core::catch_panic(|| ladder.build(index))
            .map_err(|source| Error::Sampling { level: index, source })?;
        let most = MOST_PATHS / level.group() as f64;
        let samples = ((work / level.cost()).min(most).max(FEWEST_SAMPLES) as u64).next_multiple_of(8);
        let single = Single { level: &*level, outputs: setup.problem.outputs.len() };
        let run = Estimator::fixed(vec![samples]).seed(seed).run(&single, &mut Threads::new(1)?);
        let run = run.map_err(|error| match setup.problem.explain(error) {
            Error::Sampling { source, .. } => Error::Sampling { level: index, source },
            other => other,
        })?;
        let pilot_of = |(index, output): (usize, &mlmc_core::Output)| {
            let (row, tolerance) = (output.levels[0], assessment.findings[index].profile.tolerance);
            let in_targets = |variance: f64| (variance.sqrt() / tolerance).powi(2).max(0.0);
            let (variance, unseen) =
                (row.correction.variance(), level.unseen_variance(index, UNLUCKY * samples as f64));
            Self {
                variance: in_targets(variance),
                noise: ((row.correction.kurtosis() - 1.0) / samples as f64).sqrt().min(2.0) / 2.0,
                mean: row.correction.mean().abs().max(row.correction.std_error()) / tolerance,
                fine_variance: in_targets(row.fine.variance()),
                cost: level.cost(),
                work: run.cost,
                cautious_weight: (in_targets(variance + unseen) * level.cost()).sqrt(),
                coupled: ladder.warning().is_none(),
            }
        };
        let harder = |one: Self, other: Self| Self {
            cautious_weight: one.cautious_weight.max(other.cautious_weight),
            ..if other.variance > one.variance { other } else { one }
        };
        let hardest = run.outputs.iter().enumerate().map(pilot_of).reduce(harder);
        hardest.ok_or_else(|| Error::Malformed("there is nothing to estimate".into()))
    }

    /// √(variance × cost). A run's work is the squared sum of these.
    pub(super) fn weight(&self) -> f64 {
        (self.variance * self.cost).sqrt()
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

    fn group(&self) -> usize {
        self.level.group()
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
