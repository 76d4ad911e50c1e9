//! Tests against known values. They are compiled once for each `METHOD` that does every functional: what
//! `auto` gives to a faster method, the ladder must still get right.

mod barriers;
mod error_bars;
mod identities;
mod moments;
mod pitfalls;
mod rare;
mod targets;

use super::METHOD;
use crate::*;

fn from_seed(seed: u64) -> Options {
    Options::new().seed(seed).method(METHOD)
}

fn seeded() -> Options {
    from_seed(1)
}

fn converged(problem: &Problem, rmse: f64) -> Vec<Outcome> {
    converged_with(problem, rmse, &seeded())
}

fn refusal(file: Value) -> String {
    refusal_with(file, &seeded())
}
