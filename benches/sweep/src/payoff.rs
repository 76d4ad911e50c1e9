//! A functional with its exact mean and a fair target.

use crate::{
    dice::{Dice, rounded},
    expression::Expression,
    oracle::Exact,
};
use serde_json::{Value, json};

#[derive(Clone)]
pub(crate) struct Payoff {
    pub expression: Expression,
    /// The `[functional]` table of a built-in with the same value, if there is one.
    pub builtin: Option<Value>,
    pub monitoring: Option<usize>,
    pub mean: Exact,
    /// An RMSE that shows a fault, and that a good estimator reaches quickly.
    pub target: f64,
}

/// How a payoff's levels and target are chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reach {
    /// Near the middle of the law, with a target that is a small part of the payoff's deviation.
    Near,
    /// In a tail, with a target that is a part of the mean.
    Far,
}

impl Reach {
    /// Whether an event of this probability is what was wanted, and not what rounding a level has left of it.
    pub fn admits(self, probability: f64) -> bool {
        match self {
            Self::Near => (0.05..0.95).contains(&probability),
            Self::Far => (5e-10..0.15).contains(&probability),
        }
    }
}

impl Payoff {
    /// With a target of 1/300 to 1/30 of the `deviation`.
    pub fn ordinary(dice: &mut Dice, expression: Expression, mean: Exact, deviation: f64) -> Self {
        let target = deviation / dice.magnitude(30.0, 300.0);
        Self { expression, builtin: None, monitoring: None, mean, target }
    }

    /// With a target of 2% to 20% of the `mean`.
    pub fn rare(dice: &mut Dice, expression: Expression, mean: Exact) -> Self {
        let target = mean.value.abs() * dice.magnitude(0.02, 0.2);
        Self { expression, builtin: None, monitoring: None, mean, target }
    }

    /// Ordinary or rare, for a payoff whose first and second moments `moment` gives.
    pub fn new(dice: &mut Dice, reach: Reach, expression: Expression, moment: impl Fn(u32) -> Exact) -> Self {
        let mean = moment(1);
        match reach {
            Reach::Near => {
                Self::ordinary(dice, expression, mean, (moment(2).value - mean.value.powi(2)).sqrt())
            }
            Reach::Far => Self::rare(dice, expression, mean),
        }
    }

    pub fn or_builtin(self, table: Value) -> Self {
        Self { builtin: Some(table), ..self }
    }

    pub fn monitored(self, monitoring: Option<usize>) -> Self {
        Self { monitoring, ..self }
    }

    pub fn times(self, factor: f64) -> Self {
        if factor == 1.0 {
            return self;
        }
        let expression = Expression::from(factor) * self.expression;
        Self {
            expression,
            builtin: None,
            mean: self.mean * factor,
            target: self.target * factor.abs(),
            ..self
        }
    }

    /// In the unit that makes `target` fair for it.
    pub fn scaled_to(self, target: f64) -> Self {
        let factor = rounded(target / self.target, 3);
        self.times(factor)
    }

    /// The sum, with this one's target. At most one of the two may depend on monitoring.
    pub fn plus(self, other: Self) -> Self {
        Self {
            expression: self.expression + other.expression,
            builtin: None,
            monitoring: self.monitoring.or(other.monitoring),
            mean: self.mean + other.mean,
            target: self.target,
        }
    }

    /// Its `[functional]` table.
    pub fn table(&self) -> Value {
        let formula = || json!({ "type": "expression", "formula": self.expression.to_string() });
        let mut table = self.builtin.clone().unwrap_or_else(formula);
        if let Some(dates) = self.monitoring {
            table["monitoring"] = dates.into();
        }
        table
    }
}
