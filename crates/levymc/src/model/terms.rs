//! A market whose rates may be curves.

use super::{Curve, Market};
use crate::error::Error;
use serde::Serialize;

/// It is written as the `[market]` of a problem file.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Terms {
    pub spot: f64,
    pub rate: Curve,
    pub dividend: Curve,
}

impl Terms {
    pub(crate) fn flat(market: Market) -> Self {
        Self {
            spot: market.spot(),
            rate: Curve::flat(market.rate()),
            dividend: Curve::flat(market.dividend()),
        }
    }

    /// The constant rates that give the same discount and forward at the horizon.
    pub(crate) fn until(&self, horizon: f64) -> Result<Market, Error> {
        // Whatever is discounted from an earlier time must not overflow either.
        Market::new(self.spot, self.rate.extreme_rate(), self.dividend.extreme_rate())?
            .check_horizon(horizon)?;
        Market::new(self.spot, self.rate.zero_rate(horizon), self.dividend.zero_rate(horizon))
    }

    /// The logarithm of the forward over the spot.
    pub(crate) fn log_forward(&self, t: f64) -> f64 {
        self.rate.accrued(t) - self.dividend.accrued(t)
    }

    /// The times before the horizon at which the forward changes its rate of growth.
    pub(crate) fn kinks(&self, horizon: f64) -> Vec<f64> {
        let mut kinks =
            Vec::from_iter(self.rate.kinks().chain(self.dividend.kinks()).filter(|&time| time < horizon));
        kinks.sort_by(f64::total_cmp);
        kinks.dedup();
        kinks
    }
}
