//! What every coupling provides.

use crate::{Coupler, Error, Increments, Martingale};

/// A way of building a Brownian motion beside a Lévy martingale.
pub trait Coupling: Send + Sync {
    /// The name shown in results.
    fn name(&self) -> &str;

    /// Makes the coupler for `cells` equal steps of `target`. Whatever the target, it must return
    /// independent normal increments with mean 0 and variance 1 / `cells`.
    fn prepare(&self, target: &Martingale, cells: usize) -> Result<Box<dyn Coupler<Increments>>, Error>;

    /// A good number of cells for a target with this many jumps. Pilot samples may adjust it.
    fn cells(&self, jumps: f64) -> f64 {
        jumps
    }

    /// How much Brownian variance to move from the fine path into the target, as a multiple of the
    /// variance of its jumps. It smooths the target's law. By default, all that there is.
    fn smoothing(&self) -> f64 {
        f64::INFINITY
    }

    /// Whether the result ignores the target. The bridges inside the cells are then drawn afresh, where
    /// otherwise the fine path's are used again.
    fn is_independent(&self) -> bool {
        false
    }

    /// Whether paths that are coupled in one call depend on each other. They then count as one sample.
    fn joins_paths(&self) -> bool {
        false
    }
}
