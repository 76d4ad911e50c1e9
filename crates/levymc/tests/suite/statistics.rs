//! Quantiles and shortfalls.

use super::*;
use levymc::{Builtin, Needs, Process, Statistic};

fn normal_density(z: f64) -> f64 {
    (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt()
}

#[test]
fn every_known_value_is_reached() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../data/risk.json")).unwrap();
    for (case, method) in cases.iter().flat_map(|case| [(case, "auto"), (case, "coupled")]) {
        let looser = if method == "auto" { 1.0 } else { 2.0 };
        let number = |key: &str| case[key].as_f64();
        let target =
            number("rmse").map_or(Target::relative(0.01 * looser), |rmse| Target::rmse(looser * rmse));
        let run = problem(case["problem"].clone()).estimate_to(target, &seeded().method(method)).unwrap();
        assert!(run.converged, "{}: {run}{:?}", case["id"], run.warnings);
        assert_near_known(&run.results[0], number("value").unwrap(), number("accuracy").unwrap());
    }
}

#[test]
fn every_method_has_the_normal_s_quantiles_and_shortfalls() {
    for z in [-4.5, -1.0, 0.0, 2.3, 5.5] {
        let (p, end) = (normal_cdf(z), json!({"type": "terminal"}));
        let both = json!([at("quantile", p, end.clone()), at("shortfall", p, end)]);
        for found in
            by_every_method(&problem(json!({"model": brownian(1.0), "functional": both})), 5e-3, &METHODS)
        {
            assert_near_known(&found[0], z, 1e-8);
            assert_near_known(&found[1], normal_density(z) / normal_cdf(-z), 1e-8);
        }
    }
}

#[test]
fn the_real_error_is_within_the_target() {
    const RUNS: u64 = 60;
    let supremum = at("quantile", 2.0 * normal_cdf(2.0) - 1.0, json!({"type": "supremum"}));
    let problem = problem(json!({"model": brownian(1.0), "functional": supremum}));
    let square = |seed| {
        (converged_with(&problem, 0.02, &on_the_ladder().seed(seed).threads(1))[0].estimate - 2.0).powi(2)
    };
    let rmse = ((0..RUNS).map(square).sum::<f64>() / RUNS as f64).sqrt();
    assert!(rmse < 0.02 * (1.0 + 3.0 / (2.0 * RUNS as f64).sqrt()), "{rmse}");
}

#[test]
fn an_atom_at_zero_meets_a_relative_target() {
    let merton =
        json!({"type": "merton", "sigma": 0, "drift": 0, "intensity": 0.3, "jump_mean": 0, "jump_std": 1});
    let rare_claims = claims(0.1, json!({"type": "exponential", "mean": 1000}), 0.0);
    for (model, probability) in [(&rare_claims, 0.5), (&rare_claims, 0.9), (&merton, 0.2), (&merton, 0.8)] {
        let quantile = at("quantile", probability, json!({"type": "terminal"}));
        let problem = problem(json!({"model": model, "functional": quantile}));
        let run = problem.estimate_to(levymc::Target::relative(0.01), &seeded()).unwrap();
        assert!(run.converged, "{model}, {probability}: {:?}", run.warnings);
        assert_eq!(run.results[0].estimate, 0.0);
    }
}

#[test]
fn a_quantile_at_an_atom_is_the_atom() {
    let poisson = claims(3.0, json!({"type": "constant", "size": 1}), 0.0);
    let counts = at("quantile", [0.01, 0.3, 0.45, 0.99], json!({"type": "terminal"}));
    let found = converged_with(&problem(json!({"model": poisson, "functional": counts})), 0.01, &seeded());
    found.iter().zip([0.0, 2.0, 3.0, 8.0]).for_each(|(found, count)| assert_near_known(found, count, 1e-9));
    for (text, probability, atom) in
        [("max(x_end, 0)", 0.3, 0.0), ("min(x_end, 0.7)", 0.9, 0.7), ("4", 0.5, 4.0)]
    {
        let both = json!([
            at("quantile", probability, formula(text)),
            at("shortfall", 0.9, formula("min(x_end, 0.7)"))
        ]);
        for found in
            by_every_method(&problem(json!({"model": brownian(1.0), "functional": both})), 2e-3, FOR_THE_END)
        {
            assert_near_known(&found[0], atom, 1e-15);
            assert_near(&found[1], 0.7);
        }
    }
}

