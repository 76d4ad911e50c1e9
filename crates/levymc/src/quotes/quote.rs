//! One quote on a known market.

use super::European;

/// A time value below this share of the forward is no market's, and is lost in the digits of an intrinsic value.
pub(super) const LEAST_TIME_VALUE: f64 = 1e-10;

#[derive(Clone, Copy)]
pub(crate) struct Quote {
    pub european: European,
    pub price: f64,
    /// NaN if none gives the price.
    pub volatility: f64,
    /// If the price has lost its time value, all that it says: that the volatility is at most this.
    pub(super) ceiling: Option<f64>,
}

impl Quote {
    pub(crate) fn lacks_time_value(&self) -> bool {
        (self.price - self.european.intrinsic()).abs() < LEAST_TIME_VALUE * self.european.forward
    }

    /// How far a model's volatility is above what the quote says.
    pub(crate) fn volatility_error(&self, fitted: f64) -> f64 {
        match self.ceiling {
            Some(ceiling) if fitted < ceiling => 0.0,
            Some(ceiling) => fitted - ceiling,
            None => fitted - self.volatility,
        }
    }
}
