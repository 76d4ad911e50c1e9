//! Black's formula, and its inverse.

use crate::{functional::OptionType, setting::Terms};
use implied_vol::{DefaultSpecialFn, ImpliedBlackVolatility, PriceBlackScholes};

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
}
