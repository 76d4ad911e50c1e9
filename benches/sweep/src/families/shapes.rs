//! Steps, powers, options and exponentials of any quantity whose law is known.

use crate::{
    dice::{Dice, rounded},
    expression::Expression,
    oracle::{Law, Scene, Side},
    payoff::{Payoff, Reach},
};
use serde_json::{Value, json};

/// The significant digits of a level or a strike.
pub(super) const DIGITS: usize = 6;

/// A linear function of the path.
pub(super) struct Quantity {
    pub expression: Expression,
    pub law: Law,
}

/// The `[functional]` table of a built-in call or put.
pub(super) fn option_table(kind: &str, side: Side, strike: f64) -> Value {
    json!({ "type": kind, "option": if side == Side::Up { "call" } else { "put" }, "strike": strike })
}

impl Quantity {
    /// A level in the middle of the law, or far out on this side.
    pub fn level(&self, dice: &mut Dice, reach: Reach, side: Side) -> Option<f64> {
        let level = match reach {
            Reach::Near => self.law.mean() + dice.uniform(-1.2, 1.2) * self.law.deviation(),
            Reach::Far => self.law.rough_quantile(side, dice.rarity())?,
        };
        Some(rounded(level, DIGITS)).filter(|&level| reach.admits(self.law.beyond(side, level).value))
    }

    /// A strike for the spot times its exponential.
    pub fn strike(&self, dice: &mut Dice, scene: &Scene, reach: Reach, side: Side) -> Option<f64> {
        // An ordinary call's deviation must not come from its tail.
        let wild = reach == Reach::Near && side == Side::Up && !self.has_dispersion_below(1.0, 1.0);
        let spot = scene.market.filter(|_| !wild)?.spot;
        Some(rounded(spot * self.level(dice, reach, side)?.exp(), DIGITS))
    }

    pub fn step(&self, dice: &mut Dice, reach: Reach, side: Side, level: f64) -> Payoff {
        let probability = self.law.beyond(side, level);
        Payoff::new(dice, reach, self.expression.clone().beyond(side, level), |_| probability)
    }

    /// A step (power 0), a stop-loss (1), or its square or cube.
    pub fn power(&self, dice: &mut Dice, reach: Reach, power: u32) -> Option<Payoff> {
        let side = dice.side();
        let level = self.level(dice, reach, side)?;
        if power == 0 {
            return Some(self.step(dice, reach, side, level));
        }
        let expression = self.expression.clone().excess(side, level).power(power);
        Some(Payoff::new(dice, reach, expression, |order| self.law.excess(side, level, order * power)))
    }

    /// A discounted option on `price`, the spot times its exponential, with the built-in that `table` gives.
    pub fn option(
        &self,
        dice: &mut Dice,
        scene: &Scene,
        reach: Reach,
        price: Expression,
        table: impl Fn(Side, f64) -> Value,
    ) -> Option<Payoff> {
        let (side, spot) = (dice.side(), scene.market?.spot);
        let strike = self.strike(dice, scene, reach, side)?;
        let moment = |order| {
            self.law.option(side, strike / spot, order) * (spot * scene.discount()).powf(order.into())
        };
        let expression = price.excess(side, strike).discounted();
        Some(Payoff::new(dice, reach, expression, moment).or_builtin(table(side, strike)))
    }

    /// e^(aL), with a finite variance. The far ones have their mean up to four deviations out.
    pub fn exponential(&self, dice: &mut Dice, reach: Reach) -> Option<Payoff> {
        let dispersion = match reach {
            Reach::Near => dice.magnitude(0.02, 0.7),
            Reach::Far => dice.magnitude(1.0, 16.0),
        };
        let first = dice.side().sign() * dispersion.sqrt() / self.law.deviation();
        let mut candidates = (0..60).map(|shrinks| rounded(first * 0.85_f64.powi(shrinks), 3));
        let a = candidates.find(|&a| self.has_dispersion_below(a, dispersion))?;
        let moment = |order| self.law.exponential_moment(a * f64::from(order));
        // A strong drift can put the mean past what a functional may return.
        let moderate = moment(1).value.ln().abs() < 40.0;
        moderate.then(|| Payoff::new(dice, reach, (self.expression.clone() * a).exp(), moment))
    }

    /// Whether the second moment of e^(aL) is at most e^`limit` times its squared mean.
    fn has_dispersion_below(&self, a: f64, limit: f64) -> bool {
        let log_moment = |order: f64| self.law.exponential_moment(order * a).value.ln();
        log_moment(2.0) - 2.0 * log_moment(1.0) <= limit
    }
}
