//! The `levymc` program.

mod args;
mod commands;
mod destination;
mod output;
mod watch;

use levymc::Error;
use std::process::ExitCode;

const INTERRUPTED: u8 = 130;

/// How a command that printed its result ended.
enum Status {
    Done,
    NotReached,
}

enum Failure {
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

fn main() -> ExitCode {
    // Going over a limit on file size should be an error like a full disk, not the end of the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::new(false.into()));
    let (status, message) = match commands::run(args::Cli::read().command) {
        Ok(_) if watch::interrupted() => (INTERRUPTED, None),
        Ok(Status::Done) => (0, None),
        Ok(Status::NotReached) => (3, None),
        Err(Failure::Input(message)) => (2, Some(message)),
        Err(Failure::Output(message)) => (1, Some(message)),
    };
    message.inspect(|message| watch::tell(format!("error: {message}")));
    status.into()
}
