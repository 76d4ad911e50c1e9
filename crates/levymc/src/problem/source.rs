//! The text and the claims behind a problem.

use super::{Output, syntax, table::normalised};
use crate::{error::Error, model::Coefficient};
use levy_sim::Process;
use serde_json::json;
use toml::Value;

/// What a problem was read from: all that a machine without its files needs to read it again.
#[derive(Default)]
pub struct Source {
    /// The problem file's text, or JSON that holds its trades too.
    pub text: String,
    /// The sizes in the claims file that the text names, if it names one.
    pub claims: Vec<f64>,
    /// The jumps of a model of the type `custom`, which no text can describe.
    pub custom_jumps: Option<Process>,
    /// The coefficients that are code, which the text refers to by their places.
    pub code: Vec<Coefficient>,
}

impl Source {
    /// The same with more functionals. `outputs` are those that it has so far.
    pub(super) fn with_functionals(
        &self,
        outputs: &[Output],
        added: Vec<toml::Table>,
    ) -> Result<Self, Error> {
        if self.text.is_empty() {
            return Ok(Self::default());
        }
        let mut tree = syntax::parse(&self.text)?;
        let key = tree.keys().find(|key| normalised(key, "_") == "functional").cloned();
        let mut functionals = match key.and_then(|key| tree.remove(&key)) {
            Some(Value::Array(list)) => list,
            only => Vec::from_iter(only),
        };
        // A lone functional has a shorter default name than one of several, and keeps it.
        if let ([Value::Table(only)], [output]) = (&mut functionals[..], outputs) {
            only.retain(|key, _| normalised(key, "_") != "name");
            only.insert("name".into(), output.name.as_str().into());
        }
        functionals.extend(added.into_iter().map(Value::Table));
        tree.insert("functional".into(), Value::Array(functionals));
        let text = as_json(Value::Table(tree)).to_string();
        Ok(Self {
            text,
            claims: self.claims.clone(),
            custom_jumps: self.custom_jumps.clone(),
            code: self.code.clone(),
        })
    }
}

/// Serde would write a TOML date as an object.
fn as_json(value: Value) -> serde_json::Value {
    match value {
        Value::Datetime(date) => date.to_string().into(),
        Value::Array(list) => list.into_iter().map(as_json).collect(),
        Value::Table(table) => table.into_iter().map(|(key, value)| (key, as_json(value))).collect(),
        plain => json!(plain),
    }
}
