//! How a result names its claims.

use super::{Claims, ClaimsFormat};
use crate::checksum::checksum;
use levymc_table::{DateOrder, DecimalMark, Format};
use serde_json::{Map, Value, json};
use std::path::{Path, PathBuf};

/// Claims that come from no file are listed up to this many.
const MOST_LISTED: usize = 1000;

/// Where claims were read, and how.
#[derive(Clone, Debug)]
pub(super) struct Origin {
    file: PathBuf,
    format: ClaimsFormat,
}

/// Equal claims are equal wherever they came from.
impl PartialEq for Claims {
    fn eq(&self, other: &Self) -> bool {
        (&self.sizes, self.per_year, &self.warnings) == (&other.sizes, other.per_year, &other.warnings)
    }
}

impl Origin {
    /// The whole path is kept, so that it is found from any directory.
    pub(super) fn new(file: &Path, format: &ClaimsFormat) -> Self {
        Self { file: file.canonicalize().unwrap_or_else(|_| file.into()), format: format.clone() }
    }

    /// The keys of a problem file that read the same claims, with null for those that are left open.
    fn keys(&self) -> Value {
        let ClaimsFormat { column, date_column, table, skip_zeros } = &self.format;
        let Format { decimal, date_order, delimiter, encoding, sheet } = table;
        json!({
            "file": self.file.to_string_lossy(),
            "column": column,
            "date_column": date_column,
            "decimal": decimal.map(|mark| if mark == DecimalMark::Comma { "comma" } else { "point" }),
            "date_order": date_order.map(|order| match order {
                DateOrder::DayMonthYear => "dmy",
                DateOrder::MonthDayYear => "mdy",
                _ => "ymd",
            }),
            "delimiter": delimiter,
            "encoding": encoding,
            "sheet": sheet,
            "skip_zeros": skip_zeros.then_some(true),
        })
    }
}

impl Claims {
    /// Of the sizes in their order, as little-endian doubles.
    pub(crate) fn checksum(&self) -> String {
        checksum(self.sizes.iter().flat_map(|size| size.to_le_bytes()))
    }

    /// The `jumps` table of a problem file with these claims.
    pub(crate) fn record(&self) -> Value {
        let source = match &self.origin {
            Some(origin) => origin.keys(),
            None => json!({ "values": (self.sizes.len() <= MOST_LISTED).then_some(&self.sizes) }),
        };
        let mut record = Map::from_iter([("type".into(), "empirical".into())]);
        let given = source.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
        record.extend(given.map(|(key, value)| (key.clone(), value.clone())));
        record.insert("count".into(), self.sizes.len().into());
        record.insert("checksum".into(), self.checksum().into());
        record.into()
    }
}
