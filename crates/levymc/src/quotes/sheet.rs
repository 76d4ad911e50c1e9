//! The cells of a table of quotes, read column by column. Errors name the row, the column and the cell.

use super::Expiry;
use levymc_table::{Content, Field, Holds, Notation, is_left_out, quoted};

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
}

/// A number as it was typed.
#[derive(Clone, Copy)]
pub(super) struct Typed {
    pub number: f64,
    pub has_percent_sign: bool,
}

impl Typed {
    pub(super) fn fraction(self) -> f64 {
        if self.has_percent_sign { self.number / 100.0 } else { self.number }
    }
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

fn without_percent(field: &Field) -> Field {
    Field { text: field.text.trim_end_matches('%').trim_end().into(), ..*field }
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
                row.field(column)
                    .inspect(|field| self.notation.observe(&without_percent(field), holds, &row.place));
            }
        }
    }

    pub(super) fn about(&self, row: usize, column: Option<usize>, cause: &str) -> String {
        let (row, name) = (&self.rows[row], column.map_or("", |column| &self.names[column]));
        let cell = row.text(column).map_or(String::new(), |text| format!(" = {}", quoted(text)));
        format!("{}, column {}{cell}: {cause}", row.place, quoted(name))
    }

    fn contents(
        &mut self,
        column: Option<usize>,
        holds: Holds,
        bare: fn(&Field) -> Field,
    ) -> Result<Vec<Option<Content>>, String> {
        let rows = 0..self.rows.len();
        let read = |row: usize| {
            let (field, place) = (self.rows[row].field(column), &self.rows[row].place);
            let content = field.map(|field| self.notation.read(&bare(field), holds, place));
            content.transpose().map_err(|cause| self.about(row, column, &cause))
        };
        rows.map(read).collect()
    }

    /// `None` for each empty cell, as all are if there is no such column.
    pub(super) fn numbers(&mut self, column: Option<usize>) -> Result<Vec<Option<f64>>, String> {
        Ok(self.contents(column, Holds::Number, Field::clone)?.into_iter().map(number).collect())
    }

    pub(super) fn shares(&mut self, column: Option<usize>) -> Result<Vec<Option<Typed>>, String> {
        let contents = self.contents(column, Holds::Number, without_percent)?;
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
        Ok(self.contents(column, Holds::Time, Field::clone)?.into_iter().map(time).collect())
    }
}

pub(super) fn number(content: Option<Content>) -> Option<f64> {
    if let Some(Content::Number(number)) = content { Some(number) } else { None }
}
