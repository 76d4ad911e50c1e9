//! A problem with one thing moved.

use super::By;
use crate::{
    error::Error,
    family::parameters,
    functional::{Compiled, Moved},
    problem::{Output, Problem},
    setting::{Setting, Terms},
};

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
            (By::Key(key), _) => process = parameters::moved(&process, key, offset)?,
            (By::Start(_), _) | (_, None) => {}
        }
        horizon -= if *by == By::Time { offset } else { 0.0 };
        self.setting.near(process, horizon, terms)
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
        parameters::of(self.process())
    }
}
