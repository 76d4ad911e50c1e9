//! Random models, horizons, units and markets.

use crate::{
    dice::{Dice, rounded},
    oracle::{ClaimSize, Kind, Market, Model, Scene, Side},
};
use libm::tgamma;

/// Draws a model whose X(1) has about this deviation.
type DrawKind = fn(&mut Dice, f64) -> Kind;

const TWO_SIDED: [DrawKind; 10] =
    [brownian, merton, kou, nig, meixner, cgmy, cgmy, variance_gamma, tempered_stable, crash];
const ONE_SIDED: [DrawKind; 5] = [brownian, gamma, exponential_claims, one_sided_stable, one_sided_stable];

/// Any model with a transform, with or without a market.
pub(crate) fn any(dice: &mut Dice) -> Scene {
    let kind = any_kind(dice);
    of_kind(dice, kind)
}

/// Any model with a transform, in a market.
pub(crate) fn any_market(dice: &mut Dice) -> Scene {
    let kind = any_kind(dice);
    in_market(dice, kind)
}

/// A model whose jumps all go one way.
pub(crate) fn one_sided(dice: &mut Dice) -> Scene {
    let kind = dice.pick(&ONE_SIDED);
    of_kind(dice, kind)
}

pub(crate) fn black_scholes(dice: &mut Dice) -> Scene {
    in_market(dice, brownian)
}

/// Normal steps, given the number of jumps.
pub(crate) fn merton_or_black_scholes(dice: &mut Dice) -> Scene {
    let kind = dice.pick(&[brownian as DrawKind, merton, merton]);
    in_market(dice, kind)
}

/// From a day to 30 years.
pub(crate) fn horizon(dice: &mut Dice) -> f64 {
    if dice.chance(0.4) { dice.pick(&[0.25, 0.5, 1.0, 1.0, 2.0]) } else { dice.magnitude(1.0 / 365.0, 30.0) }
}

fn any_kind(dice: &mut Dice) -> DrawKind {
    if dice.chance(0.75) { dice.pick(&TWO_SIDED) } else { dice.pick(&ONE_SIDED) }
}

fn of_kind(dice: &mut Dice, kind: DrawKind) -> Scene {
    if dice.chance(0.4) { in_market(dice, kind) } else { without_market(dice, kind) }
}

fn in_market(dice: &mut Dice, kind: DrawKind) -> Scene {
    loop {
        let volatility = dice.magnitude(0.08, 0.7);
        let (rate, dividend) = (dice.pick(&[-0.01, 0.0, 0.03, 0.05, 0.1]), dice.pick(&[0.0, 0.0, 0.02]));
        let market = Some(Market { spot: dice.unit(100.0), rate, dividend });
        let scene = Scene { horizon: horizon(dice), model: model(dice, kind, volatility), market };
        // The price must have a variance.
        if scene.process().is_some_and(|process| process.tail_rate(Side::Up) > 2.5) {
            return scene;
        }
    }
}

fn without_market(dice: &mut Dice, kind: DrawKind) -> Scene {
    let deviation = rounded(dice.magnitude(0.1, 1.0) * dice.unit(1.0), 3);
    let mut scene = Scene { horizon: horizon(dice), model: model(dice, kind, deviation), market: None };
    if scene.process().is_some_and(|process| process.has_finite_variation()) && dice.chance(0.3) {
        scene.model.drift = Some(0.0);
    } else if dice.chance(0.5) {
        scene.model.mean = Some(rounded(deviation * dice.uniform(-1.0, 1.0), 3));
    }
    scene
}

fn model(dice: &mut Dice, kind: DrawKind, deviation: f64) -> Model {
    let kind = kind(dice, deviation);
    let has_sigma = matches!(kind, Kind::Brownian { .. } | Kind::Merton { .. } | Kind::Kou { .. });
    let diffusion = (!has_sigma && dice.chance(0.15)).then(|| part(dice, deviation, 0.02, 1.0));
    Model { diffusion, ..kind.into() }
}

/// From `low` to `high` times the `whole`.
fn part(dice: &mut Dice, whole: f64, low: f64, high: f64) -> f64 {
    dice.magnitude(low * whole, high * whole)
}

/// The rate at which a tail decays.
fn tail_rate(dice: &mut Dice, deviation: f64) -> f64 {
    part(dice, 1.0 / deviation, 0.7, 8.0)
}

/// An index from below 0 to 1.9, and sometimes just where the cumulant changes its form.
fn stability_index(dice: &mut Dice) -> f64 {
    if dice.chance(0.15) {
        dice.pick(&[0.0, 1.0])
    } else {
        f64::from(dice.below(55)).mul_add(5.0, -80.0) / 100.0
    }
}

