//! The level of a scenario: the same scores, looked up in its own tables.

use super::{
    Ground,
    plan::{LARGEST_GROUP, SMALLEST_GROUP},
    planned::Tabulated,
    sampler::{Sampler, Source},
};
use crate::{
    error::Error,
    sampling::{Bumped, Request, Scenario},
};
use mlmc_core::{BoxError, Level};

pub(super) struct BumpedTables {
    sampler: Sampler,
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
            let precision = scheme.plan.tables.precision(&ground.setting);
            let pieces = scheme.cutter.pieces(&ground, precision, request).map_err(refuse)?;
            if pieces.count() != own.count() {
                return Err(refuse("its paths are cut in another way nearby".into()));
            }
            Source::new(problem, pieces, &ground.schedule, 0.0)?
        };
        let growth = if own.error() > 0.0 { source.pieces.error() / own.error() } else { 1.0 };
        let error = |output| scheme.numerical_error(output) + (growth - 1.0) * scheme.table_bias(output);
        let mut sampler = Sampler { source: source.into(), ..scheme.sampler() };
        sampler
            .weighting
            .iter_mut()
            .for_each(|weighting| weighting.baselines = weighting.baselines.repeat(copies));
        Ok(Self { sampler, errors: (0..scheme.problem().outputs.len()).map(error).collect() })
    }
}

impl Bumped for BumpedTables {
    fn level(&self, _: usize, group: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        let group = if group < SMALLEST_GROUP { 1 } else { group.min(LARGEST_GROUP) };
        Ok(Box::new(Sampler { group, ..self.sampler.clone() }))
    }

    fn numerical_error(&self, output: usize) -> f64 {
        self.errors[output % self.errors.len()]
    }
}
