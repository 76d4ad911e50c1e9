//! What is to be estimated, and how it is read from a file.

mod catalogue;
mod empirical;
mod file;
mod functionals;
mod json;
mod models;
mod output;
mod provenance;
mod slips;
mod source;
mod suggestions;
mod syntax;
mod table;

pub use catalogue::catalogue;
pub(crate) use output::Output;
pub use source::Source;

use crate::{
    error::Error,
    functional::{BatchFunctional, Builtin, Closure, Compiled},
    paths::{Needs, Path},
    setting::{Market, Setting},
};
use levy_sim::Process;
use mlmc_core::Target;
use serde_json::{Value, json};
use std::{fmt, sync::Arc};

pub(crate) const MAX_FUNCTIONALS: usize = 1000;

/// A process, a horizon, perhaps a market, and the functionals to estimate on the same paths.
///
/// ```
/// use levymc::{Builtin, Market, Needs, OptionType, Options, Problem, Process};
///
/// let market = Market::new(100.0, 0.05, 0.0)?;
/// let problem = Problem::in_market(Process::brownian(0.2)?, 1.0, market)?
///     .with(Builtin::european(OptionType::Call, 100.0))?
///     .with_fn("highest price", Needs::new().supremum(), |path| 100.0 * path.supremum().exp())?;
/// let run = problem.estimate(0.02, &Options::new().seed(1))?;
/// assert!((run.results[0].estimate - 10.4506).abs() < 0.07);
/// # Ok::<(), levymc::Error>(())
/// ```
#[derive(Clone)]
pub struct Problem {
    pub(crate) setting: Setting,
    pub(crate) outputs: Vec<Output>,
    /// What was skipped or assumed in reading it.
    pub(crate) warnings: Vec<String>,
    /// What it was read from; empty if it was built in code.
    pub(crate) source: Arc<Source>,
    claims_file: Option<std::path::PathBuf>,
    /// The `jumps` table of its empirical law, if it knows more of the claims than their sizes.
    pub(crate) claims_record: Option<Value>,
}

impl Problem {
    /// A process on [0, `horizon`], with no functional yet.
    pub fn new(process: Process, horizon: f64) -> Result<Self, Error> {
        Setting::new(process, horizon).map(Self::on)
    }

    fn on(setting: Setting) -> Self {
        Self {
            setting,
            outputs: Vec::new(),
            warnings: Vec::new(),
            source: Arc::default(),
            claims_file: None,
            claims_record: None,
        }
    }

    /// The same with the price S = spot × e^X. The process's drift is replaced by the risk-neutral one.
    pub fn in_market(process: Process, horizon: f64, market: Market) -> Result<Self, Error> {
        let problem = Self::on(Setting::in_market(process, horizon, market)?);
        let warnings = slips::in_market(&problem.setting, Vec::new());
        Ok(Self { warnings, ..problem })
    }

    /// Adds a built-in functional or option.
    pub fn with(mut self, builtin: Builtin) -> Result<Self, Error> {
        slips::check_level(&builtin, &self.setting, &mut self.warnings);
        let compiled = builtin.compile(&self.setting)?;
        self.push(builtin.name(), compiled, json!(builtin), provenance::functional(&builtin))
    }

    /// Adds a closure, which may read what `needs` asks for.
    pub fn with_fn(
        self,
        name: &str,
        needs: Needs,
        value: impl Fn(&Path) -> f64 + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        self.with_functional(name, Closure(needs, value))
    }

    /// Adds a [`Functional`](crate::Functional) or a [`BatchFunctional`]. A checkpoint knows it only by
    /// its name and needs, so change the name when you change what it computes.
    pub fn with_functional(
        self,
        name: &str,
        functional: impl BatchFunctional + 'static,
    ) -> Result<Self, Error> {
        let description =
            json!({ "type": table::CUSTOM, "name": name, "needs": functional.needs().describe() });
        self.push(name.into(), Compiled::of(functional), description.clone(), description)
    }

