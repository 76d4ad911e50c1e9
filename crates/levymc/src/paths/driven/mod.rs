//! From the paths of a system's drivers to those that its functionals are on.
//!
//! Assets are exact functions of the drivers. A [`solver`] steps the states. Where a functional reads the path between
//! dates, a [`trace`] joins those steps with Brownian bridges, so that it is summarised like any other.

mod at_dates;
mod faults;
mod observer;
mod projection;
mod scales;
mod seasons;
mod solver;
mod straight;
mod table;
mod trace;
mod variables;
mod work;

pub(crate) use at_dates::Held;
pub(crate) use faults::Faults;
pub(crate) use observer::{Buffers, Observer};
pub(super) use scales::steps_between;
pub(crate) use scales::{scales, steps_to_hold};
pub(crate) use seasons::BESIDE_BREAK;
pub(crate) use straight::Straight;
pub(crate) use variables::Variables;

use solver::Solver;
use table::Table;
use trace::{Trace, Traced};
use work::Work;
