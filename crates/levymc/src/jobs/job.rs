//! Sampling a scheme within the limits, while saving it and reporting progress.

use super::{
    Options, Progress,
    checkpoint::Checkpoint,
    forecast::{Pace, work_left},
    vigil::REPORT_EVERY,
};
use crate::{error::Error, methods::Scheme};
use mlmc_core::{Estimator, Executor, Run, State, Target};
use std::{
    ops::ControlFlow,
    time::{Duration, Instant},
};

const SAVE_EVERY: Duration = Duration::from_secs(1);
/// Reports are this many times as far apart as they take to make, but near enough for a prompt stop.
const SNAPSHOTS_APART: u32 = 10;
const LONGEST_SILENCE: Duration = Duration::from_millis(400);
/// An estimate that cannot be trusted is not worth more work than this.
const COST_WHEN_IN_DOUBT: f64 = 2e9;

pub(super) struct Job<'a> {
    pub scheme: &'a dyn Scheme,
    pub options: &'a Options,
    pub start: Instant,
    pub checkpoint: Option<&'a Checkpoint>,
}

pub(super) struct Sampled {
    pub run: Run,
    /// The first failure to save along the way.
    pub not_saved: Option<Error>,
    /// The pace at the end; NaN if it was not steady.
    pub seconds_per_cost: f64,
}

impl Sampled {
    /// The time that the rest of the run would take; NaN if that cannot be told.
    pub(super) fn seconds_left(&self) -> f64 {
        work_left(&self.run, f64::INFINITY) * self.seconds_per_cost
    }
}

impl<'a> Job<'a> {
    /// A job that is not saved.
    pub(super) fn new(scheme: &'a dyn Scheme, options: &'a Options, start: Instant) -> Self {
        Self { scheme, options, start, checkpoint: None }
    }

    /// Samples up to the target or a limit.
    pub(super) fn sample(
        &self,
        targets: &[Target],
        resumed: Option<State>,
        max_cost: f64,
        executor: &mut dyn Executor,
    ) -> Result<Sampled, Error> {
        let capped = self.scheme.is_in_doubt() && max_cost > COST_WHEN_IN_DOUBT;
        let max_cost = if capped { COST_WHEN_IN_DOUBT } else { max_cost };
        let estimator =
            Estimator::with_targets(targets.into()).max_cost(max_cost).max_levels(self.options.max_levels);
        self.drive(resumed.into_iter().fold(estimator, Estimator::resume), max_cost, executor)
    }

    pub(super) fn drive(
        &self,
        estimator: Estimator,
        max_cost: f64,
        executor: &mut dyn Executor,
    ) -> Result<Sampled, Error> {
        let mut saver = Saver { job: self, saved: None, failure: None, hopeless: false };
        let mut reporter = Reporter {
            options: self.options,
            max_cost,
            next: self.start + REPORT_EVERY,
            pace: Pace::default(),
        };
        let observer = |progress: &mlmc_core::Progress| {
            saver.save_if_due(progress.state());
            if saver.hopeless {
                ControlFlow::Break(())
            } else {
                reporter.report_if_due(progress, saver.failure.is_some())
            }
        };
        let estimator = self.options.deadline(self.start)?.into_iter().fold(estimator, Estimator::deadline);
        let run = estimator.seed(self.scheme.seed()).observe(observer).run(self.scheme, executor);
        let run = run.map_err(|error| self.scheme.problem().explain(error))?;
        match saver.failure {
            Some(Error::Write { path, source }) if saver.hopeless => {
                Err(Error::invalid("checkpoint", path.display(), format!("cannot be written: {source}")))
            }
            not_saved => Ok(Sampled { run, not_saved, seconds_per_cost: reporter.pace.seconds_per_cost() }),
        }
    }
}

struct Saver<'a> {
    job: &'a Job<'a>,
    saved: Option<Instant>,
    failure: Option<Error>,
    /// Whether the very first save showed that none can succeed.
    hopeless: bool,
}

impl Saver<'_> {
    fn save_if_due(&mut self, state: &State) {
        let due = self.saved.is_none_or(|at| at.elapsed() >= SAVE_EVERY);
        let Some(file) = self.job.checkpoint.filter(|_| due) else { return };
        if let (Err(error), None) = (file.save(self.job.scheme, state), &self.failure) {
            self.hopeless =
                self.saved.is_none() && matches!(&error, Error::Write { source, .. } if is_bad_path(source));
            self.failure = Some(error);
        }
        self.saved = Some(Instant::now());
    }
}

struct Reporter<'a> {
    options: &'a Options,
    max_cost: f64,
    /// When the next report is due.
    next: Instant,
    pace: Pace,
}

impl Reporter<'_> {
    fn report_if_due(&mut self, progress: &mlmc_core::Progress, checkpoint_failed: bool) -> ControlFlow<()> {
        self.pace.note(Instant::now(), progress.cost());
        let due = Instant::now() >= self.next;
        let Some(observer) = self.options.observer.as_ref().filter(|_| due) else {
            return ControlFlow::Continue(());
        };
        let (began, now) = (Instant::now(), progress.snapshot());
        // With many outputs a snapshot is slow, and must not take most of the time.
        self.next =
            Instant::now() + REPORT_EVERY.max((SNAPSHOTS_APART * began.elapsed()).min(LONGEST_SILENCE));
        let (output, pace) = (now.outputs.first(), self.pace.seconds_per_cost());
        observer(&Progress {
            fraction: now.cost / now.forecast.min(self.max_cost).max(now.cost),
            seconds_left: work_left(&now, self.max_cost) * pace,
            least_seconds_left: (now.forecast_range[0].min(self.max_cost) - now.cost).max(0.0) * pace,
            estimate: output.map_or(f64::NAN, |output| output.estimate),
            rmse: output.map_or(f64::NAN, |output| output.rmse),
            checkpoint_failed,
        })
    }
}

/// Whether a file can never be written there, as opposed to not just now.
fn is_bad_path(error: &std::io::Error) -> bool {
    use std::io::ErrorKind::{
        InvalidFilename, NotADirectory, NotFound, PermissionDenied, ReadOnlyFilesystem,
    };
    matches!(error.kind(), NotFound | PermissionDenied | NotADirectory | ReadOnlyFilesystem | InvalidFilename)
}
