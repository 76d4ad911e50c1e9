//! Errors, and the check on a number of cells.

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
