//! Finite differences: f⁽ⁿ⁾(0) ≈ Σ w f(x h) / hⁿ, over the points x of a stencil with their coefficients w.

use super::{By, Greek, Side};

/// Each point x with its coefficient w.
pub(super) type Stencil = [(f64, f64)];

/// Of the fourth order, for the first derivative and the second. Further points of the spot cost little.
const WIDE: [&Stencil; 2] = [
    &[(-1.0, 1.0 / 6.0), (-0.5, -4.0 / 3.0), (0.5, 4.0 / 3.0), (1.0, -1.0 / 6.0)],
    &[(-1.0, -1.0 / 3.0), (-0.5, 16.0 / 3.0), (0.0, -10.0), (0.5, 16.0 / 3.0), (1.0, -1.0 / 3.0)],
];
/// Of the second order.
const CENTRAL: &Stencil = &[(-1.0, -0.5), (1.0, 0.5)];
/// Of the second order, for the first derivative and the second.
const ONE_SIDED: [&Stencil; 2] =
    [&[(0.0, -3.0), (0.5, 4.0), (1.0, -1.0)], &[(0.0, 32.0), (0.25, -80.0), (0.5, 64.0), (0.75, -16.0)]];

pub(super) fn choose(by: &By, order: i32, side: Side) -> &'static Stencil {
    match side {
        Side::Both if *by == By::Spot || order == 2 => WIDE[order as usize - 1],
        Side::Both => CENTRAL,
        Side::Above | Side::Below => ONE_SIDED[order as usize - 1],
    }
}

impl Greek {
    /// Each offset with its coefficient, at this share of the widest step.
    pub(crate) fn points(&self, share: f64) -> impl Iterator<Item = (f64, f64)> {
        let size = self.step.size * share;
        let step = if self.step.side == Side::Below { -size } else { size };
        // Adding 0 turns −0 into 0, since offsets are compared by their bits.
        self.stencil.iter().map(move |(x, w)| (x * step + 0.0, w / step.powi(self.order)))
    }

    /// How much larger an error is in the difference than in each of its values.
    pub(crate) fn gain(&self, share: f64) -> f64 {
        self.points(share).map(|(_, coefficient)| coefficient.abs()).sum()
    }
}
