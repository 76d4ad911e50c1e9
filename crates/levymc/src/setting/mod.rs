//! What a functional is taken on: a process, a horizon and perhaps a market.
//!
//! Under curves, X is a Lévy process with the right forward at the horizon, plus a bend: a drift that is 0 at both
//! ends and straight between the curves' points. So whatever reads only the end sees constant rates.

mod curve;
mod market;
mod terms;

pub use curve::Curve;
pub use market::Market;
pub(crate) use terms::Terms;

use crate::error::Error;
use levy_sim::{Band, Process};
use std::sync::OnceLock;

/// The most jumps, or steps of the grid, that a path is expected to have.
pub(crate) const MAX_EVENTS: f64 = 1_048_576.0;
/// Finitely many jumps are drawn exactly up to this many per path, even if they could be replaced.
const MANY_JUMPS: f64 = 2e4;

/// What becomes of jumps that are finitely many, but too many to draw.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum CrowdedJumps {
    /// A Brownian motion replaces the small ones.
    Replace,
    Refuse,
}

#[derive(Clone)]
pub(crate) struct Setting {
    pub process: Process,
    pub horizon: f64,
    /// With the zero rates of the horizon.
    pub market: Option<Market>,
    pub terms: Option<Terms>,
    /// Where the bend changes its slope. Without any, it is 0.
    pub kinks: Vec<f64>,
    pub crowded_jumps: CrowdedJumps,
    heavy_price_tail: OnceLock<bool>,
}

/// Paths refer to their setting, and only read it, so a panic cannot leave it half changed.
impl std::panic::RefUnwindSafe for Setting {}

impl Setting {
    pub(crate) fn new(process: Process, horizon: f64) -> Result<Self, Error> {
        if !(1e-15..=1e15).contains(&horizon) {
            return Err(Error::invalid("horizon", horizon, "must be positive (from 1e-15 to 1e15)"));
        }
        let crowded_jumps = CrowdedJumps::Replace;
        Ok(Self {
            process,
            horizon,
            market: None,
            terms: None,
            kinks: Vec::new(),
            crowded_jumps,
            heavy_price_tail: OnceLock::new(),
        })
    }

    pub(crate) fn in_market(process: Process, horizon: f64, terms: Terms) -> Result<Self, Error> {
        let (setting, market) = (Self::new(process, horizon)?, terms.until(horizon)?);
        let (process, kinks) = (setting.process.with_growth(market.growth())?, terms.kinks(horizon));
        Ok(Self { process, market: Some(market), terms: Some(terms), kinks, ..setting })
    }

    /// The same model and market with another horizon.
    pub(crate) fn until(&self, horizon: f64) -> Result<Self, Error> {
        let setting = match self.terms.clone() {
            Some(terms) => Self::in_market(self.process.clone(), horizon, terms)?,
            None => Self::new(self.process.clone(), horizon)?,
        };
        Ok(Self { crowded_jumps: self.crowded_jumps, ..setting })
    }

    /// The value now of 1 paid at time `t`; 1 if there is no market.
    pub(crate) fn discount(&self, t: f64) -> f64 {
        self.terms.as_ref().map_or(1.0, |terms| terms.rate.discount(t))
    }

    /// The most that it is within the horizon, which is above 1 where rates are negative.
    pub(crate) fn greatest_discount(&self) -> f64 {
        self.kinks.iter().chain([&self.horizon]).map(|&time| self.discount(time)).fold(1.0, f64::max)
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

    /// The standard deviation of X(T).
    pub(crate) fn deviation(&self) -> f64 {
        (self.process.variance() * self.horizon).sqrt()
    }

    /// The expected number of jumps above a cutoff in one path.
    pub(crate) fn jumps_above(&self, cutoff: f64) -> f64 {
        self.horizon * self.process.jumps().moment(0, Band::above(cutoff))
    }

    /// The cutoff that keeps all the jumps, if they are few enough.
    pub(crate) fn exact_cutoff(&self) -> Result<Option<f64>, Error> {
        let jumps = self.process.jumps();
        let (intensity, variance) = (jumps.moment(0, Band::ALL), jumps.moment(2, Band::ALL));
        let count = intensity * self.horizon;
        if count > MANY_JUMPS && self.crowded_jumps == CrowdedJumps::Replace {
            return Ok(None);
        } else if count > MAX_EVENTS {
            let allowed =
                format!("over the horizon that is {count:.3e} jumps per path, and the limit is {MAX_EVENTS}");
            return Err(Error::invalid("model.intensity", format!("{intensity:.6e}"), allowed));
        }
        // Smaller jumps than this are lost in rounding, and leave only their mean.
        Ok(Some(if variance > 0.0 { 1e-15 * (variance / intensity).sqrt() } else { 0.0 }))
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
        *self.heavy_price_tail.get_or_init(heavy)
    }
}
