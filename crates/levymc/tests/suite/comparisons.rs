//! The costs and exponents of `compare`, and what it says when it cannot give them.

use super::*;
use levymc::{Comparison, Exponent};
use mlmc_core::Moments;
use std::{
    ops::ControlFlow,
    sync::atomic::{AtomicUsize, Ordering},
};

fn supremum(index: f64) -> Problem {
    problem(json!({"model": cgmy(0.05, 1.0, 1.0, index), "functional": {"type": "supremum"}}))
}

fn warns(comparison: &Comparison, words: &str) -> bool {
    comparison.warnings.iter().any(|warning| warning.contains(words))
}

#[test]
#[ignore = "long"]
fn a_comparison_ranks_the_couplers_and_predicts_long_runs() {
    let comparison = supremum(1.5).compare(&[3e-3, 1e-4], &[], &seeded().max_cost(4e8)).unwrap();
    let cost = |coupler: &str| comparison.runs.iter().rfind(|run| run.coupler == coupler).unwrap().cost;
    assert!(cost("dyadic").max(cost("comonotonic")) < cost("reordering"));
    assert!(8.0 * cost("reordering") < cost("independent").min(cost("plain")));
    for run in &comparison.runs {
        assert!(
            if run.predicted {
                run.estimate.is_nan() && run.cost > 4e8
            } else {
                (run.estimate - 0.271802329).abs() < 3.5 * run.rmse
            },
            "{run:?}"
        );
    }
    assert_eq!(
        json!(comparison.exponents.iter().map(|row| row.paper).collect::<Vec<_>>()),
        json!([3.5, 3.0, 2.25, 2.25, null])
    );
}

#[test]
#[ignore = "long"]
fn exponents_agree_with_the_theory() {
    // The bias of a supremum falls as the cutoff, and an uncoupled variance as its power 2 − index.
    for (index, seed) in [(1.3, 1), (1.5, 2), (1.7, 3)] {
        let couplers = ["plain", "independent", "dyadic"];
        let comparison = supremum(index).compare(&[1e-2], &couplers, &Options::new().seed(seed)).unwrap();
        assert_eq!((&*comparison.functional, comparison.cutoffs.len()), ("supremum", 5));
        for (row, want) in comparison.exponents.iter().zip([2.0 + index, 2.0 * index, 2.0]) {
            let Exponent { fitted, std_error, alpha, beta, gamma, .. } = *row;
            assert!(std_error < 0.15 && (fitted - want).abs() <= 3.0 * std_error, "{index}: {row:?}");
            assert!((fitted - 2.0 - (gamma - beta).max(0.0) / alpha).abs() < 1e-9, "{row:?}");
        }
    }
}

#[test]
fn an_exact_level_has_the_exponent_two_and_a_grid_has_rates() {
    let compared = |functional: &str| {
        let problem = problem(json!({"model": brownian(0.3), "functional": {"type": functional}}));
        problem.compare(&[1e-2], &["plain", "auto"], &seeded()).unwrap()
    };
    assert!(compared("supremum").exponents.iter().all(|row| (row.fitted, row.std_error) == (2.0, 0.0)));
    let gridded = compared("max-drawdown");
    let [plain, multilevel] = &gridded.exponents[..] else { panic!("{gridded:?}") };
    assert!(
        gridded.cutoffs.is_empty() && plain.fitted > multilevel.fitted + 3.0 * plain.std_error,
        "{gridded:?}"
    );
}

#[test]
#[ignore = "long"]
fn predicted_costs_are_within_30_percent_of_real_ones() {
    let problem = supremum(1.5);
    for (coupler, rmse) in [("independent", 2e-3), ("reordering", 5e-4), ("dyadic", 4e-4)] {
        let predicted = problem.compare(&[rmse], &[coupler], &seeded().max_cost(1.0)).unwrap().runs.remove(0);
        let real =
            |seed| problem.estimate(rmse, &on_the_ladder().seed(seed).coupler(coupler)).unwrap().cost.ln();
        let real = Moments::of(&Vec::from_iter((0..24).map(real)));
        let miss = (predicted.cost.ln() - real.mean()).abs();
        assert!(predicted.predicted && miss < 1.3f64.ln() + real.std_error(), "{predicted:?}: {miss}");
    }
    let plain = |options: Options| problem.compare(&[1e-3], &["plain"], &options).unwrap().runs.remove(0);
    let log_ratio = |seed| {
        let (made, predicted) = (plain(seeded().seed(seed)), plain(seeded().seed(seed).max_cost(1.0)));
        assert!(!made.predicted && predicted.predicted);
        (predicted.cost / made.cost).ln()
    };
    let ratio = Moments::of(&Vec::from_iter((1..=6).map(log_ratio))).mean().exp();
    assert!((ratio - 1.0).abs() < 0.3, "{ratio}");
}

