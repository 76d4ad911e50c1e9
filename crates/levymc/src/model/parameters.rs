//! A model's parameters by name, and the model with one of them moved, as a Greek needs.

use super::{Driven, Model, Terms, Underlier};
use crate::{error::Error, family::parameters};
use std::{
    ops::Range,
    sync::{Arc, OnceLock},
};

/// What a Greek is a derivative by.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum By {
    Spot,
    /// The start of a system's variable.
    Start(usize),
    Rate,
    /// The time that has passed.
    Time,
    /// A key of the model, such as `y` or `jumps.mean`. That of a driver follows its name, as in `z.y`.
    Key(String),
}

impl Model {
    /// The keys of its processes that are numbers, with their values. Those of a driver begin with its name.
    pub(crate) fn parameters(&self) -> Vec<(String, f64)> {
        let Some(driven) = self.driven() else { return parameters::of(&self.leading().process) };
        let mut all = Vec::new();
        for (name, process) in &driven.equations.system.drivers {
            all.extend(
                parameters::of(process).into_iter().map(|(key, value)| (format!("{name}.{key}"), value)),
            );
        }
        all
    }

    /// The place of the driver that a parameter is of, and its key within that driver.
    pub(crate) fn driver_of<'k>(&self, key: &'k str) -> Option<(usize, &'k str)> {
        let Some(driven) = self.driven() else { return Some((0, key)) };
        let (driver, key) = key.split_once('.')?;
        Some((driven.equations.system.drivers.iter().position(|(name, _)| name == driver)?, key))
    }

    /// The drivers whose law a move changes.
    pub(crate) fn drivers_moved_by(&self, by: &By) -> Range<usize> {
        match by {
            By::Time => 0..self.drivers().len(),
            By::Key(key) => self.driver_of(key).map_or(0..0, |(driver, _)| driver..driver + 1),
            // A market gives a plain process its drift.
            By::Rate if self.levy().is_some() => 0..1,
            By::Spot | By::Start(_) | By::Rate => 0..0,
        }
    }

    /// With `offset` added to one thing. Functionals are worked out on it in the same way as on this.
    pub(crate) fn moved(&self, by: &By, offset: f64) -> Result<Self, Error> {
        if let Some(driven) = self.driven() {
            return self.moved_system(driven, by, offset);
        }
        let (mut process, mut terms) = (self.leading().process.clone(), self.terms.clone());
        match (by, &mut terms) {
            (By::Spot, Some(terms)) => terms.spot += offset,
            (By::Rate, Some(terms)) => terms.rate = terms.rate.shifted(offset),
            (By::Time, Some(Terms { rate, dividend, .. })) => {
                *rate = rate.later(offset, self.horizon);
                *dividend = dividend.later(offset, self.horizon);
            }
            (By::Key(key), _) => process = parameters::moved(&process, key, offset)?,
            (By::Start(_), _) | (_, None) => {}
        }
        let horizon = if *by == By::Time { self.horizon - offset } else { self.horizon };
        let heavy_price_tail = OnceLock::from(self.prices_by_parity());
        Ok(Self { heavy_price_tail, ..self.with_process(process, horizon, terms)? })
    }

    fn moved_system(&self, driven: &Driven, by: &By, offset: f64) -> Result<Self, Error> {
        let (mut system, mut horizon, mut changed) = (driven.equations.system.clone(), self.horizon, None);
        match by {
            By::Start(variable) => *system.start_mut(*variable) += offset,
            By::Rate => system.rate = system.rate.map(|rate| rate.shifted(offset)),
            By::Time => {
                let dividends = system.assets.iter_mut().map(|asset| &mut asset.dividend);
                for curve in system.rate.iter_mut().chain(dividends) {
                    *curve = curve.later(offset, horizon);
                }
                system.start_time += offset;
                horizon -= offset;
            }
            By::Key(key) => {
                if let Some((driver, key)) = self.driver_of(key) {
                    system.drivers[driver].1 = parameters::moved(&system.drivers[driver].1, key, offset)?;
                    changed = Some(driver);
                }
            }
            By::Spot => {}
        }
        let equations = driven.equations.near(&system, changed)?;
        let on = Underlier::new(&equations, driven.on.text.as_deref())?;
        Self::of_system(Arc::new(equations), horizon, on)
    }
}
