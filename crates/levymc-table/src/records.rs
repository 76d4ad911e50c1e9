//! A table that is read whole: each row is a record, and each column one of its keys.

use std::path::Path;

use crate::{
    column::{RowList, quoted},
    error::Error,
    format::Format,
    header::{Header, Wanted},
    row::{Row, Rows, Stored},
    table::{Origin, read_rows},
};

/// A cell that is not empty.
#[derive(Clone, Debug)]
pub struct Field {
    /// What it holds, without the spaces around it.
    pub text: String,
    /// Whether it is stored as a number, and so has a decimal point whatever the others have.
    pub is_number: bool,
}

/// A row below the header.
pub struct Record {
    /// The row of the sheet, or the line of the text on which it starts, from 1.
    pub number: u32,
    /// Its cells, each with the place of its column among the names.
    pub fields: Vec<(usize, Field)>,
}

/// All the columns of a file.
pub struct Records {
    /// The cells of the header. No field is under an empty one.
    pub names: Vec<String>,
    /// The row of the header.
    pub header_row: u32,
    /// The cells above it, row by row.
    pub titles: Vec<String>,
    /// The rows below it.
    pub rows: Vec<Record>,
    /// That of a text. A sheet has none.
    pub delimiter: Option<u8>,
    /// What was skipped or assumed.
    pub warnings: Vec<String>,
    /// The file, as messages name it.
    pub origin: Origin,
}

impl Records {
    /// Reads the table whose header has the column `key`, which holds words.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, lacks that column, has more than `max_rows`, or has a cell under no name.
    pub fn read(path: &Path, key: &str, max_rows: usize, format: &Format) -> Result<Self, Error> {
        let (wanted, mut warnings) = (Wanted { amounts: key, dates: None, are_words: true }, Vec::new());
        let mut titles = Vec::new();
        let read = read_rows(path, wanted, format, &mut warnings, |rows, header, delimiter, warnings| {
            let rows = without_notes(rows, header, max_rows, &mut titles, warnings)?;
            if delimiter.is_some() {
                check_widths(&rows, header, warnings)?;
            }
            Ok((header.names.clone(), header.row, records(&rows, header, warnings)?, delimiter))
        });
        let ((names, header_row, rows, delimiter), origin) = read?;
        warnings.extend(origin.guess());
        Ok(Self { names, header_row, titles, rows, delimiter, warnings, origin })
    }
}

fn without_notes(
    source: &mut dyn Rows,
    header: &Header,
    max_rows: usize,
    titles: &mut Vec<String>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Row>, String> {
    let (mut rows, mut row, mut notes) = (Vec::new(), Row::default(), RowList::default());
    while source.read(&mut row)? {
        if row.number <= header.row {
            titles.extend(row.cells().filter(|_| row.number < header.row).map(String::from));
        } else if is_note(&row, header) {
            notes.add(row.number, || row.summary());
        } else if rows.len() == max_rows {
            return Err(format!("row {}: the table may have at most {max_rows} rows", row.number));
        } else {
            rows.push(std::mem::take(&mut row));
        }
    }
    notes.warn("skipped as a note or a repeated header", warnings);
    Ok(rows)
}

/// Whether the row is the header again, or a comment, a code fence or a sentence with nothing beside it.
fn is_note(row: &Row, header: &Header) -> bool {
    let (first, is_filled) = (row.cell(0), |cell: &&str| !cell.is_empty());
    // A row that was saved with another delimiter also falls into one cell.
    let is_sentence = first.split_whitespace().count() > 2 && !first.contains([',', ';', '\t', '|', '\n']);
    let is_remark = first.starts_with("# ") || first.starts_with("```") || is_sentence;
    let names = header.names.iter().map(String::as_str);
    (is_remark && row.text() == first) || row.cells().filter(is_filled).eq(names.filter(is_filled))
}

/// A cell too many or too few moves those after it under other keys, even if the last ones are empty.
fn check_widths(rows: &[Row], header: &Header, warnings: &mut Vec<String>) -> Result<(), String> {
    let (width, mut uneven) = (header.names.len(), RowList::default());
    let all_end_in_a_delimiter =
        rows.len() > 1 && rows.iter().all(|row| row.len() == width + 1 && row.cell(width).is_empty());
    let named = header.names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
    for row in rows {
        if row.len() > width && !all_end_in_a_delimiter {
            return Err(format!(
                "line {} has {} cells, but the header in line {} has {width}; put quotes around any list, \
                 number or text that holds the delimiter",
                row.number,
                row.len(),
                header.row
            ));
        } else if row.len() < named || row.len() > width {
            uneven.add(row.number, || row.summary());
        }
    }
    uneven.warn("not as many cells as the header has; they were read from the left", warnings);
    Ok(())
}

fn records(rows: &[Row], header: &Header, warnings: &mut Vec<String>) -> Result<Vec<Record>, String> {
    let is_named = |column: usize| header.names.get(column).is_some_and(|name| !name.is_empty());
    // pandas and R write the labels of the rows first, under no name.
    let has_labels = !is_named(0) && !rows.is_empty() && rows.iter().all(|row| !row.cell(0).is_empty());
    if has_labels {
        warnings.push("the first column has no name, and was skipped as the labels of the rows".into());
    }
    let record = |row: &Row| {
        let filled = (usize::from(has_labels)..row.len()).filter(|&column| !row.cell(column).is_empty());
        let fields = filled.map(|column| {
            let text = row.cell_with_quotes(column);
            if !is_named(column) {
                let (row, column, text) = (row.number, column + 1, quoted(text));
                return Err(format!("row {row}: {text} is in column {column}, which has no name"));
            }
            Ok((column, Field { text: text.into(), is_number: row.stored(column) == Stored::Number }))
        });
        Ok(Record { number: row.number, fields: fields.collect::<Result<_, _>>()? })
    };
    rows.iter().map(record).collect()
}
