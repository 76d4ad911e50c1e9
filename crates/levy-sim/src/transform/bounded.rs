//! What an inversion returns.

/// A number, and a bound on its error.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounded {
    /// The number.
    pub value: f64,
    /// The bound, which is infinite where the number could not be found.
    pub error: f64,
}

impl Bounded {
    pub(crate) fn new(value: f64, error: f64) -> Self {
        if (value + error).is_finite() {
            Self { value, error }
        } else {
            Self { value: 0.0, error: f64::INFINITY }
        }
    }
}
