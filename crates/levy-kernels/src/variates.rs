//! Random numbers in bulk.

use crate::{Lanes, SizeTable, math, simd_level, xoshiro::Xoshiro};
use fearless_simd::{dispatch, f64x8, prelude::*, u64x8};
use fearless_simd_macros::simd;
use rand::{Rng, RngExt};
use std::f64::consts::FRAC_PI_2;

/// The rows of normals or exponentials that one call of the generator gives.
pub(crate) const STRIDE: usize = 32;

/// A generator of whole vectors, seeded from a batch's stream.
#[derive(Clone)]
pub struct Variates {
    generator: Xoshiro,
    /// Normals left from the last short request: the first `spare_count` of these.
    spare: [Lanes; STRIDE],
    spare_count: usize,
}

impl Variates {
    /// The costs of one normal, and of one uniform.
    pub const NORMAL_COST: f64 = 0.5;
    pub const UNIFORM_COST: f64 = 0.5;

    pub fn new(rng: &mut impl Rng) -> Self {
        Self { generator: Xoshiro::new(rng.random()), spare: [Lanes::default(); STRIDE], spare_count: 0 }
    }

    pub fn normals(&mut self, out: &mut [Lanes]) {
        let (whole, rest) = out.as_chunks_mut::<STRIDE>();
        dispatch!(simd_level(), simd => normals(simd, &mut self.generator, whole));
        for lanes in rest {
            if self.spare_count == 0 {
                dispatch!(simd_level(), simd => normals(simd, &mut self.generator, std::slice::from_mut(&mut self.spare)));
                self.spare_count = STRIDE;
            }
            self.spare_count -= 1;
            *lanes = self.spare[self.spare_count];
        }
    }

    pub fn exponentials(&mut self, out: &mut [Lanes]) {
        let (whole, rest) = out.as_chunks_mut::<STRIDE>();
        dispatch!(simd_level(), simd => exponentials(simd, &mut self.generator, whole));
        if !rest.is_empty() {
            let mut last = [[Lanes::default(); STRIDE]];
            dispatch!(simd_level(), simd => exponentials(simd, &mut self.generator, &mut last));
            rest.copy_from_slice(&last[0][..rest.len()]);
        }
    }

    /// Numbers in (0, 1) with 52 bits each.
    pub(crate) fn uniforms(&mut self, out: &mut [Lanes; STRIDE]) {
        dispatch!(simd_level(), simd => for half in out.chunks_mut(STRIDE / 2) {
            for (lanes, bits) in half.iter_mut().zip(self.generator.next(simd)) {
                lanes.store(uniform(bits, 52));
            }
        });
    }

    /// The same for a buffer of any length.
    pub fn fill_uniforms(&mut self, out: &mut [Lanes]) {
        let (whole, rest) = out.as_chunks_mut::<STRIDE>();
        whole.iter_mut().for_each(|rows| self.uniforms(rows));
        if !rest.is_empty() {
            let mut last = [Lanes::default(); STRIDE];
            self.uniforms(&mut last);
            rest.copy_from_slice(&last[..rest.len()]);
        }
    }

    /// Replaces each value with `keep` times itself plus `add` times a new normal.
    pub fn add_normals(&mut self, values: &mut [Lanes], keep: f64, add: f64) {
        let mut noise = [Lanes::default(); STRIDE];
        for chunk in values.chunks_mut(STRIDE) {
            self.normals(&mut noise[..chunk.len()]);
            dispatch!(simd_level(), simd => mix(simd, chunk, &noise, keep, add));
        }
    }

    pub(crate) fn sizes(&mut self, table: &SizeTable, out: &mut [[Lanes; STRIDE / 2]]) {
        dispatch!(simd_level(), simd => sizes(simd, &mut self.generator, table, out));
    }
}

/// The middle of the interval in (0, 1) that the top `count` bits pick.
#[inline(always)]
fn uniform<S: Simd>(bits: u64x8<S>, count: u32) -> f64x8<S> {
    math::one_to_two(bits & (u64::MAX << (64 - count))) - (1.0 - 0.5 / (1u64 << count) as f64)
}

/// Box and Muller's method, with 40 bits for the radius and 24 for the angle.
#[simd]
fn normals<S: Simd>(simd: S, generator: &mut Xoshiro, out: &mut [[Lanes; STRIDE]]) {
    for rows in out {
        // The logarithms have a loop of their own, so that the square roots need not wait for them.
        let (words, pairs) = (generator.next(simd), rows.as_chunks_mut::<2>().0);
        for (pair, &bits) in pairs.iter_mut().zip(&words) {
            pair[0].store(math::ln(uniform(bits, 40)) * -2.0);
        }
        for (pair, &bits) in pairs.iter_mut().zip(&words) {
            let radius = pair[0].load(simd).sqrt();
            // The last bit picks a half of the circle, and doubling the angle fills that half.
            let radius: f64x8<S> = (radius.bitcast::<u64x8<S>>() ^ (bits << 63)).bitcast();
            let (sin, cos) = math::sin_cos(uniform(bits << 40, 23).mul_add(FRAC_PI_2, -FRAC_PI_2 / 2.0));
            let chord = (radius + radius) * sin;
            pair[0].store(chord.mul_add(-sin, radius));
            pair[1].store(chord * cos);
        }
    }
}

#[simd]
fn exponentials<S: Simd>(simd: S, generator: &mut Xoshiro, out: &mut [[Lanes; STRIDE]]) {
    for rows in out {
        for (pair, bits) in rows.as_chunks_mut::<2>().0.iter_mut().zip(generator.next(simd)) {
            pair[0].store(-math::ln(uniform(bits, 32)));
            pair[1].store(-math::ln(uniform(bits << 32, 32)));
        }
    }
}

#[simd]
fn sizes<S: Simd>(simd: S, generator: &mut Xoshiro, table: &SizeTable, out: &mut [[Lanes; STRIDE / 2]]) {
    for rows in out {
        table.sizes(&generator.next(simd), rows);
    }
}

#[simd]
fn mix<S: Simd>(simd: S, values: &mut [Lanes], noise: &[Lanes], keep: f64, add: f64) {
    for (value, noise) in values.iter_mut().zip(noise) {
        value.store(noise.load(simd).mul_add(add, value.load(simd) * keep));
    }
}
