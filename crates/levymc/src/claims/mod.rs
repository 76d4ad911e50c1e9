//! Claim sizes, read from a CSV file as people save it.

mod amounts;
mod column;
mod dates;
mod format;
mod header;
mod rows;
#[cfg(test)]
mod tests;
mod totals;

use std::path::Path;

pub use format::{ClaimsFormat, DateOrder, DecimalMark};

use crate::{Error, text};
use header::Header;

const MAX_FILE_BYTES: u64 = 256 << 20;
const DAYS_PER_YEAR: f64 = 365.25;

/// A sample of claim sizes: at least one, all finite, and of either sign.
#[derive(Clone, Debug, PartialEq)]
pub struct Claims {
    sizes: Vec<f64>,
    per_year: Option<f64>,
    warnings: Vec<String>,
    /// The row of the first negative size, if it came from a file.
    pub(crate) negative_row: Option<u32>,
}

impl Claims {
    /// Claims of these sizes, with no dates.
    ///
    /// # Errors
    ///
    /// If there are none, or one is NaN or infinite.
    pub fn new(sizes: Vec<f64>) -> Result<Self, Error> {
        if sizes.is_empty() {
            return Err(Error::invalid("claims", "[]", "must hold at least one size"));
        }
        if let Some(index) = sizes.iter().position(|size| !size.is_finite()) {
            return Err(Error::invalid(format_args!("claims[{index}]"), sizes[index], "must be finite"));
        }
        Ok(Self { sizes, per_year: None, warnings: Vec::new(), negative_row: None })
    }

    /// Reads a CSV file of up to 256 MiB, working out whatever `format` leaves open.
    ///
    /// ```no_run
    /// use levymc::{Claims, ClaimsFormat};
    ///
    /// let claims = Claims::read("claims.csv", &ClaimsFormat::new("amount").date_column("date"))?;
    /// println!("{} claims, {:?} a year", claims.sizes().len(), claims.per_year());
    /// # Ok::<(), levymc::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the file cannot be read, lacks a column, holds a value that is no finite number or no date, or
    /// can be read in two ways. The message names the row, and the setting that settles an ambiguity.
    pub fn read(path: impl AsRef<Path>, format: &ClaimsFormat) -> Result<Self, Error> {
        let path = path.as_ref();
        let delimiter = format.delimiter.map(format::delimiter_byte).transpose()?;
        let decoded = text::read_decoded(path, MAX_FILE_BYTES, format.encoding.as_deref())?;
        let guess = decoded.guessed_code_page.then(|| {
            let setting = format::setting("encoding", "windows-1250");
            format!("the file is not Unicode, and was read as Windows-1252; state another as in {setting}")
        });
        match Self::parse(&decoded.text, delimiter, format) {
            Ok(mut claims) => {
                claims.warnings.extend(guess);
                Ok(claims)
            }
            Err(cause) => {
                let note = guess.map(|guess| format!("\nnote: {guess}")).unwrap_or_default();
                Err(Error::Malformed(format!("{}: {cause}{note}", path.display())))
            }
        }
    }

    fn parse(text: &str, delimiter: Option<u8>, format: &ClaimsFormat) -> Result<Self, String> {
        let mut warnings = Vec::new();
        let header = Header::find(text, delimiter, format, &mut warnings)?;
        let table = rows::collect(text, &header, &mut warnings)?;
        let mut sizes = amounts::read(&table.amounts, format.decimal, header.delimiter, &mut warnings)?;
        let totals = totals::remove(&mut sizes, &table, &mut warnings);
        if sizes.is_empty() {
            let column = column::quoted(&format.column);
            return Err(format!("there are no claims in column {column} below row {}", header.row));
        }
        let is_claim = |cell: &column::Cell| totals.binary_search(&cell.row).is_err();
        let mut per_year = None;
        if let Some(dates) = &table.dates {
            let of_claims = dates.cells().filter(is_claim);
            let days = dates::span_in_days(of_claims, format.date_order, &mut warnings)?;
            per_year = Some(sizes.len() as f64 / (f64::from(days) / DAYS_PER_YEAR));
        }
        let mut kept = table.amounts.cells().filter(is_claim);
        let negative_row =
            sizes.iter().position(|&size| size < 0.0).and_then(|index| Some(kept.nth(index)?.row));
        Ok(Self { sizes, per_year, warnings, negative_row })
    }

    /// The sizes, in the order given.
    pub fn sizes(&self) -> &[f64] {
        &self.sizes
    }

    /// The number of claims over the time from the earliest date to the latest, in years of 365.25 days.
    /// `None` unless a date column was read.
    pub fn per_year(&self) -> Option<f64> {
        self.per_year
    }

    /// What was skipped or assumed in reading the file. Only blank rows are skipped without a warning.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
