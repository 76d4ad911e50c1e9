//! What a functional is taken on: a process, a horizon and perhaps a market, or else a [`driven`] system.
//!
//! Under curves, X is a Lévy process with the right forward at the horizon, plus a bend: a drift that is 0 at both
//! ends and straight between the curves' points. So whatever reads only the end sees constant rates.

mod coefficient;
mod curve;
mod derived;
mod driven;
mod dynamics;
mod market;
mod system;
mod terms;

pub use coefficient::Coefficient;
pub(crate) use coefficient::Field;
pub use curve::Curve;
pub(crate) use derived::DerivedSetting;
pub(crate) use driven::{Driven, Driver, Key, Scales, Seasons, Underlier};
pub(crate) use dynamics::{Dynamics, LARGEST_VALUE};
pub use market::Market;
pub use system::System;
pub(crate) use terms::Terms;

use crate::error::Error;
use levy_sim::{Band, Process};
use std::sync::OnceLock;

/// The most jumps, or steps of the grid, that a path is expected to have.
pub(crate) const MAX_EVENTS: f64 = 1_048_576.0;
/// Finitely many jumps are drawn exactly up to this many per path, even if they could be replaced.
const MANY_JUMPS: f64 = 2e4;
/// A deviation says little of a law if it is over this many times what it would be with the rarest jumps capped.
/// Those are met by the next share of the paths that have any.
const HEAVY_RATIO: f64 = 4.0;
const RAREST: f64 = 1e-3;

#[derive(Clone)]
pub(crate) struct Setting {
    pub process: Process,
    pub horizon: f64,
    /// With the zero rates of the horizon.
    pub market: Option<Market>,
    pub terms: Option<Terms>,
    pub driven: Option<Driven>,
    /// Where the bend changes its slope. Without any, it is 0.
    pub kinks: Vec<f64>,
    /// The most jumps in a path that a ladder draws exactly, if they are finitely many.
    pub most_exact_jumps: f64,
    capped_deviation: OnceLock<Option<f64>>,
    heavy_price_tail: OnceLock<bool>,
}

/// Paths refer to their setting, and only read it, so a panic cannot leave it half changed.
impl std::panic::RefUnwindSafe for Setting {}

impl Setting {
    pub(crate) fn new(process: Process, horizon: f64) -> Result<Self, Error> {
        if !(1e-15..=1e15).contains(&horizon) {
            return Err(Error::invalid("horizon", horizon, "must be positive (from 1e-15 to 1e15)"));
        }
        Ok(Self {
            process,
            horizon,
            market: None,
            terms: None,
            driven: None,
            kinks: Vec::new(),
            most_exact_jumps: MANY_JUMPS,
            capped_deviation: OnceLock::new(),
            heavy_price_tail: OnceLock::new(),
        })
    }

    pub(crate) fn in_market(process: Process, horizon: f64, terms: Terms) -> Result<Self, Error> {
        let (setting, market) = (Self::new(process, horizon)?, terms.until(horizon)?);
        let (process, kinks) = (setting.process.with_growth(market.growth())?, terms.kinks(horizon));
        Ok(Self { process, market: Some(market), terms: Some(terms), kinks, ..setting })
    }

    /// If the jumps are those of a [`CompoundPoisson`](levy_sim::CompoundPoisson), has a ladder draw as many as a
    /// path can hold, where they cannot be pooled.
    pub(crate) fn with_claims_exact(self) -> Self {
        let recipe = self.process.recipe();
        if recipe.is_some_and(|recipe| recipe.is_law || matches!(recipe.name, "merton" | "kou")) {
            return Self { most_exact_jumps: MAX_EVENTS, ..self };
        }
        self
    }

    /// The same model and market with another horizon.
    pub(crate) fn until(&self, horizon: f64) -> Result<Self, Error> {
        if let Some(Driven { dynamics, on, .. }) = &self.driven {
            return Self::of_system(dynamics.clone(), horizon, on.clone());
        }
        let setting = match self.terms.clone() {
            Some(terms) => Self::in_market(self.process.clone(), horizon, terms)?,
            None => Self::new(self.process.clone(), horizon)?,
        };
        Ok(Self { most_exact_jumps: self.most_exact_jumps, ..setting })
    }

    /// One that is near this, on which functionals are worked out in the same way.
    pub(crate) fn near(&self, process: Process, horizon: f64, terms: Option<Terms>) -> Result<Self, Error> {
        let setting = match terms {
            Some(terms) => Self::in_market(process, horizon, terms)?,
            None => Self::new(process, horizon)?,
        };
        let heavy_price_tail = OnceLock::from(self.prices_by_parity());
        Ok(Self { most_exact_jumps: self.most_exact_jumps, heavy_price_tail, ..setting })
    }

    /// The same with the jumps up to a size [pooled](Process::pooled).
    pub(crate) fn pooled(&self, size: f64) -> Result<Self, Error> {
        let (process, capped_deviation) = (self.process.pooled(size)?, OnceLock::new());
        Ok(Self { process, most_exact_jumps: MAX_EVENTS, capped_deviation, ..self.clone() })
    }

