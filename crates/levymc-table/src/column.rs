//! The text of a column, and how its cells and rows appear in messages.

use std::fmt;

use crate::{printable::printable, row::Stored};

/// A cell's text and its row. Rows are the lines of the file, counted from 1.
#[derive(Clone, Copy)]
pub(crate) struct Cell<'a> {
    pub(crate) row: u32,
    pub(crate) text: &'a str,
    pub(crate) stored: Stored,
}

impl fmt::Display for Cell<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "row {}: {}", self.row, quoted(self.text))
    }
}

/// Cells packed into one string, since a format is decided only once the whole column is known.
#[derive(Default)]
pub(crate) struct Column {
    /// Each cell and a zero byte, which no cell holds.
    text: String,
    rows: Vec<u32>,
    stored: Vec<Stored>,
}

impl Column {
    pub(crate) fn push(&mut self, cell: Cell) {
        self.text.extend([cell.text, "\0"]);
        self.rows.push(cell.row);
        self.stored.push(cell.stored);
    }

    /// The row of each cell.
    pub(crate) fn rows(&self) -> &[u32] {
        &self.rows
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        let places = self.rows.iter().zip(&self.stored);
        self.text.split('\0').zip(places).map(|(text, (&row, &stored))| Cell { row, text, stored })
    }
}

/// Rows that share a warning, which stays short however many they are.
#[derive(Default)]
pub struct RowList {
    first_rows: Vec<u32>,
    first_text: String,
    count: usize,
}

impl RowList {
    const SHOWN: usize = 5;

    pub(crate) fn add(&mut self, row: u32, text: impl FnOnce() -> String) {
        if self.count == 0 {
            self.first_text = quoted(&text());
        }
        if self.count < Self::SHOWN {
            self.first_rows.push(row);
        }
        self.count += 1;
    }

    /// Adds a warning that lists the rows and says `what` of them, if there are any.
    pub fn warn(&self, what: &str, warnings: &mut Vec<String>) {
        let rows = self.first_rows.iter().map(u32::to_string).collect::<Vec<_>>().join(", ");
        let text = &self.first_text;
        warnings.push(match self.count {
            0 => return,
            1 => format!("row {rows} ({text}): {what}"),
            2..=Self::SHOWN => format!("rows {rows} (the first is {text}): {what}"),
            count => format!("rows {rows} and {} more (the first is {text}): {what}", count - Self::SHOWN),
        });
    }
}

/// Text from the file, shortened and without control characters, so that it is safe to print.
pub fn quoted(text: &str) -> String {
    let mut characters = text.chars();
    let start = printable(&String::from_iter(characters.by_ref().take(60)));
    format!("\"{start}{}\"", if characters.next().is_some() { "..." } else { "" })
}

/// The first few of many names.
pub(crate) fn quoted_list<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let mut listed: Vec<String> = names.by_ref().take(20).map(quoted).collect();
    listed.extend(names.next().map(|_| "...".into()));
    listed.join(", ")
}
