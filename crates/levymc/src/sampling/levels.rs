//! What a plan gives the estimator to draw.

use mlmc_core::{BoxError, Level};

/// The terms of a telescoping sum.
pub(crate) trait Levels: Send + Sync {
    fn build(&self, index: usize) -> Result<Box<dyn Level + Send>, BoxError>;

    /// Of a level that has been built.
    fn shape(&self, index: usize) -> LevelShape;

    /// What the user should know of the levels built so far.
    fn warning(&self) -> Option<String> {
        None
    }
}

/// What results say of a level beside its moments.
pub(crate) struct LevelShape {
    /// 0 if all the jumps are kept.
    pub cutoff: f64,
    pub cells: usize,
    /// The steps of the refining grid, or 0 if there is none.
    pub grid: usize,
    /// The paths that count as one sample.
    pub group: usize,
}
