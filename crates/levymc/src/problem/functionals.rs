//! A `[functional]` table.

use super::{Problem, calendar::Calendar, catalogue::FUNCTIONALS, table::Table};
use crate::{
    error::Error,
    functional::{Average, Builtin, Knock, OptionType, Paid, Statistic},
    paths::{Dates, Span},
};
use mlmc_core::Target;
use toml::Value;

/// The keys that every type has.
pub(super) const COMMON_KEYS: [&str; 7] =
    ["name", "on", "maturity", "statistic", "probability", "rmse", "relative"];
/// The keys that may be lists, which stand for one functional each.
const LISTS: [&str; 2] = ["strike", "level"];
/// What term sheets call the right to exercise early.
const EARLY_EXERCISE: [&str; 3] = ["american", "bermudan", "exercise"];

impl Problem {
    /// Adds what a table describes. One of `several` gets a default name that tells it from the others.
    pub(super) fn with_table(mut self, table: &Table, several: bool) -> Result<Self, Error> {
        refuse_early_exercise(table)?;
        let kind = FUNCTIONALS[table.place(FUNCTIONALS, &COMMON_KEYS)?].name;
        let on = table.get("on").map(|_| table.text("on")).transpose()?;
        self = self.on_text(on).map_err(|error| table.locate(error))?;
        let maturity = self.calendar.end(table, "maturity")?;
        if let Some(maturity) = maturity {
            self.model_until(maturity).map_err(|error| table.locate(error))?;
        }
        let reader =
            Reader { table, kind, calendar: self.calendar, maturity: maturity.unwrap_or(self.horizon()) };
        let (numbers, statistics, target) = (reader.strikes_or_levels()?, statistics(table)?, target(table)?);
        for &number in &numbers {
            let builtin =
                maturity.into_iter().fold(reader.with_settings(reader.of_kind(number)?)?, Builtin::maturity);
            for &statistic in &statistics {
                let name = match table.get("name") {
                    Some(_) => {
                        let probability =
                            statistic.filter(|_| statistics.len() > 1).map(Statistic::probability);
                        let listed = [number.filter(|_| numbers.len() > 1), probability];
                        listed
                            .into_iter()
                            .flatten()
                            .fold(table.text("name")?.into(), |name, n| format!("{name} {n}"))
                    }
                    None => reader.default_name(number, statistic, several || numbers.len() > 1),
                };
                let added = (self.with(builtin.clone().named(&name)))
                    .and_then(|problem| statistic.into_iter().try_fold(problem, Self::with_statistic))
                    .and_then(|problem| target.into_iter().try_fold(problem, Self::with_target));
                self = added.map_err(|error| table.locate(error))?;
            }
        }
        Ok(self)
    }
}

fn refuse_early_exercise(table: &Table) -> Result<(), Error> {
    let names_it = |key: &&str| {
        let text = table.get(key).and_then(Value::as_str).unwrap_or_default().to_lowercase();
        EARLY_EXERCISE.iter().any(|word| text.contains(word))
    };
    let in_value = ["type", "option", "style"].into_iter().find(names_it);
    let in_key = EARLY_EXERCISE
        .into_iter()
        .chain(["early_exercise", "exercise_dates"])
        .find(|key| table.get(key).is_some());
    in_value.or(in_key).map_or(Ok(()), |key| {
        Err(table.refuse(key, "early exercise (American or Bermudan) is not supported; every option here is held to its maturity"))
    })
}

/// One entry for each of its probabilities, or `None` for the mean.
fn statistics(table: &Table) -> Result<Vec<Option<Statistic>>, Error> {
    type AtProbability = fn(f64) -> Statistic;
    let kinds: [(_, Option<AtProbability>); 3] =
        [("mean", None), ("quantile", Some(Statistic::Quantile)), ("shortfall", Some(Statistic::Shortfall))];
    match (table.choice("statistic", &kinds, Some(None))?, table.list("probability")?) {
        (None, _) if table.get("probability").is_none() => Ok(vec![None]),
        (None, _) => Err(table.refuse("probability", "needs `statistic`, as \"quantile\" or \"shortfall\"")),
        (Some(_), none) if none.is_empty() => {
            Err(table.refuse("probability", "must be a number between 0 and 1, or a list of one or more"))
        }
        (Some(at), probabilities) => Ok(probabilities.into_iter().map(|p| Some(at(p))).collect()),
    }
}

/// The functional's own target, if it has one.
fn target(table: &Table) -> Result<Option<Target>, Error> {
    let absolute = table.optional_number("rmse")?.map_or(Target::default(), Target::rmse);
    let target = table.optional_number("relative")?.into_iter().fold(absolute, Target::or_relative);
    Ok(Some(target).filter(|&target| target != Target::default()))
}

struct Reader<'a> {
    table: &'a Table<'a>,
    kind: &'static str,
    calendar: Calendar,
    maturity: f64,
}

