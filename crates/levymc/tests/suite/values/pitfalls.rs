//! Models and payoffs on which other libraries have failed their users.

use super::*;

under_each_method! {
    cgmy_is_continuous_across_its_poles,
    cgmy_near_two_prices_its_call_by_parity,
    an_infinite_forward_is_refused,
    an_infinite_variance_is_removed_by_parity,
    variance_gamma_over_nine_days,
    every_model_over_a_moment_and_a_century,
    claims_in_millions_are_like_any_others,
    merton_with_large_or_many_jumps,
    a_floating_lookback_with_one_date_is_the_call,
    an_asian_without_volatility_is_its_average,
    a_barrier_breached_at_the_start,
    continuous_is_not_1500_dates,
    one_seed_twice_gives_the_same_bits_for_every_model,
    a_control_that_explains_nearly_every_ruin_hides_no_error,
    a_gamma_process_passes_a_tiny_level,
}

fn call(strike: f64) -> Value {
    json!({"type": "european", "option": "call", "strike": strike})
}

fn cgmy_is_continuous_across_its_poles(method: &str) {
    // The suprema are reference cases.
    for (model, pole, want) in [((0.3, 4.0, 9.0), 1.0, 0.223717792), ((4.0, 10.0, 20.0), 0.0, 0.141738678)] {
        let at = |y: f64| cgmy(model.0, model.1, model.2, y);
        let drift = |y: f64| priced(&at(y), 1.0, 0.05, call(100.0)).process().mean();
        for y in [0.0, 1e-8, -1e-8, 1e-15, -1e-15].map(|offset| pole + offset) {
            assert_near_known(
                &converged(
                    method,
                    &problem(json!({"model": at(y), "functional": {"type": "supremum"}})),
                    5e-4,
                )[0],
                want,
                5e-10 + (y - pole).abs(),
            );
            assert!((drift(y) - drift(pole)).abs() < 1e-8);
        }
    }
}

fn cgmy_near_two_prices_its_call_by_parity(method: &str) {
    // Fang and Oosterlee's value, with rate 0.1.
    assert_near(
        &converged(method, &priced(&cgmy(1.0, 5.0, 5.0, 1.98), 1.0, 0.1, call(100.0)), 1e-3)[0],
        99.999905510,
    );
}

fn an_infinite_forward_is_refused(method: &str) {
    let kou = json!({"type": "kou", "sigma": 0.2, "intensity": 1, "p_up": 0.4, "eta_up": 1, "eta_down": 5});
    let lognormal = json!({"type": "compound-poisson", "intensity": 1, "jumps": {"type": "lognormal", "mu": -3, "sigma": 0.2}});
    for (model, key) in [
        (cgmy(1.0, 5.0, 1.0, 0.5), "model.m = 1"),
        (cgmy(1.0, 5.0, 0.7, 1.5), "model.m = 0.7"),
        (kou, "model.eta_up = 1"),
        (lognormal, "model.jumps"),
    ] {
        let message = refusal_under(
            method,
            json!({"model": model, "market": {"spot": 100, "rate": 0}, "functional": call(100.0)}),
        );
        assert!(message.starts_with(key) && message.contains("forward is infinite"), "{message}");
    }
    let cubed = json!({"model": cgmy(1.0, 5.0, 2.5, 0.5), "functional": {"type": "expression", "formula": "exp(3 * x_end)"}});
    assert!(refusal_under(method, cubed).contains("mean is infinite"));
}

fn an_infinite_variance_is_removed_by_parity(method: &str) {
    let (intensity, eta) = (1e-3, 1.5);
    let model =
        json!({"type": "kou", "sigma": 0, "intensity": intensity, "p_up": 1, "eta_up": eta, "eta_down": 1});
    let want = upward_kou_call(intensity, eta, 110.0);
    assert_near(&converged(method, &priced(&model, 1.0, 0.0, call(110.0)), 1e-3)[0], want);
}

