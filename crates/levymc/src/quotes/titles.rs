//! The lines above the header, where the CBOE writes `Last: 6711.2` and `Date: October 1, 2025 at 6:03 PM EDT`.

use super::sheet::number;
use jiff::civil::Date;
use levymc_table::{Content, Field, Format, Holds, Notation, quoted};

/// A message lists at most this many titles.
const MOST_LISTED: usize = 8;

pub(super) struct Titles<'a> {
    cells: &'a [String],
    /// Whether any had a label that was asked for.
    pub are_used: bool,
    /// What was assumed, or could not be read.
    pub warnings: Vec<String>,
}

impl<'a> Titles<'a> {
    pub(super) fn new(cells: &'a [String]) -> Self {
        Self { cells, are_used: false, warnings: Vec::new() }
    }

    pub(super) fn spot(&mut self) -> Option<f64> {
        self.read("Last:", Holds::Number, "a price such as 6711.2", |content| number(Some(content)))
    }

    pub(super) fn today(&mut self) -> Option<Date> {
        let date = |content| if let Content::Date(date) = content { Some(date) } else { None };
        self.read("Date:", Holds::Time, "a date such as October 1, 2025", date)
    }

    /// For when they gave no date, and one of them may have been meant to. The label too may be in another language.
    pub(super) fn lack_of_today(&self) -> Option<String> {
        if let Some((title, _)) = self.labelled("Date:") {
            return Some(format!(
                "the line {} above the header is no date such as October 1, 2025",
                quoted(title)
            ));
        }
        let filled = self.cells.iter().map(|title| title.trim()).filter(|title| !title.is_empty());
        let listed = Vec::from_iter(filled.take(MOST_LISTED).map(quoted));
        (!listed.is_empty())
            .then(|| format!("nothing above the header begins with `Date:`: {}", listed.join(", ")))
    }

    /// The title with this label, and what follows the label.
    fn labelled(&self, label: &str) -> Option<(&'a str, &'a str)> {
        self.cells.iter().find_map(|title| Some((title.trim(), title.trim().strip_prefix(label)?.trim())))
    }

    /// A title has its own notation, since the CBOE writes it the American way whatever the cells have.
    fn read<T>(
        &mut self,
        label: &str,
        holds: Holds,
        wanted: &str,
        value: fn(Content) -> Option<T>,
    ) -> Option<T> {
        let (title, text) = self.labelled(label)?;
        let field = Field { text: text.into(), is_number: false };
        let place = format!("the line `{label}` above the header");
        let mut notation = Notation::new(&Format::default(), true);
        notation.observe(&field, holds, &place);
        let found = notation.read(&field, holds, &place).ok().and_then(value);
        self.are_used = true;
        match found {
            Some(_) => self.warnings.append(&mut notation.warnings),
            None => self.warnings.push(format!(
                "the line {} above the header was not used: it must have {wanted}",
                quoted(title)
            )),
        }
        found
    }
}
