//! The level of a scenario: the same scores, looked up in its own tables.

use super::{Ground, draft::TablesDraft, mixture::Weighting, saved::POINTS, source::Source};
use crate::{
    error::Error,
    sampling::{Bumped, Plan, Request, Scenario, survey::Profile},
};
use mlmc_core::{BoxError, Level};
use std::sync::Arc;

pub(super) struct BumpedTables {
    source: Arc<Source>,
    weighting: Option<Weighting>,
    profiles: Arc<[Profile]>,
    /// For each output of the plan.
    errors: Vec<f64>,
}

impl BumpedTables {
    pub(super) fn new(
        plan: &Plan<TablesDraft>,
        scenario: Scenario,
        request: Option<&Request>,
    ) -> Result<Self, Error> {
        let (Scenario { problem, has_same_law, .. }, own) = (scenario, &plan.draft.source.shape);
        let (copies, name) =
            (problem.outputs.len() / plan.problem().outputs.len(), plan.draft.cutter.info().name);
        let source = if has_same_law {
            plan.draft.source.with_problem(problem)?
        } else {
            let ground = Ground { depth: Some(own.depth), ..Ground::new(name, &problem)? };
            let refuse = |reason| Error::refused(name, &problem.outputs[0].name, reason);
            let precision = plan.draft.accuracy.tables.precision(&ground.model);
            let pieces = plan.draft.cutter.pieces(&ground, precision, request).map_err(refuse)?;
            if pieces.shape().count != own.count {
                return Err(refuse("its paths are cut in another way nearby".into()));
            }
            Source::new(problem, pieces, &ground.schedule)?
        };
        let growth = if own.error > 0.0 { source.shape.error / own.error } else { 1.0 };
        let error = |output| plan.numerical_error(output) + (growth - 1.0) * plan.table_bias(output);
        let errors = (0..plan.problem().outputs.len()).map(error).collect();
        let mut weighting = plan.weighting.clone();
        if let Some(weighting) = &mut weighting {
            weighting.baselines = weighting.baselines.repeat(copies);
        }
        Ok(Self { source: source.into(), weighting, profiles: plan.profiles(), errors })
    }
}

impl Bumped for BumpedTables {
    fn level(&self, _: usize, group: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        let group = if group < *POINTS.start() { 1 } else { group.min(*POINTS.end()) };
        let mut sampler = self.source.sampler(self.weighting.as_ref(), group);
        sampler.allowances.profiles = self.profiles.clone();
        Ok(Box::new(sampler))
    }

    fn numerical_error(&self, output: usize) -> f64 {
        self.errors[output % self.errors.len()]
    }
}
