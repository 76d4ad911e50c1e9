//! One Greek, and the points at which its difference is taken.

use super::stencil::{Side, Stencil};
use crate::model::By;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Greek {
    pub name: String,
    /// The place of its functional in the whole problem.
    pub of: usize,
    pub by: By,
    /// 1, or 2 for gamma.
    pub order: i32,
    pub step: Step,
    pub(super) stencil: Arc<Stencil>,
    /// See [`Problem::hidden_octaves`](crate::Problem::hidden_octaves).
    pub hidden_octaves: f64,
    /// The functional's first date, if moving the spot only shifts the increment up to it.
    pub shifted_until: Option<f64>,
    /// Whether it is by the start of a variable that the functional cannot feel, and so is 0 on every path.
    pub is_unfelt: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Step {
    /// To the furthest point.
    pub size: f64,
    pub side: Side,
    /// The move that changes the law of X(T) by about its own width.
    pub unit: f64,
    /// The mean is smooth over this step, if the functional is plain and the law has no narrow peak.
    pub finest: f64,
    /// For theta, the time up to which a path is stretched; otherwise 0.
    pub first_time: f64,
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

    /// The same for those that can share their scenarios.
    pub(crate) fn kinship(&self) -> (By, Side, [u64; 3]) {
        (
            self.by.clone(),
            self.step.side,
            [self.step.size, self.step.first_time, self.shifted_until.unwrap_or(0.0)].map(f64::to_bits),
        )
    }
}