/// The variance of a tempered stable tail with c = 1.
fn unit_variance(alpha: f64, lambda: f64) -> f64 {
    tgamma(2.0 - alpha) * lambda.powf(alpha - 2.0)
}

fn brownian(_: &mut Dice, deviation: f64) -> Kind {
    Kind::Brownian { sigma: deviation }
}

fn merton(dice: &mut Dice, deviation: f64) -> Kind {
    let intensity = dice.magnitude(0.05, 10.0);
    let jump_std = part(dice, deviation / (1.0 + intensity).sqrt(), 0.3, 1.0);
    let jump_mean = rounded(jump_std * dice.uniform(-2.0, 1.0), 3);
    Kind::Merton { sigma: part(dice, deviation, 0.2, 1.0), intensity, jump_mean, jump_std }
}

fn crash(dice: &mut Dice, deviation: f64) -> Kind {
    let (sigma, intensity) = (part(dice, deviation, 0.005, 0.05), dice.magnitude(1e-4, 0.03));
    let size = part(dice, deviation, 0.5, 2.0);
    Kind::Merton { sigma, intensity, jump_mean: -size, jump_std: part(dice, size, 0.1, 0.4) }
}

fn kou(dice: &mut Dice, deviation: f64) -> Kind {
    Kind::Kou {
        sigma: part(dice, deviation, 0.2, 1.0),
        intensity: dice.magnitude(0.1, 10.0),
        p_up: dice.uniform(0.1, 0.7),
        eta_up: tail_rate(dice, deviation),
        eta_down: tail_rate(dice, deviation),
    }
}

fn nig(dice: &mut Dice, deviation: f64) -> Kind {
    let (alpha, skew) = (tail_rate(dice, deviation), dice.uniform(-0.7, 0.4));
    let delta = deviation * deviation * alpha * (1.0 - skew * skew).powf(1.5);
    Kind::Nig { alpha, beta: rounded(alpha * skew, 3), delta: rounded(delta, 3) }
}

fn meixner(dice: &mut Dice, deviation: f64) -> Kind {
    let (alpha, beta) = (part(dice, deviation, 0.4, 3.0), dice.uniform(-2.0, 1.0));
    Kind::Meixner { alpha, beta, delta: rounded(2.0 * (deviation * (beta / 2.0).cos() / alpha).powi(2), 3) }
}

fn cgmy(dice: &mut Dice, deviation: f64) -> Kind {
    let (g, m, y) = (tail_rate(dice, deviation), tail_rate(dice, deviation), stability_index(dice));
    Kind::Cgmy { c: rounded(deviation * deviation / (unit_variance(y, g) + unit_variance(y, m)), 3), g, m, y }
}

fn variance_gamma(dice: &mut Dice, deviation: f64) -> Kind {
    let theta = rounded(deviation * dice.uniform(-1.2, 0.5), 3);
    Kind::VarianceGamma { sigma: deviation, nu: dice.magnitude(0.03, 1.0), theta }
}

fn tempered_stable(dice: &mut Dice, deviation: f64) -> Kind {
    let share_up = dice.uniform(0.1, 0.9);
    two_tails(dice, deviation, share_up)
}

fn one_sided_stable(dice: &mut Dice, deviation: f64) -> Kind {
    let share_up = dice.pick(&[0.0, 1.0]);
    two_tails(dice, deviation, share_up)
}

/// A tempered stable model with this share of its variance in the upward jumps.
fn two_tails(dice: &mut Dice, deviation: f64, share_up: f64) -> Kind {
    let (alpha_up, lambda_up) = (stability_index(dice), tail_rate(dice, deviation));
    let (alpha_down, lambda_down) = (stability_index(dice), tail_rate(dice, deviation));
    let c =
        |share: f64, alpha, lambda| rounded(share * deviation * deviation / unit_variance(alpha, lambda), 3);
    let (c_up, c_down) = (c(share_up, alpha_up, lambda_up), c(1.0 - share_up, alpha_down, lambda_down));
    Kind::TemperedStable { c_up, alpha_up, lambda_up, c_down, alpha_down, lambda_down }
}

fn gamma(dice: &mut Dice, deviation: f64) -> Kind {
    let shape = dice.magnitude(0.3, 30.0);
    Kind::Gamma { shape, rate: rounded(shape.sqrt() / deviation, 3) }
}

fn exponential_claims(dice: &mut Dice, deviation: f64) -> Kind {
    let intensity = dice.magnitude(0.3, 100.0);
    let mean = rounded(deviation / (2.0 * intensity).sqrt(), 3);
    Kind::CompoundPoisson { intensity, jumps: ClaimSize::Exponential { mean } }
}
