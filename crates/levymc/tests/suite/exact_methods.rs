//! `increments` and `sticks`, with their controls, Sobol points and weights, against exact values.

use crate::{
    assert_near, black_scholes_call, brownian, converged_with, formula, models, normal_cdf, priced, problem,
    seeded,
};
use levymc::{Error, Estimate, Needs, Options, Problem, Process, Target};
use serde_json::json;

fn run_on(method: &str, problem: &Problem, target: Target) -> Estimate {
    let run = problem.estimate_to(target, &seeded().method(method)).unwrap();
    assert!(run.converged, "{:?}", run.warnings);
    run
}

/// No proposal for the sticks leads often enough to these paths. They must say so, and `auto` must find the value.
fn assert_sticks_give_way(problem: &Problem, target: Target, exact: f64) {
    let by_sticks = problem.estimate_to(target, &seeded().method("sticks"));
    assert!(
        matches!(&by_sticks, Err(Error::Refused { reason, .. }) if reason.contains("met too seldom")),
        "{by_sticks:?}"
    );
    assert_near(&run_on("auto", problem, target).results[0], exact);
}

/// P(a standard Brownian motion with this drift exceeds a level by time 1).
fn crossing_chance(drift: f64, level: f64) -> f64 {
    normal_cdf(drift - level) + (2.0 * drift * level).exp() * normal_cdf(-drift - level)
}

#[test]
fn sticks_cross_levels_from_near_the_start_to_far_in_the_tail() {
    for (drift, level) in [(0.3, 1.0), (-0.5, 2.5), (0.0, 6.0), (4.0, 3.0)] {
        let file = json!({"model": {"type": "brownian", "sigma": 1, "mean": drift}, "functional": {"type": "crossing", "level": level}});
        let run = run_on("sticks", &problem(file), Target::relative(3e-3));
        assert_near(&run.results[0], crossing_chance(drift, level));
        assert_eq!(run.importance_sampling, crossing_chance(drift, level) < 1e-2, "{drift} {level}");
    }
}

#[test]
#[ignore = "long"]
fn sticks_stay_below_a_level_beside_the_start() {
    for level in [1e-2, 1e-4] {
        let stay =
            problem(json!({"model": brownian(1.0), "functional": formula(&format!("x_max < {level}"))}));
        for seed in 0..24 {
            let found = converged_with(&stay, 0.1 * level, &seeded().method("sticks").seed(seed));
            assert_near(&found[0], 1.0 - crossing_chance(0.0, level));
        }
    }
}

#[test]
fn ruin_is_cramer_s_with_few_claims_and_with_ten_million() {
    // The horizon is so long beside the time to ruin that the formula for all time holds.
    for (claims, loading, capital) in [(3e3, 0.3, 10.0), (1e7, 0.01, 300.0), (1e7, 0.2, 70.0)] {
        let model = json!({"type": "compound-poisson", "intensity": claims, "drift": -claims * (1.0 + loading), "jumps": {"type": "exponential", "mean": 1}});
        let file = json!({"model": model, "functional": {"type": "crossing", "level": capital}});
        let exact = f64::exp(-capital * loading / (1.0 + loading)) / (1.0 + loading);
        assert_near(&run_on("auto", &problem(file), Target::relative(0.01)).results[0], exact);
    }
}

#[test]
fn a_reflected_supremum_has_the_infimum_s_law_under_every_model() {
    // The two are the same sum of sticks only by a theorem, and here each comes from another method.
    // A measure that ends abruptly cannot be inverted over the shortest sticks, and is refused.
    for model in models().into_iter().filter(|model| model["type"] != "truncated-stable") {
        let of = |text: &str| problem(json!({"model": model, "functional": formula(text)}));
        let by_sticks = &run_on("sticks", &of("exp(5 * (x_end - x_max))"), Target::rmse(4e-4)).results[0];
        let coupled = &run_on("coupled", &of("exp(5 * x_min)"), Target::rmse(6e-4)).results[0];
        assert!(
            (by_sticks.estimate - coupled.estimate).abs() < 3.5 * by_sticks.rmse.hypot(coupled.rmse),
            "{model}"
        );
    }
}

