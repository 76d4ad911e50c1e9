//! Tests of the oracle, the generator and the verdict, and then of levymc by them.

mod closed_forms;
mod generator;
mod hard_cases;
mod references;
mod slice;
mod verdict;

use levymc_sweep::oracle::Exact;

/// Checks that the oracle is sure of four digits, and is within the two accuracies of the `known` value.
#[track_caller]
fn assert_agrees(what: &str, found: Exact, known: Exact) {
    assert!(found.is_within(1e-4), "{what}: {found:?} is too rough");
    assert!(
        (found.value - known.value).abs() <= found.accuracy + known.accuracy,
        "{what}: {found:?} for {known:?}"
    );
}
