//! The built-in options.
//!
//! A call has the upper tail of the price. Where that tail is heavy, the call is priced as a put plus a
//! forward, which has the same mean and is bounded. Importance sampling does better on the call itself.

mod asian;
mod barrier;
mod lookback;

use super::{
    Average, Builtin, Knock, OptionType, Outline, Plain, Underlying,
    compiled::{Compiled, combine},
    kind::{Asian, BarrierOption, Kind, Lookback, Touch, Trigger},
    smoothing::{Payout, integrate_shift},
};
use crate::{error::Error, model::Model, paths::Needs};
use levy_sim::Payoff;

const TIE: f64 = 1e-12;

/// The discounted payoff of a call or put as a function of the underlying over the spot.
#[derive(Clone, Copy)]
struct Vanilla {
    shares: f64,
    cash: f64,
    /// What parity adds.
    offset: f64,
}

impl Vanilla {
    #[inline(always)]
    fn pay(self, relative: f64) -> f64 {
        (self.shares * relative + self.cash).max(0.0) + self.offset
    }

    fn payout(self) -> Payout {
        let at_the_money = (-self.cash / self.shares).abs().ln();
        let (above, below) =
            if self.shares > 0.0 { (at_the_money, f64::INFINITY) } else { (f64::NEG_INFINITY, at_the_money) };
        Payout { cash: self.cash, shares: self.shares, above, below }
    }
}

struct Pricer<'a> {
    model: &'a Model,
    spot: f64,
    /// If the price is X plus this, and so may be negative. The spot is then 1.
    origin: Option<f64>,
    discount: f64,
    /// The forward over the spot.
    forward: f64,
    heavy_tail: bool,
    /// The option's monitoring.
    needs: Needs,
}

pub(super) fn compile(builtin: &Builtin, needs: Needs, model: &Model) -> Result<Compiled, Error> {
    let (spot, horizon) = (builtin.spot(model)?, model.horizon);
    let (discount, forward) = (model.discount(horizon), model.log_forward(horizon).exp());
    let pricer = Pricer { model, spot, origin: model.origin(), discount, forward, heavy_tail: false, needs };
    let as_written = pricer.option(builtin)?;
    let bounds = 0.0..=*as_written.bounds.end();
    let payoff = Some(as_written.as_written.clone().unwrap_or_else(|| as_written.functional.clone()));
    let is_knocked_before_dates = match builtin.kind {
        Kind::Barrier(BarrierOption { trigger, .. }) | Kind::Touch(Touch { trigger, .. }) => {
            pricer.is_knocked_before_dates(trigger)
        }
        _ => false,
    };
    if !model.has_heavy_price_tail() {
        return Ok(Compiled { bounds, is_knocked_before_dates, ..as_written });
    }
    let by_parity = Pricer { heavy_tail: true, ..pricer }.option(builtin)?;
    let differs = !by_parity.constant
        && matches!(
            builtin.kind,
            Kind::European { option: OptionType::Call, .. }
                | Kind::Asian(Asian {
                    option: OptionType::Call,
                    average: Average::Arithmetic,
                    strike: Some(_),
                    ..
                })
                | Kind::Lookback(Lookback { option: OptionType::Call, strike: None, .. })
                | Kind::Barrier(BarrierOption {
                    option: OptionType::Call,
                    trigger: Trigger { knock: Knock::In, .. },
                    ..
                })
        );
    Ok(Compiled {
        bounds,
        is_knocked_before_dates,
        as_written: payoff,
        without_parity: differs.then_some(as_written.functional),
        ..by_parity
    })
}

fn amount(key: &str, value: f64) -> Result<f64, Error> {
    if (0.0..1e30).contains(&value) {
        Ok(value)
    } else {
        Err(Error::invalid(key, value, "must be a price from 0 to 1e30"))
    }
}

