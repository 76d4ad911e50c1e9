//! The options that jobs share, and running a job without the GIL.

use crate::{error::exception, report::Report};
use levymc::{Endpoint, Error, Options, Progress};
use pyo3::prelude::*;
use std::{
    ops::ControlFlow,
    path::PathBuf,
    sync::{Arc, OnceLock},
};

/// The attributes of `levymc._run.Run`.
#[derive(FromPyObject)]
pub struct Settings {
    seed: Option<u64>,
    threads: usize,
    method: String,
    coupler: String,
    endpoint: String,
    max_seconds: Option<f64>,
    max_cost: Option<f64>,
    max_levels: Option<usize>,
    checkpoint: Option<PathBuf>,
    greeks: Vec<String>,
    greek_relative: f64,
    explain: bool,
    /// Takes the fields of a [`Progress`], and returns whether to go on. Signal handlers run inside it.
    observe: Py<PyAny>,
}

/// A job's result, with the exception that cut it short and the reason why it was not saved, if any.
pub type Ending = (Report, Option<PyErr>, Option<String>);

impl Settings {
    pub fn run<T: Into<Report>>(
        self,
        py: Python,
        job: impl FnOnce(&Options) -> Result<T, Error> + Send,
    ) -> PyResult<Ending> {
        if self.seed.is_none() {
            // Forked processes inherit one generator, and would all draw the same seed from it.
            rand::rng().reseed().map_err(|error| exception(Error::Executor(error.into())))?;
        }
        let endpoint: Endpoint = self.endpoint.parse().map_err(exception)?;
        let options = Options::new().threads(self.threads).method(&self.method);
        let options = options.coupler(&self.coupler).endpoint(endpoint);
        let options = options.greeks(&self.greeks).greek_relative(self.greek_relative);
        let options = if self.explain { options.explain() } else { options };
        let options = self.seed.into_iter().fold(options, Options::seed);
        let options = self.max_seconds.into_iter().fold(options, Options::max_seconds);
        let options = self.max_cost.into_iter().fold(options, Options::max_cost);
        let options = self.max_levels.into_iter().fold(options, Options::max_levels);
        let options = self.checkpoint.into_iter().fold(options, Options::checkpoint);

        let raised = Arc::new(OnceLock::new());
        let options = options.observe(observer(self.observe, raised.clone()));
        let (report, not_saved) = match py.detach(|| job(&options).map(T::into)) {
            Ok(report) => (report, None),
            Err(error) => match &error {
                Error::NotSaved { estimate, .. } => ((**estimate).clone().into(), Some(error.to_string())),
                _ => return Err(exception(error)),
            },
        };
        Ok((report, raised.get().map(|error| error.clone_ref(py)), not_saved))
    }
}

/// An exception in `observe` stops the job in good order, and is kept in `raised`.
fn observer(observe: Py<PyAny>, raised: Arc<OnceLock<PyErr>>) -> impl Fn(&Progress) -> ControlFlow<()> {
    move |&Progress { fraction, seconds_left, estimate, rmse, .. }| {
        let ask = |py: Python| observe.call1(py, (fraction, seconds_left, estimate, rmse))?.is_truthy(py);
        // A job of several parts asks again after a stop.
        let go_on = raised.get().is_none() && Python::attach(ask).map_err(|e| raised.set(e)).unwrap_or(false);
        if go_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}
