//! The level of a scenario: the same scores, looked up in its own tables.

use super::{
    Ground,
    plan::{LARGEST_GROUP, SMALLEST_GROUP, Weighting},
    planned::Tabulated,
    source::Source,
};
use crate::{
    error::Error,
    sampling::{Bumped, Request, Scenario, survey::Profile},
};
use mlmc_core::{BoxError, Level};
use std::sync::Arc;

pub(super) struct BumpedTables {
    source: Arc<Source>,
    weighting: Option<Weighting>,
    profiles: Arc<[Profile]>,
    /// For each output of the scheme.
    errors: Vec<f64>,
}

impl BumpedTables {
    pub(super) fn new(
        scheme: &Tabulated,
        scenario: Scenario,
        request: Option<&Request>,
    ) -> Result<Self, Error> {
        let (Scenario { problem, has_same_law, .. }, own) = (scenario, &scheme.source.pieces);
        let (copies, name) =
            (problem.outputs.len() / scheme.problem().outputs.len(), scheme.cutter.info().name);
        let source = if has_same_law {
            scheme.source.with_problem(problem)?
        } else {
            let ground = Ground { depth: Some(own.depth()), ..Ground::new(name, &problem)? };
            let refuse = |reason| Error::refused(name, &problem.outputs[0].name, reason);
            let precision = scheme.plan.tables.precision(&ground.model);
            let pieces = scheme.cutter.pieces(&ground, precision, request).map_err(refuse)?;
            if pieces.count() != own.count() {
                return Err(refuse("its paths are cut in another way nearby".into()));
            }
            Source::new(problem, pieces, &ground.schedule, 0.0)?
        };
        let growth = if own.error() > 0.0 { source.pieces.error() / own.error() } else { 1.0 };
        let error = |output| scheme.numerical_error(output) + (growth - 1.0) * scheme.table_bias(output);
        let errors = (0..scheme.problem().outputs.len()).map(error).collect();
        let mut weighting = scheme.plan.weighting.clone();
        if let Some(weighting) = &mut weighting {
            weighting.baselines = weighting.baselines.repeat(copies);
        }
        Ok(Self { source: source.into(), weighting, profiles: scheme.profiles(), errors })
    }
}

impl Bumped for BumpedTables {
    fn level(&self, _: usize, group: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        let group = if group < SMALLEST_GROUP { 1 } else { group.min(LARGEST_GROUP) };
        let mut sampler = self.source.sampler(self.weighting.as_ref(), group);
        sampler.allowances.profiles = self.profiles.clone();
        Ok(Box::new(sampler))
    }

    fn numerical_error(&self, output: usize) -> f64 {
        self.errors[output % self.errors.len()]
    }
}