impl Pricer<'_> {
    fn price(&self, key: &str, value: f64) -> Result<f64, Error> {
        match self.origin {
            Some(_) if value.abs() < 1e30 => Ok(value),
            Some(_) => Err(Error::invalid(key, value, "must be below 1e30 in size")),
            None => amount(key, value),
        }
    }

    /// The price now.
    fn start(&self) -> f64 {
        self.origin.unwrap_or(self.spot)
    }

    fn option(&self, builtin: &Builtin) -> Result<Compiled, Error> {
        match &builtin.kind {
            &Kind::European { option, strike } => self.european(option, strike),
            &Kind::Digital { option, strike } => self.digital(option, strike),
            Kind::Asian(asian) => self.asian(asian, builtin.include_start),
            &Kind::Lookback(lookback) => self.lookback(lookback),
            &Kind::Barrier(barrier) => self.barrier(barrier),
            &Kind::Touch(touch) => self.touch(touch),
            _ => Err(builtin.refuse_type("is not an option")),
        }
    }

    fn vanilla(&self, option: OptionType, strike: f64) -> Result<Vanilla, Error> {
        let sign = if option == OptionType::Call { self.discount } else { -self.discount };
        Ok(Vanilla { shares: sign * self.spot, cash: -sign * self.price("strike", strike)?, offset: 0.0 })
    }

    /// The same, by parity if the tail asks for it. `mean` is that of the underlying over the spot.
    fn vanilla_or_parity(&self, option: OptionType, strike: f64, mean: f64) -> Result<Vanilla, Error> {
        if option == OptionType::Put || !self.heavy_tail {
            return self.vanilla(option, strike);
        }
        Ok(Vanilla {
            offset: self.discount * (self.spot * mean - strike),
            ..self.vanilla(OptionType::Put, strike)?
        })
    }

    /// The value of X at which the price meets a strike.
    fn level(&self, strike: f64) -> f64 {
        self.origin.map_or_else(|| (strike / self.spot).ln(), |origin| strike - origin)
    }

    /// The same, and then beyond it in this direction by what rounding may do to a price that is X plus an origin. Such
    /// a price may well land on a level exactly, as a count or a default does.
    fn level_and_beyond(&self, price: f64, direction: f64) -> f64 {
        let rounding = self
            .origin
            .filter(|_| price.is_finite())
            .map_or(0.0, |origin| TIE * (price.abs() + origin.abs()));
        self.level(price) + direction * rounding
    }

    /// An option on `factor` times the spot times e^`underlying`.
    fn plain(&self, underlying: Underlying, factor: f64, option: OptionType, strike: f64) -> Outline {
        let payoff = if option == OptionType::Call { Payoff::Call } else { Payoff::Put };
        let (level, amount) = (self.level(strike / factor), self.discount * self.spot * factor);
        Outline::Plain(Plain { underlying, payoff, level, amount })
    }

    fn european(&self, option: OptionType, strike: f64) -> Result<Compiled, Error> {
        let (vanilla, mut needs) = (self.vanilla_or_parity(option, strike, self.forward)?, Needs::new());
        needs.exponentials = true;
        let compiled = match strike == 0.0 && vanilla.shares < 0.0 && self.origin.is_none() {
            true => Compiled::constant(vanilla.offset),
            false => Compiled::new(needs, move |paths, out| {
                combine(out, paths.exponential(None), paths.end(), |relative, _| vanilla.pay(relative));
            }),
        };
        Ok(Compiled { outline: self.plain(Underlying::END, 1.0, option, strike), ..compiled })
    }

    fn digital(&self, option: OptionType, strike: f64) -> Result<Compiled, Error> {
        let payout = Payout { cash: self.discount, shares: 0.0, ..self.vanilla(option, strike)?.payout() };
        if self.origin.is_some() {
            let sign = if option == OptionType::Call { 1.0 } else { -1.0 };
            let (level, cash) = (self.level_and_beyond(strike, sign), self.discount);
            let compiled =
                Compiled::new(Needs::new(), move |paths, out| {
                    combine(out, paths.end(), paths.end(), |end, _| {
                        if sign * (end - level) > 0.0 { cash } else { 0.0 }
                    });
                });
            return Ok(Compiled { bounds: 0.0..=cash, ..compiled });
        }
        let mut needs = Needs::new();
        needs.smoothing = true;
        let payoff = if option == OptionType::Call { Payoff::Above } else { Payoff::Below };
        let plain =
            Plain { underlying: Underlying::END, payoff, level: self.level(strike), amount: self.discount };
        let compiled = Compiled::new(needs, move |paths, out| integrate_shift(paths, None, payout, out));
        Ok(Compiled { outline: Outline::Plain(plain), bounds: 0.0..=self.discount, ..compiled })
    }
}
