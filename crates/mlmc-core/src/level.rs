//! What a problem tells the estimator.

use crate::{BoxError, Quantile, Recorder};

/// The random stream of one batch.
pub type Stream = rand_chacha::ChaCha8Rng;

/// A sequence of ever finer approximations P₀, P₁, … of one or more random outputs.
pub trait Hierarchy {
    /// Builds the level that samples P₀ (for index 0) or Pₗ − Pₗ₋₁. Called once per level, when the
    /// level is first needed.
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError>;

    /// How many outputs each sample has.
    fn outputs(&self) -> usize {
        1
    }

    /// If given, the run estimates this, and not the outputs' means.
    fn quantile(&self) -> Option<&Quantile> {
        None
    }

    /// How many levels can be built.
    fn max_levels(&self) -> usize {
        40
    }

    /// How many levels may be used merely to save work. Those beyond, which may need much memory, are
    /// added only if the bias demands it.
    fn cheap_levels(&self) -> usize {
        usize::MAX
    }

    /// How far a level is refined, in the steps that rates are measured in. It need be given only if the
    /// steps are not all alike, and is asked for levels beyond the last too.
    fn depth(&self, level: usize) -> f64 {
        level as f64
    }

    /// How many levels it takes before their means say anything about the bias.
    fn min_levels(&self) -> usize {
        4
    }

    /// The level from which on this output has no bias, if there is one.
    fn exact_level(&self, _output: usize) -> Option<usize> {
        None
    }

    /// The α for which the bias is expected to fall as 2^(-α depth). Measured level means overrule it.
    fn expected_alpha(&self) -> f64 {
        1.0
    }

    /// Whether this output's level means are regular enough to be continued beyond the last. If they then fall
    /// geometrically, their remainder is added to the estimate, and the bias is only the doubt in it. That saves about a level.
    fn may_extrapolate(&self, _output: usize) -> bool {
        false
    }

    /// How far an event too rare to have been seen could move this output on one path: 1 for a
    /// probability, 0 for a constant. By default, the standard deviation of the samples, which is too
    /// little where the paths of a [group](Level::group) are spread evenly.
    fn scale(&self, _output: usize) -> Option<f64> {
        None
    }

    /// A bound on the error of this output that neither samples nor levels remove. It is added to the bias.
    fn numerical_error(&self, _output: usize) -> f64 {
        0.0
    }
}

/// One term of the telescoping sum.
pub trait Level: Sync {
    /// The work of one sample: a fixed count, in a unit of roughly one nanosecond. It must not come
    /// from a clock, or a seed would no longer decide the result.
    fn cost(&self) -> f64;

    /// Draws `count` independent samples of every output into `out`.
    fn sample(&self, count: usize, rng: &mut Stream, out: &mut Recorder) -> Result<(), BoxError>;

    /// The paths that are averaged in one sample, and may depend on each other. A rare event moves a
    /// sample by [`Hierarchy::scale`] over this number.
    fn group(&self) -> usize {
        1
    }

    /// The fewest samples that are worth a call of [`sample`](Self::sample), for a level with much work in each call
    /// whatever its size. Batches have at least this many while so many are wanted.
    fn least_batch(&self) -> usize {
        1
    }

    /// The variance of one sample that is known to lie in events that this many would probably miss.
    fn unseen_variance(&self, _output: usize, _samples: f64) -> f64 {
        0.0
    }

    /// A bound on the error of the level's mean that no number of samples removes (from tables, say),
    /// in standard deviations of the fine output. It is added to the bias.
    fn relative_error(&self) -> f64 {
        0.0
    }

    /// The same in the unit of one output. A mean that is within it says nothing about the rate of the bias.
    #[doc(hidden)]
    fn numerical_error(&self, _output: usize) -> f64 {
        0.0
    }
}

/// Turns the noise that drives a fine approximation into noise for the coarse one.
///
/// The result must have exactly the law of the previous level's fine noise. Within that, the closer it
/// stays to the input, the smaller the level's variance.
pub trait Coupler<Noise: ?Sized>: Send + Sync {
    /// Replaces the fine noise with the coarse noise.
    fn couple(&self, noise: &mut Noise, rng: &mut Stream);

    /// The work per sample, in the unit of [`Level::cost`].
    fn cost(&self) -> f64 {
        0.0
    }

    /// A bound on the root-mean-square distance of the result from noise with exactly the right law,
    /// in standard deviations of that noise.
    fn error(&self) -> f64 {
        0.0
    }
}
