//! Splits the text into rows, and sorts those below the header into claims and the rest.

use super::{
    amounts,
    column::{Column, RowList, quoted},
    dates,
    header::Header,
    totals::{self, Label},
};

/// A longer line is no table row, and its cells would take many times its size in memory.
const MAX_LINE_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Row {
    /// The line of the file on which the row starts.
    pub(super) number: u32,
    record: csv::StringRecord,
}

impl Row {
    /// The cell's text, which is empty if the row is too short to have it.
    pub(super) fn cell(&self, index: usize) -> &str {
        self.record.get(index).map_or("", trimmed)
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &str> {
        self.record.iter().map(trimmed)
    }

    fn summary(&self) -> String {
        self.cells().filter(|cell| !cell.is_empty()).collect::<Vec<_>>().join(", ")
    }
}

/// Quotes survive CSV parsing when a space precedes them, and byte-order marks when files are joined.
fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\u{feff}' | '\u{200b}'))
}

/// The rows of a text that are not blank.
pub(super) struct Rows<'a> {
    text: &'a [u8],
    reader: csv::Reader<&'a [u8]>,
}

impl<'a> Rows<'a> {
    pub(super) fn new(text: &'a str, delimiter: u8) -> Self {
        let text = text.as_bytes();
        let mut builder = csv::ReaderBuilder::new();
        Self {
            text,
            reader: builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text),
        }
    }

    /// Reads the next row into `row`, and says whether there was one.
    pub(super) fn read(&mut self, row: &mut Row) -> Result<bool, String> {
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
    fn ends_inside_quotes(&self, start: usize) -> bool {
        self.text[start..self.offset()].iter().filter(|&&byte| byte == b'"').count() % 2 == 1
    }

    fn offset(&self) -> usize {
        self.reader.position().byte() as usize
    }
}

/// The rows that have an amount. Totals are still among them, since only the numbers can confirm those.
pub(super) struct Table {
    pub(super) amounts: Column,
    pub(super) dates: Option<Column>,
    /// In order, the rows that have no date but a word such as "Total".
    pub(super) labelled: Vec<(u32, Label)>,
    pub(super) last_row_is_dated: bool,
}

pub(super) fn collect(text: &str, header: &Header, warnings: &mut Vec<String>) -> Result<Table, String> {
    if let Some(index) = text.lines().position(|line| line.len() > MAX_LINE_BYTES) {
        return Err(format!("row {} is longer than the limit of 1 MiB", index + 1));
    }
    let dates = header.date.map(|_| Column::default());
    let mut table =
        Table { amounts: Column::default(), dates, labelled: Vec::new(), last_row_is_dated: false };
    let [mut notes, mut without_amount, mut multiline]: [RowList; 3] = Default::default();
    let (mut row, mut last_kept) = (Row::default(), Row::default());
    let mut rows = Rows::new(text, header.delimiter);
    loop {
        let start = rows.offset();
        if !rows.read(&mut row)? {
            break;
        }
        if row.number <= header.row {
            continue;
        }
        // A stray quotation mark turns the rows after it into one cell.
        if row.record.as_slice().contains('\n') {
            if rows.ends_inside_quotes(start) {
                return Err(format!("row {}: a quotation mark is never closed", row.number));
            }
            multiline.add(row.number, || row.summary());
        }
        if is_note(&row, header, table.amounts.len() == 0) {
            notes.add(row.number, || row.summary());
            continue;
        }
        check_width(&row, header)?;
        if row.cell(header.amount).is_empty() {
            without_amount.add(row.number, || row.summary());
            continue;
        }
        table.amounts.push(row.number, row.cell(header.amount));
        if let (Some(dates), Some(index)) = (&mut table.dates, header.date) {
            dates.push(row.number, row.cell(index));
        }
        if let Some(label) = row.cells().filter_map(totals::label).max()
            && !is_dated(&row, header)
        {
            table.labelled.push((row.number, label));
        }
        std::mem::swap(&mut row, &mut last_kept);
    }
    table.last_row_is_dated = is_dated(&last_kept, header);
    notes.warn("skipped as a note, units or a repeated header", warnings);
    without_amount.warn("skipped, with no amount", warnings);
    multiline.warn("a quoted cell runs over several lines, which were read as one row", warnings);
    Ok(table)
}

fn is_dated(row: &Row, header: &Header) -> bool {
    match header.date {
        Some(index) => !row.cell(index).is_empty() && totals::label(row.cell(index)).is_none(),
        None => row.cells().any(dates::is_written_date),
    }
}

/// Whether the row is a comment, a code fence, the header again, a footnote, or units below the header.
fn is_note(row: &Row, header: &Header, before_claims: bool) -> bool {
    let (first, amount) = (row.cell(0), row.cell(header.amount));
    let is_comment = first.strip_prefix("# ").is_some_and(|rest| rest.starts_with(char::is_alphabetic));
    if is_comment || first.starts_with("```") {
        return true;
    }
    if amount.is_empty()
        || amount.starts_with(|c: char| c.is_ascii_digit())
        || amounts::is_placeholder(amount)
    {
        return false;
    }
    let is_footnote = row.record.len() == 1 && header.names.len() > 1;
    let is_units = before_claims && !row.record.as_slice().contains(char::is_numeric);
    (is_footnote || is_units || amount == header.names[header.amount]) && !amounts::is_number(amount)
}

/// Refuses a row that overflows the header, as when an unquoted `1,234.50` falls into two cells.
fn check_width(row: &Row, header: &Header) -> Result<(), String> {
    let width = header.names.len();
    let too_wide = row.record.len() > width;
    let (amount, next) = (row.cell(header.amount), row.cell(header.amount + 1));
    let next_is_unnamed = header.names.get(header.amount + 1).is_none_or(String::is_empty);
    if header.delimiter == b','
        && (too_wide || next_is_unnamed)
        && next.starts_with(|c: char| c.is_ascii_digit())
        && let joined = format!("{amount},{next}")
        && amounts::is_number(&joined)
    {
        return Err(format!(
            "row {}: the comma in {} splits it into two cells; put such numbers in quotes, or save the file \
             with semicolons between cells",
            row.number,
            quoted(&joined)
        ));
    }
    if too_wide && !amount.is_empty() && row.cells().skip(width).any(|cell| !cell.is_empty()) {
        return Err(format!(
            "row {} has {} cells, but the header in row {} has {width}; put quotes around any text that \
             holds the delimiter",
            row.number,
            row.record.len(),
            header.row
        ));
    }
    Ok(())
}
