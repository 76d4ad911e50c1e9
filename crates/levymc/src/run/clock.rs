//! Heeding the limit on time and the observer while a run is being planned.

use super::{Options, Progress};
use crate::{
    error::Error,
    sampling::{FixedCoupling, Request, Trace},
    watch::Watch,
};
use mlmc_core::{Stop, Target, Threads};
use std::{
    sync::{Mutex, OnceLock, PoisonError},
    thread::{self, ThreadId},
    time::{Duration, Instant},
};

pub(crate) const REPORT_EVERY: Duration = Duration::from_millis(40);

/// After a stop, planning has this long to come to something that can be shown.
const GRACE: Duration = Duration::from_millis(300);
/// A limit on work leaves room for at least this many samples.
const SAMPLES_IN_LIMIT: f64 = 16.0;

pub(crate) struct Clock<'a> {
    options: &'a Options,
    deadline: Option<Instant>,
    /// The one that may ask the observer, as Python's signals need.
    owner: ThreadId,
    reported: Mutex<Instant>,
    /// With the time at which it came.
    stop: OnceLock<(Stop, Instant)>,
    /// Whether a plan may be given up. A study cannot do without its own.
    may_give_up: bool,
    trace: Trace,
}

impl<'a> Clock<'a> {
    pub(crate) fn new(options: &'a Options, start: Instant) -> Result<Self, Error> {
        Ok(Self {
            options,
            deadline: options.deadline(start)?,
            owner: thread::current().id(),
            reported: Mutex::new(start),
            stop: OnceLock::new(),
            may_give_up: false,
            trace: Trace::new(options.explain),
        })
    }

    pub(super) fn giving_up(self) -> Self {
        Self { may_give_up: true, ..self }
    }

    /// What the options ask of a plan, under this clock.
    pub(crate) fn request(
        &'a self,
        targets: Vec<Target>,
        threads: &'a Threads,
    ) -> Result<Request<'a>, Error> {
        let (options, endpoint) = (self.options, self.options.endpoint);
        let coupling = options.fixed_coupling()?.map(|coupling| FixedCoupling { coupling, endpoint });
        // A run that is saved can go on, and must have the plan that it would have had without a limit.
        let sample_work =
            if options.checkpoint.is_some() { f64::INFINITY } else { options.max_cost / SAMPLES_IN_LIMIT };
        Ok(Request {
            sample_work,
            targets: targets.into(),
            seed: options.seed_or_random(),
            coupling,
            threads,
            watch: self,
            trace: &self.trace,
            tuning: &options.tuning,
        })
    }

    /// Why planning was cut short, if it was.
    pub(crate) fn stop(&self) -> Option<Stop> {
        self.stop.get().map(|(stop, _)| *stop)
    }

    fn is_interrupted(&self) -> bool {
        let is_owner = thread::current().id() == self.owner;
        let Some(observer) = self.options.observer.as_ref().filter(|_| is_owner) else { return false };
        let mut reported = self.reported.lock().unwrap_or_else(PoisonError::into_inner);
        if reported.elapsed() < REPORT_EVERY {
            return false;
        }
        *reported = Instant::now();
        let unknown = f64::NAN;
        let progress = Progress {
            fraction: 0.0,
            seconds_left: unknown,
            least_seconds_left: unknown,
            estimate: unknown,
            rmse: unknown,
            checkpoint_failed: false,
        };
        observer(&progress).is_break()
    }
}

impl Watch for Clock<'_> {
    fn keep_going(&self) -> bool {
        if self.stop().is_none() && self.is_interrupted() {
            self.stop.get_or_init(|| (Stop::Interrupted, Instant::now()));
        }
        if let Some(deadline) = self.deadline.filter(|&deadline| Instant::now() >= deadline) {
            self.stop.get_or_init(|| (Stop::TimeLimit, deadline));
        }
        self.stop().is_none()
    }

    fn is_overdue(&self) -> bool {
        !self.keep_going() && self.may_give_up && self.stop.get().is_some_and(|(_, at)| at.elapsed() > GRACE)
    }
}
