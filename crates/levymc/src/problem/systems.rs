//! Problems on a system.

use super::{Problem, provenance::model_table, slips};
use crate::{
    error::Error,
    functional::Builtin,
    model::{Equations, Model, System, Underlier},
};
use serde_json::{Map, Value, json};
use std::sync::Arc;

impl Problem {
    /// A system on [0, `horizon`], with no functional yet.
    pub fn of_system(system: &System, horizon: f64) -> Result<Self, Error> {
        let equations = Equations::new(system)?;
        let on = Underlier::new(&equations, None)?;
        let model = Model::of_system(Arc::new(equations), horizon, on)?;
        Ok(Self { warnings: slips::in_system(system), ..Self::of_model(model.into()) })
    }

    /// Puts the functionals that are added from now on, and [sampled paths](Self::sample_paths), on a formula of `t`
    /// and the system's assets and states. It is not needed if there is only one of those.
    ///
    /// That path, as it is, is S for an option and X for any other functional.
    pub fn on(self, formula: &str) -> Result<Self, Error> {
        self.on_text(Some(formula))
    }

    pub(super) fn on_text(self, formula: Option<&str>) -> Result<Self, Error> {
        match (self.model.driven(), formula) {
            (Some(driven), _) => {
                Ok(Self { model: self.model.on(Underlier::new(&driven.equations, formula)?).into(), ..self })
            }
            (None, None) => Ok(self),
            (None, Some(formula)) => Err(Error::invalid(
                "on",
                format!("{formula:?}"),
                "needs assets or states, with [[driver]] tables in place of [model]",
            )),
        }
    }

    /// Adds a functional whose X is the logarithm of the path.
    pub(super) fn with_logarithms(self, builtin: Builtin) -> Result<Self, Error> {
        self.model.check_on()?;
        let (model, Some(on)) = (self.model.clone(), self.model.driven().map(|driven| driven.on.clone()))
        else {
            return self.with(builtin);
        };
        if on.start <= 0.0 {
            return Err(Error::invalid(
                "average",
                "\"geometric\"",
                format!("needs a positive path, and this starts at {}", on.start),
            ));
        }
        let logarithmic = Self { model: model.on(Underlier { is_logarithmic: true, ..on }).into(), ..self };
        Ok(Self { model, ..logarithmic.with(builtin)? })
    }

    /// Refuses a system for a job that is about one process.
    pub(crate) fn check_one_process(&self, job: &str) -> Result<(), Error> {
        let Some(driven) = self.model.driven() else { return Ok(()) };
        let names = Vec::from_iter(driven.equations.system.drivers.iter().map(|(name, _)| name));
        Err(Error::invalid(
            "driver",
            format!("{names:?}"),
            format!("`{job}` is about one process, so it needs a [model]"),
        ))
    }

    /// The tables of its system in a problem file.
    pub(crate) fn system_tables(&self) -> Option<Map<String, Value>> {
        let system = &self.model.driven()?.equations.system;
        let drivers = system.drivers.iter().map(|(name, process)| {
            let mut table = Map::from_iter([("name".into(), json!(name))]);
            table.extend(model_table(process, None, true).as_object().cloned().unwrap_or_default());
            table
        });
        let assets = system.assets.iter().map(|asset| {
            let loadings = Map::from_iter(asset.loadings.iter().map(|(driver, loading)| (driver.clone(), json!(loading))));
            json!({ "name": asset.name, "spot": asset.spot, "dividend": asset.dividend, "loadings": loadings })
        });
        let states = system.states.iter().map(|state| {
            let own = system.noise.iter().filter(|noise| noise.state.eq_ignore_ascii_case(&state.name));
            let noise = Map::from_iter(own.map(|noise| (noise.driver.clone(), noise.coefficient.record())));
            json!({ "name": state.name, "start": state.start, "drift": state.drift.record(), "noise": noise })
        });
        let lists =
            [("driver", Value::from_iter(drivers)), ("asset", assets.collect()), ("state", states.collect())];
        let market = system.rate.as_ref().map(|rate| ("market", json!({ "rate": rate })));
        let tables = lists.into_iter().filter(|(_, list)| !list[0].is_null()).chain(market);
        Some(tables.map(|(key, value)| (key.into(), value)).collect())
    }
}
