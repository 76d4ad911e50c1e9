//! The oracle against closed forms, over wide ranges.

use crate::assert_agrees;
use levymc_sweep::oracle::{
    BarrierOption, Exact, Process, Scene,
    Side::{Down, Up},
};
use serde_json::{Value, json};
use statrs::function::{
    beta::beta_reg,
    erf::erfc,
    gamma::{gamma_lr, gamma_ur},
};
use std::f64::consts::{PI, SQRT_2};

fn scene(horizon: f64, model: Value) -> Scene {
    serde_json::from_value(json!({ "horizon": horizon, "model": model })).unwrap()
}

fn process(model: Value) -> Process {
    scene(1.0, model).process().unwrap()
}

/// As good as statrs's special functions.
fn known(value: f64) -> Exact {
    Exact { value, accuracy: 1e-8 * value.abs() }
}

fn normal_tail(z: f64) -> f64 {
    erfc(z / SQRT_2) / 2.0
}

#[test]
fn normal_tails_and_powers_in_any_unit() {
    for sigma in [1e-5, 0.3, 1e6] {
        let law = process(json!({ "type": "brownian", "sigma": sigma })).at(1.0);
        for (z, side) in [-2.0, 0.0, 1.0, 4.0, 6.5].into_iter().flat_map(|z| [(z, Up), (z, Down)]) {
            let (tail, density) = (normal_tail(z), (-z * z / 2.0).exp() / (2.0 * PI).sqrt());
            let moments = [tail, density - z * tail, (1.0 + z * z) * tail - z * density];
            for (power, moment) in (0..).zip(moments) {
                let found = law.excess(side, side.sign() * z * sigma, power) * sigma.powf(-f64::from(power));
                let cancellation = Exact { value: 0.0, accuracy: 1e-8 * tail };
                assert_agrees(&format!("{sigma} {z} {power}"), found, known(moment) + cancellation);
            }
        }
    }
}

#[test]
fn gamma_laws_over_short_and_long_times() {
    let gamma = process(json!({ "type": "gamma", "shape": 2, "rate": 50, "drift": 0 }));
    for time in [1e-3, 0.02, 0.5, 10.0] {
        for x in [1e-9, 1e-3, 1.0, 15.0] {
            let (law, what) = (gamma.at(time), format!("{time} {x}"));
            assert_agrees(&what, law.beyond(Up, x / 50.0), known(gamma_ur(2.0 * time, x)));
            if time < 1.0 || x >= 1.0 {
                assert_agrees(&what, law.beyond(Down, x / 50.0), known(gamma_lr(2.0 * time, x)));
            }
        }
    }
}

#[test]
fn the_sign_of_a_difference_of_gammas() {
    let bilateral = process(json!({ "type": "tempered-stable", "drift": 0,
        "c_up": 3, "alpha_up": 0, "lambda_up": 10, "c_down": 1, "alpha_down": 0, "lambda_down": 30 }));
    for time in [0.01, 0.1, 2.0] {
        assert_agrees("sign", bilateral.at(time).beyond(Up, 0.0), known(beta_reg(time, 3.0 * time, 0.75)));
    }
}

#[test]
fn the_atom_of_a_path_without_claims() {
    let jumps = json!({ "type": "exponential", "mean": 2 });
    let claims =
        process(json!({ "type": "compound-poisson", "intensity": 0.7, "jumps": jumps, "drift": -1 }));
    for total in [1e-6, 0.5, 40.0] {
        let mut poisson = (-0.7_f64).exp();
        let term = |count: i32| {
            poisson *= 0.7 / f64::from(count);
            poisson * gamma_ur(count.into(), total / 2.0)
        };
        let tail: f64 = (1..40).map(term).sum();
        assert_agrees("above", claims.at(1.0).beyond(Up, total - 1.0), known(tail));
        assert_agrees("below", claims.at(1.0).beyond(Down, total - 1.0), known(1.0 - tail));
    }
}

