//! What the planner does for one process, it does for several drivers: weights, pooling, Sobol points and shared paths.

use super::*;

/// Assets whose logarithms are so many independent Brownian motions, each with the volatility 0.2.
fn independent_assets(count: usize, functional: Value) -> Problem {
    let drivers = Vec::from_iter((0..count).map(|index| named(&format!("w{index}"), brownian(1.0))));
    let asset =
        |index| json!({"name": format!("a{index}"), "spot": 100, "loadings": {format!("w{index}"): 0.2}});
    let assets = Vec::from_iter((0..count).map(asset));
    problem(json!({"market": {"rate": 0.02}, "driver": drivers, "asset": assets, "functional": functional}))
}

#[test]
fn a_rare_move_of_several_drivers_at_once_is_weighted() {
    for (count, score) in [(2, 5.0), (3, -4.5)] {
        // At this rate the logarithms have no drift, so their sum is a centred normal.
        let sum = Vec::from_iter((0..count).map(|index| format!("log(a{index} / 100)"))).join(" + ");
        let beyond = format!("x_end / {} > 1", 0.2 * score * (count as f64).sqrt());
        let problem = independent_assets(count, json!({"type": "expression", "formula": beyond, "on": sum}));
        let run = problem.estimate_to(Target::relative(0.03), &on_the_ladder().max_cost(2e9)).unwrap();
        assert!(run.converged && run.importance_sampling, "{run}");
        assert_near(&run.results[0], normal_cdf(-f64::abs(score)));
    }
}

#[test]
fn two_crowds_of_claims_are_pooled() {
    for (count, score) in [(1e5, -0.5), (1e7, 1.1), (1e9, 2.0)] {
        let line =
            |share: f64| claims(share * count, json!({"type": "exponential", "mean": 1}), share * count);
        let file = json!({
            "driver": [named("motor", line(0.7)), named("home", line(0.3))],
            "state": {"name": "loss", "start": 0, "noise": {"motor": 1, "home": 1}},
            "functional": formula(&format!("x_end > {}", score * f64::sqrt(2.0 * count))),
        });
        // To draw every claim would take far more work. The total is normal but for its skewness, 3 / √(2 count).
        let found = converged_with(&problem(file), 5e-3, &seeded().max_cost(1e8));
        assert_near_known(&found[0], normal_cdf(-score), 0.15 / count.sqrt());
    }
}

#[test]
fn a_window_that_lets_in_a_few_of_a_crowd_s_claims_sees_their_grain() {
    // Three claims are expected in it. Their total is never negative, as a Brownian motion in their place often is.
    for (count, window) in [(1095.0, "t > 364 / 365"), (1500.0, "t < 0.002"), (1200.0, "clock < 0.0025")] {
        let file = json!({
            "driver": named("z", claims(count, json!({"type": "exponential", "mean": 1}), 0.0)),
            "state": [{"name": "y", "start": 0, "noise": {"z": window}}, {"name": "clock", "start": 0, "drift": 1}],
            "functional": {"type": "expression", "formula": "x_end < -0.01", "on": "y"},
        });
        let run = problem(file).estimate(0.01, &seeded().explain()).unwrap();
        assert!(run.converged && run.explanation.iter().all(|decision| decision.step != "pooling"), "{run}");
        assert_eq!(run.results[0].estimate, 0.0);
    }
}

#[test]
fn a_long_run_on_two_drivers_takes_sobol_points() {
    let problem = problem(pair(json!({"type": "european", "option": "call", "strike": 0, "on": "a - b"})));
    let run = problem.estimate(2e-3, &on_the_ladder().explain()).unwrap();
    let qmc = run.explanation.iter().rfind(|decision| decision.step == "qmc").unwrap();
    assert!(run.converged && qmc.choice.contains("Sobol"), "{run}");
    assert_near(&run.results[0], exchange(100.0, 90.0));
}

#[test]
fn functionals_on_different_paths_share_their_drivers_and_resume() {
    let call =
        |on: &str, strike: f64| json!({"type": "european", "option": "call", "strike": strike, "on": on});
    let problem = problem(pair(json!([call("a", 110.0), call("b", 90.0), call("a - b", 0.0)])));
    let wants = [
        black_scholes_call(110.0, 0.05, 0.3, 1.0),
        0.9 * black_scholes_call(100.0, 0.05, 0.2, 1.0),
        exchange(100.0, 90.0),
    ];
    let whole = problem.estimate(0.02, &on_the_ladder()).unwrap();
    assert!(whole.converged, "{whole}");
    for (found, want) in whole.results.iter().zip(wants) {
        assert_near(found, want);
        assert_eq!(found.levels[0].samples, whole.results[0].levels[0].samples);
    }

    let folder = tempfile::tempdir().unwrap();
    let saving = || on_the_ladder().checkpoint(folder.path().join("run"));
    assert!(!problem.estimate(0.02, &saving().max_cost(whole.cost / 3.0)).unwrap().converged);
    assert_eq!(bits(&problem.estimate(0.02, &saving()).unwrap()), bits(&whole));
}
