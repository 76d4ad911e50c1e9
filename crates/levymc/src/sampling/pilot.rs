//! A few samples of one level that might become part of a plan.

use super::{Levels, Purpose, Request};
use crate::error::Error;
use mlmc_core::{BoxError, Level, Moments, Recorder, catch_panic, internal::Keeping};

/// The most work between two looks at the clock, and the most values that are held at a time.
const TASK_WORK: f64 = 2e6;
const TASK_VALUES: usize = 1 << 20;

pub(crate) struct Pilot {
    /// For each output.
    pub corrections: Vec<Moments>,
    pub fine: Vec<Moments>,
}

pub(crate) fn build(levels: &dyn Levels, index: usize) -> Result<Box<dyn Level + Send>, Error> {
    catch_panic(|| levels.build(index)).map_err(|source| Error::Sampling { level: index, source })
}

impl Pilot {
    /// `index` is the level's place, and pilots with different `number`s are independent. Once the request says to stop,
    /// only enough samples for a variance are drawn, since the other parts still need their plans.
    pub(crate) fn draw(
        level: &dyn Level,
        index: usize,
        outputs: usize,
        samples: usize,
        (purpose, number): (Purpose, u64),
        request: &Request,
    ) -> Result<Self, Error> {
        let in_a_task =
            ((TASK_WORK / level.cost()) as usize).max(level.least_batch()).min(TASK_VALUES / outputs).max(1);
        let task = |&first: &usize| {
            let (mut stream, mut recorder) =
                (request.stream(purpose, number, first), Recorder::keeping(outputs));
            catch_panic(|| level.sample(in_a_task.min(samples - first), &mut stream, &mut recorder))?;
            let kept = recorder.kept().iter();
            Ok::<_, BoxError>(Vec::from_iter(
                kept.map(|both| both.each_ref().map(|values| Moments::of(values))),
            ))
        };
        let mut pilot =
            Self { corrections: vec![Moments::default(); outputs], fine: vec![Moments::default(); outputs] };
        let if_wanted = |first: &usize| (*first < 2 || request.keep_going()).then(|| task(first));
        for drawn in
            request.map(&Vec::from_iter((0..samples).step_by(in_a_task)), if_wanted)?.into_iter().flatten()
        {
            let drawn = drawn.map_err(|source| Error::Sampling { level: index, source })?;
            for (output, [corrections, fine]) in drawn.iter().enumerate() {
                pilot.corrections[output].merge(corrections);
                pilot.fine[output].merge(fine);
            }
        }
        Ok(pilot)
    }

    /// The work that it took on this level.
    pub(crate) fn work(&self, level: &dyn Level) -> f64 {
        self.corrections[0].count() as f64 * level.cost()
    }
}
