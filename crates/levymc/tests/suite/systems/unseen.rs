//! What a first look would miss: brief spells, stiff or fast-growing equations, and rare events in no usual direction.

use super::*;

/// The time that `start` + `drift` t + W spends below 0.
fn time_in_the_red(start: f64, drift: f64, horizon: f64) -> Problem {
    let states = json!([
        {"name": "u", "start": start, "drift": drift, "noise": {"z": 1}},
        {"name": "red", "start": 0, "drift": "u < 0"},
    ]);
    let functional = json!({"type": "terminal", "on": "red"});
    problem(
        json!({"horizon": horizon, "driver": named("z", brownian(1.0)), "state": states, "functional": functional}),
    )
}

fn over(horizon: f64, mut file: Value) -> Problem {
    file["horizon"] = horizon.into();
    problem(file)
}

/// A state whose law soon is the standard normal one.
fn reverting(rate: f64, payoff: &str) -> Problem {
    let (drift, noise) = (format!("-{rate} * y"), f64::sqrt(2.0 * rate).to_string());
    problem(equation(&brownian(1.0), 0.0, &drift, &noise, formula(payoff)))
}

#[test]
fn a_spell_that_is_brief_beside_the_horizon_counts() {
    for (start, drift, horizon) in [(0.0, 1.0, 150.0), (0.5, 0.7, 900.0), (0.01, 30.0, 1.0)] {
        let exact = f64::exp(-2.0 * drift * start) / (2.0 * drift * drift);
        let problem = time_in_the_red(start, drift, horizon);
        for target in [Target::rmse(0.08 * exact), Target::relative(0.08)] {
            let run = problem.estimate_to(target, &seeded()).unwrap();
            assert!(run.converged, "{run}");
            assert_near(&run.results[0], exact);
        }
    }
}

#[test]
fn a_resumed_run_keeps_its_first_grid() {
    let (folder, problem) = (tempfile::tempdir().unwrap(), reverting(3000.0, "x_end > 0.5"));
    let options = seeded().checkpoint(folder.path().join("run.json"));
    let [first, resumed] = [0.1, 0.03].map(|rmse| converged_with(&problem, rmse, &options).remove(0));
    // Steps are stable from 1,500 on, and the audit starts level 0 at the coarser grid of the pair that spans that.
    assert!(4 * first.levels[0].grid > 1500, "{first:?}");
    assert!(first.levels[2].grid > 1500, "{first:?}");
    assert_eq!(resumed.levels[0].grid, first.levels[0].grid);
    assert_near(&first, normal_cdf(-0.5));
    assert_near(&resumed, normal_cdf(-0.5));
}

#[test]
fn fast_mean_reversion_is_solved() {
    for rate in [300.0, 3000.0] {
        assert_near(&converged_with(&reverting(rate, "x_end > 0.5"), 0.03, &seeded())[0], normal_cdf(-0.5));
    }
}

/// Its stationary law is a gamma one.
#[test]
fn logistic_growth_is_solved() {
    for (rate, sigma) in [(1.0, 0.8), (3.0, 1.2)] {
        let (drift, noise) = (format!("{rate} * y * (1 - y)"), format!("{sigma} * y"));
        let file = equation(&brownian(1.0), 0.5, &drift, &noise, formula("x_end"));
        let found = converged_with(&over(30.0, file), 0.02, &seeded());
        assert_near_known(&found[0], 1.0 - sigma * sigma / (2.0 * rate), 1e-3);
    }
}

/// The inverse of a Bessel process in three dimensions. Every step of Euler's would keep its mean.
#[test]
fn a_strict_local_martingale_loses_its_mean() {
    for (start, horizon) in [(2.0, 0.5), (0.7, 3.0)] {
        let file = equation(&brownian(1.0), start, "0", "y^2", formula("x_end"));
        let exact = start * (2.0 * normal_cdf(1.0 / (start * f64::sqrt(horizon))) - 1.0);
        assert_near(&converged_with(&over(horizon, file), 0.02, &seeded())[0], exact);
    }
}

