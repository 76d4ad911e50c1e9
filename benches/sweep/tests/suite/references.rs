//! The oracle against values that were published, or computed by other programs. Each file gives its sources.

use crate::assert_agrees;
use levymc_sweep::{
    Reference,
    oracle::{BarrierOption, Exact, Scene, Side},
};
use serde_json::Value;

/// The oracle's value for a built-in functional, where it has one.
fn builtin(scene: &Scene, table: &Value) -> Option<Exact> {
    let (horizon, kind) = (scene.horizon, table["type"].as_str()?);
    let dates = table["monitoring"].as_u64().map(|dates| dates as usize);
    let side = if table["option"] == "put" { Side::Down } else { Side::Up };
    let Some(process) = scene.process() else { return Some(scene.claims()?.ruin(table["level"].as_f64()?)) };
    let Some(market) = scene.market else {
        return match kind {
            "supremum" => Some(process.extreme(Side::Up, horizon, dates)),
            "infimum" => Some(process.extreme(Side::Down, horizon, dates)),
            "crossing" if !process.jumps_toward(Side::Down) => {
                Some(process.crossing(horizon, table["level"].as_f64().filter(|&level| level > 0.0)?))
            }
            _ => None,
        };
    };
    let price = |key: &str| table[key].as_f64().map(|price| price / market.spot);
    let payoff = match kind {
        "european" => process.at(horizon).option(side, price("strike")?, 1),
        "asian" if table["average"] == "geometric" => {
            process.average(horizon, dates).option(side, price("strike")?, 1)
        }
        "barrier" if table["knock"] == "in" => {
            BarrierOption { side, strike: price("strike")?, barrier: price("upper")?, horizon }
                .knocked_in(process)
        }
        "lookback" if side == Side::Down => {
            process.extreme_price(Side::Up, horizon, dates?) - process.at(horizon).exponential_moment(1.0)
        }
        _ => return None,
    };
    Some(payoff * (market.spot * scene.discount()))
}

/// The oracle's value for a formula, which it knows by its text without the numbers.
fn formula(scene: &Scene, table: &Value) -> Option<Exact> {
    let (text, process, horizon) = (table["formula"].as_str()?, scene.process()?, scene.horizon);
    let is_digit = |c: char| c.is_ascii_digit() || c == '.';
    let n: Vec<f64> = text.split(|c| !is_digit(c)).filter_map(|number| number.parse().ok()).collect();
    let end = process.at(horizon);
    let mean = Exact::closed_form(end.mean());
    Some(match text.replace(|c| is_digit(c) || c == ' ', "").as_str() {
        "max(x_end-,)" => end.excess(Side::Up, n[0], 1),
        "x_end>" => end.beyond(Side::Up, n[0]),
        "exp(*x_end)" => end.exponential_moment(n[0]),
        "exp(*x_end/)" => end.exponential_moment(n[0] / n[1]),
        "x_end+*(x_end>)" => mean + end.beyond(Side::Up, n[1]) * n[0],
        "(x_end>)+(x_end<-)" => end.beyond(Side::Up, n[0]) + end.beyond(Side::Down, -n[1]),
        "x_end/-*(x_min<-*)" => mean * n[0].recip() - process.crossing(horizon, -n[2] * n[3]) * n[1],
        "exp(--x_integral)" => process.average(horizon, None).exponential_moment(-horizon) * (-n[0]).exp(),
        "max(s_mean-s_end,)" => {
            process.at(horizon / 2.0).option(Side::Down, 1.0, 1) * (scene.market?.spot / 2.0)
        }
        _ => return None,
    })
}

/// Checks the cases that the oracle has a method for, and counts them.
fn check(file: &str) -> usize {
    let references: Vec<Reference> = serde_json::from_str(file).unwrap();
    let check = |reference: &Reference| {
        let scene: Scene = serde_json::from_value(reference.problem.clone()).unwrap();
        let table = &reference.problem["functional"];
        let found = formula(&scene, table).or_else(|| builtin(&scene, table))?;
        assert_agrees(&reference.id, found, reference.case(0).values[0]);
        Some(())
    };
    references.iter().filter_map(check).count()
}

#[test]
fn hard_cases() {
    // The other three need a two-sided supremum or an arithmetic average of twelve dates.
    assert_eq!(check(include_str!("../../data/hard-cases.json")), 5);
}

#[test]
fn tails() {
    assert_eq!(check(include_str!("../../data/tails.json")), 21);
}

#[test]
fn rare_events() {
    assert_eq!(check(include_str!("../../data/rare.json")), 12);
}

#[test]
fn ordinary_cases() {
    assert_eq!(check(include_str!("../../../../crates/levymc/tests/data/cases.json")), 25);
}
