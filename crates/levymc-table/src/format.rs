//! The settings that settle an ambiguous file.

use crate::{error::Error, text};

/// The character between the whole and the fractional part of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// The order of the parts of a date that does not begin with a four-digit year.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// `31/01/2024`
    DayMonthYear,
    /// `01/31/2024`
    MonthDayYear,
    /// `24/01/31`
    YearMonthDay,
}

/// How to read a table. What is `None` is worked out from the file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Format {
    /// What `1,234` and `1.234` mean.
    pub decimal: Option<DecimalMark>,
    /// What `01/02/2024` means.
    pub date_order: Option<DateOrder>,
    /// The character between cells.
    pub delimiter: Option<char>,
    /// The encoding of a file that has no byte-order mark.
    pub encoding: Option<String>,
    /// The name of a workbook's sheet.
    pub sheet: Option<String>,
}

impl Format {
    /// From keys and values as text.
    ///
    /// # Errors
    ///
    /// If a key is no setting, or cannot have its value.
    pub fn from_settings(settings: &[(&str, &str)]) -> Result<Self, Error> {
        let mut format = Self::default();
        for (key, value) in settings {
            if !format.set(key, value)? {
                let allowed =
                    "unknown setting; those of a table are decimal, date_order, delimiter, encoding, sheet";
                return Err(Error::invalid(key, value, allowed));
            }
        }
        Ok(format)
    }

    /// Applies a setting given as text, and says whether `key` names one.
    ///
    /// # Errors
    ///
    /// If the setting cannot have this value.
    pub fn set(&mut self, key: &str, value: &str) -> Result<bool, Error> {
        let word = value.trim().to_ascii_lowercase().replace('_', "-");
        match key.to_ascii_lowercase().replace('-', "_").as_str() {
            "decimal" => {
                self.decimal = Some(match word.as_str() {
                    "point" | "dot" | "period" | "." => DecimalMark::Point,
                    "comma" | "," => DecimalMark::Comma,
                    _ => return Err(Error::invalid(key, value, "must be point or comma")),
                });
            }
            "date_order" => {
                self.date_order = Some(match word.as_str() {
                    "dmy" | "day-first" => DateOrder::DayMonthYear,
                    "mdy" | "month-first" => DateOrder::MonthDayYear,
                    "ymd" | "year-first" => DateOrder::YearMonthDay,
                    _ => return Err(Error::invalid(key, value, "must be dmy, mdy or ymd")),
                });
            }
            "delimiter" => {
                let delimiter = match word.as_str() {
                    "comma" => ',',
                    "semicolon" => ';',
                    "tab" | "\\t" => '\t',
                    "pipe" => '|',
                    "space" => ' ',
                    _ => value.parse().map_err(|_| Error::invalid(key, value, DELIMITERS_ALLOWED))?,
                };
                delimiter_byte(delimiter)?;
                self.delimiter = Some(delimiter);
            }
            "encoding" => {
                text::encoding_named(value)?;
                self.encoding = Some(value.to_owned());
            }
            "sheet" => self.sheet = Some(value.to_owned()),
            _ => return Ok(false),
        }
        Ok(true)
    }
}

const DELIMITERS_ALLOWED: &str = "must be comma, semicolon, tab, pipe, space, or one punctuation character";

pub(crate) fn delimiter_byte(delimiter: char) -> Result<u8, Error> {
    if matches!(delimiter, '\t' | ' ') || (delimiter.is_ascii_punctuation() && delimiter != '"') {
        Ok(delimiter as u8)
    } else {
        Err(Error::invalid("delimiter", delimiter.escape_debug(), DELIMITERS_ALLOWED))
    }
}

/// A setting as a message names it: as a flag, and as a key.
pub fn setting(key: &str, value: &str) -> String {
    format!("--{} {value} ({key} = \"{value}\")", key.replace('_', "-"))
}
