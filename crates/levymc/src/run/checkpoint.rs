//! Saving a run, and picking it up again.
//!
//! The file is JSON: a format number, a checksum, and a body with the problem, and the plan and the moments
//! of each part.

use super::{
    identity::Identity,
    lock::Lock,
    method::Method,
    part::{Part, SavedPart},
    select,
};
use crate::{
    checksum::checksum,
    error::Error,
    problem::{Derived, Problem},
    sampling::Request,
};
use mlmc_core::State;
use serde::{Deserialize, Serialize};
use serde_json::{Value, value::RawValue};
use std::{
    fs::{File, TryLockError},
    io::{self, Write},
    path::{Path, PathBuf},
};

/// The format of a run that is one coupled part, which every release reads.
const LADDER_FORMAT: u32 = 1;
const PARTS_FORMAT: u32 = 2;
/// Raise this when a summary on a given grid changes its law, and keep the old law for files with the old number.
const GRID_SCHEME: u32 = 1;
/// No larger file is read, and so none is written.
const MAX_BYTES: u64 = 1 << 30;

#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    levymc_checkpoint: u32,
    /// FNV-1a of the body's text.
    checksum: String,
    #[serde(borrow)]
    body: &'a RawValue,
}

#[derive(Serialize, Deserialize)]
struct Body<Run> {
    problem: Identity,
    grid_scheme: u32,
    #[serde(flatten)]
    run: Run,
}

/// A run in [`PARTS_FORMAT`].
#[derive(Serialize, Deserialize)]
pub(super) struct Saved {
    pub seed: u64,
    pub parts: Vec<PartState>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct PartState {
    #[serde(flatten)]
    pub part: SavedPart,
    /// `None` until it has been sampled.
    pub state: Option<State>,
}

/// A run in [`LADDER_FORMAT`].
#[derive(Serialize, Deserialize)]
struct SavedLadder {
    plan: Value,
    derived: Option<Derived>,
    state: State,
}

impl Saved {
    fn as_ladder(&self) -> Option<SavedLadder> {
        let [PartState { part, state: Some(state) }] = &self.parts[..] else { return None };
        let is_ladder = part.method == Method::COUPLED.name() && part.outputs.is_sorted();
        is_ladder.then(|| SavedLadder {
            plan: part.plan.clone(),
            derived: part.derived.clone(),
            state: state.clone(),
        })
    }

    fn has_each_output_once(&self, outputs: usize) -> bool {
        let mut places = Vec::from_iter(self.parts.iter().flat_map(|saved| &saved.part.outputs).copied());
        places.sort_unstable();
        places.into_iter().eq(0..outputs)
    }
}

impl From<Body<SavedLadder>> for Body<Saved> {
    fn from(
        Body { problem, grid_scheme, run: SavedLadder { plan, derived, state } }: Body<SavedLadder>,
    ) -> Self {
        let outputs = (0..problem.outputs()).collect();
        let (seed, part) =
            (state.seed(), SavedPart { method: Method::COUPLED.name().into(), outputs, plan, derived });
        Self {
            problem,
            grid_scheme,
            run: Saved { seed, parts: vec![PartState { part, state: Some(state) }] },
        }
    }
}

/// A run that is ready to be sampled.
pub(super) struct Ready {
    pub seed: u64,
    pub parts: Vec<Part>,
    /// What each part goes on from, if anything.
    pub states: Vec<Option<State>>,
}

impl Ready {
    /// Adds parts with no samples for the outputs of a saved one, whose method may no longer suit them.
    fn start_afresh(
        &mut self,
        method: Option<Method>,
        problem: &Problem,
        outputs: &[usize],
        request: &Request,
    ) -> Result<(), Error> {
        for trial in select::plan(method, &problem.part(outputs), &request.part(outputs))? {
            // A part's seed follows from its places in the whole problem.
            let places = trial.outputs.iter().map(|&place| outputs[place]).collect();
            self.parts.push(Part::plan(trial.method, problem, places, request)?);
            self.states.push(None);
        }
        Ok(())
    }
}

pub(super) struct Checkpoint {
    path: PathBuf,
    identity: Identity,
    /// Some file systems have no locks, which is no reason to refuse a run.
    lock: io::Result<Lock>,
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

fn refusal(path: &Path, reason: impl std::fmt::Display) -> Error {
    let reason = format!("{reason}; the file is untouched, so name another or remove it");
    Error::invalid("checkpoint", path.display(), reason)
}

impl Checkpoint {
    /// Reserves the file for one run, until this is dropped.
    pub(super) fn claim(path: &Path, problem: &Problem) -> Result<Self, Error> {
        // Replacing a link would leave the file that it names behind.
        let path = path.canonicalize().unwrap_or_else(|_| path.into());
        if path.exists() && !path.is_file() {
            return Err(refusal(&path, "is not a regular file"));
        }
        // Each save replaces the file, so the lock is on one beside it.
        let lock = match Lock::take(with_suffix(&path, ".levymc-lock")) {
            Ok(lock) => Ok(lock),
            // A folder that cannot be written fails at the first save.
            Err(TryLockError::Error(cause)) => Err(cause),
            Err(TryLockError::WouldBlock) => {
                let reason = "is in use by another run; wait for that one to end, or name another file";
                return Err(Error::invalid("checkpoint", path.display(), reason));
            }
        };
        Ok(Self { path, identity: Identity::of(problem), lock })
    }

