//! The ways of turning a problem into levels that the estimator samples, one to a folder.

mod auto;
mod controls;
pub(crate) mod coupled;
mod exact;
mod fourier;
mod increments;
mod method;
mod part;
mod sticks;
mod survey;

pub(crate) use coupled::Coupled;
pub(crate) use method::{FixedCoupling, LevelShape, Method, NO_COUPLER, Request, Scheme, Watch};
pub(crate) use part::{Part, SavedPart};

use crate::{error::Error, problem::Problem};
use fourier::Fourier;
use increments::Increments;
use method::map_on;
use sticks::Sticks;

/// What users write to leave the choice of method open.
pub(crate) const AUTO: &str = "auto";

pub(crate) const METHODS: &[&dyn Method] = &[&Coupled, &Increments, &Sticks, &Fourier];

/// The method that users know by this name.
pub(crate) fn named(name: &str) -> Result<&'static dyn Method, Error> {
    METHODS.iter().copied().find(|method| method.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
        let names = Vec::from_iter(METHODS.iter().map(|method| method.name()));
        Error::invalid("method", name, format!("must be {} or {AUTO}", names.join(", ")))
    })
}

/// Shares out the functionals among the methods, so that each is in exactly one part.
pub(crate) fn plan(problem: &Problem, request: &Request) -> Result<Vec<Part>, Error> {
    match request.method {
        Some(method) => Ok(vec![Part::plan(method, problem, (0..problem.outputs.len()).collect(), request)?]),
        None => auto::plan(problem, request),
    }
}
