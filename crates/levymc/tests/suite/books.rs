//! Many trades in one run.

use super::*;

fn asian(strike: f64, maturity: f64) -> Value {
    json!({"type": "asian", "option": "call", "strike": strike, "maturity": maturity, "monitoring": 4})
}

fn book(trades: &[Value]) -> Problem {
    priced(&models()[4], 1.0, 0.03, json!(trades))
}

#[test]
fn threads_and_checkpoints_keep_a_book_s_bits() {
    let touch =
        json!({"type": "touch", "knock": "in", "lower": 80, "paid": "hit", "maturity": 0.7, "rmse": 0.003});
    let book =
        book(&Vec::from_iter((1..=12).map(|month| asian(100.0, f64::from(month) / 6.0)).chain([touch])));
    let whole = book.estimate(2e-3, &seeded().threads(1)).unwrap();
    assert!(whole.converged, "{whole}");
    assert_eq!(bits(&book.estimate(2e-3, &seeded().threads(3)).unwrap()), bits(&whole));
    let folder = tempfile::tempdir().unwrap();
    let saving = || seeded().checkpoint(folder.path().join("book.json"));
    assert!(!book.estimate(2e-3, &saving().max_cost(whole.cost / 3.0)).unwrap().converged);
    assert_eq!(bits(&book.estimate(2e-3, &saving()).unwrap()), bits(&whole));
}

#[test]
fn trades_with_the_same_dates_share_their_paths() {
    let trades = [asian(95.0, 1.0), asian(100.0, 0.5), asian(105.0, 1.0)];
    let results = converged_with(&book(&trades), 2e-3, &seeded());
    let paths = |result: &Outcome| (result.levels[0].samples, result.levels[0].cost);
    assert!(paths(&results[0]) == paths(&results[2]) && paths(&results[0]) != paths(&results[1]));
}

#[test]
#[ignore = "long"]
fn one_hard_trade_does_not_make_the_others_dear() {
    let easy = Vec::from_iter((0..60).map(|step| asian(70.0 + f64::from(step), 1.0)));
    let tight = json!({"type": "barrier", "option": "call", "strike": 100, "knock": "out", "upper": 120, "monitoring": 4, "rmse": 3e-4});
    let rare = json!({"type": "expression", "formula": "s_min < 20", "monitoring": 4, "relative": 0.005});
    let cost = |trades: &[Value]| {
        Some(book(trades).estimate(0.01, &seeded()).unwrap()).filter(|run| run.converged).unwrap().cost
    };
    for hard in [tight, rare] {
        let (apart, together) =
            (cost(&easy) + cost(std::slice::from_ref(&hard)), cost(&[&easy[..], &[hard]].concat()));
        assert!(together < 2.0 * apart + 6e7, "{together:e} against {apart:e}");
    }
}

#[test]
fn a_limit_on_time_stops_the_planning_of_a_large_book() {
    let book = book(&Vec::from_iter((1..=300).map(|day| asian(100.0, f64::from(day) / 100.0))));
    let run = book.estimate(1e-5, &seeded().threads(2).max_seconds(0.05)).unwrap();
    assert!(!run.converged && run.stop == Stop::TimeLimit && run.results.len() == 300);
}
