//! What every method provides.

use crate::{
    error::Error,
    problem::{Output, Problem},
};
use couplers::{Coupling, Endpoint};
use mlmc_core::{BoxError, Hierarchy, Level, Target, Threads};
use serde_json::Value;
use std::sync::Arc;

/// What results say in place of a coupler's name where there is none.
pub(crate) const NO_COUPLER: &str = "none";
/// An odd number that sets the seeds of a run's parts far from each other, and from those that users type.
const SEED_STEP: u64 = 0x9e37_79b9_7f4a_7c15;

/// A coupling that the user named, or wrote.
#[derive(Clone)]
pub(crate) struct FixedCoupling {
    pub coupling: Arc<dyn Coupling>,
    pub endpoint: Endpoint,
}

/// What a run is asked for.
#[derive(Clone)]
pub(crate) struct Request<'a> {
    /// One for each output; empty ones in a run of fixed size.
    pub targets: Arc<[Target]>,
    pub seed: u64,
    /// The most work in one sample, so that a run within its limit has something to show.
    pub sample_work: f64,
    /// `None` stands for `auto`.
    pub method: Option<&'static dyn Method>,
    /// `None` leaves the choice to the method.
    pub coupling: Option<FixedCoupling>,
    pub threads: &'a Threads,
    pub watch: &'a dyn Watch,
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

    /// The request for [some of the outputs](Problem::part). The first of them decides its seed, so that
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
}

/// Applies `job` to every item, on the threads of the request if there is one.
pub(super) fn map_on<T: Sync, R: Send>(
    request: Option<&Request>,
    items: &[T],
    job: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    match request {
        Some(request) => request.threads.map(items, job),
        None => items.iter().map(job).collect(),
    }
}

pub(crate) trait Method: Sync {
    /// What users call it.
    fn name(&self) -> &'static str;

    /// Why it cannot do this functional under any model, if so.
    fn objection(&self, _output: &Output) -> Option<&'static str> {
        None
    }

    /// Whether it computes a mean from the functional's outline, which other methods need only for controls.
    fn prices_outlines(&self) -> bool {
        false
    }

    /// Whether its paths are made of exact increments between dates, whose density may then weight them.
    fn draws_exact_increments(&self) -> bool {
        false
    }

    /// Refuses the first functional to which it has an objection.
    fn check(&self, problem: &Problem) -> Result<(), Error> {
        let refusal =
            |output: &Output| Some(Error::refused(self.name(), &output.name, self.objection(output)?));
        problem.outputs.iter().find_map(refusal).map_or(Ok(()), Err)
    }

    /// Plans the levels for a problem, or [refuses](Error::refused) it. The request decides the plan.
    fn plan(&self, problem: &Problem, request: &Request) -> Result<Box<dyn Scheme>, Error>;

    /// The levels of a [saved](Scheme::saved) plan, which is checked since it comes from outside.
    /// Without a request they can be drawn, but not judged.
    fn restore(
        &self,
        problem: &Problem,
        saved: Value,
        request: Option<&Request>,
    ) -> Result<Box<dyn Scheme>, Error>;
}

/// What results say of a level beside its moments.
pub(crate) struct LevelShape {
    /// 0 if all the jumps are kept.
    pub cutoff: f64,
    pub cells: usize,
    /// The steps of the refining grid, or 0 if there is none.
    pub grid: usize,
    /// The paths that count as one sample.
    pub group: usize,
}

/// What each output asks of the paths that it shares.
#[derive(Default)]
pub(crate) struct Demands {
    /// Roughly the work of the run if that output decided its length. It is infinite for one that changes the whole
    /// plan, at the others' cost.
    pub work: Vec<f64>,
    /// With all the outputs on it.
    pub path_cost: f64,
}

/// A problem near a scheme's own, whose outputs are some copies of the scheme's, one after another.
pub(crate) struct Scenario {
    pub problem: Problem,
    /// Whether X has the very same law.
    pub has_same_law: bool,
    /// The drivers of a system whose law may differ.
    pub drivers: std::ops::Range<usize>,
    /// If the horizon differs, the time before which all the difference lies.
    pub first_time: f64,
    /// A typical value of each of the scheme's outputs.
    pub centres: Arc<[f64]>,
}

/// A scheme's levels for a [`Scenario`]. All the twins of a scheme make nearby paths of the same random numbers.
pub(crate) trait Twin: Send + Sync {
    /// Where the scheme can spread a group of paths evenly, it has about this many.
    fn level(&self, index: usize, group: usize) -> Result<Box<dyn Level + Send>, BoxError>;

    /// See [`Hierarchy::numerical_error`].
    fn numerical_error(&self, output: usize) -> f64;
}

/// The levels that a method has planned for one problem.
pub(crate) trait Scheme: Hierarchy + Send + Sync {
    fn problem(&self) -> &Problem;

    /// Gives an estimator's error the names that the user knows.
    fn explain(&self, error: mlmc_core::Error) -> Error {
        self.problem().explain(error)
    }

    /// As [`Hierarchy::level`], for a level that outlives the borrow.
    fn build(&self, index: usize) -> Result<Box<dyn Level + Send>, BoxError>;

    /// All that a checkpoint or another machine needs to build the same levels.
    fn saved(&self) -> Value;

    fn seed(&self) -> u64;

    /// For the plan of one output with no controls: the same levels with other outputs, which have its needs.
    /// Whatever is known of the one is taken to hold for each of them.
    fn fanned(&self, outputs: Vec<Output>) -> Result<Box<dyn Scheme>, Error>;

    /// For a plan with no controls. A request lends its threads.
    fn twin(&self, _scenario: Scenario, _request: Option<&Request>) -> Result<Box<dyn Twin>, Error> {
        Err(Error::refused(self.method(), &self.problem().outputs[0].name, "it has no Greeks"))
    }

    /// The mean distance of an output from its median; 0 if it is not known to vary.
    fn spread(&self, _output: usize) -> f64 {
        0.0
    }

    /// That distance on the paths that make it up: 1 for an indicator, however rare.
    fn height(&self, output: usize) -> f64 {
        self.spread(output)
    }

    /// What the estimator is to aim at, given what was asked of each output.
    fn targets(&self, asked: Vec<Target>) -> Vec<Target> {
        asked
    }

    /// Whether it was restored for a target so much tighter than its own that no number of samples would do.
    fn is_outgrown(&self) -> bool {
        false
    }

    /// The [name](Method::name) of the method that made it.
    fn method(&self) -> &'static str;

    /// If not, its one level yields constants. They are read in this process, whatever the limits, and are
    /// neither saved nor counted as work.
    fn is_sampled(&self) -> bool {
        true
    }

    /// The coupler that results name.
    fn coupler(&self) -> &str {
        NO_COUPLER
    }

    /// Whether its paths are importance sampled.
    fn is_weighted(&self) -> bool;

    /// The work that its run should take, if planning has shown that.
    fn forecast(&self) -> Option<f64> {
        None
    }

    /// Empty if nothing is sampled.
    fn demands(&self) -> Demands {
        Demands::default()
    }

    fn shape(&self, level: usize) -> LevelShape;

    /// Why an output has no error bar when this many levels are used, if so.
    fn doubt(&self, output: usize, levels: usize) -> Option<String>;

    /// What the user should know of the levels built so far.
    fn warnings(&self) -> Vec<String>;

    /// Whether some output will have no error bar, however many levels are used.
    fn is_in_doubt(&self) -> bool {
        (0..self.outputs()).any(|output| self.doubt(output, usize::MAX).is_some())
    }
}
