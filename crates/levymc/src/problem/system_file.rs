//! The `[[driver]]`, `[[asset]]` and `[[state]]` tables.

use super::{
    Problem,
    calendar::Calendar,
    empirical::ReadClaims,
    models,
    table::{Table, as_number},
};
use crate::{
    error::Error,
    model::{Coefficient, Curve, System},
};
use toml::Value;

/// The key under which a table stands for the code at this place in a list.
const CODE: &str = "code";

pub(super) struct Reader<'a> {
    pub top: &'a Table<'a>,
    pub calendar: Calendar,
    /// The coefficients that no text can describe.
    pub code: &'a [Coefficient],
}

impl Reader<'_> {
    pub(super) fn is_system(&self) -> bool {
        ["driver", "asset", "state"].iter().any(|key| self.top.get(key).is_some())
    }

    pub(super) fn read(&self, horizon: f64, read_claims: &mut ReadClaims) -> Result<Problem, Error> {
        let (top, mut system, mut warnings) = (self.top, System::new(), Vec::new());
        if top.get("model").is_some() {
            return Err(top.refuse(
                "model",
                "cannot stand beside [[driver]], [[asset]] or [[state]]; make it a driver, with a `name`",
            ));
        } else if top.get("market").is_some() {
            let market = top.table("market")?;
            if let Some(key) = ["spot", "dividend"].into_iter().find(|key| market.get(key).is_some()) {
                return Err(market.refuse(key, "belongs to an [[asset]] where there are drivers"));
            }
            market.allow_only(&["rate"])?;
            system = system.rate(self.calendar.curve(&market, "rate")?);
        }
        let mut has_file = false;
        for driver in top.tables("driver")? {
            let mut only_file = |file: &str, format: &_| match std::mem::replace(&mut has_file, true) {
                false => read_claims(file, format),
                true => Err(Error::invalid(
                    "file",
                    format!("{file:?}"),
                    "only one driver may read a file; list this one's `values`",
                )),
            };
            let alone = models::read(&driver.without("name"), horizon, None, None, &mut only_file)?;
            system = system.driver(driver.text("name")?, alone.process().clone());
            warnings.extend(alone.warnings);
        }
        let system =
            top.tables("asset")?.iter().try_fold(system, |system, asset| self.with_asset(system, asset))?;
        let system =
            top.tables("state")?.iter().try_fold(system, |system, state| self.with_state(system, state))?;
        let mut problem = Problem::of_system(&system, horizon)?;
        problem.warnings.splice(..0, warnings);
        Ok(problem)
    }

    fn with_asset(&self, system: System, table: &Table) -> Result<System, Error> {
        table.allow_only(&["name", "spot", "dividend", "loadings"])?;
        let dividend =
            table.get("dividend").map_or(Ok(Curve::flat(0.0)), |_| self.calendar.curve(table, "dividend"))?;
        let loading = |(driver, value): (&String, _)| table.number_in(&format!("loadings.{driver}"), value);
        let by_driver = by_driver(table, "loadings", "{ z = 0.8 }")?;
        let loadings = by_driver
            .iter()
            .map(|entry| Ok((entry.0.as_str(), loading(entry)?)))
            .collect::<Result<Vec<_>, Error>>()?;
        Ok(system.asset(table.text("name")?, table.number("spot")?, dividend, &loadings))
    }

    fn with_state(&self, system: System, table: &Table) -> Result<System, Error> {
        table.allow_only(&["name", "start", "drift", "noise"])?;
        let drift =
            table.get("drift").map_or(Ok(0.0.into()), |value| self.coefficient(table, "drift", value))?;
        let name = table.text("name")?;
        let mut system = system.state(name, table.number("start")?, drift);
        if table.get("noise").is_some() {
            for (driver, value) in by_driver(table, "noise", "{ z = \"1\" }")? {
                system =
                    system.noise(name, driver, self.coefficient(table, &format!("noise.{driver}"), value)?);
            }
        }
        Ok(system)
    }

    fn coefficient(&self, table: &Table, key: &str, value: &Value) -> Result<Coefficient, Error> {
        let code =
            value.get(CODE).and_then(Value::as_integer).and_then(|place| self.code.get(place as usize));
        let written = value.as_str().map(Coefficient::from).or(as_number(value).map(Coefficient::from));
        let allowed = match value.get("type") {
            Some(_) => "stands for code, which a result cannot hold; put the original in its place",
            None => "must be a number, or a formula of t and the states in quotes",
        };
        code.cloned().or(written).ok_or_else(|| table.refuse_part(key, value, allowed))
    }
}

/// Its keys are names, which keep their spelling.
fn by_driver<'a>(table: &Table<'a>, key: &str, example: &str) -> Result<&'a toml::Table, Error> {
    let refusal = || {
        table.refuse(key, format!("must be a table with an entry for each of its drivers, such as {example}"))
    };
    table.get(key).and_then(Value::as_table).ok_or_else(refusal)
}
