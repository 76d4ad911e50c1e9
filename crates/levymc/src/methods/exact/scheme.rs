//! A plan as a hierarchy of one level.

use super::{
    Cutter,
    assessment::Finding,
    plan::Plan,
    planning::wants_weights,
    sampler::{Sampler, Source},
    twin::ExactTwin,
};
use crate::{
    error::Error,
    methods::{Demands, LevelShape, Request, Scenario, Scheme, Twin, survey::warnings},
    problem::{Output, Problem},
};
use mlmc_core::{BoxError, Hierarchy, Level};
use std::sync::Arc;

/// The share of a value that rounding may take, in the tables' exponentials and in controls that cancel it.
const ROUNDING: f64 = 1e-12;

pub(super) struct Exact {
    pub cutter: &'static dyn Cutter,
    pub plan: Plan,
    pub source: Arc<Source>,
    /// Empty if it is only to draw.
    pub findings: Vec<Finding>,
    pub forecast: Option<f64>,
    pub was_stopped: bool,
}

impl Exact {
    pub(super) fn sampler(&self) -> Sampler {
        let profiles = self.findings.iter().map(|finding| finding.profile.clone()).collect();
        Sampler {
            source: self.source.clone(),
            weighting: self.plan.weighting.clone(),
            group: self.plan.group,
            profiles,
        }
    }

    pub(super) fn table_bias(&self, output: usize) -> f64 {
        let precision = self.plan.tables.precision(&self.problem().setting);
        self.findings.get(output).map_or(0.0, |finding| finding.bias(self.plan.error, precision))
    }
}

impl Scheme for Exact {
    fn problem(&self) -> &Problem {
        &self.source.problem
    }

    fn build(&self, _: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        Ok(Box::new(self.sampler()))
    }

    fn saved(&self) -> serde_json::Value {
        serde_json::json!(self.plan)
    }

    fn seed(&self) -> u64 {
        self.plan.seed
    }

    fn fanned(&self, outputs: Vec<Output>) -> Result<Box<dyn Scheme>, Error> {
        let (mut plan, count) = (self.plan.clone(), outputs.len());
        plan.weighting
            .iter_mut()
            .for_each(|weighting| weighting.baselines = weighting.baselines.repeat(count));
        let findings = self.findings.iter().cycle().take(count).cloned().collect();
        let source = Arc::new(self.source.with_problem(self.problem().with_outputs(outputs))?);
        Ok(Box::new(Self { plan, source, findings, ..*self }))
    }

    fn twin(&self, scenario: Scenario, request: Option<&Request>) -> Result<Box<dyn Twin>, Error> {
        Ok(Box::new(ExactTwin::new(self, scenario, request)?))
    }

    fn spread(&self, output: usize) -> f64 {
        self.findings.get(output).map_or(0.0, |finding| finding.profile.spread)
    }

    fn height(&self, output: usize) -> f64 {
        self.findings.get(output).map_or(0.0, |finding| finding.profile.spread / finding.rarity)
    }

    fn method(&self) -> &'static str {
        self.cutter.name()
    }

    fn is_weighted(&self) -> bool {
        self.plan.weighting.is_some()
    }

    /// It has none if no path moved some output, which may hide any amount of work.
    fn forecast(&self) -> Option<f64> {
        let mut outputs = self.findings.iter().zip(&self.problem().outputs);
        self.forecast.filter(|_| !outputs.any(|(finding, output)| finding.is_blank(output)))
    }

    /// An output that needs weights takes controls and Sobol points from the others.
    fn demands(&self) -> Demands {
        let paths = |finding: &Finding| finding.profile.paths_needed().max(finding.profile.fewest_paths());
        let most = self.findings.iter().map(paths).fold(1.0, f64::max);
        let work = |finding: &Finding| match self.is_weighted() && wants_weights(finding) {
            true => f64::INFINITY,
            false => self.forecast.unwrap_or(0.0) * paths(finding) / most,
        };
        Demands { work: self.findings.iter().map(work).collect(), path_cost: self.sampler().path_cost() }
    }

    fn shape(&self, _: usize) -> LevelShape {
        LevelShape { cutoff: 0.0, cells: self.source.pieces.count(), grid: 0, group: self.plan.group }
    }

    fn doubt(&self, output: usize, _: usize) -> Option<String> {
        let reaches_edge = self.findings.get(output).is_some_and(|finding| finding.reaches_edge);
        match self.was_stopped {
            true => Some(warnings::STOPPED.into()),
            false => reaches_edge.then(|| warnings::edge(&self.problem().outputs[output].name)),
        }
    }

    fn warnings(&self) -> Vec<String> {
        let outputs = self.findings.iter().zip(&self.problem().outputs);
        outputs.filter_map(|(finding, output)| warnings::failures(&finding.profile, &output.name)).collect()
    }
}

impl Hierarchy for Exact {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(self.build(index)?)
    }

    fn outputs(&self) -> usize {
        self.problem().outputs.len()
    }

    fn max_levels(&self) -> usize {
        1
    }

    fn exact_level(&self, _: usize) -> Option<usize> {
        Some(0)
    }

    fn scale(&self, index: usize) -> Option<f64> {
        let (output, scale) = (&self.problem().outputs[index], self.findings.get(index)?.profile.scale);
        if scale > 0.0 || output.constant || output.is_controlled {
            return Some(scale.max(if self.is_weighted() {
                0.0
            } else {
                self.plan.controls.step_height(index)
            }));
        }
        // No path moved it, so only what it is can say how far one might.
        Some(output.bounds.end() - output.bounds.start()).filter(|width| width.is_finite())
    }

    fn numerical_error(&self, output: usize) -> f64 {
        let is_constant = self.problem().outputs[output].constant;
        let size =
            self.findings.get(output).filter(|_| !is_constant).map_or(0.0, |finding| finding.profile.size);
        self.table_bias(output) + self.plan.controls.error(output) + ROUNDING * size
    }
}
