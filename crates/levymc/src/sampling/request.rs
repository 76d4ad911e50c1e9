//! What a plan is asked to meet, and what it may use.

use super::{Trace, Tuning};
use crate::{error::Error, watch::Watch};
use couplers::{Coupling, Endpoint};
use mlmc_core::{Stream, Target, Threads};
use rand::SeedableRng;
use std::{
    sync::Arc,
    time::{Duration, Instant},
};

/// The caller's thread looks at the clock at least this often while others work.
const LOOK_EVERY: Duration = Duration::from_millis(40);
/// An odd number that sets the seeds of a run's parts far from each other, and from those that users type.
const SEED_STEP: u64 = 0x9e37_79b9_7f4a_7c15;

/// A coupling that the user named, or wrote.
#[derive(Clone)]
pub(crate) struct FixedCoupling {
    pub coupling: Arc<dyn Coupling>,
    pub endpoint: Endpoint,
}

#[derive(Clone)]
pub(crate) struct Request<'a> {
    /// One for each output; empty ones in a run of fixed size.
    pub targets: Arc<[Target]>,
    pub seed: u64,
    /// The most work in one sample, so that a run within its limit has something to show.
    pub sample_work: f64,
    /// `None` leaves the choice to the engine.
    pub coupling: Option<FixedCoupling>,
    pub threads: &'a Threads,
    pub watch: &'a dyn Watch,
    pub trace: &'a Trace,
    pub tuning: &'a Tuning,
}

/// Why a planner draws paths. Each purpose has streams of its own, apart from the run's, whose samples must not depend
/// on the choices that they led to.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Findings = 1,
    Controls,
    Search,
    Tuning,
    Qmc,
    Greeks,
    FirstGuess,
    Bracket,
    Rival,
    Audit,
    Particles,
}

impl Request<'_> {
    pub(crate) fn keep_going(&self) -> bool {
        self.watch.keep_going()
    }

    /// Applies `job` to every item on the request's threads, and keeps the order. All the long work of planning goes
    /// through here, so none goes on for more than one item once it is overdue.
    pub(crate) fn map<T: Sync, R: Send>(
        &self,
        items: &[T],
        job: impl Fn(&T) -> R + Sync,
    ) -> Result<Vec<R>, Error> {
        let mut results = Vec::from_iter(items.iter().map(|_| None));
        let mut left = Vec::from_iter(0..items.len());
        while let Some(&first) = left.first() {
            self.watch.check()?;
            let pause = Instant::now() + LOOK_EVERY;
            let is_due = |place: usize| place == first || Instant::now() < pause;
            let done = self.threads.map(&left, |&place| is_due(place).then(|| job(&items[place])));
            left.iter().zip(done).for_each(|(&place, result)| results[place] = result);
            left.retain(|&place| results[place].is_none());
        }
        Ok(results.into_iter().flatten().collect())
    }

    pub(crate) fn seed_for(&self, purpose: Purpose) -> u64 {
        self.seed ^ (purpose as u64).wrapping_mul(SEED_STEP).rotate_left(32)
    }

    /// That of one task of a survey or a pilot.
    pub(crate) fn stream(&self, purpose: Purpose, number: u64, task: usize) -> Stream {
        let mut stream = Stream::seed_from_u64(self.seed_for(purpose));
        stream.set_stream(number << 32 | task as u64);
        stream
    }

    /// The request for [some of the outputs](crate::Problem::part). The first of them decides its seed, so that
    /// parts are independent, and one that begins with the problem's first has the run's.
    pub(crate) fn part(&self, outputs: &[usize]) -> Self {
        let first = outputs.first().map_or(0, |&first| first as u64);
        Self {
            targets: outputs.iter().map(|&output| self.targets[output]).collect(),
            seed: self.seed.wrapping_add(first.wrapping_mul(SEED_STEP)),
            coupling: self.coupling.clone(),
            ..*self
        }
    }

    pub(crate) fn with_targets(&self, targets: impl Into<Arc<[Target]>>) -> Self {
        Self { targets: targets.into(), ..self.clone() }
    }
}

/// [`Request::map`], or else the same here with no clock.
pub(crate) fn map_on<T: Sync, R: Send>(
    request: Option<&Request>,
    items: &[T],
    job: impl Fn(&T) -> R + Sync,
) -> Result<Vec<R>, Error> {
    match request {
        Some(request) => request.map(items, job),
        None => Ok(items.iter().map(job).collect()),
    }
}
