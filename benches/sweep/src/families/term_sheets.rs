//! Dates, curves, windows, payments at a hit and scripts.
//!
//! The curves agree with the scene's rates until their first point, and then turn. So the scene's own law serves
//! until then, and a known drift is added to it afterwards.

use super::{
    extremes::level_on_the_way,
    shapes::{DIGITS, option_table},
};
use crate::{
    dice::{Dice, rounded},
    expression::Expression,
    oracle::{Exact, Kind, Market, Process, Scene, Side},
    payoff::{Payoff, Reach},
    scenes,
};
use serde_json::{Value, json};

/// A whole problem file, with the mean and the target of its one functional.
pub(crate) struct Sheet {
    pub file: Value,
    pub payoff: Payoff,
}

struct Terms {
    scene: Scene,
    process: Process,
    market: Market,
    /// The curves' first point, and the forward rates from there to the horizon.
    kink: f64,
    late: Market,
    reach: Reach,
}

pub(super) fn draw(dice: &mut Dice, reach: Reach) -> Option<Sheet> {
    let kind = dice.below(5);
    let scene = if kind < 3 { scenes::any_market(dice) } else { scenes::black_scholes(dice) };
    let (market, horizon) = (scene.market?, scene.horizon);
    let mut turned = |rate: f64| rate + dice.uniform(-0.1, 0.1) / horizon.max(1.0);
    let late = Market { rate: turned(market.rate), dividend: turned(market.dividend), ..market };
    let kink = rounded(horizon * dice.uniform(0.1, 0.9), 3);
    let terms = Terms { scene, process: scene.process()?, market, kink, late, reach };
    let (table, payoff) = match kind {
        0 => terms.forward_start(dice)?,
        1 => terms.last_fixing(dice)?,
        2 => terms.touch_on_one_date(dice)?,
        _ => terms.early_passage(dice)?,
    };
    let curve = |early: f64, late: f64| {
        json!([[kink, early], [horizon, terms.accrued(early, late, horizon) / horizon]])
    };
    let mut file = json!(scene);
    file["market"]["rate"] = curve(market.rate, late.rate);
    file["market"]["dividend"] = curve(market.dividend, late.dividend);
    file["functional"] = json!([table]);
    Some(Sheet { file, payoff })
}

impl Terms {
    fn accrued(&self, early: f64, late: f64, time: f64) -> f64 {
        early * time.min(self.kink) + late * (time - self.kink).max(0.0)
    }

    fn discount(&self, time: f64) -> f64 {
        (-self.accrued(self.market.rate, self.late.rate, time)).exp()
    }

    /// What X has gained by this time over the scene's.
    fn bend(&self, time: f64) -> f64 {
        let growth = |market: Market| market.rate - market.dividend;
        self.accrued(0.0, growth(self.late) - growth(self.market), time)
    }

    fn time(&self, dice: &mut Dice, from: f64, to: f64) -> f64 {
        rounded(self.scene.horizon * dice.uniform(from, to), 3)
    }

    /// Only its mean and its target count.
    fn payoff(&self, dice: &mut Dice, moment: impl Fn(u32) -> Exact) -> Payoff {
        Payoff::new(dice, self.reach, Expression::from(0.0), moment)
    }

    /// A growth of the price between two times, and the same in the scene's own law.
    fn growth(&self, dice: &mut Dice, side: Side, from: f64, to: f64) -> Option<(f64, f64)> {
        let (quantity, bend) = (
            super::end::quantity(&Scene { horizon: to - from, ..self.scene })?,
            self.bend(to) - self.bend(from),
        );
        let plain = quantity.strike(dice, &self.scene, self.reach, side)? / self.market.spot;
        Some((plain * bend.exp(), plain))
    }

    /// `units` of an option on the growth between two times, with its strike.
    fn option(&self, dice: &mut Dice, side: Side, [from, to]: [f64; 2], units: f64) -> Option<(f64, Payoff)> {
        let (strike, plain) = self.growth(dice, side, from, to)?;
        let moment = |order: u32| {
            self.process.at(to - from).option(side, plain, order)
                * (units * strike / plain).powf(order.into())
        };
        Some((strike, self.payoff(dice, moment)))
    }

