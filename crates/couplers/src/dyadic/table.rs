//! The normal score of a left move l given the sum l + r, as a table in (l + r)/2 and (l − r)/2.
//!
//! The score is odd in the second, and linear in it for a Gaussian law. The table holds what is left
//! beyond that line, which is small and smooth enough for single precision and bicubic interpolation.

use crate::Martingale;
use fearless_simd::{dispatch, f32x4, f32x8, f32x16, f64x8, prelude::*};
use fearless_simd_macros::simd;
use levy_kernels::{
    Density, LANES, Lanes,
    math::{self, cubic_error},
    simd_level,
};
use levy_sim::{Error, internal::increment_density};

/// The root-mean-square error that a table's scores must stay within.
const TOLERANCE: f64 = 4e-7;
/// Grid points per standard deviation of the Gaussian part, at the first try.
const RESOLUTION: f64 = 8.0;
/// The widest table takes 4 MB.
const MAX_POINTS: usize = 1400;
/// What the error estimate cannot see: rounding, and the error of the cumulative sums.
const ERROR_FLOOR: f64 = 5e-8;
/// The weights with which the eight nearest points integrate the interval in their middle, inside out.
const INTERVAL_RULE: [f64; 4] = [68323.0, -9531.0, 1879.0, -191.0];

pub(super) struct SplitTable {
    /// Row q + 1 is for a half-difference of q steps, and column p for a mean of `start` plus p steps.
    residuals: Vec<f32>,
    columns: usize,
    last_row: f64,
    start: f64,
    per_step: f64,
    /// The score per unit of half-difference under a Gaussian law.
    slope: f64,
    error: f64,
}

impl SplitTable {
    /// The table for two halves of length `duration` each.
    pub(super) fn new(target: &Martingale, duration: f64) -> Result<Self, Error> {
        let mut resolution = RESOLUTION;
        loop {
            let density = increment_density(target, duration, resolution, MAX_POINTS)?;
            let table = dispatch!(simd_level(), simd => tabulate(simd, &density, (2.0 / duration).sqrt()));
            if table.error <= TOLERANCE {
                return Ok(table);
            }
            // The error falls as the fourth power of the step.
            resolution *= (1.1 * (table.error / TOLERANCE).powf(0.25)).min(8.0);
        }
    }

    pub(super) fn error(&self) -> f64 {
        self.error
    }

    #[inline(always)]
    pub(super) fn score<S: Simd>(&self, left: f64x8<S>, right: f64x8<S>) -> f64x8<S> {
        let (simd, columns) = (left.simd, self.columns);
        let difference = (left - right) * 0.5;
        let p = (left + right)
            .mul_add(0.5 * self.per_step, -self.start * self.per_step)
            .max(1.0)
            .min(columns as f64 - 3.0);
        let q = (difference.abs() * self.per_step).max(0.0).min(self.last_row);
        let (column, row) = (p.floor(), q.floor());
        let corners = math::to_index(row.mul_add(columns as f64, column - 1.0)).to_array();
        let fractions = (p - column).narrow(q - row).to_array();

        // Each vector holds the four columns of four lanes.
        let mut halves = [f32x16::splat(simd, 0.0); 2];
        for (half, sum) in halves.iter_mut().enumerate() {
            let mut rows = [*sum; 4];
            for (index, row) in rows.iter_mut().enumerate() {
                let mut quarters = [f32x4::splat(simd, 0.0); 4];
                for (lane, quarter) in quarters.iter_mut().enumerate() {
                    let first = corners[4 * half + lane] as usize + index * columns;
                    *quarter = f32x4::from_slice(simd, &self.residuals[first..first + 4]);
                }
                *row = quarters[0].combine(quarters[1]).combine(quarters[2].combine(quarters[3]));
            }
            *sum = interpolate(rows, f32x16::from_fn(simd, |i| fractions[LANES + 4 * half + i / 4]));
        }
        let (even, odd) = halves[0].deinterleave(halves[1]);
        let (first_two, last_two) = even.deinterleave(odd);
        let ((a, b), (c, d)) = (first_two.split(), last_two.split());
        let residual = interpolate([a, b, c, d], f32x8::from_slice(simd, &fractions[..LANES]));
        let size = difference.abs().mul_add(self.slope, residual.combine(residual).widen().0);
        size.copysign(difference)
    }
}

/// The cubic through values at -1, 0, 1 and 2.
#[inline(always)]
fn interpolate<S: Simd, V: SimdFloat<S, Element = f32>>(z: [V; 4], t: V) -> V {
    let curve = (z[0] + z[2]) * 0.5 - z[1];
    let twist = (z[3] - z[0]) * (1.0 / 6.0) + (z[1] - z[2]) * 0.5;
    twist.mul_add(t, curve).mul_add(t, z[2] - z[1] - curve - twist).mul_add(t, z[1])
}

