//! Heeding the limit on time and the observer while a run is being planned.

use super::{Options, Progress};
use crate::{
    error::Error,
    sampling::{FixedCoupling, Request, Trace, Watch},
};
use mlmc_core::{Stop, Target, Threads};
use std::{
    cell::Cell,
    time::{Duration, Instant},
};

pub(crate) const REPORT_EVERY: Duration = Duration::from_millis(40);

/// A limit on work leaves room for at least this many samples.
const SAMPLES_IN_LIMIT: f64 = 16.0;

pub(crate) struct Clock<'a> {
    options: &'a Options,
    deadline: Option<Instant>,
    reported: Cell<Instant>,
    stop: Cell<Option<Stop>>,
    trace: Trace,
}

impl<'a> Clock<'a> {
    pub(crate) fn new(options: &'a Options, start: Instant) -> Result<Self, Error> {
        Ok(Self {
            options,
            deadline: options.deadline(start)?,
            reported: Cell::new(start),
            stop: Cell::new(None),
            trace: Trace::new(options.explain),
        })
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
        })
    }

    /// Why planning was cut short, if it was.
    pub(crate) fn stop(&self) -> Option<Stop> {
        self.stop.get()
    }

    fn is_interrupted(&self) -> bool {
        let due = self.reported.get().elapsed() >= REPORT_EVERY;
        let Some(observer) = self.options.observer.as_ref().filter(|_| due) else { return false };
        self.reported.set(Instant::now());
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
        if self.stop().is_none() {
            let late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
            self.stop.set(if self.is_interrupted() {
                Some(Stop::Interrupted)
            } else {
                late.then_some(Stop::TimeLimit)
            });
        }
        self.stop().is_none()
    }
}
