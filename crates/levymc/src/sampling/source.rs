//! Where an engine's work ends: chunks of summarised paths, of which the sampler and the survey make the rest.

use crate::{
    paths::{Drawn, Motion},
    problem::Problem,
};
use levy_kernels::Lanes;
use mlmc_core::{BoxError, Stream};

/// Draws the paths of one level, or its pairs of a fine and a coarse path.
pub(crate) trait PathSource: Send + Sync {
    /// Has the outputs that its paths are summarised for.
    fn problem(&self) -> &Problem;

    /// The work of one path or pair, with the outputs on it.
    fn cost(&self) -> f64;

    /// Hands over independent `replicates` of so many `paths` each, in chunks that lie within one. Where the paths are
    /// Sobol points, a replicate is one scrambling.
    fn draw(
        &self,
        replicates: usize,
        paths: usize,
        stream: &mut Stream,
        each: &mut Reader,
    ) -> Result<(), BoxError>;

    /// The fewest paths that are worth drawing at once.
    fn least_paths(&self) -> usize {
        1
    }

    /// Its control variates, for a fit on this many paths.
    fn features(&self, _pilot: usize) -> Option<PathControls> {
        None
    }
}

pub(crate) type Reader<'a> = dyn FnMut(&Chunk) -> Result<(), BoxError> + 'a;

/// The paths that are drawn together.
pub(crate) struct Chunk<'a> {
    pub fine: Drawn<'a>,
    pub coarse: Option<Drawn<'a>>,
    /// Their antithetic paths, which are the same run backwards. They have no rows of their own.
    pub reversed_fine: Option<Drawn<'a>>,
    pub reversed_coarse: Option<Drawn<'a>>,
    /// The paths of each driver behind the fine ones, and behind the coarse. Empty if they were drawn from tables.
    pub drivers: [&'a [Motion<'a>]; 2],
    /// The true density over that of the mixture that they were drawn from; `None` under the true law.
    pub weights: Option<&'a [Lanes]>,
    /// Further weights of the fine paths and of the coarse ones, in a scenario with another number of jumps.
    pub count_ratios: [Option<&'a [Lanes]>; 2],
    /// For a survey, and for each block in turn: each proposal's density over the true one.
    pub ratios: &'a [Lanes],
    /// For a survey of tabulated paths: which of them reach the edge of the tables.
    pub is_at_edge: &'a [bool],
}

impl<'a> Chunk<'a> {
    /// Single paths under the true law.
    pub(crate) fn of(fine: Drawn<'a>) -> Self {
        Self {
            fine,
            coarse: None,
            reversed_fine: None,
            reversed_coarse: None,
            drivers: [&[]; 2],
            weights: None,
            count_ratios: [None; 2],
            ratios: &[],
            is_at_edge: &[],
        }
    }
}

/// Numbers taken from each path, whose means are known on its level.
pub(crate) trait Features: Send + Sync {
    /// For each feature, the least variation that can be used.
    fn floors(&self) -> &[f64];

    /// Writes the centred features of each block, one block after another.
    fn measure(&self, chunk: &Chunk, out: &mut [Lanes]);
}

pub(crate) struct PathControls {
    pub features: Box<dyn Features>,
    /// Of measuring them on one path, and of taking them from every output.
    pub cost: f64,
}
