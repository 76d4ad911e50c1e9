//! Control variates: features of the paths whose means are known.
//!
//! Their coefficients come from a pilot of their own, which leaves the estimate unbiased.

use crate::{
    model::Model,
    paths::Drawn,
    sampling::{Chunk, Features},
};
use fearless_simd::{dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use levy_kernels::{JumpDiffusion, Lanes, PathRows, math, simd_level};
use levy_sim::Band;
use std::f64::consts::FRAC_2_PI;

const PATH_FEATURES: usize = 7;
const DIFFERENCE_FEATURES: usize = 3;
/// Jumps are clipped at the size that a pilot exceeds about this many times.
const CLIPPED_IN_PILOT: f64 = 10.0;
/// A feature that varies by less than this share of the path's size is too near its rounding error.
const RESOLVED: f64 = 1e-7;
/// The costs of the features of a path and of each of its rows, and of subtracting them from one output.
const PATH_COST: f64 = 0.7;
const ROW_COST: f64 = 0.25;
const OUTPUT_COST: f64 = 0.08;

pub(super) fn cost(rows: f64, outputs: usize) -> f64 {
    PATH_COST + ROW_COST * rows + OUTPUT_COST * outputs as f64
}

fn floor(model: &Model, process: &JumpDiffusion) -> f64 {
    RESOLVED * (model.deviation() + process.slope.abs() * model.horizon)
}

/// Of one path with its jumps clipped, which gives them light tails under any model: the Brownian end and
/// its size, the jumps' sum and total size, the integral, and the end's square and exponential.
pub(super) struct PathFeatures {
    clip: f64,
    slope: f64,
    theta: f64,
    means: [f64; PATH_FEATURES],
    floors: [f64; PATH_FEATURES],
}

impl PathFeatures {
    pub(super) fn new(model: &Model, process: &JumpDiffusion, pilot: usize) -> Self {
        let (jumps, horizon, floor) = (model.leading().process.jumps(), model.horizon, floor(model, process));
        let expected = CLIPPED_IN_PILOT / (pilot as f64 * horizon);
        let clip = if process.intensity > 2.0 * expected { jumps.cutoff_for(expected, |_| 1.0) } else { 0.0 };
        let bands = [Band { lo: process.cutoff, hi: clip }, Band::above(clip.max(process.cutoff))];
        let total = |f: &dyn Fn(f64) -> f64| {
            horizon * bands.iter().map(|&band| jumps.integral(band, |x| f(x.clamp(-clip, clip)))).sum::<f64>()
        };
        let (gaussian, jump_sum) = (process.sigma * process.sigma * horizon, total(&|x| x));
        let variance = gaussian + total(&|x| x * x);
        // The price itself where it is tame, and otherwise a milder power of it.
        let theta =
            if model.market.is_some() { variance.sqrt().max(clip / 2.0).max(1.0).recip() } else { 0.0 };
        let growth = theta * theta * gaussian / 2.0 + total(&|x| (theta * x).exp_m1() - theta * x);
        let brownian_size = (FRAC_2_PI * gaussian).sqrt();
        Self {
            clip,
            slope: process.slope,
            theta,
            means: [
                0.0,
                brownian_size,
                jump_sum,
                total(&f64::abs),
                jump_sum * horizon / 2.0,
                variance,
                growth.exp(),
            ],
            floors: [floor, floor, floor, floor, floor * horizon, floor * floor / RESOLVED, floor.max(1e-10)],
        }
    }
}

impl Features for PathFeatures {
    fn floors(&self) -> &[f64] {
        &self.floors
    }

    fn measure(&self, chunk: &Chunk, out: &mut [Lanes]) {
        dispatch!(simd_level(), simd => measure_path(simd, self, chunk.fine.rows, out));
    }
}

#[simd]
fn measure_path<S: Simd>(simd: S, features: &PathFeatures, paths: PathRows, out: &mut [Lanes]) {
    let PathFeatures { clip, slope, theta, means, .. } = *features;
    let zero = f64x8::splat(simd, 0.0);
    for (block, out) in out.as_chunks_mut::<PATH_FEATURES>().0.iter_mut().enumerate() {
        let (mut brownian, mut jumps, mut sizes, mut integral) = (zero, zero, zero, zero);
        for row in paths.rows_of(block) {
            let (dt, jump) = (paths.dt[row].load(simd), paths.jump[row].load(simd).max(-clip).min(clip));
            let rise = dt.mul_add(-slope, paths.rise[row].load(simd));
            integral = rise.mul_add(0.5, brownian + jumps).mul_add(dt, integral);
            (brownian, jumps, sizes) = (brownian + rise, jumps + jump, sizes + jump.abs());
        }
        let end = brownian + jumps - means[2];
        let price = if theta > 0.0 { math::exp(end * theta) } else { zero + 1.0 };
        let values = [brownian, brownian.abs(), jumps, sizes, integral, end * end, price];
        for (feature, value) in values.into_iter().enumerate() {
            out[feature].store(value - means[feature]);
        }
    }
}

/// Fine minus coarse, of the end, the integral and perhaps the price.
pub(super) struct DifferenceFeatures {
    /// Every approximation has the same forward, but a heavy tail makes the price a poor control.
    with_price: bool,
    end_mean: f64,
    integral_mean: f64,
    floors: [f64; DIFFERENCE_FEATURES],
}

impl DifferenceFeatures {
    pub(super) fn new(model: &Model, fine: &JumpDiffusion, coarse: &JumpDiffusion) -> Self {
        let (horizon, floor) = (model.horizon, floor(model, fine));
        let end_mean = (fine.mean - coarse.mean) * horizon;
        Self {
            with_price: model.market.is_some() && !model.has_heavy_price_tail(),
            end_mean,
            integral_mean: end_mean * horizon / 2.0,
            floors: [floor, floor * horizon, floor.max(1e-10)],
        }
    }
}

impl Features for DifferenceFeatures {
    fn floors(&self) -> &[f64] {
        &self.floors
    }

    fn measure(&self, chunk: &Chunk, out: &mut [Lanes]) {
        if let Some(coarse) = &chunk.coarse {
            dispatch!(simd_level(), simd => measure_difference(simd, self, &chunk.fine, coarse, out));
        }
    }
}

#[simd]
fn measure_difference<S: Simd>(
    simd: S,
    features: &DifferenceFeatures,
    fine: &Drawn,
    coarse: &Drawn,
    out: &mut [Lanes],
) {
    let (paths, coarse_paths, zero) = (fine.rows, coarse.rows, f64x8::splat(simd, 0.0));
    let (fine_ends, coarse_ends) = (fine.ends(), coarse.ends());
    for (block, out) in out.as_chunks_mut::<DIFFERENCE_FEATURES>().0.iter_mut().enumerate() {
        let (mut gap, mut integral) = (zero, zero);
        for row in paths.rows_of(block) {
            let rise = paths.rise[row].load(simd) - coarse_paths.rise[row].load(simd);
            let jump = paths.jump[row].load(simd);
            integral = rise.mul_add(0.5, gap).mul_add(paths.dt[row].load(simd), integral);
            gap += rise + jump.abs().simd_gt(coarse_paths.cutoff).select(zero, jump);
        }
        out[0].store(gap - features.end_mean);
        out[1].store(integral - features.integral_mean);
        out[2].store(if features.with_price {
            math::exp(fine_ends[block].load(simd)) - math::exp(coarse_ends[block].load(simd))
        } else {
            zero
        });
    }
}

/// Other features times the paths' weights, and then the weights less their mean of 1.
pub(super) struct WeightedFeatures {
    inner: Box<dyn Features>,
    floors: Vec<f64>,
}

impl WeightedFeatures {
    pub(super) fn new(inner: Box<dyn Features>) -> Self {
        Self { floors: [inner.floors(), &[RESOLVED]].concat(), inner }
    }
}

impl Features for WeightedFeatures {
    fn floors(&self) -> &[f64] {
        &self.floors
    }

    fn measure(&self, chunk: &Chunk, out: &mut [Lanes]) {
        let (weights, count) = (chunk.weights.unwrap_or_default(), self.inner.floors().len());
        self.inner.measure(chunk, &mut out[..weights.len() * count]);
        // From the back, so that nothing is overwritten before it has been moved.
        dispatch!(simd_level(), simd => for (block, weight) in weights.iter().enumerate().rev() {
            out[block * (count + 1) + count].store(weight.load(simd) - 1.0);
            for feature in (0..count).rev() {
                let weighted = out[block * count + feature].load(simd) * weight.load(simd);
                out[block * (count + 1) + feature].store(weighted);
            }
        });
    }
}
