//! The values of a model that come from rules of thumb, as a checkpoint stores them.

use super::{Driven, Driver, Dynamics, MAX_EVENTS, Model, Scales, Seasons};
use serde::{Deserialize, Serialize};
use std::sync::{Arc, OnceLock};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct DerivedModel {
    most_exact_jumps: f64,
    /// Calls are then priced by parity. A level's forward is not the true one, so that changes its mean.
    heavy_price_tail: bool,
    /// One for each driver of a system.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    cutoffs: Vec<Cutoff>,
    /// Only a system that is solved step by step needs them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    scales: Option<Scales>,
}

/// Where a driver's jumps are cut off.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Cutoff {
    /// Here, on every level.
    Exact(f64),
    /// At this multiple of the level's cutoff.
    Scaled(f64),
}

impl Model {
    pub(crate) fn derived(&self) -> DerivedModel {
        let drivers = self.driven().into_iter().flat_map(|driven| &*driven.drivers);
        let cutoff =
            |driver: &Driver| driver.exact_cutoff().map_or(Cutoff::Scaled(driver.scale), Cutoff::Exact);
        DerivedModel {
            most_exact_jumps: self.leading().most_exact_jumps,
            heavy_price_tail: self.prices_by_parity(),
            cutoffs: drivers.map(cutoff).collect(),
            scales: self.driven().and_then(|driven| driven.scales.get().cloned()),
        }
    }

    /// `None` if they cannot be this model's, or would take more than the limits allow.
    pub(crate) fn with_derived(&self, stored: &DerivedModel) -> Option<Self> {
        if !(0.0..=MAX_EVENTS).contains(&stored.most_exact_jumps) {
            return None;
        }
        let dynamics = match &self.dynamics {
            Dynamics::Levy(driver) => {
                Dynamics::Levy(driver.clone().with_most_exact_jumps(stored.most_exact_jumps))
            }
            Dynamics::System(driven) => Dynamics::System(driven.with_derived(stored, self.horizon)?),
        };
        Some(Self { dynamics, heavy_price_tail: OnceLock::from(stored.heavy_price_tail), ..self.clone() })
    }

    /// Whether the built-in functionals have the same code on both.
    pub(crate) fn compiles_like(&self, other: &Self) -> bool {
        self.prices_by_parity() == other.prices_by_parity()
            && self.exact_cutoff().is_some() == other.exact_cutoff().is_some()
    }

    pub(super) fn prices_by_parity(&self) -> bool {
        self.market.is_some() && self.has_heavy_price_tail()
    }
}

impl DerivedModel {
    /// As 74cec5a had them, whose scheme drew no state back and had no opening.
    pub(crate) fn with_first_rules(mut self) -> Self {
        self.scales = self.scales.map(|scales| Scales { superlinear: Vec::new(), opening: None, ..scales });
        self
    }
}

impl Driven {
    fn with_derived(&self, stored: &DerivedModel, horizon: f64) -> Option<Self> {
        if stored.cutoffs.len() != self.drivers.len() {
            return None;
        }
        let mut drivers = Vec::new();
        for (driver, &cutoff) in self.drivers.iter().zip(&stored.cutoffs) {
            let (exact_cutoff, scale) = match cutoff {
                Cutoff::Exact(cutoff) if cutoff >= 0.0 => (Some(cutoff), driver.scale),
                Cutoff::Scaled(scale) if scale > 0.0 => (None, scale),
                _ => return None,
            };
            let mut driver = driver.clone();
            (driver.exact_cutoff, driver.scale) = (OnceLock::from(exact_cutoff), scale);
            drivers.push(driver);
        }
        let scales = match &stored.scales {
            Some(scales) if !scales.are_sound(self.equations.states(), horizon) => return None,
            Some(scales) => Arc::new(OnceLock::from(scales.clone())),
            None => self.scales.clone(),
        };
        Some(Self { drivers: drivers.into(), scales, ..self.clone() })
    }
}

impl Scales {
    fn are_sound(&self, states: usize, horizon: f64) -> bool {
        let Seasons { breaks: breaks_of_path, least_grid, .. } = &self.of_path;
        let is_grid = |steps: usize| (1..=MAX_EVENTS as usize).contains(&steps);
        let are_times =
            |times: &[f64]| times.is_sorted() && times.iter().all(|t| (0.0..=horizon).contains(t));
        is_grid(self.first_grid)
            && is_grid(*least_grid)
            && are_times(&self.breaks)
            && are_times(breaks_of_path)
            && self.reaches.len() == states
            && self.deviations.len() == states
            && self.superlinear.iter().all(|&state| state < states)
            && self.opening.is_none_or(|share| share > 0.0 && share < 1.0)
    }
}
