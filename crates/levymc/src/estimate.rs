//! Estimating to a target, and studying levels.

use crate::{
    Error, Estimate, Options, Problem, Progress,
    checkpoint::Checkpoint,
    engine::{Ladder, MAX_EVENTS, Plan, Setup, default_shape, jumps_above, tuned_plan},
    options::built_in,
};
use couplers::{Comonotonic, Coupling};
use mlmc_core::{Estimator, Executor, Run, State};
use std::{
    ops::ControlFlow,
    sync::Arc,
    time::{Duration, Instant},
};

const SAVE_EVERY: Duration = Duration::from_secs(1);
const REPORT_EVERY: Duration = Duration::from_millis(40);
/// An estimate that cannot be trusted is not worth more work than this.
const COST_WHEN_IN_DOUBT: f64 = 2e9;
/// By default, `levels` shows this many, if their paths have no more jumps than this.
const DEFAULT_LEVELS: (usize, f64) = (8, 5000.0);

impl Problem {
    /// Estimates every functional to a root-mean-square error of `rmse`.
    ///
    /// Falling short of the target is no error: check [`Estimate::converged`].
    pub fn estimate(&self, rmse: f64, options: &Options) -> Result<Estimate, Error> {
        let start = Instant::now();
        let mut threads = options.executor()?;
        Job::new(self, rmse, options, start)?.run(&mut threads)
    }

    /// Draws `samples` plain samples on each level of a ladder, to show how means and variances fall.
    /// Given no `cutoffs`, it halves them from a size that suits the model.
    pub fn levels(&self, samples: u64, cutoffs: &[f64], options: &Options) -> Result<Estimate, Error> {
        let start = Instant::now();
        let setup = Setup::new(self, !cutoffs.is_empty())?;
        let coupling = options.fixed_coupling()?.unwrap_or(Arc::new(Comonotonic::new()));
        let jumps = |cutoff: f64| jumps_above(self, cutoff);
        let mut cutoffs = cutoffs.to_vec();
        if cutoffs.is_empty() {
            let mut shape = default_shape(&setup)?;
            (shape.first_cutoff, shape.ratio) = (shape.first_cutoff.log2().ceil().exp2(), 2.0);
            cutoffs = shape.cutoffs(&setup);
            cutoffs.truncate(
                cutoffs
                    .iter()
                    .filter(|&&cutoff| jumps(cutoff) <= DEFAULT_LEVELS.1)
                    .count()
                    .clamp(4, DEFAULT_LEVELS.0),
            );
        } else if cutoffs.len() > 200 {
            return Err(Error::invalid(
                "cutoffs",
                format!("{} values", cutoffs.len()),
                "there may be at most 200",
            ));
        } else if let Some(bad) =
            cutoffs.iter().find(|&&cutoff| !(1e-30..1e30).contains(&cutoff) || jumps(cutoff) > MAX_EVENTS)
        {
            return Err(Error::invalid(
                "cutoffs",
                bad,
                format!("each must be positive, and leave at most {MAX_EVENTS} jumps per path"),
            ));
        } else if let Some(pair) = cutoffs.windows(2).find(|pair| pair[1] >= pair[0]) {
            return Err(Error::invalid(
                "cutoffs",
                pair[1],
                format!("each must be smaller than the one before, here {}", pair[0]),
            ));
        }
        let mut plan = Plan::new(&setup, &cutoffs, &*coupling, 1.0);
        if let Some(bad) = cutoffs.get(plan.rungs.len()) {
            return Err(Error::invalid(
                "cutoffs",
                bad,
                format!("its grid would have more than {MAX_EVENTS} steps"),
            ));
        }
        plan.seed = options.seed_or_random();
        let counts = plan.rungs.iter().map(|rung| samples.div_ceil(rung.group as u64).max(samples.min(2)));
        let estimator = Estimator::fixed(counts.collect());
        let job = Job {
            ladder: Ladder::new(&setup, plan, coupling),
            options,
            start,
            rmse: f64::NAN,
            checkpoint: None,
            resumed: None,
        };
        let (run, _) = job.drive(estimator, f64::INFINITY, &mut options.executor()?)?;
        Ok(Estimate::new(&job.ladder, &run, f64::NAN, start.elapsed().as_secs_f64()))
    }
}

/// An estimate that has been planned and not yet sampled.
pub(crate) struct Job<'a> {
    pub ladder: Ladder,
    options: &'a Options,
    start: Instant,
    rmse: f64,
    checkpoint: Option<Checkpoint>,
    resumed: Option<State>,
}

impl<'a> Job<'a> {
    pub(crate) fn new(
        problem: &Problem,
        rmse: f64,
        options: &'a Options,
        start: Instant,
    ) -> Result<Self, Error> {
        check_rmse(rmse)?;
        options.deadline(start)?;
        let setup = Setup::new(problem, false)?;
        let checkpoint = options.checkpoint.as_ref().map(|path| Checkpoint::new(path, problem));
        let (plan, coupling, resumed) =
            match checkpoint.as_ref().map(|file| Ok::<_, Error>((file, file.load(problem)?))).transpose()? {
                Some((file, Some((plan, state)))) => {
                    let coupling =
                        resumed_coupling(&plan, &state, options).map_err(|reason| file.refuse(reason))?;
                    (plan, coupling, Some(state))
                }
                _ => {
                    let (plan, coupling) = tuned_plan(&setup, rmse, options, options.seed_or_random())?;
                    (Plan { endpoint: options.endpoint.to_string(), ..plan }, coupling, None)
                }
            };
        Ok(Self { ladder: Ladder::new(&setup, plan, coupling), options, start, rmse, checkpoint, resumed })
    }

