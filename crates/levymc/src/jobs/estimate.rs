//! Estimating to a target.

use super::{
    Options,
    checkpoint::{Checkpoint, Saved},
    job::{Job, Sampled},
};
use crate::{
    error::Error,
    methods::{self, Scheme},
    problem::Problem,
    result::Estimate,
};
use mlmc_core::Executor;
use std::time::Instant;

impl Problem {
    /// Estimates every functional to a root-mean-square error of `rmse`.
    ///
    /// Falling short of the target is no error: check [`Estimate::converged`].
    pub fn estimate(&self, rmse: f64, options: &Options) -> Result<Estimate, Error> {
        let threads = options.executor()?;
        self.estimate_on(rmse, options, |_| threads)
    }

    pub(super) fn estimate_on<E: Executor>(
        &self,
        rmse: f64,
        options: &Options,
        executor: impl FnOnce(&dyn Scheme) -> E,
    ) -> Result<Estimate, Error> {
        let start = Instant::now();
        check_rmse(rmse)?;
        options.deadline(start)?;
        let request = options.request(rmse)?;
        let checkpoint = options.checkpoint.as_ref().map(|path| Checkpoint::new(path, self));
        let saved =
            checkpoint.as_ref().map_or(Ok(None), |file| file.load(self, options.given_seed(), &request))?;
        let (scheme, resumed) = match saved {
            Some(Saved { scheme, state }) => (scheme, Some(state)),
            None => (methods::chosen().plan(self, &request)?, None),
        };

        let job = Job { scheme: &*scheme, options, start, checkpoint: checkpoint.as_ref() };
        let Sampled { run, not_saved } =
            job.sample(rmse, resumed, options.max_cost, &mut executor(&*scheme))?;
        // A run that could not be saved along the way is still tried once more, with all its samples.
        let saved = job.checkpoint.map_or(Ok(()), |file| file.save(&*scheme, &run.state));
        let mut estimate = Estimate::new(&*scheme, &run, rmse, start.elapsed().as_secs_f64());
        if let Err(cause) = saved {
            return Err(Error::NotSaved { estimate: Box::new(estimate), cause: Box::new(cause) });
        }
        estimate
            .warnings
            .extend(not_saved.map(|error| format!("a checkpoint along the way was not saved: {error}")));
        Ok(estimate)
    }
}

pub(super) fn check_rmse(rmse: f64) -> Result<(), Error> {
    if (1e-100..1e100).contains(&rmse) {
        Ok(())
    } else {
        Err(Error::invalid("rmse", rmse, "must be positive (from 1e-100 to 1e100)"))
    }
}
