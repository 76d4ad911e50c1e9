//! Options on an average, or with one for their strike.

use super::Pricer;
use crate::{
    error::Error,
    functional::{
        Average, OptionType, Outline, Underlying,
        compiled::{Compiled, combine},
        kind::Asian,
    },
    paths::Paths,
};
use levy_kernels::exp_in_place;

/// An average over the spot, of prices that are known and of those to come.
#[derive(Clone, Copy)]
struct Seasoned {
    average: Average,
    /// That of the prices to come.
    weight: f64,
    /// What the others add to the average, or to its logarithm.
    known: f64,
    /// See [`Pricer::origin`].
    origin: Option<f64>,
}

impl Seasoned {
    fn write(self, paths: &Paths, out: &mut [f64]) {
        let Self { average, weight, known, origin } = self;
        if let Some(origin) = origin {
            let (per_time, constant) = (weight / paths.span(), weight * origin + known);
            return combine(out, paths.integral(), paths.end(), |integral, _| integral * per_time + constant);
        } else if average == Average::Arithmetic {
            return combine(out, paths.mean_exp(), paths.end(), |mean, _| weight * mean + known);
        }
        let per_time = weight / paths.span();
        combine(out, paths.integral(), paths.end(), |integral, _| integral * per_time + known);
        exp_in_place(out);
    }
}

impl Pricer<'_> {
    pub(super) fn asian(&self, asian: &Asian, include_start: bool) -> Result<Compiled, Error> {
        let (option, seasoned) = (asian.option, self.seasoned(asian, include_start)?);
        let (Seasoned { average, weight, known, .. }, averaging) =
            (seasoned, self.needs.averaging(self.model.horizon));
        let mut needs = if average == Average::Arithmetic && self.origin.is_none() {
            self.needs.clone().mean_exp()
        } else {
            self.needs.clone().integral()
        };
        let Some(strike) = asian.strike else {
            let shares = self.vanilla(option, 0.0)?.shares;
            needs.exponentials = true;
            return Ok(Compiled::new(needs, move |paths, out| {
                seasoned.write(paths, out);
                out.iter_mut()
                    .zip(paths.exponential(None))
                    .for_each(|(out, end)| *out = (shares * (end - *out)).max(0.0));
            }));
        };
        if average == Average::Geometric || self.origin.is_some() {
            let (vanilla, underlying) = (self.vanilla(option, strike)?, Underlying { averaging, weight });
            let compiled = Compiled::new(needs, move |paths, out| {
                seasoned.write(paths, out);
                out.iter_mut().for_each(|out| *out = vanilla.pay(*out));
            });
            return Ok(Compiled { outline: self.plain(underlying, known.exp(), option, strike), ..compiled });
        }

        let mean = weight * averaging.mean_forward(self.model) + known;
        let (vanilla, still_to_reach) =
            (self.vanilla_or_parity(option, strike, mean)?, strike / self.spot - known);
        let compiled = Compiled::new(needs, move |paths, out| {
            combine(out, paths.mean_exp(), paths.end(), |mean, _| vanilla.pay(weight * mean + known));
        });
        if still_to_reach <= 0.0 {
            let call = self.discount * (self.spot * mean - strike);
            let price = Compiled::constant(if option == OptionType::Call { call } else { 0.0 });
            return Ok(Compiled { as_written: Some(compiled.functional), ..price });
        }
        Ok(Compiled { outline: Outline::Bends(vec![(still_to_reach / weight).ln()]), ..compiled })
    }

    fn seasoned(
        &self,
        Asian { average, past_fixings, .. }: &Asian,
        include_start: bool,
    ) -> Result<Seasoned, Error> {
        let Some(dates) = &self.needs.monitoring else {
            return match past_fixings.len() {
                0 => Ok(Seasoned { average: *average, weight: 1.0, known: 0.0, origin: self.origin }),
                count => Err(Error::invalid(
                    "past_fixings",
                    format!("{count} prices"),
                    "they count beside dates, so `monitoring` must give some",
                )),
            };
        };
        let (mut sum, count) = (0.0, (dates.len() + past_fixings.len() + usize::from(include_start)) as f64);
        for &fixing in past_fixings.iter().chain(include_start.then_some(&self.start())) {
            if self.price("past_fixings", fixing)? == 0.0 && self.origin.is_none() {
                return Err(Error::invalid("past_fixings", fixing, "each must be a price above 0"));
            }
            sum += if *average == Average::Arithmetic { fixing / self.spot } else { self.level(fixing) };
        }
        Ok(Seasoned {
            average: *average,
            weight: dates.len() as f64 / count,
            known: sum / count,
            origin: self.origin,
        })
    }
}
