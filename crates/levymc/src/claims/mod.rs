//! Claim sizes, read from a table as people save it.

mod format;
mod origin;
mod record;
#[cfg(test)]
mod tests;
mod zeros;

use std::path::Path;

pub use format::ClaimsFormat;
pub use levymc_table::{DateOrder, DecimalMark};
use levymc_table::{Table, Wanted, quoted};

use crate::error::Error;
use origin::Origin;

/// A sample of claim sizes: at least one, all finite, and of either sign.
#[derive(Clone, Debug)]
pub struct Claims {
    sizes: Vec<f64>,
    per_year: Option<f64>,
    warnings: Vec<String>,
    /// The row of the first negative size, if it came from a file.
    pub(crate) negative_row: Option<u32>,
    origin: Option<Origin>,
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
        Ok(Self { sizes, per_year: None, warnings: Vec::new(), negative_row: None, origin: None })
    }

    /// Reads a CSV or `.xlsx` file of up to 256 MiB and 20 million claims, working out whatever `format` leaves open.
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
        let wanted =
            Wanted { amounts: &format.column, dates: format.date_column.as_deref(), are_words: false };
        let mut table = Table::read(path.as_ref(), wanted, &format.table)?;
        let mut sizes = table.numbers()?;
        let totals = table.remove_totals(&mut sizes);
        totals.skipped.warn("skipped as a total or other summary of the claims", &mut table.warnings);
        totals
            .doubtful
            .warn("read as a claim, but may be a total; if it is one, delete it", &mut table.warnings);
        if format.skip_zeros {
            table.remove_zeros(&mut sizes);
        }
        if sizes.is_empty() {
            let (column, row) = (quoted(&format.column), table.header_row());
            return Err(table
                .refusal(&format!("there are no claims in column {column} below row {row}"))
                .into());
        }
        let per_year = years_covered(&mut table)?.map(|years| sizes.len() as f64 / years);
        let first_negative = sizes.iter().position(|&size| size < 0.0);
        let negative_row = first_negative.and_then(|index| table.rows().nth(index));
        let origin = Some(Origin::new(path.as_ref(), format));
        Ok(Self { sizes, per_year, warnings: table.into_warnings(), negative_row, origin })
    }

    /// The sizes, in the order given.
    pub fn sizes(&self) -> &[f64] {
        &self.sizes
    }

    /// The number of claims over the time from the earliest date to the latest, in years of 365.25 days.
    /// Dates that are only months or years count in full. `None` unless a date column was read.
    pub fn per_year(&self) -> Option<f64> {
        self.per_year
    }

    /// What was skipped or assumed in reading the file. Only blank rows are skipped without a warning.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// The years over which the claims are counted, which are more than zero, if they have dates.
fn years_covered(table: &mut Table) -> Result<Option<f64>, Error> {
    let Some(span) = table.date_span()? else { return Ok(None) };
    if span.years == 0.0 {
        let cause = "the claims all have the same date, which gives no number of claims a year; state that \
                     number in place of the date column";
        return Err(table.refusal(cause).into());
    }
    let years = span.years;
    if let Some(cell) = span.outlier {
        table.warnings.push(format!(
            "{cell} is far from most of the dates, and the claims a year are counted over all {years:.1} years; \
             correct it if it is a placeholder, or state the claims a year"
        ));
    }
    table.warnings.extend(span.warnings);
    Ok(Some(years))
}
