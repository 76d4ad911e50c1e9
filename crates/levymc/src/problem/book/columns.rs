//! The columns of a book: which key each is, and how its cells are read.

use crate::problem::{
    catalogue::{Entry, FUNCTIONALS},
    functionals::COMMON_KEYS,
    suggestions::suggestion,
    table::normalised,
};
use levymc_table::{Holds, quoted};

/// The keys of a contract's only event.
pub(super) const EVENT_KEYS: [&str; 2] = ["dates", "script"];
/// They are no keys, but the row that has early exercise in one is refused for that reason.
const EXERCISE_COLUMNS: [&str; 6] =
    ["exercise", "style", "early_exercise", "exercise_dates", "american", "bermudan"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reading {
    /// Text whatever it looks like, even `007` or `NA`.
    Name,
    Text,
    Exercise,
    Flag,
    /// TOML or JSON.
    Inline,
    Figures(Holds),
}

pub(super) struct Column {
    /// As the header spells it.
    pub name: String,
    pub key: String,
}

fn key_of(name: &str) -> String {
    normalised(&Vec::from_iter(name.split_whitespace()).join(" "), "_")
}

fn keys() -> Vec<&'static str> {
    let mut known = vec!["type"];
    for other in COMMON_KEYS.into_iter().chain(FUNCTIONALS.iter().flat_map(Entry::keys)).chain(EVENT_KEYS) {
        known.extend((!known.contains(&other)).then_some(other));
    }
    known
}

fn hint(key: &str, known: &[&str]) -> String {
    match key {
        "expiry" | "expiration" | "expiry_date" | "maturity_date" | "tenor" | "horizon" | "t" => {
            " (did you mean `maturity`?)".into()
        }
        "id" | "trade" | "trade_id" => " (did you mean `name`?)".into(),
        "barrier" => " (did you mean `lower` or `upper`?)".into(),
        _ => suggestion(key, known),
    }
}

/// Whether a data frame's index with this name holds a key, or seems meant to. Any other only labels the trades.
pub fn is_term_of_trade(name: &str) -> bool {
    let key = key_of(name);
    let is_label = matches!(key.as_str(), "id" | "trade" | "trade_id" | "date");
    !is_label && (Column::named(name).is_ok() || !hint(&key, &keys()).is_empty())
}

impl Column {
    pub(super) fn named(name: &str) -> Result<Self, String> {
        let (key, known) = (key_of(name), keys());
        if known.iter().chain(&EXERCISE_COLUMNS).any(|other| *other == key) {
            return Ok(Self { name: name.into(), key });
        }
        let hint = hint(&key, &known);
        Err(format!(
            "column {}: no functional has this key{hint}; rename or delete the column. The keys are {}",
            quoted(name),
            known.join(", ")
        ))
    }

    pub(super) fn reading(&self) -> Reading {
        match self.key.as_str() {
            "name" => Reading::Name,
            "include_start" => Reading::Flag,
            "state" | "event" => Reading::Inline,
            "maturity" => Reading::Figures(Holds::Time),
            "monitoring" | "window" | "dates" => Reading::Figures(Holds::Times),
            "strike" | "level" | "past_fixings" => Reading::Figures(Holds::Numbers),
            "probability" => Reading::Figures(Holds::Fractions),
            "relative" => Reading::Figures(Holds::Fraction),
            "lower" | "upper" | "rebate" | "extreme_so_far" | "grid_exponent" | "rmse" => {
                Reading::Figures(Holds::Number)
            }
            key if EXERCISE_COLUMNS.contains(&key) => Reading::Exercise,
            _ => Reading::Text,
        }
    }
}

/// One column for each cell of a header. Those with no name have no cells below them.
pub(super) fn read(names: &[String]) -> Result<Vec<Column>, String> {
    let mut columns: Vec<Column> = Vec::new();
    for name in names {
        if name.is_empty() {
            columns.push(Column { name: String::new(), key: String::new() });
            continue;
        }
        let column = Column::named(name)?;
        if let Some(twin) = columns.iter().find(|other| other.key == column.key) {
            return Err(format!(
                "column {}: is the same key as {}; delete one",
                quoted(name),
                quoted(&twin.name)
            ));
        }
        columns.push(column);
    }
    Ok(columns)
}
