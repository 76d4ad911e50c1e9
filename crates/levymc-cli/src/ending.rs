//! The ways in which a command ends, which decide the exit status.

use levymc::Error;

/// How a command that printed its result ended.
pub(super) enum Status {
    Done,
    NotReached,
}

impl Status {
    pub(super) fn done_if(finished: bool) -> Self {
        if finished { Self::Done } else { Self::NotReached }
    }
}

pub(super) enum Failure {
    /// The input is at fault.
    Input(String),
    /// The machine is: a file could not be written, or threads could not be started.
    Output(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Write { .. } | Error::NotSaved { .. } | Error::Executor(_) => {
                Self::Output(error.to_string())
            }
            _ => Self::Input(error.to_string()),
        }
    }
}
