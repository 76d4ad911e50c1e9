//! A finished plan, which has one level.

use super::{
    Cutter, assessment::Finding, bumped::BumpedTables, plan::Plan, planning::wants_weights, source::Source,
};
use crate::{
    error::Error,
    problem::{Output, Problem},
    sampling::{
        Bumped, Demands, Facts, LevelShape, Levels, OutputFacts, Planned, Refinement, Request, Sampler,
        Scenario, Simulation,
        survey::{Profile, warnings},
    },
};
use mlmc_core::{BoxError, Level};
use serde_json::json;
use std::sync::Arc;

/// The share of a value that rounding may take, in the tables' exponentials and in controls that cancel it.
const ROUNDING: f64 = 1e-12;

pub(super) struct Tabulated {
    pub cutter: &'static dyn Cutter,
    pub plan: Plan,
    pub source: Arc<Source>,
    /// Empty if it is only to draw.
    pub findings: Vec<Finding>,
    pub forecast: Option<f64>,
    pub was_stopped: bool,
}

impl Tabulated {
    pub(super) fn sampler(&self, group: usize) -> Sampler {
        let mut sampler = self.source.sampler(self.plan.weighting.as_ref(), group);
        sampler.allowances.profiles = self.profiles();
        sampler
    }

    pub(super) fn profiles(&self) -> Arc<[Profile]> {
        self.findings.iter().map(|finding| finding.profile.clone()).collect()
    }

    /// The work of one path, with or without Sobol points.
    pub(super) fn path_cost(&self, is_qmc: bool) -> f64 {
        self.source.cost(is_qmc, self.plan.weighting.as_ref().map(|weighting| &weighting.mixture))
    }

    pub(super) fn table_bias(&self, output: usize) -> f64 {
        let precision = self.plan.tables.precision(&self.problem().model);
        self.findings.get(output).map_or(0.0, |finding| finding.bias(self.plan.error, precision))
    }

    pub(super) fn problem(&self) -> &Problem {
        &self.source.problem
    }

    pub(super) fn numerical_error(&self, output: usize) -> f64 {
        let is_constant = self.problem().outputs[output].constant;
        let size =
            self.findings.get(output).filter(|_| !is_constant).map_or(0.0, |finding| finding.profile.size);
        self.table_bias(output) + self.plan.controls.error(output) + ROUNDING * size
    }

    pub(super) fn planned(self) -> Planned {
        let found = || self.findings.iter().zip(&self.problem().outputs);
        // An output that no path moved may hide any amount of work.
        let has_blank = found().any(|(finding, output)| finding.is_blank(output));
        let facts = Facts {
            problem: self.problem().clone(),
            method: self.cutter.info().name,
            coupler: None,
            seed: self.plan.seed,
            saved: json!(self.plan),
            is_weighted: self.plan.weighting.is_some(),
            is_outgrown: false,
            forecast: self.forecast.filter(|_| !has_blank),
            demands: self.demands(),
            refinement: Refinement::one_level(),
            outputs: (0..self.problem().outputs.len()).map(|output| self.facts_of(output)).collect(),
            warnings: found()
                .filter_map(|(finding, output)| warnings::failures(&finding.profile, &output.name))
                .collect(),
        };
        Planned { facts, simulation: Arc::new(self) }
    }

    fn facts_of(&self, index: usize) -> OutputFacts {
        let finding = self.findings.get(index);
        let doubt = if self.was_stopped {
            Some(warnings::STOPPED.into())
        } else {
            finding
                .filter(|finding| finding.reaches_edge)
                .map(|_| warnings::edge(&self.problem().outputs[index].name))
        };
        OutputFacts {
            spread: finding.map_or(0.0, |finding| finding.profile.spread),
            height: finding.map_or(0.0, |finding| finding.profile.spread / finding.rarity),
            scale: self.scale(index),
            numerical_error: self.numerical_error(index),
            is_exact: true,
            doubt,
            unresolved: None,
        }
    }

    fn scale(&self, index: usize) -> Option<f64> {
        let (output, scale) = (&self.problem().outputs[index], self.findings.get(index)?.profile.scale);
        if scale > 0.0 || output.constant || output.is_controlled {
            let spikes =
                if self.plan.weighting.is_some() { 0.0 } else { self.plan.controls.step_height(index) };
            return Some(scale.max(spikes));
        }
        // No path moved it, so only what it is can say how far one might.
        Some(output.bounds.end() - output.bounds.start()).filter(|width| width.is_finite())
    }

    /// An output that needs weights takes controls and Sobol points from the others.
    fn demands(&self) -> Demands {
        let paths = |finding: &Finding| finding.profile.paths_needed().max(finding.profile.fewest_paths());
        let most = self.findings.iter().map(paths).fold(1.0, f64::max);
        let work = |finding: &Finding| {
            if self.plan.weighting.is_some() && wants_weights(finding) {
                return f64::INFINITY;
            }
            self.forecast.unwrap_or(0.0) * paths(finding) / most
        };
        Demands {
            work: self.findings.iter().map(work).collect(),
            path_cost: self.path_cost(self.plan.group > 1),
        }
    }
}

impl Levels for Tabulated {
    fn build(&self, _: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        Ok(Box::new(self.sampler(self.plan.group)))
    }

    fn shape(&self, _: usize) -> LevelShape {
        LevelShape { cutoff: 0.0, cells: self.source.pieces.count(), grid: 0, group: self.plan.group }
    }
}

impl Simulation for Tabulated {
    fn with_outputs(&self, outputs: Vec<Output>) -> Result<Planned, Error> {
        let (mut plan, count) = (self.plan.clone(), outputs.len());
        if let Some(weighting) = &mut plan.weighting {
            weighting.baselines = weighting.baselines.repeat(count);
        }
        let findings = self.findings.iter().cycle().take(count).cloned().collect();
        let source = Arc::new(self.source.with_problem(self.problem().with_outputs(outputs))?);
        Ok(Self { plan, source, findings, ..*self }.planned())
    }

    fn bumped(&self, scenario: Scenario, request: Option<&Request>) -> Result<Box<dyn Bumped>, Error> {
        Ok(Box::new(BumpedTables::new(self, scenario, request)?))
    }
}
