//! The ways of turning a problem into levels that the estimator samples, one to a folder.

pub(crate) mod coupled;
mod method;
mod part;
mod survey;

pub(crate) use coupled::Coupled;
pub(crate) use method::{FixedCoupling, LevelShape, Method, NO_COUPLER, Request, Scheme, Watch};
pub(crate) use part::{Part, SavedPart};

use crate::{error::Error, problem::Problem};

/// What users write to leave the choice of method open.
pub(crate) const AUTO: &str = "auto";

pub(crate) const METHODS: &[&dyn Method] = &[&Coupled];

/// The method that users know by this name.
pub(crate) fn named(name: &str) -> Result<&'static dyn Method, Error> {
    METHODS.iter().copied().find(|method| method.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
        let names = Vec::from_iter(METHODS.iter().map(|method| method.name()));
        Error::invalid("method", name, format!("must be {} or {AUTO}", names.join(", ")))
    })
}

/// Shares out the functionals among the methods, so that each is in exactly one part.
pub(crate) fn plan(problem: &Problem, request: &Request) -> Result<Vec<Part>, Error> {
    let all = (0..problem.outputs.len()).collect();
    Ok(vec![Part::plan(request.method.unwrap_or(&Coupled), problem, all, request)?])
}
