//! Barriers that the spot is already past, under Black and Scholes with a volatility of 0.2.

use super::{greeks::assert_greek, *};
use levymc::{Market, Needs, Process};

const RATE: f64 = 0.04;

fn at_spot(spot: f64, functional: Value) -> Problem {
    problem(json!({"model": brownian(0.2), "market": {"spot": spot, "rate": RATE}, "functional": functional}))
}

fn put(knock: &str, monitoring: Value) -> Value {
    json!({"type": "barrier", "option": "put", "strike": 100, "knock": knock, "lower": 80, "monitoring": monitoring})
}

/// P(S(time) < level).
fn below(spot: f64, level: f64, time: f64) -> f64 {
    normal_cdf(((level / spot).ln() - (RATE - 0.02) * time) / (0.2 * time.sqrt()))
}

/// The value of 100 − S(time), paid where the price is below the level.
fn put_below(spot: f64, level: f64, time: f64) -> f64 {
    let in_shares = below(spot * (0.04 * time).exp(), level, time);
    100.0 * (-RATE * time).exp() * below(spot, level, time) - spot * in_shares
}

#[test]
fn only_listed_dates_count() {
    assert!((put_below(79.99, 80.0, 1.0) - 13.654).abs() < 1e-3);
    for spot in [60.0, 79.99, 80.0, 80.01, 110.0] {
        let (knocked_in, chance) = (put_below(spot, 80.0, 1.0), below(spot, 80.0, 0.5));
        let mut with_rebate = put("out", json!([0.5]));
        (with_rebate["strike"], with_rebate["rebate"]) = (json!(0), json!(3));
        let mut in_window = put("in", json!([0.75, 1.0]));
        in_window["window"] = json!([0.8, 1]);
        let cases = [
            (put("in", json!([1.0])), knocked_in),
            (put("out", json!([1.0])), put_below(spot, 100.0, 1.0) - knocked_in),
            (in_window, knocked_in),
            (with_rebate, 3.0 * (-RATE / 2.0).exp() * chance),
            (
                json!({"type": "touch", "knock": "in", "upper": 80, "monitoring": [0.5, 1.0], "window": [0, 0.6]}),
                (-RATE).exp() * (1.0 - chance),
            ),
            (
                json!({"type": "touch", "knock": "out", "lower": 80, "upper": 100, "monitoring": [0.5]}),
                (-RATE).exp() * (below(spot, 100.0, 0.5) - chance),
            ),
        ];
        let problem = at_spot(spot, cases.iter().map(|case| case.0.clone()).collect());
        for results in by_every_method(&problem, 5e-3, FOR_DATES) {
            results.iter().zip(&cases).for_each(|(found, case)| assert_near(found, case.1));
        }
    }
}

#[test]
fn today_counts_if_it_is_listed_and_with_a_warning_under_a_count() {
    let mut in_window = put("out", json!(2));
    in_window["window"] = json!([0, 0.5]);
    let touch = json!({"type": "touch", "knock": "out", "upper": 70, "monitoring": 1});
    for (functional, warnings) in [
        (put("out", json!([0, 1.0])), 0),
        (put("out", json!("continuous")), 0),
        (put("out", json!(1)), 1),
        (in_window, 1),
        (Value::from(vec![touch; 30]), 11),
    ] {
        let run = at_spot(79.99, functional).estimate(0.01, &seeded().greeks(&["theta"])).unwrap();
        assert_eq!((run.results[0].estimate, run.results[0].greeks[0].estimate), (0.0, 0.0));
        assert_eq!(run.warnings.iter().filter(|warning| warning.contains("reached today")).count(), warnings);
    }
    let inside = at_spot(80.01, put("out", json!(1))).estimate(0.01, &seeded()).unwrap();
    assert_eq!(inside.warnings, [""; 0]);
}

