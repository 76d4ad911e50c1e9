//! The error that a run is asked for.

use crate::Error;
use serde::{Deserialize, Serialize};

/// A root-mean-square error: absolute, relative to the value, or the looser of the two.
///
/// ```
/// let one_percent_or_a_cent = mlmc_core::Target::relative(0.01).or_rmse(0.01);
/// assert_eq!(one_percent_or_a_cent.at(-250.0), 2.5);
/// assert_eq!(one_percent_or_a_cent.at(0.3), 0.01);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[must_use]
pub struct Target {
    /// The absolute error.
    pub rmse: Option<f64>,
    /// The error as a share of the value.
    pub relative: Option<f64>,
}

impl Target {
    /// This error, whatever the value.
    pub fn rmse(rmse: f64) -> Self {
        Self::default().or_rmse(rmse)
    }

    /// An error of this share of the value.
    pub fn relative(relative: f64) -> Self {
        Self::default().or_relative(relative)
    }

    /// Is also content with this absolute error.
    pub fn or_rmse(self, rmse: f64) -> Self {
        Self { rmse: Some(rmse), ..self }
    }

    /// Is also content with this relative error.
    pub fn or_relative(self, relative: f64) -> Self {
        Self { relative: Some(relative), ..self }
    }

    /// The error that it allows in this value.
    pub fn at(&self, value: f64) -> f64 {
        self.rmse.unwrap_or(0.0).max(self.relative.unwrap_or(0.0) * value.abs())
    }

    /// Refuses numbers that are out of range, and a target that has neither.
    pub fn check(&self) -> Result<(), Error> {
        match (self.rmse, self.relative) {
            (None, None) => Err(Error::invalid("rmse", "none", "a target needs `rmse`, `relative` or both")),
            (Some(rmse), _) if !(1e-100..1e100).contains(&rmse) => {
                Err(Error::invalid("rmse", rmse, "must be positive (from 1e-100 to 1e100)"))
            }
            (_, Some(relative)) if !(1e-15..1.0).contains(&relative) => {
                Err(Error::invalid("relative", relative, "must be from 1e-15 to below 1 (1% is 0.01)"))
            }
            _ => Ok(()),
        }
    }
}
