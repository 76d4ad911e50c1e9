//! Fitting models to quotes.

use crate::settings::{Ending, Settings};
use levymc::{CalibrationPlan, Curve, Error, Quotes, remote};
use pyo3::prelude::*;
use std::path::PathBuf;

#[derive(FromPyObject)]
pub enum QuotesInput {
    File { path: PathBuf, settings: Vec<(String, String)> },
    Rows { names: Vec<String>, rows: String, labels: Vec<String> },
}

impl QuotesInput {
    fn read(self) -> Result<Quotes, Error> {
        match self {
            Self::Rows { names, rows, labels } => remote::quotes_from_rows(names, &rows, &labels),
            Self::File { path, settings } => Quotes::read_as(
                path,
                &Vec::from_iter(settings.iter().map(|(key, value)| (key.as_str(), value.as_str()))),
            ),
        }
    }
}

/// The attributes of `levymc._calibration.Plan`.
#[derive(FromPyObject)]
pub struct Plan {
    models: Vec<String>,
    spot: Option<f64>,
    rate: Option<f64>,
    dividend: Option<f64>,
    today: Option<String>,
    fits_prices: bool,
}

#[pyfunction]
pub fn calibrate(py: Python, settings: Settings, quotes: QuotesInput, asked: Plan) -> PyResult<Ending> {
    let plan = asked.spot.into_iter().fold(CalibrationPlan::new(&asked.models), CalibrationPlan::spot);
    let plan = asked.rate.map(Curve::flat).into_iter().fold(plan, CalibrationPlan::rate);
    let plan = asked.dividend.map(Curve::flat).into_iter().fold(plan, CalibrationPlan::dividend);
    let plan = asked.today.as_deref().into_iter().fold(plan, CalibrationPlan::today);
    let plan = if asked.fits_prices { plan.fit_prices() } else { plan };
    settings.run(py, |options| quotes.read()?.calibrate(&plan, options))
}
