//! What the studies share: the reference cases, and medians.

use levymc::{Error, Options, Problem};
use serde::Deserialize;

/// The methods that `auto` chooses among.
pub const METHODS: [&str; 4] = ["coupled", "increments", "sticks", "fourier"];

/// A problem with a known value.
#[derive(Deserialize)]
pub struct Case {
    /// Its short name.
    pub id: String,
    /// Its problem file.
    pub problem: serde_json::Value,
    /// The target at which it is usually run.
    pub rmse: f64,
    /// The known value.
    pub value: f64,
    /// How well that is known.
    pub accuracy: f64,
}

impl Case {
    /// All the cases that the tests use.
    pub fn all() -> Result<Vec<Self>, serde_json::Error> {
        serde_json::from_str(include_str!("../../crates/levymc/tests/data/cases.json"))
    }

    /// Reads its problem.
    pub fn read(&self) -> Result<Problem, Error> {
        self.problem.to_string().parse()
    }

    /// Whether its ladder has cutoffs. With finitely many jumps there is nothing to couple.
    pub fn has_couplings(&self) -> Result<bool, Error> {
        Ok(self.read()?.levels(2, &[], &Options::new())?.results[0].levels[0].cutoff > 0.0)
    }
}

/// The middle value, or the upper of the two.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}
