//! A ladder as a finished plan: its facts, and its paths for other outputs and scenarios.

use super::{Coupled, Ladder, LevelPlan, bumped::BumpedLadder, grid, resolution, spacing::LONG_PATH};
use crate::{
    error::Error,
    paths::{Detail, Stat},
    problem::Output,
    sampling::{
        Bumped, Demands, Facts, OutputFacts, Planned, Refinement, Request, Scenario, Scheme, Simulation,
        Unresolved,
    },
};
use serde_json::json;
use std::{f64::consts::LN_2, sync::Arc};

/// Each level at least halves a solver's steps, and its bias falls as they do. This leaves room for the first levels.
const REGULAR_RATE: f64 = 0.75;

impl Ladder {
    pub(super) fn planned(self) -> Planned {
        Planned { facts: self.facts(), simulation: Arc::new(self) }
    }

    /// For a study, which brings its own targets.
    pub(crate) fn scheme(&self) -> Scheme {
        Scheme::of_means(self.clone().planned(), None)
    }

    pub(crate) fn facts(&self) -> Facts {
        let Self { setup, plan, assessment, .. } = self;
        Facts {
            problem: setup.problem.clone(),
            method: Coupled::NAME,
            coupler: Some(plan.coupler.clone()),
            seed: plan.seed,
            saved: json!(plan),
            is_weighted: plan.weighting.is_some(),
            is_outgrown: plan.pooling.as_ref().is_some_and(|pooling| pooling.is_outgrown(assessment)),
            forecast: None,
            demands: Demands::default(),
            refinement: self.refinement(),
            outputs: (0..setup.problem.outputs.len()).map(|output| self.facts_of(output)).collect(),
            warnings: assessment.findings.warnings(&setup.problem),
        }
    }

    pub(crate) fn refinement(&self) -> Refinement {
        let (levels, model) = (&self.plan.levels, &self.problem().model);
        let is_short = |level: &&LevelPlan| model.jumps_above(level.cutoff) + level.grid as f64 <= LONG_PATH;
        let finest_needed =
            self.assessment.finest().map_or(f64::INFINITY, |(_, resolution)| resolution.cutoff);
        Refinement {
            depths: (0..levels.len()).map(|level| self.plan.depth(level)).collect(),
            // The means peak as a step is resolved, and only the next one shows how they fall.
            min_levels: self
                .plan
                .min_levels
                .max(self.levels_above(finest_needed).max(self.coarse_levels()) + 2),
            cheap_levels: levels.iter().take_while(is_short).count(),
            expected_alpha: self.expected_alpha(),
        }
    }

    pub(crate) fn facts_of(&self, index: usize) -> OutputFacts {
        let Self { setup, plan, assessment, .. } = self;
        let (output, finding) = (&setup.problem.outputs[index], &assessment.findings.outputs[index]);
        let refines_grid = setup.layout.detail_of(index) == Detail::RefiningGrid && plan.levels.len() > 1;
        let spikes = if plan.weighting.is_some() { 0.0 } else { plan.controls.step_height(index) };
        let cutoff = assessment.resolutions[index].cutoff;
        let levels = self.levels_above(cutoff);
        let mut unresolved =
            (levels > 0).then(|| Unresolved { levels, warning: resolution::warning(&output.name, cutoff) });
        if refines_grid && self.coarse_levels() > levels {
            let warning = grid::warning_of_time_scale(&output.name, setup.faithful_grid());
            unresolved = Some(Unresolved { levels: self.coarse_levels(), warning });
        }
        let may_graze = output.needs.is_continuous()
            && [Stat::Survival, Stat::Passage, Stat::Supremum, Stat::Infimum]
                .iter()
                .any(|&stat| output.needs.asks_for(stat));
        let found = finding.facts(output, &setup.problem, spikes);
        let never_resolved = (plan.unresolved.get(index) == Some(&true)).then(|| grid::warning(&output.name));
        OutputFacts {
            numerical_error: self.numerical_error(index),
            is_exact: (plan.exact && !refines_grid) || output.constant,
            // The means of levels that do not resolve a step follow no one law.
            may_extrapolate: plan.extrapolates && unresolved.is_none(),
            unresolved,
            regular_rate: (setup.layout.is_stepped() && may_graze).then_some(REGULAR_RATE),
            doubt: found.doubt.clone().or(never_resolved),
            ..found
        }
    }

    pub(super) fn numerical_error(&self, output: usize) -> f64 {
        let of_pooling = self.plan.pooling.as_ref().map_or(0.0, |pooling| pooling.errors[output]);
        self.plan.controls.error(output) + of_pooling
    }

    fn coarse_levels(&self) -> usize {
        self.plan.levels.iter().filter(|level| self.is_too_coarse(level)).count()
    }

    fn levels_above(&self, cutoff: f64) -> usize {
        self.plan.levels.iter().filter(|level| level.cutoff > cutoff).count()
    }

    fn expected_alpha(&self) -> f64 {
        let slow = self.assessment.finest().filter(|(_, resolution)| resolution.beside_drift);
        let (Some((output, _)), [first, second, ..]) = (slow, &self.plan.levels[..]) else {
            return self.plan.expected_alpha;
        };
        // The bias at a step beside the drift falls with the chance of a path that has no jump.
        let (model, needs) = (&self.problem().model, &self.problem().outputs[output].needs);
        let further_jumps = model.jumps_above(second.cutoff) - model.jumps_above(first.cutoff);
        let halvings = further_jumps * needs.shortest_step(model.horizon) / model.horizon / LN_2;
        self.plan.expected_alpha.min(halvings.max(0.1))
    }
}

impl Simulation for Ladder {
    fn with_outputs(&self, outputs: Vec<Output>) -> Result<Planned, Error> {
        Ok(self.copied(&self.problem().with_outputs(outputs))?.planned())
    }

    fn bumped(&self, scenario: Scenario, _: Option<&Request>) -> Result<Box<dyn Bumped>, Error> {
        Ok(Box::new(BumpedLadder::new(self, scenario)?))
    }
}
