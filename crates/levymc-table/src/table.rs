//! A file's wanted columns, and the steps that turn their cells into numbers and dates.

use std::{
    io::Read,
    path::{Path, PathBuf},
};

use crate::{
    body::Body,
    column::quoted,
    dates::{self, DateSpan},
    delimited::Delimited,
    dialect::{self, Dialect},
    error::Error,
    format::{Format, delimiter_byte, setting},
    header::{Header, Wanted},
    numbers,
    row::Rows,
    source::Source,
    text::{decoded, encoding_named},
    totals::{self, Totals},
    workbook::Workbook,
    written_date::Epoch,
};

const MAX_FILE_BYTES: u64 = 256 << 20;

/// The rows below a file's header that have an amount. Rows are numbered as a text's lines or a sheet's rows,
/// from 1.
pub struct Table {
    origin: Origin,
    format: Format,
    body: Body,
    /// For each row of the body, whether it is still in the table.
    kept: Vec<bool>,
    /// What was skipped or assumed so far. The caller adds its own.
    pub warnings: Vec<String>,
}

impl Table {
    /// Reads the wanted columns of a file of up to 256 MiB and 20 million amounts, working out whatever `format` leaves open.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, lacks a column, or has a row that does not fit its header.
    pub fn read(path: &Path, wanted: Wanted, format: &Format) -> Result<Self, Error> {
        let mut warnings = Vec::new();
        let (body, origin) = read_rows(path, wanted, format, &mut warnings, Body::collect)?;
        Ok(Self {
            origin,
            format: format.clone(),
            kept: vec![true; body.amounts.rows().len()],
            body,
            warnings,
        })
    }

    /// The row of the column names.
    pub fn header_row(&self) -> u32 {
        self.body.header_row
    }

    /// The number of each row, in order.
    pub fn rows(&self) -> impl Iterator<Item = u32> {
        self.only_kept(self.body.amounts.rows().iter().copied())
    }

    /// The column of amounts as finite numbers, totals included.
    ///
    /// # Errors
    ///
    /// If a cell is no such number, or the column can be read in two ways.
    pub fn numbers(&mut self) -> Result<Vec<f64>, Error> {
        numbers::read(&self.body.amounts, self.format.decimal, self.body.delimiter, &mut self.warnings)
            .map_err(|cause| self.refusal(&cause))
    }

    /// Takes the rows that sum up others out of the table, and out of its [`numbers`](Self::numbers).
    pub fn remove_totals(&mut self, numbers: &mut Vec<f64>) -> Totals {
        totals::remove(numbers, &self.body, &mut self.kept)
    }

    /// Takes the rows whose amount is 0 out of the table, and out of what is left of its `numbers`.
    pub fn remove_zeros(&mut self, numbers: &mut Vec<f64>) {
        for (kept, &number) in self.kept.iter_mut().filter(|kept| **kept).zip(&*numbers) {
            *kept = number != 0.0;
        }
        numbers.retain(|&number| number != 0.0);
    }

    /// The time that the column of dates covers, if one was wanted.
    ///
    /// # Errors
    ///
    /// If a cell is no date, or the column can be read in two ways that cover different times.
    pub fn date_span(&self) -> Result<Option<DateSpan>, Error> {
        let Some(column) = &self.body.dates else { return Ok(None) };
        let span = dates::span(self.only_kept(column.cells()), self.format.date_order, self.origin.epoch);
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

    fn only_kept<T>(&self, of_each_row: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        of_each_row.zip(&self.kept).filter_map(|(item, &kept)| kept.then_some(item))
    }
}

/// Finds the header of a text or a sheet, and hands `collect` all the rows, the header and a text's delimiter.
pub(crate) fn read_rows<T>(
    path: &Path,
    wanted: Wanted,
    format: &Format,
    warnings: &mut Vec<String>,
    collect: impl FnOnce(&mut dyn Rows, &Header, Option<u8>, &mut Vec<String>) -> Result<T, String>,
) -> Result<(T, Origin), Error> {
    let delimiter = format.delimiter.map(delimiter_byte).transpose()?;
    let encoding = format.encoding.as_deref().map(encoding_named).transpose()?;
    let mut source = Source::open(path, MAX_FILE_BYTES)?;
    let mut origin =
        Origin { path: path.to_owned(), sheet: None, guessed_code_page: false, epoch: Epoch::Of1900 };
    let read = || match format.sheet.as_deref() {
        stated if source.is_zip() => {
            let mut workbook = Workbook::open(source)?;
            let sheet = workbook.find(stated, wanted)?;
            origin.sheet = Some(sheet.name.clone());
            origin.epoch = workbook.epoch();
            sheet.header.check_columns(wanted)?;
            sheet.header.warn_of_titles(&sheet.first_rows, warnings);
            collect(&mut workbook.rows(&sheet)?, &sheet.header, None, warnings)
        }
        Some(sheet) => Err(format!("there is no sheet {}: the file is text, and no workbook", quoted(sheet))),
        None => {
            let (mut text, is_guess) = decoded(&mut source, encoding).map_err(|error| error.to_string())?;
            origin.guessed_code_page = is_guess;
            let mut head = Vec::new();
            text.by_ref()
                .take(dialect::SEARCH_BYTES)
                .read_to_end(&mut head)
                .map_err(|error| error.to_string())?;
            let Dialect { delimiter, header, .. } = Dialect::find(&head, delimiter, wanted, warnings)?;
            collect(
                &mut Delimited::new(head.as_slice().chain(text), delimiter),
                &header,
                Some(delimiter),
                warnings,
            )
        }
    };
    let collected = read().map_err(|cause| origin.refusal(&cause))?;
    Ok((collected, origin))
}

/// What a refusal says of the file: a wrong guess at its encoding may be the real cause.
pub struct Origin {
    path: PathBuf,
    sheet: Option<String>,
    guessed_code_page: bool,
    pub(crate) epoch: Epoch,
}

impl Origin {
    pub(crate) fn guess(&self) -> Option<String> {
        self.guessed_code_page.then(|| {
            let setting = setting("encoding", "windows-1250");
            format!("the file is not Unicode, and was read as Windows-1252; state another as in {setting}")
        })
    }

    /// An error that names the file and this cause.
    pub fn refusal(&self, cause: &str) -> Error {
        let note = self.guess().map(|guess| format!("\nnote: {guess}")).unwrap_or_default();
        let sheet = self.sheet.as_ref().map(|name| format!("sheet {}: ", quoted(name))).unwrap_or_default();
        Error::malformed(&self.path, format_args!("{sheet}{cause}{note}"))
    }
}