    fn forward_start(&self, dice: &mut Dice) -> Option<(Value, Payoff)> {
        let (side, from, to) = (dice.side(), self.time(dice, 0.05, 0.5), self.time(dice, 0.55, 0.95));
        let (strike, payoff) = self.option(dice, side, [from, to], self.discount(to))?;
        let pay = format!("pay max({} * (s / first - {strike:e}), 0)", side.sign());
        let events = json!([{"dates": [to], "script": pay}, {"dates": [from], "script": "first = s"}]);
        Some((json!({"type": "contract", "event": events}), payoff))
    }

    /// An Asian option with two fixings behind it, and one to come.
    fn last_fixing(&self, dice: &mut Dice) -> Option<(Value, Payoff)> {
        let (side, time, spot) = (dice.side(), self.time(dice, 0.05, 0.95), self.market.spot);
        let (growth, payoff) =
            self.option(dice, side, [0.0, time], spot / 3.0 * self.discount(self.scene.horizon))?;
        let mut table = option_table("asian", side, spot * (0.9 + 1.05 + growth) / 3.0);
        (table["monitoring"], table["past_fixings"]) = (json!([time]), json!([0.9 * spot, 1.05 * spot]));
        Some((table, payoff))
    }

    fn touch_on_one_date(&self, dice: &mut Dice) -> Option<(Value, Payoff)> {
        let (side, time) = (dice.side(), self.time(dice, 0.05, 0.95));
        let (growth, plain) = self.growth(dice, side, 0.0, time)?;
        let chance = self.process.at(time).beyond(side, plain.ln());
        let mut table = self.touch(side, growth, [time / 2.0, time]);
        table["monitoring"] = 1.into();
        Some((table, self.payoff(dice, |order| chance * self.discount(time).powf(order.into()))))
    }

    fn touch(&self, side: Side, growth: f64, window: [f64; 2]) -> Value {
        let key = if side == Side::Up { "upper" } else { "lower" };
        json!({"type": "touch", "knock": "in", "paid": "hit", "window": window, key: self.market.spot * growth})
    }

    /// 1 at a passage before the kink: as a touch, by its time, or by a script at the kink.
    fn early_passage(&self, dice: &mut Dice) -> Option<(Value, Payoff)> {
        let (Kind::Brownian { sigma }, side, kink) = (self.scene.model.kind, dice.side(), self.kink) else {
            return None;
        };
        let level = rounded(
            level_on_the_way(dice, &Scene { horizon: kink, ..self.scene }, self.reach, side)?,
            DIGITS,
        );
        let chance =
            Some(self.process.crossing(kink, level)).filter(|chance| self.reach.admits(chance.value))?;
        // Discounting from the passage is the same as a stronger drift towards the level.
        let (drift, rate) = (self.process.mean(), self.market.rate);
        let stronger = (drift * drift + 2.0 * rate * sigma * sigma).sqrt() * side.sign();
        let mut hastened = Scene { market: None, ..self.scene };
        hastened.model.mean = Some(stronger);
        let at_hit =
            hastened.process()?.crossing(kink, level) * (level * (drift - stronger) / (sigma * sigma)).exp();
        let (table, mean) = match dice.below(3) {
            0 => (self.touch(side, level.exp(), [0.0, kink]), at_hit),
            1 => {
                let formula = format!("crossed * exp({} * crossing_time)", -rate);
                (
                    json!({"type": "expression", "level": level, "formula": formula, "window": [0.0, kink]}),
                    at_hit,
                )
            }
            _ => {
                let test = if side == Side::Up {
                    format!("hit = x_max > {level:e}")
                } else {
                    format!("hit = x_min < {level:e}")
                };
                let events = json!([{"dates": [kink], "script": test}, {"dates": 1, "script": "pay hit"}]);
                (json!({"type": "contract", "event": events}), chance * self.discount(self.scene.horizon))
            }
        };
        Some((
            table,
            self.payoff(dice, |order| if order == 1 { mean } else { mean * (mean.value / chance.value) }),
        ))
    }
}
