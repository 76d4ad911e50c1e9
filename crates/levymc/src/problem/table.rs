//! One table of a problem file, read with errors that name the key and the value.

use super::{
    catalogue::Entry,
    suggestions::suggestion,
    syntax::{likely_cause, shortened},
};
use crate::error::Error;
use toml::Value;

/// The type that a result gives a model or a functional of the user's own code.
pub(super) const CUSTOM: &str = "custom";

pub(super) struct Table<'a> {
    /// The prefix of its keys in messages, such as `model.`.
    prefix: String,
    entries: Vec<(String, &'a Value)>,
}

/// Letter case, and the choice between `-`, `_` and a space, make no difference.
pub(super) fn normalised(word: &str, separator: &str) -> String {
    word.trim().to_lowercase().replace(['-', '_', ' '], separator)
}

pub(super) fn as_number(value: &Value) -> Option<f64> {
    let number = match value {
        &Value::Integer(number) => Some(number as f64),
        &Value::Float(number) => Some(number),
        Value::String(text) => text.trim().parse().ok(),
        _ => None,
    };
    number.filter(|number| number.is_finite())
}

impl<'a> Table<'a> {
    pub(super) fn new(prefix: String, table: &'a toml::Table) -> Result<Self, Error> {
        let mut entries: Vec<(String, &Value)> =
            table.iter().map(|(key, value)| (normalised(key, "_"), value)).collect();
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        let table = Self { prefix, entries };
        match table.entries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(pair) => Err(table.refuse(&pair[0].0, "is given twice, in different spellings")),
            None => Ok(table),
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<&'a Value> {
        self.entries.iter().find(|entry| entry.0 == key).map(|entry| entry.1)
    }

    pub(super) fn without(&self, key: &str) -> Self {
        Self {
            prefix: self.prefix.clone(),
            entries: self.entries.iter().filter(|entry| entry.0 != key).cloned().collect(),
        }
    }

    /// An error about the value of `key`, or about its absence.
    pub(super) fn refuse(&self, key: &str, allowed: impl std::fmt::Display) -> Error {
        let path = format!("{}{}", self.prefix, shortened(key));
        match self.get(key) {
            Some(value) => Error::invalid(path, shortened(&value.to_string()), allowed),
            None => Error::Malformed(format!("{path} is missing: it {allowed}")),
        }
    }

    /// Gives an error from elsewhere this table's place in the file.
    pub(super) fn locate(&self, error: impl Into<Error>) -> Error {
        match error.into() {
            Error::Invalid { key, value, allowed } => {
                Error::Invalid { key: format!("{}{key}", self.prefix), value, allowed }
            }
            Error::Malformed(message) => {
                Error::Malformed(format!("{}: {message}", self.prefix.trim_end_matches('.')))
            }
            other => other,
        }
    }

    pub(super) fn allow_only(&self, known: &[&str]) -> Result<(), Error> {
        match self.entries.iter().find(|entry| !known.contains(&entry.0.as_str())) {
            Some((key, _)) => Err(self.refuse(
                key,
                format!("unknown key{}; the keys here are {}", suggestion(key, known), known.join(", ")),
            )),
            None => Ok(()),
        }
    }

    /// The place of its `type` among the entries. It refuses keys that are neither that type's nor `common`.
    pub(super) fn place(&self, entries: &[Entry], common: &[&str]) -> Result<usize, Error> {
        if self.get("type").and_then(Value::as_str) == Some(CUSTOM) {
            let advice = "stands for code, which a result cannot hold; put the original in its place";
            return Err(self.refuse("type", advice));
        }
        let shared = || ["type"].into_iter().chain(common.iter().copied());
        if self.get("type").is_none() {
            let mut any: Vec<&str> = shared().collect();
            entries
                .iter()
                .flat_map(Entry::keys)
                .for_each(|key| any.extend((!any.contains(&key)).then_some(key)));
            self.allow_only(&any)?;
        }
        let choices: Vec<(&str, usize)> = entries.iter().map(|entry| entry.name).zip(0..).collect();
        let place = self.choice("type", &choices, None)?;
        let own: Vec<&str> = entries[place].keys().collect();
        self.allow_only(&own.into_iter().chain(shared()).collect::<Vec<_>>())?;
        Ok(place)
    }

