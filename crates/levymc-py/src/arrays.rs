//! Paths and increments as NumPy arrays.

use crate::{error::exception, problem::Problem};
use levymc::couplers::{self, Stream};
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2};
use pyo3::{exceptions::PyRuntimeError, prelude::*};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use std::{
    sync::mpsc::{self, RecvTimeoutError},
    time::Duration,
};

/// The most paths whose ends are ranked together.
const RANKED_TOGETHER: usize = 1 << 16;

pub type Matrix<'py> = Bound<'py, PyArray2<f64>>;

pub fn matrix<'py>(
    py: Python<'py>,
    rows: impl ExactSizeIterator<Item: AsRef<[f64]>>,
    columns: usize,
) -> PyResult<Matrix<'py>> {
    let (shape, mut values) = ([rows.len(), columns], Vec::with_capacity(rows.len() * columns));
    rows.for_each(|row| values.extend_from_slice(row.as_ref()));
    PyArray1::from_vec(py, values).reshape(shape)
}

/// Runs a job that has no observer on a thread of its own, so that Ctrl-C need not wait for it. A job
/// that is given up runs to its end, and its result is dropped.
fn interruptible<T: Send + 'static>(py: Python, job: impl FnOnce() -> T + Send + 'static) -> PyResult<T> {
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new().spawn(move || sender.send(job()))?;
    py.detach(move || {
        loop {
            match receiver.recv_timeout(Duration::from_millis(100)) {
                Ok(result) => return Ok(result),
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("the job panicked"));
                }
            }
        }
    })
}

#[pyfunction]
pub fn sample_paths<'py>(
    py: Python<'py>,
    problem: &Problem,
    paths: usize,
    steps: usize,
    cutoff: Option<f64>,
    seed: u64,
) -> PyResult<Matrix<'py>> {
    let problem = problem.0.clone();
    let drawn = interruptible(py, move || {
        problem.sample_paths(paths, steps, cutoff, &levymc::Options::new().seed(seed))
    })?;
    matrix(py, drawn.map_err(exception)?.into_iter(), steps + 1)
}

/// Each row is a path. Without `ends`, they are standard normals in the order of the paths' own ends.
#[pyfunction]
pub fn reorder<'py>(
    py: Python<'py>,
    increments: PyReadonlyArray2<f64>,
    k: Vec<usize>,
    ends: Option<Vec<f64>>,
    seed: u64,
) -> PyResult<Matrix<'py>> {
    let increments = increments.as_array();
    let paths: Vec<Vec<f64>> = increments.rows().into_iter().map(|row| row.to_vec()).collect();
    let coupled = interruptible(py, move || {
        let mut rng = Stream::seed_from_u64(seed);
        let ends = ends.map_or_else(|| ranked_normals(&paths, &mut rng), Ok)?;
        let couple = |(path, end): (Vec<f64>, f64)| couplers::reorder(&path, &k, end, &mut rng);
        paths.into_iter().zip(ends).map(couple).collect::<Result<Vec<_>, _>>()
    })?;
    matrix(py, coupled.map_err(exception)?.into_iter(), increments.ncols())
}

/// Reordering n totals as if they were one path's increments gives normals of variance 1/n in their order.
fn ranked_normals(paths: &[Vec<f64>], rng: &mut Stream) -> Result<Vec<f64>, couplers::Error> {
    let mut normals = Vec::with_capacity(paths.len());
    for group in paths.chunks(RANKED_TOGETHER) {
        let totals: Vec<f64> = group.iter().map(|path| path.iter().sum()).collect();
        let ranked = couplers::reorder(&totals, &[group.len()], rng.sample(StandardNormal), rng)?;
        normals.extend(ranked.iter().map(|normal| normal * (group.len() as f64).sqrt()));
    }
    Ok(normals)
}
