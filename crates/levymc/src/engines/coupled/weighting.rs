//! Importance sampling, as a plan records it.

use levy_kernels::{Fraction, Mixture, Phase, Proposal, Tilt};
use serde::{Deserialize, Serialize};

const MOST_PROPOSALS: usize = 256;
/// A payoff is integrated over a shift of at most this deviation, in units of 1/θ. Over a wider one, the
/// weights would vary with a part of the path that no longer matters.
const SHIFT_PER_TILT: f64 = 0.5;
/// The share of each tilt that makes a variance finite.
const TILT_SHARE: f64 = 0.05;

/// A sample is its output's baseline, plus its weight times its value less that baseline.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Weighting {
    pub mixture: Mixture,
    pub baselines: Vec<f64>,
}

impl Weighting {
    pub(super) fn is_sound(&self, outputs: usize) -> bool {
        self.mixture.is_sound()
            && self.mixture.proposals.len() <= MOST_PROPOSALS
            && self.baselines.len() == outputs
            && self.baselines.iter().all(|baseline| baseline.is_finite())
    }

    /// Adds these tilts of the large jumps. A search weighs only the paths that matter to the mean, and may
    /// leave a variance infinite beyond them.
    pub(super) fn with_tilts(mut self, tilts: &[f64]) -> Self {
        for &tail in tilts {
            let phase =
                Phase { from: Fraction::ZERO, to: Fraction::ONE, tilt: Tilt { body: 0.0, tail }, jump: None };
            self.join(&[Proposal { phases: vec![phase], stop: None }], &[1.0], TILT_SHARE);
        }
        self
    }

    /// Gives `part` of the whole to these proposals, in these shares.
    pub(super) fn join(&mut self, others: &[Proposal], their_shares: &[f64], part: f64) {
        let Mixture { proposals, shares, .. } = &mut self.mixture;
        shares.iter_mut().for_each(|share| *share *= 1.0 - part);
        for (other, share) in others.iter().zip(their_shares) {
            match proposals.iter().position(|known| known == other) {
                Some(place) => shares[place] += part * share,
                None => {
                    proposals.push(other.clone());
                    shares.push(part * share);
                }
            }
        }
    }

    /// The size of θ, averaged over the distorted paths.
    pub(super) fn typical_tilt(&self) -> f64 {
        let Mixture { proposals, shares, .. } = &self.mixture;
        let largest = |proposal: &Proposal| {
            proposal.phases.iter().map(|phase| phase.tilt.body.abs()).fold(0.0, f64::max)
        };
        let total: f64 =
            proposals.iter().zip(shares).map(|(proposal, share)| share * largest(proposal)).sum();
        total / shares[1..].iter().sum::<f64>().max(f64::MIN_POSITIVE)
    }

    /// The mean relative entropy of the proposals, in a Brownian motion with this deviation at the horizon.
    pub(super) fn entropy_in(&self, deviation: f64) -> f64 {
        let Mixture { proposals, shares, .. } = &self.mixture;
        let entropy = |proposal: &Proposal| {
            let phases = proposal.phases.iter();
            phases
                .map(|phase| {
                    (phase.tilt.body * deviation).powi(2) * (phase.to.value() - phase.from.value()) / 2.0
                })
                .sum::<f64>()
        };
        proposals.iter().zip(shares).map(|(proposal, share)| share * entropy(proposal)).sum()
    }

    pub(super) fn widest_shift(&self) -> f64 {
        SHIFT_PER_TILT / self.typical_tilt()
    }
}
