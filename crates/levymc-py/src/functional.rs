//! A functional written in Python.

use levymc::{BatchFunctional, BoxError, Needs, Paths};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::{exceptions::PyValueError, prelude::*, types::PyDict};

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

/// The attributes of `levymc._functional.Adapter`.
#[derive(FromPyObject)]
pub struct Adapter {
    /// Its place among the problem's functionals.
    pub index: usize,
    summaries: Vec<String>,
    barriers: Option<(f64, f64)>,
    monitoring: Option<usize>,
    dates: Option<usize>,
    /// From a dict of arrays to a contiguous array with one float for each path.
    evaluate: Py<PyAny>,
}

impl Adapter {
    pub fn checked(self) -> PyResult<Self> {
        let known = SUMMARIES.map(|summary| summary.0);
        match self.summaries.iter().find(|name| !known.contains(&name.as_str())) {
            Some(name) => Err(PyValueError::new_err(format!(
                "needs = {name}: each must be one of {}; `barriers` gives survival, and `dates` gives at_dates",
                known.join(", ")
            ))),
            None => Ok(self),
        }
    }

    fn asked(&self) -> impl Iterator<Item = Summary> {
        SUMMARIES.into_iter().filter(|summary| self.summaries.iter().any(|name| name == summary.0))
    }

    /// The arrays are copies, since the function may keep or change them.
    fn call(&self, py: Python, paths: &Paths, at_dates: Vec<f64>) -> PyResult<Vec<f64>> {
        let arrays = PyDict::new(py);
        for (name, _, read) in self.asked() {
            arrays.set_item(name, PyArray1::from_slice(py, read(paths)))?;
        }
        if self.barriers.is_some() {
            arrays.set_item("survival", PyArray1::from_slice(py, paths.survival()))?;
        }
        if let Some(dates) = self.dates {
            let shape = [paths.iter().len(), dates];
            arrays.set_item("at_dates", PyArray1::from_vec(py, at_dates).reshape(shape)?)?;
        }
        Ok(self.evaluate.bind(py).call1((arrays,))?.extract::<PyReadonlyArray1<f64>>()?.to_vec()?)
    }
}

impl BatchFunctional for Adapter {
    fn needs(&self) -> Needs {
        let needs = self.asked().fold(Needs::new().large_batches(), |needs, (_, ask, _)| ask(needs));
        let needs =
            self.barriers.into_iter().fold(needs, |needs, (lower, upper)| needs.survival(lower, upper));
        let needs = self.monitoring.into_iter().fold(needs, Needs::monitoring);
        self.dates.into_iter().fold(needs, Needs::dates)
    }

    fn values(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        // Gathered before the GIL is taken, so that threads do it side by side.
        let mut at_dates = Vec::with_capacity(out.len() * self.dates.unwrap_or(0));
        if self.dates.is_some() {
            paths.iter().for_each(|path| at_dates.extend(path.at_dates()));
        }
        let values = Python::attach(|py| self.call(py, paths, at_dates))?;
        if values.len() != out.len() {
            return Err(format!("a functional gave {} values for {} paths", values.len(), out.len()).into());
        }
        out.copy_from_slice(&values);
        Ok(())
    }
}
