//! What every coupling provides.

use crate::{Coupler, Increments, Martingale};

/// Why a coupling could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument has a value that is not allowed.
    #[error("{key} = {value}: {allowed}")]
    #[non_exhaustive]
    Invalid {
        /// The argument.
        key: &'static str,
        /// Its value, as text.
        value: String,
        /// What is allowed.
        allowed: String,
    },
    /// The law of the increments could not be tabulated.
    #[error(transparent)]
    Law(#[from] levy_sim::Error),
    /// A coupling of your own failed.
    #[error("{0}")]
    Other(mlmc_core::BoxError),
}

impl Error {
    pub(crate) fn invalid(key: &'static str, value: impl ToString, allowed: impl ToString) -> Self {
        Self::Invalid { key, value: value.to_string(), allowed: allowed.to_string() }
    }
}

/// The most cells that a path can be cut into.
pub(crate) const MAX_CELLS: usize = 1 << 22;

pub(crate) fn check_cells(cells: usize) -> Result<(), Error> {
    match cells {
        1..=MAX_CELLS => Ok(()),
        _ => Err(Error::invalid("cells", cells, format!("must be from 1 to {MAX_CELLS}"))),
    }
}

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
