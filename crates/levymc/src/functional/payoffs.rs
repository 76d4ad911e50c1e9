//! The built-in options.
//!
//! A call has the upper tail of the price. Where that tail is heavy, the call is priced as a put plus a
//! forward, which has the same mean and is bounded. Importance sampling does better on the call itself.

use super::{
    Average, Builtin, Knock, OptionType, Outline, Plain, Underlying,
    builtin::Kind,
    compiled::{Compiled, combine},
    smoothing::{Payout, integrate_shift, suits_barrier},
};
use crate::{
    error::Error,
    paths::{Needs, Paths, Stat},
    setting::{Market, Setting},
};
use levy_kernels::exp_in_place;
use levy_sim::Payoff;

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

struct Pricer {
    market: Market,
    spot: f64,
    discount: f64,
    /// The logarithm of the forward over the spot.
    growth: f64,
    horizon: f64,
    heavy_tail: bool,

    /// What every option needs, with its monitoring.
    needs: Needs,
}

pub(super) fn compile(builtin: &Builtin, setting: &Setting) -> Result<Compiled, Error> {
    let market = setting.market.ok_or_else(|| {
        let kind = serde_json::json!(builtin)["type"].to_string();
        Error::invalid("type", kind, "an option needs a [market] with `spot` and `rate`")
    })?;
    let (horizon, mut needs) = (setting.horizon, builtin.needs());
    needs.exponentials = true;
    let (spot, discount, growth) = (market.spot(), market.discount(horizon), market.growth() * horizon);

    let pricer = Pricer { market, spot, discount, growth, horizon, heavy_tail: false, needs };
    let as_written = pricer.option(builtin, setting)?;
    if !setting.has_heavy_price_tail() {
        return Ok(as_written);
    }
    let pricer = Pricer { heavy_tail: true, ..pricer };
    let tamed = pricer.option(builtin, setting)?;
    let differs = !tamed.constant
        && matches!(
            builtin.kind,
            Kind::European { option: OptionType::Call, .. }
                | Kind::Asian { option: OptionType::Call, average: Average::Arithmetic, .. }
                | Kind::Lookback { option: OptionType::Call, strike: None }
                | Kind::Barrier { option: OptionType::Call, knock: Knock::In, .. }
        );
    Ok(Compiled { without_parity: differs.then_some(as_written.functional), ..tamed })
}

fn price(key: &str, value: f64) -> Result<f64, Error> {
    if (0.0..1e30).contains(&value) {
        Ok(value)
    } else {
        Err(Error::invalid(key, value, "must be a price from 0 to 1e30"))
    }
}

impl Pricer {
    fn option(&self, builtin: &Builtin, setting: &Setting) -> Result<Compiled, Error> {
        match builtin.kind {
            Kind::European { option, strike } => self.european(option, strike),
            Kind::Digital { option, strike } => self.digital(option, strike),
            Kind::Asian { option, strike, average } => {
                self.asian(option, strike, average, builtin.include_start)
            }
            Kind::Lookback { option, strike } => self.lookback(option, strike),
            Kind::Barrier { option, strike, knock, lower, upper } => {
                self.barrier(option, strike, knock, lower, upper, setting)
            }
            _ => Err(Error::invalid("type", format!("{:?}", builtin.kind), "is not an option")),
        }
    }

    fn vanilla(&self, option: OptionType, strike: f64) -> Result<Vanilla, Error> {
        let sign = if option == OptionType::Call { self.discount } else { -self.discount };
        Ok(Vanilla { shares: sign * self.spot, cash: -sign * price("strike", strike)?, offset: 0.0 })
    }

    /// The same, by parity if the tail asks for it. `mean` is that of the underlying over the spot.
    fn tamed(&self, option: OptionType, strike: f64, mean: f64) -> Result<Vanilla, Error> {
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
        (strike / self.spot).ln()
    }

    fn plain(&self, underlying: Underlying, option: OptionType, strike: f64) -> Outline {
        let payoff = if option == OptionType::Call { Payoff::Call } else { Payoff::Put };
        Outline::Plain(Plain {
            underlying,
            payoff,
            level: self.level(strike),
            amount: self.discount * self.spot,
        })
    }

    fn on_exponential(needs: Needs, extreme: Option<Stat>, vanilla: Vanilla) -> Compiled {
        Compiled::new(extreme.into_iter().fold(needs, Needs::and), move |paths, out| {
            let relative = paths.exponential(extreme);
            combine(out, relative, relative, |relative, _| vanilla.pay(relative));
        })
    }

    fn european(&self, option: OptionType, strike: f64) -> Result<Compiled, Error> {
        let (vanilla, mut needs) = (self.tamed(option, strike, self.growth.exp())?, self.needs.clone());
        needs.monitoring = None;
        let worthless = strike == 0.0 && vanilla.shares < 0.0;
        let compiled = if worthless {
            Compiled::constant(vanilla.offset)
        } else {
            Self::on_exponential(needs, None, vanilla)
        };
        Ok(Compiled { outline: self.plain(Underlying::END, option, strike), ..compiled })
    }

