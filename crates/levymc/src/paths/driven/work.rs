//! The tables that a solver and its traces share while they take one row.

use super::Table;
use fearless_simd::{Simd, f64x8, prelude::*};
use levy_kernels::Lanes;

/// The columns of [`Work::step`].
pub(super) const LENGTH: usize = 0;
pub(super) const WAITED: usize = 1;
/// 1 where the row ends a step.
pub(super) const IS_STEP: usize = 2;
pub(super) const END: usize = 3;
pub(super) const KNOT: usize = 4;
/// The knot at which the row ends; -1 at a jump.
pub(super) const REACHED: usize = 5;

/// Each table has one entry for each block.
#[derive(Default)]
pub(super) struct Work {
    /// The time and the variables, as they are and as they might be.
    pub now: Table,
    pub trial: Table,
    pub step: Table,
    /// For each driver: its continuous rise since the last step, the same where a step ends now, and its jump.
    pub waiting: Table,
    pub rises: Table,
    pub jumps: Table,
    /// For each state: its drift, and what Euler's step lacks.
    pub drifts: Table,
    pub corrections: Table,
    /// At the start of the step.
    pub responses: Table,
    /// For a [projection](super::projection).
    pub moves: Table,
    /// Any one coefficient.
    pub value: Vec<Lanes>,
}

/// Blocks that have ended go on with rows of zeros.
#[inline(always)]
pub(super) fn at<S: Simd>(simd: S, column: &[Lanes], index: Option<usize>) -> f64x8<S> {
    match index {
        Some(index) => column[index].load(simd),
        None => f64x8::splat(simd, 0.0),
    }
}

#[inline(always)]
pub(super) fn or_zero<S: Simd>(value: f64x8<S>) -> f64x8<S> {
    value.abs().simd_lt(f64::INFINITY).select(value, f64x8::splat(value.simd, 0.0))
}
