//! Control variates: features of the paths whose means are known.
//!
//! Their coefficients come from a pilot of their own, which leaves the estimate unbiased.

use super::sheet::Sheet;
use crate::Problem;
use fearless_simd::{dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use levy_sim::kernel::{Approximation, Band, Lanes, Track, math, simd_level};
use std::f64::consts::FRAC_2_PI;

pub(super) const CONTROLS: usize = 7;
/// How many of them a correction has.
const DIFFERENCES: usize = 3;
/// Jumps are clipped at the size that a pilot exceeds about this many times.
const CLIPPED_IN_PILOT: f64 = 10.0;
/// A feature that varies by less than this share of the path's size is too near its rounding error.
const RESOLVED: f64 = 1e-7;

pub(super) type Coefficients = [f64; CONTROLS];

enum Features {
    /// Of one path with its jumps clipped, which gives them light tails under any model: the Brownian
    /// end and its size, the jumps' sum and total size, the integral, and the end's square and exponential.
    Path { clip: f64, slope: f64, theta: f64 },
    /// Fine minus coarse, of the end, the integral and perhaps the price.
    Difference { price: bool },
}

pub(super) struct Controls {
    features: Features,
    means: [f64; CONTROLS],
    /// The least variation of each feature that can be used.
    pub floors: [f64; CONTROLS],
    /// For each output; `None` where they do not pay.
    pub coefficients: Vec<Option<Coefficients>>,
}

impl Controls {
    /// The controls of a level, with no coefficients yet.
    pub(super) fn new(
        problem: &Problem,
        fine: &Approximation,
        coarse: Option<&Approximation>,
        pilot: usize,
    ) -> Self {
        let (jumps, horizon) = (problem.process().jumps(), problem.horizon());
        let floor = RESOLVED * (problem.deviation() + fine.slope.abs() * horizon);
        if let Some(coarse) = coarse {
            // Every approximation has the same forward.
            let price = problem.market().is_some() && !problem.has_heavy_price_tail();
            let (gap, mut means, mut floors) =
                ((fine.mean - coarse.mean) * horizon, [0.0; CONTROLS], [f64::INFINITY; CONTROLS]);
            means[..2].copy_from_slice(&[gap, gap * horizon / 2.0]);
            floors[..DIFFERENCES].copy_from_slice(&[floor, floor * horizon, floor.max(1e-10)]);
            return Self {
                features: Features::Difference { price },
                means,
                floors,
                coefficients: Vec::new(),
            };
        }
        let expected = CLIPPED_IN_PILOT / (pilot as f64 * horizon);
        let clip = if fine.intensity > 2.0 * expected { jumps.cutoff_for(expected, |_| 1.0) } else { 0.0 };
        let bands = [Band { lo: fine.cutoff, hi: clip }, Band::above(clip.max(fine.cutoff))];
        let total = |f: &dyn Fn(f64) -> f64| {
            horizon * bands.iter().map(|&band| jumps.integral(band, |x| f(x.clamp(-clip, clip)))).sum::<f64>()
        };
        let (gaussian, jump_sum) = (fine.sigma * fine.sigma * horizon, total(&|x| x));
        let variance = gaussian + total(&|x| x * x);
        // The price itself where it is tame, and otherwise a milder power of it.
        let theta =
            if problem.market().is_some() { variance.sqrt().max(clip / 2.0).max(1.0).recip() } else { 0.0 };
        let growth = theta * theta * gaussian / 2.0 + total(&|x| (theta * x).exp_m1() - theta * x);
        Self {
            features: Features::Path { clip, slope: fine.slope, theta },
            means: [
                0.0,
                (FRAC_2_PI * gaussian).sqrt(),
                jump_sum,
                total(&f64::abs),
                jump_sum * horizon / 2.0,
                variance,
                growth.exp(),
            ],
            floors: [floor, floor, floor, floor, floor * horizon, floor * floor / RESOLVED, floor.max(1e-10)],
            coefficients: Vec::new(),
        }
    }

    pub(super) fn cost(&self, rows: f64, outputs: usize) -> f64 {
        0.7 + 0.25 * rows + 0.08 * outputs as f64
    }

    /// Writes the centred features of each block.
    pub(super) fn measure(
        &self,
        fine: (&Track, &Sheet),
        coarse: Option<(&Track, &Sheet)>,
        out: &mut [[Lanes; CONTROLS]],
    ) {
        dispatch!(simd_level(), simd => match (&self.features, coarse) {
            (&Features::Difference { price }, Some(coarse)) => measure_difference(simd, price, self.means, fine, coarse, out),
            (&Features::Path { clip, slope, theta }, _) => measure_path(simd, [clip, slope, theta], self.means, fine.0, out),
            _ => {}
        });
    }
}

/// Writes the fine values less the fitted part and, on a `coupled` level, less the coarse values in `out`.
pub(super) fn correct<'a>(
    coupled: bool,
    fitted: Option<Coefficients>,
    features: &[[Lanes; CONTROLS]],
    fine: &[Lanes],
    out: &'a mut [Lanes],
) -> &'a [Lanes] {
    dispatch!(simd_level(), simd => match (coupled, fitted) {
        (false, fitted) => subtract::<_, CONTROLS, false>(simd, fitted.unwrap_or_default(), features, fine, out),
        (true, Some(fitted)) => subtract::<_, DIFFERENCES, true>(simd, fitted, features, fine, out),
        (true, None) => subtract::<_, 0, true>(simd, Coefficients::default(), features, fine, out),
    });
    out
}

