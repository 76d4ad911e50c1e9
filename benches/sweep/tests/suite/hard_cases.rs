//! The files of hard cases, on a few seeds. `sweep --cases FILE` runs them on many.

use levymc::Options;
use levymc_sweep::{Ending, Reference, Summary, Trial};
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

#[test]
#[ignore = "long"]
fn cases_that_fool_grids_and_proposals_are_right_or_say_so() {
    let references: Vec<Reference> = serde_json::from_str(include_str!("../../data/misjudged.json")).unwrap();
    let limits = Options::new().threads(1).max_cost(1e9);
    let trials: Vec<Trial> = references.par_iter().map(|reference| reference.case(0).run(&limits)).collect();
    for (reference, trial) in references.iter().zip(&trials) {
        let is_honest = match trial.ending {
            Ending::Converged => trial.worst() < 4.5,
            Ending::Stopped(_) => true,
            Ending::Refused(_) | Ending::Failed(_) => false,
        };
        assert!(is_honest, "{}: {trial:#?}", reference.id);
    }
    // Never converging would be honest too.
    let summary = Summary::of(&trials);
    assert!(summary.converged > 0.5 && summary.error_faults().is_empty(), "{summary:#?}");
}
