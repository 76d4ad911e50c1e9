//! Paths that are sums of a few exact increments. A buffer holds all the blocks of one piece, then the next's.

use crate::{Lanes, math, simd_level};
use fearless_simd::{dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use std::f64::consts::TAU;

/// The costs of turning a uniform into a normal score, of breaking off a stick, and of adding up a piece.
pub const SCORE_COST: f64 = 0.6;
pub const BREAK_COST: f64 = 0.05;
pub const SUM_COST: f64 = 0.1;

/// Replaces numbers in (0, 1) with the normal scores of the same rank.
pub fn uniforms_to_scores(values: &mut [Lanes]) {
    dispatch!(simd_level(), simd => to_scores(simd, values));
}

/// Short loops let the processor work on many vectors at once. The sign travels with the value.
#[simd]
fn to_scores<S: Simd>(simd: S, values: &mut [Lanes]) {
    for lanes in values.iter_mut() {
        let uniform = lanes.load(simd);
        lanes.store(math::ln(uniform.min(1.0 - uniform)).copysign(uniform - 0.5));
    }
    for lanes in values.iter_mut() {
        let log = lanes.load(simd);
        lanes.store((log + log).abs().sqrt().copysign(log));
    }
    for lanes in values {
        let root = lanes.load(simd);
        lanes.store(math::quantile_from_root(root.abs()).copysign(root));
    }
}

/// Replaces uniforms with the sticks that are broken off this length, each from what is left. The last stick is
/// the remainder, and needs no uniform.
pub fn break_sticks(shares: &mut [Lanes], blocks: usize, length: f64) {
    let (sticks, rests) = shares.split_at_mut(shares.len() - blocks);
    rests.fill(Lanes::splat(length));
    dispatch!(simd_level(), simd => for stick in sticks.chunks_mut(blocks) {
        for (share, rest) in stick.iter_mut().zip(rests.iter_mut()) {
            let (uniform, length) = (share.load(simd), rest.load(simd));
            share.store(length * (1.0 - uniform));
            rest.store(length * uniform);
        }
    });
}

/// Adds this slope times each piece's length.
pub fn add_drift(increments: &mut [Lanes], lengths: &[Lanes], slope: f64) {
    dispatch!(simd_level(), simd => for (increment, length) in increments.iter_mut().zip(lengths) {
        increment.store(length.load(simd).mul_add(slope, increment.load(simd)));
    });
}

/// The sums of the positive increments, and of the negative ones.
pub fn sum_by_sign(increments: &[Lanes], rises: &mut [Lanes], falls: &mut [Lanes]) {
    let blocks = rises.len();
    dispatch!(simd_level(), simd => for (block, (rises, falls)) in rises.iter_mut().zip(falls).enumerate() {
        let (mut rise, mut fall) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
        for increment in increments[block..].iter().step_by(blocks) {
            (rise, fall) = (rise + increment.load(simd).max(0.0), fall + increment.load(simd).min(0.0));
        }
        rises.store(rise);
        falls.store(fall);
    });
}

/// The running sums and then a spare, for one block after another.
pub fn walk(increments: &[Lanes], blocks: usize, values: &mut [Lanes]) {
    let stride = values.len() / blocks;
    dispatch!(simd_level(), simd => for (block, values) in values.chunks_mut(stride).enumerate() {
        let mut sum = f64x8::splat(simd, 0.0);
        for (value, increment) in values.iter_mut().zip(increments[block..].iter().step_by(blocks)) {
            sum += increment.load(simd);
            value.store(sum);
        }
    });
}

/// The first principal components of a random walk, as orthonormal directions among its steps. Giving them the
/// first Sobol coordinates leaves little of a path's shape to the later ones.
pub struct Components {
    count: usize,
    /// For each step, its entry in each component; and the same for each component.
    by_step: Vec<f64>,
    by_component: Vec<f64>,
}

impl Components {
    /// The cost of one entry of a matrix.
    const ENTRY_COST: f64 = 0.02;

    pub fn new(steps: usize, count: usize) -> Self {
        let period = 2.0 * steps as f64 + 1.0;
        let entry = |step: usize, component: usize| {
            ((step as f64 + 0.5) * (component as f64 + 0.5) * TAU / period).cos() * 2.0 / period.sqrt()
        };
        let by_step = Vec::from_iter((0..steps * count).map(|index| entry(index / count, index % count)));
        let by_component =
            (0..steps * count).map(|index| -by_step[index % steps * count + index / steps]).collect();
        Self { count, by_step, by_component }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Whether they span all the steps.
    pub fn are_all(&self) -> bool {
        self.by_step.len() == self.count * self.count
    }

    pub fn cost(&self) -> f64 {
        Self::ENTRY_COST * self.by_step.len() as f64 * if self.are_all() { 1.0 } else { 2.0 }
    }

    /// Gives independent normal `steps` these `scores` along the components, and uses the scores up. If the
    /// components are all, the steps must be 0. The number of blocks is even.
    pub fn impose(&self, scores: &mut [Lanes], steps: &mut [Lanes]) {
        let blocks = scores.len() / self.count;
        if !self.are_all() {
            dispatch!(simd_level(), simd => add_product(simd, &self.by_component, steps, blocks, scores));
        }
        dispatch!(simd_level(), simd => add_product(simd, &self.by_step, scores, blocks, steps));
    }
}

/// Adds a matrix times `input` to `out`. Four rows and two blocks at a time keep the multipliers busy.
#[simd]
fn add_product<S: Simd>(simd: S, matrix: &[f64], input: &[Lanes], blocks: usize, out: &mut [Lanes]) {
    const ROWS: usize = 4;
    let (rows, columns) = (out.len() / blocks, input.len() / blocks);
    for first in (0..rows).step_by(ROWS) {
        let entries: [&[f64]; ROWS] =
            std::array::from_fn(|row| &matrix[(first + row).min(rows - 1) * columns..][..columns]);
        for block in (0..blocks).step_by(2) {
            let mut sums = [[f64x8::splat(simd, 0.0); 2]; ROWS];
            for (column, input) in (0..columns).zip(input.chunks_exact(blocks)) {
                let pair = [input[block].load(simd), input[block + 1].load(simd)];
                for (sums, entries) in sums.iter_mut().zip(entries) {
                    *sums = [
                        pair[0].mul_add(entries[column], sums[0]),
                        pair[1].mul_add(entries[column], sums[1]),
                    ];
                }
            }
            for (row, sums) in (first..rows).zip(sums) {
                for (out, sum) in out[row * blocks + block..].iter_mut().zip(sums) {
                    out.store(out.load(simd) + sum);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::with_simd_level;

    #[test]
    fn imposed_components_are_met_and_the_rest_of_the_steps_is_kept() {
        let values = |count: usize, phase: f64| {
            Vec::from_iter((0..2 * count).map(|i| Lanes::splat((phase * i as f64).sin())))
        };
        for (steps, count) in [(7, 7), (30, 5)] {
            let components = Components::new(steps, count);
            let along = |steps: &[Lanes], component: usize| {
                let entries = components.by_step[component..].iter().step_by(count);
                entries.zip(steps[1..].iter().step_by(2)).map(|(entry, step)| entry * step.0[3]).sum::<f64>()
            };
            let square =
                |steps: &[Lanes]| steps[1..].iter().step_by(2).map(|step| step.0[3].powi(2)).sum::<f64>();
            let rest =
                |steps: &[Lanes]| square(steps) - (0..count).map(|k| along(steps, k).powi(2)).sum::<f64>();
            with_simd_level(|_| {
                let (scores, before) =
                    (values(count, 1.3), values(steps, if count == steps { 0.0 } else { 0.7 }));
                let mut after = before.clone();
                components.impose(&mut scores.clone(), &mut after);
                assert!((0..count).all(|k| (along(&after, k) - scores[2 * k + 1].0[3]).abs() < 1e-12));
                assert!((rest(&after) - rest(&before)).abs() < 1e-12);
            });
        }
    }
}
