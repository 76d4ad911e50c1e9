//! Portfolios with too many claims to draw.

use super::*;
use levymc::{Builtin, Claims, CompoundPoisson, Insurer, Process};

/// Evenly spread quantiles of a skewed law, with the mean 1.
fn observed(count: usize) -> Vec<f64> {
    let sizes = Vec::from_iter((0..count).map(|rank| ((rank as f64 + 0.5) / count as f64).ln().powi(2)));
    let mean = sizes.iter().sum::<f64>() / count as f64;
    sizes.iter().map(|size| size / mean).collect()
}

fn ruin(model: Value, level: impl Into<Value>) -> Problem {
    problem(json!({"model": model, "functional": {"type": "crossing", "level": level.into()}}))
}

#[test]
fn inversion_has_cramer_s_formula_and_the_ballot_theorem() {
    for (count, loading) in [(2e3, 0.6), (1e6, 0.05), (1e11, 1e-3)] {
        let levels = [0.0, 0.5, 4.0, 12.0].map(|exponent| exponent * (1.0 + loading) / loading);
        let exponential = claims(count, json!({"type": "exponential", "mean": 1}), count * (1.0 + loading));
        let run = ruin(exponential, levels).estimate_to(Target::relative(0.01), &seeded()).unwrap();
        assert!(run.converged && run.method == "fourier", "{run}");
        for (found, level) in run.results.iter().zip(levels) {
            assert_near(found, f64::exp(-level * loading / (1.0 + loading)) / (1.0 + loading));
        }
        // With no capital, the law of the claims does not matter.
        let listed = claims(
            100.0 * count,
            json!({"type": "empirical", "values": observed(500)}),
            100.0 * count * (1.0 + loading),
        );
        assert_near(&converged_with(&ruin(listed, 0.0), 1e-6, &seeded())[0], 1.0 / (1.0 + loading));
    }
}

#[test]
fn pooled_paths_agree_with_inversion() {
    let laws = [
        json!({"type": "empirical", "values": observed(3000)}),
        json!({"type": "gamma", "shape": 9, "rate": 9}),
        json!({"type": "pareto", "shape": 1.7, "scale": 0.7}),
        json!({"type": "weibull", "shape": 0.5, "scale": 1, "deductible": 0.3, "limit": 6}),
    ];
    for (law, count) in laws.iter().flat_map(|law| [(law, 2e4), (law, 3e8)]) {
        let unit = f64::powf(count, if law["type"] == "pareto" { 1.0 / 1.7 } else { 0.5 });
        let model = json!({"type": "compound-poisson", "intensity": count, "jumps": law, "mean": -unit});
        let (problem, target) = (ruin(model, [1.5 * unit, 3.0 * unit]), Target::relative(0.02));
        let [exact, pooled] = ["fourier", "coupled"]
            .map(|method| problem.estimate_to(target, &seeded().method(method)).unwrap());
        assert!(exact.converged && pooled.converged, "{pooled}{:?}", pooled.warnings);
        exact.results.iter().zip(&pooled.results).for_each(|(exact, pooled)| assert_agree(exact, pooled));
    }
}

#[test]
fn the_cost_stops_growing_with_the_claims() {
    let cost = |count: f64| {
        let jumps = json!({"type": "empirical", "values": observed(2000)});
        let model = json!({"type": "compound-poisson", "intensity": count, "jumps": jumps, "mean": -2.0 * count.sqrt()});
        let time = json!({"type": "expression", "formula": "crossing_time", "level": 2.0 * count.sqrt()});
        let run = problem(json!({"model": model, "functional": time})).estimate(2e-3, &seeded()).unwrap();
        assert!(run.converged, "{run}");
        run.cost
    };
    assert!(cost(1e7) < 3.0 * cost(1e5) && cost(1e9) < 3.0 * cost(1e5));
}

