//! What a search found, and the levels of a method as those of the statistic.

use super::{POINT_COST, Sought};
use crate::{
    error::Error,
    functional::Statistic,
    methods::{LevelShape, Request, Scheme},
    problem::{Output, Problem},
};
use mlmc_core::{BoxError, Hierarchy, Level, Quantile, Target};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

const MOST_POINTS: usize = 256;
/// A plan serves a target down to this share of the one that it was made for.
const TIGHTEST: f64 = 0.6;

/// Each was made for an error of `tolerance`.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(super) enum Plan {
    /// The method plans for the chance of exceeding the centre.
    Grid { points: Vec<f64>, centre: f64, chance_error: f64, tolerance: f64 },
    /// The error is from the level's distance to the quantile. The value is a rough one.
    Excess { level: f64, error: f64, value: f64, tolerance: f64 },
}

impl Plan {
    /// With the method's own plan.
    pub(super) fn read(mut saved: Value, statistic: Statistic) -> Result<(Self, Value), Error> {
        let plan = saved.get("search").and_then(|plan| Self::deserialize(plan).ok());
        let is_sound = |plan: &Self| match (plan, statistic) {
            (Self::Grid { points, chance_error, .. }, Statistic::Quantile(_)) => {
                points.len() <= MOST_POINTS && *chance_error > 0.0
            }
            (Self::Excess { error, .. }, Statistic::Shortfall(_)) => *error >= 0.0,
            _ => false,
        };
        let damaged =
            || Error::Malformed(format!("has a damaged plan (it is not one for a {})", statistic.name()));
        Ok((plan.filter(is_sound).ok_or_else(damaged)?, saved["mean"].take()))
    }

    /// What the method is asked for.
    pub(super) fn request<'a>(&self, request: &Request<'a>) -> Request<'a> {
        match *self {
            Self::Grid { chance_error, .. } => {
                Request { targets: [Target::rmse(chance_error)].into(), ..request.clone() }
            }
            Self::Excess { .. } => request.clone(),
        }
    }

    fn is_too_coarse_for(&self, target: Target) -> bool {
        let (Self::Grid { centre: value, tolerance, .. } | Self::Excess { value, tolerance, .. }) = *self;
        target.at(value) < TIGHTEST * tolerance
    }
}

pub(super) struct Found {
    problem: Problem,
    plan: Plan,
    /// As the method would save it.
    of_mean: Value,
    levels: Box<dyn Scheme>,
    quantile: Option<Quantile>,
    is_outgrown: bool,
}

impl Found {
    /// `mean` is the method's scheme for [the one output](Sought::as_mean). A restored one has a `new_target`.
    pub(super) fn new(
        sought: Sought,
        plan: Plan,
        mean: Box<dyn Scheme>,
        new_target: Option<Target>,
    ) -> Result<Self, Error> {
        let is_outgrown =
            mean.is_outgrown() || new_target.is_some_and(|target| plan.is_too_coarse_for(target));
        let of_mean = mean.saved();
        let (levels, quantile) = match &plan {
            Plan::Excess { .. } => (mean, None),
            Plan::Grid { points, .. } => {
                let quantile =
                    Quantile::new(sought.statistic.probability(), points.clone(), sought.bounds())?;
                let mut outputs =
                    Vec::from_iter(points.iter().map(|&point| sought.problem.outputs[0].above(point)));
                // The value is worked out once for all.
                outputs[1..].iter_mut().for_each(|output| output.further_cost = POINT_COST / 2.0);
                (mean.fanned(outputs)?, Some(quantile))
            }
        };
        Ok(Self { problem: sought.problem.clone(), plan, of_mean, levels, quantile, is_outgrown })
    }

    pub(super) fn points(&self) -> &[f64] {
        if let Plan::Grid { points, .. } = &self.plan { points } else { &[] }
    }
}

impl Scheme for Found {
    fn problem(&self) -> &Problem {
        &self.problem
    }

    fn explain(&self, error: mlmc_core::Error) -> Error {
        self.levels.explain(error)
    }

    fn build(&self, index: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        self.levels.build(index)
    }

    fn saved(&self) -> Value {
        json!({ "search": self.plan, "mean": self.of_mean })
    }

    fn seed(&self) -> u64 {
        self.levels.seed()
    }

    fn fanned(&self, outputs: Vec<Output>) -> Result<Box<dyn Scheme>, Error> {
        self.levels.fanned(outputs)
    }

    fn is_outgrown(&self) -> bool {
        self.is_outgrown
    }

    fn method(&self) -> &'static str {
        self.levels.method()
    }

    fn is_sampled(&self) -> bool {
        self.levels.is_sampled()
    }

    fn coupler(&self) -> &str {
        self.levels.coupler()
    }

    fn is_weighted(&self) -> bool {
        self.levels.is_weighted()
    }

    fn forecast(&self) -> Option<f64> {
        self.levels.forecast()
    }

    fn shape(&self, level: usize) -> LevelShape {
        self.levels.shape(level)
    }

    fn doubt(&self, _: usize, levels: usize) -> Option<String> {
        self.levels.doubt(0, levels)
    }

    fn warnings(&self) -> Vec<String> {
        self.levels.warnings()
    }
}

impl Hierarchy for Found {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        self.levels.level(index)
    }

    fn outputs(&self) -> usize {
        self.levels.outputs()
    }

    fn quantile(&self) -> Option<&Quantile> {
        self.quantile.as_ref()
    }

    fn max_levels(&self) -> usize {
        self.levels.max_levels()
    }

    fn cheap_levels(&self) -> usize {
        self.levels.cheap_levels()
    }

    fn depth(&self, level: usize) -> f64 {
        self.levels.depth(level)
    }

    fn min_levels(&self) -> usize {
        self.levels.min_levels()
    }

    fn exact_level(&self, output: usize) -> Option<usize> {
        self.levels.exact_level(output)
    }

    fn expected_alpha(&self) -> f64 {
        self.levels.expected_alpha()
    }

    fn scale(&self, output: usize) -> Option<f64> {
        self.levels.scale(output)
    }

    fn numerical_error(&self, output: usize) -> f64 {
        self.levels.numerical_error(output)
            + if let Plan::Excess { error, .. } = self.plan { error } else { 0.0 }
    }
}
