//! What is to be estimated, and how it is read from a file.

mod book;
mod calendar;
mod catalogue;
mod derived;
mod empirical;
mod file;
mod functionals;
mod greeks;
mod json;
mod models;
mod origin;
mod output;
mod provenance;
mod record;
mod slips;
mod source;
mod statistics;
pub(crate) mod straight;
mod suggestions;
mod syntax;
mod system_file;
mod systems;
mod table;

pub use book::{is_term_of_trade, with_trade_rows};
pub use calendar::years_between;
pub(crate) use calendar::{read_date, years};
pub use catalogue::catalogue;
pub(crate) use derived::Derived;
pub(crate) use greeks::Greek;
pub(crate) use origin::Origin;
pub(crate) use output::Output;
pub use source::Source;

use crate::{
    error::Error,
    functional::{BatchFunctional, Builtin, Closure, Compiled, Moved, Outline},
    model::{Curve, Driven, Key, Market, Model, Terms},
    paths::{Needs, Path, Schedules, Stat, driven::scales},
};
use calendar::Calendar;
use levy_sim::Process;
use mlmc_core::Target;
use serde_json::{Value, json};
use std::{
    collections::{HashMap, HashSet},
    fmt,
    sync::Arc,
};

pub(crate) const MAX_FUNCTIONALS: usize = 10_000;