    pub(crate) fn from_ladder(ladder: Ladder, rmse: f64, options: &'a Options, start: Instant) -> Self {
        Self { ladder, options, start, rmse, checkpoint: None, resumed: None }
    }

    pub(crate) fn run(mut self, executor: &mut dyn Executor) -> Result<Estimate, Error> {
        let resumed = self.resumed.take();
        let (run, failure) = self.sample(resumed, self.options.max_cost, executor)?;
        // A run that could not be saved along the way is still tried once more, with all its samples.
        let saved = self.checkpoint.as_ref().map_or(Ok(()), |file| file.save(&self.ladder.plan, &run.state));
        let mut estimate = Estimate::new(&self.ladder, &run, self.rmse, self.start.elapsed().as_secs_f64());
        match saved {
            Ok(()) => estimate
                .warnings
                .extend(failure.map(|error| format!("a checkpoint along the way was not saved: {error}"))),
            Err(cause) => {
                return Err(Error::NotSaved { estimate: Box::new(estimate), cause: Box::new(cause) });
            }
        }
        Ok(estimate)
    }

    /// Samples up to the target or a limit, and returns the first failure to save as well.
    pub(crate) fn sample(
        &self,
        resumed: Option<State>,
        max_cost: f64,
        executor: &mut dyn Executor,
    ) -> Result<(Run, Option<Error>), Error> {
        let in_doubt = self.ladder.setup.doubts.iter().any(Option::is_some);
        let max_cost = if in_doubt && max_cost > COST_WHEN_IN_DOUBT { COST_WHEN_IN_DOUBT } else { max_cost };
        let estimator = Estimator::new(self.rmse).max_cost(max_cost).max_levels(self.options.max_levels);
        self.drive(resumed.into_iter().fold(estimator, Estimator::resume), max_cost, executor)
    }

    fn drive(
        &self,
        estimator: Estimator,
        max_cost: f64,
        executor: &mut dyn Executor,
    ) -> Result<(Run, Option<Error>), Error> {
        let (mut reported, mut saved, mut failure) = (self.start, None::<Instant>, None);
        let mut first_seen: Option<(Instant, f64)> = None;
        let observer = |progress: &mlmc_core::Progress| {
            if let Some(file) =
                self.checkpoint.as_ref().filter(|_| saved.is_none_or(|at| at.elapsed() >= SAVE_EVERY))
            {
                let outcome = file.save(&self.ladder.plan, progress.state());
                if let (Err(error), None) = (outcome, &failure) {
                    let hopeless = saved.is_none()
                        && matches!(&error, Error::Write { source, .. } if is_bad_path(source));
                    failure = Some((error, hopeless));
                }
                saved = Some(Instant::now());
            }
            if matches!(failure, Some((_, true))) {
                return ControlFlow::Break(());
            }
            let Some(observer) =
                self.options.observer.as_ref().filter(|_| reported.elapsed() >= REPORT_EVERY)
            else {
                return ControlFlow::Continue(());
            };
            reported = Instant::now();
            let now = progress.snapshot();
            let (since, cost_then) = *first_seen.get_or_insert((reported, now.cost));
            let forecast = if now.forecast > max_cost { max_cost.max(now.cost) } else { now.forecast };
            let seconds_left =
                (forecast - now.cost) * (reported - since).as_secs_f64() / (now.cost - cost_then);
            let (estimate, rmse) =
                now.outputs.first().map_or((f64::NAN, f64::NAN), |output| (output.estimate, output.rmse));
            observer(&Progress {
                fraction: now.cost / forecast,
                seconds_left,
                estimate,
                rmse,
                checkpoint_failed: failure.is_some(),
            })
        };
        let estimator = self.options.deadline(self.start)?.into_iter().fold(estimator, Estimator::deadline);
        let run = estimator.seed(self.ladder.plan.seed).observe(observer).run(&self.ladder, executor);
        match (run.map_err(|error| self.ladder.setup.explain(error))?, failure) {
            (_, Some((Error::Write { path, source }, true))) => {
                Err(Error::invalid("checkpoint", path.display(), format!("cannot be written: {source}")))
            }
            (run, failure) => Ok((run, failure.map(|failure| failure.0))),
        }
    }
}

/// Whether a file can never be written there, as opposed to not just now.
fn is_bad_path(error: &std::io::Error) -> bool {
    use std::io::ErrorKind::{
        InvalidFilename, NotADirectory, NotFound, PermissionDenied, ReadOnlyFilesystem,
    };
    matches!(error.kind(), NotFound | PermissionDenied | NotADirectory | ReadOnlyFilesystem | InvalidFilename)
}

pub(crate) fn check_rmse(rmse: f64) -> Result<(), Error> {
    if (1e-100..1e100).contains(&rmse) {
        Ok(())
    } else {
        Err(Error::invalid("rmse", rmse, "must be positive (from 1e-100 to 1e100)"))
    }
}

/// A saved run goes on with its own seed and coupler, which the options must not contradict.
fn resumed_coupling(plan: &Plan, state: &State, options: &Options) -> Result<Arc<dyn Coupling>, String> {
    if let Some(seed) = options.given_seed().filter(|&seed| seed != state.seed()) {
        return Err(format!("was made with seed {}, not {seed}", state.seed()));
    }
    let saved = || built_in(&plan.coupler, plan.endpoint.parse().ok()?).ok();
    match options.fixed_coupling().map_err(|error| error.to_string())? {
        Some(asked) if asked.name() == plan.coupler && options.endpoint.to_string() == plan.endpoint => {
            Some(asked)
        }
        Some(_) => None,
        None => saved(),
    }
    .ok_or_else(|| format!("was made with the coupler {} and the endpoint {}", plan.coupler, plan.endpoint))
}
