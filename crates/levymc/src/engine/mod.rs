//! From a problem to the levels that the estimator samples.
//!
//! A [`Setup`] works out once what the functionals read and how they respond to jumps. A [`Plan`] fixes
//! the ladder of cutoffs and the coupling, and a [`Ladder`] builds a sampler for each of its rungs.

mod controls;
mod ladder;
mod layout;
mod link;
mod pilot;
mod plan;
mod probe;
mod regression;
mod resolution;
mod sampler;
mod setup;
mod sheet;
mod tuning;

pub(crate) use ladder::Ladder;
pub(crate) use layout::Slots;
pub(crate) use plan::{MAX_EVENTS, Plan, Rung, Shape, jumps_above};
pub(crate) use setup::Setup;
pub(crate) use sheet::Sheet;
pub(crate) use tuning::{default_shape, tuned_plan};