#[test]
fn an_explosion_is_an_error() {
    for (drift, noise) in [("y^2", "0.1 * y"), ("y^3", "0.3"), ("exp(y)", "1")] {
        let message = refusal(equation(&brownian(1.0), 2.0, drift, noise, formula("min(x_end, 5)")));
        assert!(message.contains("overflowed"), "{message}");
    }
}

/// Feller's condition only just holds, so it comes very near 0 and never there.
#[test]
fn a_bias_that_hardly_falls_gets_no_error_bar() {
    let crossing = json!({"type": "crossing", "level": 0});
    let file = equation(&brownian(1.0), 0.09, "0.09 - y", "0.42 * sqrt(max(y, 0))", crossing);
    let run = problem(file).estimate(0.01, &seeded().max_cost(2e9)).unwrap();
    assert!(!run.converged && run.results[0].rmse.is_nan(), "{run}");
    assert!(run.warnings.concat().contains("falls too slowly"), "{run}");
}

#[test]
fn a_rare_sum_of_squares_is_found_in_either_tail() {
    let chi_square_above = |count: u32, x: f64| {
        let term = |j: u32| (f64::from(j) * (x / 2.0).ln() - x / 2.0 - libm::lgamma(f64::from(j + 1))).exp();
        (0..count / 2).map(term).sum::<f64>()
    };
    for (dates, sign, level) in [(100, ">", 1.9), (100, "<", 0.45), (24, ">", 3.4)] {
        let events = json!([
            {"dates": dates, "script": "sum = sum + (x - last)^2\nlast = x"},
            {"dates": [1], "script": format!("pay sum {sign} {level}")},
        ]);
        let contract = json!({"type": "contract", "event": events, "state": {"sum": 0, "last": 0}});
        // The market then gives X no drift.
        let problem = priced(&brownian(1.0), 1.0, 0.5, contract);
        let above = chi_square_above(dates, f64::from(dates) * level);
        let exact = f64::exp(-0.5) * if sign == ">" { above } else { 1.0 - above };
        assert!(exact < 1e-6);
        assert_near(&converged_with(&problem, 0.05 * exact, &seeded())[0], exact);
    }
}

#[test]
fn a_rare_event_of_opposite_moves_is_found() {
    for count in [4, 8] {
        let drivers = Vec::from_iter((0..count).map(|i| named(&format!("z{i}"), brownian(0.2))));
        let asset = |i: i32| json!({"name": format!("a{i}"), "spot": 1, "loadings": {format!("z{i}"): 1}});
        let ratio = Vec::from_iter((0..count).step_by(2).map(|i| format!("a{i} / a{}", i + 1))).join(" * ");
        let level = f64::exp(5.0 * 0.2 * f64::from(count).sqrt());
        let functional = json!({"type": "expression", "formula": format!("x_end > {level}"), "on": ratio});
        let assets = Vec::from_iter((0..count).map(asset));
        let file =
            json!({"market": {"rate": 0}, "driver": drivers, "asset": assets, "functional": functional});
        let exact = normal_cdf(-5.0);
        assert_near(&converged_with(&problem(file), 0.05 * exact, &seeded())[0], exact);
    }
}

#[test]
fn a_rare_loss_beside_a_smooth_payoff_counts() {
    for (rate, level) in [(30.0, 4.5), (80.0, 4.0)] {
        let payoff = format!("x_end^2 - {} * (x_end > {level})", 0.7 / normal_cdf(-level));
        assert_near(&converged_with(&reverting(rate, &payoff), 0.05, &seeded())[0], 0.3);
    }
}

