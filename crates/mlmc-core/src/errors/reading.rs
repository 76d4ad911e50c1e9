//! The error of a quantile, in terms of the output that decides it.

use super::{Errors, LAST_BIAS_SHARE, Reading, ZERO_WORK};
use crate::{Hierarchy, Quantile, State, round::Levels};

/// A quantile that still lies across a gap after this much work is taken to be at one.
const GAP_WORK: f64 = 3e8;

impl<'h> Errors<'h> {
    /// One for each result of a run.
    pub(crate) fn of_results(hierarchy: &'h dyn Hierarchy, levels: &Levels, state: &State) -> Vec<Self> {
        let all = Vec::from_iter((0..hierarchy.outputs()).map(|o| Self::assess(hierarchy, levels, state, o)));
        match hierarchy.quantile() {
            Some(quantile) => vec![Self::of_quantile(quantile, all, state)],
            None => all,
        }
    }

    /// Those of the deciding output, with the target that takes the quantile to its own.
    fn of_quantile(quantile: &Quantile, mut all: Vec<Self>, state: &State) -> Self {
        let tail = quantile.tail(all.iter().map(|errors| (errors.estimate, errors.whole_error())));
        let mut errors = all.swap_remove(tail.pivot());
        let (estimate, spread, [least_between, between]) =
            (tail.estimate(), tail.spread(), tail.reading_errors());
        let (goal, error) = (state.target(0), spread.hypot(between));
        let target = goal.at((estimate.abs() - error).max(0.0));

        // While a wide cell is in doubt, the target is unknown, and sampling goes on in strides.
        let is_readable = between <= LAST_BIAS_SHARE * target;
        errors.target = match (is_readable, spread) {
            (true, 0.0) => errors.whole_error().max(1.0),
            (true, _) => errors.whole_error() / spread * (target * target - between * between).sqrt(),
            (false, _) => 0.0,
        }
        .max(0.0);
        errors.loosest_target = errors.target;

        let is_judged = errors.whole_error().is_finite();
        let is_too_coarse = least_between
            > LAST_BIAS_SHARE * goal.at(estimate.abs() + error.min(estimate.abs()))
            && (spread <= least_between || least_between.is_infinite());
        let gap =
            tail.gap().filter(|[from, to]| is_judged && errors.has_spent(GAP_WORK) && to - from > target);
        errors.is_out_of_reach = (is_judged && is_too_coarse) || gap.is_some();
        // A skewed law can make the error large beside a quantile that is surely not 0.
        let [from, to] = tail.bracket();
        let is_like_zero = goal.rmse.is_none() && (from..=to).contains(&0.0) && error.is_finite();
        errors.near_zero = is_like_zero
            && (errors.is_out_of_reach || errors.std_error() == 0.0 || errors.has_spent(ZERO_WORK));
        errors.reading = Some(Reading { tail, estimate, spread, between, target, gap });
        errors
    }

    /// Infinite until the bias can be judged.
    pub(crate) fn whole_error(&self) -> f64 {
        let needed = self.hierarchy.min_levels().min(self.hierarchy.max_levels());
        let is_judged = self.is_exact() || self.terms.len() >= needed;
        Some(self.std_error().hypot(self.fitted_bias()))
            .filter(|error| is_judged && !error.is_nan())
            .unwrap_or(f64::INFINITY)
    }
}
