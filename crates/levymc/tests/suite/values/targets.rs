//! Relative targets, and targets of single functionals.

use super::*;

under_each_method! {
    a_relative_target_follows_each_value,
    the_looser_of_two_targets_holds,
    a_functionals_own_target_replaces_the_runs,
    #[ignore = "long"]
    a_value_of_zero_ends_and_says_why,
    intervals_stay_within_what_a_functional_can_be,
}

fn on_brownian(functional: Value) -> Problem {
    problem(json!({"model": brownian(1.0), "functional": functional}))
}

const MEAN_SUPREMUM: f64 = 0.797_884_560_802_865_4;

fn a_relative_target_follows_each_value(method: &str) {
    let sizes = [1e-9, -1.0, 1e9];
    let problem = on_brownian(json!(sizes.map(|size| formula(&format!("{size} * x_max")))));
    let run = problem.estimate_to(Target::relative(2e-3), &under(method)).unwrap();
    assert!(run.converged && run.target_relative == 2e-3 && run.target_rmse.is_nan());
    for (found, size) in run.results.iter().zip(sizes) {
        assert_near(found, size * MEAN_SUPREMUM);
        assert!(found.rmse <= found.target_rmse && found.target_rmse <= 2e-3 * found.estimate.abs());
    }
}

fn the_looser_of_two_targets_holds(method: &str) {
    let problem = on_brownian(json!({"type": "supremum"}));
    let cost = |target| problem.estimate_to(target, &under(method)).unwrap().cost;
    assert_eq!(cost(Target::rmse(1e-3).or_relative(1e-9)), cost(Target::rmse(1e-3)));
    assert_eq!(cost(Target::relative(1e-3).or_rmse(1e-9)), cost(Target::relative(1e-3)));
}

fn a_functionals_own_target_replaces_the_runs(method: &str) {
    let problem = on_brownian(
        json!([{"type": "supremum", "rmse": 5e-4}, {"type": "infimum", "relative": 0.1}, {"type": "terminal"}]),
    );
    let run = problem.estimate(0.01, &under(method)).unwrap();
    let [first, second, third] = [0, 1, 2].map(|index| run.results[index].target_rmse);
    assert!(run.converged && run.results[0].rmse <= 5e-4);
    assert!(first == 5e-4 && (second / MEAN_SUPREMUM - 0.1).abs() < 1e-3 && third == 0.01);

    let message = problem.estimate_to(Target::default(), &under(method)).unwrap_err().to_string();
    assert!(message.contains("a target is missing") && message.contains("`terminal`"), "{message}");
    let own = on_brownian(json!({"type": "supremum", "relative": 0.01}));
    assert!(own.estimate_to(Target::default(), &under(method)).unwrap().converged);
}

#[test]
fn a_bad_target_is_named() {
    for (key, value) in [("relative", 1.0), ("relative", 5.0), ("relative", 0.0), ("rmse", -1.0)] {
        let message =
            refusal(json!({"model": brownian(1.0), "functional": {"type": "terminal", key: value}}));
        assert!(message.contains(&format!("functional.{key} = {value}")), "{message}");
    }
}

fn a_value_of_zero_ends_and_says_why(method: &str) {
    for (model, text) in [
        (brownian(1.0), "x_end^3"),
        (brownian(1.0), "x_max < -1"),
        (cgmy(0.05, 1.0, 1.0, 1.5), "x_max + x_min"),
    ] {
        let problem = problem(json!({"model": model, "functional": [formula(text), formula("1 + x_end")]}));
        let run = problem.estimate_to(Target::relative(0.01), &under(method)).unwrap();
        assert!(!run.converged && run.stop == Stop::NearZero && run.cost < 2e9, "{run}");
        assert!(run.warnings[0].contains("no error is small relative to 0"), "{:?}", run.warnings);
        assert!(run.results[1].rmse <= 0.01 * run.results[1].estimate);
    }
}

fn intervals_stay_within_what_a_functional_can_be(method: &str) {
    for functional in [
        json!({"type": "crossing", "level": 5}),
        json!({"type": "crossing", "level": 1e-4}),
        formula("x_end > 5"),
        formula("(x_end < 5) * (x_min > -5)"),
    ] {
        let [low, high] = converged(method, &on_brownian(functional), 0.02)[0].interval;
        assert!(0.0 <= low && low < high && high <= 1.0, "{low} to {high}");
    }
}
