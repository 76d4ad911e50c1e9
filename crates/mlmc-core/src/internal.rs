//! What levymc needs beyond the documented interface. It may change in any release.

use crate::{Error, Moments, Recorder, Round, Tail};

/// A [`Recorder`] that keeps the samples themselves, for a level that is made of others.
pub trait Keeping {
    /// One for this many outputs.
    fn keeping(outputs: usize) -> Self;

    /// The corrections and the fine values of each output.
    fn kept(&mut self) -> &mut [[Vec<f64>; 2]];
}

impl Keeping for Recorder {
    fn keeping(outputs: usize) -> Self {
        let mut recorder = Self::new(0);
        recorder.kept = vec![Default::default(); outputs];
        recorder
    }

    fn kept(&mut self) -> &mut [[Vec<f64>; 2]] {
        &mut self.kept
    }
}

/// Ends a round of one output without drawing anything, to see what a run would cost. Given a level and a number of
/// samples, `statistics` makes up the mean, the variance and the kurtosis of their corrections.
pub fn rehearse(
    round: &mut Round,
    mut statistics: impl FnMut(usize, u64) -> (f64, f64, f64),
) -> Result<(), Error> {
    round.assume(|level, count| {
        let (mean, variance, kurtosis) = statistics(level, count);
        vec![Moments::assumed(count, mean, variance, kurtosis)]
    })
}

/// The law's density near the quantile, as far as it matters to the error. It is infinite at an atom.
pub fn density_at_quantile(tail: &Tail) -> f64 {
    tail.density()
}

/// The most by which a shortfall is likely to be too high, if `q` is taken for the quantile.
pub fn shortfall_error(tail: &Tail, q: f64) -> f64 {
    tail.shortfall_error(q)
}
