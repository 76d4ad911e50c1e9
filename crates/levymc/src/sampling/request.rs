//! What a plan is asked to meet, and what it may use.

use super::Trace;
use couplers::{Coupling, Endpoint};
use mlmc_core::{Target, Threads};
use std::sync::Arc;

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
}

/// The limit on time and the user's observer, while a run is being planned.
pub(crate) trait Watch {
    /// Once this is false it stays so, and whatever has been planned is not to be trusted.
    fn keep_going(&self) -> bool;
}

impl Request<'_> {
    pub(crate) fn keep_going(&self) -> bool {
        self.watch.keep_going()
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

/// Applies `job` to every item, on the threads of the request if there is one.
pub(crate) fn map_on<T: Sync, R: Send>(
    request: Option<&Request>,
    items: &[T],
    job: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    match request {
        Some(request) => request.threads.map(items, job),
        None => items.iter().map(job).collect(),
    }
}
