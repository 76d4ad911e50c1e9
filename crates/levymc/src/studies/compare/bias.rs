//! The bias at each depth of a ladder.

use super::line::{Line, Point};
use crate::engines::coupled::{Ladder, LadderPlan};
use mlmc_core::LevelSummary;

/// How far α may be from the rate that the plan expects, as a share of that, until the means say more.
const PRIOR_SPREAD: f64 = 0.3;
/// The least α that is believed, as a share of the same.
const SLOWEST: f64 = 0.25;

/// A ladder, with each output's bias on it.
pub(super) struct Guide {
    pub ladder: Ladder,
    pub biases: Vec<Bias>,
}

/// The size of one output's bias.
pub(super) struct Bias {
    /// The depth of each level that was measured, and the bias that it leaves.
    left: Vec<Point>,
    /// The rate at which it falls from there on.
    alpha: f64,
}

impl Bias {
    pub(super) const NONE: Self = Self { left: Vec::new(), alpha: 1.0 };

    pub(super) fn of(plan: &LadderPlan, rows: &[LevelSummary], expected_alpha: f64) -> Self {
        if rows.len() == 1 {
            return Self::NONE;
        }
        let Line { slope, std_error, .. } = Line::of_means(plan, rows);
        let trust = 1.0 / (1.0 + (std_error / (PRIOR_SPREAD * expected_alpha)).powi(2));
        let alpha =
            if slope.is_nan() { expected_alpha } else { trust * -slope + (1.0 - trust) * expected_alpha };
        let alpha = alpha.max(SLOWEST * expected_alpha);
        let fall = |level: usize| (-alpha * (plan.depth(level) - plan.depth(level - 1))).exp2();

        // A mean that is lost in its noise is below that noise, and follows from the one before.
        let mut means = vec![f64::INFINITY];
        for (level, row) in rows.iter().enumerate().skip(1) {
            let mean = Point::mean(plan, level, row);
            let unclear = (means[level - 1] * fall(level)).min(mean.value + row.correction.std_error());
            means.push(if mean.is_clear() { mean.value } else { unclear });
        }
        let last = rows.len() - 1;
        let beyond = means[last] * fall(last) / (1.0 - fall(last));
        let left = |level: usize| Point {
            depth: plan.depth(level),
            value: beyond + means[level + 1..].iter().sum::<f64>(),
            noise: 0.0,
        };
        Self { left: (0..=last).map(left).collect(), alpha }
    }

    pub(super) fn at(&self, depth: f64) -> f64 {
        match self.left.windows(2).find(|pair| depth <= pair[1].depth) {
            Some(&[from, to]) if from.value > 0.0 => {
                from.value * (to.value / from.value).powf((depth - from.depth) / (to.depth - from.depth))
            }
            Some(_) => 0.0,
            None => {
                self.left.last().map_or(0.0, |last| last.value * (-self.alpha * (depth - last.depth)).exp2())
            }
        }
    }
}
