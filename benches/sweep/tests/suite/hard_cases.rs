//! The files of hard cases, on a few seeds. `sweep --cases FILE` runs them on many.

use levymc::Options;
use levymc_sweep::{Reference, Summary, Trial};
use rayon::prelude::*;

fn assert_all_converge_and_are_right(file: &str, seeds: u64) {
    let references: Vec<Reference> = serde_json::from_str(file).unwrap();
    let cases =
        Vec::from_iter(references.iter().flat_map(|reference| (0..seeds).map(|seed| reference.case(seed))));
    for method in ["auto", "coupled"] {
        let limits = Options::new().method(method).threads(1).max_cost(1e10);
        let trials: Vec<Trial> = cases.par_iter().map(|case| case.run(&limits)).collect();
        let summary = Summary::of(&trials);
        let all_converged = summary.converged == 1.0 && summary.refused == 0;
        assert!(all_converged && summary.error_faults().is_empty(), "{method}: {summary:#?}");
    }
}

#[test]
#[ignore = "long"]
fn payoffs_that_plain_samples_miss() {
    assert_all_converge_and_are_right(include_str!("../../data/hard-cases.json"), 4);
    assert_all_converge_and_are_right(include_str!("../../data/tails.json"), 3);
}

#[test]
#[ignore = "long"]
fn rare_events_reach_one_percent() {
    assert_all_converge_and_are_right(include_str!("../../data/rare.json"), 1);
}
