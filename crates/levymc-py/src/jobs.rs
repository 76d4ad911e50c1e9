//! The program's commands.

use crate::{
    cluster::Cluster,
    problem::Problem,
    settings::{Ending, Settings},
};
use levymc::{Claims, ClaimsFormat, CouplingPlan, Error, Insurer, Target, remote};
use pyo3::prelude::*;
use std::path::PathBuf;

/// Draws on threads, or through `tasks` if it is given.
#[pyfunction]
pub fn estimate(
    py: Python,
    settings: Settings,
    problem: &Problem,
    rmse: Option<f64>,
    relative: Option<f64>,
    tasks: Option<Py<PyAny>>,
) -> PyResult<Ending> {
    let target = relative.into_iter().fold(rmse.map_or(Target::default(), Target::rmse), Target::or_relative);
    settings.run(py, |options| match &tasks {
        Some(tasks) => remote::estimate(&problem.0, target, options, |plan| Cluster::new(tasks, plan)),
        None => problem.0.estimate_to(target, options),
    })
}

#[pyfunction]
pub fn levels(
    py: Python,
    settings: Settings,
    problem: &Problem,
    samples: u64,
    cutoffs: Vec<f64>,
) -> PyResult<Ending> {
    settings.run(py, |options| problem.0.levels(samples, &cutoffs, options))
}

#[pyfunction]
pub fn compare(
    py: Python,
    settings: Settings,
    problem: &Problem,
    rmses: Vec<f64>,
    couplers: Vec<String>,
) -> PyResult<Ending> {
    let couplers: Vec<&str> = couplers.iter().map(String::as_str).collect();
    settings.run(py, |options| problem.0.compare(&rmses, &couplers, options))
}

#[pyfunction]
pub fn couple(
    py: Python,
    settings: Settings,
    problem: &Problem,
    k: Vec<String>,
    paths: usize,
    grid: usize,
    keep_paths: usize,
) -> PyResult<Ending> {
    let plan = CouplingPlan::new().k(k).paths(paths).grid(grid).keep_paths(keep_paths);
    settings.run(py, |options| problem.0.couple(&plan, options))
}

#[derive(FromPyObject)]
pub enum ClaimsInput {
    File {
        path: PathBuf,
        column: String,
        date_column: Option<String>,
        skip_zeros: bool,
        /// Those of [`ClaimsFormat::set`].
        settings: Vec<(String, String)>,
    },
    Sizes(Vec<f64>),
}

impl ClaimsInput {
    fn read(self) -> Result<Claims, Error> {
        match self {
            Self::Sizes(sizes) => Claims::new(sizes),
            Self::File { path, column, date_column, skip_zeros, settings } => {
                let mut format =
                    date_column.into_iter().fold(ClaimsFormat::new(column), ClaimsFormat::date_column);
                settings.iter().try_for_each(|(key, value)| format.set(key, value))?;
                Claims::read(path, &if skip_zeros { format.skip_zeros() } else { format })
            }
        }
    }
}

#[pyfunction]
pub fn model_risk(
    py: Python,
    settings: Settings,
    claims: ClaimsInput,
    horizon: f64,
    loading: f64,
    capital: f64,
    claims_per_year: Option<f64>,
) -> PyResult<Ending> {
    let insurer = Insurer::new(horizon, loading, capital);
    let insurer = claims_per_year.into_iter().fold(insurer, Insurer::claims_per_year);
    settings.run(py, |options| claims.read()?.model_risk(&insurer, options))
}
