//! From quotes as they were listed to prices and volatilities on a market.

use super::{
    European, Given, Quote, Quotes,
    chain::{self, Dropped, Reason, WIDEST_SPREAD},
    listed::{Expiry, Listed, Quoted},
    parity::{self, Pair},
    quote::LEAST_TIME_VALUE,
};
use crate::{
    error::Error,
    functional::OptionType,
    model::{Curve, Market, Terms},
    problem::years,
};
use jiff::civil::Date;
use std::collections::BTreeMap;

/// A longer maturity is probably in days or months.
const LONGEST_MATURITY: f64 = 50.0;

/// A price, with the spread over it.
type Mid = (f64, f64);

/// The quotes that a fit uses, in order of maturity and strike.
pub(crate) struct Surface {
    pub terms: Terms,
    pub today: Option<Date>,
    pub quotes: Vec<Quote>,
    /// Why the first quote with no volatility has none.
    pub lack_of_volatility: Option<String>,
    pub warnings: Vec<String>,
}

impl Listed {
    fn refuse(&self, key: &str, value: impl std::fmt::Display, allowed: &str) -> Error {
        Error::invalid(format!("{}: {key}", self.place), value, allowed)
    }

    fn maturity(&self, today: Option<Date>, lack_of_today: Option<&str>) -> Result<f64, Error> {
        match (self.expiry, today) {
            (Expiry::Years(maturity), _) => Ok(maturity),
            (Expiry::On(date), Some(today)) => Ok(years(today, date)),
            (Expiry::On(date), None) => {
                let cause = lack_of_today.map_or(String::new(), |lack| format!("; {lack}"));
                Err(self.refuse(
                    "maturity",
                    date,
                    &format!("a date needs `today` (--today), to count from{cause}"),
                ))
            }
        }
    }

    fn check(&self, maturity: f64, is_raw: bool) -> Result<(), Error> {
        let is_amount = |number: f64| (1e-30..1e30).contains(&number);
        match (self.quoted, self.expiry) {
            _ if !is_amount(self.strike) => Err(self.refuse("strike", self.strike, "must be positive")),
            (Quoted::Price(_) | Quoted::Market { .. }, _) if self.option.is_none() => Err(Error::Malformed(
                format!("{}: option is missing: a price must be of a call or a put", self.place),
            )),
            _ if is_raw => Ok(()),
            (_, Expiry::On(date)) if maturity <= 0.0 => {
                Err(self.refuse("maturity", date, "must be after today"))
            }
            _ if !(1e-6..=LONGEST_MATURITY).contains(&maturity) => Err(self.refuse(
                "maturity",
                maturity,
                "must be a date, or a positive number of years up to 50",
            )),
            (Quoted::Price(price), _) if !(0.0..1e30).contains(&price) => {
                Err(self.refuse("price", price, "must not be negative"))
            }
            (Quoted::Market { bid, ask }, _) if !(0.0..=ask).contains(&bid) => {
                Err(self.refuse("bid", bid, &format!("must be from 0 to the ask, {ask}")))
            }
            (Quoted::Volatility(volatility), _) if !(1e-4..=20.0).contains(&volatility) => {
                Err(self.refuse("volatility", volatility, "must be from 0.01% to 2000%"))
            }
            _ => Ok(()),
        }
    }

    /// A volatility has none until there is a market.
    fn mid(&self) -> Option<Mid> {
        match self.quoted {
            Quoted::Price(price) => Some((price, 0.0)),
            Quoted::Market { bid, ask } => Some((bid.midpoint(ask), (ask - bid) / bid.midpoint(ask))),
            Quoted::Volatility(_) => None,
        }
    }

    fn on(&self, terms: &Terms, maturity: f64) -> Quote {
        let mut european =
            European::new(self.option.unwrap_or(OptionType::Call), self.strike, maturity, terms);
        if self.option.is_none() {
            european = european.out_of_the_money();
        }
        if let Quoted::Volatility(volatility) = self.quoted {
            return Quote { european, price: european.price(volatility), volatility, ceiling: None };
        }
        let price = self.mid().map_or(f64::NAN, |(mid, _)| mid);
        let (intrinsic, least) = (european.intrinsic(), LEAST_TIME_VALUE * european.forward);
        let is_lost = price == 0.0 || (intrinsic > 0.0 && price - intrinsic < least);
        let ceiling = is_lost.then(|| european.out_of_the_money().volatility(least));
        Quote { european, price, volatility: european.volatility(price), ceiling }
    }
}

