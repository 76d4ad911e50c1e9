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
    /// The cell with the quotation marks at its ends, if it has any of its own.
    with_quotes: Option<Box<str>>,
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
        let bare = cell.trim();
        let has_own_quotes = (bare.starts_with('"') || bare.ends_with('"'))
            && !(cell.starts_with(' ') && bare.starts_with('"'));
        let with_quotes = has_own_quotes.then(|| bare.into());
        self.cells.push(Extent { start, end: self.text.len(), stored, with_quotes });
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

    /// The same for free text, which may begin or end with a quotation mark.
    pub(crate) fn cell_with_quotes(&self, index: usize) -> &str {
        self.cells.get(index).and_then(|cell| cell.with_quotes.as_deref()).unwrap_or(self.cell(index))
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
