//! The ways of turning a problem into levels that the estimator samples, one to a folder.

pub(crate) mod coupled;
mod method;
mod survey;

pub(crate) use method::{FixedCoupling, LevelShape, Method, Request, Scheme, Watch};

/// The method that does every problem.
pub(crate) fn chosen() -> &'static dyn Method {
    &coupled::Coupled
}
