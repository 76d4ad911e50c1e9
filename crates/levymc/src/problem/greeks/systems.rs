//! The Greeks of a system: by the start of each asset or state, and by the keys of each driver.

use super::{Asked, By, Step};
use crate::{
    error::Error,
    functional::Builtin,
    model::{Driven, Model},
    paths::driven::scales,
    problem::Problem,
};

/// A variable that no driver moves is taken to have this deviation, as a share of its start.
const NOMINAL_DEVIATION: f64 = 0.2;

impl Problem {
    /// What `delta`, `gamma`, `delta.a` or `gamma.a` stands for; `None` for any other name, or with no system.
    pub(super) fn by_starts(&self, name: &str) -> Option<Result<Vec<Asked>, Error>> {
        let equations = &self.model.driven()?.equations;
        let (greek, variable) =
            name.split_once('.').map_or((name, None), |(greek, variable)| (greek, Some(variable)));
        let (order, names) = (
            ["delta", "gamma"].iter().position(|known| *known == greek)? as i32 + 1,
            equations.system.variables(),
        );
        let of = |variable: usize| (format!("{greek}.{}", names[variable]), By::Start(variable), order);
        let Some(variable) = variable else {
            let first = if equations.assets.is_empty() { 0 } else { equations.states() };
            return Some(Ok((first..names.len()).map(of).collect()));
        };
        let found = names
            .iter()
            .position(|known| known.to_lowercase() == variable)
            .map(|variable| vec![of(variable)]);
        let unknown = || format!("`{variable}` is no asset or state; they are {}", names.join(", "));
        Some(found.ok_or_else(|| Error::invalid("greeks", format!("{name:?}"), unknown())))
    }

    pub(super) fn warning_of_states(&self, name: &str, by: &By) -> Option<String> {
        let has_states = self.model.driven()?.equations.states() > 0;
        (has_states && *by == By::Rate).then(|| {
            format!("`{name}` moves the discount and the assets' forwards, but no rate that is written in a state's formulas")
        })
    }

    /// The step for the key of a driver, which depends on that driver alone.
    pub(super) fn step_of_driver(&self, key: &str) -> Option<Step> {
        let (driver, key) = self.model.driver_of(key)?;
        let alone = Self::of_model(Model::of_driver(&self.model.drivers()[driver]).into());
        alone.with(Builtin::terminal()).ok()?.step(&By::Key(key.into()))
    }
}

impl Driven {
    /// A variable's start, and the move that changes its law at the horizon by about its own width.
    pub(super) fn start_and_width(&self, variable: usize, horizon: f64) -> (f64, f64) {
        let start = self.equations.system.starts().nth(variable).unwrap_or(0.0);
        let width = match variable.checked_sub(self.equations.states()) {
            None => scales(self, horizon).deviations[variable],
            Some(asset) => {
                let of_driver =
                    |&(driver, loading): &(usize, f64)| (loading * self.drivers[driver].deviation()).powi(2);
                start
                    * self.equations.assets[asset].loadings.iter().map(of_driver).sum::<f64>().sqrt().min(1.0)
            }
        };
        let nominal = NOMINAL_DEVIATION * if start == 0.0 { 1.0 } else { start.abs() };
        (start, if width > 0.0 { width } else { nominal })
    }
}
