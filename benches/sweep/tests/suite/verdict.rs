//! The verdict fails for each of its reasons, and for no other.

use levymc::Options;
use levymc_sweep::{Ending, Reference, Summary, Trial};
use serde_json::json;

/// 100 converged runs with this error, of which the first few have intervals that miss.
fn runs(error: f64, missed: usize) -> Vec<Trial> {
    let trial = |index| Trial {
        ending: Ending::Converged,
        methods: Vec::new(),
        errors: vec![error],
        coverage: f64::from(index >= missed),
        cost: index as f64,
        seconds: 0.0,
    };
    (0..100).map(trial).collect()
}

#[test]
fn each_fault_is_named() {
    assert!(Summary::of(&runs(0.9, 5)).faults().is_empty());
    assert_eq!(Summary::of(&runs(0.9, 7)).faults(), ["intervals cover 93.0%"]);
    assert_eq!(Summary::of(&runs(-1.1, 0)).faults(), ["the RMSE is 1.10 ± 0.00 targets"]);
    assert_eq!(Summary::of(&[]).faults(), ["no run converged"]);
}

#[test]
fn one_functional_far_off_fails_unless_its_run_said_so() {
    for error in [-5.1, f64::NAN] {
        let mut trials = runs(0.5, 0);
        trials[7].errors.push(error);
        assert!(Summary::of(&trials).faults()[0].ends_with("targets off"));
        trials[7].ending = Ending::Stopped("CostLimit".into());
        let summary = Summary::of(&trials);
        assert!(summary.faults().is_empty());
        assert_eq!((summary.converged, summary.worst, summary.cost.largest), (0.99, 0.5, 99.0));
    }
}

#[test]
fn errors_are_measured_in_absolute_or_relative_targets() {
    let model = json!({ "type": "brownian", "sigma": 1, "mean": 10 });
    for (key, target) in [("rmse", 0.05), ("relative", 0.05 / 11.0)] {
        let problem = json!({ "model": model, "functional": { "type": "terminal" } });
        let wrong = json!({ "id": "wrong", "problem": problem, key: target, "value": 11, "accuracy": 0 });
        let trial = serde_json::from_value::<Reference>(wrong).unwrap().case(1).run(&Options::new());
        assert_eq!((&trial.ending, trial.coverage), (&Ending::Converged, 0.0));
        assert!((trial.errors[0] + 20.0).abs() < 4.0, "{trial:?}");
    }
}

#[test]
fn a_refusal_is_counted_and_is_no_fault() {
    let problem =
        json!({ "model": { "type": "brownian", "sigma": 1 }, "functional": { "type": "max-drawdown" } });
    let entry =
        json!({ "id": "drawdown", "problem": problem, "rmse": 0.05, "value": 1.25, "accuracy": 0.01 });
    let case = serde_json::from_value::<Reference>(entry).unwrap().case(1);
    let refused = Summary::of([&case.run(&Options::new().method("fourier"))]);
    assert!((refused.runs, refused.refused) == (0, 1) && refused.faults().is_empty(), "{refused:?}");
    let failed = Summary::of([&case.run(&Options::new().max_cost(-1.0))]);
    assert_eq!(failed.faults(), ["no run converged"]);
}
