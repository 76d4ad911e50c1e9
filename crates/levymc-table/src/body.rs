//! Sorts the rows below the header into those with an amount and the rest.

use crate::{
    column::{Cell, Column, RowList, quoted},
    header::Header,
    labels::{self, Label},
    numbers,
    row::{Fault, Row, Rows},
    written_date,
};

/// A run on this many fits in 2 GB. The size of the file is no bound: an amount can take as little as two bytes.
const MAX_AMOUNTS: usize = 20_000_000;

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
        let [mut notes, mut without_amount, mut multiline, mut merged]: [RowList; 4] = Default::default();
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
            check_faults(&row, header)?;
            if numbers::is_missing(row.cell(header.amount)) {
                without_amount.add(row.number, || row.summary());
                continue;
            }
            if row.repeated.contains(&header.amount) {
                merged.add(row.number, || row.summary());
                continue;
            }
            if body.amounts.rows().len() == MAX_AMOUNTS {
                return Err(format!(
                    "row {}: the file has more than the limit of {MAX_AMOUNTS} amounts",
                    row.number
                ));
            }
            let cell = |index| Cell { row: row.number, text: row.cell(index), stored: row.stored(index) };
            body.amounts.push(cell(header.amount));
            if let (Some(dates), Some(index)) = (&mut body.dates, header.date) {
                dates.push(Cell { text: written_date::shortened(row.cell(index)), ..cell(index) });
            }
            if let Some(label) = row.cells().filter_map(labels::label).max()
                && !is_dated(&row, header, label == Label::Is)
            {
                body.labelled.push(Labelled { row: row.number, label });
            }
            std::mem::swap(&mut row, &mut last_kept);
        }
        body.last_row_is_dated = is_dated(&last_kept, header, false);
        notes.warn("skipped as a note, units or a repeated header", warnings);
        without_amount.warn("skipped, with no amount", warnings);
        merged.warn(
            "skipped: the amount is merged with the one above, and counts once; if it counts for each row, unmerge it",
            warnings,
        );
        multiline.warn("a quoted cell runs over several lines, which were read as one row", warnings);
        Ok(body)
    }
}

/// The subtotal of a day may lie beside that day's merged cell, so a row that `says_total` needs a date of its own.
fn is_dated(row: &Row, header: &Header, says_total: bool) -> bool {
    let cell = |column| if says_total && row.repeated.contains(&column) { "" } else { row.cell(column) };
    match header.date {
        Some(column) => !numbers::is_missing(cell(column)) && labels::label(cell(column)).is_none(),
        None => row.columns().map(cell).any(written_date::is_date),
    }
}

/// Refuses a row whose amount or date is not to be had from the sheet, unless the row is no entry anyway.
fn check_faults(row: &Row, header: &Header) -> Result<(), String> {
    let of_date = header.date.and_then(|column| Some((column, row.fault(column)?)));
    let (column, fault) = match (row.fault(header.amount), of_date) {
        (Some(Fault::Unsaved), None) if is_summary(row, header) => return Ok(()),
        (Some(fault), _) => (header.amount, fault),
        (None, Some(found)) if !numbers::is_missing(row.cell(header.amount)) => found,
        _ => return Ok(()),
    };
    Err(fault.about(row.number, column))
}

/// Whether the row is a total whatever its amount. Where entries have dates, a row without one is no entry.
fn is_summary(row: &Row, header: &Header) -> bool {
    let says_total = row.cells().any(|cell| labels::label(cell) == Some(Label::Is));
    (says_total || header.date.is_some()) && !is_dated(row, header, says_total)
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
    let is_footnote = row.width == 1 && header.names.len() > 1;
    let is_units = before_amounts && !row.text().contains(char::is_numeric);
    (is_footnote || is_units || amount == header.names[header.amount]) && !numbers::is_number(amount)
}

/// Refuses a row that overflows the header, as when an unquoted `1,234.50` falls into two cells.
fn check_width(row: &Row, header: &Header, delimiter: u8) -> Result<(), String> {
    let width = header.names.len();
    let too_wide = row.width > width;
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
    if too_wide && !amount.is_empty() && row.columns().any(|column| column >= width) {
        return Err(format!(
            "row {} has {} cells, but the header in row {} has {width}; put quotes around any text that \
             holds the delimiter",
            row.number, row.width, header.row
        ));
    }
    Ok(())
}
