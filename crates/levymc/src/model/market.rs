//! A spot price and constant rates.

use crate::error::Error;
use serde::Serialize;

/// The spot price, and the continuously compounded interest rate and dividend yield.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Market {
    spot: f64,
    rate: f64,
    dividend: f64,
}

impl Market {
    /// Rates are fractions per unit of time: 0.05 for 5% a year.
    pub fn new(spot: f64, rate: f64, dividend: f64) -> Result<Self, Error> {
        if !(1e-30..1e30).contains(&spot) {
            return Err(Error::invalid("market.spot", spot, "must be positive (from 1e-30 to 1e30)"));
        }
        let market = Self { spot, rate, dividend };
        market.check_horizon(1e-15)?;
        Ok(market)
    }

    /// S(0).
    pub fn spot(&self) -> f64 {
        self.spot
    }

    /// The interest rate, continuously compounded.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// The dividend yield, continuously compounded.
    pub fn dividend(&self) -> f64 {
        self.dividend
    }

    /// The value now of 1 paid at time `t`.
    pub fn discount(&self, t: f64) -> f64 {
        (-self.rate * t).exp()
    }

    pub(crate) fn growth(&self) -> f64 {
        self.rate - self.dividend
    }

    pub(super) fn check_horizon(&self, horizon: f64) -> Result<(), Error> {
        for (key, rate) in [("market.rate", self.rate), ("market.dividend", self.dividend)] {
            if rate.is_nan() || (rate * horizon).abs() > 50.0 {
                return Err(Error::invalid(
                    key,
                    rate,
                    "times the horizon, it must be from -50 to 50 (5% is 0.05)",
                ));
            }
        }
        Ok(())
    }
}
