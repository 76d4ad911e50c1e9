//! Paths for users to look at.

use super::couple::{MAX_VALUES, running_sums};
use crate::{
    engines::coupled::sample_system,
    error::Error,
    model::{MAX_EVENTS, Model},
    problem::Problem,
    run::Options,
};
use couplers::Stream;
use levy_kernels::{Cells, IncrementSampler, Variates};
use levy_sim::{Process, SmallJumps};
use rand::SeedableRng;

/// Finitely many jumps are all drawn on a grid up to about twice this count.
const MOST_GRID_JUMPS: f64 = 65_536.0;

/// How whole paths are drawn on a grid. With several jumps to each step, it hardly shows what was replaced.
pub(super) struct OnGrid {
    pub process: Process,
    pub cutoff: f64,
    pub small_jumps: SmallJumps,
}

impl OnGrid {
    pub(super) fn new(model: &Model, steps: usize) -> Result<Self, Error> {
        let pooled = model
            .levy()
            .and(model.leading().pooling_for(MOST_GRID_JUMPS))
            .map(|size| model.pooled(&[size]))
            .transpose()?;
        let model = pooled.as_ref().unwrap_or(model);
        let (process, jumps) =
            (model.leading().process.clone(), (4.0 * steps as f64).clamp(1024.0, MOST_GRID_JUMPS));
        if let Some(cutoff) = model.exact_cutoff() {
            return Ok(Self { process, cutoff, small_jumps: SmallJumps::Mean });
        }
        let cutoff =
            process.jumps().cutoff_for(jumps / model.horizon, |_| 1.0).max(1e-12 * model.deviation());
        Ok(Self { process, cutoff, small_jumps: SmallJumps::Brownian })
    }
}

impl Problem {
    /// Draws paths of X at the times 0, T/`steps`, …, T.
    ///
    /// A Brownian motion replaces the jumps up to `cutoff`. Without one, up to 131,072 jumps are all kept,
    /// and more are [pooled](Process::pooled). Of infinitely many, it keeps four to a step and at least 1,024. Of the options, it uses the seed.
    ///
    /// Of a system, they are paths of what it is [on](Self::on). One seed gives the same drivers whatever that is.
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
        let OnGrid { process, cutoff, small_jumps } = match cutoff {
            None => OnGrid::new(&self.model, steps)?,
            Some(cutoff) if (0.0..1e30).contains(&cutoff) && self.model.jumps_above(cutoff) <= MAX_EVENTS => {
                OnGrid { process: self.process().clone(), cutoff, small_jumps: SmallJumps::Brownian }
            }
            Some(cutoff) => {
                let allowed = format!("must be positive, and leave at most {MAX_EVENTS} jumps per path");
                return Err(Error::invalid("cutoff", cutoff, allowed));
            }
        };
        if self.model.driven().is_some() {
            return sample_system(self, paths, steps, cutoff, options.seed_or_random());
        }
        let sampler = IncrementSampler::new(
            process.approximate(cutoff, small_jumps)?.as_ref().clone(),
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
            (0..=steps).map(|step| self.model.bend(self.horizon() * (step as f64 / steps as f64))),
        );
        increments.for_each_path(|path| {
            drawn.push(running_sums(path).zip(&bends).map(|(x, bend)| x + bend).collect())
        });
        Ok(drawn)
    }
}