impl Reader<'_> {
    /// One entry for each functional that the table stands for.
    fn strikes_or_levels(&self) -> Result<Vec<Option<f64>>, Error> {
        let Some(key) = LISTS.into_iter().find(|key| self.table.get(key).is_some()) else {
            return Ok(vec![None]);
        };
        match self.table.list(key)? {
            numbers if numbers.is_empty() => Err(self.table.refuse(key, "a list needs at least one number")),
            numbers => Ok(numbers.into_iter().map(Some).collect()),
        }
    }

    /// Such as `european call 100`, or `quantile 0.995 of supremum`. Alone, a functional is known by its type.
    fn default_name(
        &self,
        number: Option<f64>,
        statistic: Option<Statistic>,
        is_one_of_several: bool,
    ) -> String {
        let side = self.option().ok().map(|option| format!("{option:?}").to_lowercase());
        let on = self.table.text("on").ok().map(|on| format!("on {on}"));
        let details = side
            .into_iter()
            .chain(number.map(|number| number.to_string()))
            .chain(on)
            .filter(|_| is_one_of_several);
        let name = details.fold(self.kind.into(), |name, detail| format!("{name} {detail}"));
        statistic.iter().fold(name, |name, of| format!("{} {} of {name}", of.name(), of.probability()))
    }

    fn option(&self) -> Result<OptionType, Error> {
        self.table.choice("option", &[("call", OptionType::Call), ("put", OptionType::Put)], None)
    }

    /// `number` is its strike or level.
    fn of_kind(&self, number: Option<f64>) -> Result<Builtin, Error> {
        let table = self.table;
        let required = |key| number.map_or_else(|| table.number(key), Ok);
        let knock = || table.choice("knock", &[("out", Knock::Out), ("in", Knock::In)], None);
        let (lower, upper) = (table.optional_number("lower")?, table.optional_number("upper")?);
        Ok(match self.kind {
            "terminal" => Builtin::terminal(),
            "supremum" => Builtin::supremum(),
            "infimum" => Builtin::infimum(),
            "range" => Builtin::range(),
            "max-drawdown" => Builtin::max_drawdown(),
            "integral" => Builtin::integral(),
            "crossing" => Builtin::crossing(required("level")?),
            "expression" => {
                number.into_iter().fold(Builtin::expression(table.text("formula")?), Builtin::level)
            }
            "european" => Builtin::european(self.option()?, required("strike")?),
            "digital" => Builtin::digital(self.option()?, required("strike")?),
            "lookback" => Builtin::lookback(self.option()?, number),
            "asian" => {
                let (option, averages) = (
                    self.option()?,
                    [("arithmetic", Average::Arithmetic), ("geometric", Average::Geometric)],
                );
                let average = table.choice("average", &averages, Some(Average::Arithmetic))?;
                let asian = number.map_or(Builtin::average_strike(option, average), |strike| {
                    Builtin::asian(option, strike, average)
                });
                asian.past_fixings(&table.list("past_fixings")?)
            }
            "barrier" => Builtin::barrier(self.option()?, required("strike")?, knock()?, lower, upper),
            "touch" => Builtin::touch(knock()?, lower, upper),
            _ => self.contract()?,
        })
    }

    fn contract(&self) -> Result<Builtin, Error> {
        let entries = match self.table.get("state") {
            Some(Value::Table(entries)) => Vec::from_iter(entries),
            Some(_) => {
                return Err(self
                    .table
                    .refuse("state", "must be a table of names and numbers, such as { alive = 1 }"));
            }
            None => Vec::new(),
        };
        let mut state = Vec::new();
        for (name, value) in entries {
            let number = value.as_bool().map_or_else(
                || self.table.number_in(&format!("state.{name}"), value),
                |flag| Ok(flag.into()),
            );
            state.push((name.as_str(), number?));
        }
        self.table.tables("event")?.iter().try_fold(Builtin::contract(&state), |contract, event| {
            event.allow_only(&["dates", "script"])?;
            Ok(match self.calendar.dates(event, "dates", self.maturity, "")? {
                Dates::Even(count) => contract.event(count, event.text("script")?),
                Dates::Listed(times) => contract.event_at(&times, event.text("script")?),
            })
        })
    }

    /// The keys that several types share, or that have a default.
    fn with_settings(&self, mut builtin: Builtin) -> Result<Builtin, Error> {
        let table = self.table;
        if table.choice("monitoring", &[("continuous", ())], Some(())).is_err() {
            builtin = match self.calendar.dates(table, "monitoring", self.maturity, "\"continuous\" or ")? {
                Dates::Even(count) => builtin.monitoring(count),
                Dates::Listed(times) => builtin.monitoring_at(&times),
            };
        }
        if let Some(Span { from, to }) = self.calendar.window(table, self.maturity)? {
            builtin = builtin.window(from, to);
        }
        if table.flag("include_start")? {
            builtin = builtin.include_start();
        }
        for key in ["paid", "rebate_paid"].into_iter().filter(|key| table.get(key).is_some()) {
            builtin =
                builtin.paid(table.choice(key, &[("hit", Paid::Hit), ("expiry", Paid::Expiry)], None)?);
        }
        builtin = table.optional_number("grid_exponent")?.into_iter().fold(builtin, Builtin::grid_exponent);
        builtin = table.optional_number("extreme_so_far")?.into_iter().fold(builtin, Builtin::extreme_so_far);
        Ok(table.optional_number("rebate")?.into_iter().fold(builtin, Builtin::rebate))
    }
}
