//! Warnings that a table seems to mix several underlyings or days, which one model cannot fit.

use super::listed::{Expiry, Listed};
use jiff::civil::Date;
use levymc_table::quoted;
use std::collections::HashMap;

/// What another series of one underlying adds to its root, as SPXW, NDXP, SPXQ and SPXPM do. A digit, as in XYZ1,
/// marks a contract that was adjusted to deliver something else.
const SERIES_ENDINGS: [&str; 5] = ["", "W", "P", "Q", "PM"];
/// The spot may move by this share while a chain is being recorded.
const SPOT_MOVE: f64 = 0.01;

pub(super) fn of_roots(listed: &[Listed]) -> Option<String> {
    let roots = || listed.iter().map(|listed| listed.series.trim()).filter(|root| !root.is_empty());
    let first = roots().min_by_key(|root| root.len())?;
    let other = roots().find(|root| !is_series_of(root, first))?;
    Some(format!(
        "the symbols {} and {} were fitted as one underlying; if they are two, give each a table of its own",
        quoted(first),
        quoted(other)
    ))
}

/// Two series of one date may settle at different hours, and give two prices for each strike.
pub(super) fn of_series(listed: &[Listed]) -> Option<String> {
    let mut roots = HashMap::new();
    for listed in listed {
        let (Expiry::On(date), root) = (listed.expiry, listed.series.trim()) else { continue };
        if root.is_empty() {
            continue;
        }
        let first = *roots.entry(date).or_insert(root);
        if root != first {
            return Some(format!(
                "the series {} and {} both expire on {date}, and were fitted as one expiry, as on any other such date; \
                 if they settle at different hours, keep only one",
                quoted(first),
                quoted(root)
            ));
        }
    }
    None
}

fn is_series_of(root: &str, underlying: &str) -> bool {
    root.strip_prefix(underlying).is_some_and(|ending| SERIES_ENDINGS.contains(&ending))
}

pub(super) fn of_spots(spots: &[f64]) -> Option<String> {
    let first = spots.first()?;
    let other = spots.iter().find(|&spot| (spot / first - 1.0).abs() > SPOT_MOVE)?;
    Some(format!("the table has the spots {first} and {other}, and all its quotes were fitted with one spot"))
}

pub(super) fn of_days(days: &[Date]) -> Option<String> {
    let (first, last) = (days.iter().min()?, days.iter().max()?);
    (first != last)
        .then(|| format!("the table has quotes from {first} to {last}, and all were taken to be of one day"))
}
