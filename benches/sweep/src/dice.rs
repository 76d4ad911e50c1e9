//! The generator's random choices.

use crate::oracle::Side;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// One case's source of randomness. Its numbers have three digits, so that problems are easy to read.
pub(crate) struct Dice(ChaCha8Rng);

impl Dice {
    pub fn new(seed: u64, index: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(index);
        Self(rng)
    }

    pub fn below(&mut self, count: u32) -> u32 {
        self.0.random_range(0..count)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u32) as usize]
    }

    pub fn side(&mut self) -> Side {
        self.pick(&[Side::Up, Side::Down])
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        rounded(self.0.random_range(low..high), 3)
    }

    /// A number whose logarithm is uniform.
    pub fn magnitude(&mut self, low: f64, high: f64) -> f64 {
        rounded(self.0.random_range(low.ln()..high.ln()).exp(), 3)
    }

    /// A unit for X, a price or a payoff: half the time the `usual` one.
    pub fn unit(&mut self, usual: f64) -> f64 {
        if self.chance(0.5) { usual } else { self.magnitude(1e-4, 1e6) }
    }

    /// The probability of a rare event.
    pub fn rarity(&mut self) -> f64 {
        self.magnitude(1e-9, 0.1)
    }

    /// A value of `monitoring`: half the time continuous.
    pub fn dates(&mut self) -> Option<usize> {
        self.chance(0.5).then(|| self.pick(&[2, 3, 4, 12, 52]))
    }
}

/// `x` to so many significant digits.
pub(crate) fn rounded(x: f64, digits: usize) -> f64 {
    format!("{x:.0$e}", digits - 1).parse().unwrap_or(x)
}