fn variance_gamma_over_nine_days(method: &str) {
    // Given the gamma time, the price is Black and Scholes's. The substitution tames its density at 0.
    let (horizon, shape) = (9.0 / 365.0, 9.0 / 365.0 / 0.2);
    let compensation = horizon * f64::ln(1.0 + 0.14 * 0.2 - 0.0144 * 0.1) / 0.2;
    let given = |s: f64| {
        let time = 0.2 * s.powf(1.0 / shape);
        let growth = (compensation + time * (0.0072 - 0.14)).exp();
        growth
            * black_scholes_call(100.0 / growth, 0.1, 0.12 * (time / horizon).sqrt(), horizon)
            * (-time / 0.2).exp()
    };
    let want = (0..20_000).map(|i| given((f64::from(i) + 0.5) * 1e-4)).sum::<f64>() * 1e-4
        / libm::tgamma(shape + 1.0);
    let model = json!({"type": "variance-gamma", "sigma": 0.12, "nu": 0.2, "theta": -0.14});
    assert_near(&converged(method, &priced(&model, horizon, 0.1, call(100.0)), 3e-4)[0], want);
}

fn every_model_over_a_moment_and_a_century(method: &str) {
    for (model, horizon) in models().iter().flat_map(|model| [(model, 1e-6), (model, 100.0)]) {
        // Time reversal gives E sup X + E inf X = E X(T), which is 0 here.
        let extremes = problem(
            json!({"horizon": horizon, "model": model, "functional": [{"type": "supremum"}, {"type": "infimum"}]}),
        );
        let variance = extremes.process().variance() * horizon;
        let found = converged(method, &extremes, variance.sqrt() / 200.0);
        assert!(
            (found[0].estimate + found[1].estimate).abs() < 3.5 * (found[0].rmse + found[1].rmse),
            "{model}, {horizon}"
        );
        // Doob's inequality, and over a century nearly the Brownian value 0.798.
        let ratio = found[0].estimate / variance.sqrt();
        assert!(
            ratio < 1.0 && ratio > if horizon > 1.0 { 0.72 } else { -0.01 },
            "{model}, {horizon}: {ratio}"
        );
        let forward = converged(method, &priced(model, horizon, 0.01, call(1e-3)), 0.01);
        // The put is worth at most its discounted strike.
        let strike = 1e-3 * (-0.01 * horizon).exp();
        assert_near_known(&forward[0], 100.0 - strike, if horizon > 1.0 { strike } else { 1e-10 });
    }
}

fn claims_in_millions_are_like_any_others(method: &str) {
    let scaled =
        problem(json!({"model": cgmy(0.05 * 1e9, 1e-6, 1e-6, 1.5), "functional": {"type": "supremum"}}));
    assert_near(&converged(method, &scaled, 500.0)[0], 0.271802329e6);
}

fn merton_with_large_or_many_jumps(method: &str) {
    let merton = |intensity: f64| json!({"type": "merton", "sigma": 0.15, "intensity": intensity, "jump_mean": -0.9, "jump_std": 0.45});
    assert_near(&converged(method, &priced(&merton(0.1), 1.0, 0.05, call(0.0)), 0.005)[0], 100.0);
    let square = problem(
        json!({"horizon": 10, "model": merton(100.0), "functional": {"type": "expression", "formula": "x_end^2"}}),
    );
    let found = &square.levels(40_000, &[], &under(method)).unwrap().results[0];
    assert_near(found, 10.0 * (0.0225 + 100.0 * (0.81 + 0.2025)));
}

fn a_floating_lookback_with_one_date_is_the_call(method: &str) {
    let lookback = json!({"type": "lookback", "option": "call", "monitoring": 1});
    assert_near(
        &converged(method, &priced(&brownian(0.2), 1.0, 0.05, lookback), 0.002)[0],
        black_scholes_call(100.0, 0.05, 0.2, 1.0),
    );
}

