//! The ways of computing a mean with no samples, one to a folder. Each value comes with a bound on its error.

pub(crate) mod fourier;
mod pricer;

pub(crate) use fourier::Fourier;
pub(crate) use pricer::{Bounded, Pricer};
