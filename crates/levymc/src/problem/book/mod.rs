//! Books of trades: functionals from the rows of a table.

mod columns;
mod trade;

pub use columns::is_term_of_trade;

use super::{MAX_FUNCTIONALS, Problem, json, table::Table};
use crate::error::Error;
use columns::Column;
use levymc_table::{Field, Format, Notation, Records, printable, quoted};
use serde_json::{Map, Value};
use std::{collections::HashMap, path::Path, sync::Arc};
use trade::{Cell, KEY_PREFIX, Trade};

impl Problem {
    /// Adds a functional for each row of a CSV or `.xlsx` file. Its columns are named as the keys of a
    /// `[functional]` table, an empty cell is an absent key, and dates count from the problem's `today`.
    ///
    /// ```no_run
    /// use levymc::{Options, Problem};
    ///
    /// let book = Problem::from_file("market.toml")?.with_trades("trades.csv")?;
    /// println!("{}", book.estimate(0.01, &Options::new())?);
    /// # Ok::<(), levymc::Error>(())
    /// ```
    pub fn with_trades(self, path: impl AsRef<Path>) -> Result<Self, Error> {
        self.with_trades_as(path, &[])
    }

    /// The same with settings for what the file leaves open, such as `("date_order", "dmy")`. They are
    /// those of [`ClaimsFormat::set`](crate::ClaimsFormat::set).
    pub fn with_trades_as(self, path: impl AsRef<Path>, settings: &[(&str, &str)]) -> Result<Self, Error> {
        let (path, format) = (path.as_ref(), Format::from_settings(settings)?);
        let Records { names, header_row, rows, faults, notation, delimiter, warnings, origin, .. } =
            Records::read(path, "type", MAX_FUNCTIONALS, &format)?;
        let place = |number| format!("{} {number}", if delimiter.is_some() { "line" } else { "row" });
        let columns = columns::read(&names)
            .map_err(|cause| origin.refusal(&format!("{}, {cause}", place(header_row))))?;
        if let Some(fault) = faults.values().next() {
            return Err(origin.refusal(fault).into());
        }
        let trades = rows.into_iter().map(|row| Trade {
            place: place(row.number),
            cells: row
                .fields
                .into_iter()
                .map(|(column, field)| (&columns[column], Cell::Written(field)))
                .collect(),
        });
        let (mut problem, assumed) =
            self.with_book(trades.collect(), notation).map_err(|cause| origin.refusal(&cause))?;
        let named = |warning: &String| printable(&format!("{}: {warning}", path.display()));
        problem.warnings.extend(warnings.iter().chain(&assumed).map(named));
        Ok(problem)
    }

    /// Returns what was assumed too. An error is the words that follow the name of the file.
    fn with_book(
        mut self,
        trades: Vec<Trade>,
        mut notation: Notation,
    ) -> Result<(Self, Vec<String>), String> {
        if trades.is_empty() {
            return Err("the table has no trades".into());
        }
        trades.iter().for_each(|trade| trade.show_to(&mut notation));
        let (before, mut tables) = (self.outputs.len(), Vec::new());
        for trade in &trades {
            let keys = trade.keys(&mut notation)?;
            self = Table::new(KEY_PREFIX.into(), &keys)
                .and_then(|table| self.with_table(&table, before + trades.len() > 1))
                .map_err(|error| trade.explain(&error))?;
            tables.push(keys);
        }
        let source = self.source.with_functionals(&self.outputs[..before], tables);
        self.source = Arc::new(source.map_err(|error| error.to_string())?);
        notation.warnings.extend(trades.iter().find_map(Trade::left_out_warning));
        Ok((self, notation.warnings))
    }
}

/// [`Problem::with_trades`] for a JSON list of objects, in which `null` is an absent key. Text is read as a
/// file's cells are. Errors name a row by its label, or if it has none by its place from 1.
pub fn with_trade_rows(problem: Problem, rows_json: &str, labels: &[String]) -> Result<Problem, Error> {
    let rows: Vec<Map<String, Value>> = serde_json::from_str(rows_json)
        .map_err(|error| Error::Malformed(format!("the trades must be a JSON list of objects: {error}")))?;
    if rows.len() > MAX_FUNCTIONALS {
        let count = format!("{} rows", rows.len());
        return Err(Error::invalid(
            "trades",
            count,
            format!("a problem has at most {MAX_FUNCTIONALS} functionals"),
        ));
    }
    let mut columns = HashMap::new();
    for name in rows.iter().flat_map(Map::keys) {
        if !columns.contains_key(name) {
            columns.insert(name, Column::named(name).map_err(Error::Malformed)?);
        }
    }
    let mut trades = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        let place =
            format!("row {}", labels.get(index).map_or((index + 1).to_string(), |label| printable(label)));
        let mut cells = Vec::new();
        for (name, value) in row {
            let refuse = |cause| Error::Malformed(format!("{place}, column {}: {cause}", quoted(name)));
            cells.extend(cell(value).map_err(refuse)?.map(|cell| (&columns[name], cell)));
        }
        if !cells.is_empty() {
            trades.push(Trade { place, cells });
        }
    }
    let notation = Notation::new(&Format::default(), true);
    let (mut problem, assumed) = problem.with_book(trades, notation).map_err(Error::Malformed)?;
    problem.warnings.extend(assumed);
    Ok(problem)
}

fn cell(value: &Value) -> Result<Option<Cell>, serde_json::Error> {
    let text = match value {
        Value::Null | Value::Array(_) | Value::Object(_) => {
            return Ok(json::parse_value(&value.to_string())?.map(Cell::Given));
        }
        Value::String(text) => text.trim().into(),
        Value::Bool(_) | Value::Number(_) => value.to_string(),
    };
    Ok((!text.is_empty()).then(|| Cell::Written(Field { text, is_number: value.is_number() })))
}
