//! Errors, and the checks on parameters that raise them.

/// Parameters beyond these sizes would take jumps outside the range that the quadrature covers.
const TINY: f64 = 1e-18;
const HUGE: f64 = 1e18;

/// Why a model was refused, or a table could not be built.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter has a value that is not allowed.
    #[error("{key} = {value:?}: {allowed}")]
    #[non_exhaustive]
    Invalid {
        /// The parameter.
        key: &'static str,
        /// Its value.
        value: f64,
        /// What is allowed.
        allowed: String,
    },
    /// The Lévy measure as a whole cannot be used.
    #[error("{0}")]
    Measure(String),
    /// A law is too uneven for a table of the largest size to hold it accurately.
    #[error("the law of the increments is too uneven for its table to reach the accuracy needed")]
    Resolution,
}

pub(crate) fn check(key: &'static str, value: f64, ok: bool, allowed: impl ToString) -> Result<f64, Error> {
    if ok { Ok(value) } else { Err(Error::Invalid { key, value, allowed: allowed.to_string() }) }
}

pub(crate) fn finite(key: &'static str, value: f64) -> Result<f64, Error> {
    check(key, value, value.abs() <= HUGE, "must be a number from -1e18 to 1e18")
}

pub(crate) fn positive(key: &'static str, value: f64) -> Result<f64, Error> {
    check(key, value, (TINY..=HUGE).contains(&value), "must be positive (from 1e-18 to 1e18)")
}

pub(crate) fn non_negative(key: &'static str, value: f64) -> Result<f64, Error> {
    let ok = value == 0.0 || (TINY..=HUGE).contains(&value);
    check(key, value, ok, "must be 0 or positive (from 1e-18 to 1e18)")
}

pub(crate) fn stability_index(key: &'static str, value: f64) -> Result<f64, Error> {
    check(key, value, (-100.0..2.0).contains(&value), "must be less than 2 (and at least -100)")
}
