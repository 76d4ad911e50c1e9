//! The start of one sweep. `sweep --seed 1 --runs 400 --max-cost 5e8` shows it in full.

use levymc::Options;
use levymc_sweep::{Summary, Trial, Twins, generate};
use rayon::prelude::*;

fn assert_converged_runs_are_within_their_targets(method: &str) {
    let limits = Options::new().method(method).threads(1).max_cost(5e8);
    let trials: Vec<Trial> = (0..400).into_par_iter().map(|index| generate(1, index).run(&limits)).collect();
    let summary = Summary::of(&trials);
    assert!(summary.faults().is_empty(), "{:?}\n{summary:#?}", summary.faults());
    // An estimator could otherwise pass by giving up.
    assert!(summary.converged >= 0.9 && summary.refused == 0, "{summary:#?}");
}

#[test]
#[ignore = "long"]
fn under_auto() {
    assert_converged_runs_are_within_their_targets("auto");
}

#[test]
#[ignore = "long"]
fn under_coupled() {
    assert_converged_runs_are_within_their_targets("coupled");
}

#[test]
#[ignore = "long"]
fn two_statements_of_one_problem_agree() {
    let limits = Options::new().threads(1).max_cost(3e8);
    let trials: Vec<Trial> =
        (0..48).into_par_iter().map(|index| Twins::generate(1, index).run(&limits)).collect();
    let summary = Summary::of(&trials);
    assert!(
        summary.error_faults().is_empty() && summary.converged >= 0.6 && summary.refused == 0,
        "{summary:#?}"
    );
}
