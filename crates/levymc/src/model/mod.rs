//! What a functional is taken on: independent Lévy drivers over a horizon, the [`Dynamics`] that make a path of them,
//! and perhaps a market.
//!
//! Under curves, X is a Lévy process with the right forward at the horizon, plus a bend: a drift that is 0 at both
//! ends and straight between the curves' points. So whatever reads only the end sees constant rates.

mod coefficient;
mod curve;
mod derived;
mod driven;
mod driver;
mod equations;
mod market;
mod parameters;
mod system;
mod terms;
mod time_scale;

pub use coefficient::Coefficient;
pub(crate) use coefficient::Field;
pub use curve::Curve;
pub(crate) use derived::DerivedModel;
pub(crate) use driven::{Driven, Scales, Seasons, Underlier};
pub(crate) use driver::{Activity, Driver, MAX_EVENTS};
pub(crate) use equations::{Equations, LARGEST_VALUE};
pub use market::Market;
pub(crate) use parameters::By;
pub use system::System;
pub(crate) use terms::Terms;

use crate::error::Error;
use levy_sim::{Process, Transform, internal::recipe_of};
use std::sync::{Arc, OnceLock};

#[derive(Clone)]
pub(crate) struct Model {
    pub horizon: f64,
    /// With the zero rates of the horizon.
    pub market: Option<Market>,
    pub terms: Option<Terms>,
    /// Where the bend changes its slope. Without any, it is 0.
    pub kinks: Vec<f64>,
    dynamics: Dynamics,
    heavy_price_tail: OnceLock<bool>,
}

/// How the drivers make the path X.
#[derive(Clone)]
enum Dynamics {
    /// X is the one driver. Its increments are then stationary and independent, which transforms, sticks, reversal and
    /// the shift rely on.
    Levy(Driver),
    /// X is a formula of the assets and states that the drivers move.
    System(Driven),
}

/// The same for models whose functionals are on one path.
pub(crate) type Key = (u64, Option<(Option<String>, bool)>);

/// Paths refer to their model, and only read it, so a panic cannot leave it half changed.
impl std::panic::RefUnwindSafe for Model {}

impl Model {
    pub(crate) fn new(process: Process, horizon: f64) -> Result<Self, Error> {
        Ok(Self::of_driver(&Driver::new(process, horizon)?))
    }

    /// One driver by itself.
    pub(crate) fn of_driver(driver: &Driver) -> Self {
        let mut driver = driver.clone();
        driver.scale = 1.0;
        Self::of_dynamics(driver.horizon, Dynamics::Levy(driver))
    }

    fn of_dynamics(horizon: f64, dynamics: Dynamics) -> Self {
        let heavy_price_tail = OnceLock::new();
        Self { horizon, market: None, terms: None, kinks: Vec::new(), dynamics, heavy_price_tail }
    }

    pub(crate) fn in_market(process: Process, horizon: f64, terms: Terms) -> Result<Self, Error> {
        let (driver, market) = (Driver::new(process, horizon)?, terms.until(horizon)?);
        let (process, kinks) = (driver.process.with_growth(market.growth())?, terms.kinks(horizon));
        Ok(Self { market: Some(market), terms: Some(terms), kinks, ..Self::new(process, horizon)? })
    }

    pub(crate) fn of_system(equations: Arc<Equations>, horizon: f64, on: Underlier) -> Result<Self, Error> {
        let terms =
            equations.system.rate.clone().map(|rate| Terms { spot: 1.0, dividend: rate.clone(), rate });
        let driven = Driven::new(equations, horizon, on)?;
        if let Some(terms) = &terms {
            terms.until(horizon)?;
        }
        driven.equations.check_assets_until(horizon)?;
        Ok(Self { terms, ..Self::of_dynamics(horizon, Dynamics::System(driven)) })
    }

    /// If the jumps are those of a [`CompoundPoisson`](levy_sim::CompoundPoisson), has a ladder draw as many as a
    /// path can hold, where they cannot be pooled.
    pub(crate) fn with_claims_exact(self) -> Self {
        let recipe = recipe_of(&self.leading().process);
        if recipe.is_some_and(|recipe| recipe.is_law || matches!(recipe.name, "merton" | "kou")) {
            return self.with_most_exact_jumps(MAX_EVENTS);
        }
        self
    }

