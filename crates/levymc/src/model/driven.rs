//! The dynamics of a system: its drivers over one horizon, its equations, and the path that a functional is `on`.
//!
//! X is that path less its start.

use super::{Driver, Equations, Field, Terms};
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
    pub(crate) fn new(equations: &Equations, text: Option<&str>) -> Result<Self, Error> {
        let (system, names) = (&equations.system, equations.system.variables());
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
    /// The states whose coefficients grow faster than they do. Checkpoints of 74cec5a and earlier have none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub superlinear: Vec<usize>,
    /// The share of the horizon within which the drift outruns the noise, if it is small. It has a grid of its own,
    /// except in those checkpoints.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub opening: Option<f64>,
}

#[derive(Clone)]
pub(crate) struct Driven {
    pub equations: Arc<Equations>,
    pub drivers: Arc<[Driver]>,
    /// See [`Model::leading`](super::Model::leading).
    pub(super) leading: usize,
    pub scales: Arc<OnceLock<Scales>>,
    pub on: Underlier,
    /// Further paths that are made from the same drivers and states, for other functionals.
    pub(super) others: Arc<[Underlier]>,
}

/// As for a [`Model`](super::Model).
impl std::panic::RefUnwindSafe for Driven {}

impl Driven {
    pub(super) fn new(equations: Arc<Equations>, horizon: f64, on: Underlier) -> Result<Self, Error> {
        let mut drivers = Vec::new();
        for (_, process) in &equations.system.drivers {
            drivers.push(Driver::new(process.clone(), horizon)?);
        }
        let leading = most_active(&drivers);
        let deviation = drivers[leading].deviation();
        for driver in &mut drivers {
            driver.scale = driver.deviation() / deviation;
        }
        Ok(Self {
            equations,
            drivers: drivers.into(),
            leading,
            scales: Arc::default(),
            on,
            others: Arc::default(),
        })
    }

    pub(super) fn on(&self, on: Underlier, others: Vec<Underlier>) -> Self {
        Self { on, others: others.into(), scales: Arc::default(), ..self.clone() }
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &Underlier> {
        [&self.on].into_iter().chain(&*self.others)
    }

    /// On one of those alone, with the grids that suit them all.
    pub(super) fn apart(&self, on: &Underlier) -> Self {
        Self { on: on.clone(), others: Arc::default(), ..self.clone() }
    }

    /// With drivers of which some are pooled. The grids stay, and the others' cutoffs keep their proportions.
    pub(super) fn with_pooled(&self, mut drivers: Vec<Driver>) -> Result<Self, Error> {
        let mut system = self.equations.system.clone();
        for ((_, process), driver) in system.drivers.iter_mut().zip(&drivers) {
            *process = driver.process.clone();
        }
        let leading = most_active(&drivers);
        let unit = drivers[leading].scale;
        drivers.iter_mut().for_each(|driver| driver.scale /= unit);
        Ok(Self {
            equations: Equations::new(&system)?.into(),
            drivers: drivers.into(),
            leading,
            ..self.clone()
        })
    }

    /// The market of the asset that the path is, if it is one by itself.
    pub(crate) fn terms_of_asset(&self) -> Option<&Terms> {
        let (name, equations) = (self.on.text.as_deref()?.trim(), &self.equations);
        let place = equations.system.assets.iter().position(|asset| asset.name.eq_ignore_ascii_case(name))?;
        Some(&equations.assets[place].terms)
    }

    pub(crate) fn may_read_time(&self) -> bool {
        self.on.formula.uses(0) || self.equations.fields().any(Field::may_read_time)
    }

    /// Whether one variable can change the path, or any of these, which have a bit each.
    pub(crate) fn is_moved_by(&self, variables: u64, variable: usize) -> bool {
        let Equations { drifts, responses, .. } = &*self.equations;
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
        (variables.trailing_zeros() as usize) < self.equations.states()
    }
}

/// The first of those with the highest index of activity, or with the most jumps if all can be drawn exactly.
fn most_active(drivers: &[Driver]) -> usize {
    let activity = |driver: &Driver| match driver.exact_cutoff() {
        None => (1, driver.process.jumps().index()),
        Some(cutoff) => (0, driver.jumps_above(cutoff)),
    };
    let mut most = 0;
    for (place, driver) in drivers.iter().enumerate().skip(1) {
        if activity(driver) > activity(&drivers[most]) {
            most = place;
        }
    }
    most
}
