//! Discontinuous payoffs, made smooth by integrating out one normal.
//!
//! Each path is Y(t) + ξ t/T, where the normal shift ξ is independent of Y and common to the fine and
//! the coarse path. Given Y, the path survives and pays for ξ in an interval, so the conditional mean
//! of the payoff is a Black–Scholes formula, and continuous in Y.

use crate::{
    model::Model,
    paths::{Needs, Paths, Shift},
};
use fearless_simd::{dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use levy_kernels::{LANES, Lanes, math, simd_level};

/// The cost of [`integrate_shift`].
pub(crate) const SMOOTHED_PAYOFF_COST: f64 = 1.5;

/// Pays `cash + shares * e^X(T)` if X(T) is above one bound and below another.
#[derive(Clone, Copy)]
pub(super) struct Payout {
    pub cash: f64,
    pub shares: f64,
    pub above: f64,
    pub below: f64,
}

impl Payout {
    pub(super) const ONE: Self =
        Self { cash: 1.0, shares: 0.0, above: f64::NEG_INFINITY, below: f64::INFINITY };
}

/// Whether a barrier is better integrated over the shift than over the bridges. The bridges smooth only
/// on the scale of one row, which is enough where there is just one level. A system has no shift.
pub(super) fn suits_barrier(needs: &Needs, model: &Model) -> bool {
    model.driven().is_none() && (needs.monitoring.is_some() || model.exact_cutoff().is_none())
}

/// The mean of the payout over the shift, counting only shifts within `window` if there is one.
pub(super) fn integrate_shift(paths: &Paths, window: Option<[&[f64]; 2]>, payout: Payout, out: &mut [f64]) {
    dispatch!(simd_level(), simd => integrate(simd, paths, window, payout, out));
}

#[simd]
fn integrate<S: Simd>(simd: S, paths: &Paths, window: Option<[&[f64]; 2]>, payout: Payout, out: &mut [f64]) {
    let Shift { values: shifts, deviation } = paths.shift();
    for (block, out) in out.chunks_mut(LANES).enumerate() {
        let rest = load(simd, paths.end(), block) - load(simd, Lanes::flat(shifts), block);
        let (mut low, mut high) = (payout.above - rest, payout.below - rest);
        if let Some([least, greatest]) = window {
            (low, high) = (low.max(load(simd, least, block)), high.min(load(simd, greatest, block)));
        }
        let mut value = between(low, high, deviation) * payout.cash;
        if payout.shares != 0.0 {
            let variance = deviation * deviation;
            value += math::exp(rest + variance / 2.0)
                * between(low - variance, high - variance, deviation)
                * payout.shares;
        }
        for (out, value) in out.iter_mut().zip(value.to_array()) {
            *out = value;
        }
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, column: &[f64], block: usize) -> f64x8<S> {
    match column.get(block * LANES..(block + 1) * LANES) {
        Some(whole) => f64x8::from_slice(simd, whole),
        None => f64x8::from_fn(simd, |lane| column.get(block * LANES + lane).copied().unwrap_or(0.0)),
    }
}

/// The probability that a centred normal, which may be constant, lies between two bounds.
#[inline(always)]
fn between<S: Simd>(low: f64x8<S>, high: f64x8<S>, deviation: f64) -> f64x8<S> {
    let (zero, one) = (f64x8::splat(low.simd, 0.0), f64x8::splat(low.simd, 1.0));
    if deviation == 0.0 {
        return (low.simd_le(0.0) & high.simd_ge(0.0)).select(one, zero);
    }
    // Mirroring an interval on the left keeps the precision of a far tail.
    let mirror = high.simd_lt(0.0);
    let (near, far) = (mirror.select(-high, low), mirror.select(-low, high));
    (math::upper_tail(near / deviation) - math::upper_tail(far / deviation)).max(0.0)
}
