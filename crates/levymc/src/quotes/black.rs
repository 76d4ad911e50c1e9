//! Black's formula, and its inverse.

use crate::{functional::OptionType, model::Terms};
use implied_vol::{DefaultSpecialFn, ImpliedBlackVolatility, PriceBlackScholes};
use std::f64::consts::TAU;

/// Below this logarithm of a time value over √(forward × strike), the value itself may underflow.
const LEAST_LOG: f64 = -500.0;
/// The relative error of a forward, and so of an intrinsic value.
const ROUNDING: f64 = 1e-14;

/// A European option, with all that Black's formula needs but the volatility.
#[derive(Clone, Copy)]
pub(crate) struct European {
    pub option: OptionType,
    pub strike: f64,
    pub maturity: f64,
    pub forward: f64,
    pub discount: f64,
}

impl European {
    pub(crate) fn new(option: OptionType, strike: f64, maturity: f64, terms: &Terms) -> Self {
        let forward = terms.spot * terms.log_forward(maturity).exp();
        Self { option, strike, maturity, forward, discount: terms.rate.discount(maturity) }
    }

    /// The option at its strike that has no intrinsic value. Both have the same volatility.
    pub(crate) fn out_of_the_money(self) -> Self {
        Self { option: if self.strike < self.forward { OptionType::Put } else { OptionType::Call }, ..self }
    }

    /// Its price with no volatility.
    pub(crate) fn intrinsic(self) -> f64 {
        let sign = if self.option == OptionType::Call { 1.0 } else { -1.0 };
        self.discount * (sign * (self.forward - self.strike)).max(0.0)
    }

    /// The value of X at which it is at the money, if X has no drift and ln E e^X(1) is `growth`.
    pub(crate) fn level(self, growth: f64) -> f64 {
        (self.strike / self.forward).ln() + self.maturity * growth
    }

    pub(crate) fn price(self, volatility: f64) -> f64 {
        let builder =
            PriceBlackScholes::builder().forward(self.forward).strike(self.strike).expiry(self.maturity);
        let formula = builder.volatility(volatility).is_call(self.option == OptionType::Call).build();
        formula.map_or(f64::NAN, |formula| self.discount * formula.calculate::<DefaultSpecialFn>())
    }

    /// NaN if none above 0 gives this price.
    pub(crate) fn volatility(self, price: f64) -> f64 {
        let builder =
            ImpliedBlackVolatility::builder().forward(self.forward).strike(self.strike).expiry(self.maturity);
        let formula =
            builder.option_price(price / self.discount).is_call(self.option == OptionType::Call).build();
        let found = formula.and_then(|formula| formula.calculate::<DefaultSpecialFn>());
        found.filter(|volatility| volatility.is_normal()).unwrap_or(f64::NAN)
    }

    /// The same for a price with an error. NaN also if a price within that error has none, since the error then
    /// decides the volatility.
    pub(crate) fn volatility_within(self, price: f64, error: f64) -> f64 {
        let rounding = if self.intrinsic() > 0.0 { ROUNDING * self.forward.max(self.strike) } else { 0.0 };
        let ends = [price - error - rounding, price + error + rounding];
        if ends.iter().any(|&end| self.volatility(end).is_nan()) { f64::NAN } else { self.volatility(price) }
    }

    /// From the logarithm of a time value, however small.
    pub(crate) fn volatility_of_log(self, log_time_value: f64) -> f64 {
        let log = log_time_value - (self.discount * (self.forward * self.strike).sqrt()).ln();
        if log > LEAST_LOG {
            return self.out_of_the_money().volatility(log_time_value.exp());
        }
        // With s = σ√T, h = |ln(F/K)| / s and t = s/2, Black's formula is e^(−(h² + t²)/2) (R(h − t) − R(h + t)) / √2π.
        // Here h is about 30 or more, so Mills's ratio R has a short series, and each round gains two digits of h.
        let mills = |y: f64| (1.0 - (1.0 - (3.0 - 15.0 / (y * y)) / (y * y)) / (y * y)) / y;
        let distance = (self.forward / self.strike).ln().abs();
        let mut h = (-2.0 * log).sqrt();
        for _ in 0..8 {
            let t = distance / h / 2.0;
            h = (2.0 * ((mills(h - t) - mills(h + t)).ln() - log) - TAU.ln() - t * t).sqrt();
        }
        distance / h / self.maturity.sqrt()
    }
}
