//! A file's wanted columns, and the steps that turn their cells into numbers and dates.

use std::path::{Path, PathBuf};

use crate::{
    body::Body,
    column::{Cell, Column},
    dates::{self, DateSpan},
    error::Error,
    format::{Format, delimiter_byte, setting},
    header::{Header, Wanted},
    numbers, text,
    totals::{self, Totals},
};

const MAX_FILE_BYTES: u64 = 256 << 20;

/// The rows below a file's header that have an amount. Rows are numbered as the file's lines, from 1.
pub struct Table {
    origin: Origin,
    format: Format,
    header: Header,
    body: Body,
    /// In order, the rows that [`Self::remove_totals`] took out.
    removed: Vec<u32>,
    /// What was skipped or assumed so far. The caller adds its own.
    pub warnings: Vec<String>,
}

impl Table {
    /// Reads the wanted columns of a file of up to 256 MiB, working out whatever `format` leaves open.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, lacks a column, or has a row that does not fit its header.
    pub fn read(path: &Path, wanted: Wanted, format: &Format) -> Result<Self, Error> {
        let delimiter = format.delimiter.map(delimiter_byte).transpose()?;
        let decoded = text::read_decoded(path, MAX_FILE_BYTES, format.encoding.as_deref())?;
        let origin = Origin { path: path.to_owned(), guessed_code_page: decoded.guessed_code_page };
        let refusal = |cause: String| origin.refusal(&cause);

        let mut warnings = Vec::new();
        let header = Header::find(&decoded.text, delimiter, wanted, &mut warnings).map_err(refusal)?;
        let body = Body::collect(&decoded.text, &header, &mut warnings).map_err(refusal)?;
        Ok(Self { origin, format: format.clone(), header, body, removed: Vec::new(), warnings })
    }

    /// The row of the column names.
    pub fn header_row(&self) -> u32 {
        self.header.row
    }

    /// The number of each row, in order.
    pub fn rows(&self) -> impl Iterator<Item = u32> {
        kept(&self.body.amounts, &self.removed).map(|cell| cell.row)
    }

    /// The column of amounts as finite numbers, totals included.
    ///
    /// # Errors
    ///
    /// If a cell is no such number, or the column can be read in two ways.
    pub fn numbers(&mut self) -> Result<Vec<f64>, Error> {
        numbers::read(&self.body.amounts, self.format.decimal, self.header.delimiter, &mut self.warnings)
            .map_err(|cause| self.refusal(&cause))
    }

    /// Takes the rows that sum up others out of the table, and out of its [`numbers`](Self::numbers).
    pub fn remove_totals(&mut self, numbers: &mut Vec<f64>) -> Totals {
        totals::remove(numbers, &self.body, &mut self.removed)
    }

    /// The time that the column of dates covers, if one was wanted.
    ///
    /// # Errors
    ///
    /// If a cell is no date, or the column can be read in two ways that cover different times.
    pub fn date_span(&self) -> Result<Option<DateSpan>, Error> {
        let Some(column) = &self.body.dates else { return Ok(None) };
        let span = dates::span(kept(column, &self.removed), self.format.date_order);
        span.map(Some).map_err(|cause| self.refusal(&cause))
    }

    /// An error that names the file and this cause.
    pub fn refusal(&self, cause: &str) -> Error {
        self.origin.refusal(cause)
    }

    /// All the warnings, with that of a guessed encoding last.
    pub fn into_warnings(self) -> Vec<String> {
        self.warnings.into_iter().chain(self.origin.guess()).collect()
    }
}

fn kept<'a>(column: &'a Column, removed: &[u32]) -> impl Iterator<Item = Cell<'a>> {
    column.cells().filter(|cell| removed.binary_search(&cell.row).is_err())
}

/// What a refusal says of the file: a wrong guess at its encoding may be the real cause.
struct Origin {
    path: PathBuf,
    guessed_code_page: bool,
}

impl Origin {
    fn guess(&self) -> Option<String> {
        self.guessed_code_page.then(|| {
            let setting = setting("encoding", "windows-1250");
            format!("the file is not Unicode, and was read as Windows-1252; state another as in {setting}")
        })
    }

    fn refusal(&self, cause: &str) -> Error {
        let note = self.guess().map(|guess| format!("\nnote: {guess}")).unwrap_or_default();
        Error::malformed(&self.path, format_args!("{cause}{note}"))
    }
}
