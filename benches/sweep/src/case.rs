//! A problem with known values, and how it is given to levymc.

use crate::{
    oracle::{Exact, Scene},
    payoff::Payoff,
};
use levymc::{Error, Estimate, Options, Problem};
use serde::Deserialize;
use serde_json::Value;
use std::fmt;

/// The error asked for.
#[derive(Clone, Copy, Debug, Deserialize)]
pub enum Target {
    /// This RMSE.
    #[serde(rename = "rmse")]
    Absolute(f64),
    /// An RMSE of this share of each value.
    #[serde(rename = "relative")]
    Relative(f64),
}

impl Target {
    /// The same divided by `factor`.
    pub fn tightened(self, factor: f64) -> Self {
        match self {
            Self::Absolute(rmse) => Self::Absolute(rmse / factor),
            Self::Relative(share) => Self::Relative(share / factor),
        }
    }

    /// The RMSE that it allows a functional with this true `value`.
    pub fn rmse(self, value: f64) -> f64 {
        match self {
            Self::Absolute(rmse) => rmse,
            Self::Relative(share) => share * value.abs(),
        }
    }
}

/// A problem with known values.
#[derive(Clone)]
pub struct Case {
    /// Its family, or the name of a reference case.
    pub label: String,
    /// The problem file.
    pub file: Value,
    /// The functionals that follow those of the file.
    pub(crate) closures: Vec<Closure>,
    /// The mean of each functional.
    pub values: Vec<Exact>,
    /// If given, the values and the relative target are those of this Greek.
    pub greek: Option<String>,
    /// The error to ask for.
    pub target: Target,
    /// The coupler to ask for.
    pub coupler: &'static str,
    /// The seed of the run.
    pub seed: u64,
}

/// A payoff that is given as Rust code.
#[derive(Clone)]
pub(crate) struct Closure {
    pub payoff: Payoff,
    pub scene: Scene,
}

impl Case {
    /// The problem, with its closures.
    pub fn problem(&self) -> Result<Problem, Error> {
        let mut problem: Problem = self.file.to_string().parse()?;
        for Closure { payoff, scene } in &self.closures {
            let mut needs = payoff.expression.needs();
            if let Some(dates) = payoff.monitoring {
                needs = needs.monitoring(dates);
            }
            problem = problem.with_fn("closure", needs, payoff.expression.closure(*scene))?;
        }
        Ok(problem)
    }

    /// Estimates it with its own seed and coupler, and the method and the limits on threads and work in `limits`.
    pub fn estimate(&self, limits: &Options) -> Result<Estimate, Error> {
        let (problem, options) = (self.problem()?, limits.clone().seed(self.seed).coupler(self.coupler));
        match self.target {
            Target::Absolute(rmse) => problem.estimate(rmse, &options),
            Target::Relative(share) => {
                let options = options.greeks(&self.greek).greek_relative(share);
                problem.estimate_to(levymc::Target::relative(share), &options)
            }
        }
    }

    /// What it uses, whatever its family.
    pub fn features(&self) -> Vec<&'static str> {
        let features = [
            ("a relative target", matches!(self.target, Target::Relative(_))),
            ("several functionals", self.values.len() > 1),
            ("a closure", !self.closures.is_empty()),
            ("a named coupler", self.coupler != "auto"),
        ];
        features.into_iter().filter_map(|(name, used)| used.then_some(name)).collect()
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "family: {}\nproblem: {}", self.label, self.file)?;
        self.greek.iter().try_for_each(|greek| writeln!(f, "greek: {greek}"))?;
        for closure in &self.closures {
            writeln!(f, "closure: {}", closure.payoff.table())?;
        }
        match self.target {
            Target::Absolute(rmse) => writeln!(f, "rmse: {rmse:e}")?,
            Target::Relative(share) => writeln!(f, "relative: {share:e}")?,
        }
        for Exact { value, accuracy } in &self.values {
            writeln!(f, "value: {value:e} ± {accuracy:.0e}")?;
        }
        write!(f, "coupler: {}\nseed: {}", self.coupler, self.seed)
    }
}
