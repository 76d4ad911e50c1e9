//! The `levymc` program.

mod args;
mod commands;
mod destination;
mod output;
mod replace;
mod signals;
mod watch;

use levymc::Error;
use std::process::ExitCode;

/// How a command that printed its result ended.
enum Status {
    Done,
    NotReached,
}

impl Status {
    fn done_if(finished: bool) -> Self {
        if finished { Self::Done } else { Self::NotReached }
    }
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
        Ok(Status::Done) => (signals::status().unwrap_or(0), None),
        Ok(Status::NotReached) => (signals::status().unwrap_or(3), None),
        Err(Failure::Input(message)) => (2, Some(message)),
        Err(Failure::Output(message)) => (1, Some(message)),
    };
    message.inspect(|message| watch::tell(format!("error: {message}")));
    status.into()
}
