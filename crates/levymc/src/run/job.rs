//! Sampling a scheme within the limits, while saving it and reporting progress.

use super::{
    Options, Progress,
    clock::REPORT_EVERY,
    forecast::{Outlook, Pace, Reading},
    saver::Saver,
};
use crate::{error::Error, sampling::Scheme};
use mlmc_core::{Estimator, Executor, Run, State, Target};
use std::{
    ops::ControlFlow,
    time::{Duration, Instant},
};

/// Reports are this many times as far apart as they take to make, but near enough for a prompt stop.
const SNAPSHOTS_APART: u32 = 10;
const LONGEST_SILENCE: Duration = Duration::from_millis(400);
/// An estimate that cannot be trusted is not worth more work than this.
const COST_WHEN_IN_DOUBT: f64 = 2e9;

pub(crate) struct Job<'a> {
    pub scheme: &'a Scheme,
    pub options: &'a Options,
    pub start: Instant,
    pub(super) turn: Option<Turn<'a>>,
}

/// The place of a job in a run of parts.
pub(super) struct Turn<'a> {
    pub part: usize,
    /// The work of the other parts, which progress includes.
    pub others: Outlook,
    pub saver: Option<&'a mut Saver>,
}

pub(crate) struct Sampled {
    pub run: Run,
    /// The pace at the end; NaN if it was not steady.
    pub seconds_per_cost: f64,
}

/// The most work that a scheme is worth, whatever the budget.
pub(crate) fn worthwhile_cost(scheme: &Scheme) -> f64 {
    if scheme.facts.is_in_doubt() { COST_WHEN_IN_DOUBT } else { f64::INFINITY }
}

impl<'a> Job<'a> {
    /// A job that stands alone, and is not saved.
    pub(crate) fn new(scheme: &'a Scheme, options: &'a Options, start: Instant) -> Self {
        Self { scheme, options, start, turn: None }
    }

    /// Samples up to the target or a limit.
    pub(crate) fn sample(
        self,
        targets: &[Target],
        resumed: Option<State>,
        max_cost: f64,
        executor: &mut dyn Executor,
    ) -> Result<Sampled, Error> {
        let estimator = Estimator::with_targets(targets.into()).max_levels(self.options.max_levels);
        let max_cost = max_cost.min(worthwhile_cost(self.scheme));
        self.drive(resumed.into_iter().fold(estimator, Estimator::resume), max_cost, executor)
    }

    pub(crate) fn drive(
        self,
        estimator: Estimator,
        max_cost: f64,
        executor: &mut dyn Executor,
    ) -> Result<Sampled, Error> {
        let Self { scheme, options, start, turn } = self;
        let mut reporter = Reporter {
            options,
            worthwhile: worthwhile_cost(scheme),
            others: turn.as_ref().map_or_else(Outlook::default, |turn| turn.others),
            max_cost: if turn.is_some() { options.max_cost } else { max_cost },
            next: start + REPORT_EVERY,
            pace: Pace::default(),
        };
        let (part, mut saver) = turn.map_or((0, None), |turn| (turn.part, turn.saver));
        let observer = |progress: &mlmc_core::Progress| {
            if let Some(saver) = &mut saver {
                saver.save_if_due(part, progress.state());
            }
            reporter.report_if_due(progress, saver.as_ref().is_some_and(|saver| saver.has_failed()))
        };
        let estimator = options.deadline(start)?.into_iter().fold(estimator, Estimator::deadline);
        let run =
            estimator.seed(scheme.facts.seed).max_cost(max_cost).observe(observer).run(scheme, executor);
        let run = run.map_err(|error| scheme.explain(error))?;
        Ok(Sampled { run, seconds_per_cost: reporter.pace.seconds_per_cost() })
    }
}

struct Reporter<'a> {
    options: &'a Options,
    /// The limit on this job's own work.
    worthwhile: f64,
    others: Outlook,
    /// The limit on both together.
    max_cost: f64,
    /// When the next report is due.
    next: Instant,
    pace: Pace,
}

impl Reporter<'_> {
    fn report_if_due(&mut self, progress: &mlmc_core::Progress, checkpoint_failed: bool) -> ControlFlow<()> {
        self.pace.note(Reading {
            at: Instant::now(),
            cost: progress.cost(),
            levels: progress.state().levels(),
        });
        let due = Instant::now() >= self.next;
        let Some(observer) = self.options.observer.as_ref().filter(|_| due) else {
            return ControlFlow::Continue(());
        };
        let (began, now) = (Instant::now(), progress.snapshot());
        // With many outputs a snapshot is slow, and must not take most of the time.
        self.next =
            Instant::now() + REPORT_EVERY.max((SNAPSHOTS_APART * began.elapsed()).min(LONGEST_SILENCE));
        let (output, pace) = (now.outputs.first(), self.pace.seconds_per_cost());
        let whole = Outlook::of(&now).within(self.worthwhile).plus(self.others).within(self.max_cost);
        observer(&Progress {
            fraction: whole.fraction(),
            seconds_left: whole.work_left() * pace,
            least_seconds_left: whole.least_left * pace,
            estimate: output.map_or(f64::NAN, |output| output.estimate),
            rmse: output.map_or(f64::NAN, |output| output.rmse),
            checkpoint_failed,
        })
    }
}
