//! The setting of a functional on a system: its drivers over one horizon, and the path that it is `on`.
//!
//! X is that path less its start. The setting's own process is the driver whose small jumps matter most, and the
//! other drivers' cutoffs are in proportion to its.

use super::{Dynamics, Field, Setting, Terms};
use crate::error::Error;
use levymc_formula::Formula;
use serde::{Deserialize, Serialize};
use std::sync::{Arc, OnceLock};

/// A formula of the time, the states and the assets.
#[derive(Clone)]
pub(crate) struct Underlier {
    /// `None` if none was given and there are several to choose from. It is then 0.
    pub text: Option<String>,
    pub formula: Formula,
    pub start: f64,
    /// Whether X is the logarithm of the path over its start, as a geometric average needs.
    pub is_logarithmic: bool,
}

impl Underlier {
    pub(crate) fn new(dynamics: &Dynamics, text: Option<&str>) -> Result<Self, Error> {
        let (system, names) = (&dynamics.system, dynamics.system.variables());
        let text = text.or((names.len() == 1).then_some(names[0]));
        let formula = Formula::parse(text.unwrap_or("0"), &[&["t"], &names[..]].concat())
            .map_err(|message| Error::Malformed(format!("on: {message}")))?
            .vectorised();
        let (table, mut start) =
            (Vec::from_iter([system.start_time].into_iter().chain(system.starts())), [0.0]);
        formula.evaluate_table(&table, &mut start);
        if !start[0].is_finite() {
            return Err(Error::invalid(
                "on",
                format!("{:?}", text.unwrap_or_default()),
                format!("is {} at the start", start[0]),
            ));
        }
        Ok(Self { text: text.map(String::from), formula, start: start[0], is_logarithmic: false })
    }

    /// The variables that it reads, a bit for each.
    pub(crate) fn variables(&self) -> u64 {
        (0..64).filter(|&variable| self.formula.uses(1 + variable)).map(|variable| 1 << variable).sum()
    }
}

/// A driver over the horizon.
pub(crate) struct Driver {
    pub setting: Setting,
    /// The cutoff that keeps all its jumps, if they are few enough.
    pub exact_cutoff: Option<f64>,
    /// Its deviation over that of the leading driver.
    pub scale: f64,
}

impl Driver {
    /// Its own cutoff, given that of the leading driver.
    pub(crate) fn cutoff(&self, leading: f64) -> f64 {
        self.exact_cutoff.unwrap_or(leading * self.scale)
    }
}

/// How something depends on time.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Seasons {
    /// The times at which it steps.
    pub breaks: Vec<f64>,
    /// The steps of the coarsest grid that follows it between them.
    pub least_grid: usize,
    /// The time from the start within which it does not swing.
    pub calm: f64,
}

/// What trial solutions show of the states, and of the path.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Scales {
    /// The steps of the coarsest grid that follows the states.
    pub first_grid: usize,
    /// The times at which a coefficient or the path steps.
    pub breaks: Vec<f64>,
    /// The time from the start within which none of those swings.
    pub calm: f64,
    pub of_path: Seasons,
    /// For each state, the size that it may ordinarily reach, and how far a deviation of the drivers moves it.
    pub reaches: Vec<f64>,
    pub deviations: Vec<f64>,
}

#[derive(Clone)]
pub(crate) struct Driven {
    pub dynamics: Arc<Dynamics>,
    pub drivers: Arc<[Driver]>,
    pub scales: Arc<OnceLock<Scales>>,
    pub on: Underlier,
}

/// As for a [`Setting`].
impl std::panic::RefUnwindSafe for Driven {}

impl Driven {
    /// The market of the asset that the path is, if it is one by itself.
    pub(crate) fn terms_of_asset(&self) -> Option<&Terms> {
        let (name, dynamics) = (self.on.text.as_deref()?.trim(), &self.dynamics);
        let place = dynamics.system.assets.iter().position(|asset| asset.name.eq_ignore_ascii_case(name))?;
        Some(&dynamics.assets[place].terms)
    }

    pub(crate) fn may_read_time(&self) -> bool {
        self.on.formula.uses(0) || self.dynamics.fields().any(Field::may_read_time)
    }

