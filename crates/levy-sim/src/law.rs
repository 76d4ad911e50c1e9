//! The map from an increment to a standard normal of the same rank.

use crate::{
    Error, Martingale,
    kernel::{Density, Lanes, Variates, cubic_error, math, simd_level, tails_to_scores},
};
use fearless_simd::{dispatch, prelude::*};
use fearless_simd_macros::simd;

const MAX_POINTS: usize = 1 << 20;
/// Grid points per standard deviation of the Gaussian part, tried in turn.
const RESOLUTIONS: [f64; 4] = [8.0, 16.0, 32.0, 64.0];
/// The root-mean-square error aimed at in a score.
const TOLERANCE: f64 = 2e-7;
/// Rounding in the transform hides smaller tail probabilities.
const SMALLEST_TAIL: f64 = 1e-13;

/// The law F of an increment, as the normal score Φ⁻¹(F(x)).
///
/// A law with atoms, or nearly so, is blurred: it is that of the increment plus an independent normal
/// with the small deviation [`blur`](Self::blur). Adding that noise spreads each atom uniformly over
/// the ranks that it spans, as the distributional transform does, and the score is then exactly normal.
pub struct Law {
    start: f64,
    per_step: f64,
    cubics: Vec<[f64; 4]>,
    blur: f64,
    error: f64,
}

impl Law {
    /// The smallest Gaussian part that the largest table resolves, as a share of its width.
    pub(crate) const MIN_SMOOTHNESS: f64 = 1.1 * RESOLUTIONS[1] / MAX_POINTS as f64;

    pub(crate) fn new(martingale: &Martingale, t: f64, blur: f64) -> Result<Self, Error> {
        let build = |resolution| {
            martingale.density(t, blur, resolution, MAX_POINTS).map(|d| Self::tabulate(&d, blur))
        };
        let mut law = build(RESOLUTIONS[0])?;
        for resolution in &RESOLUTIONS[1..] {
            if law.error <= TOLERANCE || law.cubics.len() > MAX_POINTS / 2 {
                break;
            }
            law = build(*resolution).unwrap_or(law);
        }
        Ok(law)
    }

    fn tabulate(density: &Density, blur: f64) -> Self {
        let masses = &density.masses;
        let mut above = vec![0.0; masses.len() + 1];
        (0..masses.len()).rev().for_each(|i| above[i] = above[i + 1] + masses[i]);
        let mut below = 0.0;
        let mut scores: Vec<f64> = (masses.iter().zip(&above))
            .map(|(mass, &above)| {
                // The nearer tail is the precise one. Its sign says which it is.
                let tail = above.min(below).max(SMALLEST_TAIL).copysign(below - above);
                below += mass;
                tail
            })
            .collect();
        tails_to_scores(&mut scores);

        let cubics = scores.windows(4).map(|z| {
            let (curve, twist) = ((z[0] + z[2]) / 2.0 - z[1], (z[3] - z[0]) / 6.0 + (z[1] - z[2]) / 2.0);
            [z[1], z[2] - z[1] - curve - twist, curve, twist]
        });
        let errors = scores.windows(5).map(|z| cubic_error([z[0], z[1], z[2], z[3], z[4]]));
        let square: f64 =
            errors.zip(&density.values[2..]).map(|(error, weight)| weight * error * error).sum();
        let (start, per_step) = (density.start + density.step, density.step.recip());
        Self { start, per_step, cubics: cubics.collect(), blur, error: square.sqrt() + 1e-9 }
    }

    /// The normal score of `x`, to which the blur must have been added.
    pub fn score(&self, x: f64) -> f64 {
        let position = ((x - self.start) * self.per_step).clamp(0.0, self.last_position());
        let ([a, b, c, d], t) = (self.cubics[position as usize], position.fract());
        a + t * (b + t * (c + t * d))
    }

    /// The standard deviation of the noise to add to an increment; 0 for a smooth law.
    pub fn blur(&self) -> f64 {
        self.blur
    }

    /// The root-mean-square error of a score.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// Blurs each value and replaces it with `factor` times its score.
    #[doc(hidden)]
    pub fn to_scores(&self, values: &mut [Lanes], factor: f64, variates: &mut Variates) {
        if self.blur > 0.0 {
            variates.add_normals(values, 1.0, self.blur);
        }
        dispatch!(simd_level(), simd => look_up(simd, self, values, factor));
    }

    fn last_position(&self) -> f64 {
        self.cubics.len() as f64 - 1e-6
    }
}

#[simd]
fn look_up<S: Simd>(simd: S, law: &Law, values: &mut [Lanes], factor: f64) {
    for lanes in values {
        let position = ((lanes.load(simd) - law.start) * law.per_step).max(0.0).min(law.last_position());
        let cell = position.floor();
        lanes.store(math::cubic(&law.cubics, math::to_index(cell), position - cell) * factor);
    }
}
