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
    /// It is one of the many points of a quantile, for which controls would cost more than they save.
    Point,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    End,
    /// Over the whole horizon, continuously, with no curves.
    Supremum,
}

/// A functional that a transform may know from the law of one quantity.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Simple {
    pub quantity: Quantity,
    /// It is `offset` plus `amount` times this payoff at `level`. With none, it is the quantity itself.
    pub payoff: Option<Payoff>,
    pub level: f64,
    pub amount: f64,
    pub offset: f64,
}

impl Simple {
    pub(crate) fn itself(quantity: Quantity) -> Self {
        Self { quantity, payoff: None, level: 0.0, amount: 1.0, offset: 0.0 }
    }

    pub(crate) fn paying(self, payoff: Payoff, level: f64) -> Self {
        Self { payoff: Some(payoff), level, ..self }
    }
}
