//! What every method provides. Threads, budgets, checkpoints and clusters use nothing else.

use crate::{error::Error, problem::Problem};
use couplers::{Coupling, Endpoint};
use mlmc_core::{BoxError, Hierarchy, Level, Target, Threads};
use serde_json::Value;
use std::sync::Arc;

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
    pub targets: Vec<Target>,
    pub seed: u64,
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
}

pub(crate) trait Method {
    /// Plans the levels for a problem, or refuses it and says why. The request decides the plan.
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

/// The levels that a method has planned for one problem.
pub(crate) trait Scheme: Hierarchy + Send + Sync {
    fn problem(&self) -> &Problem;

    /// As [`Hierarchy::level`], for a level that outlives the borrow.
    fn build(&self, index: usize) -> Result<Box<dyn Level + Send>, BoxError>;

    /// All that a checkpoint or another machine needs to build the same levels.
    fn saved(&self) -> Value;

    fn seed(&self) -> u64;

    /// The coupler that results name.
    fn coupler(&self) -> &str;

    /// Whether its paths are importance sampled.
    fn is_weighted(&self) -> bool;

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
