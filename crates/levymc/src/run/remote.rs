//! What the Python package and the program need beyond the documented interface, chiefly to draw an estimate's
//! batches in other processes. It may change in any release.

pub use super::answers::rough_duration;
use super::{
    Options,
    part::{SavedPart, Work},
};
use crate::{
    claims::Claims, error::Error, functional::BatchFunctional, model::Coefficient, problem::Problem,
    result::Estimate, sampling::Scheme, watch::Unhurried,
};
pub use crate::{
    problem::{Source, is_term_of_trade, with_trade_rows},
    quotes::quotes_from_rows,
};
pub use mlmc_core::{Batch, Error as RunError, Executor, Round, Tally};
use mlmc_core::{BoxError, Level, Target, Threads};
use serde::{Deserialize, Serialize};
use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
};

impl Source {
    pub fn of(problem: &Problem) -> &Self {
        &problem.source
    }

    pub fn read(&self) -> Result<Problem, Error> {
        Problem::read(&self.text, self.custom_jumps.as_ref(), &self.code, &mut |_, _| {
            Claims::new(self.claims.clone())
        })
    }
}

/// Reads a text that refers to coefficients which are code, with any files in the working directory.
pub fn read_with_code(text: &str, code: &[Coefficient]) -> Result<Problem, Error> {
    Problem::with_code(text, "".as_ref(), code)
}

/// A coefficient whose code takes thousands of paths at once: a column of times, and then one for each state.
pub fn coefficient_on_columns(
    name: &str,
    code: impl Fn(&[f64], &mut [f64]) -> Result<(), BoxError> + Send + Sync + 'static,
) -> Coefficient {
    Coefficient::on_columns(name, code)
}

/// Changes some of the planner's heuristics, for the sweep. The text is TOML, such as `survey_work = 4e6`.
pub fn with_tuning(mut options: Options, text: &str) -> Result<Options, Error> {
    options.tuning = toml::from_str(text).map_err(|error| Error::Malformed(format!("tuning: {error}")))?;
    Ok(options)
}

/// Puts `functional` in the place of the one at `index`, under the same name.
pub fn replace_functional(
    problem: Problem,
    index: usize,
    functional: impl BatchFunctional + 'static,
) -> Result<Problem, Error> {
    problem.replace(index, functional)
}

/// [`Problem::estimate`] with an executor for each part that is sampled, made from the text of its plan,
/// which a [`Worker`] needs.
pub fn estimate<E: Executor>(
    problem: &Problem,
    target: Target,
    options: &Options,
    mut executor: impl FnMut(String) -> E,
) -> Result<Estimate, Error> {
    // A pool of processes may fork at any time, which threads would make unsafe.
    problem.estimate_on(target, options, Threads::new(1)?, |part| {
        let order = Order { part: part.saved(), greeks: options.greeks.clone() };
        Some(Box::new(executor(serde_json::json!(order).to_string())))
    })
}

/// What a worker is told of its part.
#[derive(Serialize, Deserialize)]
struct Order {
    #[serde(flatten)]
    part: SavedPart,
    /// Those of the run, which the problem does not hold.
    greeks: Vec<String>,
}

/// Draws any batch of one part of a run, and keeps the tables that it builds.
pub struct Worker {
    scheme: Box<Scheme>,
    levels: Mutex<HashMap<usize, Arc<dyn Level + Send>>>,
}

impl Worker {
    pub fn new(problem: &Problem, plan: &str) -> Result<Self, Error> {
        let Order { part, greeks } =
            serde_json::from_str(plan).map_err(|error| Error::Malformed(format!("plan: {error}")))?;
        let problem = &problem.with_greeks(&greeks, Options::new().greek_relative, &[], &Unhurried)?;
        match part.restore(problem, None)?.work {
            Work::ToSample(scheme) => Ok(Self { scheme, levels: Mutex::default() }),
            Work::Done(_) | Work::GivenUp => Err(Error::Malformed("plan: it has no samples to draw".into())),
        }
    }

    pub fn sample(&self, batch: &Batch) -> Result<Tally, Error> {
        let levels = || self.levels.lock().unwrap_or_else(PoisonError::into_inner);
        // Building may call a functional, which may wait for another thread, so the lock is not held.
        let known = levels().get(&batch.level).cloned();
        let level = match known {
            Some(level) => level,
            None => {
                let built = self
                    .scheme
                    .levels
                    .build(batch.level)
                    .map_err(|source| Error::Sampling { level: batch.level, source })?;
                levels().entry(batch.level).or_insert(built.into()).clone()
            }
        };
        batch.sample(&*level, self.scheme.facts.outputs.len()).map_err(|error| self.scheme.explain(error))
    }
}
