//! Why a file was not read.

use std::{
    fmt::Display,
    io,
    path::{Path, PathBuf},
};

/// Why a file was not read.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A setting has a value that is not allowed.
    #[error("{key} = {value}: {allowed}")]
    Invalid {
        /// The setting.
        key: String,
        /// Its value, as text.
        value: String,
        /// What is allowed there.
        allowed: String,
    },
    /// The file could not be understood. The text names the file, the place and the cause.
    #[error("{0}")]
    Malformed(String),
    /// The system could not read the file.
    #[error("cannot read {}: {source}", path.display())]
    Read {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
}

impl Error {
    pub(crate) fn invalid(key: &str, value: impl Display, allowed: impl Display) -> Self {
        Self::Invalid { key: key.into(), value: value.to_string(), allowed: allowed.to_string() }
    }

    /// The system's refusal, or else the decoder's.
    pub(crate) fn reading(path: &Path, error: io::Error) -> Self {
        match error.get_ref() {
            Some(cause) => Self::malformed(path, cause),
            None => Self::Read { path: path.to_owned(), source: error },
        }
    }

    pub(crate) fn malformed(path: &Path, cause: impl Display) -> Self {
        Self::Malformed(format!("{}: {cause}", path.display()))
    }
}
