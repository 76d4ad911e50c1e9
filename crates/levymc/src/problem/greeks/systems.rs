//! The Greeks of a system: by the start of each asset or state, and by the keys of each driver.

use super::{Asked, By, steps::Step};
use crate::{
    error::Error,
    family::parameters,
    functional::Builtin,
    paths::driven::scales,
    problem::Problem,
    setting::{Driven, Dynamics, Setting, Underlier},
};
use std::{ops::Range, sync::Arc};

/// A variable that no driver moves is taken to have this deviation, as a share of its start.
const NOMINAL_DEVIATION: f64 = 0.2;

impl Problem {
    /// What `delta`, `gamma`, `delta.a` or `gamma.a` stands for; `None` for any other name, or with no system.
    pub(super) fn by_starts(&self, name: &str) -> Option<Result<Vec<Asked>, Error>> {
        let dynamics = &self.setting.driven.as_ref()?.dynamics;
        let (greek, variable) =
            name.split_once('.').map_or((name, None), |(greek, variable)| (greek, Some(variable)));
        let (order, names) = (
            ["delta", "gamma"].iter().position(|known| *known == greek)? as i32 + 1,
            dynamics.system.variables(),
        );
        let of = |variable: usize| (format!("{greek}.{}", names[variable]), By::Start(variable), order);
        let Some(variable) = variable else {
            let first = if dynamics.assets.is_empty() { 0 } else { dynamics.states() };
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
        let has_states = self.setting.driven.as_ref()?.dynamics.states() > 0;
        (has_states && *by == By::Rate).then(|| {
            format!("`{name}` moves the discount and the assets' forwards, but no rate that is written in a state's formulas")
        })
    }

    /// Each driver as a problem of its own, with its name.
    pub(super) fn drivers(&self) -> impl Iterator<Item = (&str, Self)> {
        let drivers = self
            .setting
            .driven
            .iter()
            .flat_map(|driven| driven.dynamics.system.drivers.iter().zip(&*driven.drivers));
        drivers.map(|((name, _), driver)| (name.as_str(), Self::of_setting(driver.setting.clone().into())))
    }

    /// The place of the driver that a key is of, and the key within its table.
    pub(super) fn driver_of<'k>(&self, key: &'k str) -> Option<(usize, &'k str)> {
        let (driver, key) = key.split_once('.')?;
        let drivers = &self.setting.driven.as_ref()?.dynamics.system.drivers;
        Some((drivers.iter().position(|(name, _)| name == driver)?, key))
    }

    pub(crate) fn drivers_moved_by(&self, by: &By) -> Range<usize> {
        match by {
            By::Time => 0..self.setting.sources().len(),
            By::Key(key) => self.driver_of(key).map_or(0..0, |(driver, _)| driver..driver + 1),
            By::Spot | By::Start(_) | By::Rate => 0..0,
        }
    }

    /// The step for the key of a driver, which depends on that driver alone.
    pub(super) fn step_of_driver(&self, key: &str) -> Option<Step> {
        let (driver, key) = self.driver_of(key)?;
        self.drivers().nth(driver)?.1.with(Builtin::terminal()).ok()?.step(&By::Key(key.into()))
    }

    pub(super) fn moved_system(&self, driven: &Driven, by: &By, offset: f64) -> Result<Setting, Error> {
        let (mut system, mut horizon) = (driven.dynamics.system.clone(), self.horizon());
        match by {
            By::Start(variable) => *system.start_mut(*variable) += offset,
            By::Rate => system.rate = system.rate.map(|rate| rate.shifted(offset)),
            By::Time => {
                let dividends = system.assets.iter_mut().map(|asset| &mut asset.dividend);
                system
                    .rate
                    .iter_mut()
                    .chain(dividends)
                    .for_each(|curve| *curve = curve.later(offset, horizon));
                (system.start_time, horizon) = (system.start_time + offset, horizon - offset);
            }
            By::Key(key) => {
                if let Some((driver, key)) = self.driver_of(key) {
                    system.drivers[driver].1 = parameters::moved(&system.drivers[driver].1, key, offset)?;
                }
            }
            By::Spot => {}
        }
        let dynamics = Dynamics::new(&system)?;
        let on = Underlier::new(&dynamics, driven.on.text.as_deref())?;
        Setting::of_system(Arc::new(dynamics), horizon, on)
    }
}

impl Driven {
    /// A variable's start, and the move that changes its law at the horizon by about its own width.
    pub(super) fn start_and_width(&self, variable: usize, horizon: f64) -> (f64, f64) {
        let start = self.dynamics.system.starts().nth(variable).unwrap_or(0.0);
        let width = match variable.checked_sub(self.dynamics.states()) {
            None => scales(self, horizon).deviations[variable],
            Some(asset) => {
                let of_driver = |&(driver, loading): &(usize, f64)| {
                    (loading * self.drivers[driver].setting.deviation()).powi(2)
                };
                start
                    * self.dynamics.assets[asset].loadings.iter().map(of_driver).sum::<f64>().sqrt().min(1.0)
            }
        };
        let nominal = NOMINAL_DEVIATION * if start == 0.0 { 1.0 } else { start.abs() };
        (start, if width > 0.0 { width } else { nominal })
    }
}
