//! Barriers at or near the start, where the first levels say nothing about the bias.
//!
//! The values under NIG come from Wiener–Hopf factors with Euler inversion in time and space.

use super::*;

under_each_method! {
    #[ignore = "long"]
    the_levels_go_down_to_a_barrier_near_the_start,
    a_barrier_that_the_levels_do_not_reach_has_no_error_bar,
    rounding_does_not_lift_a_path_above_its_start,
    the_levels_go_down_to_a_step_beside_the_drift,
}

/// The real RMSE over the target, across seeds.
fn real_error(method: &str, file: Value, want: f64, target: f64) -> f64 {
    const SEEDS: u64 = 8;
    let problem = problem(file);
    let square = |seed| {
        let run = problem.estimate(target, &from_seed(method, seed)).unwrap();
        assert!(run.converged, "{:?}", run.warnings);
        ((run.results[0].estimate - want) / target).powi(2)
    };
    ((0..SEEDS).map(square).sum::<f64>() / SEEDS as f64).sqrt()
}

/// The 99.9% point of that ratio, from the χ² law with eight degrees of freedom.
const ALLOWED: f64 = 1.81;

fn knock_out(functional: Value) -> Value {
    let model = json!({"type": "nig", "alpha": 6, "beta": -4, "delta": 0.15});
    json!({"model": model, "market": {"spot": 100, "rate": 0.05}, "functional": functional})
}

fn call_out_at(lower: f64) -> Value {
    knock_out(json!({"type": "barrier", "option": "call", "strike": 100, "knock": "out", "lower": lower}))
}

fn the_levels_go_down_to_a_barrier_near_the_start(method: &str) {
    let formula =
        json!({"type": "expression", "formula": "discount * max(s_end - 100, 0) * (s_min > 99.99)"});
    let crossing = |model: Value, horizon, level| json!({"horizon": horizon, "model": model, "functional": {"type": "crossing", "level": level}});
    for (file, want, target) in [
        (call_out_at(99.99), 2.2597, 0.2),
        (knock_out(formula), 2.2597, 0.2),
        (
            crossing(json!({"type": "nig", "alpha": 11, "beta": -3, "delta": 0.3, "mean": -0.4}), 1.0, 1e-4),
            0.787859,
            0.02,
        ),
        // The gamma law's tail: 1 − x^a / Γ(1 + a) for small x.
        (
            crossing(json!({"type": "gamma", "shape": 3, "rate": 2, "drift": 0}), 0.1, 1e-6),
            1.0 - 2e-6f64.powf(0.3) / libm::tgamma(1.3),
            2e-3,
        ),
    ] {
        let ratio = real_error(method, file.clone(), want, target);
        assert!(ratio < ALLOWED, "{file}: {ratio}");
    }
}

fn a_barrier_that_the_levels_do_not_reach_has_no_error_bar(method: &str) {
    for (lower, options) in [(100.0 - 1e-8, under(method)), (99.99, under(method).max_levels(3))] {
        let run = problem(call_out_at(lower)).estimate(0.2, &options).unwrap();
        assert!(!run.converged && run.results[0].rmse.is_nan());
        assert!(run.warnings[0].contains("so near the start"), "{:?}", run.warnings);
    }
}

fn rounding_does_not_lift_a_path_above_its_start(method: &str) {
    // By Sparre Andersen's theorem, n symmetric steps stay at or below 0 with probability C(2n, n) / 4ⁿ.
    let terms = (1..60).scan(1.0, |term, n| {
        *term *= 3.0 / f64::from(n) * (1.0 - 0.5 / f64::from(n));
        Some(*term)
    });
    let ever = 1.0 - (-3f64).exp() * (1.0 + terms.sum::<f64>());
    let found = converged(
        method,
        &problem(json!({
            "model": {"type": "merton", "sigma": 0, "intensity": 3, "jump_mean": 0, "jump_std": 0.1},
            "functional": [
                {"type": "crossing", "level": 0},
                {"type": "expression", "formula": "x_max > 0"},
                {"type": "crossing", "level": 0, "monitoring": 1},
            ],
        })),
        1e-3,
    );
    assert_near(&found[0], ever);
    assert_near(&found[1], ever);
    assert_near(&found[2], (1.0 - (-3f64).exp()) / 2.0);
}

fn the_levels_go_down_to_a_step_beside_the_drift(method: &str) {
    // P(X(1) ≤ x) = x^shape / Γ(1 + shape), up to a share of the order of x.
    for (shape, level) in [(0.1f64, 1e-6f64), (0.03, 1e-4), (0.3, 1e-5), (0.05, 1e-12)] {
        let model = json!({"type": "gamma", "shape": shape, "rate": 1, "drift": 0});
        let want = 1.0 - level.powf(shape) / libm::tgamma(1.0 + shape);
        for functional in [
            json!({"type": "crossing", "level": level, "monitoring": 3}),
            formula(&format!("x_end > {level}")),
            formula(&format!("x_max > {level}")),
        ] {
            assert_near_known(
                &converged(method, &problem(json!({"model": model, "functional": functional})), 5e-3)[0],
                want,
                level,
            );
        }
    }
}
