//! The ladder of cutoffs, which does every functional.
//!
//! A [`Setup`] works out once what the functionals read and how they respond to jumps. A [`Plan`] fixes
//! the cutoffs and the coupling, and a [`Ladder`] builds a sampler for each of its levels.

mod buffers;
mod controls;
mod couplings;
mod ladder;
mod pilot;
mod plan;
mod probe;
mod regression;
mod resolution;
mod sampler;
mod setup;
mod terms;
mod tuning;

pub(crate) use couplings::built_in;
pub(crate) use ladder::Ladder;
pub(crate) use plan::{LevelPlan, Plan, Spacing};
pub(crate) use setup::{Cutoffs, Setup};
pub(crate) use tuning::{default_spacing, tuned_ladder};

use super::{FixedCoupling, Method, Request, Scheme};
use crate::{error::Error, problem::Problem};
use serde_json::Value;

pub(crate) struct Coupled;

impl Method for Coupled {
    fn plan(&self, problem: &Problem, request: &Request) -> Result<Box<dyn Scheme>, Error> {
        Ok(Box::new(tuned_ladder(problem, request)?))
    }

    fn restore(
        &self,
        problem: &Problem,
        saved: Value,
        fixed: Option<FixedCoupling>,
    ) -> Result<Box<dyn Scheme>, Error> {
        let plan = Plan::read(saved, &problem.setting)?;
        let coupling = match fixed {
            Some(FixedCoupling { coupling, endpoint }) => {
                (coupling.name() == plan.coupler && endpoint.to_string() == plan.endpoint).then_some(coupling)
            }
            None => plan.endpoint.parse().ok().and_then(|endpoint| built_in(&plan.coupler, endpoint).ok()),
        };
        let coupling = coupling.ok_or_else(|| {
            Error::Malformed(format!(
                "was made with the coupler {} and the endpoint {}",
                plan.coupler, plan.endpoint
            ))
        })?;
        Ok(Box::new(Ladder::new(&Setup::new(problem, Cutoffs::Planned)?, plan, coupling)))
    }
}
