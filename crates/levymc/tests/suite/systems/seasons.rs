//! Coefficients and paths that step or swing in time, however they are written.

use super::*;
use crate::greeks::{assert_greek, greeks};
use levymc::{Builtin, Coefficient, Process, System};
use std::f64::consts::TAU;

/// The mean over a window of Bachelier's put, on a price that starts at 100 with a volatility of 20.
fn mean_put(strike: f64, from: f64, to: f64) -> f64 {
    let put = |time: f64| {
        let (deviation, z) = (20.0 * time.sqrt(), (strike - 100.0) / (20.0 * time.sqrt()));
        deviation * (z * normal_cdf(z) + (-z * z / 2.0).exp() / TAU.sqrt())
    };
    (0..100).map(|step| put(from + (to - from) * (f64::from(step) + 0.5) / 100.0)).sum::<f64>() / 100.0
}

#[test]
fn a_window_is_seen_though_what_it_multiplies_is_zero_at_the_start() {
    for (strike, from, to, horizon) in
        [(100.0, 0.5, 0.52, 1.0), (80.0, 2.2, 2.28, 5.0), (90.0, 0.9, 0.901, 1.0)]
    {
        let written = format!("if((t > {from}) * (t < {to}), max({strike} - y, 0) / {}, 0)", to - from);
        let coded = Coefficient::function("accrual", move |time, states| {
            if (from..to).contains(&time) { f64::max(strike - states[0], 0.0) / (to - from) } else { 0.0 }
        });
        for accrual in [written.as_str().into(), coded] {
            let system = System::new().driver("w", Process::brownian(20.0).unwrap());
            let system = system.state("y", 100.0, 0.0).noise("y", "w", 1.0).state("q", 0.0, accrual);
            let problem = Problem::of_system(&system, horizon).unwrap().on("q + y").unwrap();
            let found = converged_with(&problem.with(Builtin::terminal()).unwrap(), 0.1, &seeded());
            assert_near(&found[0], 100.0 + mean_put(strike, from, to));
        }
    }
}

#[test]
fn a_small_season_or_bump_is_seen_beside_a_large_one() {
    let bump = 0.002 * std::f64::consts::PI.sqrt();
    for (small, want) in
        [("cos(2 * pi * 128 * t)", 0.0), ("sin(2 * pi * 32 * t)^2", 0.5), ("exp(-(500 * (t - 0.3))^2)", bump)]
    {
        let file = equation(
            &brownian(1.0),
            0.0,
            &format!("3 * cos(2 * pi * t) + {small}"),
            "1e-4",
            formula("x_end"),
        );
        assert_near_known(&converged_with(&problem(file), 2e-4, &seeded())[0], want, 1e-5);
    }
}

/// E Y(T) is the integral of the drift, so theta is minus the drift just after now.
#[test]
#[ignore = "long"]
fn theta_is_of_the_next_moment() {
    for (drift, want) in [
        ("4 * (t >= 0) * (t < 0.25)", -4.0),
        ("4 * (t > 0) * (t < 0.25)", -4.0),
        ("if(sin(2 * pi * t) > 0, 3, 1)", -3.0),
        ("2 + t * sqrt(t)", -2.0),
        ("3 * cos(2 * pi * t) + cos(2 * pi * 52 * t)", -4.0),
        ("3 * cos(2 * pi * t) + cos(2 * pi * 365 * t)", -4.0),
    ] {
        let problem = problem(equation(&brownian(1.0), 0.0, drift, "1e-3", formula("x_end")));
        assert_greek(&greeks(&problem, &["theta"], 0.02, seeded())[0], want);
    }
}

#[test]
fn a_path_that_steps_in_time_has_no_overshoot() {
    let reading = |formula: &str| {
        let functional =
            json!({"type": "expression", "formula": formula, "level": 0.8, "on": "y + (t > 0.5)"});
        equation(&brownian(1.0), 0.0, "0", "1e-3", functional)
    };
    let message = refusal(reading("overshoot"));
    assert!(message.contains("y + (t > 0.5)") && message.contains("overshoot"), "{message}");
    assert_near_known(&converged_with(&problem(reading("crossing_time")), 1e-3, &seeded())[0], 0.5, 1e-6);
}

#[test]
fn a_guarded_pole_or_a_late_ramp_costs_little() {
    let options = || seeded().max_cost(1e9);
    for (drift, now, integral) in [
        ("(1 - exp(-t)) / (t + 1e-9)", None, 0.796_599_6),
        ("if(t < 0.5, 1 / (0.6 - t), 0)", Some(1.0 / 0.6), 6f64.ln()),
        ("if(t < 0.5, (1 + 0 * y) / (0.6 - t), 0)", Some(1.0 / 0.6), 6f64.ln()),
        ("1 + (1 + 0 * y) / (1 + exp(-200 * (t - 0.5)))", Some(1.0), 1.5),
    ] {
        let problem = problem(equation(&brownian(1.0), 0.0, drift, "0.2", formula("x_end")));
        assert_near(&converged_with(&problem, 2e-3, &options())[0], integral);
        now.into_iter().for_each(|now| assert_greek(&greeks(&problem, &["theta"], 0.02, options())[0], -now));
    }
}
