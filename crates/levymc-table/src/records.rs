//! A table that is read whole: each row is a record, and each column one of its keys.

use std::{collections::BTreeMap, path::Path};

use crate::{
    column::{RowList, quoted},
    error::Error,
    format::Format,
    header::{Header, Wanted},
    notation::{Field, Notation},
    row::{Fault, Row, Rows, Stored},
    source::size_in_words,
    table::{Origin, read_rows},
};

/// All the cells are kept, so the number of rows is no bound on memory.
const MAX_TEXT_BYTES: u64 = 64 << 20;
/// Each takes up to some hundreds of bytes once it is read, whether it is a cell or an entry of a cell's list.
const MAX_WORDS: usize = 4_000_000;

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
    /// The cells above it that are not empty, row by row.
    pub titles: Vec<String>,
    /// The rows below it.
    pub rows: Vec<Record>,
    /// For each column in which a sheet has a cell with no usable value, the refusal of the first. Whoever reads
    /// such a column must refuse it, since the cell may look empty.
    pub faults: BTreeMap<usize, String>,
    /// A reader of the fields, which has yet to observe them.
    pub notation: Notation,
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
    /// If the file cannot be read, lacks that column, has more than `max_rows` or too much text, or has a cell under no name.
    pub fn read(path: &Path, key: &str, max_rows: usize, format: &Format) -> Result<Self, Error> {
        let (wanted, mut warnings) = (Wanted { amounts: key, dates: None, are_words: true }, Vec::new());
        let (mut titles, mut faults) = (Vec::new(), BTreeMap::new());
        let read = read_rows(path, wanted, format, &mut warnings, |rows, header, delimiter, warnings| {
            let rows = without_notes(rows, header, max_rows, &mut titles, &mut faults, warnings)?;
            if delimiter.is_some() {
                check_widths(&rows, header, warnings)?;
            }
            Ok((header.names.clone(), header.row, records(rows, header, &faults, warnings)?, delimiter))
        });
        let ((names, header_row, rows, delimiter), origin) = read?;
        warnings.extend(origin.guess());
        let mut notation = Notation::new(format, delimiter == Some(b','));
        notation.epoch = origin.epoch;
        Ok(Self { names, header_row, titles, rows, faults, notation, delimiter, warnings, origin })
    }
}

fn without_notes(
    source: &mut dyn Rows,
    header: &Header,
    max_rows: usize,
    titles: &mut Vec<String>,
    faults: &mut BTreeMap<usize, String>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Row>, String> {
    let (mut rows, mut row, mut notes) = (Vec::new(), Row::default(), RowList::default());
    let named = Vec::from_iter((0..header.names.len()).filter(|&column| !header.names[column].is_empty()));
    let mut size = Size::default();
    while source.read(&mut row)? {
        size.add(&row)?;
        if row.number < header.row {
            titles.extend(row.cells().map(String::from));
            continue;
        }
        let is_record = row.number > header.row && !is_note(&row, header);
        let covered = covered_columns(&row, &named).filter(|_| is_record);
        for (column, fault) in
            row.faults.iter().copied().chain(covered.map(|column| (column, Fault::Covered)))
        {
            faults.entry(column).or_insert_with(|| fault.about(row.number, column));
        }
        if row.number == header.row || row.is_blank() {
            continue;
        }
        if !is_record {
            notes.add(row.number, || row.summary());
        } else if rows.len() == max_rows {
            return Err(format!("row {}: the table may have at most {max_rows} rows", row.number));
        } else {
            rows.push(row.clone());
        }
    }
    notes.warn("skipped as a note or a repeated header", warnings);
    Ok(rows)
}

/// Those of the `named` columns that lie under a merged cell, which may or may not be meant for them too.
fn covered_columns(row: &Row, named: &[usize]) -> impl Iterator<Item = usize> {
    let place = |bound| named.partition_point(|&column| column < bound);
    let covered =
        row.covered.iter().flat_map(move |columns| &named[place(columns.start)..place(columns.end)]);
    covered.copied().filter(|&column| row.cell(column).is_empty())
}

/// Of the rows so far.
#[derive(Default)]
struct Size {
    bytes: u64,
    words: usize,
}

impl Size {
    fn add(&mut self, row: &Row) -> Result<(), String> {
        let words = row.cells().flat_map(|cell| cell.split([' ', '\t', '\n', ',', ';', '|']));
        self.words += words.filter(|word| !word.is_empty()).count().max(row.columns().len());
        self.bytes += row.text().len() as u64;
        let limit = if self.bytes > MAX_TEXT_BYTES {
            format!("{} of text", size_in_words(MAX_TEXT_BYTES))
        } else if self.words > MAX_WORDS {
            format!("{MAX_WORDS} words and numbers")
        } else {
            return Ok(());
        };
        Err(format!("row {}: the cells hold more than the limit of {limit}; split the table", row.number))
    }
}

/// Whether the row is the header again, or a comment, a code fence or a sentence with nothing beside it.
fn is_note(row: &Row, header: &Header) -> bool {
    let first = row.cell(0);
    // A row that was saved with another delimiter also falls into one cell.
    let is_sentence = first.split_whitespace().count() > 2 && !first.contains([',', ';', '\t', '|', '\n']);
    let is_remark = first.starts_with("# ") || first.starts_with("```") || is_sentence;
    let names = header.names.iter().map(String::as_str);
    (is_remark && row.text() == first) || row.cells().eq(names.filter(|name| !name.is_empty()))
}

/// A cell too many or too few moves those after it under other keys, even if the last ones are empty.
fn check_widths(rows: &[Row], header: &Header, warnings: &mut Vec<String>) -> Result<(), String> {
    let (width, mut uneven) = (header.names.len(), RowList::default());
    let all_end_in_a_delimiter =
        rows.len() > 1 && rows.iter().all(|row| row.width == width + 1 && row.cell(width).is_empty());
    let named = header.names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
    for row in rows {
        if row.width > width && !all_end_in_a_delimiter {
            return Err(format!(
                "line {} has {} cells, but the header in line {} has {width}; put quotes around any list, \
                 number or text that holds the delimiter",
                row.number, row.width, header.row
            ));
        } else if row.width < named || row.width > width {
            uneven.add(row.number, || row.summary());
        }
    }
    uneven.warn("not as many cells as the header has; they were read from the left", warnings);
    Ok(())
}

fn records(
    rows: Vec<Row>,
    header: &Header,
    faults: &BTreeMap<usize, String>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Record>, String> {
    let is_named = |column: usize| header.names.get(column).is_some_and(|name| !name.is_empty());
    // pandas and R write the labels of the rows first, under no name.
    let has_labels = !is_named(0) && !rows.is_empty() && rows.iter().all(|row| !row.cell(0).is_empty());
    if has_labels {
        warnings.push("the first column has no name, and was skipped as the labels of the rows".into());
    }
    let record = |row: Row| {
        let filled = row.columns().skip(usize::from(has_labels));
        let fields = filled.map(|column| {
            let text = row.cell_with_quotes(column);
            if !is_named(column) {
                let note = faults.get(&column).map(|fault| format!("\nnote: {fault}")).unwrap_or_default();
                let (row, column, text) = (row.number, column + 1, quoted(text));
                return Err(format!("row {row}: {text} is in column {column}, which has no name{note}"));
            }
            Ok((column, Field { text: text.into(), is_number: row.stored(column) == Stored::Number }))
        });
        Ok(Record { number: row.number, fields: fields.collect::<Result<_, _>>()? })
    };
    rows.into_iter().map(record).collect()
}
