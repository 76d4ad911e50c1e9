//! Control variates: features of the drivers' paths whose means are known.
//!
//! Their coefficients come from a pilot of their own, which leaves the estimate unbiased.

use crate::{
    model::{Driver, Model},
    sampling::{Chunk, Features},
};
use fearless_simd::{dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use levy_kernels::{ELSEWHERE, JumpDiffusion, Lanes, PathRows, math, simd_level};
use levy_sim::Band;
use std::f64::consts::FRAC_2_PI;

const PATH_FEATURES: usize = 7;
/// With more drivers than this, each has only its first so many features, which are linear in its path.
const FEW_DRIVERS: usize = 4;
const LINEAR_FEATURES: usize = 3;
/// Jumps are clipped at the size that a pilot exceeds about this many times.
const CLIPPED_IN_PILOT: f64 = 10.0;
/// A feature that varies by less than this share of the path's size is too near its rounding error.
const RESOLVED: f64 = 1e-7;
/// The costs of the features of a path and of each of its rows, and of subtracting them from one output.
const PATH_COST: f64 = 0.7;
const ROW_COST: f64 = 0.25;
const OUTPUT_COST: f64 = 0.08;

/// `rows` are those of all the drivers.
pub(super) fn cost(rows: f64, drivers: usize, outputs: usize) -> f64 {
    ROW_COST * rows + drivers as f64 * (PATH_COST + OUTPUT_COST * outputs as f64)
}

fn floor(driver: &Driver, process: &JumpDiffusion) -> f64 {
    RESOLVED * (driver.deviation() + process.slope.abs() * driver.horizon)
}

/// The same features of each driver in turn.
pub(super) struct DriverFeatures {
    kind: Kind,
    floors: Vec<f64>,
}

enum Kind {
    Paths(Vec<Clipped>),
    /// Fine minus coarse, of the end and the integral, with their means. A plain process may have that of its price too:
    /// every approximation has the same forward, but a heavy tail makes the price a poor control.
    Differences {
        means: Vec<[f64; 2]>,
        with_price: bool,
    },
}

/// One path with its jumps clipped, which gives them light tails under any model. Its features are the Brownian end, the
/// jumps' sum, the integral, the sizes of the first two, and the end's square and exponential.
struct Clipped {
    clip: f64,
    slope: f64,
    theta: f64,
    means: [f64; PATH_FEATURES],
}

impl DriverFeatures {
    pub(super) fn of_paths(model: &Model, processes: &[JumpDiffusion], pilot: usize) -> Self {
        let count = if processes.len() <= FEW_DRIVERS { PATH_FEATURES } else { LINEAR_FEATURES };
        let (mut paths, mut floors) = (Vec::new(), Vec::new());
        for (driver, process) in model.drivers().iter().zip(processes) {
            let floor = floor(driver, process);
            let all = [
                floor,
                floor,
                floor * model.horizon,
                floor,
                floor,
                floor * floor / RESOLVED,
                floor.max(1e-10),
            ];
            floors.extend(&all[..count]);
            paths.push(Clipped::new(driver, process, pilot, model.terms.is_some()));
        }
        Self { kind: Kind::Paths(paths), floors }
    }

    pub(super) fn of_differences(model: &Model, fine: &[JumpDiffusion], coarse: &[JumpDiffusion]) -> Self {
        let (mut means, mut floors) = (Vec::new(), Vec::new());
        for ((driver, fine), coarse) in model.drivers().iter().zip(fine).zip(coarse) {
            let (end, floor) = ((fine.mean - coarse.mean) * model.horizon, floor(driver, fine));
            means.push([end, end * model.horizon / 2.0]);
            floors.extend([floor, floor * model.horizon]);
        }
        let with_price = model.market.is_some() && !model.has_heavy_price_tail();
        if with_price {
            floors.push(floors[0].max(1e-10));
        }
        Self { kind: Kind::Differences { means, with_price }, floors }
    }
}

impl Features for DriverFeatures {
    fn floors(&self) -> &[f64] {
        &self.floors
    }

    fn measure(&self, chunk: &Chunk, out: &mut [Lanes]) {
        let ([fine, coarse], stride) = (chunk.drivers, self.floors.len());
        match &self.kind {
            Kind::Paths(paths) => {
                let count = stride / paths.len();
                for (driver, (clipped, motion)) in paths.iter().zip(fine).enumerate() {
                    let out = out.chunks_exact_mut(stride).map(|block| &mut block[driver * count..][..count]);
                    dispatch!(simd_level(), simd => measure_path(simd, clipped, motion.rows, out));
                }
            }
            Kind::Differences { means, with_price } => {
                for (driver, &means) in means.iter().enumerate() {
                    let rows = [fine[driver].rows, coarse[driver].rows];
                    let out = out.chunks_exact_mut(stride).map(|block| &mut block[2 * driver..]);
                    dispatch!(simd_level(), simd => measure_difference(simd, means, rows, out));
                }
                if let Some(coarse) = chunk.coarse.as_ref().filter(|_| *with_price) {
                    let blocks = out.chunks_exact_mut(stride).zip(chunk.fine.ends()).zip(coarse.ends());
                    dispatch!(simd_level(), simd => for ((block, fine), coarse) in blocks {
                        block[stride - 1].store(math::exp(fine.load(simd)) - math::exp(coarse.load(simd)));
                    });
                }
            }
        }
    }
}

impl Clipped {
    fn new(driver: &Driver, process: &JumpDiffusion, pilot: usize, has_prices: bool) -> Self {
        let (jumps, horizon, expected) =
            (driver.process.jumps(), driver.horizon, CLIPPED_IN_PILOT / pilot as f64);
        let clip =
            if process.intensity * horizon > 2.0 * expected { driver.cutoff_for(expected) } else { 0.0 };
        let bands = [Band { lo: process.cutoff, hi: clip }, Band::above(clip.max(process.cutoff))];
        let total = |f: &dyn Fn(f64) -> f64| {
            horizon * bands.iter().map(|&band| jumps.integral(band, |x| f(x.clamp(-clip, clip)))).sum::<f64>()
        };
        let (gaussian, jump_sum) = (process.sigma * process.sigma * horizon, total(&|x| x));
        let variance = gaussian + total(&|x| x * x);
        // The price itself where it is tame, and otherwise a milder power of it.
        let theta = if has_prices { variance.sqrt().max(clip / 2.0).max(1.0).recip() } else { 0.0 };
        let growth = theta * theta * gaussian / 2.0 + total(&|x| (theta * x).exp_m1() - theta * x);
        let brownian_size = (FRAC_2_PI * gaussian).sqrt();
        let means = [
            0.0,
            jump_sum,
            jump_sum * horizon / 2.0,
            brownian_size,
            total(&f64::abs),
            variance,
            growth.exp(),
        ];
        Self { clip, slope: process.slope, theta, means }
    }
}

/// `out` has the features of each block.
#[simd]
fn measure_path<'a, S: Simd>(
    simd: S,
    path: &Clipped,
    rows: PathRows,
    out: impl Iterator<Item = &'a mut [Lanes]>,
) {
    let (&Clipped { clip, slope, theta, means }, zero) = (path, f64x8::splat(simd, 0.0));
    for (block, out) in out.enumerate() {
        let (mut brownian, mut jumps, mut sizes, mut integral) = (zero, zero, zero, zero);
        for row in rows.rows_of(block) {
            let (dt, jump) = (rows.dt[row].load(simd), rows.jump[row].load(simd));
            let jump = jump.abs().simd_gt(ELSEWHERE).select(jump.max(-clip).min(clip), zero);
            let rise = dt.mul_add(-slope, rows.rise[row].load(simd));
            integral = rise.mul_add(0.5, brownian + jumps).mul_add(dt, integral);
            (brownian, jumps, sizes) = (brownian + rise, jumps + jump, sizes + jump.abs());
        }
        let end = brownian + jumps - means[1];
        let price = if theta > 0.0 { math::exp(end * theta) } else { zero + 1.0 };
        let values = [brownian, jumps, integral, brownian.abs(), sizes, end * end, price];
        for ((out, value), mean) in out.iter_mut().zip(values).zip(means) {
            out.store(value - mean);
        }
    }
}

#[simd]
fn measure_difference<'a, S: Simd>(
    simd: S,
    means: [f64; 2],
    rows: [PathRows; 2],
    out: impl Iterator<Item = &'a mut [Lanes]>,
) {
    let ([fine, coarse], zero) = (rows, f64x8::splat(simd, 0.0));
    for (block, out) in out.enumerate() {
        let (mut gap, mut integral) = (zero, zero);
        for row in fine.rows_of(block) {
            let (rise, jump) =
                (fine.rise[row].load(simd) - coarse.rise[row].load(simd), fine.jump[row].load(simd));
            integral = rise.mul_add(0.5, gap).mul_add(fine.dt[row].load(simd), integral);
            gap += rise + jump.abs().simd_gt(coarse.cutoff).select(zero, jump);
        }
        out[0].store(gap - means[0]);
        out[1].store(integral - means[1]);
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
