//! The points of a difference, with their weights.

use crate::problem::{By, Greek, Side};

/// Of the fourth order, for the first derivative and the second. Further points of the spot cost little.
const WIDE: [&[(f64, f64)]; 2] = [
    &[(-1.0, 1.0 / 6.0), (-0.5, -4.0 / 3.0), (0.5, 4.0 / 3.0), (1.0, -1.0 / 6.0)],
    &[(-1.0, -1.0 / 3.0), (-0.5, 16.0 / 3.0), (0.0, -10.0), (0.5, 16.0 / 3.0), (1.0, -1.0 / 3.0)],
];
/// The rest are of the second order.
const CENTRAL: &[(f64, f64)] = &[(-1.0, -0.5), (1.0, 0.5)];
const ONE_SIDED: [&[(f64, f64)]; 2] =
    [&[(0.0, -3.0), (0.5, 4.0), (1.0, -1.0)], &[(0.0, 32.0), (0.25, -80.0), (0.5, 64.0), (0.75, -16.0)]];

/// Each offset with its weight, at this share of the Greek's widest step.
pub(super) fn points(greek: &Greek, share: f64) -> impl Iterator<Item = (f64, f64)> {
    let (order, step) = (greek.order, greek.step.size * share);
    let (stencil, step) = match greek.step.side {
        Side::Both if greek.by == By::Spot || order == 2 => (WIDE[order as usize - 1], step),
        Side::Both => (CENTRAL, step),
        Side::Above => (ONE_SIDED[order as usize - 1], step),
        Side::Below => (ONE_SIDED[order as usize - 1], -step),
    };
    stencil.iter().map(move |(offset, weight)| (offset * step + 0.0, weight / step.powi(order)))
}

/// How much larger an error is in the difference than in each of its values.
pub(super) fn gain(greek: &Greek, share: f64) -> f64 {
    points(greek, share).map(|(_, weight)| weight.abs()).sum()
}
