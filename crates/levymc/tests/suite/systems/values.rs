//! Values that are known in some other way.

use super::*;
use crate::reference;
use levymc::{Builtin, Coefficient, Needs, Process, Statistic, System};

fn found(file: Value, rmse: f64) -> Vec<Outcome> {
    converged_with(&problem(file), rmse, &seeded())
}

#[test]
fn every_reference_case_lands_by_default_and_with_each_coupler() {
    for case in reference::read(include_str!("../../data/systems.json")) {
        reference::assert_lands(&case, case.rmse, &seeded());
        COUPLERS
            .iter()
            .for_each(|coupler| reference::assert_lands(&case, 6.0 * case.rmse, &seeded().coupler(coupler)));
    }
}

#[test]
#[ignore = "long"]
fn a_state_that_is_its_driver_has_the_plain_values() {
    let functionals = json!([
        {"type": "supremum"},
        {"type": "infimum", "window": [0.3, 0.8]},
        {"type": "range"},
        {"type": "max-drawdown"},
        {"type": "integral"},
        {"type": "supremum", "monitoring": [0.1, 0.45, 1]},
        {"type": "crossing", "level": [-0.15, 0.2]},
        {"type": "expression", "formula": "crossing_time + overshoot", "level": 0.1},
        formula("x_max * x_integral"),
    ]);
    for model in models() {
        let plain = found(json!({"model": model, "functional": functionals}), 4e-3);
        let as_state = found(equation(&model, 0.0, "0", "1", functionals.clone()), 4e-3);
        plain.iter().zip(&as_state).for_each(|(plain, as_state)| assert_agree(plain, as_state));
    }
}

#[test]
fn an_asset_has_the_plain_prices() {
    let rate = json!([[0.4, 0.02], [1, 0.06]]);
    let script = json!([{"dates": 3, "script": "pay max(s_max - s, 0) / 3"}]);
    let options = json!([
        {"type": "european", "option": "call", "strike": 105, "maturity": 1.5},
        {"type": "digital", "option": "put", "strike": 95, "rmse": 2e-3},
        {"type": "asian", "option": "call", "strike": 100},
        {"type": "asian", "option": "put", "monitoring": 4, "past_fixings": [90, 120], "include_start": true},
        {"type": "asian", "option": "call", "strike": 100, "average": "geometric", "monitoring": 6},
        {"type": "lookback", "option": "call", "extreme_so_far": 92},
        {"type": "barrier", "option": "call", "strike": 100, "knock": "out", "lower": 85, "upper": 140, "rebate": 8},
        {"type": "barrier", "option": "put", "strike": 100, "knock": "in", "lower": 90, "monitoring": 12},
        {"type": "touch", "knock": "in", "upper": 115, "paid": "hit", "window": [0.2, 0.9], "rmse": 2e-3},
        {"type": "contract", "event": script},
        formula("discount * (s_mean - s_min)"),
    ]);
    for model in [brownian(0.25), cgmy(0.05, 5.0, 10.0, 1.5), models().swap_remove(9)] {
        let plain = json!({"model": model, "market": {"spot": 100, "rate": rate, "dividend": 0.02}, "functional": options});
        let asset = json!({"name": "a", "spot": 100, "dividend": 0.02, "loadings": {"z": 1}});
        let system = json!({"driver": named("z", model), "market": {"rate": rate}, "asset": asset, "functional": options});
        found(plain, 0.04)
            .iter()
            .zip(&found(system, 0.04))
            .for_each(|(plain, as_asset)| assert_agree(plain, as_asset));
    }
}

/// Its bridges have a variance that depends on the path.
#[test]
fn a_geometric_brownian_state_has_the_exact_barrier_price() {
    let option = json!({"type": "barrier", "option": "call", "strike": 100, "knock": "out", "lower": 90});
    let mirrored = 0.81 * black_scholes_call(100.0 / 0.81, 0.05, 0.4, 1.0);
    let want = black_scholes_call(100.0, 0.05, 0.4, 1.0) - 0.9f64.powf(0.1 / 0.16 - 1.0) * mirrored;
    assert_near(&found(equation(&brownian(1.0), 100.0, "0.05 * y", "0.4 * y", option), 0.01)[0], want);
}

