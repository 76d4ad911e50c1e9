//! Laws with mass on every scale near 0, as gamma processes have over short times.

use super::{end, extremes};
use crate::{
    dice::{Dice, rounded},
    oracle::{Kind, Model, Scene, Side},
    payoff::{Payoff, Reach},
    scenes,
};

pub(super) fn scene(dice: &mut Dice) -> Scene {
    let (horizon, rate) = (scenes::horizon(dice), rounded(1.0 / dice.unit(1.0), 3));
    let shape = rounded(dice.magnitude(0.02, 0.4) / horizon, 3);
    let alpha = dice.pick(&[0.0, 0.0, 0.05, 0.1, 0.2]);
    let c_up = rounded(shape / rate.powf(alpha), 3);
    let tails = |c_down| Kind::TemperedStable {
        c_up,
        alpha_up: alpha,
        lambda_up: rate,
        c_down,
        alpha_down: alpha,
        lambda_down: rate,
    };
    let kind = match dice.below(5) {
        0 | 1 => Kind::Gamma { shape, rate },
        2 => tails(0.0),
        3 => tails(rounded(c_up * dice.magnitude(0.3, 3.0), 3)),
        _ => Kind::VarianceGamma {
            sigma: rounded(shape.sqrt() / rate, 3),
            nu: rounded(1.0 / shape, 3),
            theta: 0.0,
        },
    };
    Scene { horizon, model: Model { drift: Some(0.0), ..kind.into() }, market: None }
}

/// The event that X gets beyond a level far smaller than its deviation.
pub(super) fn passage(dice: &mut Dice, scene: &Scene) -> Option<Payoff> {
    let (process, end) = (scene.process()?, end::quantity(scene)?);
    let level = rounded(dice.magnitude(1e-9, 1e-2) / process.tail_rate(Side::Up), 3);
    let payoff = if process.only_moves(Side::Up) {
        extremes::passage(dice, Reach::Near, level, end.law.beyond(Side::Up, level)).monitored(dice.dates())
    } else {
        let level = dice.pick(&[level, -level, 0.0]);
        end.step(dice, Reach::Near, Side::Up, level)
    };
    Reach::Near.admits(payoff.mean.value).then_some(payoff)
}
