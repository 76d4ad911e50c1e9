//! Scrambled Sobol points, with the direction numbers of Joe and Kuo (2008).
//!
//! A coordinate is held with its bits reversed. A carry then moves from a digit to the finer ones only, so
//! sums and products permute each digit by those before it, as Owen's scrambling asks (Laine and Karras 2011).

use crate::{Lanes, math, simd_level};
use fearless_simd::{dispatch, prelude::*, u32x16, u64x8};
use fearless_simd_macros::simd;
use rand::{Rng, RngExt};
use sobol::{Sobol, params::JoeKuoD6};
use std::sync::LazyLock;

const BITS: usize = 32;
/// A vector holds the points that differ in this many of the first bits of their index.
const VECTOR_BITS: usize = 4;

static DIRECTIONS: LazyLock<Vec<Directions>> = LazyLock::new(|| {
    let numbers = Sobol::<u32>::init_direction_vals(Net::DIMENSIONS, BITS, &JoeKuoD6::minimal());
    numbers.iter().map(|numbers| Directions::new(numbers)).collect()
});

/// The direction numbers of one dimension.
struct Directions {
    first_points: [u32; 1 << VECTOR_BITS],
    /// For each further bit of the index.
    further: Vec<u32>,
}

impl Directions {
    fn new(numbers: &[u32]) -> Self {
        let reversed = Vec::from_iter(numbers.iter().map(|number| number.reverse_bits()));
        let first_points = std::array::from_fn(|index| combination(&reversed, index));
        Self { first_points, further: reversed[VECTOR_BITS..].into() }
    }
}

/// The sum, without carries, of the numbers that the bits of `index` pick.
fn combination(numbers: &[u32], index: usize) -> u32 {
    let bits = numbers.iter().enumerate().take((usize::BITS - index.leading_zeros()) as usize);
    bits.fold(0, |sum, (bit, number)| if index >> bit & 1 == 1 { sum ^ number } else { sum })
}

/// The random choices for one dimension.
struct Scrambling {
    addends: [u32; 3],
    factors: [u32; 3],
    /// Where each point lies within the interval that its 32 bits pick, from 0 to 1.
    offset: f64,
}

/// One scrambling of the Sobol sequence. Each point is uniform on the cube, and the first 2^m fill it evenly.
pub struct Net(Vec<Scrambling>);

impl Net {
    pub const DIMENSIONS: usize = 64;
    /// Points come in whole steps of this many.
    pub const STEP: usize = 1 << VECTOR_BITS;
    /// The cost of one coordinate.
    pub const COST: f64 = 0.25;

    /// `dimensions` is at most [`Self::DIMENSIONS`].
    pub fn new(dimensions: usize, rng: &mut impl Rng) -> Self {
        let scrambling = |_| Scrambling {
            addends: rng.random(),
            factors: rng.random(),
            // Clear of both ends, so that no coordinate rounds to 0 or 1.
            offset: (f64::from(rng.random::<u32>() >> 13) + 0.5) / f64::from(1 << 19),
        };
        Self((0..dimensions).map(scrambling).collect())
    }

    /// Writes one coordinate, in (0, 1), of the points from `first` on. Both `first` and the number of points
    /// are multiples of [`Self::STEP`].
    pub fn coordinate(&self, dimension: usize, first: usize, out: &mut [Lanes]) {
        let (directions, scrambling) = (&DIRECTIONS[dimension], &self.0[dimension]);
        dispatch!(simd_level(), simd => fill(simd, directions, scrambling, first / Self::STEP, out));
    }
}

#[simd]
fn fill<S: Simd>(simd: S, directions: &Directions, scrambling: &Scrambling, first: usize, out: &mut [Lanes]) {
    const WIDTH: f64 = 1.0 / (1u64 << BITS) as f64;
    let first_points = u32x16::load_array_ref(simd, &directions.first_points);
    // In the order of the Gray code, each step differs from the one before by one direction number.
    let mut base = combination(&directions.further, first ^ (first >> 1));
    for (step, out) in (first + 1..).zip(out.as_chunks_mut::<2>().0) {
        let digits: u64x8<S> = reversed(scrambled(first_points ^ base, scrambling)).bitcast();
        base ^= directions.further[step.trailing_zeros() as usize];
        for (out, digits) in out.iter_mut().zip([digits << 32, digits & (u64::MAX << 32)]) {
            out.store(math::one_to_two(digits) - 1.0 + scrambling.offset * WIDTH);
        }
    }
}

#[inline(always)]
fn scrambled<S: Simd>(mut x: u32x16<S>, scrambling: &Scrambling) -> u32x16<S> {
    for (addend, factor) in scrambling.addends.into_iter().zip(scrambling.factors) {
        x += addend;
        // An even factor, so that no digit takes part in its own permutation.
        x ^= x * (factor << 1);
    }
    x
}

#[inline(always)]
fn reversed<S: Simd>(mut x: u32x16<S>) -> u32x16<S> {
    for (width, mask) in [(1, 0x5555_5555), (2, 0x3333_3333), (4, 0x0f0f_0f0f), (8, 0x00ff_00ff)] {
        x = ((x >> width) & mask) | ((x & mask) << width);
    }
    (x >> 16) | (x << 16)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::with_simd_level;
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    fn coordinate(net: &Net, dimension: usize, points: usize) -> Vec<f64> {
        let mut lanes = vec![Lanes::default(); points / 8];
        // In uneven parts, as chunks ask for them.
        for (part, out) in lanes.chunks_mut(6).enumerate() {
            net.coordinate(dimension, part * 48, out);
        }
        Lanes::flat(&lanes).into()
    }

    #[test]
    fn every_interval_and_every_box_has_one_point() {
        let net = Net::new(Net::DIMENSIONS, &mut ChaCha8Rng::seed_from_u64(1));
        let is_permutation = |mut cells: Vec<usize>| {
            cells.sort_unstable();
            cells.into_iter().eq(0..1024)
        };
        with_simd_level(|_| {
            for dimension in 0..Net::DIMENSIONS {
                let cells = coordinate(&net, dimension, 1024).into_iter().map(|u| (u * 1024.0) as usize);
                assert!(is_permutation(cells.collect()), "{dimension}");
            }
            let points = coordinate(&net, 0, 1024).into_iter().zip(coordinate(&net, 1, 1024));
            assert!(is_permutation(
                points.map(|(u, v)| 32 * (u * 32.0) as usize + (v * 32.0) as usize).collect()
            ));
        });
    }

    #[test]
    fn a_smooth_integral_is_unbiased_with_the_error_of_full_scrambling() {
        // Owen's scrambling leaves each point uniform in its interval, and independent of the others.
        let (points, scramblings, mut rng) = (256, 4000, ChaCha8Rng::seed_from_u64(2));
        let mut error =
            || coordinate(&Net::new(3, &mut rng), 2, points).iter().sum::<f64>() / points as f64 - 0.5;
        let deviation = (12.0 * (points as f64).powi(3)).sqrt().recip();
        let scores = Vec::from_iter((0..scramblings).map(|_| error() / deviation));
        let moment =
            |power| scores.iter().map(|score| score.powi(power)).sum::<f64>() / f64::from(scramblings);
        let noise = |variance: f64| 4.0 * (variance / f64::from(scramblings)).sqrt();
        assert!(moment(1).abs() < noise(1.0), "{}", moment(1));
        assert!((moment(2) - 1.0).abs() < noise(2.0), "{} {}", moment(2), moment(4));
        assert!((moment(4) - 3.0).abs() < noise(96.0), "{}", moment(4));
    }
}
