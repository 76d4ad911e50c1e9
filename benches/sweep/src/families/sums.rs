//! A rare term hidden behind another.

use super::{averages, end, extremes, moves};
use crate::{
    dice::Dice,
    expression::Expression,
    oracle::{Exact, Scene, Side},
    payoff::{Payoff, Reach},
};

/// An ordinary payoff with a large, rare bonus or penalty, which is worth 5 to 50 targets.
pub(super) fn smooth_and_rare(dice: &mut Dice, scene: &Scene) -> Option<Payoff> {
    let smooth = if dice.chance(0.5) { end::terminal(dice, scene)? } else { end::ordinary(dice, scene)? };
    let rare = rare_term(dice, scene)?.scaled_to(smooth.target).times(dice.side().sign());
    Some(smooth.plus(rare))
}

/// Such as a probability of survival.
pub(super) fn constant_and_rare(dice: &mut Dice, scene: &Scene) -> Option<Payoff> {
    let rare = rare_term(dice, scene)?.times(dice.pick(&[-1.0, -1.0, 1.0]));
    // A double must hold the sum to well within the target.
    let constant = Some(dice.pick(&[1.0, 1.0, 100.0])).filter(|constant| rare.target > 1e-11 * constant)?;
    let expression = Expression::from(constant) + rare.expression;
    Some(Payoff { expression, builtin: None, mean: Exact::new(constant) + rare.mean, ..rare })
}

/// Two rare terms that both matter, though one may be far rarer and larger.
pub(super) fn two_rare(dice: &mut Dice, scene: &Scene) -> Option<Payoff> {
    let first = end::step(dice, scene, Reach::Far)?;
    let second = rare_term(dice, scene)?.scaled_to(first.target).times(dice.side().sign());
    Some(first.plus(second))
}

fn rare_term(dice: &mut Dice, scene: &Scene) -> Option<Payoff> {
    let process = scene.process()?;
    let one_sided = !(process.jumps_toward(Side::Up) && process.jumps_toward(Side::Down));
    if one_sided && dice.chance(0.5) {
        return extremes::crossing(dice, scene, Reach::Far);
    }
    match dice.below(8) {
        0..=2 => end::step(dice, scene, Reach::Far),
        3 => end::power(dice, scene, Reach::Far),
        4 => end::window(dice, scene),
        5 => end::both_tails(dice, scene),
        6 => averages::any(dice, scene, Reach::Far),
        _ => moves::any(dice, scene),
    }
}
