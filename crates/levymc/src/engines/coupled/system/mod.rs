//! The ladder of a system. Each driver has its own cutoffs and its own coupler, and they share one grid.

mod nearby;
mod sample;
mod term;

pub(super) use nearby::Change;
pub(crate) use sample::sample_system;
pub(super) use term::{SystemBuffers, SystemTerm};
