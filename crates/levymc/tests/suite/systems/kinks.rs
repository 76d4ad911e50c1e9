//! Greeks whose first steps are far too wide. Each is asked for alone, since gamma would bring finer ones.

use super::*;
use crate::greeks::{assert_greek, greeks};

fn script(on: &str, events: &[(f64, &str)]) -> Value {
    let events =
        Vec::from_iter(events.iter().map(|(date, script)| json!({"dates": [date], "script": script})));
    json!({"type": "contract", "on": on, "event": events})
}

/// Two Black–Scholes assets, of which the second is at 100. Only the first has noise of its `own`.
fn twins(spot: f64, own: f64, functional: Value) -> Problem {
    let mut file = pair(functional);
    file["asset"] = json!([
        {"name": "a", "spot": spot, "loadings": {"u": 0.4, "v": own}},
        {"name": "b", "spot": 100, "loadings": {"u": 0.4}},
    ]);
    problem(file)
}

fn slope(price: impl Fn(f64) -> f64, at: f64) -> f64 {
    (price(at + 1e-5) - price(at - 1e-5)) / 2e-5
}

/// The chance that a lognormal value with this mean ends within 1% of 1.
fn in_band(mean: f64, deviation: f64) -> f64 {
    let below = |edge: f64| normal_cdf((edge / mean).ln() / deviation + deviation / 2.0);
    below(1.01) - below(0.99)
}

#[test]
fn a_narrow_payoff_on_a_tight_spread_is_not_stepped_over() {
    for own in [0.005, 0.02, 0.05] {
        let spot = 100.0 * (1.0 + own);
        let want = slope(|spot| (-0.05f64).exp() * in_band(spot / 100.0, own), spot);
        for payoff in ["pay abs(s - 1) < 0.01", "pay abs(a / b - 1) < 0.01"] {
            let problem = twins(spot, own, script("a / b", &[(1.0, payoff)]));
            assert_greek(&greeks(&problem, &["delta.a"], 0.03, seeded())[0], want);
        }
    }
}

#[test]
fn nor_is_one_on_a_pegged_asset_as_the_rate_moves() {
    for deviation in [0.001, 0.003] {
        let mut file = pair(script("a", &[(1.0, "pay abs(s - 1) < 0.01")]));
        let spot = (0.008f64 - 0.05).exp();
        file["asset"] = json!({"name": "a", "spot": spot, "loadings": {"u": deviation, "v": 0}});
        let want = slope(|rate| (-rate).exp() * in_band(spot * rate.exp(), deviation), 0.05);
        assert_greek(&greeks(&problem(file), &["rho"], 0.03, seeded())[0], want);
    }
}

#[test]
fn a_worst_of_that_counts_its_start_has_the_slope_of_its_own_side_of_a_tie() {
    let dates = [0.25, 0.5, 0.75, 1.0];
    let worst = |spot: f64, time: f64| {
        (0.05 * time).exp() * spot * (1.0 - black_scholes_call(1e4 / spot, 0.0, 0.2, time) / 100.0)
    };
    // Its strike is never reached, so it is linear in the fixings.
    let asian = json!({"type": "asian", "option": "call", "strike": 1, "monitoring": 4, "include_start": true, "on": "min(a, b)"});
    let price = |spot: f64| {
        (-0.05f64).exp() * (spot.min(100.0) + dates.iter().map(|&time| worst(spot, time)).sum::<f64>()) / 5.0
    };
    for spot in [99.9, 100.02, 100.3] {
        assert_greek(
            &greeks(&twins(spot, 0.2, asian.clone()), &["delta.a"], 0.02, seeded())[0],
            slope(price, spot),
        );
    }
}

#[test]
fn a_script_that_reads_today_has_kinks_there() {
    let call =
        |spot: f64, strike: f64| spot / 100.0 * black_scholes_call(100.0 * strike / spot, 0.05, 0.2, 1.0);
    // The second pays on so few paths that no trial path finds its kink.
    let payoffs = [
        ("pay max(s - 100, 0) * gain", vec![(100.0, 1.0)]),
        ("pay max(10 - abs(s - 100), 0) * gain", vec![(90.0, 1.0), (100.0, -2.0), (110.0, 1.0)]),
    ];
    for (payoff, calls) in payoffs {
        let events = [(0.0, "gain = 1 + max(s / 100 - 1, 0)"), (1.0, payoff)];
        let price = |spot: f64| {
            (spot / 100.0).max(1.0)
                * calls.iter().map(|(strike, count)| count * call(spot, *strike)).sum::<f64>()
        };
        for spot in [99.99, 100.02, 100.2] {
            let mut functional = script("a", &events);
            functional.as_object_mut().unwrap().remove("on");
            let market = json!({"spot": spot, "rate": 0.05});
            let problem =
                problem(json!({"model": brownian(0.2), "market": market, "functional": functional}));
            assert_greek(&greeks(&problem, &["delta"], 0.02, seeded())[0], slope(price, spot));
        }
    }
}

#[test]
#[ignore = "long"]
fn a_script_that_names_an_asset_keeps_clear_of_its_barrier() {
    let call = |spot: f64| spot / 100.0 * black_scholes_call(1e4 / spot, 0.05, 0.2, 1.0);
    for barrier in [99.0, 99.9] {
        let price = |spot: f64| call(spot) - (barrier / spot).powf(1.5) * call(barrier * barrier / spot);
        let mut file = pair(script("a", &[(1.0, &format!("pay (s_min > {barrier}) * max(a - 100, 0)"))]));
        file["driver"] = named("u", brownian(1.0));
        file["asset"] = json!({"name": "a", "spot": 100, "loadings": {"u": 0.2}});
        assert_greek(&greeks(&problem(file), &["delta"], 0.2, seeded())[0], slope(price, 100.0));
    }
}