fn an_asian_without_volatility_is_its_average(method: &str) {
    let asian = json!({"type": "asian", "option": "call", "strike": 90});
    assert_near(
        &converged(method, &priced(&brownian(0.0), 2.0, 0.05, asian.clone()), 1e-9)[0],
        (-0.1f64).exp() * (100.0 * 0.1f64.exp_m1() / 0.1 - 90.0),
    );
    let flat = |model: Value| {
        problem(
            json!({"model": model, "market": {"spot": 100, "rate": 0.05, "dividend": 0.05}, "functional": asian}),
        )
    };
    assert_near(&converged(method, &flat(brownian(0.0)), 1e-9)[0], (-0.05f64).exp() * 10.0);
    // With a tail this heavy the call goes through parity, which needs the mean of the average.
    assert_near(&converged(method, &flat(cgmy(1e-6, 50.0, 3.0, 0.5)), 1e-3)[0], (-0.05f64).exp() * 10.0);
}

fn a_barrier_breached_at_the_start(method: &str) {
    for (side, level, monitoring) in [
        ("lower", 100.0, json!("continuous")),
        ("lower", 105.0, json!(12)),
        ("upper", 95.0, json!("continuous")),
    ] {
        let barrier = |knock| json!({"type": "barrier", "option": "call", "strike": 100, "knock": knock, side: level, "monitoring": monitoring});
        let found = converged(
            method,
            &priced(&brownian(0.2), 1.0, 0.05, json!([barrier("out"), barrier("in")])),
            0.005,
        );
        assert_eq!((found[0].estimate, found[0].rmse), (0.0, 0.0));
        assert_near(&found[1], black_scholes_call(100.0, 0.05, 0.2, 1.0));
    }
}

fn continuous_is_not_1500_dates(method: &str) {
    for (monitoring, want) in [(json!("continuous"), 2.18861), (json!(1500), 2.37209)] {
        let barrier = json!({"type": "barrier", "option": "call", "strike": 100, "knock": "out", "lower": 98, "monitoring": monitoring});
        assert_near(&converged(method, &priced(&brownian(0.3), 0.2, 0.1, barrier), 0.015)[0], want);
    }
}

fn one_seed_twice_gives_the_same_bits_for_every_model(method: &str) {
    for model in models() {
        let run = |seed| {
            bits(
                &priced(&model, 1.0, 0.05, json!({"type": "lookback", "option": "put"}))
                    .estimate(0.1, &from_seed(method, seed))
                    .unwrap(),
            )
        };
        assert!(run(1) == run(1) && run(1)["results"] != run(2)["results"], "{model}");
    }
}

/// A claim near the end ruins only if it is larger, so ruin and its control part on one ruinous claim in a hundred.
fn a_control_that_explains_nearly_every_ruin_hides_no_error(method: &str) {
    let model = claims(0.01, json!({"type": "exponential", "mean": 1e6}), 2e4);
    let problem = problem(json!({"model": model, "functional": {"type": "crossing", "level": 2e6}}));
    for seed in 16..20 {
        // By Prabhu's formula.
        assert_near_known(&converged_with(&problem, 2e-6, &from_seed(method, seed))[0], 0.001_346_61, 1e-8);
    }
}

/// Its index is 0, which rounding takes to either side. Just below that, its jumps are a crowd too small to pool.
fn a_gamma_process_passes_a_tiny_level(method: &str) {
    let (shape, level) = (0.05, 3e-7);
    for (alpha, rate) in [(0.0, 0.0249), (0.0, 0.3), (0.0, 1.0), (0.0, 7.0), (-1e-6, 0.0249)] {
        let model = json!({"type": "tempered-stable", "c_up": shape, "alpha_up": alpha, "lambda_up": rate,
            "c_down": 0, "alpha_down": 0, "lambda_down": 1, "drift": 0});
        let problem = problem(json!({"model": model, "functional": formula(&format!("x_max > {level}"))}));
        // The first term of the incomplete gamma function, over Γ(1.05).
        let below = f64::powf(rate * level, shape) / 0.973_504_266;
        assert_near_known(&converged_with(&problem, 3e-3, &under(method))[0], 1.0 - below, 1e-4);
    }
}
