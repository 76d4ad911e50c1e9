//! When a run is saved, and what a failure to save it means.

use super::{
    checkpoint::{Checkpoint, PartState, Saved},
    part::Part,
};
use crate::error::Error;
use mlmc_core::State;
use std::time::{Duration, Instant};

const SAVE_EVERY: Duration = Duration::from_secs(1);

pub(super) struct Saver {
    file: Checkpoint,
    run: Saved,
    tried: Option<Instant>,
    /// The first failure along the way.
    failure: Option<Error>,
}

impl Saver {
    /// Saves the plan at once, and fails if that shows that no save can succeed.
    pub(super) fn new(
        file: Checkpoint,
        seed: u64,
        parts: &[Part],
        states: &[Option<State>],
    ) -> Result<Self, Error> {
        let saved =
            |(part, state): (&Part, &Option<State>)| PartState { part: part.saved(), state: state.clone() };
        let run = Saved { seed, parts: parts.iter().zip(states).map(saved).collect() };
        match file.save(&run) {
            Err(Error::Write { path, source }) if is_bad_path(&source) => {
                Err(Error::invalid("checkpoint", path.display(), format!("cannot be written: {source}")))
            }
            outcome => Ok(Self { file, run, tried: None, failure: outcome.err() }),
        }
    }

    /// Takes a part's state for the next save.
    pub(super) fn note(&mut self, part: usize, state: &State) {
        self.run.parts[part].state = Some(state.clone());
    }

    pub(super) fn save_if_due(&mut self, part: usize, state: &State) {
        if self.tried.is_some_and(|at| at.elapsed() < SAVE_EVERY) {
            return;
        }
        self.note(part, state);
        if let Err(error) = self.file.save(&self.run) {
            self.failure.get_or_insert(error);
        }
        self.tried = Some(Instant::now());
    }

    pub(super) fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Saves once more, even after a failure along the way, and gives the warnings.
    pub(super) fn finish(self) -> Result<Vec<String>, Error> {
        self.file.save(&self.run)?;
        let of_failure =
            self.failure.map(|error| format!("a checkpoint along the way was not saved: {error}"));
        Ok(of_failure.into_iter().chain(self.file.lock_warning()).collect())
    }
}

/// Whether a file can never be written there, as opposed to not just now.
fn is_bad_path(error: &std::io::Error) -> bool {
    use std::io::ErrorKind::{
        InvalidFilename, NotADirectory, NotFound, PermissionDenied, ReadOnlyFilesystem,
    };
    matches!(error.kind(), NotFound | PermissionDenied | NotADirectory | ReadOnlyFilesystem | InvalidFilename)
}
