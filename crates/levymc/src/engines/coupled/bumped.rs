//! The levels of a scenario: the ladder's own paths, mapped if their law differs.
//!
//! A bump of the spot leaves the law of X alone, so a copy of each output for each offset reads one set of paths. Other
//! bumps map the paths, as in `row_map`. These levels have no control variates.

use super::{
    Coupled, Ladder, LadderPlan, LevelPlan,
    plan::NET_POINTS,
    row_map::{Change, Clock},
};
use crate::{
    error::Error,
    sampling::{Bumped, Scenario},
};
use mlmc_core::{BoxError, Level};

pub(super) struct BumpedLadder {
    /// Has the scenario's outputs.
    reader: Ladder,
    /// Draws the paths, if the reader's have another law.
    source: Option<Ladder>,
    scenario: Scenario,
}

impl BumpedLadder {
    pub(super) fn new(ladder: &Ladder, scenario: Scenario) -> Result<Self, Error> {
        let (plan, given) = (&ladder.plan, &scenario.problem);
        let problem = match &plan.pooling {
            _ if scenario.has_same_law => ladder.problem().with_outputs(given.outputs.iter().cloned()),
            Some(pooling) => given.pooled(&pooling.sizes())?,
            None => given.clone(),
        };
        let problem = plan.weighting.as_ref().and_then(|_| problem.without_parity()).unwrap_or(problem);
        let source = (!scenario.has_same_law).then(|| {
            let plan = LadderPlan { reversed: false, ..plan.clone() };
            Ladder::new(&ladder.setup, plan, ladder.coupling.clone(), &ladder.assessment)
        });
        Ok(Self { reader: ladder.copied(&problem)?, source, scenario })
    }
}

impl Bumped for BumpedLadder {
    fn level(&self, index: usize, group: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        let Ladder { setup, plan, .. } = &self.reader;
        let planned = plan.levels.get(index).ok_or("there is no such level")?;
        let group = match index {
            0 if plan.weighting.is_some() || group < *NET_POINTS.start() => 1,
            0 => group.min(*NET_POINTS.end()),
            _ => planned.group,
        };
        let mut paths =
            self.source.as_ref().unwrap_or(&self.reader).paths(index, &LevelPlan { group, ..*planned })?;
        if self.source.is_some() {
            let clock =
                Clock::new(paths.setup.problem.horizon(), setup.problem.horizon(), self.scenario.first_time);
            let change =
                Change { small_jumps: plan.small_jumps(), clock, drivers: self.scenario.drivers.clone() };
            let refuse = |error| Error::refused(Coupled::NAME, &setup.problem.outputs[0].name, error);
            paths.carry_over(setup, &change).map_err(refuse)?;
        }
        let mut sampler = self.reader.sampler_of(paths);
        sampler.centres = self.scenario.centres.clone();
        Ok(Box::new(sampler))
    }

    fn numerical_error(&self, output: usize) -> f64 {
        self.reader.numerical_error(output)
    }
}
