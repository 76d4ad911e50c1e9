//! The choices for some Greeks, written out so that a checkpoint or another machine can rebuild them.

use super::group::Greeks;
use crate::{
    error::Error,
    sampling::{BUDGET, Facts, Request, Trace},
};
use mlmc_core::Target;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub(super) const MOST_LEVELS: usize = 24;
/// The engine's own plan needs no large groups, so it is spared their pilots.
pub(super) const SAMPLE_WORK: f64 = 1e6;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Way {
    Differences,
    /// [Likelihood ratios](super::likelihood), with the first increment's weight on the whole payoff.
    OneStage,
    /// The same with the payoff cut into [stages](super::stages).
    Stages,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Plan {
    /// The step of level 0, as a share of the widest.
    pub first_step: f64,
    /// Whether level ℓ also takes the engine's level ℓ. The step then falls by √2 from level to level, and otherwise by 2.
    pub follows_levels: bool,
    pub min_levels: usize,
    /// The paths that a sample should have on each level. The last serves for all the rest.
    pub groups: Vec<usize>,
    /// The relative error that it was made for.
    pub relative: f64,
    /// For each Greek, the size below which its target is absolute.
    pub least_sizes: Vec<f64>,
    /// For each Greek, the error that the pilot expects its target to allow.
    pub errors: Vec<f64>,
    /// For each functional: a typical value, its [spread](crate::sampling::OutputFacts::spread) and
    /// [height](crate::sampling::OutputFacts::height), and the error that the method plans for.
    pub centres: Vec<f64>,
    pub spreads: Vec<f64>,
    pub heights: Vec<f64>,
    pub tolerances: Vec<f64>,
    /// The work that the pilot foresaw.
    pub work: f64,
    pub way: Way,
    /// Under likelihood ratios, the most that the tables of weights have left in any sample of each Greek.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub weight_errors: Vec<f64>,
}

impl Plan {
    pub(super) fn saved(&self, of_means: &Value) -> Value {
        json!({ "greeks": self, "means": of_means })
    }

    /// What was [saved](Self::saved), with the method's own plan.
    pub(super) fn read(mut saved: Value, greeks: &Greeks) -> Result<(Self, Value), Error> {
        let is_sound = |plan: &Self| {
            (1e-9..=1.0).contains(&plan.first_step)
                && plan.min_levels <= MOST_LEVELS
                && !plan.groups.is_empty()
                && plan.groups.iter().all(|group| group.is_power_of_two())
                && [&plan.least_sizes, &plan.errors].iter().all(|list| list.len() == greeks.all.len())
                && [&plan.centres, &plan.spreads, &plan.heights, &plan.tolerances]
                    .iter()
                    .all(|list| list.len() == greeks.means.outputs.len())
        };
        let plan = saved.get("greeks").and_then(|plan| Self::deserialize(plan).ok()).filter(is_sound);
        Ok((plan.ok_or_else(damaged)?, saved["means"].take()))
    }

    /// Takes in the errors of new tables. Stored samples may be from worse ones.
    pub(super) fn allow_for_weights(&mut self, errors: Vec<f64>) {
        self.weight_errors.resize(errors.len(), 0.0);
        for (worst, error) in self.weight_errors.iter_mut().zip(errors) {
            *worst = worst.max(error);
        }
    }

    /// As a share of the widest. Steps that are an octave apart have the very same points in common.
    pub(super) fn step(&self, level: usize) -> f64 {
        let half_octaves = if self.follows_levels { level } else { 2 * level };
        let odd = if half_octaves % 2 == 1 { std::f64::consts::FRAC_1_SQRT_2 } else { 1.0 };
        self.first_step * odd * 0.5f64.powi(half_octaves as i32 / 2)
    }

    pub(super) fn group(&self, level: usize) -> usize {
        self.groups[level.min(self.groups.len() - 1)]
    }

    /// Differences magnify the method's numerical errors. This lowers the tolerances until one level more than the least is
    /// within its accuracy, and says whether any had to be.
    pub(super) fn tighten(&mut self, greeks: &Greeks, means: &Facts) -> bool {
        let levels = if self.follows_levels { means.refinement.min_levels } else { self.min_levels };
        let (deepest, before) = (self.step(levels), self.tolerances.clone());
        for ((greek, &place), error) in greeks.all.iter().zip(&greeks.places).zip(&self.errors) {
            let tight = (error / greek.gain(deepest)).max(1e-99);
            if means.outputs[place].numerical_error > BUDGET.differences * tight {
                self.tolerances[place] = self.tolerances[place].min(tight);
            }
        }
        self.tolerances != before
    }

    /// What the method is asked for, under differences.
    pub(super) fn targets_of_means(&self) -> Vec<Target> {
        let target = |&error: &f64| if error > 0.0 { Target::rmse(error) } else { Target::default() };
        self.tolerances.iter().map(target).collect()
    }

    /// The same under likelihood ratios, for a run to this `relative` error. The method's survey of the weighted payoffs
    /// may show a Greek to be far larger than the pilot's noisy differences could.
    pub(super) fn targets_of_weighted(&self, relative: f64) -> Vec<Target> {
        let target = |error: &f64| Target::relative(relative).or_rmse(error * relative / self.relative);
        self.errors.iter().map(target).collect()
    }

    /// The Greeks' own, which are absolute near 0.
    pub(super) fn targets(&self, request: Option<&Request>) -> Vec<Target> {
        let asked = request.into_iter().flat_map(|request| &*request.targets);
        asked.zip(&self.least_sizes).map(|(&asked, &least_size)| floored(asked, least_size)).collect()
    }

    pub(super) fn note(&self, trace: &Trace) {
        let numbers = [
            ("first_step", self.first_step),
            ("min_levels", self.min_levels as f64),
            ("run_work", self.work),
        ];
        trace.note("Greeks", "a pilot of finite differences on common random numbers", &numbers);
    }

    pub(super) fn is_too_coarse_for(&self, target: Target) -> bool {
        target.relative.is_some_and(|relative| relative < BUDGET.tightest_resumed * self.relative)
    }
}

pub(super) fn damaged() -> Error {
    Error::Malformed("has a damaged plan (it is not one for these Greeks)".into())
}

/// A Greek's target, which is absolute below a size.
pub(super) fn floored(asked: Target, least_size: f64) -> Target {
    let relative = asked.relative.unwrap_or(0.0);
    Target::relative(relative).or_rmse((relative * least_size).clamp(1e-99, 1e99))
}
