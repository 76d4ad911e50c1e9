//! Finds the header row, and with it the delimiter: the one that makes the wanted names into cells.

use crate::{
    column::{RowList, quoted},
    format::{delimiter_byte, setting},
    numbers,
    rows::{Row, Rows},
};

const DELIMITERS: [u8; 4] = *b",;\t|";
/// The delimiter of a single-column file, whose commas belong to its numbers. Decoded text never holds it.
const NO_DELIMITER: u8 = 0;
/// The header must be among this many rows that are not blank, and within this many bytes.
const SEARCH_ROWS: usize = 100;
const SEARCH_BYTES: usize = 1 << 20;

/// The names of the columns to read. Letter case, spaces, `_`, `-` and `.` are ignored.
#[derive(Clone, Copy, Debug)]
pub struct Wanted<'a> {
    /// A column of numbers. A row that has none is skipped.
    pub amounts: &'a str,
    /// A column of dates.
    pub dates: Option<&'a str>,
}

impl<'a> Wanted<'a> {
    fn names(self) -> impl Iterator<Item = &'a str> {
        std::iter::once(self.amounts).chain(self.dates)
    }
}

pub(crate) struct Header {
    pub(crate) row: u32,
    pub(crate) delimiter: u8,
    pub(crate) names: Vec<String>,
    pub(crate) amount: usize,
    pub(crate) date: Option<usize>,
}

impl Header {
    pub(crate) fn find(
        text: &str,
        stated: Option<u8>,
        wanted: Wanted,
        warnings: &mut Vec<String>,
    ) -> Result<Self, String> {
        let end = (0..=SEARCH_BYTES.min(text.len())).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0);
        let head = &text[..end];
        let declared = head.lines().next().and_then(declared_delimiter);
        let known = stated.or(declared);
        let delimiters = known.as_ref().map_or(&DELIMITERS[..], std::slice::from_ref);

        let mut header = (delimiters.iter().rev())
            .filter_map(|&delimiter| Self::search(head, delimiter, wanted))
            .max_by_key(|header| header.names.len())
            .ok_or_else(|| missing_column(head, delimiters, wanted))?;
        if known.is_none() && header.names.len() == 1 {
            header.delimiter = NO_DELIMITER;
        }
        header.check_columns(wanted)?;

        let mut titles = RowList::default();
        for (row, line) in (1..header.row).zip(head.lines()).skip(usize::from(declared.is_some())) {
            if line.contains(char::is_alphanumeric) {
                titles.add(row, || line.into());
            }
        }
        titles.warn("skipped, above the header", warnings);
        Ok(header)
    }

    /// The last row with the wanted names before the numbers start: a title above it may have them too.
    fn search(head: &str, delimiter: u8, wanted: Wanted) -> Option<Self> {
        let mut found: Option<Self> = None;
        for row in first_rows(head, delimiter) {
            if let Some(header) = Self::from_row(&row, delimiter, wanted) {
                found = Some(header);
            } else if found.as_ref().is_some_and(|header| numbers::is_number(row.cell(header.amount))) {
                break;
            }
        }
        found
    }

    fn from_row(row: &Row, delimiter: u8, wanted: Wanted) -> Option<Self> {
        let names: Vec<String> = row.cells().map(String::from).collect();
        let amount = *positions(&names, wanted.amounts).first()?;
        let date = match wanted.dates {
            Some(name) => Some(*positions(&names, name).first()?),
            None => None,
        };
        Some(Self { row: row.number, delimiter, names, amount, date })
    }

    fn check_columns(&self, wanted: Wanted) -> Result<(), String> {
        for name in wanted.names() {
            if let [first, second, ..] = positions(&self.names, name)[..] {
                let (row, first, second, name) = (self.row, first + 1, second + 1, quoted(name));
                return Err(format!(
                    "row {row}: columns {first} and {second} are both named {name}; rename one"
                ));
            }
        }
        if self.date == Some(self.amount) {
            return Err(format!("column {} cannot hold both sizes and dates", quoted(wanted.amounts)));
        }
        Ok(())
    }
}

/// The delimiter of Excel's `sep=;` line.
fn declared_delimiter(line: &str) -> Option<u8> {
    let (key, value) = line.trim_start_matches(['"', ' ']).split_once('=')?;
    delimiter_byte(value.chars().next()?).ok().filter(|_| key.eq_ignore_ascii_case("sep"))
}

fn first_rows(head: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut rows = Rows::new(head, delimiter);
    std::iter::from_fn(move || {
        let mut row = Row::default();
        rows.read(&mut row).ok()?.then_some(row)
    })
    .take(SEARCH_ROWS)
}

/// The columns of this name, spelled exactly if there are any and loosely otherwise.
fn positions(names: &[String], wanted: &str) -> Vec<usize> {
    let matching = |spelling: fn(&str) -> String| -> Vec<usize> {
        let wanted = spelling(wanted);
        (0..names.len()).filter(|&index| !wanted.is_empty() && spelling(&names[index]) == wanted).collect()
    };
    let exact = matching(str::to_owned);
    if exact.is_empty() { matching(loose) } else { exact }
}

fn loose(name: &str) -> String {
    let ignored = |c: char| matches!(c, '_' | '-' | '.' | '#') || (c.is_whitespace() && c != '\t');
    name.chars().filter(|&c| !ignored(c)).flat_map(char::to_lowercase).collect()
}

/// Describes the row that looks most like a header, and what it lacks.
fn missing_column(head: &str, delimiters: &[u8], wanted: Wanted) -> String {
    let candidates = delimiters.iter().flat_map(|&delimiter| first_rows(head, delimiter));
    let likeliest = candidates.min_by_key(|row| {
        let names: Vec<String> = row.cells().map(String::from).collect();
        let lacking = wanted.names().filter(|name| positions(&names, name).is_empty()).count();
        let filled = names.iter().filter(|name| !name.is_empty()).count();
        let is_data = names.iter().any(|name| name.starts_with(char::is_numeric));
        (lacking, is_data, std::cmp::Reverse(filled), row.number)
    });
    let Some(row) = likeliest else { return "the file is empty".into() };

    let names: Vec<String> = row.cells().filter(|name| !name.is_empty()).map(String::from).collect();
    let missing = wanted.names().find(|name| positions(&names, name).is_empty()).unwrap_or(wanted.amounts);
    let nearest = (names.iter().filter(|name| name.len() < 200))
        .map(|name| (strsim::jaro_winkler(&loose(name), &loose(missing)), name))
        .filter(|&(similarity, _)| similarity > 0.75)
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let advice = match (nearest, &names[..]) {
        _ if names.iter().any(|name| numbers::is_number(name)) => "; add a header row of column names".into(),
        (_, [only]) if only.split(|c: char| !c.is_alphanumeric()).skip(1).any(|word| word == missing) => {
            format!(
                "; if those are several columns, state the delimiter as in {}",
                setting("delimiter", "space")
            )
        }
        (Some((_, name)), _) => format!("; did you mean {}?", quoted(name)),
        (None, _) => String::new(),
    };
    let mut listed: Vec<String> = names.iter().take(20).map(|name| quoted(name)).collect();
    if listed.len() < names.len() {
        listed.push("...".into());
    }
    format!("no column is named {}: row {} has {}{advice}", quoted(missing), row.number, listed.join(", "))
}
