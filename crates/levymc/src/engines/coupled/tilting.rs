//! Importance sampling on a ladder, as a plan records it: for each driver, its own part of every proposal.

use crate::sampling::{self, Weighting};
use levy_kernels::{Mixture, Proposal};
use serde::{Deserialize, Serialize};

const MOST_PROPOSALS: usize = 1024;
/// A payoff is integrated over a shift of at most this deviation, in units of 1/θ. Over a wider one, the
/// weights would vary with a part of the path that no longer matters.
const SHIFT_PER_TILT: f64 = 0.5;

/// A proposal for all the drivers: the places of those that it distorts, in order, each with its own. With none, it is
/// the true law.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Joint(pub Vec<(usize, Proposal)>);

impl Joint {
    pub(super) fn alone(driver: usize, proposal: Proposal) -> Self {
        Self(vec![(driver, proposal)])
    }

    pub(super) fn of(&self, driver: usize) -> Option<&Proposal> {
        self.0.iter().find(|part| part.0 == driver).map(|part| &part.1)
    }
}

/// The size of θ, averaged over the paths on which this driver is distorted.
pub(super) fn typical_tilt(mixture: &sampling::Mixture<Joint>, driver: usize) -> f64 {
    let (mut total, mut shares) = (0.0, f64::MIN_POSITIVE);
    for (joint, share) in mixture.proposals.iter().zip(&mixture.shares) {
        if let Some(proposal) = joint.of(driver) {
            total += share * proposal.phases.iter().map(|phase| phase.tilt.body.abs()).fold(0.0, f64::max);
            shares += share;
        }
    }
    total / shares
}

/// Only a lone driver has a shift.
pub(super) fn widest_shift(mixture: &sampling::Mixture<Joint>) -> f64 {
    SHIFT_PER_TILT / typical_tilt(mixture, 0)
}

/// The mean relative entropy of a driver's proposals, in a Brownian motion with this deviation at the horizon.
pub(super) fn entropy_in(mixture: &Mixture, deviation: f64) -> f64 {
    let mut entropy = 0.0;
    for (proposal, share) in mixture.proposals.iter().zip(&mixture.shares) {
        for phase in &proposal.phases {
            entropy +=
                share * (phase.tilt.body * deviation).powi(2) * (phase.to.value() - phase.from.value()) / 2.0;
        }
    }
    entropy
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Tilting {
    /// That of the first driver.
    mixture: Mixture,
    /// Those of the others, with the same shares.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    others: Vec<Mixture>,
    /// See [`Weighting`].
    pub baselines: Vec<f64>,
}

impl Tilting {
    /// There is a mixture for each driver.
    pub(super) fn new(mut mixtures: Vec<Mixture>, baselines: Vec<f64>) -> Self {
        Self { mixture: mixtures.remove(0), others: mixtures, baselines }
    }

    pub(super) fn mixtures(&self) -> Vec<&Mixture> {
        [&self.mixture].into_iter().chain(&self.others).collect()
    }

    /// As the planner has it.
    pub(super) fn weighting(&self) -> Weighting<Joint> {
        let mut proposals = vec![Joint::default(); self.mixture.shares.len()];
        for (driver, mixture) in self.mixtures().into_iter().enumerate() {
            for (joint, own) in
                proposals.iter_mut().zip(&mixture.proposals).filter(|(_, own)| !own.phases.is_empty())
            {
                joint.0.push((driver, own.clone()));
            }
        }
        let mixture = sampling::Mixture { proposals, shares: self.mixture.shares.clone() };
        Weighting { mixture, baselines: self.baselines.clone() }
    }

    pub(super) fn is_sound(&self, drivers: usize, outputs: usize) -> bool {
        self.mixtures().iter().all(|mixture| mixture.is_sound() && mixture.shares == self.mixture.shares)
            && self.mixture.shares.len() <= MOST_PROPOSALS
            && self.others.len() + 1 == drivers
            && self.baselines.len() == outputs
            && self.baselines.iter().all(|baseline| baseline.is_finite())
    }
}
