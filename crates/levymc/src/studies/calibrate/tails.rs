//! Whether a fit has tails that the quotes do not show.
//!
//! Quotes hardly tell a fall of 60% from one of 99.9%, so a fit is free to choose either. A variance swap is not
//! indifferent, and nor is any other payoff that grows in the tails.

use crate::quotes::Quote;
use std::f64::consts::SQRT_2;

/// A heuristic: a model may have this many times the quotes' variance. Theirs takes a smile as flat beyond its last
/// strikes, and so is too low if those are near the money. On index chains, sound fits have up to 2.3 times as much,
/// and those whose tails ran away have over 15.
const MOST_EXCESS: f64 = 3.0;

/// A warning, if the variance of a model's X(1) is far above what the quotes of any expiry give.
pub(super) fn excess(variance: f64, quotes: &[Quote]) -> Option<String> {
    let smiles = quotes.chunk_by(|a, b| a.european.maturity == b.european.maturity);
    let quoted = smiles.filter_map(swap_variance).reduce(f64::max)?;
    (variance > MOST_EXCESS * quoted).then(|| {
        format!(
            "its tails are heavier than the quotes show: it gives a variance swap a volatility of {:.1}%, where they \
             give at most {:.1}%",
            100.0 * variance.sqrt(),
            100.0 * quoted.sqrt()
        )
    })
}

/// The log contract's variance: the mean of the implied variance over N(−d₂), from 0 to 1.
fn swap_variance(smile: &[Quote]) -> Option<f64> {
    let point = |Quote { european, volatility, .. }: &Quote| {
        let deviation = volatility * european.maturity.sqrt();
        let d2 = (european.forward / european.strike).ln() / deviation - deviation / 2.0;
        (libm::erfc(d2 / SQRT_2) / 2.0, volatility * volatility)
    };
    let mut points = Vec::from_iter(smile.iter().filter(|quote| !quote.volatility.is_nan()).map(point));
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (first, last) = (points.first()?, points.last()?);
    let between: f64 = points.windows(2).map(|two| (two[1].0 - two[0].0) * two[0].1.midpoint(two[1].1)).sum();
    Some(first.0 * first.1 + between + (1.0 - last.0) * last.1)
}