fn assert_reversion_has_the_exact_variance(speed: f64, model: &Value) {
    let variance = problem(json!({"model": model})).process().variance();
    let want = variance * -(-2.0 * speed).exp_m1() / (2.0 * speed);
    let file = equation(model, 0.0, &format!("-{speed} * y"), "1", formula("x_end^2"));
    assert_near(&found(file, 0.03 * want)[0], want);
}

#[test]
fn reversion_at_any_speed_has_the_exact_variance() {
    let with_jumps =
        models().into_iter().step_by(3).flat_map(|model| [(0.1f64, model.clone()), (5.0, model)]);
    for (speed, model) in with_jumps.chain([(40.0, brownian(1.0)), (1000.0, brownian(1.0))]) {
        assert_reversion_has_the_exact_variance(speed, &model);
    }
}

/// Only the last jumps count, which makes a rare event of all but Brownian noise.
#[test]
fn fast_reversion_with_jumps_has_the_exact_variance() {
    for model in models().iter().step_by(3) {
        assert_reversion_has_the_exact_variance(300.0, model);
    }
}

#[test]
fn coefficients_may_depend_on_time() {
    // The mean is the integral of the drift, and the variance that of the squared noise.
    let file = equation(
        &cgmy(0.5, 5.0, 5.0, 0.0),
        1.0,
        "cos(20 * t)",
        "if(t < 0.3, 2, t)",
        json!([formula("x_end"), formula("x_end^2")]),
    );
    let (mean, variance) = (1.0 + 20f64.sin() / 20.0, 0.04 * (1.2 + (1.0 - 0.027) / 3.0));
    found(file, 1e-3)
        .iter()
        .zip([mean, mean * mean + variance])
        .for_each(|(found, want)| assert_near(found, want));
}

#[test]
fn a_cubic_drift_has_its_stationary_moment_and_survives_large_jumps() {
    // In the long run, E dY² = 0 makes 2 E Y⁴ the variance of the driver.
    for model in [brownian(1.0), cgmy(0.5, 1.5, 1.5, 0.5)] {
        let want = problem(json!({"model": model})).process().variance() / 2.0;
        let mut file = equation(&model, 0.0, "-y^3", "1", formula("min(x_end^4, 1e4)"));
        file["horizon"] = 12.into();
        assert_near(&found(file, 0.04)[0], want);
    }
}

#[test]
fn a_variance_that_only_jumps_up_stays_positive() {
    let model = json!({"type": "gamma", "shape": 2, "rate": 20, "drift": 0});
    let results = found(
        equation(&model, 1e-6, "-3 * y", "1", json!([formula("sqrt(x_min)^2"), formula("x_end")])),
        2e-4,
    );
    assert_near(&results[1], 1e-6 * (-3f64).exp() + 0.1 * (1.0 - (-3f64).exp()) / 3.0);
}

#[test]
fn milsteins_correction_makes_variances_fall_as_the_square_of_the_step() {
    let run = problem(equation(&brownian(1.0), 1.0, "0", "0.5 * y", formula("x_end")))
        .levels(4000, &[], &seeded())
        .unwrap();
    let [.., coarser, _, finest] = run.results[0].levels[..] else { panic!("{run}") };
    // Euler's would give 4.
    assert!(coarser.variance / finest.variance > 12.0, "{run:?}");
}

#[test]
fn a_rare_jump_is_not_missed() {
    let model = json!({"type": "merton", "sigma": 0.01, "intensity": 1e-5, "jump_mean": 1, "jump_std": 0.01, "drift": 0});
    let file = equation(&model, 0.0, "-0.1 * y", "1", formula("x_end + 1e3 * (x_end > 0.5)"));
    assert_near(&found(file, 4e-3)[0], 1e-2 + 1e-4 * (1.0 - (-0.1f64).exp()));
}

