//! Sobol points on level 0, and paths that are read both ways: that they are right, and what they save.

use super::*;

fn coupled(problem: &Problem, rmse: f64, options: Options) -> Estimate {
    let run = problem.estimate(rmse, &options.coupler("comonotonic")).unwrap();
    assert!(run.converged, "{run}");
    run
}

fn paper(functional: Value) -> Problem {
    problem(json!({"model": cgmy(0.05, 1.0, 1.0, 1.5), "functional": functional}))
}

#[test]
fn a_smooth_payoff_needs_far_fewer_paths_than_its_variance_asks() {
    let found = &coupled(
        &problem(json!({"model": brownian(1.0), "functional": formula("max(x_end - 1, 0)")})),
        1e-5,
        seeded(),
    )
    .results[0];
    let density = (-0.5f64).exp() / std::f64::consts::TAU.sqrt();
    assert_near(found, density - normal_cdf(-1.0));
    // Plain paths would be over 1e8, controls and all.
    assert!(found.levels[0].samples < 10_000_000, "{}", found.levels[0].samples);
}

#[test]
fn errors_from_scramblings_are_honest() {
    // A step, on jumps of 1 beside a diffusion.
    let model = json!({"type": "merton", "sigma": 0.5, "intensity": 1.5, "jump_mean": 1, "jump_std": 1e-9, "mean": 0});
    let problem = problem(json!({"model": model, "functional": formula("x_end > 0.3")}));
    let chance = |jumps: i32| (-1.5f64).exp() * 1.5f64.powi(jumps) / libm::tgamma(f64::from(jumps + 1));
    let want: f64 = (0..30).map(|jumps| chance(jumps) * normal_cdf((f64::from(jumps) - 1.8) / 0.5)).sum();
    let seeds = 40;
    let score = |seed| {
        let found = &coupled(&problem, 1.5e-4, Options::new().seed(seed)).results[0];
        assert!(found.levels[0].fine_variance < want * (1.0 - want) / 4.0, "these are plain paths");
        (found.estimate - want) / found.rmse
    };
    let scores = Vec::from_iter((0..seeds).map(score));
    let moment = |power| scores.iter().map(|score| score.powi(power)).sum::<f64>() / seeds as f64;
    let noise = |variance: f64| 3.0 * (variance / seeds as f64).sqrt();
    assert!(moment(1).abs() < noise(1.0) && moment(2) < 1.0 + noise(2.0), "{scores:?}");
}

#[test]
fn the_supremum_keeps_its_bits_over_threads_and_a_checkpoint() {
    let (folder, problem) = (tempfile::tempdir().unwrap(), paper(json!({"type": "supremum"})));
    let (file, whole) = (folder.path().join("run.json"), coupled(&problem, 2e-4, seeded().threads(1)));
    assert_near(&whole.results[0], 0.27180233);
    let part = seeded().coupler("comonotonic").checkpoint(&file).max_cost(whole.cost / 3.0);
    assert!(!problem.estimate(2e-4, &part).unwrap().converged);
    let saved = std::fs::read_to_string(&file).unwrap();
    assert!(saved.contains("\"reversed\"") && whole.results[0].levels[0].variance < 0.0025);
    assert_eq!(bits(&coupled(&problem, 2e-4, seeded().threads(3).checkpoint(&file))), bits(&whole));
}
