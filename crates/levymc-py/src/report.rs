//! A result, in the forms that the program gives it.

use crate::{
    arrays::{Matrix, matrix},
    error::unexpected,
};
use levymc::{Calibration, Comparison, CouplingStudy, Estimate, ModelRisk};
use levymc_report::{calibration, html, text};
use pyo3::prelude::*;
use pythonize::pythonize;

enum Kind {
    Estimate(Estimate),
    Calibration(Calibration),
    Comparison(Comparison),
    CouplingStudy(CouplingStudy),
    ModelRisk(ModelRisk),
}

#[pyclass(frozen, module = "levymc._native")]
pub struct Report(Kind);

macro_rules! report_from {
    ($($kind:ident),*) => {$(
        impl From<$kind> for Report {
            fn from(result: $kind) -> Self {
                Self(Kind::$kind(result))
            }
        }
    )*};
}
report_from!(Estimate, Calibration, Comparison, CouplingStudy, ModelRisk);

#[pymethods]
impl Report {
    fn json(&self) -> PyResult<String> {
        match &self.0 {
            Kind::Estimate(result) => serde_json::to_string_pretty(result),
            Kind::Calibration(result) => serde_json::to_string_pretty(result),
            Kind::Comparison(result) => serde_json::to_string_pretty(result),
            Kind::CouplingStudy(result) => serde_json::to_string_pretty(result),
            Kind::ModelRisk(result) => serde_json::to_string_pretty(result),
        }
        .map_err(unexpected)
    }

    /// What the JSON holds. An estimate may have thousands of results, and is spared the time to write and parse it. Its
    /// numbers then stay numbers where that has `null`.
    fn data<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match &self.0 {
            Kind::Estimate(result) => Ok(pythonize(py, result)?),
            _ => py.import("json")?.call_method1("loads", (self.json()?,)),
        }
    }

    fn text(&self) -> String {
        match &self.0 {
            Kind::Estimate(result) => text::estimate(result),
            Kind::Calibration(result) => calibration::text(result),
            Kind::Comparison(result) => text::comparison(result),
            Kind::CouplingStudy(result) => text::coupling(result),
            Kind::ModelRisk(result) => text::model_risk(result),
        }
    }

    fn html(&self) -> String {
        match &self.0 {
            Kind::Estimate(result) => html::estimate(result),
            Kind::Calibration(result) => calibration::html(result),
            Kind::Comparison(result) => html::comparison(result),
            Kind::CouplingStudy(result) => html::coupling(result),
            Kind::ModelRisk(result) => html::model_risk(result),
        }
    }

    /// The Lévy and the Brownian paths that a coupling study kept.
    fn pairs<'py>(&self, py: Python<'py>) -> PyResult<(Matrix<'py>, Matrix<'py>)> {
        let (kept, columns) = match &self.0 {
            Kind::CouplingStudy(study) => (&study.kept[..], study.grid + 1),
            _ => (&[][..], 0),
        };
        let levy = matrix(py, kept.iter().map(|pair| &pair.levy), columns)?;
        Ok((levy, matrix(py, kept.iter().map(|pair| &pair.brownian), columns)?))
    }
}

#[pyfunction]
pub fn rough_duration(seconds: f64) -> String {
    levymc::remote::rough_duration(seconds)
}
