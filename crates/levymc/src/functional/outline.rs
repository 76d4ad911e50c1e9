//! What a transform can know of a functional without looking at a path.

use crate::paths::Averaging;
use levy_sim::Payoff;

/// `weight` times an average of X.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Underlying {
    pub averaging: Averaging,
    pub weight: f64,
}

impl Underlying {
    pub(crate) const END: Self = Self { averaging: Averaging::END, weight: 1.0 };
}

/// `amount` times a payoff of an underlying.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Plain {
    pub underlying: Underlying,
    pub payoff: Payoff,
    pub level: f64,
    pub amount: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Outline {
    #[default]
    Unknown,
    /// It is one of the built-in summaries of X, or a lookback.
    Summary,
    /// It is like an option on the end, or on the average that it reads, with strikes at these values of X.
    Bends(Vec<f64>),
    /// It is exactly this.
    Plain(Plain),
}
