//! What levymc's own crates need beyond the documented interface. It may change in any release.

pub use crate::{recipe::Recipe, warp::Warp};

use crate::{Band, Error, Jumps, Martingale, Process, Quantiles, process::Drift};
use levy_kernels::{Density, IncrementSampler, QuantileRow, Support};

/// How the process's measure was made, if that is built in.
pub fn recipe_of(process: &Process) -> Option<Recipe<'_>> {
    process.jumps.measure.recipe()
}

/// The key of a problem file that sets the process's drift in the same way, with the value.
pub fn given_drift(process: &Process) -> Option<(&'static str, f64)> {
    match process.drift {
        Drift::Mean(mean) => Some(("mean", mean)),
        Drift::Slope(slope) => Some(("drift", slope)),
        Drift::Growth(_) => None,
    }
}

/// Whether some one size has a rate of its own.
pub fn has_atoms(jumps: &Jumps) -> bool {
    jumps.sides.iter().any(|side| !side.atoms(Band::ALL).is_empty())
}

/// A source of the martingale's increments over `cells` equal steps.
pub fn increment_sampler(martingale: &Martingale, cells: usize) -> IncrementSampler {
    martingale.sampler(cells)
}

/// The density of its increment over `t`, with `resolution` points per deviation of the Gaussian part.
pub fn increment_density(
    martingale: &Martingale,
    t: f64,
    resolution: f64,
    max_points: usize,
) -> Result<Density, Error> {
    martingale.density(t, 0.0, resolution, max_points)
}

/// Whether a [`Process`] keeps to a lattice.
pub trait Lattice {
    /// Its step for X(`time`), times the share of its ripple that other jumps leave; 0 if none is found.
    fn lattice_step(&self, time: f64) -> f64;
}

impl Lattice for Process {
    fn lattice_step(&self, time: f64) -> f64 {
        Process::lattice_step(self, time)
    }
}

/// Turns [`Quantiles`] into the kernels' tables.
pub trait Tabulate {
    /// The quantiles on this many equal cells.
    fn row(&self, cells: usize) -> QuantileRow;

    /// Where they lie.
    fn support(&self) -> Support;

    /// The error that another function of the score has beside them, as their precision measures it.
    fn distance(&self, other: impl Fn(f64) -> f64) -> f64;
}

impl Tabulate for Quantiles {
    fn row(&self, cells: usize) -> QuantileRow {
        Quantiles::row(self, cells)
    }

    fn support(&self) -> Support {
        Quantiles::support(self)
    }

    fn distance(&self, other: impl Fn(f64) -> f64) -> f64 {
        Quantiles::distance(self, other)
    }
}