#[test]
fn constant_claims() {
    let jumps = json!({ "type": "constant", "size": 3 });
    let model = json!({ "type": "compound-poisson", "intensity": 2, "jumps": jumps, "drift": -8 });
    let claims = scene(1.0, model.clone()).claims().unwrap();
    for count in [1.0, 5.0, 13.0] {
        let (level, at_least) = (3.0 * count - 9.0, |count| gamma_lr(count, 2.0));
        assert_agrees("above", claims.above(level), known(at_least(count)));
        let one_fewer = if count > 1.0 { at_least(count - 1.0) } else { 1.0 };
        assert_agrees(
            "stop-loss",
            claims.stop_loss(level),
            known(6.0 * one_fewer - (level + 8.0) * at_least(count)),
        );
    }
    // Erlang's formula for ultimate ruin, from a reserve of one and a half claims.
    let survival = 0.25 * ((0.75_f64 * 1.5).exp() - 0.75 * 0.5 * (0.75_f64 * 0.5).exp());
    assert_agrees("ruin", scene(300.0, model).claims().unwrap().ruin(4.5), known(1.0 - survival));
}

#[test]
fn brownian_crossings_with_and_against_the_drift() {
    for (mean, level, horizon) in [(0.0, 1.0, 1.0), (-1.0, 9.0, 30.0), (2.0, -0.3, 0.01), (0.5, 7.0, 1.0)] {
        let found = process(json!({ "type": "brownian", "sigma": 1, "mean": mean })).crossing(horizon, level);
        let (distance, toward) = (f64::abs(level), mean * level.signum());
        let tail = |drift: f64| normal_tail((distance - drift * horizon) / horizon.sqrt());
        assert_agrees(
            "crossing",
            found,
            known(tail(toward) + (2.0 * toward * distance).exp() * tail(-toward)),
        );
    }
}

#[test]
fn a_creeping_crossing_has_an_exponential_law_in_the_end() {
    // With no upward jumps, P(sup X > x) = e^(−x) when e^X is a martingale.
    for alpha in [1.0, 1.5, 1.9] {
        let model = json!({ "type": "tempered-stable",
            "c_up": 0, "alpha_up": 0, "lambda_up": 0, "c_down": 1, "alpha_down": alpha, "lambda_down": 2 });
        let file = json!({ "horizon": 1, "model": model, "market": { "spot": 1, "rate": 0 } });
        let martingale = serde_json::from_value::<Scene>(file).unwrap().process().unwrap();
        for level in [0.5, 15.0_f64] {
            assert_agrees("ultimate", martingale.crossing(1000.0, level), known((-level).exp()));
        }
    }
}

#[test]
fn barriers_agree_with_the_crossings_that_they_come_to() {
    // Two puts far in the money differ by the probability of the knock.
    let brownian = process(json!({ "type": "brownian", "sigma": 0.3, "mean": 0.1 }));
    for barrier in [0.2, 0.9, 1.1, 5.0] {
        let put = |strike| BarrierOption { side: Down, strike, barrier, horizon: 1.0 }.knocked_in(brownian);
        assert_agrees("knock", put(101.0) - put(100.0), brownian.crossing(1.0, f64::ln(barrier)));
    }
}

#[test]
fn the_two_tails_of_every_law_give_its_mean_and_variance() {
    let models = [
        json!({ "type": "merton", "sigma": 0.1, "intensity": 3, "jump_mean": -0.1, "jump_std": 0.1 }),
        json!({ "type": "kou", "sigma": 0.1, "intensity": 3, "p_up": 0.3, "eta_up": 20, "eta_down": 8 }),
        json!({ "type": "nig", "alpha": 15, "beta": -5, "delta": 0.5 }),
        json!({ "type": "meixner", "alpha": 0.4, "beta": -1.5, "delta": 0.35 }),
        json!({ "type": "variance-gamma", "sigma": 0.2, "nu": 0.5, "theta": -0.1 }),
    ];
    let cgmy =
        [-0.5, 0.5, 1.0, 1.05, 1.9].map(|y| json!({ "type": "cgmy", "c": 0.3, "g": 4, "m": 9, "y": y }));
    for model in models.into_iter().chain(cgmy) {
        let x = process(model.clone());
        for law in [x.at(1.0 / 365.0), x.at(30.0), x.average(2.0, Some(4)), x.average(2.0, None)] {
            let level = 0.4 * law.deviation();
            let [up, down] = [Up, Down].map(|side| [1, 2].map(|power| law.excess(side, level, power)));
            assert_agrees(&model.to_string(), down[0] - up[0], known(level));
            assert_agrees(
                &model.to_string(),
                down[1] + up[1],
                known(law.deviation().powi(2) + level * level),
            );
        }
    }
}
