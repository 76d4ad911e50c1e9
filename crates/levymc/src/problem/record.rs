//! The tables by which results and checkpoints know a functional.
//!
//! The tables are written out only when they are asked for. A book's trades share their schedules, which JSON cannot.

use super::{Origin, Output, catalogue::FUNCTIONALS};
use crate::functional::Builtin;
use serde_json::{Value, json};

impl Output {
    /// What it was compiled from, with its maturity, unless it is the user's code.
    pub(crate) fn builtin(&self) -> Option<Builtin> {
        match &self.origin {
            Origin::Builtin { builtin, maturity } => Some(Builtin::clone(builtin).maturity(*maturity)),
            Origin::Code(_) => None,
        }
    }

    /// What a checkpoint knows it by.
    pub(crate) fn description(&self) -> Value {
        if let Some(greek) = &self.greek {
            return json!({ "greek": greek.name, "of": greek.of });
        }
        let mut description = self.completed(match &self.origin {
            Origin::Builtin { builtin, .. } => json!(builtin),
            Origin::Code(table) => Value::clone(table),
        });
        if self.needs.starts_past_barrier {
            // A checkpoint without this key took the barrier as reached, so its samples are of another payoff.
            description["starts_past_barrier"] = true.into();
        }
        description
    }

    /// What results say of it: its table in a problem file, with the defaults of the keys that its type has.
    pub(crate) fn record(&self) -> Value {
        let mut record = self.completed(match &self.origin {
            Origin::Builtin { builtin, .. } => with_defaults(builtin.record()),
            Origin::Code(table) => Value::clone(table),
        });
        let target = self.target.unwrap_or_default();
        for (key, error) in [("rmse", target.rmse), ("relative", target.relative)] {
            if let Some(error) = error {
                record[key] = error.into();
            }
        }
        record
    }

    /// Adds the keys that any functional may have.
    fn completed(&self, mut table: Value) -> Value {
        if let Some(on) = self.model.driven().and_then(|driven| driven.on.text.as_ref()) {
            table["on"] = json!(on);
        }
        if let Some(statistic) = self.statistic {
            table["statistic"] = statistic.name().into();
            table["probability"] = statistic.probability().into();
        }
        table
    }
}

fn with_defaults(mut record: Value) -> Value {
    let entry = FUNCTIONALS.iter().find(|entry| record["type"] == entry.name);
    for (key, default) in [("monitoring", json!("continuous")), ("include_start", json!(false))] {
        if record.get(key).is_none() && entry.is_some_and(|entry| entry.keys().any(|own| own == key)) {
            record[key] = default;
        }
    }
    record
}
