//! The choices of a run, written out so that a checkpoint or another machine can rebuild it.

use super::mixture::Weighting;
use crate::{error::Error, model::Model, problem::Problem, sampling::controls::Controls};
use levy_sim::Precision;
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

pub(super) const FINEST_TOLERANCE: f64 = 1e-9;
/// Smaller moves than this share of the deviation of X(T) are too near rounding.
pub(super) const FINEST_MOVE: f64 = 1e-12;
/// The Sobol points in one scrambling.
pub(super) const POINTS: RangeInclusive<usize> = 128..=1 << 22;

/// The precision that the tables aim at.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Tables {
    pub tolerance: f64,
    /// As a share of the deviation of X(T).
    pub finest: f64,
    pub rarity: f64,
}

impl Tables {
    pub(super) fn precision(self, model: &Model) -> Precision {
        let mut precision = Precision::new(self.tolerance, model.deviation());
        (precision.finest, precision.rarity) = (self.finest * precision.widest, self.rarity);
        precision
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SavedPlan {
    pub seed: u64,
    pub tables: Tables,
    /// The largest error of any tables that its samples were drawn from. The level's mean is the true one but for
    /// that, so another version may go on with other tables.
    #[serde(default)]
    pub error: f64,
    pub controls: Controls,
    /// `None` for plain samples.
    pub weighting: Option<Weighting>,
    /// The Sobol points in a sample, or 1 for independent paths.
    pub group: usize,
}

impl SavedPlan {
    /// Reads a plan from outside, and refuses one that would take more than the limits allow.
    pub(super) fn read(saved: serde_json::Value, problem: &Problem) -> Result<Self, Error> {
        let plan: Self = serde_json::from_value(saved).map_err(|error| damaged(&error))?;
        let Tables { tolerance, finest, rarity } = plan.tables;
        let is_sound = (FINEST_TOLERANCE..1.0).contains(&tolerance)
            && (FINEST_MOVE..=1.0).contains(&finest)
            && (f64::MIN_POSITIVE..=1.0).contains(&rarity)
            && (plan.group == 1 || (plan.group.is_power_of_two() && POINTS.contains(&plan.group)))
            && plan.controls.is_sound(problem)
            && plan.weighting.iter().all(|weighting| weighting.baselines.len() == problem.outputs.len());
        if is_sound { Ok(plan) } else { Err(invalid()) }
    }
}

fn damaged(cause: &dyn std::fmt::Display) -> Error {
    Error::Malformed(format!("has a damaged plan ({cause})"))
}

pub(super) fn invalid() -> Error {
    damaged(&"it is not valid for this problem")
}
