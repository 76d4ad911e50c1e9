//! A row of cells, from text or from a sheet.

use std::ops::Range;

/// How the file holds a cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stored {
    /// As text, in the conventions of whoever wrote it.
    Text,
    /// As a number, which the cell spells with a decimal point whatever the column's mark. If the sheet
    /// shows it as a percentage, so does the cell.
    Number,
}

/// Why a sheet's cell has no value that can be trusted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fault {
    /// A formula that no spreadsheet has worked out.
    Unsaved,
    /// It holds one value, and shows that of the cell it is merged with.
    Hidden,
    /// It is merged with a cell of another column.
    Covered,
}

impl Fault {
    pub(crate) fn about(self, row: u32, column: usize) -> String {
        let cause = match self {
            Self::Unsaved => {
                "is a formula with no saved value; recalculate the workbook in a spreadsheet and save it, or \
                 write values in place of formulas"
            }
            Self::Hidden => {
                "is merged with others, and holds another value than the one they show; unmerge them"
            }
            Self::Covered => "is merged with a cell of another column; unmerge them, and give each its value",
        };
        format!("cell {}{row} {cause}", letters(column))
    }
}

/// A sheet's name for a column: A to Z, then AA.
fn letters(column: usize) -> String {
    let before = (column / 26).checked_sub(1).map(letters).unwrap_or_default();
    format!("{before}{}", char::from(b'A' + (column % 26) as u8))
}

/// Its empty cells take no memory.
#[derive(Clone, Default)]
pub(crate) struct Row {
    /// The row of the sheet, or the line of the file on which the row starts, from 1.
    pub(crate) number: u32,
    /// The number of cells, with the empty ones.
    pub(crate) width: usize,
    pub(crate) starts_with_quote: bool,
    /// Each with its column.
    pub(crate) faults: Vec<(usize, Fault)>,
    /// The columns, in order, whose cells repeat those above because they are merged with them.
    pub(crate) repeated: Vec<usize>,
    /// The columns that lie under a merged cell to their left.
    pub(crate) covered: Vec<Range<usize>>,
    text: String,
    cells: Vec<Extent>,
}

#[derive(Clone)]
struct Extent {
    column: u32,
    text: Range<u32>,
    stored: Stored,
    /// The cell with the quotation marks at its ends, if it has any of its own.
    with_quotes: Option<Box<str>>,
}

impl Row {
    /// Empties the row for reuse.
    pub(crate) fn start(&mut self, number: u32) {
        (self.number, self.width, self.starts_with_quote) = (number, 0, false);
        self.faults.clear();
        self.repeated.clear();
        self.covered.clear();
        self.text.clear();
        self.cells.clear();
    }

    /// Adds a cell to the right of the others.
    pub(crate) fn push(&mut self, column: usize, cell: &str, stored: Stored) {
        self.width = column + 1;
        let start = self.text.len();
        self.text.push_str(trimmed(cell));
        if self.text.len() == start {
            return;
        }
        let bare = cell.trim();
        let has_own_quotes = (bare.starts_with('"') || bare.ends_with('"'))
            && !(cell.starts_with(' ') && bare.starts_with('"'));
        let with_quotes = has_own_quotes.then(|| bare.into());
        let text = start as u32..self.text.len() as u32;
        self.cells.push(Extent { column: column as u32, text, stored, with_quotes });
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.text.is_empty()
    }

    /// The text of all the cells, with nothing between them.
    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    fn extent(&self, column: usize) -> Option<&Extent> {
        let place = self.cells.binary_search_by_key(&column, |cell| cell.column as usize);
        place.ok().map(|place| &self.cells[place])
    }

    fn text_of(&self, cell: &Extent) -> &str {
        &self.text[cell.text.start as usize..cell.text.end as usize]
    }

    /// The cell's text, which is empty if the row is too short to have it.
    pub(crate) fn cell(&self, column: usize) -> &str {
        self.extent(column).map_or("", |cell| self.text_of(cell))
    }

    /// The same for free text, which may begin or end with a quotation mark.
    pub(crate) fn cell_with_quotes(&self, column: usize) -> &str {
        self.extent(column).map_or("", |cell| cell.with_quotes.as_deref().unwrap_or(self.text_of(cell)))
    }

    pub(crate) fn stored(&self, column: usize) -> Stored {
        self.extent(column).map_or(Stored::Text, |cell| cell.stored)
    }

    pub(crate) fn fault(&self, column: usize) -> Option<Fault> {
        self.faults.iter().find(|(own, _)| *own == column).map(|&(_, fault)| fault)
    }

    /// The columns whose cells are not empty.
    pub(crate) fn columns(&self) -> impl ExactSizeIterator<Item = usize> {
        self.cells.iter().map(|cell| cell.column as usize)
    }

    /// The cells that are not empty.
    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| self.text_of(cell))
    }

    pub(crate) fn summary(&self) -> String {
        self.cells().collect::<Vec<_>>().join(", ")
    }
}

/// Quotes survive CSV parsing when a space precedes them, and byte-order marks when files are joined.
fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\u{feff}' | '\u{200b}'))
}

/// The rows of a text or a sheet that are not blank or have a fault, one at a time.
pub(crate) trait Rows {
    /// Reads the next row into `row`, and says whether there was one.
    fn read(&mut self, row: &mut Row) -> Result<bool, String>;
}
