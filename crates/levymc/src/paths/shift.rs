//! The normal shift that smoothed functionals integrate over.

use levy_kernels::Lanes;

/// A normal that has been added to each path in proportion to time, and is independent of the rest.
#[derive(Clone, Copy)]
pub(crate) struct Shift<'a> {
    pub values: &'a [Lanes],
    pub deviation: f64,
}
