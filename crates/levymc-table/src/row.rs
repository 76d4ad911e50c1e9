//! A row of cells, from text or from a sheet.

/// How the file holds a cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stored {
    /// As text, in the conventions of whoever wrote it.
    Text,
    /// As a number, which the cell spells with a decimal point whatever the column's mark.
    Number,
}

#[derive(Clone, Default)]
pub(crate) struct Row {
    /// The row of the sheet, or the line of the file on which the row starts, from 1.
    pub(crate) number: u32,
    pub(crate) starts_with_quote: bool,
    text: String,
    cells: Vec<Extent>,
}

#[derive(Clone)]
struct Extent {
    start: usize,
    end: usize,
    stored: Stored,
}

impl Row {
    /// Empties the row for reuse.
    pub(crate) fn start(&mut self, number: u32) {
        (self.number, self.starts_with_quote) = (number, false);
        self.text.clear();
        self.cells.clear();
    }

    pub(crate) fn push(&mut self, cell: &str, stored: Stored) {
        let start = self.text.len();
        self.text.push_str(trimmed(cell));
        self.cells.push(Extent { start, end: self.text.len(), stored });
    }

    pub(crate) fn len(&self) -> usize {
        self.cells.len()
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.text.is_empty()
    }

    /// The text of all the cells, with nothing between them.
    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// The cell's text, which is empty if the row is too short to have it.
    pub(crate) fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", |cell| &self.text[cell.start..cell.end])
    }

    pub(crate) fn stored(&self, index: usize) -> Stored {
        self.cells.get(index).map_or(Stored::Text, |cell| cell.stored)
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.cell(index))
    }

    pub(crate) fn summary(&self) -> String {
        self.cells().filter(|cell| !cell.is_empty()).collect::<Vec<_>>().join(", ")
    }
}

/// Quotes survive CSV parsing when a space precedes them, and byte-order marks when files are joined.
fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\u{feff}' | '\u{200b}'))
}

/// The rows of a text or a sheet that are not blank, one at a time.
pub(crate) trait Rows {
    /// Reads the next row into `row`, and says whether there was one.
    fn read(&mut self, row: &mut Row) -> Result<bool, String>;
}
