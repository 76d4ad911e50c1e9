//! A quantile or a shortfall as means, which an engine can plan for.

use super::plan::Plan;
use crate::{
    error::Error,
    functional::Statistic,
    problem::{Output, Problem},
    sampling::{Demands, Engine, Facts, Planned, Request, Scheme},
};
use mlmc_core::Quantile;
use serde_json::json;

/// The cost of one point of a quantile on one path. About half of it is that of any output.
const POINT_COST: f64 = 0.6;

#[derive(Clone, Copy)]
pub(super) struct Sought<'a> {
    pub statistic: Statistic,
    pub problem: &'a Problem,
}

impl Sought<'_> {
    /// What an engine plans for: the chance of exceeding one point, or the shortfall itself.
    pub(super) fn as_mean(self, plan: &Plan) -> Problem {
        let output = &self.problem.outputs[0];
        self.problem.with_outputs([match plan {
            Plan::Grid { centre, points, .. } => {
                let further_cost = output.further_cost + POINT_COST * points.len() as f64;
                Output { further_cost, ..output.above(*centre) }
            }
            Plan::Excess { level, .. } => output.shortfall_from(*level, self.statistic.probability()),
        }])
    }

    pub(super) fn planned(
        self,
        plan: &Plan,
        engine: &dyn Engine,
        request: &Request,
    ) -> Result<Scheme, Error> {
        let mean = engine.plan(&self.as_mean(plan), &plan.request(request))?;
        self.scheme(plan, mean, Some(request))
    }

    /// `mean` is the engine's plan for [the one output](Self::as_mean).
    pub(super) fn scheme(
        self,
        plan: &Plan,
        mut mean: Planned,
        request: Option<&Request>,
    ) -> Result<Scheme, Error> {
        let saved = json!({ "search": plan, "mean": mean.facts.saved });
        let is_outgrown = mean.facts.is_outgrown;
        let mut quantile = None;
        match plan {
            Plan::Excess { error, value, tolerance, .. } if *error > value.abs().max(*tolerance) => {
                mean.facts.outputs[0].doubt.get_or_insert_with(|| unplaced(&self.problem.outputs[0].name));
            }
            Plan::Excess { error, .. } => mean.facts.outputs[0].numerical_error += error,
            Plan::Grid { points, .. } => {
                quantile = Some(Quantile::new(self.statistic.probability(), points.clone(), self.bounds())?);
                let mut chances =
                    Vec::from_iter(points.iter().map(|&point| self.problem.outputs[0].above(point)));
                // The value is worked out once for all.
                chances[1..].iter_mut().for_each(|output| output.further_cost = POINT_COST / 2.0);
                mean = mean.simulation.with_outputs(chances)?;
            }
        }
        let Scheme { facts, levels, targets, .. } = Scheme::of_means(mean, request);
        let facts =
            Facts { problem: self.problem.clone(), saved, is_outgrown, demands: Demands::default(), ..facts };
        Ok(Scheme { facts, levels, targets, quantile })
    }

    pub(super) fn bounds(self) -> [f64; 2] {
        self.problem.outputs[0].bounds.clone().into_inner().into()
    }
}

fn unplaced(name: &str) -> String {
    format!(
        "the search for the quantile from which `{name}` is taken did not find it, so the estimate has no error bar"
    )
}
