//! Forwards and discounts from put–call parity: a call less a put is the discount times the forward less the strike.

use crate::{
    error::Error,
    model::{Curve, Terms},
};
use jiff::civil::Date;

/// An expiry needs this many pairs, and uses at most the next many that are nearest the money.
const FEWEST_PAIRS: usize = 3;
const MOST_PAIRS: usize = 60;
/// A rate is known to no better than this, and those of two expiries differ by about the next.
const RATE_PRECISION: f64 = 1e-5;
const RATE_SPREAD: f64 = 0.005;
/// A higher yield probably comes from a wrong spot.
const LIKELY_DIVIDEND: f64 = 0.5;

/// What the user has said of the market. It comes before what the quotes say.
#[derive(Clone, Debug, Default)]
pub(crate) struct Given {
    pub spot: Option<f64>,
    pub rate: Option<Curve>,
    pub dividend: Option<Curve>,
    pub today: Option<Date>,
}

/// A call and a put on the same terms.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub maturity: f64,
    pub strike: f64,
    pub call_less_put: f64,
}

/// What the pairs of one expiry say. Medians keep stale quotes out.
struct Expiry {
    maturity: f64,
    pairs: Vec<Pair>,
    rate: f64,
    rate_error: f64,
}

/// NaN of nothing.
pub(super) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values.into_iter().filter(|value| !value.is_nan()));
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).map_or(f64::NAN, |upper| upper.midpoint(values[(values.len() - 1) / 2]))
}

impl Expiry {
    fn new(all: &[Pair]) -> Option<Self> {
        let mut pairs = all.to_vec();
        pairs.sort_by(|a, b| a.call_less_put.abs().total_cmp(&b.call_less_put.abs()));
        pairs.truncate(MOST_PAIRS);
        let slopes_from = |a: &Pair| {
            median(
                pairs
                    .iter()
                    .filter(|b| b.strike != a.strike)
                    .map(|b| (a.call_less_put - b.call_less_put) / (b.strike - a.strike)),
            )
        };
        let (discount, maturity) = (median(pairs.iter().map(slopes_from)), all[0].maturity);
        let intercepts = Vec::from_iter(pairs.iter().map(|pair| pair.call_less_put + discount * pair.strike));
        let deviation = |values: &[f64]| {
            let middle = median(values.iter().copied());
            median(values.iter().map(|value| (value - middle).abs()))
        };
        let slope_error =
            deviation(&intercepts) / deviation(&Vec::from_iter(pairs.iter().map(|pair| pair.strike)));
        let (rate, rate_error) =
            (-discount.ln() / maturity, 2.0 * slope_error / (pairs.len() as f64).sqrt() / maturity);
        let is_sound = pairs.len() >= FEWEST_PAIRS && rate.is_finite() && rate_error.is_finite();
        is_sound.then_some(Self { maturity, pairs, rate, rate_error: rate_error.max(RATE_PRECISION) })
    }

    fn log_forward(&self, rate: &Curve) -> f64 {
        let discount = rate.discount(self.maturity);
        median(self.pairs.iter().map(|pair| pair.strike + pair.call_less_put / discount)).ln()
    }
}

/// The market, with whatever was not `given` implied by the `pairs`, if it is to be. Without any, the dividend is 0.
pub(super) fn terms(
    given: &Given,
    pairs: Option<Vec<Pair>>,
    warnings: &mut Vec<String>,
) -> Result<Terms, Error> {
    let (is_implied, mut pairs) = (pairs.is_some(), pairs.unwrap_or_default());
    pairs.sort_by(|a, b| a.maturity.total_cmp(&b.maturity));
    let expiries = Vec::from_iter(pairs.chunk_by(|a, b| a.maturity == b.maturity).filter_map(Expiry::new));
    let lack = format!("no expiry has a call and a put at {FEWEST_PAIRS} strikes to imply it from");
    let missing = |key: &str| Error::Malformed(format!("{key} is missing: give it, since {lack}"));
    let Some(first) = expiries.first() else {
        let (spot, rate) =
            (given.spot.ok_or_else(|| missing("spot"))?, given.rate.clone().ok_or_else(|| missing("rate"))?);
        if is_implied && given.dividend.is_none() {
            warnings.push(format!("the dividend was taken as 0, since {lack}; give it if there is one"));
        }
        return Ok(Terms { spot, rate, dividend: given.dividend.clone().unwrap_or(Curve::flat(0.0)) });
    };
    let rate = given.rate.clone().map_or_else(|| rates(&expiries), Ok)?;
    // The forward less its interest, which only dividends take down from the spot.
    let prepaid = |expiry: &Expiry| expiry.log_forward(&rate) - rate.accrued(expiry.maturity);
    let yields = expiries[1..]
        .iter()
        .map(|later| (prepaid(first) - prepaid(later)) / (later.maturity - first.maturity));
    let first_dividends = match &given.dividend {
        Some(dividend) => dividend.accrued(first.maturity),
        None => Some(median(yields)).filter(|known| known.is_finite()).unwrap_or(0.0) * first.maturity,
    };
    let spot = given.spot.unwrap_or((prepaid(first) + first_dividends).exp());
    let dividends =
        expiries.iter().map(|expiry| (expiry.maturity, (spot.ln() - prepaid(expiry)) / expiry.maturity));
    let dividend = given.dividend.clone().map_or_else(|| curve("dividend", dividends), Ok)?;
    if given.spot.is_none() {
        warnings.push(format!(
            "the spot was implied as {spot:.4} from the forwards; prices before the first expiry depend on it, so give it if you know it"
        ));
    } else if given.dividend.is_none() && dividend.extreme_rate().abs() > LIKELY_DIVIDEND {
        warnings.push(format!(
            "the spot {spot} implies a dividend yield of {:.0}%, since the first forward is {:.4}; check the spot",
            100.0 * dividend.extreme_rate(),
            first.log_forward(&rate).exp()
        ));
    }
    Ok(Terms { spot, rate, dividend })
}

/// A short expiry's discount is too near 1 to give a rate, so each leans on the others as far as it is unsure.
fn rates(expiries: &[Expiry]) -> Result<Curve, Error> {
    let weight = |expiry: &Expiry| expiry.rate_error.hypot(RATE_SPREAD).powi(-2);
    let common = expiries.iter().map(|expiry| weight(expiry) * expiry.rate).sum::<f64>()
        / expiries.iter().map(weight).sum::<f64>();
    let own = |expiry: &Expiry| common + (expiry.rate - common) * weight(expiry) * RATE_SPREAD.powi(2);
    curve("rate", expiries.iter().map(|expiry| (expiry.maturity, own(expiry))))
}

fn curve(key: &str, points: impl Iterator<Item = (f64, f64)>) -> Result<Curve, Error> {
    let rounded = points.map(|(time, rate)| (time, (rate * 1e8).round() / 1e8 + 0.0));
    Curve::checked(&format!("the implied {key}"), &Vec::from_iter(rounded), &|time| time.to_string())
}