#[simd]
fn measure_path<S: Simd>(
    simd: S,
    settings: [f64; 3],
    means: [f64; CONTROLS],
    track: &Track,
    out: &mut [[Lanes; CONTROLS]],
) {
    let ([clip, slope, theta], zero) = (settings, f64x8::splat(simd, 0.0));
    for (block, out) in out.iter_mut().enumerate() {
        let (mut brownian, mut jumps, mut sizes, mut integral) = (zero, zero, zero, zero);
        for row in track.rows_of(block) {
            let (dt, jump) = (track.dt[row].load(simd), track.jump[row].load(simd).max(-clip).min(clip));
            let rise = dt.mul_add(-slope, track.rise[row].load(simd));
            integral = rise.mul_add(0.5, brownian + jumps).mul_add(dt, integral);
            (brownian, jumps, sizes) = (brownian + rise, jumps + jump, sizes + jump.abs());
        }
        let end = brownian + jumps - means[2];
        let price = if theta > 0.0 { math::exp(end * theta) } else { zero + 1.0 };
        for (control, value) in
            [brownian, brownian.abs(), jumps, sizes, integral, end * end, price].into_iter().enumerate()
        {
            out[control].store(value - means[control]);
        }
    }
}

#[simd]
fn measure_difference<S: Simd>(
    simd: S,
    price: bool,
    means: [f64; CONTROLS],
    fine: (&Track, &Sheet),
    coarse: (&Track, &Sheet),
    out: &mut [[Lanes; CONTROLS]],
) {
    let (track, coarse_track, zero) = (*fine.0, *coarse.0, f64x8::splat(simd, 0.0));
    for (block, out) in out.iter_mut().enumerate() {
        let (mut gap, mut integral) = (zero, zero);
        for row in track.rows_of(block) {
            let (rise, jump) =
                (track.rise[row].load(simd) - coarse_track.rise[row].load(simd), track.jump[row].load(simd));
            integral = rise.mul_add(0.5, gap).mul_add(track.dt[row].load(simd), integral);
            gap += rise + jump.abs().simd_gt(coarse_track.cutoff).select(zero, jump);
        }
        out[0].store(gap - means[0]);
        out[1].store(integral - means[1]);
        out[2].store(if price {
            math::exp(fine.1.end(block).load(simd)) - math::exp(coarse.1.end(block).load(simd))
        } else {
            zero
        });
    }
}

#[simd]
fn subtract<S: Simd, const COUNT: usize, const COUPLED: bool>(
    simd: S,
    coefficients: Coefficients,
    features: &[[Lanes; CONTROLS]],
    fine: &[Lanes],
    out: &mut [Lanes],
) {
    for (block, (out, fine)) in out.iter_mut().zip(fine).enumerate() {
        let mut rest = if COUPLED { fine.load(simd) - out.load(simd) } else { fine.load(simd) };
        for control in 0..COUNT {
            rest = features[block][control].load(simd).mul_add(-coefficients[control], rest);
        }
        out.store(rest);
    }
}
