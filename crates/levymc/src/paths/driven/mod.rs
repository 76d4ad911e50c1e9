//! From the paths of a system's drivers to those that its functionals are on.
//!
//! Assets are exact functions of the drivers. A [`solver`] steps the states. Where a functional reads the path between
//! dates, a [`trace`] joins those steps with Brownian bridges, so that it is summarised like any other.

mod at_dates;
mod faults;
mod observer;
mod scales;
mod seasons;
mod solver;
mod straight;
mod table;
mod trace;

pub(crate) use at_dates::{Held, Variables};
pub(crate) use faults::Faults;
pub(crate) use observer::{Buffers, Observer};
pub(crate) use scales::scales;
pub(super) use scales::steps_between;
pub(crate) use straight::Straight;

use solver::{Solver, Work};
use table::Table;
use trace::{Trace, Traced};

/// A path stops this share of the horizon before and after a coefficient steps, so no step starts with the wrong value.
const BESIDE_BREAK: f64 = 1e-8;
