//! A problem with one thing moved.

use super::By;
use crate::{
    error::Error,
    functional::{Compiled, Moved},
    problem::{Output, Problem, models, table::Table},
    setting::{Setting, Terms},
};
use levy_sim::{Process, Recipe};
use serde_json::{Value, json};

impl Problem {
    /// The same functionals, which must end together, with `offset` added to what a Greek is by. Their order stays.
    pub(crate) fn moved(&self, by: &By, offset: f64) -> Result<Self, Error> {
        let (setting, passed) = (self.moved_setting(by, offset)?, if *by == By::Time { offset } else { 0.0 });
        let moved = Self::of_setting(setting.into());
        let start = self.shift_to(&moved);
        let add = |problem: Self, output: &Output| match output.builtin() {
            Some(builtin) if passed == 0.0 => problem.with(builtin),
            Some(builtin) => problem.with(builtin.nearer(passed)?),
            None => {
                let needs = if passed == 0.0 {
                    output.needs.clone()
                } else {
                    output.needs.nearer(passed, self.horizon())
                };
                let (moved, horizon) =
                    (Moved { functional: output.functional.clone(), needs, start }, problem.horizon());
                problem.push(output.name.clone(), Compiled::of(moved), horizon, output.origin.clone())
            }
        };
        let moved = self.outputs.iter().try_fold(moved, add)?;
        let named = |(new, old): (&Output, &Output)| Output { name: old.name.clone(), ..new.clone() };
        Ok(moved.part(&[0]).with_outputs(moved.outputs.iter().zip(&self.outputs).map(named)))
    }

    fn moved_setting(&self, by: &By, offset: f64) -> Result<Setting, Error> {
        if let Some(driven) = &self.setting.driven {
            return self.moved_system(driven, by, offset);
        }
        let Setting { process, horizon, terms, .. } = &*self.setting;
        let (mut process, mut horizon, mut terms) = (process.clone(), *horizon, terms.clone());
        match (by, &mut terms) {
            (By::Spot, Some(terms)) => terms.spot += offset,
            (By::Rate, Some(terms)) => terms.rate = terms.rate.shifted(offset),
            (By::Time, Some(Terms { rate, dividend, .. })) => {
                (*rate, *dividend) = (rate.later(offset, horizon), dividend.later(offset, horizon));
            }
            (By::Key(key), _) => process = self.moved_process(key, offset)?,
            (By::Start(_), _) | (_, None) => {}
        }
        horizon -= if *by == By::Time { offset } else { 0.0 };
        self.setting.near(process, horizon, terms)
    }

    /// Its `[model]` table, and the jumps if that cannot describe them.
    fn model_table(&self) -> (Value, Option<&Process>) {
        let process = self.process();
        let is_listed = |recipe: &Recipe| recipe.name == "empirical";
        let has_its_sizes =
            process.recipe().is_some_and(|recipe| !is_listed(&recipe) || !recipe.sizes.is_empty());
        let Some((mut model, recipe)) = self.model().zip(process.recipe()).filter(|_| has_its_sizes) else {
            let mut model = json!({ "diffusion": process.diffusion() });
            process.given_drift().into_iter().for_each(|(key, value)| model[key] = value.into());
            return (model, Some(process));
        };
        if is_listed(&recipe) {
            model["jumps"] = json!({ "type": recipe.name, "values": recipe.sizes });
            recipe.layer().for_each(|(key, size)| model["jumps"][key] = size.into());
        }
        (model, None)
    }

    /// The keys of the model that are numbers, with their values.
    pub(super) fn model_keys(&self) -> Vec<(String, f64)> {
        if self.setting.driven.is_some() {
            let of_driver = |(name, alone): (&str, Self)| {
                Vec::from_iter(
                    alone.model_keys().into_iter().map(|(key, value)| (format!("{name}.{key}"), value)),
                )
            };
            return self.drivers().flat_map(of_driver).collect();
        }
        let (model, _) = self.model_table();
        let numbers = |table: &Value, prefix: &str| {
            let entries = table.as_object().into_iter().flatten();
            Vec::from_iter(
                entries.filter_map(|(key, value)| Some((format!("{prefix}{key}"), value.as_f64()?))),
            )
        };
        [numbers(&model, ""), numbers(&model["jumps"], "jumps.")].concat()
    }

    pub(super) fn moved_process(&self, key: &str, offset: f64) -> Result<Process, Error> {
        let (mut model, custom_jumps) = self.model_table();
        let value = key.split('.').fold(&mut model, |table, key| &mut table[key]);
        *value = (value.as_f64().unwrap_or(f64::NAN) + offset).into();
        let table = toml::Table::try_from(model).map_err(|error| Error::invalid(key, offset, error))?;
        let no_file = &mut |file: &str, _: &_| Err(Error::invalid("file", file, "cannot be read again"));
        let table = Table::new("model.".into(), &table)?;
        Ok(models::read(&table, self.horizon(), self.setting.terms.clone(), custom_jumps, no_file)?
            .process()
            .clone())
    }
}