#[test]
fn scripts_read_assets_by_name_and_spreads_may_be_negative() {
    let functionals = json!([
        {"type": "contract", "event": [{"dates": [0], "script": "pay a - 100"}, {"dates": [1], "script": "pay max(a - b, 0)"}]},
        {"type": "european", "option": "call", "strike": 0, "on": "a - b"},
        {"type": "european", "option": "put", "strike": -5, "on": "b - a - 5"},
    ]);
    for results in by_every_method(&problem(pair(functionals)), 0.02, FOR_DATES) {
        results.iter().for_each(|found| assert_near(found, exchange(100.0, 90.0)));
    }
}

#[test]
fn closures_and_quantiles_see_the_path_as_it_is() {
    let drift = Coefficient::function("reversion", |_, states| 2.0 * (3.0 - states[1]));
    let system = System::new()
        .driver("w", Process::brownian(1.0).unwrap())
        .state("idle", 7.0, 0.0)
        .state("y", 3.0, drift);
    let problem = Problem::of_system(&system.noise("y", "w", 2.0), 1.0).unwrap().on("y").unwrap();
    let problem = (problem
        .with(Builtin::terminal())
        .unwrap()
        .with_statistic(Statistic::Quantile(normal_cdf(1.5)))
        .unwrap())
    .with_fn("sum", Needs::new().dates(2).integral(), |path| path.at_dates().sum::<f64>() + path.integral())
    .unwrap()
    .with_fn("start", Needs::new().grid(), |path| path.points().next().unwrap().1)
    .unwrap();
    let wants = [3.0 + 1.5 * (1.0 - (-4f64).exp()).sqrt(), 9.0, 3.0];
    converged_with(&problem, 0.01, &seeded())
        .iter()
        .zip(wants)
        .for_each(|(found, want)| assert_near(found, want));
}

#[test]
fn a_short_window_and_a_season_in_step_with_the_grid_are_seen() {
    let earnings = "y * if((t > 0.3) * (t < 0.304), 1.5, 0.2)";
    let call = json!({"type": "european", "option": "call", "strike": 100});
    let want = black_scholes_call(100.0, 0.05, (0.04 * 0.996 + 2.25 * 0.004f64).sqrt(), 1.0);
    assert_near(&found(equation(&brownian(1.0), 100.0, "0.05 * y", earnings, call), 0.03)[0], want);

    let cases = [
        ("if((t >= 0.29) * (t <= 0.31), -50 * y, 0)", "0.01", formula("x_end"), (-1f64).exp()),
        (
            "200 * exp(-(500 * (t - 0.4))^2)",
            "0.01",
            formula("x_end"),
            1.0 + 0.4 * std::f64::consts::PI.sqrt(),
        ),
        ("0", "0.2 + 0.1 * cos(2 * pi * 64 * t)", formula("(x_end - 1)^2"), 0.045),
        ("0", "1e-6", json!({"type": "supremum", "on": "y + (t > 0.7) * (t < 0.701)"}), 2.0),
    ];
    for (drift, noise, functional, want) in cases {
        assert_near_known(
            &found(equation(&brownian(1.0), 1.0, drift, noise, functional), 2e-3)[0],
            want,
            1e-5,
        );
    }
}

#[test]
fn a_drift_that_is_infinite_at_the_end_gives_a_brownian_bridge() {
    let results = found(
        equation(&brownian(1.0), 0.0, "-y / (1 - t)", "1", json!([{"type": "supremum"}, formula("x_end^2")])),
        5e-3,
    );
    results
        .iter()
        .zip([(std::f64::consts::PI / 8.0).sqrt(), 0.0])
        .for_each(|(found, want)| assert_near(found, want));
}

