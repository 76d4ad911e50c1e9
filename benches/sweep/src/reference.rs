//! Cases from a file, such as those in `data/`.

use crate::{Case, Target, oracle::Exact};
use serde::Deserialize;
use serde_json::Value;

/// One entry of a file of reference cases.
#[derive(Clone, Debug, Deserialize)]
pub struct Reference {
    /// Its short name.
    pub id: String,
    /// Its problem file, with one functional.
    pub problem: Value,
    /// From the key `rmse` or `relative`.
    #[serde(flatten)]
    pub target: Target,
    /// If given, the value and the relative target are those of this Greek.
    pub greek: Option<String>,
    /// The known value.
    pub value: f64,
    /// How well that is known.
    pub accuracy: f64,
}

impl Reference {
    /// The case that runs it from this `seed`.
    pub fn case(&self, seed: u64) -> Case {
        Case {
            greek: self.greek.clone(),
            label: self.id.clone(),
            file: self.problem.clone(),
            closures: Vec::new(),
            values: vec![Exact { value: self.value, accuracy: self.accuracy.abs() }],
            target: self.target,
            coupler: "auto",
            seed,
        }
    }
}