/// Given the mean at point p, the half-difference q has a density proportional to f(p + q) f(p − q).
#[simd]
fn tabulate<S: Simd>(simd: S, density: &Density, slope: f64) -> SplitTable {
    let columns = density.values.len().next_multiple_of(LANES);
    let reach = columns / 2;
    let mut padded = vec![0.0; 2 * columns + 2 * LANES];
    let centre = reach + LANES;
    padded[centre..].iter_mut().zip(&density.values).for_each(|(padded, value)| *padded = value.max(1e-18));

    let mut residuals = vec![0f32; (reach + 1) * columns];
    let (mut weights, mut tails) = (vec![Lanes::default(); reach + LANES], vec![Lanes::default(); reach]);
    for p in (0..columns).step_by(LANES) {
        // Entry q + 3 is for q, since the rule looks three points back.
        for (index, weight) in weights.iter_mut().enumerate() {
            let q = index.abs_diff(3);
            let (up, down) = (&padded[centre + p + q..][..LANES], &padded[centre + p - q..][..LANES]);
            weight.store(f64x8::from_slice(simd, up) * f64x8::from_slice(simd, down));
        }
        let mut tail = f64x8::splat(simd, 1e-200);
        for q in (0..reach).rev() {
            let mut interval = f64x8::splat(simd, 0.0);
            for (distance, &factor) in INTERVAL_RULE.iter().enumerate() {
                interval = (weights[q + 3 - distance].load(simd) + weights[q + 4 + distance].load(simd))
                    .mul_add(factor, interval);
            }
            tail += interval.max(0.0);
            tails[q].store(tail);
        }
        let per_tail = 0.5 / tail;
        for (q, tail) in tails.iter().enumerate() {
            let residual = math::upper_quantile((tail.load(simd) * per_tail).max(1e-19))
                - q as f64 * density.step * slope;
            residual.narrow(residual).split().0.store_slice(&mut residuals[(q + 1) * columns + p..][..LANES]);
        }
    }
    (0..columns).for_each(|p| residuals[p] = -residuals[2 * columns + p]);

    let mut square = f64x8::splat(simd, 0.0);
    for q in 1..reach - 2 {
        for p in (2..columns - LANES - 2).step_by(LANES) {
            let (mut along, mut across) = ([square; 5], [square; 5]);
            for i in 0..5 {
                along[i] = widen(simd, &residuals[(q + i - 1) * columns + p..]);
                across[i] = widen(simd, &residuals[(q + 1) * columns + p + i - 2..]);
            }
            let error = cubic_error(along).abs() + cubic_error(across).abs();
            let (up, down) = (&padded[centre + p + q..][..LANES], &padded[centre + p - q..][..LANES]);
            square += f64x8::from_slice(simd, up) * f64x8::from_slice(simd, down) * error * error;
        }
    }
    // The points cover every other pair of the grid, on one side of the diagonal.
    let error = (4.0 * square.reduce_sum()).sqrt() + ERROR_FLOOR;
    let (start, per_step, last_row) = (density.start, density.step.recip(), reach as f64 - 3.0);
    SplitTable { residuals, columns, last_row, start, per_step, slope, error }
}

#[inline(always)]
fn widen<S: Simd>(simd: S, values: &[f32]) -> f64x8<S> {
    let values = f32x8::from_slice(simd, &values[..LANES]);
    values.combine(values).widen().0
}

#[cfg(test)]
mod tests {
    use super::*;
    use levy_kernels::{Variates, with_simd_level};
    use levy_sim::{Band, CompoundPoisson, Process, internal::increment_sampler};
    use rand::SeedableRng;
    use statrs::distribution::{ContinuousCDF, Discrete, Normal, Poisson};

    /// With jumps of size 1, both halves are Poisson mixtures of normals, and so is the conditional law.
    fn exact_score(left: f64, right: f64, jumps: f64, variance: f64) -> f64 {
        let (counts, mut above, mut total) = (Poisson::new(jumps).unwrap(), 0.0, 0.0);
        let sign = (left - right).signum();
        for (i, j) in (0..40).flat_map(|i| (0..40).map(move |j| (i, j))) {
            let gap = left + right + 2.0 * jumps - (i + j) as f64;
            let weight = counts.pmf(i) * counts.pmf(j) * (-gap * gap / (4.0 * variance)).exp();
            above += weight
                * Normal::standard()
                    .sf(sign * (left - right - i as f64 + j as f64) / (2.0 * variance).sqrt());
            total += weight;
        }
        -sign * Normal::standard().inverse_cdf(above / total)
    }

    #[test]
    fn the_reported_error_bounds_the_true_one() {
        for (jumps, variance) in [(0.5, 1.2), (0.05, 0.1), (6.0, 2.0), (1.0, 0.25)] {
            let process = Process::new(CompoundPoisson::constant(2.0 * jumps, 1.0).unwrap()).unwrap();
            let target = process.martingale(Band::ALL, 2.0 * variance, 1.0).unwrap();
            let mut halves = vec![Lanes::default(); 400];
            increment_sampler(&target, 2)
                .fill(&mut halves, &mut Variates::new(&mut crate::Stream::seed_from_u64(1)));
            let pairs = || halves.chunks(2).flat_map(|pair| pair[0].0.into_iter().zip(pair[1].0));
            let exact: Vec<f64> = pairs()
                .map(|(l, r)| exact_score(l * target.scale(), r * target.scale(), jumps, variance))
                .collect();
            with_simd_level(|_| {
                let table = SplitTable::new(&target, 0.5).unwrap();
                let score = |pair: &[Lanes]| dispatch!(simd_level(), simd => table.score(pair[0].load(simd), pair[1].load(simd)).to_array());
                let square: f64 = halves
                    .chunks(2)
                    .flat_map(score)
                    .zip(&exact)
                    .map(|(got, want)| (got - want).powi(2))
                    .sum();
                let error = (square / exact.len() as f64).sqrt();
                assert!(
                    error <= table.error() && table.error() <= TOLERANCE,
                    "{jumps}: {error:e} against {:e}",
                    table.error()
                );
            });
        }
    }
}