#[test]
#[ignore = "long"]
fn sticks_find_a_brief_climb_and_leave_paths_that_come_back_to_the_ladder() {
    let model = json!({"type": "brownian", "sigma": 1, "mean": -300});
    let climb = problem(json!({"model": model, "functional": {"type": "crossing", "level": 0.02}}));
    for method in ["sticks", "auto"] {
        assert_near(
            &run_on(method, &climb, Target::relative(0.02)).results[0],
            crossing_chance(-300.0, 0.02),
        );
    }
    // By reflection, P(min < a, end > b) = Φ(2a − b) for a < b.
    for (low, end) in [(-2.2, 0.3), (-1.5, 2.0), (-2.9, -0.5)] {
        let text = format!("(x_min < {low}) * (x_end > {end})");
        let problem = problem(json!({"model": brownian(1.0), "functional": formula(&text)}));
        assert_sticks_give_way(&problem, Target::relative(0.03), normal_cdf(2.0 * low - end));
    }
}

#[test]
fn the_mean_supremum_of_a_brownian_motion_needs_no_samples() {
    for drift in [0.7f64, -2.0, -5000.0] {
        let file = json!({"model": {"type": "brownian", "sigma": 1, "mean": drift}, "functional": [{"type": "supremum"}, {"type": "infimum"}]});
        let run = run_on("sticks", &problem(file), Target::rmse(1e-7));
        let bell = (-drift * drift / 2.0).exp() / std::f64::consts::TAU.sqrt();
        let exact = drift * normal_cdf(drift) + bell + (normal_cdf(drift) - 0.5) / drift;
        assert_near(&run.results[0], exact);
        assert!((run.results[1].estimate - drift + exact).abs() <= 3.5 * run.results[1].rmse);
        assert!(run.cost < 1e7 && run.warnings.is_empty(), "{:?}", run.warnings);
    }
}

#[test]
fn a_discrete_supremum_is_spitzer_s_sum() {
    for dates in [2, 12, 100] {
        let exact: f64 = (1..=dates).map(|date| 1.0 / f64::from(date * dates).sqrt()).sum::<f64>()
            / std::f64::consts::TAU.sqrt();
        let file = json!({"model": brownian(1.0), "functional": {"type": "supremum", "monitoring": dates}});
        assert_near(&run_on("increments", &problem(file), Target::rmse(2e-4)).results[0], exact);
    }
}

#[test]
fn uneven_steps_have_the_covariances_of_every_model() {
    for model in models() {
        let plain = problem(json!({"model": model, "functional": {"type": "terminal", "rmse": 1}}));
        let product = |first: usize, second: usize| {
            move |path: &levymc::Path| {
                path.at_dates().nth(first).unwrap() * path.at_dates().nth(second).unwrap()
            }
        };
        let variance = plain.process().variance();
        let both = plain.with_fn("fifths", Needs::new().dates(5), product(1, 3)).unwrap();
        let both = both.with_fn("sevenths", Needs::new().dates(7), product(0, 6)).unwrap();
        let run = run_on("increments", &both, Target::rmse(1e-3 * variance));
        assert_near(&run.results[1], 0.4 * variance);
        assert_near(&run.results[2], variance / 7.0);
    }
}

#[test]
fn an_asian_on_two_dates_is_a_mean_of_calls() {
    // Given the first price, it is half a call on the second.
    for strike in [85.0, 100.0, 130.0] {
        let given = |score: f64| {
            let first = 100.0 * (0.5 * (0.05 - 0.045) + 0.3 * 0.5f64.sqrt() * score).exp();
            let rest = 2.0 * strike - first;
            let call = if rest > 0.0 {
                first / 100.0 * black_scholes_call(100.0 * rest / first, 0.05, 0.3, 0.5)
            } else {
                first - rest * (-0.025f64).exp()
            };
            (-0.025 - score * score / 2.0).exp() * call / (2.0 * std::f64::consts::TAU.sqrt())
        };
        let exact: f64 = (-9000..9000).map(|step| 1e-3 * given(1e-3 * f64::from(step))).sum();
        let asian = priced(
            &brownian(0.3),
            1.0,
            0.05,
            json!({"type": "asian", "option": "call", "strike": strike, "monitoring": 2}),
        );
        // Without controls, either target would take a hundred times the work or more.
        for (method, rmse) in [("increments", 1e-5), ("coupled", 3e-4)] {
            let run = run_on(method, &asian, Target::rmse(rmse));
            assert_near(&run.results[0], exact);
            assert!(run.cost < 2e8, "{method} {strike}: {}", run.cost);
        }
    }
}

