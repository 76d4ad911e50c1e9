//! The vector kernels that the other levymc crates build on. They are not a public interface, and may
//! change in any version.
//!
//! Eight paths advance side by side, one to a lane. A path is a sequence of rows, each a stretch of
//! Brownian motion that ends in a jump or at a knot (a time fixed beforehand). Lanes that reach the
//! horizon early get rows of length 0, which every kernel passes over unharmed.

mod chacha;
mod fourier;
mod jumps;
mod knots;
mod lanes;
pub mod math;
mod sampler;
mod sizes;
mod skeleton;
mod slices;
mod statistics;
#[cfg(test)]
mod tests;
mod track;
mod variates;

pub use fourier::Density;
pub use jumps::{Band, Jumps};
pub use knots::Knots;
pub use lanes::{LANES, Lanes, resized, simd_level, with_simd_level};
pub use sampler::IncrementSampler;
pub(crate) use sizes::SizeTable;
pub use skeleton::{Approximation, Skeleton};
pub use slices::{exp_in_place, tails_to_scores};
pub use track::{Merged, Track};
pub use variates::Variates;

/// The root-mean-square error of four-point interpolation near the middle of five equally spaced values.
#[inline(always)]
pub fn cubic_error<T>(z: [T; 5]) -> T
where
    T: Copy + std::ops::Add<Output = T> + std::ops::Mul<f64, Output = T>,
{
    (z[0] + z[4] + (z[1] + z[3]) * -4.0 + z[2] * 6.0) * 0.017
}
