//! Paths from a mixture of distorted laws, each with the weight that undoes the proposal.
//!
//! A weight is the true density over the whole mixture's, so it is at most the reciprocal of the true law's
//! share. Jumps are tilted by the centre of their class and not by their own size. That makes each
//! likelihood ratio exact for the very table that plain paths are drawn from.

mod classes;
mod components;
mod mixture;
mod sampler;
#[cfg(test)]
mod tests;
mod walk;
mod weights;

pub use classes::JumpClasses;
pub use components::ProposedLaw;
pub use mixture::{Mixture, Phase, Proposal, Tilt};
pub use sampler::{Distorted, DistortedBuffers};
pub use walk::WalkBuffers;
