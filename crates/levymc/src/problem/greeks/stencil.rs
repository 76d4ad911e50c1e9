//! Finite differences: f⁽ⁿ⁾(0) ≈ Σ w f(x h) / hⁿ, over the points x of a stencil with their coefficients w.

use crate::model::By;
use serde::{Deserialize, Serialize};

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

/// Where a difference has its points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Side {
    Both,
    Above,
    Below,
}

impl Side {
    pub(super) fn signs(self) -> &'static [f64] {
        match self {
            Self::Both => &[1.0, -1.0],
            Self::Above => &[1.0],
            Self::Below => &[-1.0],
        }
    }
}

pub(super) fn choose(by: &By, order: i32, side: Side) -> &'static Stencil {
    match side {
        Side::Both if *by == By::Spot || order == 2 => WIDE[order as usize - 1],
        Side::Both => CENTRAL,
        Side::Above | Side::Below => ONE_SIDED[order as usize - 1],
    }
}
