//! What particles need of an engine.

use super::guides::Guide;
use levy_kernels::Lanes;

/// Paths as a function of independent standard normals.
pub(crate) trait Scored<P> {
    fn shape(&self) -> ScoreShape;

    /// Each output's values, from all the blocks of one score and then the next's. They are NaN where it fails.
    fn values(&mut self, scores: &[Lanes]) -> Vec<Vec<f64>>;

    /// Those that are most like a guide.
    fn proposals(&self, guide: &Guide) -> Vec<P>;
}

#[derive(Clone, Copy)]
pub(crate) struct ScoreShape {
    /// The scores of each driver are in the order of time.
    pub drivers: usize,
    pub steps: usize,
    /// Those that the functionals read.
    pub dates: usize,
    /// The work of one path.
    pub cost: f64,
    /// Whether those paths have nearly the law of the survey's, and are no mere likeness.
    pub is_faithful: bool,
}
