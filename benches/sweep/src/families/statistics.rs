//! Quantiles and shortfalls. A level is drawn, and its own chance is the probability that is asked for.

use super::{Sheet, claims, extremes::level_on_the_way};
use crate::{
    dice::{Dice, rounded},
    expression::Variable,
    oracle::{ClaimSize, Exact, Kind, Scene, Side},
    payoff::{Payoff, Reach},
    scenes,
};
use serde_json::{Value, json};

/// The least chance beyond a quantile.
const RAREST: f64 = 1e-7;

/// One quantity, with a level that it may exceed.
struct Quantity<'a> {
    table: Value,
    level: f64,
    /// A distance over which its law changes much, or more.
    scale: f64,
    above: &'a dyn Fn(f64) -> Exact,
    /// E max(value − level, 0), if it is known.
    excess: Option<Exact>,
}

pub(super) fn draw(dice: &mut Dice, reach: Reach) -> Option<Sheet> {
    let kind = dice.below(8);
    let scene = match kind {
        0..3 => scenes::any(dice),
        3 | 4 => scenes::one_sided(dice),
        5 => claims::portfolio(dice),
        _ => claims::scene(dice),
    };
    let of_supremum = matches!(kind, 3 | 4) || (kind > 4 && dice.chance(0.5));
    let (built_in, variable) = if of_supremum { ("supremum", "x_max") } else { ("terminal", "x_end") };
    let table = if dice.chance(0.5) {
        json!({"type": built_in})
    } else {
        json!({"type": "expression", "formula": variable})
    };
    let Some(process) = scene.process() else { return of_claims(dice, reach, &scene, table, of_supremum) };
    let (law, horizon) = (process.at(scene.horizon), scene.horizon);
    if of_supremum {
        let (level, above) =
            (level_on_the_way(dice, &scene, reach, Side::Up)?, &|level| process.crossing(horizon, level));
        return sheet(dice, &scene, Quantity { table, level, scale: level, above, excess: None });
    }
    let (side, chance) =
        (dice.side(), if reach == Reach::Near { dice.uniform(0.05, 0.45) } else { dice.rarity() });
    let level = law.rough_quantile(side, chance)?;
    let above = &|level| match side {
        Side::Up => law.beyond(side, level),
        Side::Down => Exact::new(1.0) - law.beyond(side, level),
    };
    let excess = Some(law.excess(Side::Up, level, 1));
    sheet(dice, &scene, Quantity { table, level, scale: law.deviation(), above, excess })
}

fn of_claims(dice: &mut Dice, reach: Reach, scene: &Scene, table: Value, of_supremum: bool) -> Option<Sheet> {
    let claims = scene.claims()?;
    let distance = if reach == Reach::Near { dice.uniform(0.0, 1.5) } else { dice.magnitude(2.0, 30.0) };
    let (level, scale) = (claims.mean() + distance * claims.deviation(), claims.deviation());
    if of_supremum {
        let above = &|level| if level > 0.0 { claims.ruin(level) } else { Exact::UNKNOWN };
        let is_smooth =
            !matches!(scene.model.kind, Kind::CompoundPoisson { jumps: ClaimSize::Constant { .. }, .. });
        return sheet(dice, scene, Quantity { table, level, scale, above, excess: None })
            .filter(|_| is_smooth);
    }
    let Kind::CompoundPoisson { jumps: ClaimSize::Constant { size }, .. } = scene.model.kind else {
        let (above, excess) = (&|level| claims.above(level), Some(claims.stop_loss(level)));
        return sheet(dice, scene, Quantity { table, level, scale, above, excess });
    };
    // The law is all atoms, and the probability lies within the jump at one of them.
    let premiums = -scene.model.drift? * scene.horizon;
    let atom = ((level + premiums) / size).round() * size - premiums;
    let [before, after] = [-0.5, 0.5].map(|side| claims.above(atom + side * size).value);
    let chance = Some(after + dice.uniform(0.2, 0.8) * (before - after)).filter(|&chance| chance > RAREST)?;
    let known = Exact { value: atom, accuracy: 1e-12 * (atom.abs() + premiums) };
    Some(written(scene, table, ("quantile", 1.0 - chance), known, size * dice.magnitude(0.01, 1.0)))
}

fn sheet(
    dice: &mut Dice,
    scene: &Scene,
    Quantity { table, level, scale, above, excess }: Quantity,
) -> Option<Sheet> {
    let chance = above(level);
    let nearer = Some(chance.value.min(1.0 - chance.value)).filter(|&nearer| nearer > RAREST)?;
    // The target is the distance over which the nearer tail changes by some percent, on both sides.
    let (share, mut step) = (dice.magnitude(0.02, 0.15), 0.05 * scale);
    let change = |step: f64| (above(level + step).value - chance.value).abs() / nearer;
    for _ in 0..3 {
        step *= (share / change(step)).clamp(0.01, 3.0);
    }
    if ![step, -step].iter().all(|&step| (0.5..2.0).contains(&(change(step) / share))) {
        return None;
    }
    let (probability, quantile) = (
        1.0 - chance.value,
        Exact { value: level, accuracy: (chance.accuracy + 1e-16) * step / (share * nearer) },
    );
    Some(match excess.filter(|_| dice.chance(0.4)) {
        Some(excess) => {
            let beyond = excess * (1.0 - probability).recip();
            let target = beyond.value * share;
            written(scene, table, ("shortfall", probability), Exact::new(level) + beyond, target)
        }
        None => written(scene, table, ("quantile", probability), quantile, step),
    })
}

fn written(
    scene: &Scene,
    mut table: Value,
    (statistic, probability): (&str, f64),
    mean: Exact,
    target: f64,
) -> Sheet {
    (table["statistic"], table["probability"]) = (statistic.into(), probability.into());
    let mut file = json!(scene);
    file["functional"] = json!([table]);
    let (expression, target) = (Variable::End.into(), rounded(target, 3));
    Sheet { file, payoff: Payoff { expression, builtin: None, monitoring: None, mean, target } }
}
