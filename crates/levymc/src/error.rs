//! What can go wrong, as one type.

use crate::result::Estimate;
use levymc_table::{printable, printable_lines};
use mlmc_core::BoxError;
use std::{fmt::Display, path::PathBuf};

/// Why a job was refused or failed. Its message escapes any control characters in users' text.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A key or an argument has a value that is not allowed.
    #[error("{} = {}: {}", printable(key), printable(value), printable_lines(allowed))]
    #[non_exhaustive]
    Invalid {
        /// Where the value was given, such as `model.y`.
        key: String,
        /// The value, as text.
        value: String,
        /// What is allowed there.
        allowed: String,
    },
    /// Input that could not be understood. The text names the place and the cause.
    #[error("{}", printable_lines(.0))]
    Malformed(String),
    /// The method that was asked for cannot do one of the functionals.
    #[error("method = \"{method}\": cannot do `{}`: {}", printable(functional), printable_lines(reason))]
    #[non_exhaustive]
    Refused {
        /// The method's name.
        method: String,
        /// The functional's name.
        functional: String,
        /// Why not.
        reason: String,
    },
    /// A file could not be read.
    #[error("cannot read {}: {source}", printable(&path.to_string_lossy()))]
    #[non_exhaustive]
    Read {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
    /// A file could not be written.
    #[error("cannot write {}: {source}", printable(&path.to_string_lossy()))]
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
    /// The run ended, but its checkpoint could not be saved. The last one that was is still whole.
    #[error("the checkpoint was not saved: {cause}")]
    #[non_exhaustive]
    NotSaved {
        /// The run's result.
        estimate: Box<Estimate>,
        /// Why it was not.
        cause: Box<Error>,
    },
    /// A functional gave a value that is not finite, returned an error or panicked.
    #[error("level {level}: {}", printable_lines(source))]
    #[non_exhaustive]
    Sampling {
        /// The level on which it happened.
        level: usize,
        /// What happened; a functional's own error is passed on as it is.
        source: BoxError,
    },
    /// A law is too uneven for a table of it to be accurate.
    #[error("{}", levy_sim::Error::Resolution)]
    Resolution,
    /// Threads or workers failed.
    #[error("{}", printable_lines(.0))]
    Executor(BoxError),
}

impl From<levy_sim::Error> for Error {
    fn from(error: levy_sim::Error) -> Self {
        match error {
            levy_sim::Error::Invalid { key, value, allowed, .. } => {
                Self::invalid(key, format!("{value:?}").trim_end_matches(".0"), allowed)
            }
            levy_sim::Error::Resolution => Self::Resolution,
            other => Self::Malformed(other.to_string()),
        }
    }
}

impl From<couplers::Error> for Error {
    fn from(error: couplers::Error) -> Self {
        match error {
            couplers::Error::Invalid { key, value, allowed, .. } => Self::invalid(key, value, allowed),
            couplers::Error::Law(error) => error.into(),
            other => Self::Malformed(other.to_string()),
        }
    }
}

impl From<levymc_table::Error> for Error {
    fn from(error: levymc_table::Error) -> Self {
        match error {
            levymc_table::Error::Invalid { key, value, allowed } => Self::Invalid { key, value, allowed },
            levymc_table::Error::Malformed(message) => Self::Malformed(message),
            levymc_table::Error::Read { path, source } => Self::Read { path, source },
        }
    }
}

impl From<mlmc_core::Error> for Error {
    fn from(error: mlmc_core::Error) -> Self {
        match error {
            mlmc_core::Error::Invalid { key, value, allowed, .. } => Self::invalid(key, value, allowed),
            mlmc_core::Error::Level { level, source, .. } => Self::Sampling { level, source },
            mlmc_core::Error::Executor(source) => Self::Executor(source),
            other => Self::Executor(other.into()),
        }
    }
}

impl Error {
    pub(crate) fn invalid(key: impl Display, value: impl Display, allowed: impl Display) -> Self {
        Self::Invalid { key: key.to_string(), value: value.to_string(), allowed: allowed.to_string() }
    }

    pub(crate) fn refused(method: &str, functional: &str, reason: impl Display) -> Self {
        Self::Refused { method: method.into(), functional: functional.into(), reason: reason.to_string() }
    }
}
