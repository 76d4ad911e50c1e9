//! A pegged price, whose options at the money owe much of their value to a rare crash.

use super::{moves, shapes::option_table};
use crate::{
    dice::{Dice, rounded},
    expression::{Expression, Variable},
    oracle::{Kind, Market, Scene, Side},
    payoff::Payoff,
    scenes,
};

pub(super) fn scene(dice: &mut Dice) -> Scene {
    let (horizon, probability, size) =
        (scenes::horizon(dice), dice.magnitude(1e-7, 0.03), dice.uniform(0.1, 0.6));
    let intensity = rounded(probability / horizon, 3);
    let sigma = rounded(probability * size * dice.magnitude(0.3, 5.0) / horizon.sqrt(), 3);
    let kind = if dice.chance(0.6) {
        Kind::Merton { sigma, intensity, jump_mean: -size, jump_std: dice.uniform(0.02, 0.1) }
    } else {
        Kind::Kou {
            sigma,
            intensity,
            p_up: dice.uniform(0.0, 0.3),
            eta_up: 10.0,
            eta_down: rounded(1.0 / size, 3),
        }
    };
    let market = Market { spot: dice.unit(100.0), rate: 0.0, dividend: 0.0 };
    Scene { horizon, model: kind.into(), market: Some(market) }
}

pub(super) fn at_the_money(dice: &mut Dice, scene: &Scene) -> Option<Payoff> {
    let (process, spot, put) = (scene.process()?, scene.market?.spot, Side::Down);
    if dice.chance(0.6) {
        return moves::floating_strike(dice, scene, put, 1.0);
    }
    let mean = process.at(scene.horizon).option(put, 1.0, 1) * spot;
    let payoff = Payoff::rare(dice, Expression::from(Variable::EndPrice).excess(put, spot), mean);
    Some(payoff.or_builtin(option_table("european", put, spot)))
}
