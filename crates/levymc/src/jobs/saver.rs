//! When a run is saved, and what a failure to save it means.

use super::checkpoint::{Checkpoint, PartState, Saved};
use crate::{error::Error, methods::Part};
use mlmc_core::State;
use std::time::{Duration, Instant};

const SAVE_EVERY: Duration = Duration::from_secs(1);

pub(super) struct Saver {
    file: Checkpoint,
    run: Saved,
    /// For each part. The values of one that is not are worked out afresh, for the target of the day.
    is_sampled: Vec<bool>,
    tried: Option<Instant>,
    /// The first failure along the way.
    failure: Option<Error>,
}

impl Saver {
    pub(super) fn new(file: Checkpoint, seed: u64, parts: &[Part], states: &[Option<State>]) -> Self {
        let saved =
            |(part, state): (&Part, &Option<State>)| PartState { part: part.saved(), state: state.clone() };
        let run = Saved { seed, parts: parts.iter().zip(states).map(saved).collect() };
        let is_sampled = parts.iter().map(|part| part.scheme.is_sampled()).collect();
        Self { file, run, is_sampled, tried: None, failure: None }
    }

    /// Takes a part's state for the next save.
    pub(super) fn note(&mut self, part: usize, state: &State) {
        self.run.parts[part].state = self.is_sampled[part].then(|| state.clone());
    }

    /// Fails only if the very first save shows that none can succeed.
    pub(super) fn save_if_due(&mut self, part: usize, state: &State) -> Result<(), Error> {
        if self.tried.is_some_and(|at| at.elapsed() < SAVE_EVERY) {
            return Ok(());
        }
        self.note(part, state);
        match self.file.save(&self.run) {
            Err(Error::Write { path, source }) if self.tried.is_none() && is_bad_path(&source) => {
                return Err(Error::invalid(
                    "checkpoint",
                    path.display(),
                    format!("cannot be written: {source}"),
                ));
            }
            outcome => self.failure = self.failure.take().or(outcome.err()),
        }
        self.tried = Some(Instant::now());
        Ok(())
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
