//! From a seed and an index to a case.

use crate::{
    Case, FAMILIES, Family, Target,
    case::Closure,
    dice::{Dice, rounded},
    families::{Draw, DrawPayoff, Sheet},
    oracle::Scene,
    payoff::Payoff,
};
use serde_json::{Value, json};

/// A value must be known to this share of its target.
const ACCURACY: f64 = 0.02;
/// The loosest relative target.
const MAX_RELATIVE: f64 = 0.2;
const COUPLERS: [&str; 4] = ["dyadic", "comonotonic", "reordering", "independent"];

/// The family of a case, which is far quicker to find than the case.
pub fn family_of(seed: u64, index: u64) -> &'static Family {
    draw_family(&mut Dice::new(seed, index))
}

/// The case with this `index` in the sweep with this `seed`.
pub fn generate(seed: u64, index: u64) -> Case {
    let dice = &mut Dice::new(seed, index);
    let family = draw_family(dice);
    // Drawn once, or redrawing would favour whichever is given up least.
    let count = if dice.chance(0.12) { 2 + dice.below(3) } else { 1 };
    loop {
        if let Some(case) = attempt(dice, family, count) {
            return case;
        }
    }
}

fn draw_family(dice: &mut Dice) -> &'static Family {
    let tickets: Vec<_> =
        FAMILIES.iter().flat_map(|family| (0..family.weight).map(move |_| family)).collect();
    dice.pick(&tickets)
}

fn attempt(dice: &mut Dice, family: &Family, count: u32) -> Option<Case> {
    let (scene, draw) = match family.draw {
        Draw::Payoffs { scene, payoff } => (scene(dice), payoff),
        Draw::Greek(draw, reach) => {
            let is_known = |Sheet { payoff, .. }: &Sheet| {
                payoff.target.is_normal() && payoff.mean.accuracy <= ACCURACY * payoff.target / 2.0
            };
            let (Sheet { file, payoff }, greek) = draw(dice, reach).filter(|(sheet, _)| is_known(sheet))?;
            let target = Target::Relative(rounded(payoff.target / payoff.mean.value.abs(), 2));
            return Some(Case {
                values: vec![payoff.mean],
                greek: Some(greek.into()),
                ..blank(dice, family, file, target)
            });
        }
        Draw::Sheet(draw, reach) => {
            let Sheet { file, mut payoff } =
                draw(dice, reach).filter(|sheet| sheet.payoff.target.is_normal())?;
            let target = common_target(dice, std::slice::from_mut(&mut payoff))?;
            return Some(Case { values: vec![payoff.mean], ..blank(dice, family, file, target) });
        }
    };
    let mut payoffs: Vec<Payoff> =
        (0..count).map(|_| draw_payoff(dice, draw, &scene)).collect::<Option<_>>()?;
    let target = common_target(dice, &mut payoffs)?;
    let (closures, in_file): (Vec<_>, Vec<_>) = payoffs.into_iter().partition(|payoff| {
        payoff.builtin.is_none() && (dice.chance(0.15) || !payoff.expression.is_formula())
    });
    let mut file = json!(scene);
    file["functional"] = in_file.iter().map(Payoff::table).collect();
    Some(Case {
        values: in_file.iter().chain(&closures).map(|payoff| payoff.mean).collect(),
        closures: closures.into_iter().map(|payoff| Closure { payoff, scene }).collect(),
        ..blank(dice, family, file, target)
    })
}

/// A case with its coupler and its seed, and no values yet.
fn blank(dice: &mut Dice, family: &Family, file: Value, target: Target) -> Case {
    let coupler = if dice.chance(0.15) { dice.pick(&COUPLERS) } else { "auto" };
    let (label, seed) = (family.name.into(), dice.below(u32::MAX).into());
    Case { label, file, values: Vec::new(), greek: None, closures: Vec::new(), target, coupler, seed }
}

/// A payoff as a built-in, or else in a unit of its own.
fn draw_payoff(dice: &mut Dice, draw: DrawPayoff, scene: &Scene) -> Option<Payoff> {
    let usable =
        |payoff: &Payoff| payoff.target.is_normal() && payoff.mean.accuracy <= ACCURACY * payoff.target;
    let payoff = (0..3).find_map(|_| draw(dice, scene).filter(usable))?;
    let keep_builtin = payoff.builtin.is_some() && dice.chance(0.55);
    Some(if keep_builtin { payoff } else { Payoff { builtin: None, ..payoff }.times(dice.unit(1.0)) })
}

/// `None` if some mean is not known well enough for it.
fn common_target(dice: &mut Dice, payoffs: &mut [Payoff]) -> Option<Target> {
    let target = fair_target(dice, payoffs);
    payoffs
        .iter()
        .all(|payoff| payoff.mean.accuracy <= ACCURACY * target.rmse(payoff.mean.value))
        .then_some(target)
}

/// One target that is fair to every payoff. For an absolute one, the later payoffs change their units.
fn fair_target(dice: &mut Dice, payoffs: &mut [Payoff]) -> Target {
    let loosest = payoffs.iter().map(|payoff| payoff.target / payoff.mean.value.abs()).fold(0.0, f64::max);
    if loosest <= MAX_RELATIVE && dice.chance(0.25) {
        return Target::Relative(rounded(loosest, 2));
    }
    let rmse = rounded(payoffs[0].target, 2);
    for payoff in &mut payoffs[1..] {
        *payoff = payoff.clone().scaled_to(rmse);
    }
    Target::Absolute(rmse)
}
