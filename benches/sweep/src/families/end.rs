//! Functions of X(T).

use super::shapes::{DIGITS, Quantity, option_table};
use crate::{
    dice::{Dice, rounded},
    expression::{Expression, Variable},
    oracle::{Exact, Scene, Side},
    payoff::{Payoff, Reach},
};
use serde_json::json;

pub(super) fn quantity(scene: &Scene) -> Option<Quantity> {
    Some(Quantity { expression: Variable::End.into(), law: scene.process()?.at(scene.horizon) })
}

pub(super) fn ordinary(dice: &mut Dice, scene: &Scene) -> Option<Payoff> {
    match dice.below(8) {
        0 => terminal(dice, scene),
        1 => exponential(dice, scene, Reach::Near),
        2 | 3 => step(dice, scene, Reach::Near),
        4..=6 if scene.market.is_some() => european(dice, scene, Reach::Near),
        _ => power(dice, scene, Reach::Near),
    }
}

pub(super) fn terminal(dice: &mut Dice, scene: &Scene) -> Option<Payoff> {
    let Quantity { expression, law } = quantity(scene)?;
    let payoff = Payoff::ordinary(dice, expression, Exact::closed_form(law.mean()), law.deviation());
    Some(payoff.or_builtin(json!({ "type": "terminal" })))
}

pub(super) fn european(dice: &mut Dice, scene: &Scene, reach: Reach) -> Option<Payoff> {
    let table = |side, strike| option_table("european", side, strike);
    quantity(scene)?.option(dice, scene, reach, Variable::EndPrice.into(), table)
}

/// A digital option in a market, and otherwise a step in X(T).
pub(super) fn step(dice: &mut Dice, scene: &Scene, reach: Reach) -> Option<Payoff> {
    let end = quantity(scene)?;
    let Some(market) = scene.market else { return end.power(dice, reach, 0) };
    let side = dice.side();
    let strike = rounded(market.spot * end.level(dice, reach, side)?.exp(), DIGITS);
    let probability = end.law.beyond(side, (strike / market.spot).ln());
    let expression = Expression::from(Variable::EndPrice).beyond(side, strike).discounted();
    let digital =
        Payoff::new(dice, reach, expression, |order| probability * scene.discount().powf(order.into()));
    reach.admits(probability.value).then(|| digital.or_builtin(option_table("digital", side, strike)))
}

pub(super) fn power(dice: &mut Dice, scene: &Scene, reach: Reach) -> Option<Payoff> {
    let power = dice.pick(&[1, 1, 2, 3]);
    quantity(scene)?.power(dice, reach, power)
}

pub(super) fn exponential(dice: &mut Dice, scene: &Scene, reach: Reach) -> Option<Payoff> {
    quantity(scene)?.exponential(dice, reach)
}

/// A window in the middle or in a tail, which holds about 1% to 50% of the mass beyond its near edge.
pub(super) fn window(dice: &mut Dice, scene: &Scene) -> Option<Payoff> {
    let (end, side, reach) =
        (quantity(scene)?, dice.side(), dice.pick(&[Reach::Near, Reach::Far, Reach::Far]));
    let near = end.level(dice, reach, side)?;
    let tail = end.law.beyond(side, near);
    let mean_excess = end.law.excess(side, near, 1).value / tail.value;
    let far = rounded(near + side.sign() * mean_excess * dice.magnitude(0.01, 0.5), DIGITS);
    let inside = tail - end.law.beyond(side, far);
    let expression = end.expression.clone().beyond(side, near) * end.expression.beyond(side.opposite(), far);
    let wide_enough = inside.value > 0.005 * tail.value && Reach::Far.admits(inside.value);
    wide_enough.then(|| Payoff::rare(dice, expression, inside))
}

/// Steps or stop-losses in both tails, each with a like share of the mean.
pub(super) fn both_tails(dice: &mut Dice, scene: &Scene) -> Option<Payoff> {
    let (end, probability, power) = (quantity(scene)?, dice.rarity(), dice.below(2));
    let mut tail = |side: Side| {
        let level = rounded(end.law.rough_quantile(side, probability * dice.magnitude(0.7, 1.4))?, DIGITS);
        let x = end.expression.clone();
        let expression = if power == 0 { x.beyond(side, level) } else { x.excess(side, level) };
        let admitted = Reach::Far.admits(end.law.beyond(side, level).value);
        admitted.then(|| Payoff::rare(dice, expression, end.law.excess(side, level, power)))
    };
    let (upper, lower) = (tail(Side::Up)?, tail(Side::Down)?);
    let target = upper.target + lower.target;
    Some(Payoff { target, ..upper.plus(lower) })
}
