//! The built-in models, as one table. Problem files, `list`, results, Greeks and calibration all read it.

mod fitting;
mod laws;
mod models;
pub(crate) mod parameters;
pub(crate) mod recent;

pub(crate) use fitting::Fitting;
pub(crate) use laws::{LAWS, Law, with_layer};
pub(crate) use models::{FAMILIES, Family, Triplet};
