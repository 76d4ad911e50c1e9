//! Tabulated paths as a function of their scores, for particles to search.

use super::{
    Pieces, Scores,
    mixture::{FACTORS, Leg, Proposal, STRONGEST},
};
use crate::{
    paths::{Observed, Summariser},
    problem::Problem,
    sampling::survey::{Guide, ScoreShape, Scored},
};
use levy_kernels::{LANES, LAST_SCORE, Lanes};

/// Particles lie where the variance does, which is a little beyond the best proposal.
const STRENGTHS: [f64; 2] = [1.0, 0.85];

pub(super) struct ScoredPieces<'a> {
    pub problem: &'a Problem,
    pub pieces: &'a dyn Pieces,
    pub summariser: &'a Summariser,
    pub shape: ScoreShape,
    pub buffers: (Scores, Observed),
}

impl Scored<Proposal> for ScoredPieces<'_> {
    fn shape(&self) -> ScoreShape {
        self.shape
    }

    fn values(&mut self, given: &[Lanes]) -> Vec<Vec<f64>> {
        let (scores, observed) = &mut self.buffers;
        scores.blocks = given.len() / (self.shape.drivers * self.shape.steps);
        scores.values.clear();
        scores.values.extend(
            given.iter().map(|given| Lanes(given.0.map(|score| score.clamp(-LAST_SCORE, LAST_SCORE)))),
        );
        let count = scores.blocks * LANES;
        self.problem.probe(&self.pieces.summarise(scores, self.summariser, count, observed))
    }

    fn proposals(&self, guide: &Guide) -> Vec<Proposal> {
        let weakened = |share: f64| match guide {
            Guide::Shift(legs) => {
                let leg = |(pieces, strength): &(std::ops::Range<usize>, f64)| Leg {
                    pieces: pieces.clone(),
                    strength: (share * strength).clamp(-STRONGEST, STRONGEST),
                };
                Proposal::Legs(legs.iter().map(leg).collect())
            }
            Guide::Spread(pieces, factor) => Proposal::Spread {
                pieces: pieces.clone(),
                factor: factor.powf(share).clamp(*FACTORS.start(), *FACTORS.end()),
            },
        };
        STRENGTHS.map(weakened).into()
    }
}
