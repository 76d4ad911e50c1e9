//! What a search found, written out so that a checkpoint or another machine can rebuild it.

use crate::{
    error::Error,
    functional::Statistic,
    sampling::{BUDGET, Request},
};
use mlmc_core::Target;
use serde::{Deserialize, Serialize};
use serde_json::Value;

const MOST_POINTS: usize = 256;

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
            Self::Grid { chance_error, .. } => request.with_targets([Target::rmse(chance_error)]),
            Self::Excess { .. } => request.clone(),
        }
    }

    pub(super) fn points(&self) -> &[f64] {
        if let Self::Grid { points, .. } = self { points } else { &[] }
    }

    pub(super) fn is_too_coarse_for(&self, target: Target) -> bool {
        let (Self::Grid { centre: value, tolerance, .. } | Self::Excess { value, tolerance, .. }) = *self;
        target.at(value) < BUDGET.tightest_resumed * tolerance
    }
}
