//! The ladder of cutoffs, which does every functional.
//!
//! Level ℓ keeps each driver's jumps above a cutoff κ_ℓ and replaces the rest with a Brownian motion (Asmussen and
//! Rosiński 2001). A coupler makes the coarse level's Brownian motion follow the jumps between two cutoffs (Fomichov,
//! González Cázares and Ivanovs 2021).
//!
//! A [`Setup`] works out once what the functionals read. The planner takes a [`draft`] to a [`LadderPlan`], which fixes the
//! cutoffs, the coupling and any importance sampling, and a [`Ladder`] builds a sampler for each of its levels.

mod assessment;
mod buffers;
mod bumped;
mod couplings;
mod directions;
mod draft;
mod driver_paths;
mod features;
mod grid;
mod ladder;
mod level_paths;
mod plan;
mod planned;
mod pooling;
mod range;
mod rare;
mod resolution;
mod row_map;
mod sample;
mod setup;
mod spacing;
mod tilting;
mod tuner;

pub(crate) use assessment::Assessment;
pub(crate) use couplings::built_in;
pub(crate) use draft::{assess, first_survey, tuned_ladder};
pub(crate) use ladder::Ladder;
pub(crate) use plan::{LadderPlan, LevelPlan};
pub(crate) use sample::sample_system;
pub(crate) use setup::{Cutoffs, Setup};
pub(crate) use spacing::{Spacing, default_spacing};

use crate::{
    error::Error,
    problem::{Output, Problem},
    sampling::{Engine, EngineInfo, FixedCoupling, Planned, Request, survey::Findings},
    watch::Unhurried,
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
        draft::plan(problem, request)
    }

    fn restore(&self, problem: &Problem, saved: Value, request: Option<&Request>) -> Result<Planned, Error> {
        let (mut plan, problem) = LadderPlan::read(saved, problem)?;
        let coupling = coupling_of(&plan, request.and_then(|request| request.coupling.as_ref()))?;
        let problem = &plan.controls.applied_to(&problem);
        let as_written = plan.weighting.as_ref().and_then(|_| problem.without_parity());
        // A plan keeps its cutoffs, even if a new one would draw all the jumps.
        let has_other_cutoffs = !plan.exact && problem.model.exact_cutoff().is_some();
        let cutoffs = if has_other_cutoffs { Cutoffs::Given } else { Cutoffs::Planned };
        let watch = request.map_or(&Unhurried as _, |request| request.watch);
        let mut setup =
            Setup::new(as_written.as_ref().unwrap_or(problem), cutoffs, watch)?.with_one_way(&plan.one_way);
        if plan.levels[0].grid > setup.first_grid() {
            setup = setup.with_first_grid(plan.levels[0].grid);
        }
        let setup = &setup;
        plan.one_way.clone_from(&setup.keeps_direction);
        let findings = match request {
            Some(request) => draft::findings_of_stored(setup, &plan, request)?,
            None => Findings::blank(&setup.problem).into(),
        };
        Ok(Ladder::new(setup, plan, coupling, &Assessment::new(setup, findings, watch)?).planned())
    }
}

/// The plan's own coupling, which a fixed one must not contradict.
fn coupling_of(plan: &LadderPlan, fixed: Option<&FixedCoupling>) -> Result<Arc<dyn Coupling>, Error> {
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