/// Vasicek's bond is worth exp(A − B r), and the short rate may be as near 0 as it likes.
#[test]
#[ignore = "long"]
fn a_bond_has_its_convexity_at_any_short_rate() {
    let (pull, mean, sigma, horizon) = (0.5, 0.03, 0.015, 5.0);
    let b = (1.0 - f64::exp(-pull * horizon)) / pull;
    let a =
        (mean - sigma * sigma / (2.0 * pull * pull)) * (b - horizon) - sigma * sigma * b * b / (4.0 * pull);
    for start in [1e-5, -3e-4] {
        let drift = format!("{pull} * ({mean} - y)");
        let file = equation(&brownian(sigma), start, &drift, "1", formula("exp(-x_integral)"));
        let options = seeded().greeks(["gamma"]).greek_relative(0.02).max_cost(2e10);
        let gamma = &converged_with(&over(horizon, file), 2e-3, &options)[0].greeks[0];
        let exact = b * b * f64::exp(a - b * start);
        assert!(gamma.rmse < 0.1 * exact && (gamma.estimate - exact).abs() < 3.5 * gamma.rmse, "{gamma:?}");
    }
}

/// No state has both the drift and the noise.
#[test]
fn a_spell_counts_wherever_its_drift_and_its_noise_are_written() {
    let walk = |name: &str, noise: &str| json!({"name": name, "start": 0, "noise": {"z": noise}});
    let cases = [
        (json!([walk("l", "1")]), "l > 0.3 + t"),
        (json!([walk("l", "1"), {"name": "a", "start": 0.3, "drift": 1}]), "a < l"),
        (json!([{"name": "u", "start": 0.3, "drift": "t > 1", "noise": {"z": "t > 1"}}]), "u < 0"),
    ];
    for (mut states, spell) in cases {
        states.as_array_mut().unwrap().push(json!({"name": "h", "start": 0, "drift": spell}));
        let functional = json!({"type": "terminal", "on": "h"});
        let file = json!({"driver": named("z", brownian(1.0)), "state": states, "functional": functional});
        assert_near(&converged_with(&over(1000.0, file), 0.04, &seeded())[0], f64::exp(-0.6) / 2.0);
    }
}

#[test]
fn stiffness_that_follows_a_rare_jump_is_found() {
    for (intensity, rate) in [(0.01, 3000.0), (1e-4, 5000.0)] {
        let jumps = claims(intensity, json!({"type": "constant", "size": 1}), 0.0);
        let file = equation(&jumps, 0.0, &format!("-{rate} * y"), "1", json!({"type": "integral"}));
        let exact = intensity / rate * (1.0 - 1.0 / rate);
        assert_near(&converged_with(&problem(file), 0.15 * exact, &seeded())[0], exact);
    }
}

/// No scale makes them any likelier. Each is beside a smooth payoff, so that no survey looks blank.
#[test]
fn a_rare_pattern_of_signs_is_allowed_for() {
    for (dates, turn) in [(16, "<"), (15, ">")] {
        let chance = 0.5f64.powi(dates - 1);
        let events = json!([
            {"dates": dates, "script": format!("n = n + ((x - last) * before {turn} 0)\nbefore = x - last\nlast = x")},
            {"dates": [1], "script": format!("pay x + {} * (n >= {})", 1.0 / chance, dates - 1)},
        ]);
        let contract =
            json!({"type": "contract", "event": events, "state": {"n": 0, "last": 0, "before": 0}});
        let found = converged_with(&priced(&brownian(1.0), 1.0, 0.5, contract), 0.08, &seeded());
        assert_near(&found[0], f64::exp(-0.5));
    }
}

/// Each state has the exponential law. A normal one with its deviation would hardly ever get there.
#[test]
fn two_states_that_jump_high_at_once_are_found() {
    let jumps = claims(10.0, json!({"type": "exponential", "mean": 1}), 0.0);
    let state = |name: &str, driver: &str| json!({"name": name, "start": 0, "drift": format!("-10 * {name}"), "noise": {driver: 1}});
    let script = format!("pay a - 1 + {} * (min(a, b) > 5)", f64::exp(10.0));
    let file = json!({
        "market": {"rate": 0},
        "driver": [named("u", jumps.clone()), named("v", jumps)],
        "state": [state("a", "u"), state("b", "v")],
        "functional": {"type": "contract", "event": {"dates": [1], "script": script}},
    });
    assert_near(&converged_with(&problem(file), 0.12, &seeded())[0], 1.0);
}

