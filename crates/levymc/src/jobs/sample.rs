//! Paths for users to look at.

use super::{
    Options,
    couple::{MAX_VALUES, running_sums},
};
use crate::{error::Error, problem::Problem, setting::MAX_EVENTS};
use couplers::Stream;
use levy_kernels::{Cells, IncrementSampler, Variates};
use levy_sim::SmallJumps;
use rand::SeedableRng;

impl Problem {
    /// Draws paths of X at the times 0, T/`steps`, …, T.
    ///
    /// A Brownian motion replaces the jumps up to `cutoff`. Without one, finitely many jumps are all kept,
    /// and of infinitely many, four to a step and at least 1,024. Of the options, it uses the seed.
    pub fn sample_paths(
        &self,
        paths: usize,
        steps: usize,
        cutoff: Option<f64>,
        options: &Options,
    ) -> Result<Vec<Vec<f64>>, Error> {
        if !(1..=MAX_EVENTS as usize).contains(&steps) {
            return Err(Error::invalid("steps", steps, format!("must be from 1 to {MAX_EVENTS}")));
        } else if paths > MAX_VALUES / (steps + 1) {
            return Err(Error::invalid(
                "paths",
                paths,
                format!("times the steps, it may be at most {MAX_VALUES}"),
            ));
        }
        let (cutoff, small_jumps) = cutoff
            .map_or_else(|| self.cutoff_for_grid(steps), |cutoff| Ok((cutoff, SmallJumps::Brownian)))?;
        if !(0.0..1e30).contains(&cutoff) || self.setting.jumps_above(cutoff) > MAX_EVENTS {
            return Err(Error::invalid(
                "cutoff",
                cutoff,
                format!("must be positive, and leave at most {MAX_EVENTS} jumps per path"),
            ));
        }
        let sampler = IncrementSampler::new(
            self.process().approximate(cutoff, small_jumps)?.as_ref().clone(),
            self.horizon(),
            steps,
            1.0,
        );
        let (mut increments, mut drawn) = (Cells::default(), Vec::with_capacity(paths));
        sampler.fill(
            increments.reshape(paths, steps),
            &mut Variates::new(&mut Stream::seed_from_u64(options.seed_or_random())),
        );
        let bends = Vec::from_iter(
            (0..=steps).map(|step| self.setting.bend(self.horizon() * (step as f64 / steps as f64))),
        );
        increments.for_each_path(|path| {
            drawn.push(running_sums(path).zip(&bends).map(|(x, bend)| x + bend).collect())
        });
        Ok(drawn)
    }
}
