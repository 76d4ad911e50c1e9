//! `levymc._native`, the private module under the Python package.
//!
//! It converts arguments and results, and releases the GIL around the library's work. Names, defaults
//! and documentation are in `python/levymc`, where `_native.pyi` describes this module.

mod arrays;
mod calibration;
mod cluster;
mod coefficient;
mod error;
mod functional;
mod jobs;
mod measure;
mod points;
mod problem;
mod report;
mod settings;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        arrays::{reorder, sample_paths},
        calibration::calibrate,
        cluster::Worker,
        jobs::{compare, couple, estimate, levels, model_risk},
        problem::{Problem, is_term_of_trade, years_between},
        report::{Report, rough_duration},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const PLOTTED_PAIRS: usize = levymc_report::html::PLOTTED_PAIRS;
}
