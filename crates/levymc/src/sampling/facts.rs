//! All that planning has found out about some levels, as data. A question changes the facts that it bears on.

use crate::problem::Problem;
use serde_json::Value;

/// Roughly the work of making a plan.
pub(crate) const PLAN_WORK: f64 = 6e7;
/// Two surveys that have both met an event agree on its variance within this factor.
pub(super) const SAME_VARIANCE: f64 = 10.0;

#[derive(Clone)]
pub(crate) struct Facts {
    /// Has an output for each result.
    pub problem: Problem,
    /// The name of the engine.
    pub method: &'static str,
    pub coupler: Option<String>,
    pub seed: u64,
    /// All that a checkpoint or another machine needs to build the same levels.
    pub saved: Value,
    /// Whether its paths are importance sampled.
    pub is_weighted: bool,
    /// Whether it was restored for a target so much tighter than its own that no number of samples would do.
    pub is_outgrown: bool,
    /// The work that its run should take, if planning has shown that.
    pub forecast: Option<f64>,
    pub demands: Demands,
    pub refinement: Refinement,
    /// One for each value in a sample.
    pub outputs: Vec<OutputFacts>,
    pub warnings: Vec<String>,
}

/// What each output asks of the paths that it shares. Empty if they must stay together.
#[derive(Clone, Default)]
pub(crate) struct Demands {
    /// Roughly the work of the run if that output decided its length. It is infinite for one that changes the whole
    /// plan, at the others' cost.
    pub work: Vec<f64>,
    /// With all the outputs on it.
    pub path_cost: f64,
}

/// How the levels grow finer. See the methods of [`Hierarchy`](mlmc_core::Hierarchy) with these names.
#[derive(Clone)]
pub(crate) struct Refinement {
    /// One for each level that can be built.
    pub depths: Vec<f64>,
    pub min_levels: usize,
    pub cheap_levels: usize,
    pub expected_alpha: f64,
}

#[derive(Clone)]
pub(crate) struct OutputFacts {
    /// Its mean distance from its median; 0 if it is not known to vary.
    pub spread: f64,
    /// That distance on the paths that make it up: 1 for an indicator, however rare.
    pub height: f64,
    /// See [`Hierarchy::scale`](mlmc_core::Hierarchy::scale).
    pub scale: Option<f64>,
    /// A bound on the error that neither samples nor levels remove.
    pub numerical_error: f64,
    /// Whether level 0 has no other bias.
    pub is_exact: bool,
    /// Why it has no error bar however far the levels go, if so.
    pub doubt: Option<String>,
    pub unresolved: Option<Unresolved>,
    /// If its bias may [stall](super::stall), the least rate at which it falls otherwise, for each step of depth.
    pub regular_rate: Option<f64>,
    /// See [`Hierarchy::may_extrapolate`](mlmc_core::Hierarchy::may_extrapolate).
    pub may_extrapolate: bool,
}

/// The first levels are too coarse to say anything of an output's bias.
#[derive(Clone)]
pub(crate) struct Unresolved {
    pub levels: usize,
    /// For a run that ends on one of them.
    pub warning: String,
}

impl Facts {
    /// Whether another plan for the same outputs has found a rare event that this one has not. That would only make
    /// this one look quick.
    pub(crate) fn is_blind_beside(&self, other: &Self) -> bool {
        let variance = |facts: &OutputFacts| facts.spread * facts.height;
        let mut outputs = self.outputs.iter().zip(&other.outputs).zip(&self.problem.outputs);
        outputs.any(|((own, other), output)| {
            let is_rare = other.height > SAME_VARIANCE * other.spread;
            output.is_arbitrary && is_rare && SAME_VARIANCE * variance(own) < variance(other)
        })
    }

    /// Whether some output will have no error bar, however many levels are used.
    pub(crate) fn is_in_doubt(&self) -> bool {
        self.outputs.iter().any(|output| output.doubt.is_some())
    }
}

impl Refinement {
    pub(crate) fn one_level() -> Self {
        Self { depths: vec![0.0], min_levels: 1, cheap_levels: 1, expected_alpha: 1.0 }
    }

    /// Levels beyond the last are one step apart.
    pub(crate) fn depth(&self, level: usize) -> f64 {
        let last = self.depths.len() - 1;
        self.depths[level.min(last)] + level.saturating_sub(last) as f64
    }
}

impl OutputFacts {
    /// Why it has no error bar when this many levels are used, if so.
    pub(crate) fn doubt_with(&self, levels: usize) -> Option<String> {
        let unresolved = self.unresolved.as_ref().filter(|unresolved| levels.max(1) <= unresolved.levels);
        self.doubt.clone().or_else(|| unresolved.map(|unresolved| unresolved.warning.clone()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_beyond_the_last_are_a_step_apart() {
        let refinement = Refinement { depths: vec![0.0, 1.0, 1.5], ..Refinement::one_level() };
        assert_eq!([0, 2, 3, 5].map(|level| refinement.depth(level)), [0.0, 1.5, 2.5, 4.5]);
    }

    #[test]
    fn an_output_has_no_error_bar_until_a_level_resolves_it() {
        let mut output = OutputFacts {
            spread: 1.0,
            height: 1.0,
            scale: None,
            numerical_error: 0.0,
            is_exact: false,
            doubt: None,
            unresolved: Some(Unresolved { levels: 3, warning: "too coarse".into() }),
            regular_rate: None,
            may_extrapolate: false,
        };
        assert_eq!([0, 3, 4].map(|levels| output.doubt_with(levels).is_some()), [true, true, false]);
        output.doubt = Some("no mean".into());
        assert_eq!([0, 4].map(|levels| output.doubt_with(levels).unwrap()), ["no mean"; 2]);
    }
}
