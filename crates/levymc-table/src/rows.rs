//! Splits text into rows and cells.

#[derive(Default)]
pub(crate) struct Row {
    /// The line of the file on which the row starts.
    pub(crate) number: u32,
    pub(crate) record: csv::StringRecord,
}

impl Row {
    /// The cell's text, which is empty if the row is too short to have it.
    pub(crate) fn cell(&self, index: usize) -> &str {
        self.record.get(index).map_or("", trimmed)
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        self.record.iter().map(trimmed)
    }

    pub(crate) fn summary(&self) -> String {
        self.cells().filter(|cell| !cell.is_empty()).collect::<Vec<_>>().join(", ")
    }
}

/// Quotes survive CSV parsing when a space precedes them, and byte-order marks when files are joined.
fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\u{feff}' | '\u{200b}'))
}

/// The rows of a text that are not blank.
pub(crate) struct Rows<'a> {
    text: &'a [u8],
    reader: csv::Reader<&'a [u8]>,
}

impl<'a> Rows<'a> {
    pub(crate) fn new(text: &'a str, delimiter: u8) -> Self {
        let text = text.as_bytes();
        let mut builder = csv::ReaderBuilder::new();
        Self {
            text,
            reader: builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text),
        }
    }

    /// Reads the next row into `row`, and says whether there was one.
    pub(crate) fn read(&mut self, row: &mut Row) -> Result<bool, String> {
        loop {
            // The reader's position is that before the empty lines it is about to skip.
            let position = self.reader.position();
            let empty_lines = self.text.iter().skip(position.byte() as usize).take_while(|&&b| b == b'\n');
            row.number = position.line() as u32 + empty_lines.count() as u32;
            match self.reader.read_record(&mut row.record) {
                Ok(true) if row.cells().all(str::is_empty) => {}
                Ok(found) => return Ok(found),
                Err(error) => return Err(format!("row {}: {error}", row.number)),
            }
        }
    }

    /// Whether the row just read, which began at byte `start`, left a quotation mark open.
    pub(crate) fn ends_inside_quotes(&self, start: usize) -> bool {
        self.text[start..self.offset()].iter().filter(|&&byte| byte == b'"').count() % 2 == 1
    }

    pub(crate) fn offset(&self) -> usize {
        self.reader.position().byte() as usize
    }
}