#[test]
fn a_rare_jump_with_a_rare_move_is_found() {
    for (intensity, level) in [(2e-3, 3.3), (1e-4, 3.0)] {
        let default = named("d", claims(intensity, json!({"type": "constant", "size": 1}), 0.0));
        let states = json!([
            {"name": "n", "start": 0, "noise": {"d": 1}},
            {"name": "y", "start": 0, "drift": "-8 * y", "noise": {"z": 4}},
        ]);
        let loss = -1.0 / (f64::exp_m1(-intensity) * normal_cdf(-level));
        let functional =
            json!({"type": "terminal", "on": format!("y^2 + {loss} * (n > 0.5) * (y < -{level})")});
        let file = json!({"driver": [default, named("z", brownian(1.0))], "state": states, "functional": functional});
        assert_near(&converged_with(&problem(file), 0.12, &seeded())[0], 2.0);
    }
}

#[test]
fn a_path_far_below_its_start_keeps_its_digits() {
    let script = json!({"type": "contract", "event": {"dates": [50], "script": "pay log(x) * exp(2.5)"}});
    for (drift, functional) in [(0.0, formula("log(x_end)")), (-1.0, formula("log(s_end)")), (-1.0, script)] {
        let file = equation(&brownian(0.4), 1.0, &format!("{drift} * y"), "y", functional);
        assert_near(&converged_with(&over(50.0, file), 0.2, &seeded())[0], (drift - 0.08) * 50.0);
    }
}

#[test]
fn little_noise_asks_for_no_fine_grid_where_nothing_has_a_threshold() {
    for sigma in [0.02, 0.002] {
        let file = equation(&brownian(sigma), 3.0, "2 * (1 - y)", "1", formula("x_end ^ 2"));
        let (mean, variance) = (1.0 + 2.0 * f64::exp(-2.0), sigma * sigma * (1.0 - f64::exp(-4.0)) / 4.0);
        let found = converged_with(&problem(file), 0.003, &seeded()).remove(0);
        assert_near(&found, mean * mean + variance);
        assert!(found.levels.iter().all(|level| level.grid <= 2048), "{found:?}");
    }
}

/// The first grids' own error is some deviations, so on them no path comes near the strike.
#[test]
fn a_strike_just_beyond_a_state_with_little_noise_is_met() {
    for (drift, growth, sigma, horizon) in
        [("0.07 * y", 1.75, 8e-4, 25.0), ("0.004 * t * y", 1.8, 3e-4, 30.0), ("-0.5 * y", -3.0, 0.01, 6.0)]
    {
        let deviation = sigma * f64::sqrt(horizon);
        let side = f64::signum(growth);
        let strike = f64::exp(growth - deviation * deviation / 2.0 + side * 2.8 * deviation);
        let payoff = formula(&format!("{side} * (x_end - {strike}) > 0"));
        let file = equation(&brownian(sigma), 1.0, drift, "y", payoff);
        assert_near(&converged_with(&over(horizon, file), 2e-4, &seeded())[0], normal_cdf(-2.8));
    }
}

/// Only the paths with no crash reach the strike.
#[test]
fn crashes_do_not_hide_how_little_noise_there_is_between_them() {
    for (intensity, sigma) in [(0.03, 8e-4), (0.002, 5e-4), (0.03, 0.0)] {
        let deviation = sigma * 5.0;
        let (strike, beyond) = match sigma {
            0.0 => (0.9995 * f64::exp(1.75), 1.0),
            _ => (f64::exp(1.75 - deviation * deviation / 2.0 + 2.6 * deviation), normal_cdf(-2.6)),
        };
        let crashes = named("j", claims(intensity, json!({"type": "constant", "size": 1}), 0.0));
        let noise = json!({"z": format!("{sigma} * y"), "j": "-0.4 * y"});
        let file = json!({
            "driver": [named("z", brownian(1.0)), crashes],
            "state": {"name": "y", "start": 1, "drift": "0.07 * y", "noise": noise},
            "functional": formula(&format!("x_end > {strike}")),
        });
        let exact = f64::exp(-25.0 * intensity) * beyond;
        let run = over(25.0, file).estimate_to(Target::relative(0.08), &seeded()).unwrap();
        assert!(run.converged, "{run}");
        assert_near(&run.results[0], exact);
    }
}

