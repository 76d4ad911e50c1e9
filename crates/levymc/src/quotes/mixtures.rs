//! Warnings that a table seems to mix several underlyings or days, which one model cannot fit.

use super::Listed;
use jiff::civil::Date;
use levymc_table::quoted;

/// The series of one underlying, such as SPX and SPXW, begin with up to this many of the same letters.
const COMMON_LETTERS: usize = 3;
/// The spot may move by this share while a chain is being recorded.
const SPOT_MOVE: f64 = 0.01;

pub(super) fn of_roots(listed: &[Listed]) -> Option<String> {
    let mut roots = listed.iter().map(|listed| listed.series.trim()).filter(|root| !root.is_empty());
    let first = roots.next()?;
    let other =
        roots.find(|root| root.chars().zip(first.chars()).take(COMMON_LETTERS).any(|(a, b)| a != b))?;
    Some(format!(
        "the symbols {} and {} were fitted as one underlying; if they are two, give each a table of its own",
        quoted(first),
        quoted(other)
    ))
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
