//! The weight that turns a mean into its delta or gamma, from the density of an increment.

use levy_kernels::fft;
use levy_sim::{Complex64, Process, Transform};
use std::f64::consts::TAU;

/// A table is this many deviations wide at first, and doubles until it holds the law or has the most points.
const FIRST_WIDTH: f64 = 32.0;
const FEWEST_POINTS: usize = 1 << 10;
const MOST_POINTS: usize = 1 << 19;
/// Below this share of its peak, the density is lost in rounding.
const NEGLIGIBLE: f64 = 1e-11;
/// Far jumps that have wrapped round the table show in its variance.
const VARIANCE_ERROR: f64 = 1e-6;
/// A cubic through four points misses by this share of their fourth difference, on average.
const CUBIC_ERROR: f64 = 11.0 / 720.0;

/// For the density f of X(t), and a spot of 1: −f′/f for delta, or (f″ + f′)/f for gamma.
pub(super) struct Weights {
    first_point: f64,
    per_spacing: f64,
    values: Vec<f64>,
    /// The mean distance of the true weight from the table, and its mean size in the tails that the table leaves out.
    pub error: f64,
    pub left_out: f64,
}

impl Weights {
    /// For a derivative of this `order`. `None` unless the density is smooth enough to have `oversampling` points in
    /// its shortest wave.
    pub(super) fn new(process: &Process, time: f64, order: i32, oversampling: usize) -> Option<Self> {
        let (transform, variance) = (Transform::new(process).ok()?, process.variance() * time);
        let (mut width, mut points) = (FIRST_WIDTH * variance.sqrt(), FEWEST_POINTS);
        let mean = process.mean() * time;
        let centred = |u: f64| {
            (transform.exponent(Complex64::new(0.0, u)) * time - Complex64::new(0.0, u * mean)).exp()
        };
        while points <= MOST_POINTS && width > 0.0 {
            // Only the lowest frequencies may matter, which leaves room to interpolate.
            let highest = TAU / width * (points / oversampling) as f64;
            if centred(highest).norm() * (highest * variance.sqrt()).powi(3) < NEGLIGIBLE {
                let [density, derivative] = inverted(&centred, order, width, points, points / oversampling);
                let (spacing, least) =
                    (width / points as f64, NEGLIGIBLE * density.iter().copied().fold(0.0, f64::max));
                let squares =
                    density.iter().zip(0..).map(|(f, j)| f * (f64::from(j) * spacing - width / 2.0).powi(2));
                if density[0].abs() < least
                    && (squares.sum::<f64>() * spacing / variance - 1.0).abs() < VARIANCE_ERROR
                {
                    return Some(Self::of(&density, &derivative, mean - width / 2.0, spacing, least));
                }
                width *= 2.0;
            }
            points *= 2;
        }
        None
    }

    fn of(density: &[f64], derivative: &[f64], first_point: f64, spacing: f64, least: f64) -> Self {
        let ratio = |j: usize| if density[j] > least { derivative[j] / density[j] } else { 0.0 };
        let values = Vec::from_iter((0..density.len()).map(ratio));
        let (mut error, mut left_out) = (0.0, 0.0);
        for (near, j) in values.windows(5).zip(2..) {
            if density[j - 2].min(density[j + 2]) > least {
                let difference = near[0] - 4.0 * (near[1] + near[3]) + 6.0 * near[2] + near[4];
                error += spacing * density[j] * CUBIC_ERROR * difference.abs();
            } else {
                left_out += spacing * derivative[j].abs();
            }
        }
        Self { first_point, per_spacing: spacing.recip(), values, error, left_out }
    }

    /// By a cubic through the four nearest points, or 0 beyond the table.
    #[inline]
    pub(super) fn at(&self, x: f64) -> f64 {
        let position = (x - self.first_point) * self.per_spacing;
        let point = position as i32;
        let near = self.values.get((point as usize).wrapping_sub(1)..).and_then(<[_]>::first_chunk);
        let Some(&[before, left, right, after]) = near else { return 0.0 };
        let t = position - f64::from(point);
        let bend = (2.0 - t) * (before - 2.0 * left + right) + (1.0 + t) * (left - 2.0 * right + after);
        left + t * (right - left + (t - 1.0) * bend * (1.0 / 6.0))
    }
}

/// A density, and its derivative of this `order` by the spot, at equal steps from −width/2.
fn inverted(
    transform: &dyn Fn(f64) -> Complex64,
    order: i32,
    width: f64,
    points: usize,
    waves: usize,
) -> [Vec<f64>; 2] {
    let frequency = |k: usize| TAU / width * k as f64;
    let values = Vec::from_iter((0..waves).map(|k| transform(frequency(k))));
    [0, order].map(|order| {
        let mut terms = vec![Complex64::ZERO; points];
        for (k, value) in values.iter().enumerate() {
            // Negative frequencies mirror the others, and the sign moves the middle of the table to 0.
            let factor = if k == 0 {
                1.0
            } else if k % 2 == 0 {
                2.0
            } else {
                -2.0
            };
            // The spot enters the transform as its power iu.
            let of_power = (0..order).map(|done| Complex64::new(-f64::from(done), frequency(k)));
            terms[k] = value * of_power.product::<Complex64>() * (factor / width);
        }
        fft(&mut terms);
        terms.into_iter().map(|term| term.re).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_normal_law_has_its_known_weights_within_the_stated_error() {
        for (time, oversampling) in [(0.004, 8), (0.1, 8), (0.1, 32), (5.0, 16)] {
            let (process, deviation) = (Process::brownian(0.2).unwrap(), 0.2 * f64::sqrt(time));
            for order in [1, 2] {
                let weights = Weights::new(&process, time, order, oversampling).unwrap();
                let missed = |z: f64| {
                    let of_gamma = (z * z - 1.0) / (deviation * deviation) - z / deviation;
                    let want = if order == 1 { z / deviation } else { of_gamma };
                    (weights.at(z * deviation) - want).abs() * (-z * z / 2.0).exp() / TAU.sqrt()
                };
                let error: f64 = (-9000..9000).map(|step| 1e-3 * missed(1e-3 * f64::from(step))).sum();
                let stated = weights.error + weights.left_out;
                assert!(error < 2.0 * stated, "{time}, {order}: {error} against {stated}");
                assert!(stated * deviation.powi(order) < 1e-7, "{time}, {order}: {stated}");
            }
        }
    }
}