#[test]
#[ignore = "long"]
fn rare_moves_between_dates_are_found_and_weighted() {
    let walk = || Problem::new(Process::brownian(1.0).unwrap(), 8.0).unwrap();
    for (from, to, score) in [(2, 3, 5.0), (3, 7, -5.5), (0, 6, 4.5)] {
        let moved = move |path: &levymc::Path| {
            let values = Vec::from_iter(path.at_dates());
            f64::from((values[to] - values[from]) / ((to - from) as f64).sqrt() / score > 1.0)
        };
        let run = run_on(
            "increments",
            &walk().with_fn("move", Needs::new().dates(8), moved).unwrap(),
            Target::relative(0.02),
        );
        assert!(run.importance_sampling);
        assert_near(&run.results[0], normal_cdf(-f64::abs(score)));
    }
}

#[test]
fn errors_from_scrambled_points_are_honest() {
    let exact = 2.0 * normal_cdf(1.0) - 1.0;
    let stay = problem(json!({"model": brownian(1.0), "functional": formula("x_max < 1")}));
    let score = |seed: u64| {
        let found = &stay.estimate(3e-4, &Options::new().seed(seed).method("sticks")).unwrap().results[0];
        assert!(found.levels[0].variance < 0.5 * exact * (1.0 - exact));
        ((found.estimate - exact) / found.rmse).powi(2)
    };
    // The mean of 40 squared normal scores has a deviation of 0.22.
    assert!((0..40).map(score).sum::<f64>() / 40.0 < 1.0 + 3.5 * 0.22);
}

#[test]
fn what_a_table_cannot_do_is_refused_and_left_to_coupled() {
    let claims = |jumps| json!({"type": "compound-poisson", "intensity": 3, "drift": -2, "jumps": jumps});
    for (method, model, functional, reason) in [
        ("sticks", brownian(1.0), json!({"type": "range"}), "both extremes"),
        ("sticks", brownian(1.0), json!({"type": "crossing", "level": 0}), "very start"),
        ("increments", brownian(1.0), json!({"type": "max-drawdown"}), "between dates"),
        (
            "sticks",
            claims(json!({"type": "constant", "size": 1})),
            json!({"type": "supremum"}),
            "fixed sizes",
        ),
        (
            "increments",
            claims(json!({"type": "exponential", "mean": 1})),
            formula("x_end > -2"),
            "on its drift",
        ),
    ] {
        let problem = problem(json!({"model": model, "functional": functional}));
        let refusal = problem.estimate(0.01, &seeded().method(method)).unwrap_err().to_string();
        assert!(refusal.contains(method) && refusal.contains(reason), "{refusal}");
        assert_eq!(problem.estimate(0.01, &seeded()).unwrap().method, "coupled");
    }
}

/// To rule out a step as tall as the spot would take more paths than the spot over the target.
#[test]
fn an_asians_controls_step_together_and_leave_no_spikes_to_look_for() {
    for (option, strike) in [("call", 100), ("put", 100), ("call", 95)] {
        let asian = json!({"type": "asian", "option": option, "strike": strike, "monitoring": 12});
        let run = run_on("increments", &priced(&brownian(0.2), 1.0, 0.05, asian), Target::rmse(2e-4));
        let paths = run.results[0].levels[0].samples;
        assert!(run.converged && (paths as f64) < 100.0 / 2e-4, "{option} {strike}: {paths}");
    }
}

#[test]
fn tables_that_are_kept_serve_only_their_own_law() {
    let call = json!({"type": "european", "option": "call", "strike": 100});
    let cases = [(0.2, 1.0, 0.05), (0.2, 1.0, 0.0), (0.3, 1.0, 0.0), (0.3, 2.0, 0.0), (0.2, 1.0, 0.05)];
    for (sigma, horizon, rate) in cases {
        let run =
            run_on("increments", &priced(&brownian(sigma), horizon, rate, call.clone()), Target::rmse(0.01));
        assert_near(&run.results[0], black_scholes_call(100.0, rate, sigma, horizon));
    }
}
