//! A functional written in Python.

use crate::points::{Block, Row};
use levymc::{BatchFunctional, BoxError, Needs, Paths};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::{exceptions::PyValueError, prelude::*, types::PyDict};
use std::ops::Range;

type Summary = (&'static str, fn(Needs) -> Needs, for<'a> fn(&Paths<'a>) -> &'a [f64]);

/// Each summary's name in Python, how to ask for it, and how to read it.
const SUMMARIES: [Summary; 6] = [
    ("end", |needs| needs, |paths| paths.end()),
    ("supremum", Needs::supremum, |paths| paths.supremum()),
    ("infimum", Needs::infimum, |paths| paths.infimum()),
    ("integral", Needs::integral, |paths| paths.integral()),
    ("mean_exp", Needs::mean_exp, |paths| paths.mean_exp()),
    ("drawdown", Needs::drawdown, |paths| paths.drawdown()),
];
/// What asks for the whole path, among the summaries.
const POINTS: &str = "points";

#[derive(FromPyObject)]
enum Dates {
    Count(usize),
    Times(Vec<f64>),
}

impl Dates {
    fn count(&self) -> usize {
        match self {
            Self::Count(count) => *count,
            Self::Times(times) => times.len(),
        }
    }
}

/// The attributes of `levymc._functional.Adapter`.
#[derive(FromPyObject)]
pub struct Adapter {
    /// Its place among the problem's functionals.
    pub index: usize,
    summaries: Vec<String>,
    barriers: Option<(f64, f64)>,
    level: Option<f64>,
    maturity: Option<f64>,
    monitoring: Option<Dates>,
    window: Option<(f64, f64)>,
    dates: Option<Dates>,
    grid_exponent: Option<f64>,
    /// From a dict of arrays to a contiguous array with one float for each path.
    evaluate: Py<PyAny>,
}

impl Adapter {
    pub fn checked(self) -> PyResult<Self> {
        let known = Vec::from_iter(SUMMARIES.iter().map(|summary| summary.0).chain([POINTS]));
        match self.summaries.iter().find(|name| !known.contains(&name.as_str())) {
            Some(name) => Err(PyValueError::new_err(format!(
                "needs = {name}: each must be one of {}; `barriers` gives survival, `dates` gives at_dates, \
                 and `level` gives crossed, crossing_time and overshoot",
                known.join(", ")
            ))),
            None => Ok(self),
        }
    }

    fn asks_for(&self, name: &str) -> bool {
        self.summaries.iter().any(|asked| asked == name)
    }

    fn asked(&self) -> impl Iterator<Item = Summary> {
        SUMMARIES.into_iter().filter(|summary| self.asks_for(summary.0))
    }

    /// All that it reads with one entry for each path, by name.
    fn columns<'a>(&self, paths: &Paths<'a>) -> Vec<(&'static str, &'a [f64])> {
        let mut columns = Vec::from_iter(self.asked().map(|(name, _, read)| (name, read(paths))));
        if self.barriers.is_some() {
            columns.push(("survival", paths.survival()));
        }
        if self.level.is_some() {
            columns.push(("crossed", paths.crossed()));
            columns.push(("crossing_time", paths.crossing_time()));
            columns.push(("overshoot", paths.overshoot()));
        }
        columns
    }

    /// The values on some of the paths. The arrays are copies, since the function may keep or change them.
    fn call(&self, paths: &Paths, rows: Range<usize>, points: Option<Block>) -> Result<Vec<f64>, BoxError> {
        // Gathered before the GIL is taken, so that threads do it side by side.
        let mut matrices = Vec::new();
        if let Some(dates) = &self.dates {
            let mut at_dates = Vec::with_capacity(rows.len() * dates.count());
            paths.iter().take(rows.end).skip(rows.start).for_each(|path| at_dates.extend(path.at_dates()));
            matrices.push(("at_dates", at_dates, [rows.len(), dates.count()]));
        }
        if let Some(Block { shape, times, values }) = points {
            matrices.extend([("times", times, shape), ("values", values, shape)]);
        }
        let values = Python::attach(|py| -> PyResult<Vec<f64>> {
            let arrays = PyDict::new(py);
            for (name, column) in self.columns(paths) {
                arrays.set_item(name, PyArray1::from_slice(py, &column[rows.clone()]))?;
            }
            for (name, entries, shape) in matrices {
                arrays.set_item(name, PyArray1::from_vec(py, entries).reshape(shape)?)?;
            }
            Ok(self.evaluate.bind(py).call1((arrays,))?.extract::<PyReadonlyArray1<f64>>()?.to_vec()?)
        })?;
        if values.len() != rows.len() {
            return Err(format!("a functional gave {} values for {} paths", values.len(), rows.len()).into());
        }
        Ok(values)
    }
}

impl BatchFunctional for Adapter {
    fn needs(&self) -> Needs {
        let needs = self.asked().fold(Needs::new().large_batches(), |needs, (_, ask, _)| ask(needs));
        let needs = if self.asks_for(POINTS) { needs.grid() } else { needs };
        let needs =
            self.barriers.into_iter().fold(needs, |needs, (lower, upper)| needs.survival(lower, upper));
        let needs = self.level.into_iter().fold(needs, Needs::passage);
        let needs = self.maturity.into_iter().fold(needs, Needs::maturity);
        let needs = self.window.into_iter().fold(needs, |needs, (from, to)| needs.window(from, to));
        let needs = self.grid_exponent.into_iter().fold(needs, Needs::grid_exponent);
        let needs = match &self.monitoring {
            Some(Dates::Count(count)) => needs.monitoring(*count),
            Some(Dates::Times(times)) => needs.monitoring_at(times),
            None => needs,
        };
        match &self.dates {
            Some(Dates::Count(count)) => needs.dates(*count),
            Some(Dates::Times(times)) => needs.dates_at(times),
            None => needs,
        }
    }

    fn values(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        if !self.asks_for(POINTS) {
            let values = self.call(paths, 0..out.len(), None)?;
            out.copy_from_slice(&values);
            return Ok(());
        }
        let (mut remaining, mut done) = (paths.iter().map(Row::of).peekable(), 0);
        while let Some(block) = Block::take(&mut remaining) {
            let rows = done..done + block.shape[0];
            done = rows.end;
            out[rows.clone()].copy_from_slice(&self.call(paths, rows, Some(block))?);
        }
        Ok(())
    }
}
