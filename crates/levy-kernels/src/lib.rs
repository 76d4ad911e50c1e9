//! The vector kernels that the other levymc crates build on. This crate is internal to levymc, and may
//! change in any version.
//!
//! Eight paths advance side by side, one to a lane. A path is a sequence of rows, each a stretch of
//! Brownian motion that ends in a jump or at a knot (a time fixed beforehand). Lanes that reach the
//! horizon early get rows of length 0, which every kernel passes over unharmed.
//!
//! Each cost is in nanoseconds per path on a recent core, as `cargo bench -p levymc-benches` measures them.

#![allow(missing_docs, reason = "names that explain themselves need none in an internal crate")]

mod alias;
mod bridges;
mod cells;
mod coarse;
mod cuts;
mod distorted;
mod draws;
mod fourier;
mod increments;
mod knots;
mod lanes;
pub mod math;
mod merger;
mod net;
mod net_paths;
mod own_rows;
mod panels;
mod passage;
pub mod pieces;
mod quantiles;
mod rows;
mod scores;
mod size_quantiles;
mod sizes;
mod skeleton;
mod slices;
mod statistics;
#[cfg(test)]
mod tests;
mod together;
mod variates;
mod xoshiro;

pub use bridges::{BridgeNeeds, BridgeNoise};
pub use cells::Cells;
pub use coarse::{CoarseBuffers, CoarsePaths, Coarsen, FinePaths};
pub use cuts::Cut;
pub use distorted::{
    Distorted, DistortedBuffers, JumpClasses, Mixture, Phase, Proposal, ProposedLaw, Tilt, WalkBuffers,
};
pub use fourier::{Density, Window, fft};
pub use increments::IncrementSampler;
pub use knots::{Fraction, Knots};
pub use lanes::{LANES, Lanes, resized, simd_level, with_simd_level};
pub use merger::Merger;
pub use net::Net;
pub use net_paths::{NetBuffers, NetPaths, Points};
pub use own_rows::{Merged, MergedPaths};
pub use panels::{NODES, Nodal, Panel};
pub use passage::Passage;
pub use quantiles::{
    CUBIC_POINTS, LAST_SCORE, QuantileRow, QuantileSpan, QuantileSurface, Support, cubic_at, cubic_through,
};
pub use rows::{OwnedPaths, PathRows};
pub use scores::ScoreTable;
pub use sizes::{Bin, SizeTable};
pub use skeleton::{JumpDiffusion, Skeleton, StraightPath, TimedJump};
pub use slices::{exp_in_place, tails_to_scores};
pub use statistics::{Barrier, Extreme};
pub use together::{ELSEWHERE, Together};
pub use variates::Variates;
