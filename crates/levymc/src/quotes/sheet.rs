//! The cells of a table of quotes, read column by column. Errors name the row, the column and the cell.

use super::listed::Expiry;
use jiff::{Timestamp, tz::Offset};
use levymc_table::{Content, Field, Holds, Notation, is_left_out, quoted};
use std::collections::BTreeMap;

pub(super) struct Row {
    /// Such as `line 7`.
    pub place: String,
    /// Those that are not empty, each with its column.
    pub fields: Vec<(usize, Field)>,
}

pub(super) struct Sheet {
    pub names: Vec<String>,
    pub rows: Vec<Row>,
    pub notation: Notation,
    /// Why each of these columns cannot be read.
    pub faults: BTreeMap<usize, String>,
}

/// A number as it was typed, but 0.2 for `20%`.
#[derive(Clone, Copy)]
pub(super) struct Typed {
    pub number: f64,
    pub has_percent_sign: bool,
}

impl Row {
    fn field(&self, column: Option<usize>) -> Option<&Field> {
        let found = self.fields.iter().find(|(own, _)| Some(*own) == column);
        found.map(|(_, field)| field).filter(|field| !is_left_out(&field.text))
    }

    pub(super) fn text(&self, column: Option<usize>) -> Option<&str> {
        self.field(column).map(|field| field.text.as_str())
    }
}

impl Sheet {
    /// The columns with any of these names, which are parted by spaces, in their order. Only the letters and digits of
    /// a header count.
    pub(super) fn columns(&self, names: &str) -> impl Iterator<Item = usize> {
        let bare = |name: &String| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        names.split(' ').flat_map(move |name| {
            (0..self.names.len()).filter(move |&column| bare(&self.names[column]) == name)
        })
    }

    pub(super) fn column(&self, names: &str) -> Option<usize> {
        self.columns(names).next()
    }

    /// Lets every cell of these columns settle the decimal mark and the order of dates.
    pub(super) fn observe(&mut self, columns: impl IntoIterator<Item = Option<usize>>, holds: Holds) {
        for column in columns {
            for row in &self.rows {
                row.field(column).inspect(|field| self.notation.observe(field, holds, &row.place));
            }
        }
    }

    pub(super) fn about(&self, row: usize, column: Option<usize>, cause: &str) -> String {
        let (row, name) = (&self.rows[row], column.map_or("", |column| &self.names[column]));
        let cell = row.text(column).map_or(String::new(), |text| format!(" = {}", quoted(text)));
        format!("{}, column {}{cell}: {cause}", row.place, quoted(name))
    }

    /// Replaces each time that has an offset by its day in UTC, which is that of an American session. A chain that
    /// was saved in Asia's time has the next day's date on its afternoon trades.
    pub(super) fn restate_in_utc(&mut self, column: Option<usize>) {
        for (own, field) in self.rows.iter_mut().flat_map(|row| &mut row.fields) {
            if Some(*own) == column
                && let Ok(moment) = field.text.parse::<Timestamp>()
            {
                field.text = Offset::UTC.to_datetime(moment).date().to_string();
            }
        }
    }

    /// Refuses a column with a cell that only seems to be empty.
    pub(super) fn check(&self, column: Option<usize>) -> Result<(), String> {
        column.and_then(|column| self.faults.get(&column)).map_or(Ok(()), |fault| Err(fault.clone()))
    }

    fn contents(&mut self, column: Option<usize>, holds: Holds) -> Result<Vec<Option<Content>>, String> {
        self.check(column)?;
        let rows = 0..self.rows.len();
        let read = |row: usize| {
            let (field, place) = (self.rows[row].field(column), &self.rows[row].place);
            let content = field.map(|field| self.notation.read(field, holds, place));
            content.transpose().map_err(|cause| self.about(row, column, &cause))
        };
        rows.map(read).collect()
    }

    /// `None` for each empty cell, as all are if there is no such column.
    pub(super) fn numbers(&mut self, column: Option<usize>) -> Result<Vec<Option<f64>>, String> {
        Ok(self.contents(column, Holds::Number)?.into_iter().map(number).collect())
    }

    pub(super) fn shares(&mut self, column: Option<usize>) -> Result<Vec<Option<Typed>>, String> {
        let contents = self.contents(column, Holds::Fraction)?;
        let typed = |(content, row): (Option<Content>, &Row)| {
            Some(Typed { number: number(content)?, has_percent_sign: row.text(column)?.ends_with('%') })
        };
        Ok(contents.into_iter().zip(&self.rows).map(typed).collect())
    }

    pub(super) fn times(&mut self, column: Option<usize>) -> Result<Vec<Option<Expiry>>, String> {
        let time = |content| match content {
            Some(Content::Date(date)) => Some(Expiry::On(date)),
            other => number(other).map(Expiry::Years),
        };
        Ok(self.contents(column, Holds::Time)?.into_iter().map(time).collect())
    }
}

pub(super) fn number(content: Option<Content>) -> Option<f64> {
    if let Some(Content::Number(number)) = content { Some(number) } else { None }
}
