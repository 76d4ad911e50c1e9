//! An insurer's claims less its premiums: ruin, stop-losses and large totals.

use super::{end, extremes, shapes::DIGITS};
use crate::{
    dice::{Dice, rounded},
    expression::{Expression, Variable},
    oracle::{ClaimSize, Claims, Kind, Model, Scene, Side},
    payoff::{Payoff, Reach},
    scenes,
};

pub(super) fn scene(dice: &mut Dice) -> Scene {
    let (horizon, size, sigma) = (scenes::horizon(dice), dice.unit(1.0), dice.uniform(0.4, 1.5));
    let (shape, limit) = (dice.uniform(1.3, 4.0), dice.chance(0.3).then(|| size * dice.magnitude(2.0, 1e3)));
    let (jumps, most_claims) = dice.pick(&[
        (ClaimSize::Exponential { mean: size }, 500.0),
        (ClaimSize::Constant { size }, 200.0),
        (ClaimSize::Lognormal { mu: rounded(size.ln() - sigma * sigma / 2.0, 4), sigma }, 30.0),
        (ClaimSize::Pareto { shape, scale: rounded(size * (shape - 1.0), 3), limit }, 30.0),
    ]);
    let intensity = rounded(dice.magnitude(0.3, most_claims) / horizon, 3);
    let premium = rounded(intensity * size * dice.uniform(1.0, 1.6), 4);
    let drift = Some(if dice.chance(0.3) { 0.0 } else { -premium });
    Scene {
        horizon,
        model: Model { drift, ..Kind::CompoundPoisson { intensity, jumps }.into() },
        market: None,
    }
}

/// So many claims that no run could draw them all. The loading is from a fraction of a deviation to several.
pub(super) fn portfolio(dice: &mut Dice) -> Scene {
    let (horizon, mean, claims) = (scenes::horizon(dice), dice.unit(1.0), dice.magnitude(2e3, 1e9));
    let (intensity, loading) = (rounded(claims / horizon, 3), dice.magnitude(0.2, 5.0) / claims.sqrt());
    let kind = Kind::CompoundPoisson { intensity, jumps: ClaimSize::Exponential { mean } };
    Scene {
        horizon,
        model: Model { drift: Some(-intensity * mean * (1.0 + loading)), ..kind.into() },
        market: None,
    }
}

pub(super) fn any(dice: &mut Dice, scene: &Scene, reach: Reach) -> Option<Payoff> {
    let Some(claims) = scene.claims() else {
        return match dice.below(4) {
            power @ (0 | 1) => end::quantity(scene)?.power(dice, reach, power),
            _ => extremes::crossing(dice, scene, reach),
        };
    };
    let level = match reach {
        Reach::Near => claims.mean() + dice.uniform(-0.5, 1.5) * claims.deviation(),
        Reach::Far => far_level(&claims, dice.rarity()),
    };
    // A level on an atom would leave the answer to rounding.
    let level = rounded(level + 1e-3 * claims.deviation(), DIGITS);
    let end = Expression::from(Variable::End);
    if level > 0.0 && dice.chance(0.5) {
        let ruin = claims.ruin(level);
        return reach.admits(ruin.value).then(|| extremes::passage(dice, reach, level, ruin));
    }
    let probability = Some(claims.above(level)).filter(|probability| reach.admits(probability.value))?;
    Some(match (dice.chance(0.4), reach) {
        (true, _) => Payoff::new(dice, reach, end.beyond(Side::Up, level), |_| probability),
        (false, Reach::Far) => Payoff::rare(dice, end.excess(Side::Up, level), claims.stop_loss(level)),
        (false, Reach::Near) => {
            Payoff::ordinary(dice, end.excess(Side::Up, level), claims.stop_loss(level), claims.deviation())
        }
    })
}

/// The last of a rising series of levels that X(T) exceeds with at least this `probability`.
fn far_level(claims: &Claims, probability: f64) -> f64 {
    let levels: Vec<f64> =
        (0..64).map(|step| claims.mean() + claims.deviation() * 1.15_f64.powi(step)).collect();
    levels[levels.partition_point(|&level| claims.above(level).value >= probability).saturating_sub(1)]
}