#[test]
fn a_bad_period_may_be_any_of_them() {
    let poisson = |mean: f64, count: u32| {
        f64::exp(-mean) * mean.powi(count as i32) / libm::tgamma(f64::from(count + 1))
    };
    let busy = (11..60).map(|count| poisson(2.0, count)).sum();
    for (periods, mean, is_bad, chance) in
        [(60, 2.0, "y - last > 10.5", busy), (40, 11.5, "y - last < 0.5", poisson(11.5, 0))]
    {
        let count =
            named("j", claims(mean * f64::from(periods), json!({"type": "constant", "size": 1}), 0.0));
        let events = json!([
            {"dates": periods, "script": format!("bad = max(bad, {is_bad}); last = y")},
            {"dates": [1], "script": "pay bad"},
        ]);
        let file = json!({
            "driver": count,
            "state": {"name": "y", "start": 0, "noise": {"j": 1}},
            "market": {"rate": 0},
            "functional": {"type": "contract", "state": {"bad": 0, "last": 0}, "event": events},
        });
        let exact = 1.0 - f64::powi(1.0 - chance, periods);
        assert_near(&converged_with(&problem(file), 0.15 * exact, &seeded())[0], exact);
    }
}

/// From no capital, the mean deficit is the claims' variance over twice the premium. A Brownian part would creep and leave none.
#[test]
fn the_deficit_at_ruin_from_no_capital_is_not_crept_away() {
    for (rate, premium) in [(1.0, 2.0), (2.0, 1.5)] {
        let claims = json!({"type": "gamma", "shape": 1, "rate": rate, "drift": 0});
        let deficit = json!({"type": "expression", "formula": "overshoot", "level": 0});
        let file = equation(&claims, 0.0, &format!("-{premium}"), "1", deficit);
        let exact = 1.0 / (2.0 * rate * rate * premium);
        let run = over(15.0, file).estimate(0.08 * exact, &seeded().max_cost(1e9)).unwrap();
        // It may well have no error bar, so the samples' own error judges it.
        let found = &run.results[0];
        let variance: f64 = found.levels.iter().map(|level| level.variance / level.samples as f64).sum();
        assert!((found.estimate - exact).abs() < (4.0 * variance.sqrt()).min(0.5 * exact), "{run}");
    }
}

/// The inverse of Y is a Bessel process of dimension 3.
#[test]
fn a_level_beyond_the_range_of_the_grids_is_reached_or_gets_no_error_bar() {
    let crossing = |level: f64, is_script: bool| {
        let built_in = json!({"type": "crossing", "level": level});
        let functional = if is_script { formula(&format!("x_max > {level}")) } else { built_in };
        problem(equation(&brownian(1.0), 1.0, "0", "y^2", functional))
    };
    let exact = |level: f64| 2.0 / level * normal_cdf(1.0 / level - 1.0);
    for (level, is_script) in [(8.0, false), (20.0, true)] {
        assert_near(
            &converged_with(&crossing(level, is_script), 0.15 * exact(level), &seeded())[0],
            exact(level),
        );
    }
    for (level, is_script) in [(200.0, false), (1000.0, true)] {
        let run = crossing(level, is_script).estimate(0.15 * exact(level), &seeded()).unwrap();
        assert!(!run.converged && run.warnings.iter().any(|warning| warning.contains("threshold")), "{run}");
    }
}

