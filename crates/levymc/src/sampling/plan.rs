//! A plan while it is being made: an engine's own choices, and the planner's.

use super::{
    Demands, Explorers, Planned, Request, Traits, Weighting,
    controls::Controls,
    survey::{self, Findings},
};
use crate::{error::Error, problem::Problem, watch::Watch};
use mlmc_core::Level;
use std::sync::Arc;

/// An engine's own choices for one problem, such as its cutoffs or its tables.
pub(crate) trait Draft: Clone + Sized {
    /// A law that favours some of its paths.
    type Proposal: Clone + PartialEq;

    fn traits(&self) -> Traits<'_>;

    /// The same choices for other functionals, which read no more of a path.
    fn with_problem(&self, problem: &Problem, watch: &dyn Watch) -> Result<Self, Error>;

    /// For a run with this weighting. A `rough` survey may be of cheaper paths.
    fn explorers(
        &self,
        weighting: Option<&Weighting<Self::Proposal>>,
        is_rough: bool,
    ) -> Result<Explorers<'_, Self::Proposal>, Error>;

    /// A finer one if the findings call for it, or a refusal if none would do. It must come to an end.
    fn revised(_plan: &Plan<Self>, _request: &Request) -> Result<Option<Self>, Error> {
        Ok(None)
    }

    /// With the choices settled that change the work, and not the findings.
    fn tuned(_plan: &Plan<Self>, _request: &Request) -> Result<Option<Self>, Error> {
        Ok(None)
    }

    fn planned(plan: &Plan<Self>) -> Result<Planned, Error>;
}

#[derive(Clone)]
pub(crate) struct Plan<D: Draft> {
    /// For the functionals less their controls.
    pub draft: D,
    pub controls: Controls,
    /// `None` for plain samples.
    pub weighting: Option<Weighting<D::Proposal>>,
    /// The Sobol points in a sample of level 0, or 1 for independent paths.
    pub group: usize,
    pub findings: Arc<Findings>,
    /// The work that the run should take, once the group has been chosen.
    pub forecast: Option<f64>,
}

impl<D: Draft> Plan<D> {
    /// With no controls, and nothing found yet.
    pub(crate) fn new(draft: D) -> Self {
        let findings = Arc::new(Findings::blank(draft.traits().problem));
        Self { draft, controls: Controls::default(), weighting: None, group: 1, findings, forecast: None }
    }

    pub(crate) fn with_controls(self, controls: Controls, watch: &dyn Watch) -> Result<Self, Error> {
        if controls.is_empty() {
            return Ok(self);
        }
        let draft = self.draft.with_problem(&controls.applied_to(self.draft.traits().problem), watch)?;
        Ok(Self { draft, controls, ..self })
    }

    pub(super) fn with_draft(self, draft: D) -> Self {
        Self { draft, group: 1, forecast: None, ..self }
    }

    /// The findings follow from the draft, the weighting and the request alone, so a resumed run has the same.
    pub(crate) fn surveyed(self, request: &Request) -> Result<Self, Error> {
        let explorers = |is_rough| self.draft.explorers(self.weighting.as_ref(), is_rough);
        let findings = survey::findings(&self.draft.traits(), &explorers, self.weighting.as_ref(), request)?;
        Ok(Self { findings: findings.into(), ..self })
    }

    pub(crate) fn demands(&self) -> Demands {
        let Some(forecast) = self.forecast else { return Demands::default() };
        self.findings.demands(&self.draft.traits(), self.weighting.is_some(), forecast)
    }

    /// As the run would draw it with this group.
    pub(super) fn first_level(&self, group: usize) -> Result<Box<dyn Level + Send>, Error> {
        let planned = D::planned(&Self { group, ..self.clone() })?;
        super::pilot::build(&*planned.simulation, 0)
    }
}
