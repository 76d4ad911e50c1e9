//! Proposals of a process's law, as data that holds at any cutoff.

use crate::Fraction;
use serde::{Deserialize, Serialize};

/// An Esscher tilt, which favours a path by e^(θ × its move).
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tilt {
    /// θ for the Brownian part, and for each jump up to the mixture's `clip`.
    pub body: f64,
    /// θ for the rest of a larger jump. A tail can bear no more than the rate at which it falls.
    pub tail: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Phase {
    pub from: Fraction,
    pub to: Fraction,
    pub tilt: Tilt,
    /// Adds one jump beyond this size, with its sign, at a uniform time.
    pub jump: Option<f64>,
}

/// With no phases, it is the true law.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Proposal {
    /// In order, and apart.
    pub phases: Vec<Phase>,
    /// Ends the tilt once the path has passed this level (Siegmund). Its one phase is the whole horizon.
    pub stop: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mixture {
    /// The sizes, downwards and upwards, that part a [`Tilt`]'s body from its tail.
    pub clip: [f64; 2],
    /// The first is the true law.
    // Checkpoints have the older word.
    #[serde(rename = "distortions")]
    pub proposals: Vec<Proposal>,
    /// The probability of each.
    pub shares: Vec<f64>,
    /// Further times at which paths stop, so that a Brownian part is seen to pass a level.
    pub checks: Vec<Fraction>,
}

impl Proposal {
    /// The sizes beyond which its phases add jumps.
    pub fn jumps(&self) -> impl Iterator<Item = f64> {
        self.phases.iter().filter_map(|phase| phase.jump)
    }

    pub fn is_sound(&self) -> bool {
        let times: Vec<Fraction> = self.phases.iter().flat_map(|phase| [phase.from, phase.to]).collect();
        let has_length =
            |phase: &Phase| phase.from < phase.to && (phase.tilt.body + phase.tilt.tail).is_finite();
        times.iter().copied().all(is_time)
            && times.is_sorted()
            && self.phases.iter().all(has_length)
            && self.jumps().all(f64::is_normal)
            && self.stop.is_none_or(|level| {
                level.is_normal() && self.jumps().count() == 0 && times == [Fraction::ZERO, Fraction::ONE]
            })
    }
}

fn is_time(time: Fraction) -> bool {
    time.whole > 0 && time.part <= time.whole
}

impl Mixture {
    /// The times that must be knots.
    pub fn times(&self) -> Vec<Fraction> {
        let phases = self.proposals.iter().flat_map(|proposal| &proposal.phases);
        let ends = phases.flat_map(|phase| [phase.from, phase.to]);
        let mut times: Vec<Fraction> =
            ends.chain(self.checks.clone()).chain([Fraction::ZERO, Fraction::ONE]).collect();
        times.sort();
        times.dedup();
        times
    }

    /// Whether one that comes from outside can be drawn from.
    pub fn is_sound(&self) -> bool {
        self.clip.iter().all(|&size| size >= 0.0)
            && self.proposals.first() == Some(&Proposal::default())
            && self.proposals.iter().all(Proposal::is_sound)
            && self.shares.len() == self.proposals.len()
            && self.shares.iter().all(|share| (1e-12..=1.0).contains(share))
            && self.checks.iter().copied().all(is_time)
    }
}
