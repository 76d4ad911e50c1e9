//! How short the tabulated sticks must get, and how many a path needs.

use crate::engines::tabulated::Ground;
use levy_sim::{Error, Payoff, Precision};
use std::f64::consts::LN_2;

/// Each octave of the square root of the time holds this many sticks on average.
pub(super) const STICKS_PER_OCTAVE: f64 = 2.0 * LN_2;
const MOST_OCTAVES: i32 = 72;
const MOST_STICKS: usize = 256;
/// The shares of the tolerance for the sticks below the table, and for those that are not broken off.
const SHORT_SHARE: f64 = 0.1;
const UNBROKEN_SHARE: f64 = 0.7;
/// The mean moves of all shorter sticks add up to twice a stick's own if they fall as √t, which is the slowest.
const SHORTER_STICKS: f64 = 2.5;

pub(super) struct Truncation {
    /// Of the square root of the time.
    pub octaves: i32,
    pub sticks: usize,
    /// As the precision measures it.
    pub error: f64,
}

/// The means of the positive and the negative part of an increment, in units of the finest move.
struct Moves([f64; 2]);

impl Truncation {
    pub(super) fn new(ground: &Ground, precision: Precision) -> Result<Self, Error> {
        let (mut moves, mut short_error) = (Vec::new(), f64::INFINITY);
        while short_error > SHORT_SHARE * precision.tolerance && moves.len() <= MOST_OCTAVES as usize {
            let time = ground.model.horizon / 4f64.powi(moves.len() as i32);
            let rise =
                ground.transform.increment(time)?.with_tolerance(1e-4).means(Payoff::Excess, &[0.0])[0];
            // The variance bounds the positive part where the inversion does not.
            let mean = ground.transform.mean() * time;
            let rise = (rise.value + rise.error)
                .min(mean.max(0.0) + (ground.model.leading().process.variance() * time).sqrt() / 2.0);
            let (rise, fall) = (rise / precision.finest, (rise - mean).max(0.0) / precision.finest);
            short_error =
                SHORTER_STICKS * (rise + fall + (ground.transform.drift() * time).abs() / precision.finest);
            moves.push(Moves([rise, fall]));
        }
        let is_enough =
            |&sticks: &usize| unbroken_error(&moves, sticks) <= UNBROKEN_SHARE * precision.tolerance;
        let sticks = ground.depth.or_else(|| (2..MOST_STICKS).find(is_enough)).unwrap_or(MOST_STICKS);
        Ok(Self {
            octaves: (moves.len() as i32 - 1).max(1),
            sticks,
            error: short_error + unbroken_error(&moves, sticks),
        })
    }
}

/// What the last stick leaves out of an extreme is at most its own supremum, and at most minus its infimum.
/// By Spitzer's identity, each has the mean of the moves of all the sticks that it would have been broken into.
fn unbroken_error(moves: &[Moves], sticks: usize) -> f64 {
    let mut errors = [0.0; 2];
    for (octave, Moves(parts)) in moves.iter().enumerate() {
        // The breaks before the rest is this short are Poisson many, which gives the chance that the last stick is longer.
        let breaks = STICKS_PER_OCTAVE * octave as f64;
        let (mut chance, mut is_longer) = ((-breaks).exp(), 1.0);
        for count in 1..sticks {
            (is_longer, chance) = (is_longer - chance, chance * breaks / count as f64);
        }
        errors
            .iter_mut()
            .zip(parts)
            .for_each(|(error, part)| *error += STICKS_PER_OCTAVE * is_longer.max(0.0) * part.min(1.0));
    }
    errors[0].min(errors[1])
}
