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

#[derive(FromPyObject)]
enum Rates {
    Flat(f64),
    Points(Vec<(f64, f64)>),
}

impl Rates {
    fn curve(&self, key: &str) -> Result<Curve, Error> {
        match self {
            Self::Flat(rate) => Ok(Curve::flat(*rate)),
            Self::Points(points) => {
                Curve::new(points).map_err(|error| Error::Malformed(format!("{key}: {error}")))
            }
        }
    }
}

/// The attributes of `levymc._calibration.Plan`.
#[derive(FromPyObject)]
pub struct Plan {
    models: Vec<String>,
    spot: Option<f64>,
    rate: Option<Rates>,
    dividend: Option<Rates>,
    today: Option<String>,
    fits_prices: bool,
}

impl Plan {
    fn build(&self) -> Result<CalibrationPlan, Error> {
        let mut plan = self.spot.into_iter().fold(CalibrationPlan::new(&self.models), CalibrationPlan::spot);
        if let Some(rate) = &self.rate {
            plan = plan.rate(rate.curve("rate")?);
        }
        if let Some(dividend) = &self.dividend {
            plan = plan.dividend(dividend.curve("dividend")?);
        }
        plan = self.today.as_deref().into_iter().fold(plan, CalibrationPlan::today);
        Ok(if self.fits_prices { plan.fit_prices() } else { plan })
    }
}

#[pyfunction]
pub fn calibrate(py: Python, settings: Settings, quotes: QuotesInput, asked: Plan) -> PyResult<Ending> {
    settings.run(py, |options| quotes.read()?.calibrate(&asked.build()?, options))
}
