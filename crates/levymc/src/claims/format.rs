//! Which columns to read, and the settings that settle an ambiguous file.

use crate::{Error, text};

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

/// How to read a claims file. What is not set is worked out from the file.
///
/// ```
/// use levymc::{ClaimsFormat, DecimalMark};
///
/// let mut from_text = ClaimsFormat::new("amount");
/// from_text.set("decimal", "comma")?;
/// assert_eq!(from_text, ClaimsFormat::new("amount").decimal(DecimalMark::Comma));
/// # Ok::<(), levymc::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct ClaimsFormat {
    pub(super) column: String,
    pub(super) date_column: Option<String>,
    pub(super) decimal: Option<DecimalMark>,
    pub(super) date_order: Option<DateOrder>,
    pub(super) delimiter: Option<char>,
    pub(super) encoding: Option<String>,
}

impl ClaimsFormat {
    /// The keys that [`Self::set`] takes.
    pub(crate) const KEYS: [&str; 4] = ["decimal", "date_order", "delimiter", "encoding"];

    /// Reads the sizes from the column of this name. Letter case, spaces, `_`, `-` and `.` are ignored.
    pub fn new(column: impl Into<String>) -> Self {
        let column = column.into();
        Self { column, date_column: None, decimal: None, date_order: None, delimiter: None, encoding: None }
    }

    /// Also reads dates, from which the number of claims a year follows.
    pub fn date_column(self, name: impl Into<String>) -> Self {
        Self { date_column: Some(name.into()), ..self }
    }

    /// Says what `1,234` and `1.234` mean.
    pub fn decimal(self, mark: DecimalMark) -> Self {
        Self { decimal: Some(mark), ..self }
    }

    /// Says what `01/02/2024` means.
    pub fn date_order(self, order: DateOrder) -> Self {
        Self { date_order: Some(order), ..self }
    }

    /// Sets the character between cells: a tab, a space, or ASCII punctuation other than `"`.
    pub fn delimiter(self, delimiter: char) -> Self {
        Self { delimiter: Some(delimiter), ..self }
    }

    /// Names the encoding of a file that has no byte-order mark, such as `windows-1250`.
    pub fn encoding(self, name: impl Into<String>) -> Self {
        Self { encoding: Some(name.into()), ..self }
    }

    /// Applies a setting given as text, as on a command line or in a problem file.
    ///
    /// | key | values |
    /// |---|---|
    /// | `decimal` | `point`, `comma` |
    /// | `date_order` | `dmy`, `mdy`, `ymd` |
    /// | `delimiter` | `comma`, `semicolon`, `tab`, `pipe`, `space`, or the character itself |
    /// | `encoding` | a name such as `utf-8`, `utf-16` or `windows-1250` |
    ///
    /// # Errors
    ///
    /// If the key or the value is not one of these.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), Error> {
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
            _ => {
                let allowed =
                    format!("unknown setting; those of a claims file are {}", Self::KEYS.join(", "));
                return Err(Error::invalid(key, value, allowed));
            }
        }
        Ok(())
    }
}

const DELIMITERS_ALLOWED: &str = "must be comma, semicolon, tab, pipe, space, or one punctuation character";

pub(super) fn delimiter_byte(delimiter: char) -> Result<u8, Error> {
    if matches!(delimiter, '\t' | ' ') || (delimiter.is_ascii_punctuation() && delimiter != '"') {
        Ok(delimiter as u8)
    } else {
        Err(Error::invalid("delimiter", delimiter.escape_debug(), DELIMITERS_ALLOWED))
    }
}

/// A setting as a message names it: as a flag, and as a key.
pub(super) fn setting(key: &str, value: &str) -> String {
    format!("--{} {value} ({key} = \"{value}\")", key.replace('_', "-"))
}
