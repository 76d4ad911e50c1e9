//! From a problem and a target to a result: the choice of methods, limits, checkpoints and workers.

pub(crate) mod answers;
mod checkpoint;
pub(crate) mod clock;
mod estimate;
pub(crate) mod forecast;
mod identity;
pub(crate) mod job;
mod lock;
pub(crate) mod method;
pub(crate) mod options;
mod outcome;
mod part;
#[allow(missing_docs, reason = "not a public interface")]
pub mod remote;
mod saver;
mod select;
mod sharing;
mod turns;

pub use options::{Options, Progress};