#[test]
fn the_grain_of_the_claims_is_kept_where_it_shows() {
    // Whole numbers of claims: no total lies strictly between two.
    let whole = claims(5000.0, json!({"type": "constant", "size": 1}), 5000.0);
    let between = problem(json!({"model": whole, "functional": formula("(x_end > 0.1) * (x_end < 0.9)")}));
    assert_near(&converged_with(&between, 1e-3, &seeded())[0], 0.0);
    let poisson = |mean: f64, count: f64| (count * mean.ln() - mean - libm::lgamma(count + 1.0)).exp();
    let point = problem(
        json!({"model": claims(2000.0, json!({"type": "constant", "size": 1}), 0.0), "functional": formula("x_end == 2000")}),
    );
    assert_near(&converged_with(&point, 1e-3, &seeded())[0], poisson(2000.0, 2000.0));
    // Small claims hardly blur the comb of large ones. The level is between two of its teeth.
    for (intensity, large) in [(1100.0, 3000.0), (2000.0, 1000.0)] {
        let values = [[1.0; 9].to_vec(), vec![large]].concat();
        let level = (intensity / 10.0 + 0.25) * large + 0.9 * intensity;
        let comb = ruin(claims(intensity, json!({"type": "empirical", "values": values}), 0.0), level);
        let below: f64 =
            (0..=intensity as u32 / 10).map(|count| poisson(intensity / 10.0, count.into())).sum();
        assert_near(&converged_with(&comb, 1.5e-3, &seeded())[0], 1.0 - below);
    }
    // Exponential claims overshoot by an exponential.
    let model = claims(4000.0, json!({"type": "exponential", "mean": 1}), 3000.0);
    let overshoot = json!({"type": "expression", "formula": "overshoot < 1", "level": 300});
    let found = converged_with(&problem(json!({"model": model, "functional": overshoot})), 0.01, &seeded());
    assert_near(&found[0], 1.0 - f64::exp(-1.0));
}

#[test]
fn a_pooled_run_resumes_and_is_planned_again_for_a_far_tighter_target() {
    let folder = tempfile::tempdir().unwrap();
    let saved = on_the_ladder().checkpoint(folder.path().join("run"));
    let problem = ruin(claims(1e5, json!({"type": "exponential", "mean": 1}), 100_949.0), 379.0);
    assert!(!problem.estimate(4e-3, &saved.clone().max_cost(1e4)).unwrap().converged);
    assert_eq!(
        bits(&problem.estimate(4e-3, &saved).unwrap()),
        bits(&problem.estimate(4e-3, &on_the_ladder()).unwrap())
    );
    assert_near(&converged_with(&problem, 3e-4, &saved)[0], 0.026_782_436_6);
}

#[test]
#[ignore = "long"]
fn model_risk_takes_a_hundred_million_claims() {
    let insurer = Insurer::new(10.0, 2e-4, 3e4).claims_per_year(1e7);
    let risk = Claims::new(observed(1000)).unwrap().model_risk(&insurer, &seeded()).unwrap();
    let ruin = risk.ruin;
    assert!(risk.warnings.is_empty() && risk.relative_radius < 0.1, "{risk:?}");
    assert!(
        (ruin.compound_poisson / ruin.brownian - 1.0).abs() < 0.01 && ruin.worst_case > ruin.compound_poisson
    );
}

/// An overshoot is never pooled. Past any level, that of exponential claims has their mean.
fn overshoot_in_code(count: f64) -> Problem {
    let process = Process::new(CompoundPoisson::exponential(count, 1.0).unwrap()).unwrap();
    let problem = Problem::new(process.with_drift(0.0).unwrap(), 1.0).unwrap();
    problem.with(Builtin::expression("overshoot").level(100.0)).unwrap()
}

#[test]
fn a_model_in_code_draws_as_many_claims_as_one_from_a_file() {
    for count in [2e3, 3e4] {
        let model = claims(count, json!({"type": "exponential", "mean": 1}), 0.0);
        let functional = json!({"type": "expression", "formula": "overshoot", "level": 100});
        let [from_file, in_code] =
            [problem(json!({"model": model, "functional": functional})), overshoot_in_code(count)]
                .map(|problem| problem.estimate(0.1, &seeded()).unwrap());
        assert_eq!(bits(&in_code)["results"], bits(&from_file)["results"]);
        assert_near(&in_code.results[0], 1.0);
    }
}

#[test]
fn a_saved_ladder_keeps_its_cutoffs_where_a_new_one_would_draw_every_claim() {
    // A bare density of so many claims gets the ladder that releases gave to a `CompoundPoisson` in code.
    let density = |x: f64| if x > 0.0 { 3e4 * (-x).exp() } else { 0.0 };
    let bare = Problem::new(Process::new(density).unwrap().with_drift(0.0).unwrap(), 1.0).unwrap();
    let bare = bare.with(Builtin::expression("overshoot").level(100.0)).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let options = seeded().checkpoint(folder.path().join("run.json"));
    let saved = bare.estimate(0.2, &options).unwrap().results.remove(0);
    let resumed = converged_with(&overshoot_in_code(3e4), 0.15, &options).remove(0);
    assert!(saved.levels.len() > 1 && resumed.levels.len() >= saved.levels.len());
    for (before, after) in saved.levels.iter().zip(&resumed.levels) {
        assert!(after.cutoff == before.cutoff && after.samples >= before.samples);
    }
    assert_near(&resumed, 1.0);
}
