//! Scripts, through the interface that contracts use.

mod differential;
mod elementary;
mod errors;
mod fuzz;
mod values;

use levymc_formula::{Script, ScriptError};
use proptest::test_runner::{Config, RngSeed};

const INPUTS: [&str; 3] = ["t", "s", "s_min"];

/// A contract with the state `alive = 1`.
fn compile(events: &[&str]) -> Result<Script, ScriptError> {
    Script::compile(&[("alive", 1.0)], events, &INPUTS)
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
