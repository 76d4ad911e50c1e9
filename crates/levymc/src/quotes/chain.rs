//! Which quotes of a raw chain are fit to use.

use super::{Quote, parity::median};
use std::collections::BTreeMap;

/// A quote is liquid if its spread is within this share of its mid.
pub(super) const WIDEST_SPREAD: f64 = 0.25;
/// Nearer expiries say more of the next few days' news than of a model.
const SHORTEST_MATURITY: f64 = 7.0 / 365.0;
/// A strike may be this many of its own deviations from the forward, where its delta is about 0.5%.
const FURTHEST: f64 = 2.6;
/// A volatility is stale if it is this share away from the median of so many neighbours on each side.
const OUT_OF_LINE: f64 = 0.08;
const NEIGHBOURS: usize = 3;

/// Why a quote was dropped. Each is counted under its first reason.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reason {
    Expired,
    Soon,
    OneSided,
    InTheMoney,
    Wide,
    Far,
    Stale,
}

#[derive(Default)]
pub(super) struct Dropped(BTreeMap<Reason, usize>);

impl Dropped {
    pub(super) fn add(&mut self, reason: Reason) {
        *self.0.entry(reason).or_default() += 1;
    }

    pub(super) fn summary(&self, kept: usize) -> String {
        let words = |(reason, count): (&Reason, &usize)| match reason {
            Reason::Expired => format!("{count} expired"),
            Reason::Soon => format!("{count} within a week of expiry"),
            Reason::OneSided => format!("{count} with no bid or no ask"),
            Reason::InTheMoney => format!("{count} in the money"),
            Reason::Wide => format!("{count} with a spread above {}% of the mid", 100.0 * WIDEST_SPREAD),
            Reason::Far => format!("{count} too far out of the money"),
            Reason::Stale => format!("{count} out of line with the neighbouring strikes"),
        };
        let (dropped, reasons) = (self.0.values().sum::<usize>(), Vec::from_iter(self.0.iter().map(words)));
        format!("dropped {dropped} of {} quotes: {}", dropped + kept, reasons.join(", "))
    }
}

/// Each quote comes with its spread over its mid. They are in order of maturity and strike.
pub(super) fn liquid(quotes: Vec<(Quote, f64)>, dropped: &mut Dropped) -> Vec<Quote> {
    let mut usable = Vec::new();
    for (quote @ Quote { european, volatility, .. }, spread) in quotes {
        let deviations =
            (european.strike / european.forward).ln().abs() / (volatility * european.maturity.sqrt());
        let faults = [
            (Reason::Soon, european.maturity < SHORTEST_MATURITY),
            (Reason::InTheMoney, european.option != european.out_of_the_money().option),
            (Reason::Wide, spread > WIDEST_SPREAD),
            (Reason::Far, deviations > FURTHEST),
            (Reason::Stale, volatility.is_nan()),
        ];
        match faults.into_iter().find(|fault| fault.1) {
            Some((reason, _)) => dropped.add(reason),
            None => usable.push(quote),
        }
    }
    let mut kept = Vec::new();
    for smile in usable.chunk_by(|a, b| a.european.maturity == b.european.maturity) {
        for (place, quote) in smile.iter().enumerate() {
            let reach = NEIGHBOURS.min(place).min(smile.len() - 1 - place);
            let usual = median(smile[place - reach..=place + reach].iter().map(|other| other.volatility));
            // At the bottom of a smile with few strikes, the neighbours are higher with good reason.
            let is_dense = smile.len() > 8 * NEIGHBOURS;
            match is_dense && (quote.volatility / usual - 1.0).abs() > OUT_OF_LINE {
                true => dropped.add(Reason::Stale),
                false => kept.push(*quote),
            }
        }
    }
    kept
}
