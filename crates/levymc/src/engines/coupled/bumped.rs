//! The levels of a scenario: the ladder's own paths, warped if their law differs.

use super::{
    Ladder, LevelPlan, plan::NET_POINTS, row_map::Clock, source::LevelSource, system::Change,
    warping::Warping,
};
use crate::{
    engines::Coupled,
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
            Some(pooling) => given.pooled(&[pooling.size])?,
            None => given.clone(),
        };
        let problem = plan.weighting.as_ref().and_then(|_| problem.without_parity()).unwrap_or(problem);
        let source = (!scenario.has_same_law).then(|| {
            let plan = super::Plan { reversed: false, ..plan.clone() };
            Ladder::new(&ladder.setup, plan, ladder.coupling.clone(), &ladder.assessment)
        });
        Ok(Self { reader: ladder.copied(&problem)?, source, scenario })
    }
}

impl Bumped for BumpedLadder {
    fn level(&self, index: usize, group: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        let Ladder { setup, plan, assessment, .. } = &self.reader;
        let planned = plan.levels.get(index).ok_or("there is no such level")?;
        let group = match index {
            0 if plan.weighting.is_some() || group < *NET_POINTS.start() => 1,
            0 => group.min(*NET_POINTS.end()),
            _ => planned.group,
        };
        let mut term =
            self.source.as_ref().unwrap_or(&self.reader).term(index, &LevelPlan { group, ..*planned })?;
        let refuse = |error| Error::refused(Coupled::NAME, &setup.problem.outputs[0].name, error);
        let mut warping = None;
        if let Some(Ladder { setup: from, .. }) = &self.source {
            let clock = Clock::new(from.problem.horizon(), setup.problem.horizon(), self.scenario.first_time);
            match term.system() {
                Some(term) => {
                    let (small_jumps, drivers) = (plan.small_jumps(), self.scenario.drivers.clone());
                    let change = Change { from, to: setup, small_jumps, clock, drivers };
                    term.carry_over(&change, planned.cutoff).map_err(refuse)?;
                }
                None => warping = Some(Warping::new(from, setup, plan, &*term, clock).map_err(refuse)?),
            }
        }
        let mut sampler =
            LevelSource { setup: setup.clone(), term, warping, weighting: plan.weighting.clone(), group }
                .sampler(assessment);
        sampler.centres = self.scenario.centres.clone();
        Ok(Box::new(sampler))
    }

    fn numerical_error(&self, output: usize) -> f64 {
        self.reader.numerical_error(output)
    }
}