    pub(super) fn choice<T: Copy>(
        &self,
        key: &str,
        choices: &[(&str, T)],
        default: Option<T>,
    ) -> Result<T, Error> {
        let word = self.get(key).map(|value| normalised(value.as_str().unwrap_or_default(), "-"));
        let found = word
            .as_ref()
            .map_or(default, |word| choices.iter().find(|choice| choice.0 == word).map(|choice| choice.1));
        found.ok_or_else(|| {
            let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
            let hint =
                word.filter(|word| !word.is_empty()).map_or(String::new(), |word| suggestion(&word, &names));
            self.refuse(key, format!("must be one of {}{hint}", names.join(", ")))
        })
    }

    pub(super) fn optional_number(&self, key: &str) -> Result<Option<f64>, Error> {
        self.get(key).map(|_| self.number(key)).transpose()
    }

    pub(super) fn number(&self, key: &str) -> Result<f64, Error> {
        self.get(key).map_or_else(
            || Err(self.refuse(key, "must be a finite number")),
            |value| self.number_in(key, value),
        )
    }

    /// The value of `key`, or a part of it.
    pub(super) fn number_in(&self, key: &str, value: &Value) -> Result<f64, Error> {
        as_number(value).ok_or_else(|| self.refuse_part(key, value, "must be a finite number"))
    }

    /// An error about a value under `key` that is no number, with the likely cause.
    pub(super) fn refuse_part(&self, key: &str, value: &Value, allowed: impl std::fmt::Display) -> Error {
        let cause = value.as_str().and_then(likely_cause).map_or(String::new(), |cause| format!("; {cause}"));
        Error::invalid(
            format!("{}{}", self.prefix, shortened(key)),
            shortened(&value.to_string()),
            format!("{allowed}{cause}"),
        )
    }

    /// A number, or a list of them; none if the key is absent.
    pub(super) fn list(&self, key: &str) -> Result<Vec<f64>, Error> {
        match self.get(key) {
            Some(Value::Array(values)) => values.iter().map(|value| self.number_in(key, value)).collect(),
            _ => Ok(self.optional_number(key)?.into_iter().collect()),
        }
    }

    /// A table, or a list of them; none if the key is absent.
    pub(super) fn tables(&self, key: &str) -> Result<Vec<Table<'a>>, Error> {
        let entry = |(index, value): (usize, &'a Value)| match value {
            Value::Table(table) => Table::new(format!("{}{key}[{}].", self.prefix, index + 1), table),
            _ => Err(self.refuse(key, "must be a table or a list of tables")),
        };
        match self.get(key) {
            None => Ok(Vec::new()),
            Some(Value::Array(list)) => list.iter().enumerate().map(entry).collect(),
            Some(_) => Ok(vec![self.table(key)?]),
        }
    }

    pub(super) fn text(&self, key: &str) -> Result<&'a str, Error> {
        self.get(key).and_then(Value::as_str).ok_or_else(|| self.refuse(key, "must be text in quotes"))
    }

    pub(super) fn flag(&self, key: &str) -> Result<bool, Error> {
        self.get(key)
            .map_or(Some(false), Value::as_bool)
            .ok_or_else(|| self.refuse(key, "must be true or false"))
    }

    pub(super) fn table(&self, key: &str) -> Result<Table<'a>, Error> {
        let table =
            self.get(key).and_then(Value::as_table).ok_or_else(|| self.refuse(key, "must be a table"))?;
        Table::new(format!("{}{key}.", self.prefix), table)
    }
}
