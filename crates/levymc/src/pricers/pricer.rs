//! What a pricer provides.

use crate::{
    error::Error,
    problem::{Output, Problem},
};
use mlmc_core::Target;

pub(crate) trait Pricer: Sync {
    /// What users call it.
    fn name(&self) -> &'static str;

    /// Why it cannot do this functional under any model, if so.
    fn objection(&self, output: &Output) -> Option<&'static str>;

    /// The mean of each output, to none of which it may object. It aims at their targets, and may miss them.
    fn price(&self, problem: &Problem, targets: &[Target]) -> Result<Vec<Bounded>, Error>;
}

/// A value with a bound on its error.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounded {
    pub value: f64,
    pub error: f64,
}

impl Bounded {
    pub(crate) fn times(self, factor: f64) -> Self {
        Self { value: factor * self.value, error: factor.abs() * self.error }
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self { value: self.value + other.value, error: self.error + other.error }
    }
}

impl From<levy_sim::Bounded> for Bounded {
    fn from(levy_sim::Bounded { value, error, .. }: levy_sim::Bounded) -> Self {
        Self { value, error }
    }
}
