//! Means and variances that are infinite, or only look so.

use super::*;

under_each_method! {
    an_infinite_mean_is_refused_in_any_unit,
    growth_beyond_any_tail_has_no_error_bar,
    weights_remove_an_infinite_variance,
    a_call_as_written_agrees_with_its_price_by_parity,
    a_wide_lognormal_is_not_refused,
    a_power_beside_a_price_is_not_taken_for_steep_growth,
}

/// The upper tail of its jumps falls as e^(-20 x), and the lower as e^(-10 |x|).
fn nig(functional: Value) -> Problem {
    problem(
        json!({"model": {"type": "nig", "alpha": 15, "beta": -5, "delta": 0.5}, "functional": functional}),
    )
}

fn nig_exponential_moment(power: f64) -> f64 {
    let root = |beta: f64| (225.0 - beta * beta).sqrt();
    (0.5 * (root(-5.0) - root(power - 5.0)) + power * 2.5 / root(-5.0)).exp()
}

fn an_infinite_mean_is_refused_in_any_unit(method: &str) {
    for (text, power) in [("exp(21 * x_end)", "21.0"), ("1e-9 * exp(-11 * x_min)", "-11.0")] {
        let message = nig(formula(text)).estimate(0.1, &under(method)).unwrap_err().to_string();
        assert!(message.contains(&format!("e^({power} X), whose mean is infinite")), "{message}");
    }
    for (mu, unit) in [(0.0, 10.0), (8.0, 1e5), (8.0, 1e9), (-20.0, 1.0)] {
        let jumps = json!({"type": "lognormal", "mu": mu, "sigma": 1});
        let model = json!({"type": "compound-poisson", "intensity": 10, "jumps": jumps});
        let message = refusal_under(
            method,
            json!({"model": model, "functional": formula(&format!("exp(x_end / {unit})"))}),
        );
        assert!(message.contains("mean is infinite"), "{message}");
    }
}

fn growth_beyond_any_tail_has_no_error_bar(method: &str) {
    let run = nig(formula("exp(x_end^2)")).estimate(0.1, &under(method).max_cost(1e7)).unwrap();
    assert!(
        !run.converged && run.results[0].rmse.is_nan() && run.warnings[0].contains("may be infinite"),
        "{run}"
    );
}

fn weights_remove_an_infinite_variance(method: &str) {
    for power in [10.5, 13.0, 16.0, -6.0, -8.0] {
        let problem = nig(formula(&format!("exp({power} * x_end)")));
        let run = problem.estimate_to(Target::relative(0.02), &under(method)).unwrap();
        assert!(run.converged && run.importance_sampling, "{run}");
        assert_near(&run.results[0], nig_exponential_moment(power));
    }
}

#[test]
fn plain_samples_of_an_infinite_variance_have_no_error_bar() {
    let run = nig(formula("exp(13 * x_end)")).levels(1000, &[], &seeded()).unwrap();
    assert!(
        !run.converged && run.results[0].rmse.is_nan() && run.warnings[0].contains("e^(13.0 X)"),
        "{run}"
    );
}

fn a_call_as_written_agrees_with_its_price_by_parity(method: &str) {
    for m in [1.5, 2.0] {
        let price = |functional| {
            converged(method, &priced(&cgmy(0.1, 5.0, m, 0.8), 1.0, 0.05, functional), 0.1).remove(0)
        };
        let by_parity = price(json!({"type": "european", "option": "call", "strike": 100}));
        let written = price(formula("discount * max(s_end - 100, 0)"));
        assert!((written.estimate - by_parity.estimate).abs() < 3.5 * written.rmse.hypot(by_parity.rmse));
    }
}

fn a_wide_lognormal_is_not_refused(method: &str) {
    for deviation in [1.0f64, 2.5, 4.0, 6.0] {
        let problem = problem(
            json!({"model": brownian(300.0), "functional": formula(&format!("exp({deviation} * x_end / 300)"))}),
        );
        let run = problem.estimate_to(Target::relative(0.01), &under(method)).unwrap();
        assert!(run.converged, "{run}");
        assert_near(&run.results[0], (deviation * deviation / 2.0).exp());
    }
}

fn a_power_beside_a_price_is_not_taken_for_steep_growth(method: &str) {
    for size in [1.0, 1e4, 1e8, 1e12] {
        let run = nig(formula(&format!("exp(x_end) + {size} * x_end^2")))
            .estimate_to(Target::relative(0.02), &under(method))
            .unwrap();
        assert!(run.converged, "{run}");
        assert_near(&run.results[0], nig_exponential_moment(1.0) + size * 0.5 * 225.0 / 200f64.powf(1.5));
    }
}

/// E |N|^(−p) = 2^(−p/2) Γ((1 − p) / 2) / √π, and a Brownian supremum has the law of |N|.
#[test]
fn a_pole_is_allowed_for() {
    let of = |text: &str| problem(json!({"model": brownian(1.0), "functional": formula(text)}));
    for (path, power) in
        [("abs(x_end)", 0.4), ("abs(x_end)", 0.9), ("abs(x_end)", 0.95), ("x_max", 0.4), ("x_max", 0.9)]
    {
        let exact = f64::exp2(-power / 2.0) * libm::tgamma((1.0 - power) / 2.0) / std::f64::consts::PI.sqrt();
        let run =
            of(&format!("{path} ^ (-{power})")).estimate(0.05 * exact, &seeded().max_cost(1e8)).unwrap();
        assert_eq!(run.converged, power < 0.5, "{run}");
        if run.converged {
            assert_near(&run.results[0], exact);
        }
    }
    for place in [0, 3] {
        let run = of(&format!("1 / abs(x_end - {place})")).estimate(0.05, &seeded().max_cost(1e8)).unwrap();
        assert!(!run.converged && run.results[0].rmse.is_nan(), "{run}");
    }
}