/// A process, a horizon, perhaps a market, and the functionals to estimate.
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
    pub(crate) model: Arc<Model>,
    pub(crate) outputs: Vec<Output>,
    names: HashSet<String>,
    /// The models of other maturities.
    maturities: HashMap<Key, Arc<Model>>,
    schedules: Schedules,
    calendar: Calendar,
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
        Ok(Self::of_model(Model::new(process, horizon)?.with_claims_exact().into()))
    }

    fn of_model(model: Arc<Model>) -> Self {
        Self {
            model,
            outputs: Vec::new(),
            names: HashSet::new(),
            maturities: HashMap::new(),
            schedules: Schedules::default(),
            calendar: Calendar::default(),
            warnings: Vec::new(),
            source: Arc::default(),
            claims_file: None,
            claims_record: None,
        }
    }

    /// The same with the price S = spot × e^X. The process's drift is replaced by the risk-neutral one.
    pub fn in_market(process: Process, horizon: f64, market: Market) -> Result<Self, Error> {
        Self::on_terms(process, horizon, Terms::flat(market))
    }

    /// The same with rates that depend on time.
    ///
    /// ```
    /// use levymc::{Builtin, Curve, OptionType, Options, Problem, Process};
    ///
    /// let (rate, dividend) = (Curve::new(&[(0.5, 0.06), (2.0, 0.05)])?, Curve::flat(0.0));
    /// let problem = Problem::on_curves(Process::brownian(0.2)?, 1.0, 100.0, &rate, &dividend)?
    ///     .with(Builtin::european(OptionType::Call, 100.0).maturity(2.0))?;
    /// assert!((problem.estimate(1e-6, &Options::new())?.results[0].estimate - 16.1268).abs() < 1e-4);
    /// # Ok::<(), levymc::Error>(())
    /// ```
    pub fn on_curves(
        process: Process,
        horizon: f64,
        spot: f64,
        rate: &Curve,
        dividend: &Curve,
    ) -> Result<Self, Error> {
        Self::on_terms(process, horizon, Terms { spot, rate: rate.clone(), dividend: dividend.clone() })
    }

    fn on_terms(process: Process, horizon: f64, terms: Terms) -> Result<Self, Error> {
        let problem = Self::of_model(Model::in_market(process, horizon, terms)?.with_claims_exact().into());
        let warnings = slips::in_market(&problem.model, Vec::new());
        Ok(Self { warnings, ..problem })
    }

    /// A part with each driver's jumps up to a size [pooled](Model::pooled).
    pub(crate) fn pooled(&self, sizes: &[f64]) -> Result<Self, Error> {
        // A system's grids are those of its true drivers, whichever asks first.
        if let Some(driven) = self.model.driven() {
            scales(driven, self.horizon());
        }
        Ok(Self::of_model(self.model.pooled(sizes)?.into()).with_outputs(self.outputs.iter().cloned()))
    }

    /// Adds a built-in functional or option.
    pub fn with(mut self, mut builtin: Builtin) -> Result<Self, Error> {
        if builtin.is_geometric() && self.model.origin().is_some() {
            return self.with_logarithms(builtin);
        }
        slips::check_level(&builtin, &self.model, &mut self.warnings);
        let maturity = builtin.maturity.unwrap_or(self.horizon());
        builtin.dates_mut().for_each(|dates| self.schedules.share(dates));
        let compiled = builtin.compile(&*self.model_until(maturity)?)?;
        self.push(builtin.name(), compiled, maturity, Origin::Builtin { builtin: builtin.into(), maturity })
    }

    fn model_until(&mut self, maturity: f64) -> Result<Arc<Model>, Error> {
        let key = (maturity.to_bits(), self.model.key().1);
        if maturity == self.horizon() {
            return Ok(self.model.clone());
        } else if let Some(known) = self.maturities.get(&key) {
            return Ok(known.clone());
        }
        let model = self.model.until(maturity).map_err(|error| match error {
            Error::Invalid { key, allowed, .. } if key == "horizon" => {
                Error::invalid("maturity", maturity, allowed)
            }
            other => Error::invalid("maturity", maturity, format!("is too far off for {other}")),
        })?;
        Ok(self.maturities.entry(key).or_insert(model.into()).clone())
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
        self.model.check_on()?;
        let (needs, start) = (functional.needs(), self.model.origin());
        let description = json!({ "type": table::CUSTOM, "name": name, "needs": needs.describe() });
        let compiled = match start {
            Some(start) => Compiled::of(Moved { functional: Arc::new(functional), needs, start }),
            None => Compiled::of(functional),
        };
        let horizon = self.horizon();
        self.push(name.into(), compiled, horizon, Origin::Code(description.into()))
    }

    /// Puts a user's functional in the place of the one at `index`, under the same name, statistic and target.
    pub(crate) fn replace(
        mut self,
        index: usize,
        functional: impl BatchFunctional + 'static,
    ) -> Result<Self, Error> {
        if index >= self.outputs.len() {
            return Err(Error::invalid("functional", index, "there is no such place"));
        }
        let (last, replaced) = (self.outputs.len() - 1, self.outputs.swap_remove(index));
        self.names.remove(&replaced.name);
        let model = self.model.clone();
        replaced
            .model
            .driven()
            .into_iter()
            .for_each(|driven| self.model = model.on(driven.on.clone()).into());
        let problem = Self { model, ..self.with_functional(&replaced.name, functional)? };
        let mut problem = replaced.statistic.into_iter().try_fold(problem, Self::with_statistic)?;
        problem.outputs[last].target = replaced.target;
        problem.outputs.swap(index, last);
        Ok(problem)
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

    /// The functionals at these places, for a method to work on. They must [end together](Self::path_groups), and
    /// that is its horizon.
    pub(crate) fn part(&self, outputs: &[usize]) -> Self {
        let mut outputs = Vec::from_iter(outputs.iter().map(|&output| self.outputs[output].clone()));
        let (mut models, mut paths) = (Vec::new(), HashMap::new());
        for output in &mut outputs {
            output.needs.path = *paths.entry(output.model.key()).or_insert(models.len());
            if output.needs.path == models.len() {
                models.push(output.model.clone());
            }
        }
        let model = match &models[..] {
            [] => self.model.clone(),
            [only] => only.clone(),
            [first, others @ ..] => first.beside(&Vec::from_iter(others.iter().map(Arc::as_ref))).into(),
        };
        Self { outputs, ..Self::of_model(model) }
    }

    /// The places of the outputs, in groups that can share a ladder. A group ends at one time, and Greeks are apart from
    /// their functionals: a price and its delta are planned and sampled independently.
    pub(crate) fn path_groups(&self) -> Vec<Vec<usize>> {
        self.grouped(0..self.outputs.len(), |_| ())
    }

    /// The same for some of them, which also part where their keys differ. Groups are in the order of their first.
    /// A quantile or a shortfall is a group of its own, and Greeks go with those that move the same thing alike
    /// on the same path.
    pub(crate) fn grouped<K: Eq + std::hash::Hash>(
        &self,
        places: impl IntoIterator<Item = usize>,
        key: impl Fn(&Output) -> K,
    ) -> Vec<Vec<usize>> {
        let (mut groups, mut known) = (Vec::<Vec<usize>>::new(), HashMap::new());
        for place in places {
            let (output, next) = (&self.outputs[place], groups.len());
            let apart = (
                output.statistic.map(|_| place),
                output.greek.as_ref().map(|greek| (greek.kinship(), output.model.key())),
            );
            let group = *known.entry((output.model.horizon.to_bits(), apart, key(output))).or_insert(next);
            groups.resize_with(groups.len().max(group + 1), Vec::new);
            groups[group].push(place);
        }
        groups
    }

    /// The whole problem as one part, for a job that draws one ladder.
    pub(crate) fn on_one_ladder(&self, job: &str) -> Result<Self, Error> {
        if let Some(statistic) = self.outputs.iter().find_map(|output| output.statistic) {
            let allowed =
                format!("`{job}` studies the levels of means, and only `estimate` finds other statistics");
            return Err(Error::invalid("statistic", format!("{:?}", statistic.name()), allowed));
        } else if let [first, second, ..] = &self.path_groups()[..] {
            let (first, second) = (&self.outputs[first[0]], &self.outputs[second[0]]);
            let allowed = format!(
                "`{job}` draws one ladder, so `{}` must end with `{}`, at {}",
                second.name, first.name, first.model.horizon
            );
            return Err(Error::invalid("maturity", second.model.horizon, allowed));
        }
        Ok(Self { warnings: self.warnings.clone(), ..self.part(&Vec::from_iter(0..self.outputs.len())) })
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
        mut compiled: Compiled,
        maturity: f64,
        origin: Origin,
    ) -> Result<Self, Error> {
        if self.outputs.len() == MAX_FUNCTIONALS {
            return Err(Error::invalid(
                "functional",
                name,
                format!("a problem has at most {MAX_FUNCTIONALS} functionals"),
            ));
        }
        let needs = compiled.functional.needs();
        let model = self.model_until(needs.maturity.unwrap_or(maturity))?;
        let mut needs = needs.resolved(model.horizon)?;
        needs.monitoring.iter_mut().chain(&mut needs.dates).for_each(|dates| self.schedules.share(dates));
        let name =
            if self.names.contains(&name) { format!("{name} #{}", self.outputs.len() + 1) } else { name };
        self.names.insert(name.clone());
        if compiled.is_knocked_before_dates {
            slips::note_knocked(&name, &mut self.warnings);
        }
        if let Some(driven) = model.driven() {
            let reads_overshoot =
                compiled.is_arbitrary && needs.asks_for(Stat::Passage) && !needs.ignores_overshoot;
            if reads_overshoot && !scales(driven, model.horizon).of_path.breaks.is_empty() {
                let allowed = format!("steps in `t`, which leaves no overshoot for `{name}` to read");
                return Err(Error::invalid("on", json!(driven.on.text), allowed));
            }
            // No transform knows such a path.
            (compiled.outline, compiled.simple) = (Outline::Unknown, None);
        }
        let is_continuous = matches!(&origin, Origin::Builtin { builtin, .. } if builtin.is_continuous())
            && !model.driven().is_some_and(Driven::may_step);
        self.outputs.push(Output {
            name,
            is_continuous,
            functional: compiled.functional,
            without_parity: compiled.without_parity,
            as_written: compiled.as_written,
            statistic: None,
            greek: None,
            origin,
            model,
            needs,
            further_cost: compiled.further_cost,
            outline: compiled.outline,
            simple: compiled.simple,
            constant: compiled.constant,
            is_arbitrary: compiled.is_arbitrary,
            reads_only_prices: compiled.reads_only_prices,
            is_controlled: false,
            bounds: compiled.bounds,
            target: None,
        });
        Ok(self)
    }

    /// The process X, with the market's drift if there is a market. Of a [`System`](crate::System), it is the
    /// driver with the most active jumps.
    pub fn process(&self) -> &Process {
        &self.model.leading().process
    }

    /// The horizon T.
    pub fn horizon(&self) -> f64 {
        self.model.horizon
    }

    /// The market, if there is one. Curves give their zero rates at the horizon. A system has none.
    pub fn market(&self) -> Option<Market> {
        self.model.market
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
            .field("process", &self.model.leading().process)
            .field("horizon", &self.model.horizon))
        .field("market", &self.model.market)
        .field("functionals", &names)
        .finish()
    }
}