#[test]
#[ignore = "long"]
fn a_gap_at_the_probability_is_named_and_one_beside_it_is_crossed() {
    let gapped = |statistic: &str, probability: f64| {
        let table = at(statistic, probability, formula("x_end + 5 * (x_end > 0)"));
        problem(json!({"model": brownian(1.0), "functional": table}))
            .estimate(0.01, &on_the_ladder())
            .unwrap()
    };
    let run = gapped("quantile", 0.5);
    assert!(!run.converged && run.warnings.concat().contains("has a gap"), "{run}{:?}", run.warnings);
    for (z, exact) in [(-0.02, -0.02), (0.02, 5.02)] {
        let run = gapped("quantile", normal_cdf(z));
        assert!(run.converged, "{run}");
        assert_near(&run.results[0], exact);
    }
    let run = gapped("shortfall", 0.5);
    assert!(run.converged, "{run}");
    assert_near(&run.results[0], 5.0 + 2.0 * normal_density(0.0));
}

#[test]
#[ignore = "long"]
fn a_probability_near_the_edge_of_an_atom_is_told_from_it_on_pooled_paths() {
    let model =
        json!({"type": "merton", "sigma": 0, "intensity": 4000, "jump_mean": 0.001, "jump_std": 0.003});
    for (probability, atom) in [(0.49, 0.0), (0.51, 7.0)] {
        let table = at(
            "quantile",
            probability,
            json!({"type": "expression", "formula": "7 * (x_integral > 0)", "monitoring": 40}),
        );
        let found =
            converged_with(&problem(json!({"model": model, "functional": table})), 0.1, &on_the_ladder());
        assert_near(&found[0], atom);
    }
}

#[test]
fn options_have_the_law_of_what_they_pay() {
    // Each is priced by something smoother, which has only the same mean.
    let discount = f64::exp(-0.05);
    let price_at = |z: f64, sigma: f64| 100.0 * f64::exp(0.05 - sigma * sigma / 2.0 + sigma * z);
    let call = json!({"type": "european", "option": "call", "strike": 100});
    let barrier = json!({"type": "barrier", "option": "call", "strike": 100, "knock": "out", "lower": 99.9});
    let dated = json!({"type": "barrier", "option": "put", "strike": 100, "knock": "in", "lower": 70, "monitoring": 1});
    let sure =
        json!({"type": "asian", "option": "call", "strike": 40, "monitoring": 1, "past_fixings": [100]});
    for (sigma, table, z, exact, accepting) in [
        (1.5, call, 1.0, discount * (price_at(1.0, 1.5) - 100.0), FOR_THE_END),
        (0.2, json!({"type": "digital", "option": "call", "strike": 100}), 0.1, discount, FOR_THE_END),
        (0.2, barrier, 2.0, 0.0, FOR_AN_EXTREME),
        (0.2, dated, 2.2, discount * (100.0 - price_at(-2.2, 0.2)), FOR_DATES),
        (0.2, json!({"type": "crossing", "level": 0.2}), 0.2, 0.0, FOR_AN_EXTREME),
        (0.2, sure, 1.0, discount * (10.0 + price_at(1.0, 0.2) / 2.0), FOR_DATES),
    ] {
        for found in by_every_method(
            &priced(&brownian(sigma), 1.0, 0.05, at("quantile", normal_cdf(z), table)),
            0.1,
            accepting,
        ) {
            assert_near_known(&found[0], exact, 1e-12);
        }
    }
    // With this rate X has no drift, and the touch comes by time t with the chance 2Φ(−b / σ√t).
    let touch = json!({"type": "touch", "knock": "in", "upper": 100.0 * f64::exp(0.2), "paid": "hit"});
    let touch = priced(&brownian(0.4), 1.0, 0.08, at("quantile", 1.0 - 2.0 * normal_cdf(-1.0), touch));
    assert_near(&converged_with(&touch, 1e-4, &seeded())[0], f64::exp(-0.08 * 0.25));
}

#[test]
fn a_user_s_survival_is_an_indicator() {
    let problem = Problem::new(Process::brownian(1.0).unwrap(), 1.0).unwrap();
    let problem =
        problem.with_fn("survives", Needs::new().survival(f64::NEG_INFINITY, 0.5), |path| path.survival());
    let problem = problem.unwrap().with_statistic(Statistic::Shortfall(0.5)).unwrap();
    assert_near(&converged_with(&problem, 3e-3, &seeded())[0], 2.0 * (2.0 * normal_cdf(0.5) - 1.0));
}

#[test]
fn threads_and_checkpoints_keep_the_bits_and_a_tighter_target_is_reached() {
    let tables = ["quantile", "shortfall"].map(|statistic| at(statistic, 0.95, json!({"type": "supremum"})));
    let problem = problem(json!({"model": cgmy(0.05, 5.0, 4.0, 1.5), "functional": tables}));
    for method in ["coupled", "sticks"] {
        let (folder, options) = (tempfile::tempdir().unwrap(), seeded().method(method));
        let (whole, saved) = (
            problem.estimate(8e-3, &options.clone().threads(1)).unwrap(),
            options.checkpoint(folder.path().join("run")),
        );
        assert!(!problem.estimate(8e-3, &saved.clone().max_cost(whole.cost / 3.0)).unwrap().converged);
        assert_eq!(bits(&problem.estimate(8e-3, &saved).unwrap()), bits(&whole));
        assert_near_known(&converged_with(&problem, 2e-3, &saved)[0], 0.557_873_363, 1e-4);
    }
}

