//! The file that claims came from.

use super::ClaimsFormat;
use levymc_table::{DateOrder, DecimalMark, Format};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

/// Where claims were read, and how.
#[derive(Clone, Debug)]
pub(super) struct Origin {
    file: PathBuf,
    format: ClaimsFormat,
}

impl Origin {
    /// The whole path is kept, so that it is found from any directory.
    pub(super) fn new(file: &Path, format: &ClaimsFormat) -> Self {
        Self { file: file.canonicalize().unwrap_or_else(|_| file.into()), format: format.clone() }
    }

    /// The keys of a problem file that read the same claims, with null for those that are left open.
    pub(super) fn keys(&self) -> Value {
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