#[test]
fn its_greeks_are_those_of_a_smooth_price() {
    for (spot, method) in [(79.99, "auto"), (80.0, "auto"), (75.0, "coupled")] {
        let price = |moved: f64, passed: f64| put_below(spot + moved, 80.0, 1.0 - passed);
        let wanted = [
            (price(0.01, 0.0) - price(-0.01, 0.0)) / 0.02,
            (price(0.01, 0.0) + price(-0.01, 0.0) - 2.0 * price(0.0, 0.0)) / 1e-4,
            (price(0.0, 1e-4) - price(0.0, -1e-4)) / 2e-4,
        ];
        let problem = at_spot(spot, put("in", json!([1.0])));
        let found = greeks::greeks(&problem, &["delta", "gamma", "theta"], 0.05, seeded().method(method));
        found.iter().zip(wanted).for_each(|(found, want)| assert_greek(found, want));
    }
}

#[test]
fn quantiles_systems_and_own_functionals_leave_the_start_out_too() {
    // It pays over 10 where the price ends from 80 to 100 − 10 e^rate.
    let chance = below(79.0, 100.0 - 10.0 * RATE.exp(), 1.0) - below(79.0, 80.0, 1.0);
    let quantile = at_spot(79.0, at("quantile", 1.0 - chance, put("out", json!([1.0]))));
    assert_near(&converged_with(&quantile, 0.05, &seeded())[0], 10.0);
    // Its highest 90% are the hits at half a year, and zeros.
    let touch = json!({"type": "touch", "knock": "in", "lower": 80, "paid": "hit", "monitoring": [0.5]});
    let shortfall = at_spot(79.0, at("shortfall", 0.1, touch));
    let want = (-RATE / 2.0).exp() * below(79.0, 80.0, 0.5) / 0.9;
    assert_near(&converged_with(&shortfall, 1e-3, &seeded())[0], want);

    let system = problem(json!({
        "driver": {"name": "z", "type": "brownian", "sigma": 0.2},
        "asset": {"name": "a", "spot": 79, "loadings": {"z": 1}},
        "market": {"rate": RATE},
        "functional": put("in", json!([1.0])),
    }));
    for results in by_every_method(&system, 0.02, FOR_DATES) {
        assert_near(&results[0], put_below(79.0, 80.0, 1.0));
    }

    let own = |needs: Needs| {
        Problem::in_market(Process::brownian(0.2).unwrap(), 1.0, Market::new(79.0, RATE, 0.0).unwrap())?
            .with_fn("alive", needs.survival((80f64 / 79.0).ln(), f64::INFINITY), |path| path.survival())
    };
    let listed = own(Needs::new().monitoring_at(&[1.0])).unwrap();
    assert_near(&converged_with(&listed, 1e-3, &seeded())[0], 1.0 - below(79.0, 80.0, 1.0));
    assert!(own(Needs::new().monitoring(1)).unwrap_err().to_string().contains("either side"));
}

#[test]
fn samples_that_a_release_drew_for_a_knocked_barrier_are_not_merged() {
    let folder = tempfile::tempdir().unwrap();
    let (file, stored) = (folder.path().join("run.json"), include_str!("../data/checkpoint-knocked.json"));
    std::fs::write(&file, stored).unwrap();
    let problem: Problem = include_str!("../data/checkpoint-knocked.toml").parse().unwrap();
    let resume = |rmse| converged_with(&problem, rmse, &Options::new().checkpoint(&file));
    let first = resume(0.5);
    assert_near(&first[0], put_below(79.99, 80.0, 1.0));
    // The other part keeps its samples, and so does the barrier from now on.
    let saved = &serde_json::from_str::<Value>(stored).unwrap()["body"]["parts"][1]["state"];
    assert_eq!(json!(first[1].levels[0].mean), saved["levels"][0]["tally"]["corrections"][0]["mean"]);
    let tight = resume(5e-3);
    assert_near(&tight[0], put_below(79.99, 80.0, 1.0));
    assert_eq!(resume(0.5)[0].estimate, tight[0].estimate);
}
