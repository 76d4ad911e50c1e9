//! A problem that has been read and checked.

use crate::{coefficient::Code, error::exception, functional::Adapter, measure::Measure};
use levymc::remote::{Source, read_with_code, replace_functional, with_trade_rows};
use pyo3::prelude::*;
use std::path::PathBuf;

#[pyclass(frozen, module = "levymc._native")]
pub struct Problem(pub levymc::Problem);

impl Problem {
    /// The text holds a placeholder for each Python functional, which keeps its place and its name.
    fn new(read: Result<levymc::Problem, levymc::Error>, adapters: Vec<Adapter>) -> PyResult<Self> {
        let mut problem = read.map_err(exception)?;
        for adapter in adapters {
            problem = replace_functional(problem, adapter.index, adapter.checked()?).map_err(exception)?;
        }
        Ok(Self(problem))
    }
}

#[pymethods]
impl Problem {
    #[staticmethod]
    fn from_file(py: Python, path: PathBuf) -> PyResult<Self> {
        Self::new(py.detach(|| levymc::Problem::from_file(path)), Vec::new())
    }

    #[staticmethod]
    fn from_text(
        py: Python,
        text: String,
        adapters: Vec<Adapter>,
        measure: Option<Measure>,
        code: Vec<Code>,
    ) -> PyResult<Self> {
        match measure {
            // Only a model names files, so one with a measure of its own needs none.
            Some(_) => Self::from_source(py, text, &[], adapters, measure, code),
            None => Self::new(py.detach(|| read_with_code(&text, &coefficients(code))), adapters),
        }
    }

    /// Reads what [`Self::source`] gave, with no access to files.
    #[staticmethod]
    fn from_source(
        py: Python,
        text: String,
        claims: &[u8],
        adapters: Vec<Adapter>,
        measure: Option<Measure>,
        code: Vec<Code>,
    ) -> PyResult<Self> {
        let claims = claims.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect();
        let read = || {
            let custom_jumps = measure.map(levymc::Process::new).transpose()?;
            Source { text, claims, custom_jumps, code: coefficients(code) }.read()
        };
        Self::new(py.detach(read), adapters)
    }

    fn with_trade_file(&self, py: Python, path: PathBuf, settings: Vec<(String, String)>) -> PyResult<Self> {
        let settings = Vec::from_iter(settings.iter().map(|(key, value)| (key.as_str(), value.as_str())));
        py.detach(|| self.0.clone().with_trades_as(path, &settings)).map(Self).map_err(exception)
    }

    fn with_trade_rows(&self, py: Python, rows: String, labels: Vec<String>) -> PyResult<Self> {
        py.detach(|| with_trade_rows(self.0.clone(), &rows, &labels)).map(Self).map_err(exception)
    }

    fn on(&self, formula: &str) -> PyResult<Self> {
        self.0.clone().on(formula).map(Self).map_err(exception)
    }

    /// The problem's text, and the bytes of the claim sizes that it names.
    fn source(&self) -> (&str, Vec<u8>) {
        let source = Source::of(&self.0);
        (&source.text, source.claims.iter().flat_map(|size| size.to_le_bytes()).collect())
    }
}

fn coefficients(code: Vec<Code>) -> Vec<levymc::Coefficient> {
    code.into_iter().map(Into::into).collect()
}

#[pyfunction]
pub fn years_between(today: &str, date: &str) -> PyResult<f64> {
    levymc::years_between(today, date).map_err(exception)
}

#[pyfunction]
pub fn is_term_of_trade(name: &str) -> bool {
    levymc::remote::is_term_of_trade(name)
}