/// The widest steps in time span many deviations, and the differences pass through a peak on their way down.
#[test]
fn a_theta_is_taken_over_steps_within_the_noise() {
    for (sigma, distance, seed) in [(0.003, 1.5, 1), (0.003, 1.5, 8), (0.002, 1.3, 2), (0.006, -1.6, 3)] {
        let (growth, deviation) = (0.05 - sigma * sigma / 2.0, sigma * f64::sqrt(30.0));
        let digital = formula(&format!("x_end > {}", f64::exp(30.0 * growth + distance * deviation)));
        let file = equation(&brownian(1.0), 1.0, "0.05 * y", &format!("{sigma} * y"), digital);
        let options = seeded().seed(seed).greeks(["theta"]).greek_relative(0.04).max_cost(2e9);
        let run = over(30.0, file).estimate_to(Target::relative(0.04), &options).unwrap();
        let theta = &run.results[0].greeks[0];
        let density = f64::exp(-distance * distance / 2.0) / std::f64::consts::TAU.sqrt();
        let exact = -density * (growth / deviation + distance / 60.0);
        assert!((theta.estimate - exact).abs() < 3.5 * theta.rmse, "{theta:?} against {exact}");
    }
}

/// A state of gamma claims less a `premium`, beside one that another driver moves.
fn claims_beside(other: &Value, shape: f64, premium: f64, payoff: &str) -> Problem {
    let claims = json!({"type": "gamma", "shape": shape, "rate": 1, "drift": 0});
    let states = json!([
        {"name": "y", "start": 0, "drift": -premium, "noise": {"g": 1}},
        {"name": "u", "start": 0, "drift": 0, "noise": {"z": 1}},
    ]);
    let events = json!([{"dates": [1], "script": format!("pay {payoff}")}]);
    let functional = json!({"type": "contract", "event": events, "on": "y"});
    let drivers = [named("g", claims), named("z", other.clone())];
    problem(json!({"market": {"rate": 0}, "driver": drivers, "state": states, "functional": functional}))
}

#[test]
fn a_driver_s_step_is_found_wherever_the_others_go() {
    let nig = json!({"type": "nig", "alpha": 15, "beta": 0, "delta": 0.5});
    // By the ballot theorem, E(1 − G/0.55)⁺ survive from no capital. The rest are values of a gamma law.
    for (problem, exact) in [
        (claims_beside(&brownian(1.0), 0.5, 0.55, "(x_max <= 0) * (u > 0)"), 0.503074 / 2.0),
        (claims_beside(&nig, 0.5, 0.55, "(x_max <= 0) * (u < 0)"), 0.503074 / 2.0),
        (claims_beside(&nig, 0.02, 0.0, "x < 1e-6"), 0.76714),
        (claims_beside(&nig, 0.02, 0.0, "x < 1e-4"), 0.84115),
    ] {
        let run = problem.estimate(0.05 * exact, &seeded().max_cost(1e9)).unwrap();
        let found = &run.results[0];
        let has_no_error_bar = found.rmse.is_nan() && !run.converged;
        assert!(has_no_error_bar || (found.estimate - exact).abs() < 3.5 * found.rmse, "{run}");
    }
}

/// The variance of Heston's model, whose law is a noncentral χ².
#[test]
#[ignore = "long"]
fn an_event_that_long_steps_cannot_reach_is_found() {
    for (sigma, level, exact) in [(0.25, 4e-4, 2.26140e-5), (0.3, 1e-4, 3.91047e-5)] {
        let (noise, below) = (format!("{sigma} * sqrt(max(y, 0))"), formula(&format!("x_end < {level}")));
        let variance = problem(equation(&brownian(1.0), 0.04, "2 * (0.04 - y)", &noise, below));
        assert_near(&converged_with(&variance, 0.2 * exact, &seeded())[0], exact);
    }
}

#[test]
#[ignore = "long"]
fn a_rare_absorption_is_judged_on_grids_that_resolve_its_approach() {
    for (start, seed) in [(4.5, 1), (4.5, 3), (4.5, 5), (4.0, 2)] {
        let absorbed = problem(equation(&brownian(1.0), start, "0", "y > 0", formula("x_end <= 0")));
        let exact = 2.0 * normal_cdf(-start);
        assert_near(&converged_with(&absorbed, 0.08 * exact, &seeded().seed(seed))[0], exact);
    }
}

