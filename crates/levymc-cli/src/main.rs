//! The `levymc` program.

mod args;
mod commands;
mod destination;
mod ending;
mod output;
mod replace;
mod signals;
mod watch;

use ending::{Failure, Status};
use std::process::ExitCode;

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
