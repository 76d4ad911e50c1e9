//! Problems from files and text.

use super::{
    MAX_FUNCTIONALS, Problem, Source, calendar::Calendar, empirical::ReadClaims, models, syntax, system_file,
    table::Table,
};
use crate::{
    claims::Claims,
    error::Error,
    model::{Coefficient, Curve, Terms},
};
use levy_sim::Process;
use std::{path::Path, sync::Arc};

impl Problem {
    /// Reads a TOML or JSON problem file. Files that it names are looked for beside it.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let text = levymc_table::read_text(path, syntax::MAX_BYTES as u64, None)?;
        Self::from_text(&text, path.parent().unwrap_or(Path::new(""))).map_err(|error| match error {
            Error::Malformed(message) => Error::Malformed(format!("{}: {message}", path.display())),
            other => other,
        })
    }

    /// Reads the text of a problem file: JSON if it starts with `{` after any comments or code fence, and
    /// otherwise TOML. Files that it names are looked for in `directory`.
    pub fn from_text(text: &str, directory: impl AsRef<Path>) -> Result<Self, Error> {
        Self::with_code(text, directory.as_ref(), &[])
    }

    /// The same for a text that refers to coefficients which are code.
    pub(crate) fn with_code(text: &str, directory: &Path, code: &[Coefficient]) -> Result<Self, Error> {
        let mut claims_file = None;
        let problem = Self::read(text, None, code, &mut |file, format| {
            Claims::read(claims_file.insert(directory.join(file)), format)
        })?;
        Ok(Self { claims_file, ..problem })
    }

    pub(crate) fn read(
        text: &str,
        custom_jumps: Option<&Process>,
        code: &[Coefficient],
        read_claims: &mut ReadClaims,
    ) -> Result<Self, Error> {
        let tree = syntax::parse(text)?;
        let top = Table::new(String::new(), &tree)?;
        top.allow_only(&["today", "horizon", "model", "market", "functional", "driver", "asset", "state"])?;
        let calendar = Calendar::read(&top)?;
        let horizon = calendar.end(&top, "horizon")?.unwrap_or(1.0);
        let mut source = Source {
            text: text.into(),
            claims: Vec::new(),
            custom_jumps: custom_jumps.cloned(),
            code: code.into(),
        };
        let mut read_and_keep = |file: &str, format: &_| {
            read_claims(file, format).inspect(|claims| source.claims = claims.sizes().into())
        };
        let system = system_file::Reader { top: &top, calendar, code };
        let mut problem = if system.is_system() {
            system.read(horizon, &mut read_and_keep)?
        } else {
            let market =
                top.get("market").map(|_| read_market(&top.table("market")?, calendar)).transpose()?;
            models::read(&top.table("model")?, horizon, market, custom_jumps, &mut read_and_keep)?
        };
        (problem.source, problem.calendar) = (Arc::new(source), calendar);
        problem.warnings.iter_mut().for_each(|warning| *warning = levymc_table::printable(warning));

        let tables = top.tables("functional")?;
        if tables.len() > MAX_FUNCTIONALS {
            let count = format!("{} functionals", tables.len());
            return Err(Error::invalid(
                "functional",
                count,
                format!("a problem has at most {MAX_FUNCTIONALS}"),
            ));
        }
        tables.iter().try_fold(problem, |problem, table| problem.with_table(table, tables.len() > 1))
    }
}

/// Reads the text of a problem file, with any files that it names in the working directory.
impl std::str::FromStr for Problem {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::from_text(text, "")
    }
}

fn read_market(table: &Table, calendar: Calendar) -> Result<Terms, Error> {
    table.allow_only(&["spot", "rate", "dividend"])?;
    let (spot, rate) = (table.number("spot")?, calendar.curve(table, "rate")?);
    let dividend =
        table.get("dividend").map_or(Ok(Curve::flat(0.0)), |_| calendar.curve(table, "dividend"))?;
    Ok(Terms { spot, rate, dividend })
}
