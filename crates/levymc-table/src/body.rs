//! Sorts the rows below the header into those with an amount and the rest.

use crate::{
    column::{Cell, Column, RowList, quoted},
    header::Header,
    labels::{self, Label},
    numbers,
    row::{Row, Rows},
    written_date,
};

/// The rows that have an amount. Totals are still among them, since only the numbers can confirm those.
pub(crate) struct Body {
    pub(crate) header_row: u32,
    /// That of a text. A sheet has none, and its cells cannot slip into other columns.
    pub(crate) delimiter: Option<u8>,
    pub(crate) amounts: Column,
    pub(crate) dates: Option<Column>,
    /// In order, the rows that have no date but a word such as "Total".
    pub(crate) labelled: Vec<Labelled>,
    pub(crate) last_row_is_dated: bool,
}

/// A row with a word such as "Total".
pub(crate) struct Labelled {
    pub(crate) row: u32,
    pub(crate) label: Label,
}

impl Body {
    pub(crate) fn collect(
        rows: &mut dyn Rows,
        header: &Header,
        delimiter: Option<u8>,
        warnings: &mut Vec<String>,
    ) -> Result<Self, String> {
        let dates = header.date.map(|_| Column::default());
        let mut body = Self {
            header_row: header.row,
            delimiter,
            amounts: Column::default(),
            dates,
            labelled: Vec::new(),
            last_row_is_dated: false,
        };
        let [mut notes, mut without_amount, mut multiline]: [RowList; 3] = Default::default();
        let (mut row, mut last_kept) = (Row::default(), Row::default());
        while rows.read(&mut row)? {
            if row.number <= header.row {
                continue;
            }
            // Two stray quotation marks turn the rows between them into one cell.
            if delimiter.is_some() && row.text().contains('\n') {
                multiline.add(row.number, || row.summary());
            }
            if is_note(&row, header, body.amounts.rows().is_empty()) {
                notes.add(row.number, || row.summary());
                continue;
            }
            if let Some(delimiter) = delimiter {
                check_width(&row, header, delimiter)?;
            }
            if numbers::is_missing(row.cell(header.amount)) {
                without_amount.add(row.number, || row.summary());
                continue;
            }
            let cell = |index| Cell { row: row.number, text: row.cell(index), stored: row.stored(index) };
            body.amounts.push(cell(header.amount));
            if let (Some(dates), Some(index)) = (&mut body.dates, header.date) {
                dates.push(Cell { text: written_date::shortened(row.cell(index)), ..cell(index) });
            }
            if let Some(label) = row.cells().filter_map(labels::label).max()
                && !is_dated(&row, header)
            {
                body.labelled.push(Labelled { row: row.number, label });
            }
            std::mem::swap(&mut row, &mut last_kept);
        }
        body.last_row_is_dated = is_dated(&last_kept, header);
        notes.warn("skipped as a note, units or a repeated header", warnings);
        without_amount.warn("skipped, with no amount", warnings);
        multiline.warn("a quoted cell runs over several lines, which were read as one row", warnings);
        Ok(body)
    }
}

fn is_dated(row: &Row, header: &Header) -> bool {
    match header.date {
        Some(index) => !numbers::is_missing(row.cell(index)) && labels::label(row.cell(index)).is_none(),
        None => row.cells().any(written_date::is_date),
    }
}

/// Whether the row is a comment, a code fence, the header again, a footnote, or units below the header.
fn is_note(row: &Row, header: &Header, before_amounts: bool) -> bool {
    let (first, amount) = (row.cell(0), row.cell(header.amount));
    let is_comment = first.strip_prefix("# ").is_some_and(|rest| rest.starts_with(char::is_alphabetic));
    if is_comment || first.starts_with("```") {
        return true;
    }
    if numbers::is_missing(amount)
        || amount.starts_with(|c: char| c.is_ascii_digit())
        || numbers::is_undefined(amount)
    {
        return false;
    }
    let is_footnote = row.len() == 1 && header.names.len() > 1;
    let is_units = before_amounts && !row.text().contains(char::is_numeric);
    (is_footnote || is_units || amount == header.names[header.amount]) && !numbers::is_number(amount)
}

/// Refuses a row that overflows the header, as when an unquoted `1,234.50` falls into two cells.
fn check_width(row: &Row, header: &Header, delimiter: u8) -> Result<(), String> {
    let width = header.names.len();
    let too_wide = row.len() > width;
    let (amount, next) = (row.cell(header.amount), row.cell(header.amount + 1));
    let next_is_unnamed = header.names.get(header.amount + 1).is_none_or(String::is_empty);
    if delimiter == b','
        && (too_wide || next_is_unnamed)
        && next.starts_with(|c: char| c.is_ascii_digit())
        && let joined = format!("{amount},{next}")
        && numbers::is_number(&joined)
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
            row.len(),
            header.row
        ));
    }
    Ok(())
}
