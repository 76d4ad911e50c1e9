//! Why a run stopped.

use serde::Serialize;

/// Why a run stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stop {
    /// Every output reached the target, or every sample asked for was drawn.
    Converged,
    /// The bias is too large at the last level allowed.
    LevelLimit,
    /// The levels' own numerical error is too large for the target.
    BiasFloor,
    /// The samples agree with the target, but the problem is one whose error they cannot show. The
    /// estimator cannot know this: it is for the caller to set.
    NoErrorBar,
    /// The limit on work was reached.
    CostLimit,
    /// The limit on time was reached.
    TimeLimit,
    /// The observer asked to stop, or the run is still going.
    Interrupted,
    /// An output with only a relative target cannot be told from 0. The others reached their targets.
    NearZero,
}
