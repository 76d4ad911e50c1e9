//! One row of a book, as a `[functional]` table, with errors that name its place and its column.

use super::columns::{Column, EVENT_KEYS, Reading};
use crate::{
    error::Error,
    problem::{json, table::normalised},
};
use levymc_table::{Content, Field, Holds, Notation, is_left_out, quoted};
use toml::Value;

/// What errors about a trade's table start with, until they are [explained](Trade::explain).
pub(super) const KEY_PREFIX: &str = "trade.";
/// Spreadsheets write these in their user's language.
const TRUE: &str = "true yes 1 1.0 wahr vrai verdadero vero waar sand";
const FALSE: &str = "false no 0 0.0 falsch faux falso onwaar falsk";

pub(super) enum Cell {
    Written(Field),
    /// A list or a table from a data frame.
    Given(Value),
}

pub(super) struct Trade<'a> {
    /// Such as `line 7`.
    pub place: String,
    /// Those that are not empty.
    pub cells: Vec<(&'a Column, Cell)>,
}

impl Trade<'_> {
    pub(super) fn show_to(&self, notation: &mut Notation) {
        for (column, cell) in &self.cells {
            if let (Reading::Figures(holds), Cell::Written(field)) = (column.reading(), cell) {
                notation.observe(field, holds, &self.place);
            }
        }
    }

    pub(super) fn keys(&self, notation: &mut Notation) -> Result<toml::Table, String> {
        let mut keys = toml::Table::new();
        for (column, cell) in &self.cells {
            let value = match cell {
                Cell::Given(value) => Ok(Some(value.clone())),
                Cell::Written(field) => self.value(column.reading(), field, notation),
            };
            if let Some(value) = value.map_err(|cause| self.about(&column.key, &cause))?
                && keys.insert(column.key.clone(), value).is_some()
            {
                return Err(self.about(&column.key, "is given twice, in different spellings"));
            }
        }
        if keys.get("type").and_then(Value::as_str).is_some_and(|kind| normalised(kind, "-") == "contract") {
            let event =
                toml::Table::from_iter(EVENT_KEYS.into_iter().filter_map(|key| keys.remove_entry(key)));
            if !event.is_empty() && keys.insert("event".into(), vec![event].into()).is_some() {
                return Err(self.about("event", "give either this or `dates` and `script`, and not both"));
            }
        }
        Ok(keys)
    }

    /// `None` if the cell says no more than an empty one.
    fn value(
        &self,
        reading: Reading,
        field: &Field,
        notation: &mut Notation,
    ) -> Result<Option<Value>, String> {
        let text = field.text.as_str();
        let is_among = |words: &str| words.split(' ').any(|word| word.eq_ignore_ascii_case(text));
        Ok(Some(match reading {
            Reading::Name => text.into(),
            _ if is_left_out(text) => return Ok(None),
            Reading::Exercise if is_among("european") || is_among(FALSE) => return Ok(None),
            Reading::Flag if is_among(TRUE) || is_among(FALSE) => is_among(TRUE).into(),
            Reading::Figures(Holds::Times) if is_among("continuous") => text.into(),
            Reading::Figures(holds) => as_value(notation.read(field, holds, &self.place)?),
            Reading::Inline => return inline(text),
            Reading::Text | Reading::Exercise | Reading::Flag => text.into(),
        }))
    }

    /// A mark such as `NaN` may stand for an empty cell, but also for a rebate that a calculation lost.
    pub(super) fn left_out_warning(&self) -> Option<String> {
        let is_marked = |(column, cell): &&(&Column, Cell)| {
            column.reading() != Reading::Name && is_left_out(&cell.text())
        };
        let (column, _) = self.cells.iter().find(is_marked)?;
        Some(self.about(&column.key, "this, and any like it, was read as an empty cell"))
    }

    /// Rewords an error about its table, which names a key where a book has a column.
    pub(super) fn explain(&self, error: &Error) -> String {
        let message = error.to_string().replace("top of the file", "top of the problem file");
        let message =
            message.trim_start_matches(KEY_PREFIX.trim_end_matches('.')).trim_start_matches(['.', ':', ' ']);
        let has_plain_event = self.cell("event").is_none();
        let message = message.strip_prefix("event[1].").filter(|_| has_plain_event).unwrap_or(message);
        let (key, rest) = message.split_at(message.find([' ', '.', '[', ':']).unwrap_or(0));
        let Some((_, cell)) = self.cell(key) else {
            return match rest.strip_prefix(" is missing") {
                Some(cause) => format!("{}, column {}: the value is missing{cause}", self.place, quoted(key)),
                None => format!("{}: {message}", self.place),
            };
        };
        let cause = match error {
            Error::Invalid { allowed, .. } if allowed.starts_with("unknown key") => {
                let kind = self.cell("type").map_or("of this row".into(), |(_, kind)| quoted(&kind.text()));
                let keys = allowed.split_once("; ").map_or("", |(_, keys)| keys);
                format!("the type {kind} has no such key, so leave the cell empty; {keys}")
            }
            // The cell is shown anyway, so the value is repeated only if it is a part or a reading of it.
            Error::Invalid { value, .. } if value.trim_matches('"').trim_end_matches(".0") == cell.text() => {
                rest.strip_prefix(&format!(" = {value}: ")).unwrap_or(message).into()
            }
            _ => rest.strip_prefix(": ").unwrap_or(message).into(),
        };
        self.about(key, &cause)
    }

    fn cell(&self, key: &str) -> Option<&(&Column, Cell)> {
        self.cells.iter().find(|(column, _)| column.key == key)
    }

    fn about(&self, key: &str, cause: &str) -> String {
        let shown = |(column, cell): &(&Column, Cell)| {
            format!(", column {} = {}", quoted(&column.name), quoted(&cell.text()))
        };
        format!("{}{}: {cause}", self.place, self.cell(key).map(shown).unwrap_or_default())
    }
}

impl Cell {
    fn text(&self) -> String {
        match self {
            Self::Written(field) => field.text.clone(),
            Self::Given(value) => value.to_string(),
        }
    }
}

fn as_value(content: Content) -> Value {
    match content {
        Content::Number(number) => number.into(),
        Content::Date(date) => date.to_string().into(),
        Content::List(items) => Value::Array(items.into_iter().map(as_value).collect()),
    }
}

/// A table or a list of them, as JSON or TOML. A TOML table may lack its braces.
fn inline(text: &str) -> Result<Option<Value>, String> {
    let braced = if text.starts_with(['{', '[']) { text.into() } else { format!("{{ {text} }}") };
    json::parse_value(&braced).or_else(|as_json| {
        braced.parse().map(Some).map_err(|as_toml: toml::de::Error| {
            let cause = if text.contains("\":") { as_json.to_string() } else { as_toml.message().into() };
            format!("must be inline TOML or JSON, such as {{ alive = 1 }} or {{\"alive\": 1}}: {cause}")
        })
    })
}