/// Two units fail rarely and are soon repaired. The chance that both are ever down is that of a Markov chain.
#[test]
#[ignore = "long"]
fn an_event_that_only_particles_have_met_is_not_ruled_out() {
    let shocks = |name: &str, intensity: f64| {
        let jumps = json!({"type": "constant", "size": 1});
        named(name, json!({"type": "compound-poisson", "intensity": intensity, "drift": 0, "jumps": jumps}))
    };
    let states = json!([
        {"name": "a", "start": 0, "drift": 0, "noise": {"j": "1 - a", "r": "-a"}},
        {"name": "b", "start": 0, "drift": 0, "noise": {"k": "1 - b", "r": "-b"}},
        {"name": "down", "start": 0, "drift": 0, "noise": {"j": "b * (1 - down)", "k": "a * (1 - down)"}},
    ]);
    let drivers = [shocks("j", 0.01), shocks("k", 0.01), shocks("r", 50.0)];
    let functional = json!({"type": "terminal", "on": "down"});
    let units = over(2.0, json!({"driver": drivers, "state": states, "functional": functional}));
    for seed in 1..=5 {
        let run = units.estimate(7.92e-7, &seeded().seed(seed).max_cost(5e8)).unwrap();
        let error = (run.results[0].estimate - 7.9153e-6).abs();
        assert!(!run.converged || error < 3.5 * 7.92e-7, "{run}");
    }
}

/// The thresholds are the 1% quantiles of a period's move.
#[test]
fn a_count_of_rare_periods_is_not_underrated() {
    for (periods, least, exact) in [(12, 5, 7.4697e-8), (20, 6, 3.4364e-8)] {
        let threshold = -2.326348 / f64::from(periods).sqrt();
        let events = json!([
            {"dates": periods, "script": format!("bad = bad + (x - last < {threshold}); last = x")},
            {"dates": [1], "script": format!("pay exp(0.5) * (bad >= {least})")},
        ]);
        let count = problem(json!({
            "model": {"type": "brownian", "sigma": 1},
            "market": {"spot": 1, "rate": 0.5},
            "functional": {"type": "contract", "state": {"bad": 0, "last": 0}, "event": events},
        }));
        let run = count.estimate(0.15 * exact, &seeded().max_cost(1e9)).unwrap();
        assert!(run.converged, "{run}");
        assert_near(&run.results[0], exact);
    }
}

/// Long steps put y too high for the event to happen at all.
#[test]
fn an_event_is_not_ruled_out_on_a_grid_that_cannot_meet_it() {
    let states = json!([
        {"name": "a", "start": 0, "noise": {"z": 1}},
        {"name": "y", "start": 1, "drift": "-0.3 * y"},
    ]);
    let below = format!("x_end < {}", 1.003 * f64::exp(-3.0));
    let functional = json!({"type": "expression", "formula": below, "on": "y * (1 + abs(a))"});
    let edge =
        over(10.0, json!({"driver": named("z", brownian(1.0)), "state": states, "functional": functional}));
    let exact = 2.0 * normal_cdf(0.003 / 10f64.sqrt()) - 1.0;
    for seed in 1..=6 {
        let run = edge.estimate(0.1 * exact, &seeded().seed(seed).max_cost(1e8)).unwrap();
        assert!(!run.converged || (run.results[0].estimate - exact).abs() < 0.35 * exact, "{run}");
    }
}

/// Four steps put the states where they belong, and their integral some deviations off.
#[test]
fn an_integral_with_little_noise_is_put_on_the_right_side_of_its_threshold() {
    for (sigma, score) in [(0.002, -3.7), (0.004, -3.2), (0.001, -2.5)] {
        let threshold = 10.0 / 3.0 + score * sigma * f64::sqrt(1000.0 / 3.0);
        let below = formula(&format!("x_integral < {threshold}"));
        let ramp = over(10.0, equation(&brownian(1.0), 0.0, "0.02 * t", &sigma.to_string(), below));
        assert_near(&converged_with(&ramp, 0.1 * normal_cdf(score), &seeded())[0], normal_cdf(score));
    }
}
