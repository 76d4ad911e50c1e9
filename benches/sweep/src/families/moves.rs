//! Payoffs that need a large move in one part of the horizon, wherever the path ends.

use super::shapes::{DIGITS, Quantity};
use crate::{
    dice::{Dice, rounded},
    expression::{Expression, Variable},
    oracle::{Scene, Side},
    payoff::{Payoff, Reach},
};

pub(super) fn any(dice: &mut Dice, scene: &Scene) -> Option<Payoff> {
    let power = dice.below(2);
    match dice.below(6) {
        0 => one_of_many(dice, scene)?.power(dice, Reach::Far, power),
        1 => reversal(dice, scene),
        2 => end_less_average(scene)?.power(dice, Reach::Far, power),
        _ if scene.market.is_some() => {
            let side = dice.side();
            let growth = second_half(scene)?.level(dice, Reach::Far, side)?.exp();
            floating_strike(dice, scene, side, rounded(2.0 * growth / (1.0 + growth), DIGITS))
        }
        _ => Some(second_half(scene)?.power(dice, Reach::Far, power)?.monitored(Some(2))),
    }
}

/// An option on S(T), struck at a `multiple` of the mean of S(T/2) and S(T). It is S(T/2) times an option
/// on the growth over the second half.
pub(super) fn floating_strike(dice: &mut Dice, scene: &Scene, side: Side, multiple: f64) -> Option<Payoff> {
    let half = second_half(scene)?.law;
    let late_option = half.option(side, multiple / (2.0 - multiple), 1) * (1.0 - multiple / 2.0);
    let mean = half.exponential_moment(1.0) * late_option * (scene.market?.spot * scene.discount());
    let strike = Expression::from(Variable::MeanPrice) * multiple;
    let expression = Expression::from(Variable::EndPrice).excess(side, strike).discounted();
    Some(Payoff::rare(dice, expression, mean).monitored(Some(2)))
}

/// X(T) less the mean of X. Reversing time shows that, monitored continuously, it has the law of that mean.
fn end_less_average(scene: &Scene) -> Option<Quantity> {
    let expression = Expression::from(Variable::End) - Expression::from(Variable::Integral) / scene.horizon;
    Some(Quantity { expression, law: scene.process()?.average(scene.horizon, None) })
}

/// X(T) − X(T/2), if there are two dates.
fn second_half(scene: &Scene) -> Option<Quantity> {
    let expression = end_less_average(scene)?.expression * 2.0;
    Some(Quantity { expression, law: scene.process()?.at(scene.horizon / 2.0) })
}

/// One increment of several, most often the last.
fn one_of_many(dice: &mut Dice, scene: &Scene) -> Option<Quantity> {
    let dates = dice.pick(&[3, 4, 12]);
    let date = dice.pick(&[1, dates / 2 + 1, dates, dates]);
    let law = scene.process()?.at(scene.horizon / dates as f64);
    Some(Quantity { expression: Variable::Move { date, dates }.into(), law })
}

/// A large move in the first half, and one the other way in the second.
fn reversal(dice: &mut Dice, scene: &Scene) -> Option<Payoff> {
    let (late, side, each) = (second_half(scene)?, dice.side(), dice.rarity().sqrt());
    let level = |side| late.law.rough_quantile(side, each).map(|level| rounded(level, DIGITS));
    let (out, back) = (level(side)?, level(side.opposite())?);
    let probability = late.law.beyond(side, out) * late.law.beyond(side.opposite(), back);
    let early = Expression::from(Variable::End) - late.expression.clone();
    let expression = early.beyond(side, out) * late.expression.beyond(side.opposite(), back);
    Reach::Far
        .admits(probability.value)
        .then(|| Payoff::rare(dice, expression, probability).monitored(Some(2)))
}
