//! JSON as people and programs write it: with comments, trailing commas, and `null` for an absent key.

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use std::{collections::HashSet, fmt};
use toml::Value;

/// The text with spaces for its comments and trailing commas, if it is meant as JSON.
pub(super) fn without_comments(text: &str) -> Option<String> {
    let mut stripped = text.as_bytes().to_vec();
    // What cannot be stripped stays, and the parser names its line.
    let _ = json_strip_comments::strip_slice(&mut stripped);
    // The line ends within a /* comment */ count in messages.
    let lined = stripped.into_iter().zip(text.bytes()).map(|(new, old)| if old == b'\n' { old } else { new });
    let bare = String::from_utf8(lined.collect()).ok()?;
    // No TOML starts with `{` or `[{`.
    let start = bare.trim_start();
    start.strip_prefix('[').unwrap_or(start).trim_start().starts_with('{').then_some(bare)
}

pub(super) fn parse(text: &str) -> Result<toml::Table, serde_json::Error> {
    match serde_json::from_str(text)? {
        Nullable(Some(Value::Table(table))) => Ok(table),
        _ => Err(Error::custom("a problem must be one object, and not a list")),
    }
}

/// Any one value, or `None` for `null`.
pub(super) fn parse_value(text: &str) -> Result<Option<Value>, serde_json::Error> {
    serde_json::from_str(text).map(|Nullable(value)| value)
}

/// A value, or `None` for `null`. Going through `serde_json::Value` would hide a key that is given twice.
struct Nullable(Option<Value>);

impl<'de> Deserialize<'de> for Nullable {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NullableVisitor).map(Self)
    }
}

struct NullableVisitor;

impl<'de> Visitor<'de> for NullableVisitor {
    type Value = Option<Value>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Self::Value, E> {
        Ok(Some(value.into()))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Self::Value, E> {
        Ok(Some(value.into()))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Self::Value, E> {
        Ok(Some(i64::try_from(value).map_or(Value::Float(value as f64), Value::Integer)))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Self::Value, E> {
        Ok(Some(value.into()))
    }

    fn visit_str<E>(self, value: &str) -> Result<Self::Value, E> {
        Ok(Some(value.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
        let mut list = Vec::new();
        while let Some(Nullable(entry)) = entries.next_element()? {
            list.push(entry.ok_or_else(|| Error::custom("a list cannot hold null"))?);
        }
        Ok(Some(Value::Array(list)))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
        let (mut table, mut seen) = (toml::Table::new(), HashSet::new());
        while let Some((key, Nullable(value))) = entries.next_entry::<String, _>()? {
            if !seen.insert(key.clone()) {
                return Err(Error::custom(format_args!("duplicate key {}", levymc_table::quoted(&key))));
            }
            table.extend(value.map(|value| (key, value)));
        }
        Ok(Some(Value::Table(table)))
    }
}
