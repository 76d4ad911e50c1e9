//! Problems from files and text.

use super::{
    MAX_FUNCTIONALS, Problem, Source, empirical::ReadClaims, functionals, models, syntax, table::Table,
};
use crate::{claims::Claims, error::Error, setting::Market};
use std::{path::Path, sync::Arc};
use toml::Value;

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
        let mut claims_file = None;
        let problem = Self::read(text, &mut |file, format| {
            Claims::read(claims_file.insert(directory.as_ref().join(file)), format)
        })?;
        Ok(Self { claims_file, ..problem })
    }

    pub(crate) fn read(text: &str, read_claims: &mut ReadClaims) -> Result<Self, Error> {
        let tree = syntax::parse(text)?;
        let top = Table::new(String::new(), &tree)?;
        top.allow_only(&["horizon", "model", "market", "functional"])?;
        let horizon = top.optional_number("horizon")?.unwrap_or(1.0);
        let market = top.get("market").map(|_| read_market(&top.table("market")?)).transpose()?;
        let mut source = Source { text: text.into(), claims: Vec::new() };
        let mut problem = models::read(&top.table("model")?, horizon, market, &mut |file, format| {
            read_claims(file, format).inspect(|claims| source.claims = claims.sizes().into())
        })?;
        problem.source = Arc::new(source);
        problem.warnings.iter_mut().for_each(|warning| *warning = levymc_table::printable(warning));

        let tables = functional_tables(&top)?;
        for table in &tables {
            let builtin = functionals::read(table, tables.len() > 1)?;
            problem = problem.with(builtin).map_err(|error| table.locate(error))?;
            if let Some(target) = functionals::target(table)? {
                problem = problem.with_target(target).map_err(|error| table.locate(error))?;
            }
        }
        Ok(problem)
    }
}

/// Reads the text of a problem file, with any files that it names in the working directory.
impl std::str::FromStr for Problem {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::from_text(text, "")
    }
}

fn read_market(table: &Table) -> Result<Market, Error> {
    table.allow_only(&["spot", "rate", "dividend"])?;
    Market::new(
        table.number("spot")?,
        table.number("rate")?,
        table.optional_number("dividend")?.unwrap_or(0.0),
    )
}

fn functional_tables<'a>(top: &Table<'a>) -> Result<Vec<Table<'a>>, Error> {
    match top.get("functional") {
        None => Ok(Vec::new()),
        Some(Value::Array(list)) if list.len() > MAX_FUNCTIONALS => {
            let count = format!("{} functionals", list.len());
            Err(Error::invalid("functional", count, format!("a problem has at most {MAX_FUNCTIONALS}")))
        }
        Some(Value::Array(list)) => (list.iter().enumerate())
            .map(|(index, value)| match value {
                Value::Table(table) => Table::new(format!("functional[{}].", index + 1), table),
                _ => Err(top.refuse("functional", "must be a table or a list of tables")),
            })
            .collect(),
        Some(_) => Ok(vec![top.table("functional")?]),
    }
}
