//! A finished plan, which has one level.

use super::{bumped::BumpedTables, draft::TablesDraft, saved::SavedPlan};
use crate::{
    error::Error,
    problem::{Output, Problem},
    sampling::{
        Bumped, Draft, Facts, LevelShape, Levels, OutputFacts, Plan, Planned, Refinement, Request, Scenario,
        Simulation, survey::Profile,
    },
    watch::Unhurried,
};
use mlmc_core::{BoxError, Level};
use serde_json::json;
use std::sync::Arc;

/// The share of a value that rounding may take, in the tables' exponentials and in controls that cancel it.
const ROUNDING: f64 = 1e-12;

impl Plan<TablesDraft> {
    pub(super) fn problem(&self) -> &Problem {
        &self.draft.source.problem
    }

    pub(super) fn profiles(&self) -> Arc<[Profile]> {
        self.findings.outputs.iter().map(|finding| finding.profile.clone()).collect()
    }

    pub(super) fn table_bias(&self, output: usize) -> f64 {
        self.draft.accuracy.bias(&self.findings.outputs[output])
    }

    pub(super) fn numerical_error(&self, output: usize) -> f64 {
        let is_constant = self.problem().outputs[output].constant;
        let size = if is_constant { 0.0 } else { self.findings.outputs[output].profile.size };
        self.table_bias(output) + self.controls.error(output) + ROUNDING * size
    }

    pub(super) fn facts(&self) -> Facts {
        let (Self { draft, controls, weighting, findings, .. }, problem) = (self, self.problem());
        let saved = SavedPlan {
            seed: draft.seed,
            tables: draft.accuracy.tables,
            error: draft.accuracy.error,
            controls: controls.clone(),
            weighting: weighting.clone(),
            group: self.group,
        };
        let facts_of = |index: usize| {
            let spikes = if weighting.is_some() { 0.0 } else { controls.step_height(index) };
            let found = findings.outputs[index].facts(&problem.outputs[index], problem, spikes);
            OutputFacts { numerical_error: self.numerical_error(index), ..found }
        };
        // An output that no path moved may hide any amount of work.
        let has_blank = findings
            .outputs
            .iter()
            .zip(&problem.outputs)
            .any(|(found, output)| found.profile.is_blank(output));
        Facts {
            problem: problem.clone(),
            method: draft.cutter.info().name,
            coupler: None,
            seed: draft.seed,
            saved: json!(saved),
            is_weighted: weighting.is_some(),
            is_outgrown: false,
            forecast: self.forecast.filter(|_| !has_blank),
            demands: self.demands(),
            refinement: Refinement::one_level(),
            outputs: (0..problem.outputs.len()).map(facts_of).collect(),
            warnings: findings.warnings(problem),
        }
    }
}

impl Levels for Plan<TablesDraft> {
    fn build(&self, _: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        let mut sampler = self.draft.source.sampler(self.weighting.as_ref(), self.group);
        sampler.allowances.profiles = self.profiles();
        Ok(Box::new(sampler))
    }

    fn shape(&self, _: usize) -> LevelShape {
        LevelShape { cutoff: 0.0, cells: self.draft.accuracy.pieces, grid: 0, group: self.group }
    }
}

impl Simulation for Plan<TablesDraft> {
    fn with_outputs(&self, outputs: Vec<Output>) -> Result<Planned, Error> {
        let (mut plan, copies) = (self.clone(), outputs.len());
        plan.draft = self.draft.with_problem(&self.problem().with_outputs(outputs), &Unhurried)?;
        plan.findings = self.findings.repeated(copies).into();
        if let Some(weighting) = &mut plan.weighting {
            weighting.baselines = weighting.baselines.repeat(copies);
        }
        TablesDraft::planned(&plan)
    }

    fn bumped(&self, scenario: Scenario, request: Option<&Request>) -> Result<Box<dyn Bumped>, Error> {
        Ok(Box::new(BumpedTables::new(self, scenario, request)?))
    }
}