    /// The expected number of jumps in a path of that.
    pub(crate) fn pooled_jumps(&self, size: f64) -> f64 {
        self.horizon * self.process.jumps().integral(Band::ALL, |x| (x.abs() / size).min(1.0).powi(3))
    }

    /// The size at which to pool for about this many jumps in a path. `None` unless they are finitely many, and
    /// over twice that.
    pub(crate) fn pooling_for(&self, jumps: f64) -> Option<f64> {
        if self.driven.is_some()
            || !self.process.jumps().are_finitely_many()
            || self.jumps_above(0.0) <= 2.0 * jumps
        {
            return None;
        }
        let (mut lo, mut hi) = (1e-18f64, 1e18);
        while hi > 1.02 * lo {
            let middle = (lo * hi).sqrt();
            *(if self.pooled_jumps(middle) > jumps { &mut lo } else { &mut hi }) = middle;
        }
        Some(hi)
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
        match self.kinks.is_empty() {
            true => 0.0,
            false => self.log_forward(t) - self.log_forward(self.horizon) * (t / self.horizon),
        }
    }

    /// Its slope at the start.
    pub(crate) fn first_bend_slope(&self) -> f64 {
        self.kinks.first().map_or(0.0, |&kink| self.bend(kink) / kink)
    }

    /// The scale of X(T): its standard deviation, unless the jumps are [heavy-tailed](Self::has_heavy_jumps).
    pub(crate) fn deviation(&self) -> f64 {
        self.capped_deviation().unwrap_or_else(|| (self.process.variance() * self.horizon).sqrt())
    }

    /// Whether the variance of finitely many jumps is infinite, or lies in ones that few paths meet. The
    /// [deviation](Self::deviation) is then taken with those capped.
    pub(crate) fn has_heavy_jumps(&self) -> bool {
        self.capped_deviation().is_some()
    }

    fn capped_deviation(&self) -> Option<f64> {
        *self.capped_deviation.get_or_init(|| {
            let jumps = Some(self.process.jumps()).filter(|jumps| jumps.are_finitely_many())?;
            let cap = jumps.cutoff_for(RAREST * self.jumps_above(0.0).min(1.0) / self.horizon, |_| 1.0);
            let capped = jumps.moment(2, Band::up_to(cap)) + cap * cap * jumps.moment(0, Band::above(cap));
            let variance = self.process.diffusion().powi(2) + capped;
            (self.process.variance() > HEAVY_RATIO * HEAVY_RATIO * variance)
                .then(|| (variance * self.horizon).sqrt())
        })
    }

    /// The expected number of jumps above a cutoff in one path.
    pub(crate) fn jumps_above(&self, cutoff: f64) -> f64 {
        match &self.driven {
            Some(driven) => {
                driven.drivers.iter().map(|driver| driver.setting.jumps_above(driver.cutoff(cutoff))).sum()
            }
            None => self.horizon * self.process.jumps().moment(0, Band::above(cutoff)),
        }
    }

    /// The cutoff that keeps all the jumps, if they are few enough.
    pub(crate) fn exact_cutoff(&self) -> Option<f64> {
        if let Some(Driven { drivers, .. }) = &self.driven {
            return drivers.iter().try_fold(0.0, |largest, driver| Some(driver.exact_cutoff?.max(largest)));
        }
        let count = Some(self.jumps_above(0.0)).filter(|&count| count <= self.most_exact_jumps)?;
        let of_jumps = self.horizon * self.process.jumps().moment(2, Band::ALL);
        let variance = of_jumps.min(self.deviation().powi(2));
        // Smaller jumps than this are lost in rounding, and leave only their mean.
        Some(if variance > 0.0 { 1e-15 * (variance / count).sqrt() } else { 0.0 })
    }

    /// 1 if the process can only rise above its slope, and -1 if the process can only fall below it.
    pub(crate) fn direction(&self) -> Option<f64> {
        let process = &self.process;
        let has_jumps = |sign: f64| process.jumps().integral(Band::ALL, |x| (sign * x).clamp(0.0, 1.0)) > 0.0;
        process.slope().filter(|_| process.diffusion() == 0.0)?;
        [1.0, -1.0].into_iter().find(|sign| !has_jumps(-sign))
    }

    /// ln of E e^(2θX(T)) over the square of E e^(θX(T)): how hard e^(θX) is to sample.
    pub(crate) fn log_dispersion(&self, theta: f64) -> f64 {
        let dispersion =
            self.process.centred_cumulant(2.0 * theta) - 2.0 * self.process.centred_cumulant(theta);
        if dispersion.is_nan() { f64::INFINITY } else { self.horizon * dispersion }
    }

    /// Whether the variance of the price is large, or would itself be hard to estimate.
    pub(crate) fn has_heavy_price_tail(&self) -> bool {
        let heavy = || self.process.jumps().tail_rates().1 <= 4.0 || self.log_dispersion(1.0) > 1.0;
        self.driven.is_none() && *self.heavy_price_tail.get_or_init(heavy)
    }
}
