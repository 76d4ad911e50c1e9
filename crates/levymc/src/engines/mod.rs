//! The ways of drawing paths, one to a folder. `increments` and `sticks` share `tabulated`.

pub(crate) mod coupled;
mod increments;
mod sticks;
mod tabulated;

pub(crate) use coupled::Coupled;
pub(crate) use increments::Increments;
pub(crate) use sticks::Sticks;