#[test]
fn landing_on_a_barrier_reaches_it_and_landing_on_a_strike_does_not_pay() {
    let (discount, at_most_two) = ((-0.05f64).exp(), 8.5 * (-3f64).exp());
    for (size, level) in [(1.0, 3.0), (0.1, 0.3), (0.7, 2.1)] {
        let functionals = json!([
            {"type": "touch", "knock": "in", "upper": level},
            {"type": "touch", "knock": "in", "upper": level, "monitoring": 4},
            {"type": "digital", "option": "call", "strike": level},
            {"type": "digital", "option": "put", "strike": level},
        ]);
        let wants = [1.0 - at_most_two, 1.0 - at_most_two, 1.0 - 13.0 * (-3f64).exp(), at_most_two];
        let results = found(
            equation(
                &claims(3.0, json!({"type": "constant", "size": size}), 0.0),
                0.0,
                "0",
                "1",
                functionals,
            ),
            4e-3,
        );
        results.iter().zip(wants).for_each(|(found, want)| assert_near(found, discount * want));
    }
    let touch = json!({"type": "touch", "knock": "in", "lower": 0});
    let default = equation(&claims(0.1, json!({"type": "constant", "size": 1}), 0.0), 1.0, "0", "-y", touch);
    assert_near(&found(default, 2e-3)[0], discount * -(-0.1f64).exp_m1());
}

#[test]
fn a_state_may_have_the_name_of_a_scripts_input() {
    let script = json!({"type": "contract", "on": "2 * y", "event": [{"dates": 1, "script": "pay y + s"}]});
    let file = equation(&brownian(1.0), 1.0, "0", "0.1", script)
        .to_string()
        .replace("\"y\"", "\"x\"")
        .replace(" y", " x");
    assert_near(&found(serde_json::from_str(&file).unwrap(), 0.01)[0], 3.0 * (-0.05f64).exp());
}

#[test]
fn a_rare_run_of_claims_is_found_with_one_driver_and_with_two() {
    let model = claims(9.0, json!({"type": "constant", "size": 1}), 0.0);
    let terms = (1..80).scan((-9f64).exp(), |term, n| {
        *term *= 9.0 / f64::from(n);
        Some((n, *term))
    });
    let want: f64 = terms.map(|(n, chance)| chance * f64::from(n - 30).max(0.0)).sum();
    let mut file = equation(&model, 0.0, "0", "1", formula("max(x_end - 30, 0)"));
    assert_near(&found(file.clone(), 0.05 * want)[0], want);

    file["driver"] = json!([named("w", brownian(1.0)), file["driver"]]);
    assert_near(&found(file, 0.05 * want)[0], want);
}

/// Its level means pass through 0 on the way to their limit.
#[test]
#[ignore = "long"]
fn a_lookback_on_the_worst_of_two_has_no_hidden_bias() {
    const SEEDS: u64 = 60;
    // From the chance that a Brownian motion stays above each level, integrated over the levels.
    for (sigma, spot, target, want) in [(0.4, 150, 0.04, 6.73369), (0.6, 200, 0.05, 8.56568)] {
        let assets = json!([
            {"name": "a", "spot": 100, "loadings": {"u": 0.1}},
            {"name": "b", "spot": spot, "loadings": {"v": sigma}},
        ]);
        let mut file = pair(json!({"type": "lookback", "option": "put", "strike": 95, "on": "min(a, b)"}));
        (file["asset"], file["market"]["rate"]) = (assets, 0.03.into());
        let problem = problem(file);
        let error = |seed| converged_with(&problem, target, &Options::new().seed(seed))[0].estimate - want;
        let mean = (0..SEEDS).map(error).sum::<f64>() / SEEDS as f64;
        assert!(mean.abs() < 3.0 * target / (SEEDS as f64).sqrt(), "{sigma}: {mean}");
    }
}

#[test]
fn a_script_that_ends_before_the_horizon_reads_its_own_dates() {
    for dates in
        [vec![0.3], vec![0.0, 0.1, 0.2], vec![0.25, 0.5, 0.75], vec![0.5, 0.51], vec![0.07, 0.61, 0.9]]
    {
        let paying = |what: &str| json!({"type": "contract", "event": {"dates": dates, "script": format!("pay {what}")}});
        let sum = |of: fn(f64) -> f64| dates.iter().copied().map(of).sum::<f64>();
        for of_asset in by_every_method(&problem(pair(paying("a"))), 0.05, FOR_DATES) {
            assert_near(&of_asset[0], sum(|_| 100.0));
        }
        let of_state = found(equation(&brownian(1.0), 1.0, "1", "0.1", paying("y")), 1e-3);
        assert_near(&of_state[0], sum(|time| (1.0 + time) * (-0.05 * time).exp()));
    }
}