    fn with_most_exact_jumps(mut self, jumps: f64) -> Self {
        if let Dynamics::Levy(driver) = self.dynamics {
            self.dynamics = Dynamics::Levy(driver.with_most_exact_jumps(jumps));
        }
        self
    }

    /// The same model and market with another horizon.
    pub(crate) fn until(&self, horizon: f64) -> Result<Self, Error> {
        match &self.dynamics {
            Dynamics::Levy(driver) => {
                let mut model = self.with_process(driver.process.clone(), horizon, self.terms.clone())?;
                if let Dynamics::Levy(later) = &mut model.dynamics {
                    later.dispersion = driver.dispersion.clone();
                }
                Ok(model)
            }
            Dynamics::System(driven) => Self::of_system(driven.equations.clone(), horizon, driven.on.clone()),
        }
    }

    fn with_process(&self, process: Process, horizon: f64, terms: Option<Terms>) -> Result<Self, Error> {
        let model = match terms {
            Some(terms) => Self::in_market(process, horizon, terms)?,
            None => Self::new(process, horizon)?,
        };
        Ok(model.with_most_exact_jumps(self.leading().most_exact_jumps))
    }

    /// The same system, with X taken from another path.
    pub(crate) fn on(&self, on: Underlier) -> Self {
        let Some(driven) = self.driven() else { return self.clone() };
        Self { dynamics: Dynamics::System(driven.on(on, Vec::new())), ..self.clone() }
    }

    /// The same system, which also gives the paths that these other models of it are on.
    pub(crate) fn beside(&self, others: &[&Self]) -> Self {
        let Some(driven) = self.driven() else { return self.clone() };
        let others = others.iter().filter_map(|other| other.driven()).map(|other| other.on.clone());
        Self { dynamics: Dynamics::System(driven.on(driven.on.clone(), others.collect())), ..self.clone() }
    }

    /// One for each of its paths, if it has several; otherwise none.
    pub(crate) fn apart(&self) -> Vec<Self> {
        let Some(driven) = self.driven().filter(|driven| driven.paths().count() > 1) else {
            return Vec::new();
        };
        driven
            .paths()
            .map(|on| Self { dynamics: Dynamics::System(driven.apart(on)), ..self.clone() })
            .collect()
    }

    /// The same with each driver's jumps up to its size [pooled](Process::pooled). A size of 0 leaves it as it is.
    pub(crate) fn pooled(&self, sizes: &[f64]) -> Result<Self, Error> {
        let mut drivers = self.drivers().to_vec();
        for (driver, &size) in drivers.iter_mut().zip(sizes) {
            if size != 0.0 {
                *driver = driver.pooled(size)?;
            }
        }
        let dynamics = match self.driven() {
            Some(driven) => Dynamics::System(driven.with_pooled(drivers)?),
            None => Dynamics::Levy(drivers.remove(0)),
        };
        Ok(Self { dynamics, ..self.clone() })
    }

    pub(crate) fn drivers(&self) -> &[Driver] {
        match &self.dynamics {
            Dynamics::Levy(driver) => std::slice::from_ref(driver),
            Dynamics::System(driven) => &driven.drivers,
        }
    }

    /// The driver whose small jumps matter most. A level's cutoff is its, and the others' are in proportion.
    pub(crate) fn leading(&self) -> &Driver {
        &self.drivers()[self.driven().map_or(0, |driven| driven.leading)]
    }

    /// The process that X is, if it is a Lévy process but for its bend.
    pub(crate) fn levy(&self) -> Option<&Process> {
        match &self.dynamics {
            Dynamics::Levy(driver) => Some(&driver.process),
            Dynamics::System(_) => None,
        }
    }

    pub(crate) fn driven(&self) -> Option<&Driven> {
        match &self.dynamics {
            Dynamics::Levy(_) => None,
            Dynamics::System(driven) => Some(driven),
        }
    }

    /// The characteristic function of X, or why there is none.
    pub(crate) fn transform(&self) -> Result<Transform, Error> {
        let unknown = || Error::Malformed("no transform knows the path of a system".into());
        Ok(Transform::new(self.levy().ok_or_else(unknown)?)?)
    }

