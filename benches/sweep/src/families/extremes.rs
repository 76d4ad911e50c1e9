//! Suprema, lookbacks, crossings and barriers.

use super::{
    end,
    shapes::{DIGITS, option_table},
};
use crate::{
    dice::{Dice, rounded},
    expression::{Expression, Variable},
    oracle::{BarrierOption, Exact, Scene, Side},
    payoff::{Payoff, Reach},
};
use serde_json::json;

/// The mean of an extreme of X, or a lookback option.
pub(super) fn mean(dice: &mut Dice, scene: &Scene) -> Option<Payoff> {
    let (process, side, dates) = (scene.process()?, dice.side(), dice.dates());
    if let (Some(dates), Some(_)) = (dates, scene.market) {
        return lookback(dice, scene, side, dates);
    }
    let mean = process.extreme(side, scene.horizon, dates);
    // The deviation of X(T) stands in for that of the extreme, unless a drift keeps the extreme small.
    let deviation = process.at(scene.horizon).deviation().min(3.0 * mean.value.abs());
    let table = json!({ "type": if side == Side::Up { "supremum" } else { "infimum" } });
    let payoff = Payoff::ordinary(dice, Variable::Extreme(side).into(), mean, deviation);
    (!process.only_moves(side.opposite())).then(|| payoff.or_builtin(table).monitored(dates))
}

/// A lookback option struck at the spot.
fn lookback(dice: &mut Dice, scene: &Scene, side: Side, dates: usize) -> Option<Payoff> {
    let (process, spot) = (scene.process()?, scene.market?.spot);
    let unit = spot * scene.discount();
    let mean = (process.extreme_price(side, scene.horizon, dates) - Exact::new(1.0)) * (side.sign() * unit);
    let deviation =
        (unit * process.at(scene.horizon).option(side, 1.0, 2).value.sqrt()).max(mean.value / 2.0);
    let expression = Expression::from(Variable::ExtremePrice(side)).excess(side, spot).discounted();
    let payoff = Payoff::ordinary(dice, expression, mean, deviation).monitored(Some(dates));
    (deviation < 10.0 * mean.value).then(|| payoff.or_builtin(option_table("lookback", side, spot)))
}

pub(super) fn crossing(dice: &mut Dice, scene: &Scene, reach: Reach) -> Option<Payoff> {
    let (process, side) = (scene.process()?, dice.side());
    let level = rounded(level_on_the_way(dice, scene, reach, side)?, DIGITS);
    let probability = process.crossing(scene.horizon, level);
    let dates = dice.dates().filter(|_| process.only_moves(side));
    reach.admits(probability.value).then(|| passage(dice, reach, level, probability).monitored(dates))
}

/// The event that X passes `level`.
pub(super) fn passage(dice: &mut Dice, reach: Reach, level: f64, probability: Exact) -> Payoff {
    let side = Side::of(level);
    Payoff::new(dice, reach, Expression::from(Variable::Extreme(side)).beyond(side, level), |_| probability)
        .or_builtin(json!({ "type": "crossing", "level": level }))
}

/// A level on this side of the start. Against a drift, a path's best chance of it comes before the horizon.
pub(super) fn level_on_the_way(dice: &mut Dice, scene: &Scene, reach: Reach, side: Side) -> Option<f64> {
    let process = scene.process()?;
    let probability = if reach == Reach::Near { dice.uniform(0.05, 0.45) } else { dice.rarity() };
    let levels = [1.0, 0.3, 0.1, 0.03]
        .map(|share| process.at(share * scene.horizon).rough_quantile(side, probability));
    let distance = levels.into_iter().flatten().map(|level| side.sign() * level).fold(0.0, f64::max);
    (distance > 0.0).then_some(side.sign() * distance)
}

/// A barrier option without jumps. The far ones are knocked in by a rare move, which they may have to undo.
pub(super) fn barrier(dice: &mut Dice, scene: &Scene, reach: Reach) -> Option<Payoff> {
    let (process, spot, end) = (scene.process()?, scene.market?.spot, end::quantity(scene)?);
    let (side, direction) = (dice.side(), dice.side());
    let strike = end.strike(dice, scene, Reach::Near, side)?;
    let barrier = rounded(spot * level_on_the_way(dice, scene, reach, direction)?.exp(), DIGITS);
    let option =
        BarrierOption { side, strike: strike / spot, barrier: barrier / spot, horizon: scene.horizon };
    let (vanilla, knocked_in) = (end.law.option(side, option.strike, 1), option.knocked_in(process));
    let (knock, alive, mean) = match reach == Reach::Far || dice.chance(0.4) {
        true => ("in", direction, knocked_in),
        false => ("out", direction.opposite(), vanilla - knocked_in),
    };
    let share = Some(mean.value / vanilla.value).filter(|&share| reach.admits(share))?;

    let is_alive = Expression::from(Variable::ExtremePrice(direction)).beyond(alive, barrier);
    let expression = Expression::from(Variable::EndPrice).excess(side, strike).discounted() * is_alive;
    let mut table = option_table("barrier", side, strike);
    table["knock"] = knock.into();
    table[if direction == Side::Up { "upper" } else { "lower" }] = barrier.into();
    // The second moment only sets the target, so the same share of the vanilla's will do.
    let unit = spot * scene.discount();
    let moment = |order| match order {
        1 => mean * unit,
        _ => end.law.option(side, option.strike, 2) * (share * unit * unit),
    };
    Some(Payoff::new(dice, reach, expression, moment).or_builtin(table))
}
