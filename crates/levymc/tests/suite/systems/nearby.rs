//! The Greeks of stepped systems, whose nearby runs share their paths.

use super::*;
use crate::greeks::{assert_greek, greeks};

const DATES: [f64; 3] = [0.37, 0.6, 0.81];

/// Each has the variance 0.25, and a key by which that has the given slope.
fn drivers() -> [(Value, &'static str, f64); 4] {
    let per_c = 2.0 * std::f64::consts::PI.sqrt();
    [
        (brownian(0.5), "sigma", 1.0),
        (cgmy(0.25 / per_c, 1.0, 1.0, 1.5), "c", per_c),
        (
            json!({"type": "merton", "sigma": 0.3, "intensity": 4, "jump_mean": 0, "jump_std": 0.2}),
            "intensity",
            0.04,
        ),
        (json!({"type": "nig", "alpha": 8, "beta": 0, "delta": 2}), "delta", 0.125),
    ]
}

/// dY = −Y dt + dZ + dZ′ from 1, where Z′ is a copy of Z, has E Y(t)² = e^(−2t) + variance (1 − e^(−2t)).
#[test]
#[ignore = "long"]
fn theta_and_a_drivers_key_are_right_on_irregular_dates() {
    for (model, key, slope) in drivers() {
        let squares = json!({"type": "contract", "event": {"dates": DATES, "script": "pay y^2"}});
        let mut file = equation(&model, 1.0, "-y", "1", squares);
        file["market"]["rate"] = 0.into();
        file["driver"] = json!([named("u", model.clone()), named("z", model)]);
        file["state"]["noise"]["u"] = 1.into();
        let decays = DATES.iter().map(|date| (-2.0 * date).exp()).sum::<f64>();
        let found = greeks(&problem(file), &["theta", &format!("z.{key}")], 0.04, budgeted());
        assert_greek(&found[0], 1.5 * decays);
        assert_greek(&found[1], slope * (3.0 - decays) / 2.0);
    }
}

#[test]
fn theta_between_dates_is_that_of_the_plain_process() {
    let model = json!({"type": "merton", "sigma": 0.3, "intensity": 4, "jump_mean": -0.1, "jump_std": 0.2, "mean": 0.3});
    for functional in [
        json!({"type": "supremum", "window": [0.4, 0.8]}),
        json!({"type": "integral"}),
        json!({"type": "infimum"}),
    ] {
        let theta = |file: Value| greeks(&problem(file), &["theta"], 0.03, budgeted()).remove(0);
        let plain = theta(json!({"model": model, "functional": functional}));
        let stepped = theta(equation(&model, 0.0, "0", "1", functional));
        assert!(
            (plain.estimate - stepped.estimate).abs() < 3.5 * plain.rmse.hypot(stepped.rmse),
            "{plain:?}, {stepped:?}"
        );
    }
}

#[test]
fn only_a_start_that_can_be_felt_has_greeks() {
    let mut file = pair(json!({"type": "european", "option": "call", "strike": 0, "on": "r"}));
    file["state"] = json!([
        {"name": "r", "start": 5, "drift": "q", "noise": {"u": 0.1}},
        {"name": "q", "start": 1, "drift": "p"},
        {"name": "p", "start": 1},
        {"name": "idle", "start": 1, "drift": "r"},
    ]);
    let found = greeks(&problem(file), &["gamma", "gamma.idle", "delta.p"], 0.01, seeded().max_cost(1e8));
    assert!(found[..3].iter().all(|greek| greek.estimate.abs() < 1e-10), "{found:?}");
    assert_greek(&found[3], 0.5 * (-0.05f64).exp());
}

/// Far too little for runs that share no paths.
fn budgeted() -> Options {
    seeded().max_cost(3e9)
}