    /// Whether one variable can change the path, or any of these, which have a bit each.
    pub(crate) fn is_moved_by(&self, variables: u64, variable: usize) -> bool {
        let Dynamics { drifts, responses, .. } = &*self.dynamics;
        let mut moved = 1u64 << variable;
        for _ in 0..drifts.len() {
            let fields = responses.iter().map(|response| (response.state, &response.field));
            for (state, field) in drifts.iter().enumerate().chain(fields) {
                let follows = (0..drifts.len()).any(|other| moved >> other & 1 == 1 && field.may_read(other));
                moved |= u64::from(follows) << state;
            }
        }
        moved & (variables | self.on.variables()) != 0
    }

    /// `variables` has a bit for each.
    pub(crate) fn has_states_among(&self, variables: u64) -> bool {
        (variables.trailing_zeros() as usize) < self.dynamics.states()
    }
}

impl Setting {
    pub(crate) fn of_system(dynamics: Arc<Dynamics>, horizon: f64, on: Underlier) -> Result<Self, Error> {
        let mut drivers = Vec::new();
        for (_, process) in &dynamics.system.drivers {
            let setting = Self::new(process.clone(), horizon)?;
            drivers.push(Driver {
                exact_cutoff: setting.exact_cutoff(),
                scale: setting.deviation(),
                setting,
            });
        }
        let activity = |driver: &Driver| match driver.exact_cutoff {
            None => (1, driver.setting.process.jumps().index()),
            Some(cutoff) => (0, driver.setting.jumps_above(cutoff)),
        };
        let more_active = |a: &&Driver, b: &&Driver| {
            activity(a).partial_cmp(&activity(b)).unwrap_or(std::cmp::Ordering::Equal)
        };
        let leading = drivers.iter().rev().max_by(more_active).unwrap_or(&drivers[0]).setting.clone();
        drivers.iter_mut().for_each(|driver| driver.scale /= leading.deviation());

        let terms =
            dynamics.system.rate.clone().map(|rate| Terms { spot: 1.0, dividend: rate.clone(), rate });
        terms.iter().try_for_each(|terms| terms.until(horizon).map(drop))?;
        for (asset, written) in dynamics.assets.iter().zip(&dynamics.system.assets) {
            asset.terms.until(horizon).map_err(|error| match error {
                Error::Invalid { key, value, allowed } => Error::Invalid {
                    key: format!("asset.{}.{}", written.name, key.trim_start_matches("market.")),
                    value,
                    allowed,
                },
                other => other,
            })?;
        }
        let driven = Driven { dynamics, drivers: drivers.into(), scales: Arc::default(), on };
        Ok(Self { terms, driven: Some(driven), ..leading })
    }

    /// The same system, with X taken from another path.
    pub(crate) fn on(&self, on: Underlier) -> Self {
        Self {
            driven: self.driven.clone().map(|driven| Driven { on, scales: Arc::default(), ..driven }),
            ..self.clone()
        }
    }

    /// Refuses a system with several paths, of which none has been chosen.
    pub(crate) fn check_on(&self) -> Result<(), Error> {
        let Some(driven) = self.driven.as_ref().filter(|driven| driven.on.text.is_none()) else {
            return Ok(());
        };
        let names = driven.dynamics.system.variables().join(", ");
        Err(Error::Malformed(format!(
            "on is missing: it must be a formula of the assets and states, which are {names}"
        )))
    }

    /// The settings of its independent sources of noise: the drivers, or else itself.
    pub(crate) fn sources(&self) -> Vec<&Self> {
        self.driven
            .as_ref()
            .map_or(vec![self], |driven| driven.drivers.iter().map(|driver| &driver.setting).collect())
    }

    /// What is added to X to give the price, where that is no exponential.
    pub(crate) fn origin(&self) -> Option<f64> {
        self.driven.as_ref().filter(|driven| !driven.on.is_logarithmic).map(|driven| driven.on.start)
    }

    /// What multiplies e^X, or X plus the [origin](Self::origin), to give the price. `None` if there is no price.
    pub(crate) fn spot(&self) -> Option<f64> {
        match &self.driven {
            Some(Driven { on, .. }) => Some(if on.is_logarithmic { on.start } else { 1.0 }),
            None => self.market.map(|market| market.spot()),
        }
    }

    /// The same for the settings that a method can take together.
    pub(crate) fn key(&self) -> Key {
        (
            self.horizon.to_bits(),
            self.driven.as_ref().map(|Driven { on, .. }| (on.text.clone(), on.is_logarithmic)),
        )
    }
}

pub(crate) type Key = (u64, Option<(Option<String>, bool)>);