    pub(super) fn lock_warning(&self) -> Option<String> {
        let cause = self.lock.as_ref().err()?;
        Some(format!("the checkpoint could not be locked ({cause}), so nothing kept a second run off it"))
    }

    fn refuse(&self, reason: impl std::fmt::Display) -> Error {
        refusal(&self.path, reason)
    }

    /// The saved run, or `None` if there is no file yet. It goes on with its own seed, methods and coupler,
    /// which the request must not contradict.
    pub(super) fn load(
        &self,
        problem: &Problem,
        seed: Option<u64>,
        method: Option<Method>,
        request: &Request,
    ) -> Result<Option<Ready>, Error> {
        if !self.path.exists() {
            return Ok(None);
        }
        let Body { problem: mut identity, grid_scheme, run } = self.read()?;
        let restated = identity.restate_barriers(&self.identity);
        if let Some(what) = self.identity.difference(&identity) {
            return Err(self.refuse(format!("belongs to another problem: the {what} differs")));
        } else if let Some(seed) = seed.filter(|&seed| seed != run.seed) {
            return Err(self.refuse(format!("was made with seed {}, not {seed}", run.seed)));
        } else if grid_scheme != GRID_SCHEME {
            return Err(
                self.refuse(format!("has the grid scheme {grid_scheme}, which is of a later version"))
            );
        } else if !run.has_each_output_once(problem.outputs.len()) {
            return Err(self.damaged("its parts do not hold each functional once"));
        }
        let request = Request { seed: run.seed, ..request.clone() };
        let mut planned = Ready { seed: run.seed, parts: Vec::new(), states: Vec::new() };
        for PartState { part, state } in run.parts {
            if let Some(asked) = method.map(Method::name).filter(|&asked| asked != part.method) {
                return Err(self.refuse(format!("was made with the method {}, not {asked}", part.method)));
            }
            if part.outputs.iter().any(|output| restated.contains(output)) {
                planned.start_afresh(method, problem, &part.outputs, &request)?;
                continue;
            }
            let part = part.restore(problem, Some(&request)).map_err(|reason| self.refuse(reason))?;
            if part.scheme().is_some_and(|scheme| scheme.facts.is_outgrown) {
                request.trace.note("method", "the stored plan is too coarse for this target", &[]);
                planned.parts.push(Part::plan(part.method, problem, part.outputs, &request)?);
                planned.states.push(None);
                continue;
            }
            planned.states.push(state);
            planned.parts.push(part);
        }
        Ok(Some(planned))
    }

    fn read(&self) -> Result<Body<Saved>, Error> {
        let text =
            levymc_table::read_text(&self.path, MAX_BYTES, None).map_err(|error| self.damaged(error))?;
        let envelope: Envelope = serde_json::from_str(&text).map_err(|error| self.damaged(error))?;
        let (format, body) = (envelope.levymc_checkpoint, envelope.body.get());
        if !(LADDER_FORMAT..=PARTS_FORMAT).contains(&format) {
            return Err(
                self.refuse(format!("has format {format}, and this version reads up to {PARTS_FORMAT}"))
            );
        } else if envelope.checksum != checksum(body.bytes()) {
            return Err(self.damaged("its checksum does not match"));
        }
        match format {
            LADDER_FORMAT => serde_json::from_str::<Body<SavedLadder>>(body).map(Body::from),
            _ => serde_json::from_str(body),
        }
        .map_err(|error| self.damaged(error))
    }

    fn damaged(&self, cause: impl std::fmt::Display) -> Error {
        self.refuse(format!("is damaged, or is no checkpoint ({cause})"))
    }

    fn text(&self, format: u32, run: impl Serialize) -> serde_json::Result<Vec<u8>> {
        let body = Body { problem: self.identity.clone(), grid_scheme: GRID_SCHEME, run };
        let body = serde_json::value::to_raw_value(&body)?;
        serde_json::to_vec(&Envelope {
            levymc_checkpoint: format,
            checksum: checksum(body.get().bytes()),
            body: &body,
        })
    }

    /// Writes beside the file and then renames, so that a crash or a full disk leaves the last one whole.
    pub(super) fn save(&self, run: &Saved) -> Result<(), Error> {
        let draft = with_suffix(&self.path, ".partial");
        let write = || {
            let text = match run.as_ladder() {
                Some(ladder) => self.text(LADDER_FORMAT, ladder)?,
                None => self.text(PARTS_FORMAT, run)?,
            };
            if text.len() as u64 > MAX_BYTES {
                return Err(io::Error::other(format!("it would be over the limit of {MAX_BYTES} bytes")));
            }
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
