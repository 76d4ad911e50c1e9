//! What goes into the step from fine paths to coarse ones, and what comes out.

use crate::{Cells, Knots, Lanes, PathRows, Variates};
use rand_chacha::ChaCha8Rng;

/// Fine paths that stop at the edges of a coupler's cells.
#[derive(Clone, Copy)]
pub struct FinePaths<'a> {
    pub rows: PathRows<'a>,
    /// The paths that count, of those in the blocks.
    pub count: usize,
    pub knots: &'a Knots,
    /// The last knot of each cell.
    pub cell_ends: &'a [usize],
    /// A normal for each row of an independent Brownian motion, if they have been drawn already.
    pub added_normals: Option<&'a [Lanes]>,
}

/// Buffers that outlive a step, so that it does not allocate.
#[derive(Default)]
pub struct CoarseBuffers {
    pub cells: Cells,
    /// The fine paths' continuous parts at the knots, and the sums of their jumps in the band.
    pub continuous: Vec<Lanes>,
    pub band: Vec<Lanes>,
    pub rises: Vec<Lanes>,
    /// For each block, the end of the Brownian part that both paths keep.
    pub kept_ends: Vec<Lanes>,
}

/// Coarse paths, with the times and the large jumps of the fine ones.
pub struct CoarsePaths<'a> {
    pub rows: PathRows<'a>,
    /// See [`CoarseBuffers::kept_ends`].
    pub kept_ends: &'a [Lanes],
    /// The correlation of their bridges with the fine paths'.
    pub bridge_correlation: f64,
}

/// The step from fine paths to coarse ones, as levymc's samplers run it.
pub trait Coarsen {
    /// The fine paths must have a knot at the end of each of this many equal cells.
    fn cells(&self) -> usize;

    /// The share of the fine Brownian variance that both paths keep as it is.
    fn kept_share(&self) -> f64;

    /// The standard deviation at the horizon of what the coupler tracks; `None` if it ignores the band.
    fn tracked_deviation(&self) -> Option<f64>;

    /// The cost of the step for one path with this many rows.
    fn step_cost(&self, rows: f64) -> f64;

    /// If `buffers.kept_ends` holds the ends of the fine Brownian parts, they become those of the kept part.
    fn coarsen<'a>(
        &self,
        fine: &FinePaths<'a>,
        rng: &mut ChaCha8Rng,
        variates: &mut Variates,
        buffers: &'a mut CoarseBuffers,
    ) -> CoarsePaths<'a>;
}
