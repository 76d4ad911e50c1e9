//! Saving a run, and picking it up again.
//!
//! The file is JSON: a format number, a checksum, and a body with the problem, the plan and the moments.

use super::lock::Lock;
use crate::{
    checksum::checksum,
    error::Error,
    methods::{self, Request, Scheme},
    problem::Problem,
};
use levy_sim::Band;
use mlmc_core::State;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json, value::RawValue};
use std::{
    fs::{File, TryLockError},
    io::{self, Write},
    path::{Path, PathBuf},
};

const FORMAT: u32 = 1;
/// Raise this when a summary on a given grid changes its law, and keep the old law for files with the old number.
const GRID_SCHEME: u32 = 1;
const MAX_BYTES: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    levymc_checkpoint: u32,
    /// FNV-1a of the body's text.
    checksum: String,
    #[serde(borrow)]
    body: &'a RawValue,
}

#[derive(Serialize, Deserialize)]
struct Body {
    problem: Identity,
    grid_scheme: u32,
    plan: Value,
    state: State,
}

/// What makes two problems the same. A model may be a closure or a file of claims, so it is known by its
/// moments and not by its parameters.
#[derive(Clone, Serialize, Deserialize)]
struct Identity {
    horizon: f64,
    market: Value,
    functionals: Vec<Value>,
    /// The mean, the deviation, the diffusion, and the third and fourth moments of each side's jumps as
    /// sizes (their roots).
    model: Vec<f64>,
}

impl Identity {
    fn of(problem: &Problem) -> Self {
        let process = problem.process();
        let side = |(sign, power): (f64, i32)| {
            process
                .jumps()
                .integral(Band::ALL, |x| (sign * x).max(0.0).powi(power))
                .powf(f64::from(power).recip())
        };
        let mut model = vec![process.mean(), process.variance().sqrt(), process.diffusion()];
        model.extend([(1.0, 3), (1.0, 4), (-1.0, 3), (-1.0, 4)].map(side));
        let functionals = problem.outputs.iter().map(|output| output.description.clone()).collect();
        Self { horizon: problem.horizon(), market: json!(problem.market()), functionals, model }
    }

    fn difference(&self, other: &Self) -> Option<&'static str> {
        // The tolerance lets a later version integrate a little differently.
        let near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * (a.abs() + self.model[1]);
        [
            (
                self.model.len() != other.model.len() || !self.model.iter().zip(&other.model).all(near),
                "model",
            ),
            (self.horizon != other.horizon, "horizon"),
            (self.market != other.market, "market"),
            (self.functionals != other.functionals, "functional"),
        ]
        .into_iter()
        .find_map(|(differs, part)| differs.then_some(part))
    }
}

/// A run as it was saved.
pub(super) struct Saved {
    pub scheme: Box<dyn Scheme>,
    pub state: State,
}

pub(super) struct Checkpoint {
    path: PathBuf,
    identity: Identity,
    _lock: Option<Lock>,
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Makes a file's new name outlast a loss of power.
fn sync_folder(file: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        // Windows and some network file systems cannot do it.
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => Ok(()),
        outcome => outcome,
    }
}

impl Checkpoint {
    /// Reserves the file for one run, until this is dropped.
    pub(super) fn claim(path: &Path, problem: &Problem) -> Result<Self, Error> {
        // Replacing a link would leave the file that it names behind.
        let path = path.canonicalize().unwrap_or_else(|_| path.into());
        let checkpoint = Self { path, identity: Identity::of(problem), _lock: None };
        if checkpoint.path.exists() && !checkpoint.path.is_file() {
            return Err(checkpoint.refuse("is not a regular file"));
        }
        // Each save replaces the file, so the lock is on one beside it.
        match Lock::take(with_suffix(&checkpoint.path, ".levymc-lock")) {
            Err(TryLockError::WouldBlock) => {
                let reason = "is in use by another run; wait for that one to end, or name another file";
                Err(Error::invalid("checkpoint", checkpoint.path.display(), reason))
            }
            // Some file systems have no locks. A folder that cannot be written fails at the first save.
            lock => Ok(Self { _lock: lock.ok(), ..checkpoint }),
        }
    }

    fn refuse(&self, reason: impl std::fmt::Display) -> Error {
        Error::invalid(
            "checkpoint",
            self.path.display(),
            format!("{reason}; the file is untouched, so name another or remove it"),
        )
    }

    /// The saved run, or `None` if there is no file yet. It goes on with its own seed and coupler, which
    /// the request must not contradict.
    pub(super) fn load(
        &self,
        problem: &Problem,
        seed: Option<u64>,
        request: &Request,
    ) -> Result<Option<Saved>, Error> {
        if !self.path.exists() {
            return Ok(None);
        }
        let damaged =
            |cause: &dyn std::fmt::Display| self.refuse(format!("is damaged, or is no checkpoint ({cause})"));
        let text = levymc_table::read_text(&self.path, MAX_BYTES, None).map_err(|error| damaged(&error))?;
        let envelope: Envelope = serde_json::from_str(&text).map_err(|error| damaged(&error))?;
        if envelope.levymc_checkpoint != FORMAT {
            return Err(self.refuse(format!(
                "has format {}, and this version reads format {FORMAT}",
                envelope.levymc_checkpoint
            )));
        } else if envelope.checksum != checksum(envelope.body.get().bytes()) {
            return Err(damaged(&"its checksum does not match"));
        }
        let body: Body = serde_json::from_str(envelope.body.get()).map_err(|error| damaged(&error))?;
        if let Some(part) = self.identity.difference(&body.problem) {
            return Err(self.refuse(format!("belongs to another problem: the {part} differs")));
        }
        if let Some(seed) = seed.filter(|&seed| seed != body.state.seed()) {
            return Err(self.refuse(format!("was made with seed {}, not {seed}", body.state.seed())));
        }
        let request = Request { seed: body.state.seed(), ..request.clone() };
        let scheme = methods::chosen().restore(problem, body.plan, Some(&request));
        let scheme = scheme.map_err(|reason| self.refuse(reason))?;
        if body.grid_scheme != GRID_SCHEME {
            return Err(
                self.refuse(format!("has the grid scheme {}, which is of a later version", body.grid_scheme))
            );
        }
        Ok(Some(Saved { scheme, state: body.state }))
    }

    /// Writes beside the file and then renames, so that a crash or a full disk leaves the last one whole.
    pub(super) fn save(&self, scheme: &dyn Scheme, state: &State) -> Result<(), Error> {
        let draft = with_suffix(&self.path, ".partial");
        let write = || {
            let body = Body {
                problem: self.identity.clone(),
                grid_scheme: GRID_SCHEME,
                plan: scheme.saved(),
                state: state.clone(),
            };
            let body = serde_json::value::to_raw_value(&body)?;
            let text = serde_json::to_vec(&Envelope {
                levymc_checkpoint: FORMAT,
                checksum: checksum(body.get().bytes()),
                body: &body,
            })?;
            let mut file = File::create(&draft)?;
            file.write_all(&text)?;
            file.sync_all()?;
            std::fs::rename(&draft, &self.path)?;
            sync_folder(&self.path)
        };
        write().map_err(|source| {
            // The draft may not exist, and the error to report is the first.
            let _ = std::fs::remove_file(&draft);
            Error::Write { path: self.path.clone(), source }
        })
    }
}
