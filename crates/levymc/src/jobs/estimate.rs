//! Estimating to a target.

use super::{
    Options,
    checkpoint::{Checkpoint, Saved},
    job::{Job, Sampled},
    vigil::Vigil,
};
use crate::{
    error::Error,
    methods::{self, Scheme},
    problem::Problem,
    result::Estimate,
};
use mlmc_core::{Estimator, Executor, Stop, Target, Threads};
use std::time::{Duration, Instant};

/// A run that is stopped while it is planned still does this much work, within this time, to have
/// something to show.
const GRACE_WORK: f64 = 1e7;
const GRACE: Duration = Duration::from_millis(500);

impl Problem {
    /// Estimates every functional to a root-mean-square error of `rmse`.
    ///
    /// Falling short of the target is no error: check [`Estimate::converged`].
    pub fn estimate(&self, rmse: f64, options: &Options) -> Result<Estimate, Error> {
        self.estimate_to(Target::rmse(rmse), options)
    }

    /// The same with a [`Target`] that may be relative. A functional's [own](Self::with_target) replaces it,
    /// and if all have their own it may be `Target::default()`.
    ///
    /// ```
    /// use levymc::{Builtin, Options, Problem, Process, Target};
    ///
    /// let ruin = Problem::new(Process::brownian(1.0)?.with_mean(-1.0)?, 50.0)?.with(Builtin::crossing(8.0))?;
    /// let run = ruin.estimate_to(Target::relative(0.01), &Options::new().seed(1))?;
    /// assert!(run.converged && (run.results[0].estimate / (-16f64).exp() - 1.0).abs() < 0.035);
    /// # Ok::<(), levymc::Error>(())
    /// ```
    pub fn estimate_to(&self, target: Target, options: &Options) -> Result<Estimate, Error> {
        self.estimate_on(target, options, options.executor()?, |_, threads| threads)
    }

    /// Plans on `threads`, and samples on the executor that is then made.
    pub(super) fn estimate_on<E: Executor>(
        &self,
        target: Target,
        options: &Options,
        threads: Threads,
        executor: impl FnOnce(&dyn Scheme, Threads) -> E,
    ) -> Result<Estimate, Error> {
        let start = Instant::now();
        let (targets, vigil) = (self.targets(target)?, Vigil::new(options, start)?);
        let request = vigil.request(targets.clone(), &threads)?;
        let checkpoint = options.checkpoint.as_ref().map(|path| Checkpoint::claim(path, self)).transpose()?;
        let saved =
            checkpoint.as_ref().map_or(Ok(None), |file| file.load(self, options.given_seed(), &request))?;
        let (scheme, resumed) = match saved {
            Some(Saved { scheme, state }) => (scheme, Some(state)),
            None => (methods::chosen().plan(self, &request)?, None),
        };

        if let Some(stop) = vigil.stop() {
            let estimator = resumed.into_iter().fold(Estimator::with_targets(targets), Estimator::resume);
            return unplanned(&*scheme, estimator, stop, target, start);
        }

        let job = Job { scheme: &*scheme, options, start, checkpoint: checkpoint.as_ref() };
        let sampled = job.sample(&targets, resumed, options.max_cost, &mut executor(&*scheme, threads))?;
        let (seconds_left, Sampled { run, not_saved, .. }) = (sampled.seconds_left(), sampled);
        // A run that could not be saved along the way is still tried once more, with all its samples.
        let saved = job.checkpoint.map_or(Ok(()), |file| file.save(&*scheme, &run.state));
        let mut estimate = Estimate::new(&*scheme, &run, target, start.elapsed().as_secs_f64(), seconds_left);
        if let Err(cause) = saved {
            return Err(Error::NotSaved { estimate: Box::new(estimate), cause: Box::new(cause) });
        }
        estimate
            .warnings
            .extend(not_saved.map(|error| format!("a checkpoint along the way was not saved: {error}")));
        Ok(estimate)
    }
}

/// The result of a run that was stopped before its plan was complete. The clock has decided that plan, so
/// it is not saved, and does not count as converged.
pub(super) fn unplanned(
    scheme: &dyn Scheme,
    estimator: Estimator,
    stop: Stop,
    target: Target,
    start: Instant,
) -> Result<Estimate, Error> {
    let estimator = estimator.seed(scheme.seed()).max_cost(GRACE_WORK).deadline(Instant::now() + GRACE);
    let mut run =
        estimator.run(scheme, &mut Threads::new(1)?).map_err(|error| scheme.problem().explain(error))?;
    run.stop = stop;
    Ok(Estimate::new(scheme, &run, target, start.elapsed().as_secs_f64(), f64::NAN))
}