    fn digital(&self, option: OptionType, strike: f64) -> Result<Compiled, Error> {
        let payout = Payout { cash: self.discount, shares: 0.0, ..self.vanilla(option, strike)?.payout() };
        let mut needs = Needs::new();
        needs.smoothing = true;
        let payoff = if option == OptionType::Call { Payoff::Above } else { Payoff::Below };
        let plain =
            Plain { underlying: Underlying::END, payoff, level: self.level(strike), amount: self.discount };
        let compiled = Compiled::new(needs, move |paths, out| integrate_shift(paths, None, payout, out));
        Ok(Compiled { outline: Outline::Plain(plain), ..compiled })
    }

    fn asian(
        &self,
        option: OptionType,
        strike: f64,
        average: Average,
        include_start: bool,
    ) -> Result<Compiled, Error> {
        let mut needs = self.needs.clone();
        needs.exponentials = false;
        // The weight of the dates beside the start, whose price is the spot.
        let weight = needs.monitoring.filter(|_| include_start).map_or(1.0, |n| n as f64 / (n + 1) as f64);
        if average == Average::Geometric {
            let (vanilla, per_time) = (self.vanilla(option, strike)?, weight / self.horizon);
            let outline = self.plain(Underlying { dates: needs.monitoring, weight }, option, strike);
            let compiled = Compiled::new(needs.integral(), move |paths, out| {
                combine(out, paths.integral(), paths.integral(), |integral, _| integral * per_time);
                exp_in_place(out);
                out.iter_mut().for_each(|out| *out = vanilla.pay(*out));
            });
            return Ok(Compiled { outline, ..compiled });
        }
        let mean = self.market.mean_forward(self.horizon, needs.monitoring);
        let vanilla = self.tamed(option, strike, weight * mean + 1.0 - weight)?;
        let outline = Outline::Bends(vec![((strike / self.spot - (1.0 - weight)) / weight).ln()]);
        let compiled = Compiled::new(needs.mean_exp(), move |paths, out| {
            combine(out, paths.mean_exp(), paths.mean_exp(), |mean, _| {
                vanilla.pay(weight * mean + (1.0 - weight))
            });
        });
        Ok(Compiled { outline, ..compiled })
    }

    fn lookback(&self, option: OptionType, strike: Option<f64>) -> Result<Compiled, Error> {
        let call = option == OptionType::Call;
        let extreme = if call == strike.is_some() { Stat::Supremum } else { Stat::Infimum };
        if let Some(strike) = strike {
            return Ok(Self::on_exponential(
                self.needs.clone(),
                Some(extreme),
                self.vanilla(option, strike)?,
            ));
        }
        let value = self.discount * self.spot * if call { 1.0 } else { -1.0 };
        let forward = (call && self.heavy_tail).then(|| self.growth.exp());
        Ok(Compiled::new(self.needs.clone().and(extreme), move |paths, out| {
            combine(out, paths.exponential(None), paths.exponential(Some(extreme)), |end, extreme| {
                value * (forward.unwrap_or(end) - extreme)
            });
        }))
    }

    fn barrier(
        &self,
        option: OptionType,
        strike: f64,
        knock: Knock,
        lower: Option<f64>,
        upper: Option<f64>,
        setting: &Setting,
    ) -> Result<Compiled, Error> {
        let vanilla = self.vanilla(option, strike)?;
        let low = price("lower", lower.unwrap_or(0.0))?;
        let high = upper.map_or(Ok(f64::INFINITY), |upper| price("upper", upper))?;
        if lower.is_none() && upper.is_none() {
            return Err(Error::invalid("type", "\"barrier\"", "needs `lower`, `upper` or both"));
        } else if lower.is_some() && low >= high {
            return Err(Error::invalid("lower", low, format!("must be below upper = {high}")));
        }
        let breached = self.spot <= low || self.spot >= high;
        if breached || (low == 0.0 && upper.is_none()) {
            return if breached == (knock == Knock::In) {
                self.european(option, strike)
            } else {
                Ok(Compiled::constant(0.0))
            };
        }
        // Parity helps a knock-in only if an upper barrier bounds the knock-out.
        let whole = if upper.is_some() { self.tamed(option, strike, self.growth.exp())? } else { vanilla };
        let mut needs = self.needs.clone().survival((low / self.spot).ln(), (high / self.spot).ln());
        needs.smoothing = suits_barrier(&needs, setting);
        needs.exponentials = !needs.smoothing;
        let by_bridges = move |paths: &Paths, out: &mut [f64]| {
            combine(out, paths.exponential(None), paths.survival(), |end, survival| match knock {
                Knock::Out => vanilla.pay(end) * survival,
                Knock::In => whole.pay(end) - vanilla.pay(end) * survival,
            });
        };
        let by_shift = move |paths: &Paths, out: &mut [f64]| {
            integrate_shift(paths, Some(paths.window()), vanilla.payout(), out);
            if knock == Knock::In {
                let mut european = vec![0.0; out.len()];
                integrate_shift(paths, None, whole.payout(), &mut european);
                out.iter_mut()
                    .zip(european)
                    .for_each(|(out, european)| *out = european + whole.offset - *out);
            }
        };
        let compiled =
            if needs.smoothing { Compiled::new(needs, by_shift) } else { Compiled::new(needs, by_bridges) };
        Ok(Compiled { outline: Outline::Bends(vec![self.level(strike)]), ..compiled })
    }
}