    /// Gives the functional that was added last a target of its own, which replaces the run's.
    pub fn with_target(mut self, target: Target) -> Result<Self, Error> {
        target.check()?;
        let last = self.outputs.last_mut();
        last.ok_or_else(|| {
            Error::Malformed("functional is missing: a target follows the one that it is for".into())
        })?
        .target = Some(target);
        Ok(self)
    }

    /// Each functional's target in a run with this one, which may be empty if all have their own.
    pub(crate) fn targets(&self, run: Target) -> Result<Vec<Target>, Error> {
        if self.outputs.is_empty() {
            return Err(Error::Malformed("functional is missing: there is nothing to estimate".into()));
        } else if run != Target::default() {
            run.check()?;
        } else if let Some(output) = self.outputs.iter().find(|output| output.target.is_none()) {
            let name = &output.name;
            return Err(Error::Malformed(format!(
                "a target is missing: give `rmse` or `relative`, for the run or for `{name}`"
            )));
        }
        Ok(self.outputs.iter().map(|output| output.target.unwrap_or(run)).collect())
    }

    /// The same setting with the functionals at these places, for a method to work on.
    pub(crate) fn part(&self, outputs: &[usize]) -> Self {
        let outputs = outputs.iter().map(|&output| self.outputs[output].clone()).collect();
        Self { outputs, ..Self::on(self.setting.clone()) }
    }

    /// The same with every payoff as it is written, if some are priced by parity.
    pub(crate) fn without_parity(&self) -> Option<Self> {
        let mut problem =
            self.outputs.iter().any(|output| output.without_parity.is_some()).then(|| self.clone())?;
        for output in &mut problem.outputs {
            output.functional = output.without_parity.take().unwrap_or_else(|| output.functional.clone());
        }
        Some(problem)
    }

    fn push(
        mut self,
        name: String,
        Compiled { functional, constant, is_arbitrary, bounds, without_parity, outline }: Compiled,
        description: Value,
        record: Value,
    ) -> Result<Self, Error> {
        if self.outputs.len() == MAX_FUNCTIONALS {
            return Err(Error::invalid(
                "functional",
                name,
                format!("a problem has at most {MAX_FUNCTIONALS} functionals"),
            ));
        }
        let needs = functional.needs();
        needs.check()?;
        let taken = self.outputs.iter().any(|output| output.name == name);
        let name = if taken { format!("{name} #{}", self.outputs.len() + 1) } else { name };
        self.outputs.push(Output {
            name,
            functional,
            without_parity,
            needs,
            outline,
            constant,
            is_arbitrary,
            is_controlled: false,
            bounds,
            target: None,
            description,
            record,
        });
        Ok(self)
    }

    /// The process X, with the market's drift if there is a market.
    pub fn process(&self) -> &Process {
        &self.setting.process
    }

    /// The horizon T.
    pub fn horizon(&self) -> f64 {
        self.setting.horizon
    }

    /// The market, if there is one.
    pub fn market(&self) -> Option<Market> {
        self.setting.market
    }

    /// The file that its empirical jump law was read from, if it has one.
    pub fn claims_file(&self) -> Option<&std::path::Path> {
        self.claims_file.as_deref()
    }

    /// Gives an estimator's error the names that the user knows.
    pub(crate) fn explain(&self, error: mlmc_core::Error) -> Error {
        match error {
            mlmc_core::Error::BadSample { level, output, value, .. } => {
                Error::Sampling { level, source: self.outputs[output].bad_value(value) }
            }
            other => other.into(),
        }
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<&str> = self.outputs.iter().map(|output| output.name.as_str()).collect();
        (f.debug_struct("Problem")
            .field("process", &self.setting.process)
            .field("horizon", &self.setting.horizon))
        .field("market", &self.setting.market)
        .field("functionals", &names)
        .finish()
    }
}
