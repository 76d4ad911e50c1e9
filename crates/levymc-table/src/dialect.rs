//! Finds the header of a text, and with it the delimiter: the one that makes the wanted names into cells.

use crate::{
    delimited::Delimited,
    format::delimiter_byte,
    header::{self, Header, Wanted},
    row::Row,
};

const DELIMITERS: [u8; 4] = *b",;\t|";
/// The delimiter of a single-column file, whose commas belong to its numbers. Decoded text never holds it.
const NO_DELIMITER: u8 = 0;
/// The header must be within this many bytes.
pub(crate) const SEARCH_BYTES: u64 = 1 << 20;

/// One way of splitting a text, and the header that it shows.
pub(crate) struct Dialect {
    pub(crate) delimiter: u8,
    pub(crate) header: Header,
    /// Whether each row starts with its name, for which the header has no cell.
    has_row_names: bool,
    has_quoted_header: bool,
}

impl Dialect {
    /// `head` is the start of the text.
    pub(crate) fn find(
        head: &[u8],
        stated: Option<u8>,
        wanted: Wanted,
        warnings: &mut Vec<String>,
    ) -> Result<Self, String> {
        let declared = declared_delimiter(head);
        let known = stated.or(declared);
        let found = match known {
            Some(delimiter) => Self::try_with(head, delimiter, wanted),
            None => Self::infer(head, wanted),
        };
        let Some(dialect) = found else {
            let delimiters = known.as_ref().map_or(&DELIMITERS[..], std::slice::from_ref);
            return Err(missing_column(head, delimiters, known, wanted));
        };
        dialect.header.check_columns(wanted)?;
        let rows = first_rows(head, dialect.delimiter);
        dialect.header.warn_of_titles(&rows[usize::from(declared.is_some()).min(rows.len())..], warnings);
        if dialect.has_row_names {
            let row = dialect.header.row;
            warnings.push(format!(
                "the rows have one more cell than the header in row {row}, and the first was read as a row's name"
            ));
        }
        Ok(dialect)
    }

    fn infer(head: &[u8], wanted: Wanted) -> Option<Self> {
        let width = |dialect: &Self| dialect.header.names.len();
        let usual = DELIMITERS.iter().rev().filter_map(|&delimiter| Self::try_with(head, delimiter, wanted));
        let widest = usual.max_by_key(width);
        if widest.as_ref().is_some_and(|dialect| width(dialect) > 1) {
            return widest;
        }
        // Without quotes, "Claim amount" above "1 234" would pass for two columns.
        let spaced = Self::try_with(head, b' ', wanted).filter(|it| it.has_quoted_header && width(it) > 1);
        spaced.or_else(|| Some(Self { delimiter: NO_DELIMITER, ..widest? }))
    }

    fn try_with(head: &[u8], delimiter: u8, wanted: Wanted) -> Option<Self> {
        let rows = first_rows(head, delimiter);
        let mut header = Header::search(&rows, wanted)?;
        let place = rows.iter().position(|row| row.number == header.row)?;
        let has_row_names = has_row_names(&rows[place], &rows[place + 1..], delimiter);
        if has_row_names {
            header.prepend_unnamed_column();
        }
        Some(Self { delimiter, header, has_row_names, has_quoted_header: rows[place].starts_with_quote })
    }
}

/// Whether the rows are as R's `write.table` leaves them. A cell too many is otherwise a slip.
fn has_row_names(header: &Row, below: &[Row], delimiter: u8) -> bool {
    let rows: Vec<&Row> = below.iter().filter(|row| row.width > 1).collect();
    let one_cell_more = rows.iter().all(|row| row.width == header.width + 1);
    // A delimiter at the end of each line makes a cell more, too.
    let last_is_used = rows.iter().any(|row| !row.cell(header.width).is_empty());

    let names: std::collections::HashSet<&str> = rows.iter().map(|row| row.cell(0)).collect();
    // Between commas, "A7",12,5 is more likely an identifier and 12,5. R's own names are whole numbers.
    let could_be_names = delimiter != b',' || names.iter().all(|name| name.parse::<u32>().is_ok());
    let are_quoted =
        could_be_names && header.starts_with_quote && rows.iter().all(|row| row.starts_with_quote);
    // Between commas, "1,12,5" may as well be an identifier and 12,5.
    let count_up = delimiter != b',' && (1..).zip(&rows).all(|(place, row)| row.cell(0).parse() == Ok(place));
    one_cell_more && last_is_used && names.len() == rows.len() && (are_quoted || (count_up && rows.len() > 1))
}

fn first_rows(head: &[u8], delimiter: u8) -> Vec<Row> {
    // A row that cannot be split ends the search. If it matters, reading the body reports it.
    header::first_rows(&mut Delimited::new(head, delimiter)).rows
}

/// The delimiter of Excel's `sep=;` line.
fn declared_delimiter(head: &[u8]) -> Option<u8> {
    let line = str::from_utf8(head.split(|byte| matches!(byte, b'\n' | b'\r')).next()?).ok()?;
    let (key, value) = line.trim_start_matches(['"', ' ']).split_once('=')?;
    delimiter_byte(value.chars().next()?).ok().filter(|_| key.eq_ignore_ascii_case("sep"))
}

fn missing_column(head: &[u8], delimiters: &[u8], known: Option<u8>, wanted: Wanted) -> String {
    let mut rows = Vec::new();
    let mut faults = Vec::new();
    for &delimiter in delimiters {
        let first = header::first_rows(&mut Delimited::new(head, delimiter));
        rows.extend(first.rows);
        faults.extend(first.fault);
    }
    let is_whole = (head.len() as u64) < SEARCH_BYTES;
    if is_whole && faults.len() == delimiters.len() {
        return faults.swap_remove(0);
    }
    if known.is_none() && head.starts_with(b"\"") {
        rows.extend(first_rows(head, b' ').into_iter().take(1));
    }
    let searched = first_rows(head, delimiters[0]).len();
    let note = match searched {
        header::SEARCH_ROWS => header::search_limit(),
        _ if is_whole => String::new(),
        _ => "\nnote: only the first 1 MiB was searched for the header".into(),
    };
    header::missing_column(&rows, wanted) + &note
}
