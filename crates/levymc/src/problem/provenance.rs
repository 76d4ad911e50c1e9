//! A problem as its results record it.

use super::{Output, Problem, table::CUSTOM};
use crate::{
    claims::Claims,
    family::{Law, parameters::diffusion_key},
    provenance::{Drift, Provenance},
};
use levy_sim::{
    Process,
    internal::{Recipe, given_drift, recipe_of},
};
use serde_json::{Map, Value, json};

impl Problem {
    pub(crate) fn provenance(&self) -> Provenance {
        let (process, system) = (self.process(), self.system_tables());
        let mut problem = json!({ "horizon": self.horizon() });
        match &system {
            Some(tables) => tables.iter().for_each(|(key, table)| problem[key] = table.clone()),
            None => {
                problem["model"] = model_table(process, self.claims_record.as_ref(), self.market().is_none())
            }
        }
        if let Some(today) = self.calendar.today {
            problem["today"] = today.to_string().into();
        }
        if let Some(terms) = self.model.terms.as_ref().filter(|_| system.is_none()) {
            problem["market"] = json!(terms);
        }
        match &self.outputs[..self.outputs.partition_point(|output| output.greek.is_none())] {
            [] => {}
            [only] => problem["functional"] = only.record(),
            all => problem["functional"] = Value::from_iter(all.iter().map(Output::record)),
        }
        let drift = match system {
            Some(_) => Drift { mean: f64::NAN, slope: f64::NAN },
            None => Drift { mean: process.mean(), slope: process.slope().unwrap_or(f64::NAN) },
        };
        Provenance { version: env!("CARGO_PKG_VERSION").into(), problem, drift }
    }
}

/// A process that no file can describe has the type `custom`.
pub(super) fn model_table(process: &Process, claims: Option<&Value>, has_own_drift: bool) -> Value {
    let custom =
        || json!({ "type": CUSTOM, "variance": process.variance(), "diffusion": process.diffusion() });
    described(process, claims, has_own_drift).unwrap_or_else(custom)
}

/// `claims` is the table of an empirical law, if more is known of them than their sizes.
fn described(process: &Process, claims: Option<&Value>, has_own_drift: bool) -> Option<Value> {
    let recipe = recipe_of(process)?;
    let mut keys = Map::from_iter([("type".into(), recipe.name.into())]);
    keys.extend(recipe.parameters().map(|(key, value)| (key.into(), value.into())));
    let mut model = if recipe.is_law {
        let intensity = keys.shift_remove("intensity");
        let mut jumps = claims_record(&recipe, claims).unwrap_or(keys.into());
        recipe.layer().for_each(|(key, size)| jumps[key] = size.into());
        json!({ "type": "compound-poisson", "intensity": intensity, "jumps": jumps })
    } else {
        keys.into()
    };
    model[diffusion_key(process)] = process.diffusion().into();
    if has_own_drift {
        let (key, value) = given_drift(process)?;
        model[key] = value.into();
    }
    Some(model)
}

fn claims_record(recipe: &Recipe, known: Option<&Value>) -> Option<Value> {
    let of_sizes = || match Claims::new(recipe.sizes.into()) {
        Ok(claims) => claims.record(),
        Err(_) => json!({ "type": recipe.name, "count": recipe.count }),
    };
    (recipe.name == Law::OBSERVED).then(|| known.cloned().unwrap_or_else(of_sizes))
}