#[test]
fn a_run_that_is_made_is_that_of_estimate() {
    let compared = supremum(1.5).compare(&[1e-3], &["reordering"], &seeded()).unwrap().runs.remove(0);
    let alone = supremum(1.5).estimate(1e-3, &seeded().coupler("reordering")).unwrap();
    assert_eq!((compared.estimate, compared.cost), (alone.results[0].estimate, alone.cost));
}

#[test]
#[ignore = "long"]
fn a_target_out_of_reach_is_predicted_with_a_warning() {
    for (rmse, options) in [(1e-9, seeded()), (1e-100, seeded()), (1e-3, seeded().max_levels(2))] {
        let comparison = supremum(1.5).compare(&[rmse], &["comonotonic"], &options).unwrap();
        assert!(
            comparison.runs[0].predicted && comparison.runs[0].cost > 0.1 / rmse / rmse,
            "{comparison:?}"
        );
        assert!(warns(&comparison, "would stop short"), "{comparison:?}");
    }
}

#[test]
fn a_stopped_comparison_keeps_what_is_whole_and_names_the_rest() {
    let (problem, targets, couplers) = (supremum(1.5), [3e-3, 1e-2], ["plain", "reordering"]);
    let whole = problem.compare(&targets, &couplers, &seeded()).unwrap();
    assert!(!whole.interrupted && whole.warnings.is_empty(), "{whole:?}");

    let late = problem.compare(&targets, &couplers, &seeded().max_seconds(1e-9)).unwrap();
    assert!(late.interrupted && late.runs.is_empty() && late.exponents.is_empty());
    assert_eq!(
        late.warnings,
        [
            "the limit on time came first, so the comparison leaves out the exponents; every run at RMSE 1e-2, 3e-3"
        ]
    );

    // The observer breaks only once, so a stop during planning must be remembered.
    for share in [0.0, 0.2, 0.4] {
        let breaks = AtomicUsize::new(0);
        let options = seeded().observe(move |progress| {
            assert!(progress.seconds_left.is_nan());
            let stops = progress.fraction >= share && breaks.fetch_add(1, Ordering::Relaxed) == 0;
            if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let part = problem.compare(&targets, &couplers, &options).unwrap();
        assert!(part.interrupted && warns(&part, "interrupted, so the comparison leaves out"), "{part:?}");
        assert!(part.runs.len() < whole.runs.len());
        for run in &part.runs {
            assert!(whole.runs.iter().any(|same| (same.estimate, same.cost) == (run.estimate, run.cost)));
        }
    }
}

#[test]
fn a_functional_with_no_error_bar_is_doubted_once() {
    let problem = problem(json!({
        "model": {"type": "nig", "alpha": 15, "beta": -5, "delta": 0.5},
        "functional": {"type": "expression", "formula": "exp(x_end^2)"},
    }));
    let options = seeded().max_cost(1e7);
    let doubt = problem.estimate(0.1, &options.clone().method("coupled")).unwrap().warnings.remove(0);
    assert!(doubt.contains("no error bar"), "{doubt}");
    for coupler in ["plain", "comonotonic"] {
        let comparison = problem.compare(&[0.2, 0.1], &[coupler], &options).unwrap();
        assert_eq!(comparison.warnings.iter().filter(|warning| **warning == doubt).count(), 1);
        assert!(comparison.exponents[0].fitted.is_nan() && warns(&comparison, "has no exponent"));
    }
}

#[test]
fn own_targets_and_bad_limits_are_refused_by_name() {
    for key in ["rmse", "relative"] {
        let own = problem(json!({"model": brownian(0.3), "functional": {"type": "supremum", key: 0.02}}));
        let error = own.compare(&[1e-2], &[], &seeded()).unwrap_err().to_string();
        assert!([key, "0.02", "`compare`", "`supremum`"].iter().all(|word| error.contains(word)), "{error}");
    }
    for bad in [0.0, -1.0, f64::NAN] {
        for (key, options) in
            [("max_seconds", seeded().max_seconds(bad)), ("max_cost", seeded().max_cost(bad))]
        {
            let error = supremum(1.5).compare(&[1e-2], &[], &options).unwrap_err().to_string();
            assert!(error.contains(key), "{error}");
        }
    }
}
