//! Functionals that are defined only where a process that jumps one way can go.

use super::*;
use std::f64::consts::PI;

under_each_method! {
    logarithms_and_powers_of_a_gamma_process,
    the_support_moves_with_the_drift_and_the_side_of_the_jumps,
    the_reciprocal_of_a_tempered_stable_subordinator,
}

const EULER: f64 = 0.577_215_664_901_532_9;

fn gamma(shape: f64, drift: f64) -> Value {
    json!({"type": "gamma", "shape": shape, "rate": 1, "drift": drift})
}

#[track_caller]
fn check(method: &str, model: Value, functional: Value, want: f64) {
    let problem = problem(json!({"model": model, "functional": functional}));
    let run = problem.estimate(5e-3, &under(method)).unwrap();
    let is_defined = !run.warnings.iter().any(|warning| warning.contains("undefined"));
    assert!(run.converged && is_defined, "{functional}: {:?}", run.warnings);
    assert_near(&run.results[0], want);
}

fn logarithms_and_powers_of_a_gamma_process(method: &str) {
    // E ln X = ψ(shape), and E X^p = Γ(shape + p) / Γ(shape).
    for (shape, digamma) in [(0.5, -EULER - 4f64.ln()), (1.0, -EULER), (2.0, 1.0 - EULER)] {
        check(method, gamma(shape, 0.0), formula("log(x_end)"), digamma);
    }
    check(method, gamma(0.2, 0.0), formula("log(x_end) / 20"), -5.289_039_896_592 / 20.0);
    for (shape, power) in [(0.3, 0.5), (2.0, -0.5), (3.0, -1.0), (6.0, -2.0)] {
        let want = libm::tgamma(shape + power) / libm::tgamma(shape);
        check(method, gamma(shape, 0.0), formula(&format!("x_end^({power})")), want);
    }
    check(method, gamma(2.0, 0.0), formula("log(x_max)"), 1.0 - EULER);
}

fn the_support_moves_with_the_drift_and_the_side_of_the_jumps(method: &str) {
    check(method, gamma(2.0, -1.5), formula("log(x_end + 1.5)"), 1.0 - EULER);
    check(method, gamma(2.0, 0.5), formula("log(x_end - 0.5)"), 1.0 - EULER);
    let falling = json!({"type": "tempered-stable", "c_up": 0, "c_down": 2, "alpha_down": 0, "lambda_down": 1, "drift": 0});
    check(method, falling, formula("log(-x_end)"), 1.0 - EULER);
}

fn the_reciprocal_of_a_tempered_stable_subordinator(method: &str) {
    for (c, alpha) in [(1.0, 0.25), (0.5 / PI.sqrt(), 0.5), (0.3, 0.75)] {
        let model = json!({"type": "tempered-stable", "c_up": c, "alpha_up": alpha, "lambda_up": 1, "c_down": 0, "drift": 0});
        // E 1/X is the integral of the Laplace transform, here over ln s.
        let laplace = |s: f64| (c * libm::tgamma(-alpha) * ((1.0 + s).powf(alpha) - 1.0)).exp();
        let points = (-3000..3000).map(|step| (f64::from(step) / 100.0).exp());
        check(method, model, formula("1 / x_end"), points.map(|s| s * laplace(s) / 100.0).sum());
    }
}

/// E X^−2p is infinite from 2p = shape on, and the mean from p = shape.
#[test]
fn a_pole_with_an_infinite_variance_has_no_error_bar() {
    for (shape, drift, power) in [(1.0, 0.0, 1.0), (1.1, 0.0, 1.0), (0.3, 0.0, 0.2), (2.5, -1.5, 2.0)] {
        let functional = formula(&format!("(x_end - ({drift}))^(-{power})"));
        let problem = problem(json!({"model": gamma(shape, drift), "functional": functional}));
        let run = problem.estimate(0.5, &under("coupled")).unwrap();
        let says_why = run.warnings.iter().any(|warning| warning.contains("end of its support"));
        assert!(!run.converged && says_why, "{shape}, {power}: {:?}", run.warnings);
    }
}