    /// The scale of the leading driver's end.
    pub(crate) fn deviation(&self) -> f64 {
        self.leading().deviation()
    }

    /// A driver's own cutoff on a level that has this one.
    pub(crate) fn cutoff_of(&self, driver: &Driver, cutoff: f64) -> f64 {
        match self.dynamics {
            Dynamics::Levy(_) => cutoff,
            Dynamics::System(_) => driver.exact_cutoff().unwrap_or(cutoff * driver.scale),
        }
    }

    /// The expected number of jumps in one path of a level with this cutoff.
    pub(crate) fn jumps_above(&self, cutoff: f64) -> f64 {
        self.drivers().iter().map(|driver| driver.jumps_above(self.cutoff_of(driver, cutoff))).sum()
    }

    /// The cutoff that keeps all the jumps, if they are few enough.
    pub(crate) fn exact_cutoff(&self) -> Option<f64> {
        self.drivers().iter().try_fold(0.0, |largest, driver| Some(driver.exact_cutoff()?.max(largest)))
    }

    /// Whether the variance of the price is large, or would itself be hard to estimate.
    pub(crate) fn has_heavy_price_tail(&self) -> bool {
        self.levy().is_some() && *self.heavy_price_tail.get_or_init(|| self.leading().has_heavy_exponential())
    }

    /// Refuses a system with several paths, of which none has been chosen.
    pub(crate) fn check_on(&self) -> Result<(), Error> {
        let Some(driven) = self.driven().filter(|driven| driven.on.text.is_none()) else {
            return Ok(());
        };
        let names = driven.equations.system.variables().join(", ");
        Err(Error::Malformed(format!(
            "on is missing: it must be a formula of the assets and states, which are {names}"
        )))
    }

    pub(crate) fn key(&self) -> Key {
        (self.horizon.to_bits(), self.driven().map(|Driven { on, .. }| (on.text.clone(), on.is_logarithmic)))
    }

    /// What is added to X to give the price, where that is no exponential.
    pub(crate) fn origin(&self) -> Option<f64> {
        self.driven().filter(|driven| !driven.on.is_logarithmic).map(|driven| driven.on.start)
    }

    /// What multiplies e^X, or X plus the [origin](Self::origin), to give the price. `None` if there is no price.
    pub(crate) fn spot(&self) -> Option<f64> {
        match self.driven() {
            Some(Driven { on, .. }) => Some(if on.is_logarithmic { on.start } else { 1.0 }),
            None => self.market.map(|market| market.spot()),
        }
    }

    /// The value now of 1 paid at time `t`; 1 if there is no market.
    pub(crate) fn discount(&self, t: f64) -> f64 {
        self.terms.as_ref().map_or(1.0, |terms| terms.rate.discount(t))
    }

    /// The most that it is within the horizon, which is above 1 where rates are negative.
    pub(crate) fn greatest_discount(&self) -> f64 {
        let kinks = self.terms.iter().flat_map(|terms| terms.kinks(self.horizon));
        kinks.chain([self.horizon]).map(|time| self.discount(time)).fold(1.0, f64::max)
    }

    /// How fast the discount falls with `t`.
    pub(crate) fn interest(&self, t: f64) -> f64 {
        self.terms.as_ref().map_or(0.0, |terms| terms.rate.forward(t) * terms.rate.discount(t))
    }

    /// ln E e^X(t) in a market.
    pub(crate) fn log_forward(&self, t: f64) -> f64 {
        self.terms.as_ref().map_or(f64::NAN, |terms| terms.log_forward(t))
    }

    /// What X(t) has beyond the Lévy process.
    pub(crate) fn bend(&self, t: f64) -> f64 {
        if self.kinks.is_empty() {
            return 0.0;
        }
        self.log_forward(t) - self.log_forward(self.horizon) * (t / self.horizon)
    }

    /// Its slope at the start.
    pub(crate) fn first_bend_slope(&self) -> f64 {
        self.kinks.first().map_or(0.0, |&kink| self.bend(kink) / kink)
    }
}
