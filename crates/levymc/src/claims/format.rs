//! Which columns to read, and the settings that settle an ambiguous file.

use levymc_table::{DateOrder, DecimalMark, Format};

use crate::error::Error;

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
    pub(super) skip_zeros: bool,
    pub(super) table: Format,
}

impl ClaimsFormat {
    /// The keys that [`Self::set`] takes.
    pub(crate) const KEYS: [&str; 5] = ["decimal", "date_order", "delimiter", "encoding", "sheet"];

    /// Reads the sizes from the column of this name. Letter case, spaces, `_`, `-` and `.` are ignored.
    pub fn new(column: impl Into<String>) -> Self {
        Self { column: column.into(), date_column: None, skip_zeros: false, table: Format::default() }
    }

    /// Also reads dates, from which the number of claims a year follows.
    pub fn date_column(self, name: impl Into<String>) -> Self {
        Self { date_column: Some(name.into()), ..self }
    }

    /// Leaves out the rows whose amount is 0, as in a file with one row for each policy.
    pub fn skip_zeros(self) -> Self {
        Self { skip_zeros: true, ..self }
    }

    /// Names a workbook's sheet, which is otherwise the only visible one that has the columns.
    pub fn sheet(self, name: impl Into<String>) -> Self {
        Self { table: Format { sheet: Some(name.into()), ..self.table }, ..self }
    }

    /// Says what `1,234` and `1.234` mean.
    pub fn decimal(self, mark: DecimalMark) -> Self {
        Self { table: Format { decimal: Some(mark), ..self.table }, ..self }
    }

    /// Says what `01/02/2024` means.
    pub fn date_order(self, order: DateOrder) -> Self {
        Self { table: Format { date_order: Some(order), ..self.table }, ..self }
    }

    /// Sets the character between cells: a tab, a space, or ASCII punctuation other than `"`.
    pub fn delimiter(self, delimiter: char) -> Self {
        Self { table: Format { delimiter: Some(delimiter), ..self.table }, ..self }
    }

    /// Names the encoding of a file that has no byte-order mark, such as `windows-1250`.
    pub fn encoding(self, name: impl Into<String>) -> Self {
        Self { table: Format { encoding: Some(name.into()), ..self.table }, ..self }
    }

    /// Applies a setting given as text, as on a command line or in a problem file.
    ///
    /// | key | values |
    /// |---|---|
    /// | `decimal` | `point`, `comma` |
    /// | `date_order` | `dmy`, `mdy`, `ymd` |
    /// | `delimiter` | `comma`, `semicolon`, `tab`, `pipe`, `space`, or the character itself |
    /// | `encoding` | a name such as `utf-8`, `utf-16` or `windows-1250` |
    /// | `sheet` | the name of a workbook's sheet |
    ///
    /// # Errors
    ///
    /// If the key or the value is not one of these.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), Error> {
        if self.table.set(key, value)? {
            return Ok(());
        }
        let allowed = format!("unknown setting; those of a claims file are {}", Self::KEYS.join(", "));
        Err(Error::invalid(key, value, allowed))
    }
}
