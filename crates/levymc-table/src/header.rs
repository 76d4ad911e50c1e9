//! Finds the row that names the wanted columns, or says what the likeliest one lacks.

use crate::{
    column::{RowList, quoted, quoted_list},
    format::setting,
    near_miss::near_miss,
    numbers,
    row::{Row, Rows},
};

/// The header must be among this many rows that are not blank.
pub(crate) const SEARCH_ROWS: usize = 100;

/// The names of the columns to read. Letter case, spaces, `_`, `-` and `.` are ignored.
#[derive(Clone, Copy, Debug)]
pub struct Wanted<'a> {
    /// A column of numbers. A row that has none is skipped.
    pub amounts: &'a str,
    /// A column of dates.
    pub dates: Option<&'a str>,
    /// Whether `amounts` holds words instead, so that no number shows where the header ends.
    pub are_words: bool,
}

impl<'a> Wanted<'a> {
    fn names(self) -> impl Iterator<Item = &'a str> {
        std::iter::once(self.amounts).chain(self.dates)
    }
}

pub(crate) struct Header {
    pub(crate) row: u32,
    pub(crate) names: Vec<String>,
    pub(crate) amount: usize,
    pub(crate) date: Option<usize>,
}

impl Header {
    /// The last row with the wanted names before the numbers start: a title above it may have them too.
    pub(crate) fn search(rows: &[Row], wanted: Wanted) -> Option<Self> {
        if wanted.are_words {
            // A title has fewer cells than the header, and a repeated header comes later.
            let filled = |header: &Self| header.names.iter().filter(|name| !name.is_empty()).count();
            return rows.iter().rev().filter_map(|row| Self::from_row(row, wanted)).max_by_key(filled);
        }
        let mut found: Option<Self> = None;
        for row in rows {
            if let Some(header) = Self::from_row(row, wanted) {
                found = Some(header);
            } else if found.as_ref().is_some_and(|header| numbers::is_number(row.cell(header.amount))) {
                break;
            }
        }
        found
    }

    fn from_row(row: &Row, wanted: Wanted) -> Option<Self> {
        let names: Vec<String> = (0..row.width).map(|column| row.cell(column).into()).collect();
        let amount = *positions(&names, wanted.amounts).first()?;
        let date = match wanted.dates {
            Some(name) => Some(*positions(&names, name).first()?),
            None => None,
        };
        Some(Self { row: row.number, names, amount, date })
    }

    pub(crate) fn prepend_unnamed_column(&mut self) {
        self.names.insert(0, String::new());
        self.amount += 1;
        self.date = self.date.map(|index| index + 1);
    }

    pub(crate) fn warn_of_titles(&self, first_rows: &[Row], warnings: &mut Vec<String>) {
        let mut titles = RowList::default();
        for row in first_rows.iter().take_while(|row| row.number < self.row) {
            if row.text().contains(char::is_alphanumeric) {
                titles.add(row.number, || row.summary());
            }
        }
        titles.warn("skipped, above the header", warnings);
    }

    pub(crate) fn check_columns(&self, wanted: Wanted) -> Result<(), String> {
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

/// The rows among which a header is looked for.
pub(crate) struct FirstRows {
    pub(crate) rows: Vec<Row>,
    /// Why the next could not be read.
    pub(crate) fault: Option<String>,
}

pub(crate) fn first_rows(source: &mut impl Rows) -> FirstRows {
    let (mut rows, mut row) = (Vec::new(), Row::default());
    while rows.len() < SEARCH_ROWS {
        match source.read(&mut row) {
            Ok(true) => rows.push(row.clone()),
            ended => return FirstRows { rows, fault: ended.err() },
        }
    }
    FirstRows { rows, fault: None }
}

/// What to add to [`missing_column`] if there may be more rows than were searched.
pub(crate) fn search_limit() -> String {
    format!("\nnote: only the first {SEARCH_ROWS} rows that are not blank were searched for the header")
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
pub(crate) fn missing_column(rows: &[Row], wanted: Wanted) -> String {
    let likeliest = rows.iter().min_by_key(|row| {
        let names: Vec<String> = row.cells().map(String::from).collect();
        let lacking = wanted.names().filter(|name| positions(&names, name).is_empty()).count();
        let filled = names.len();
        let is_data = names.iter().any(|name| name.starts_with(char::is_numeric));
        (lacking, is_data, std::cmp::Reverse(filled), row.number)
    });
    let Some(row) = likeliest else { return "the file is empty".into() };

    let names: Vec<String> = row.cells().map(String::from).collect();
    let missing = wanted.names().find(|name| positions(&names, name).is_empty()).unwrap_or(wanted.amounts);
    let advice = match (likely_column(&names, missing), &names[..]) {
        _ if names.iter().any(|name| numbers::is_number(name)) => "; add a header row of column names".into(),
        (_, [only]) if only.split(|c: char| !c.is_alphanumeric()).skip(1).any(|word| word == missing) => {
            format!(
                "; if those are several columns, state the delimiter as in {}",
                setting("delimiter", "space")
            )
        }
        (Some(name), _) => format!("; did you mean {}?", quoted(name)),
        (None, _) => String::new(),
    };
    let listed = quoted_list(names.iter().map(String::as_str));
    format!("no column is named {}: row {} has {listed}{advice}", quoted(missing), row.number)
}

/// The column that is a near miss of the wanted name, or else the only one that holds it, as "Amount (EUR)" does.
fn likely_column<'a>(names: &'a [String], wanted: &str) -> Option<&'a String> {
    let (spellings, wanted): (Vec<String>, _) =
        (names.iter().map(|name| loose(name)).collect(), loose(wanted));
    let near = near_miss(&wanted, spellings.iter().map(String::as_str));
    let fits = |spelling: &str| {
        near.map_or(wanted.len() >= 3 && spelling.contains(&wanted), |near| near == spelling)
    };
    let mut fitting = names.iter().zip(&spellings).filter(|(_, spelling)| fits(spelling));
    let (name, _) = fitting.next()?;
    fitting.next().is_none().then_some(name)
}