#[test]
fn a_relative_target_is_met_or_said_to_be_out_of_reach() {
    let relative = |probability: f64| {
        let table = at("quantile", probability, formula("x_end"));
        problem(json!({"model": brownian(300.0), "functional": table}))
            .estimate_to(Target::relative(2e-3), &seeded())
            .unwrap()
    };
    let run = relative(normal_cdf(-2.0));
    assert!(run.converged && run.results[0].rmse <= 1.21, "{run}");
    assert_near(&run.results[0], -600.0);
    assert_eq!(relative(0.5).stop, Stop::NearZero);
    for (table, stop) in
        [(json!({"type": "terminal"}), Stop::NearZero), (formula("x_end * (x_end > 1)"), Stop::Converged)]
    {
        let median = problem(json!({"model": brownian(1.0), "functional": at("quantile", 0.5, table)}));
        assert_eq!(median.estimate_to(Target::relative(0.01), &seeded()).unwrap().stop, stop);
    }
}

/// Its levels' means fit no rate, and its first samples leave it within four errors of 0.
#[test]
#[ignore = "long"]
fn a_tiny_quantile_is_not_taken_for_zero() {
    let model = json!({"type": "gamma", "shape": 0.05, "rate": 1, "drift": 0});
    let median =
        problem(json!({"model": model, "functional": at("quantile", 0.5, json!({"type": "supremum"}))}));
    for seed in [800, 802, 813] {
        let run = median.estimate_to(Target::relative(0.05), &seeded().seed(seed)).unwrap();
        assert!(run.converged, "{run}");
        assert_near(&run.results[0], 5.573878e-7);
    }
}

#[test]
fn lists_are_named_recorded_and_checked() {
    let levels = json!({"type": "expression", "formula": "overshoot", "level": [1, 2], "name": "deficit"});
    let file = json!({"model": brownian(1.0), "functional": [at("shortfall", [0.5, 0.9], levels), at("quantile", 0.9, formula("x_end"))]});
    let run = problem(file).estimate(0.1, &seeded()).unwrap();
    let names = Vec::from_iter(run.results.iter().map(|found| &*found.name));
    assert_eq!(
        names,
        ["deficit 1 0.5", "deficit 1 0.9", "deficit 2 0.5", "deficit 2 0.9", "quantile 0.9 of expression"]
    );
    assert_eq!(bits(&problem(run.provenance.problem.clone()).estimate(0.1, &seeded()).unwrap()), bits(&run));

    for (table, words) in [
        (at("quantile", 99.5, formula("x_end")), "functional.probability = 99.5: must be between 0 and 1"),
        (at("shortfall", 1, formula("x_end")), "functional.probability = 1"),
        (at("mean", 0.5, formula("x_end")), "functional.probability = 0.5: needs `statistic`"),
        (at("median", 0.5, formula("x_end")), "functional.statistic = \"median\""),
        (at("quantile", Value::Null, formula("x_end")), "functional.probability is missing"),
        (at("quantile", 0.5, formula("log(x_end)")), "gave NaN"),
    ] {
        let message = refusal(json!({"model": brownian(1.0), "functional": table}));
        assert!(message.contains(words), "{message}");
    }
    let median = Problem::new(Process::brownian(1.0).unwrap(), 1.0).unwrap().with(Builtin::range()).unwrap();
    let median = median.with_statistic(Statistic::Quantile(0.5)).unwrap();
    assert!(median.levels(100, &[], &seeded()).unwrap_err().to_string().contains("statistic = \"quantile\""));
    assert!(median.with_statistic(Statistic::Quantile(0.6)).is_err());
}

/// Near 0, a gamma law with the rate 1 has P(X ≤ x) = x^shape / Γ(1 + shape).
#[test]
fn a_quantile_that_is_tiny_beside_the_deviation_is_told_from_0() {
    for (shape, probability, seed) in
        [(0.04, 0.5, 1), (0.04, 0.6, 2), (0.02, 0.8, 3), (0.1, 0.3, 4), (0.06, 0.45, 5)]
    {
        let model = json!({"type": "gamma", "shape": shape, "rate": 1, "drift": 0});
        let functional = at("quantile", probability, json!({"type": "supremum"}));
        let problem = problem(json!({"model": model, "functional": functional}));
        let run =
            problem.estimate_to(Target::relative(0.1), &Options::new().seed(seed).max_cost(2e9)).unwrap();
        assert!(run.converged, "{run}");
        assert_near(&run.results[0], f64::powf(probability * libm::tgamma(1.0 + shape), shape.recip()));
    }
}