impl Quotes {
    pub(crate) fn surface(&self, given: &Given) -> Result<Surface, Error> {
        let (mut warnings, stated) = (self.warnings.clone(), given.today.or(self.today));
        let today = stated.or(self.last_trade);
        warnings.extend(
            today
                .filter(|_| stated.is_none())
                .map(|day| format!("today was taken as {day}, the day of the latest trade")),
        );

        let maturity_of = |listed: &Listed| listed.maturity(today, self.lack_of_today.as_deref());
        let has_expired = |listed: &Listed| maturity_of(listed).is_ok_and(|maturity| maturity <= 0.0);
        if let Some(today) = today.filter(|_| self.is_raw && self.listed.iter().all(has_expired)) {
            // The warnings say how the day was read.
            warnings.insert(0, "every quote has expired by then".into());
            return Err(Error::invalid("today", today, warnings.join("; ")));
        }
        let spot = given.spot.or(self.spot);
        spot.map(|spot| Market::new(spot, 0.0, 0.0)).transpose()?;

        let (mut timed, mut dropped) = (Vec::new(), Dropped::default());
        for listed in &self.listed {
            let maturity = maturity_of(listed)?;
            listed.check(maturity, self.is_raw)?;
            match listed.quoted {
                _ if maturity <= 0.0 => dropped.add(Reason::Expired),
                Quoted::Market { bid, ask } if self.is_raw && !(bid > 0.0 && bid <= ask) => {
                    dropped.add(Reason::OneSided)
                }
                _ => timed.push((maturity, listed)),
            }
        }
        timed.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.strike.total_cmp(&b.1.strike)));

        let given = Given {
            spot,
            rate: given_or_tabled("rate", &given.rate, &timed, |listed| listed.rate)?,
            dividend: given_or_tabled("dividend", &given.dividend, &timed, |listed| listed.dividend)?,
            today,
        };
        // A plain table with a spot and a rate has the market that its user meant, dividend or none.
        let is_implied = self.is_raw || given.spot.is_none() || given.rate.is_none();
        let terms = parity::terms(&given, is_implied.then(|| pairs(&timed)), &mut warnings)?;
        terms.until(timed.last().map_or(1.0, |last| last.0))?;
        warnings.extend(if self.is_raw { Vec::new() } else { suspicions(&timed) });

        let priced = timed.iter().map(|&(maturity, listed)| (listed.on(&terms, maturity), listed));
        let lack_of_volatility =
            priced.clone().find(|(quote, _)| !self.is_raw && quote.volatility.is_nan()).map(lack);
        let quotes = match self.is_raw {
            true => chain::liquid(
                priced.map(|(quote, listed)| (quote, listed.mid().map_or(0.0, |mid| mid.1))).collect(),
                &mut dropped,
            ),
            false => priced.map(|(quote, _)| quote).collect(),
        };
        warnings.extend((quotes.len() < self.listed.len()).then(|| dropped.summary(quotes.len())));
        Ok(Surface { terms, today, quotes, lack_of_volatility, warnings })
    }
}

/// The `given` curve, or else that of the table's `column`, which must be the same for all the quotes of an expiry.
fn given_or_tabled(
    key: &str,
    given: &Option<Curve>,
    timed: &[(f64, &Listed)],
    column: fn(&Listed) -> Option<f64>,
) -> Result<Option<Curve>, Error> {
    if given.is_some() {
        return Ok(given.clone());
    }
    let mut points = Vec::<(f64, f64)>::new();
    for &(maturity, listed) in timed {
        match (column(listed), points.last().filter(|last| last.0 == maturity)) {
            (Some(rate), None) => points.push((maturity, rate)),
            (Some(rate), Some(&(_, other))) if rate != other => {
                return Err(listed.refuse(key, rate, &format!("another quote of its maturity has {other}")));
            }
            _ => {}
        }
    }
    (!points.is_empty()).then(|| Curve::checked(key, &points, &|time| time.to_string())).transpose()
}

/// What is allowed in a plain table, and yet is probably a slip.
fn suspicions(timed: &[(f64, &Listed)]) -> Vec<String> {
    let are_whole = timed.iter().all(|(maturity, _)| maturity.fract() == 0.0);
    let counted = timed.last().filter(|last| are_whole && last.0 > 5.0).map(|(longest, _)| {
        format!(
            "the maturities, up to {longest}, were read as years; convert them if they are days or months"
        )
    });
    let unbid = timed.iter().find(|(_, listed)| matches!(listed.quoted, Quoted::Market { bid: 0.0, .. })).map(|(_, listed)| {
        format!("{}: this quote, and any other with a bid of 0, counts at half its ask, which can distort the fit", listed.place)
    });
    counted.into_iter().chain(unbid).collect()
}

fn lack((Quote { european, price, .. }, listed): (Quote, &Listed)) -> String {
    format!(
        "{}: no volatility gives the price {price}, where the forward is {:.6} and the intrinsic value {:.6}",
        listed.place,
        european.forward,
        european.intrinsic()
    )
}

fn pairs(timed: &[(f64, &Listed)]) -> Vec<Pair> {
    let mut sides = BTreeMap::<_, [Option<Mid>; 2]>::new();
    for (maturity, listed) in timed {
        let key = (maturity.to_bits(), listed.strike.to_bits(), &listed.series);
        sides.entry(key).or_default()[usize::from(listed.option == Some(OptionType::Put))] = listed.mid();
    }
    let pair = |((maturity, strike, _), [call, put]): ((u64, u64, _), [Option<Mid>; 2])| {
        let ((call, call_spread), (put, put_spread)) = call.zip(put)?;
        let is_liquid = call * call_spread + put * put_spread <= WIDEST_SPREAD * (call + put);
        is_liquid.then(|| Pair {
            maturity: f64::from_bits(maturity),
            strike: f64::from_bits(strike),
            call_less_put: call - put,
        })
    };
    sides.into_iter().filter_map(pair).collect()
}
