//! Control variates for level 0.
//!
//! The controls are features of the path with its jumps clipped, so they have light tails and known means
//! under any model. Their coefficients come from a pilot of their own, which leaves the estimate unbiased.

use crate::Problem;
use fearless_simd::{dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use levy_sim::kernel::{Approximation, Band, LANES, Lanes, Track, math, simd_level};
use std::f64::consts::FRAC_2_PI;

pub(super) const CONTROLS: usize = 7;
/// Jumps are clipped at the size that a pilot exceeds about this many times.
const CLIPPED_IN_PILOT: f64 = 10.0;

pub(super) struct Controls {
    clip: f64,
    slope: f64,
    /// The mean of the clipped jumps per unit of time.
    jump_mean: f64,
    horizon: f64,
    /// The exponent in the exponential control.
    theta: f64,
    means: [f64; CONTROLS],
    /// For each output; `None` where they do not pay.
    pub coefficients: Vec<Option<[f64; CONTROLS]>>,
}

impl Controls {
    pub(super) fn new(problem: &Problem, process: &Approximation, pilot: usize) -> Self {
        let (jumps, horizon) = (problem.process().jumps(), problem.horizon());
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
            if problem.market().is_some() { variance.sqrt().max(clip / 2.0).max(1.0).recip() } else { 0.0 };
        let growth = theta * theta * gaussian / 2.0 + total(&|x| (theta * x).exp_m1() - theta * x);
        let means =
            [0.0, (FRAC_2_PI * gaussian).sqrt(), jump_sum, total(&f64::abs), 0.0, variance, growth.exp()];
        Self {
            clip,
            slope: process.slope,
            jump_mean: jump_sum / horizon,
            horizon,
            theta,
            means,
            coefficients: Vec::new(),
        }
    }

    pub(super) fn cost(&self, rows: f64, outputs: usize) -> f64 {
        0.7 + 0.25 * rows + 0.3 * outputs as f64
    }

    /// Writes the centred controls of each block.
    pub(super) fn measure(&self, track: &Track, out: &mut [[Lanes; CONTROLS]]) {
        dispatch!(simd_level(), simd => measure(simd, self, track, out));
    }

    /// Writes the values less their fitted part.
    pub(super) fn apply(
        coefficients: &[f64; CONTROLS],
        controls: &[[Lanes; CONTROLS]],
        values: &[Lanes],
        out: &mut [Lanes],
    ) {
        dispatch!(simd_level(), simd => subtract(simd, coefficients, controls, values, out));
    }

    /// Fits each output's pilot values. Controls are kept only if a fit on one half helps on the other.
    pub(super) fn fit(&mut self, controls: &[[Lanes; CONTROLS]], outputs: &[Vec<f64>]) {
        let columns: [Vec<f64>; CONTROLS] =
            std::array::from_fn(|c| controls.iter().flat_map(|block| block[c].0).collect());
        let (len, half) = (controls.len() * LANES, controls.len() * LANES / 2);
        let (first, all) = (Basis::new(&columns, half), Basis::new(&columns, len));
        let fit = |values: &Vec<f64>| {
            let trial = first.regress(&values[..half]);
            let residual =
                |path: usize| values[path] - (0..CONTROLS).map(|c| trial[c] * columns[c][path]).sum::<f64>();
            let spread = |values: &[f64]| mlmc_core::Moments::of(values).variance();
            let pays =
                spread(&(half..len).map(residual).collect::<Vec<_>>()) < 0.85 * spread(&values[half..]);
            pays.then(|| all.regress(values))
        };
        self.coefficients = outputs.iter().map(fit).collect();
    }
}

/// Orthonormal combinations of the centred controls, with their weights on the controls.
struct Basis(Vec<(Vec<f64>, [f64; CONTROLS])>);

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum()
}

impl Basis {
    /// Gram–Schmidt on the first `len` paths, leaving out controls that add nothing new.
    fn new(columns: &[Vec<f64>; CONTROLS], len: usize) -> Self {
        let mut basis = Self(vec![(vec![(len as f64).sqrt().recip(); len], [0.0; CONTROLS])]);
        for (index, column) in columns.iter().enumerate() {
            let (mut vector, mut weights) = (column[..len].to_vec(), [0.0; CONTROLS]);
            weights[index] = 1.0;
            for (earlier, its_weights) in &basis.0 {
                let overlap = dot(&vector, earlier);
                vector.iter_mut().zip(earlier).for_each(|(v, e)| *v -= overlap * e);
                weights.iter_mut().zip(its_weights).for_each(|(w, e)| *w -= overlap * e);
            }
            let length = dot(&vector, &vector).sqrt();
            if length > 1e-4 * dot(&column[..len], &column[..len]).sqrt() {
                vector.iter_mut().for_each(|v| *v /= length);
                basis.0.push((vector, weights.map(|w| w / length)));
            }
        }
        basis
    }

    fn regress(&self, values: &[f64]) -> [f64; CONTROLS] {
        let mut coefficients = [0.0; CONTROLS];
        for (vector, weights) in &self.0 {
            let overlap = dot(values, vector);
            coefficients.iter_mut().zip(weights).for_each(|(c, w)| *c += overlap * w);
        }
        coefficients
    }
}

#[simd]
fn measure<S: Simd>(simd: S, controls: &Controls, track: &Track, out: &mut [[Lanes; CONTROLS]]) {
    let (Controls { clip, slope, jump_mean, horizon, theta, means, .. }, zero) =
        (controls, f64x8::splat(simd, 0.0));
    for (block, out) in out.iter_mut().enumerate() {
        let (mut brownian, mut jumps, mut sizes, mut integral) = (zero, zero, zero, zero);
        for row in track.rows_of(block) {
            let (dt, jump) = (track.dt[row].load(simd), track.jump[row].load(simd).max(-*clip).min(*clip));
            let rise = dt.mul_add(-*slope, track.rise[row].load(simd));
            integral = rise.mul_add(0.5, brownian + jumps).mul_add(dt, integral);
            (brownian, jumps, sizes) = (brownian + rise, jumps + jump, sizes + jump.abs());
        }
        let end = brownian + jumps - means[2];
        let price = if *theta > 0.0 { math::exp(end * *theta) } else { zero + 1.0 };
        let values = [
            brownian,
            brownian.abs(),
            jumps,
            sizes,
            integral - jump_mean * horizon * horizon / 2.0,
            end * end,
            price,
        ];
        for control in 0..CONTROLS {
            out[control].store(values[control] - means[control]);
        }
    }
}

#[simd]
fn subtract<S: Simd>(
    simd: S,
    coefficients: &[f64; CONTROLS],
    controls: &[[Lanes; CONTROLS]],
    values: &[Lanes],
    out: &mut [Lanes],
) {
    let coefficients = *coefficients;
    for ((out, value), controls) in out.iter_mut().zip(values).zip(controls) {
        let mut rest = value.load(simd);
        for (control, coefficient) in controls.iter().zip(coefficients) {
            rest = control.load(simd).mul_add(-coefficient, rest);
        }
        out.store(rest);
    }
}
