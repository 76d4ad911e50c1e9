//! What an engine provides: plans for the means of functionals, to which other questions can be put.

use super::{Facts, Levels, Request};
use crate::{
    error::Error,
    model::Model,
    problem::{Output, Problem},
};
use mlmc_core::{BoxError, Level};
use serde_json::Value;
use std::{ops::Range, sync::Arc};

/// A way of drawing paths.
pub(crate) trait Engine: Sync {
    fn info(&self) -> EngineInfo;

    /// Why it cannot do this functional under any model, if so.
    fn objection(&self, output: &Output) -> Option<&'static str>;

    /// Whether `auto` should try it on a functional to which it has no objection.
    fn is_worth_trying(&self, output: &Output) -> bool;

    /// Roughly the work of planning for plain and for weighted samples, where the ladder has no bias and may well be
    /// done in less. `auto` then tries the ladder first.
    fn work_beside_exact_ladder(&self, _model: &Model) -> Option<[f64; 2]> {
        None
    }

    /// Plans for the means of a problem's functionals, or [refuses](Error::refused) one. The request decides the plan.
    fn plan(&self, problem: &Problem, request: &Request) -> Result<Planned, Error>;

    /// From a [saved](Facts::saved) plan, which is checked since it comes from outside. Without a request its levels
    /// can be drawn, but not judged.
    fn restore(&self, problem: &Problem, saved: Value, request: Option<&Request>) -> Result<Planned, Error>;
}

#[derive(Clone, Copy)]
pub(crate) struct EngineInfo {
    /// What users call it.
    pub name: &'static str,
    /// Whether it does every functional. Users who ask for it count on one set of paths for all that ends together.
    pub is_general: bool,
    /// Whether its paths are made of exact increments between dates, whose density may then weight them.
    pub draws_exact_increments: bool,
}

/// A finished plan for some means.
#[derive(Clone)]
pub(crate) struct Planned {
    pub facts: Facts,
    pub simulation: Arc<dyn Simulation>,
}

/// A plan's levels, and the same paths put to other uses. Those need a plan with no controls.
pub(crate) trait Simulation: Levels {
    /// For the plan of one output: other outputs, which have its needs. What is known of the one holds for each.
    fn with_outputs(&self, outputs: Vec<Output>) -> Result<Planned, Error>;

    /// A request lends its threads.
    fn bumped(&self, scenario: Scenario, request: Option<&Request>) -> Result<Box<dyn Bumped>, Error>;
}

/// A problem near a plan's own, whose outputs are some copies of the plan's, one after another.
pub(crate) struct Scenario {
    pub problem: Problem,
    /// Whether X has the very same law.
    pub has_same_law: bool,
    /// The drivers of a system whose law may differ.
    pub drivers: Range<usize>,
    /// If the horizon differs, the time before which all the difference lies.
    pub first_time: f64,
    /// A typical value of each of the plan's outputs.
    pub centres: Arc<[f64]>,
}

/// A plan's levels for a [`Scenario`]. All the scenarios of a plan make their paths from common random numbers.
pub(crate) trait Bumped: Send + Sync {
    /// Where the engine has randomised QMC, a sample is the mean of about `group` paths.
    fn level(&self, index: usize, group: usize) -> Result<Box<dyn Level + Send>, BoxError>;

    /// See [`OutputFacts::numerical_error`](super::OutputFacts::numerical_error).
    fn numerical_error(&self, output: usize) -> f64;
}
