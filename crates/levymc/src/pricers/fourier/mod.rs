//! Europeans, digitals, geometric Asians and the ruin of large portfolios, by inverting their transforms.

mod claims;
mod underlyings;

pub(crate) use underlyings::{Quote, means};

use super::{Bounded, Pricer};
use crate::{
    error::Error,
    problem::{Output, Problem},
};
use claims::{Claim, NAME};
use mlmc_core::Target;

pub(crate) struct Fourier;

impl Pricer for Fourier {
    fn name(&self) -> &'static str {
        NAME
    }

    fn objection(&self, output: &Output) -> Option<&'static str> {
        if output.model.driven().is_some() {
            return Some("it is on a system, whose path is no Lévy process");
        }
        let objection = "it does only European and digital options, geometric Asians, quantiles and shortfalls of the \
                         end, and the supremum and ruin of over 200 claims";
        Claim::of(output).is_none().then_some(objection)
    }

    fn price(&self, problem: &Problem, targets: &[Target]) -> Result<Vec<Bounded>, Error> {
        // A bumped problem may have left the kind that its own was of.
        for output in &problem.outputs {
            if let Some(objection) = self.objection(output) {
                return Err(Error::refused(NAME, &output.name, objection));
            }
        }
        claims::values(problem, targets)
    }
}
