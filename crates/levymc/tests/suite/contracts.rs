//! Scripts.

use super::*;
use std::f64::consts::{LN_2, PI};

fn contract(state: Value, events: &[(Value, &str)]) -> Value {
    let events = events.iter().map(|(dates, script)| json!({"dates": dates, "script": script}));
    json!({"type": "contract", "state": state, "event": Value::from_iter(events)})
}

#[test]
fn a_script_agrees_with_the_built_in_that_it_spells_out() {
    let dates = json!([0.1, 0.25, 0.7]);
    let pairs = [
        (
            json!({"type": "asian", "option": "put", "monitoring": dates, "past_fixings": [90]}),
            contract(
                json!({"total": 90}),
                &[(json!([1]), "pay max(total / 4 - s, 0)"), (dates.clone(), "total = total + s")],
            ),
        ),
        (
            json!({"type": "barrier", "option": "call", "strike": 95, "knock": "out", "upper": 115, "rebate": 9, "monitoring": dates}),
            contract(
                json!({"alive": 1}),
                &[
                    (dates.clone(), "pay 9 * alive * (s >= 115); alive = alive * (s < 115)"),
                    (json!(1), "pay alive * max(s - 95, 0)"),
                ],
            ),
        ),
        (
            json!({"type": "lookback", "option": "call", "window": [0, 0.4], "extreme_so_far": 93}),
            contract(
                json!({}),
                &[(json!([0.4]), "low = min(s_min, 93)"), (json!([1]), "pay max(s - low, 0)")],
            ),
        ),
    ];
    let settings = [(0, FOR_DATES), (3, FOR_DATES), (4, FOR_AN_EXTREME)];
    for ((model, accepting), (built_in, script)) in settings.into_iter().zip(pairs) {
        let on_curve = |functional: Value| {
            problem(
                json!({"model": models()[model], "market": {"spot": 100, "rate": [[0.3, 0.25], [1, 0.1]]}, "functional": functional}),
            )
        };
        let want = &converged_with(&on_curve(built_in), 0.01, &seeded())[0];
        let all = by_every_method(&on_curve(script), 0.03, accepting);
        all.iter().for_each(|results| assert_agree(&results[0], want));
    }
}

#[test]
fn extremes_so_far_are_exact_at_every_date() {
    let driftless = |script: &str| {
        let events = [(json!([0, 0.003, 0.4]), script), (json!([1]), "pay 0 * x")];
        problem(
            json!({"model": brownian(0.4), "market": {"spot": 100, "rate": 0, "dividend": -0.08}, "functional": contract(json!({}), &events)}),
        )
    };
    for script in ["pay if(t > 0, x_max / sqrt(t), x_max)", "pay if(t > 0, -log(s_min / 100) / sqrt(t), x)"] {
        let all = by_every_method(&driftless(script), 1e-3, FOR_AN_EXTREME);
        all.iter().for_each(|results| assert_near(&results[0], 2.0 * 0.4 * (2.0 / PI).sqrt()));
    }
    let range = driftless("pay if(t > 0, (x_max - x_min)^2 / t, 0)");
    assert_near(&converged_with(&range, 4e-3, &seeded())[0], 2.0 * 4.0 * LN_2 * 0.16);
}

#[test]
fn events_on_one_date_run_in_the_file_s_order() {
    let events =
        [(json!([1]), "a = a + 1"), (json!(2), "a = 2 * a; pay a * s / 100"), (json!([0.5]), "a = a + 10")];
    let problem = priced(&brownian(0.1), 1.0, 0.07, contract(json!({"a": 1}), &events));
    assert_near(&converged_with(&problem, 0.01, &seeded())[0], 2.0 + 26.0);
}

#[test]
fn a_script_that_is_wild_in_one_period_is_refused() {
    let events = [(json!([0.1]), "first = s"), (json!([0.2]), "pay (s / first)^12"), (json!([1]), "pay s")];
    let file = json!({"model": cgmy(0.05, 5.0, 10.0, 1.5), "market": {"spot": 100, "rate": 0}, "functional": contract(json!({}), &events)});
    assert!(refusal(file).contains("whose mean is infinite"));
}

#[test]
fn faults_name_the_event_and_the_place() {
    for (functional, message) in [
        (
            contract(json!({}), &[(json!([1]), "a = 1"), (json!([0.5]), "pay 2\npay a")]),
            "event[2].script: line 2, column 5",
        ),
        (contract(json!({}), &[(json!([1]), "pay total")]), "before it is set"),
        (contract(json!({"s": 1}), &[(json!([1]), "pay 1")]), "functional: state:"),
        (contract(json!({"a": "x"}), &[(json!([1]), "pay 1")]), "functional.state.a = \"x\""),
        (
            contract(json!({}), &[(json!([0.5, 1.5]), "pay s")]),
            "functional.event[1].dates = 1.5: is after the maturity",
        ),
        (
            contract(json!({}), &[(json!(0.5), "pay s")]),
            "functional.event[1].dates = 0.5: must be a whole number",
        ),
        (contract(json!({}), &[]), "event is missing"),
    ] {
        let refusal = refusal(
            json!({"model": brownian(0.2), "market": {"spot": 100, "rate": 0}, "functional": functional}),
        );
        assert!(refusal.contains(message), "{refusal}");
    }
}
