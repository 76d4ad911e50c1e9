//! Sorts the rows below the header into those with an amount and the rest.

use crate::{
    column::{Column, RowList, quoted},
    dates,
    header::Header,
    labels::{self, Label},
    numbers,
    rows::{Row, Rows},
};

/// A longer line is no table row, and its cells would take many times its size in memory.
const MAX_LINE_BYTES: usize = 1 << 20;

/// The rows that have an amount. Totals are still among them, since only the numbers can confirm those.
pub(crate) struct Body {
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
    pub(crate) fn collect(text: &str, header: &Header, warnings: &mut Vec<String>) -> Result<Self, String> {
        if let Some(index) = text.lines().position(|line| line.len() > MAX_LINE_BYTES) {
            return Err(format!("row {} is longer than the limit of 1 MiB", index + 1));
        }
        let dates = header.date.map(|_| Column::default());
        let mut body =
            Self { amounts: Column::default(), dates, labelled: Vec::new(), last_row_is_dated: false };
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
            if is_note(&row, header, body.amounts.len() == 0) {
                notes.add(row.number, || row.summary());
                continue;
            }
            check_width(&row, header)?;
            if row.cell(header.amount).is_empty() {
                without_amount.add(row.number, || row.summary());
                continue;
            }
            body.amounts.push(row.number, row.cell(header.amount));
            if let (Some(dates), Some(index)) = (&mut body.dates, header.date) {
                dates.push(row.number, row.cell(index));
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
        Some(index) => !row.cell(index).is_empty() && labels::label(row.cell(index)).is_none(),
        None => row.cells().any(dates::is_written_date),
    }
}

/// Whether the row is a comment, a code fence, the header again, a footnote, or units below the header.
fn is_note(row: &Row, header: &Header, before_amounts: bool) -> bool {
    let (first, amount) = (row.cell(0), row.cell(header.amount));
    let is_comment = first.strip_prefix("# ").is_some_and(|rest| rest.starts_with(char::is_alphabetic));
    if is_comment || first.starts_with("```") {
        return true;
    }
    if amount.is_empty()
        || amount.starts_with(|c: char| c.is_ascii_digit())
        || numbers::is_placeholder(amount)
    {
        return false;
    }
    let is_footnote = row.record.len() == 1 && header.names.len() > 1;
    let is_units = before_amounts && !row.record.as_slice().contains(char::is_numeric);
    (is_footnote || is_units || amount == header.names[header.amount]) && !numbers::is_number(amount)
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
            row.record.len(),
            header.row
        ));
    }
    Ok(())
}
