//! The map from an increment to a standard normal of the same rank.

use crate::error::Error;
use levy_kernels::{Density, ScoreTable, math::cubic_error, tails_to_scores};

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
    table: ScoreTable,
    error: f64,
}

impl Law {
    /// The smallest Gaussian part that the largest table resolves, as a share of its width.
    pub(crate) const MIN_SMOOTHNESS: f64 = 1.1 * RESOLUTIONS[1] / MAX_POINTS as f64;

    /// `density` takes the grid points per deviation of the Gaussian part, and the most points.
    pub(crate) fn new(
        blur: f64,
        density: impl Fn(f64, usize) -> Result<Density, Error>,
    ) -> Result<Self, Error> {
        let build =
            |resolution| density(resolution, MAX_POINTS).map(|density| Self::tabulate(&density, blur));
        let mut law = build(RESOLUTIONS[0])?;
        for resolution in &RESOLUTIONS[1..] {
            if law.error <= TOLERANCE || law.table.cubics.len() > MAX_POINTS / 2 {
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
        Self {
            table: ScoreTable { start, per_step, cubics: cubics.collect(), blur },
            error: square.sqrt() + 1e-9,
        }
    }

    /// The normal score of `x`, to which the blur must have been added.
    pub fn score(&self, x: f64) -> f64 {
        self.table.score(x)
    }

    /// The standard deviation of the noise to add to an increment; 0 for a smooth law.
    pub fn blur(&self) -> f64 {
        self.table.blur
    }

    /// The root-mean-square error of a score.
    pub fn error(&self) -> f64 {
        self.error
    }
}

/// For levymc's own kernels.
impl AsRef<ScoreTable> for Law {
    fn as_ref(&self) -> &ScoreTable {
        &self.table
    }
}
