//! Mixtures of proposals, whatever an engine's proposals are.

use serde::{Deserialize, Serialize};

/// The first proposal is the true law.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Mixture<P> {
    // Checkpoints have the older word.
    #[serde(rename = "distortions")]
    pub proposals: Vec<P>,
    /// The probability of each.
    pub shares: Vec<f64>,
}

/// A sample is its output's baseline, plus its weight times its value less that baseline.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Weighting<P> {
    pub mixture: Mixture<P>,
    pub baselines: Vec<f64>,
}

/// Proposals that share some probability equally.
pub(crate) struct Group<P> {
    pub share: f64,
    pub proposals: Vec<P>,
}

impl<P: Clone + PartialEq> Mixture<P> {
    /// Empty groups leave their shares to the others.
    pub(crate) fn of(groups: Vec<Group<P>>) -> Self {
        let total: f64 =
            groups.iter().filter(|group| !group.proposals.is_empty()).map(|group| group.share).sum();
        let mut mixture = Self { proposals: Vec::new(), shares: Vec::new() };
        for Group { share, proposals } in groups {
            mixture.shares.extend(vec![share / total / proposals.len() as f64; proposals.len()]);
            mixture.proposals.extend(proposals);
        }
        mixture
    }

    /// A dictionary with `part` of the whole given to some `known` proposals, which come straight after the true law.
    pub(crate) fn with_known(mut dictionary: Vec<Group<P>>, known: Vec<P>, part: f64) -> Self {
        let rest: f64 =
            dictionary.iter().filter(|group| !group.proposals.is_empty()).map(|group| group.share).sum();
        dictionary.insert(1, Group { share: rest * part / (1.0 - part), proposals: known });
        Self::of(dictionary)
    }

    /// Gives `part` of the whole to another mixture.
    pub(crate) fn join(&mut self, other: &Self, part: f64) {
        self.shares.iter_mut().for_each(|share| *share *= 1.0 - part);
        for (proposal, share) in other.proposals.iter().zip(&other.shares) {
            match self.proposals.iter().position(|known| known == proposal) {
                Some(place) => self.shares[place] += part * share,
                None => {
                    self.proposals.push(proposal.clone());
                    self.shares.push(part * share);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dictionary() -> Vec<Group<char>> {
        [(1.0, "t"), (5.0, ""), (3.0, "ab")]
            .map(|(share, all)| Group { share, proposals: all.chars().collect() })
            .into()
    }

    #[test]
    fn known_proposals_follow_the_true_law_and_take_their_part() {
        let mixture = Mixture::with_known(dictionary(), vec!['x', 'y'], 0.5);
        assert_eq!(String::from_iter(mixture.proposals), "txyab");
        assert_eq!(mixture.shares, [0.125, 0.25, 0.25, 0.1875, 0.1875]);
        assert_eq!(Mixture::with_known(dictionary(), Vec::new(), 0.5).shares, [0.25, 0.375, 0.375]);
    }

    #[test]
    fn a_proposal_that_joins_twice_is_held_once() {
        let mut mixture = Mixture::of(dictionary());
        mixture.join(&Mixture { proposals: vec!['b', 'c'], shares: vec![0.5, 0.5] }, 0.5);
        assert_eq!(String::from_iter(mixture.proposals), "tabc");
        assert_eq!(mixture.shares, [0.125, 0.1875, 0.4375, 0.25]);
    }
}
