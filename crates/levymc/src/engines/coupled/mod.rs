//! The ladder of cutoffs, which does every functional.
//!
//! A [`Setup`] works out once what the functionals read, and an [`Assessment`] where their variance and
//! their bias lie. A [`Plan`] fixes the cutoffs, the coupling and any importance sampling, and a [`Ladder`]
//! builds a sampler for each of its levels.

mod assessment;
mod buffers;
mod bumped;
mod couplings;
mod directions;
mod features;
mod ladder;
mod pilot;
mod plan;
mod planned;
mod planning;
mod pooling;
mod rare;
mod resolution;
mod row_map;
mod setup;
mod source;
mod spacing;
mod system;
mod terms;
mod tuning;
mod warping;
mod weighting;
mod work;

pub(crate) use assessment::Assessment;
pub(crate) use couplings::built_in;
pub(crate) use ladder::Ladder;
pub(crate) use plan::{LevelPlan, Plan};
pub(crate) use planning::tuned_ladder;
pub(crate) use pooling::survey;
pub(crate) use setup::{Cutoffs, Setup};
pub(crate) use spacing::{Spacing, default_spacing};
pub(crate) use system::sample_system;
pub(crate) use weighting::Weighting;

use crate::{
    error::Error,
    problem::{Output, Problem},
    sampling::{Engine, EngineInfo, FixedCoupling, Planned, Request},
};
use couplers::Coupling;
use serde_json::Value;
use std::sync::Arc;

pub(crate) struct Coupled;

impl Coupled {
    pub(crate) const NAME: &str = "coupled";
}

impl Engine for Coupled {
    fn info(&self) -> EngineInfo {
        EngineInfo { name: Self::NAME, is_general: true, draws_exact_increments: false }
    }

    fn objection(&self, _: &Output) -> Option<&'static str> {
        None
    }

    fn is_worth_trying(&self, _: &Output) -> bool {
        true
    }

    fn plan(&self, problem: &Problem, request: &Request) -> Result<Planned, Error> {
        Ok(planning::best_ladder(problem, request)?.planned())
    }

    fn restore(&self, problem: &Problem, saved: Value, request: Option<&Request>) -> Result<Planned, Error> {
        let (mut plan, problem) = Plan::read(saved, problem)?;
        let coupling = coupling_of(&plan, request.and_then(|request| request.coupling.as_ref()))?;
        let problem = &plan.controls.applied_to(&problem);
        let as_written = plan.weighting.as_ref().and_then(|_| problem.without_parity());
        // A plan keeps its cutoffs, even if a new one would draw all the jumps.
        let has_other_cutoffs = !plan.exact && problem.model.exact_cutoff().is_some();
        let cutoffs = if has_other_cutoffs { Cutoffs::Given } else { Cutoffs::Planned };
        let setup = &Setup::new(as_written.as_ref().unwrap_or(problem), cutoffs)?.with_one_way(&plan.one_way);
        plan.one_way.clone_from(&setup.keeps_direction);
        let ladder = match request {
            Some(request) => planning::assessed(setup, plan, coupling, request)?,
            None => Ladder::new(setup, plan, coupling, &Arc::new(Assessment::blank(setup))),
        };
        Ok(ladder.planned())
    }
}

/// The plan's own coupling, which a fixed one must not contradict.
fn coupling_of(plan: &Plan, fixed: Option<&FixedCoupling>) -> Result<Arc<dyn Coupling>, Error> {
    let coupling = match fixed {
        Some(FixedCoupling { coupling, endpoint }) => (coupling.name() == plan.coupler
            && endpoint.to_string() == plan.endpoint)
            .then(|| coupling.clone()),
        None => plan.endpoint.parse().ok().and_then(|endpoint| built_in(&plan.coupler, endpoint).ok()),
    };
    coupling.ok_or_else(|| {
        Error::Malformed(format!(
            "was made with the coupler {} and the endpoint {}",
            plan.coupler, plan.endpoint
        ))
    })
}
