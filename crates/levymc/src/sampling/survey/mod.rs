//! What any method learns of the functionals before a run.
//!
//! A [`Survey`] is real paths with known weights, from a mixture of the true law and distorted ones. It gives
//! each functional's [`Profile`] out to very rare events, and shows which proposals a run should [`select`].
//! [`particles`] look for events that none of its proposals leads to.
//! Straight paths show what lies beyond any sample: a functional's [`growth`], its [`steps`] and its
//! narrow [`windows`].

mod columns;
mod drawing;
mod findings;
pub(crate) mod growth;
mod guides;
mod leads;
mod particles;
mod poles;
mod profile;
mod rounds;
mod scored;
mod selection;
pub(crate) mod steps;
#[cfg(test)]
mod tests;
pub(crate) mod warnings;
mod warps;
pub(crate) mod windows;

pub(crate) use columns::Survey;
use columns::single;
pub(crate) use drawing::Order;
pub(crate) use findings::{Finding, Findings};
pub(crate) use guides::Guide;
pub(crate) use leads::Leads;
pub(crate) use profile::{Profile, excess};
pub(crate) use rounds::findings;
pub(crate) use scored::{ScoreShape, Scored};
pub(crate) use selection::{LEAST_SHARE, Pick, Selection, select};
