//! Splits text into rows and cells, a line at a time.

use std::io::{BufRead, Read};

use csv_core::ReadRecordResult;

use crate::row::{Row, Rows, Stored};

/// A longer row is no table row, and its cells would take many times its size in memory.
const MAX_ROW_BYTES: usize = 1 << 20;

pub(crate) struct Delimited<R> {
    text: R,
    parser: csv_core::Reader,
    lines_read: u32,
    /// The lines of the current row.
    written: Vec<u8>,
    /// Its cells without their quoting, and where each ends.
    unquoted: Vec<u8>,
    ends: Vec<usize>,
}

impl<R: BufRead> Delimited<R> {
    /// `text` is UTF-8, with `\n` for every line end.
    pub(crate) fn new(text: R, delimiter: u8) -> Self {
        // R, which separates cells by spaces, writes a quotation mark within one as \".
        let escape = (delimiter == b' ').then_some(b'\\');
        let parser = csv_core::ReaderBuilder::new().delimiter(delimiter).escape(escape).build();
        Self { text, parser, lines_read: 0, written: Vec::new(), unquoted: Vec::new(), ends: Vec::new() }
    }

    /// Appends a line and its `\n` to the current row, and says whether there was one.
    fn read_line(&mut self) -> Result<bool, String> {
        let room = (MAX_ROW_BYTES + 1).saturating_sub(self.written.len());
        let length = self.text.by_ref().take(room as u64).read_until(b'\n', &mut self.written);
        if length.map_err(|error| error.to_string())? == 0 {
            return Ok(false);
        }
        self.lines_read += 1;
        if self.written.last() != Some(&b'\n') {
            if self.written.len() > MAX_ROW_BYTES {
                return Ok(false);
            }
            self.written.push(b'\n');
        }
        Ok(true)
    }

    /// Parses the line just read, and more while a quotation mark is open. Returns the number of cells.
    fn parse(&mut self, row: u32) -> Result<usize, String> {
        let never_closed = || format!("row {row}: a quotation mark is never closed");
        let (mut parsed, mut length, mut cells) = (0, 0, 0);
        loop {
            let room = self.written.len() + 1;
            if self.unquoted.len() < room {
                self.unquoted.resize(room, 0);
                self.ends.resize(room, 0);
            }
            let line = &self.written[parsed..];
            let (outcome, bytes_in, bytes_out, cells_out) =
                self.parser.read_record(line, &mut self.unquoted[length..], &mut self.ends[cells..]);
            (parsed, length, cells) = (parsed + bytes_in, length + bytes_out, cells + cells_out);
            if outcome == ReadRecordResult::Record {
                break;
            }
            if !self.read_line()? {
                return Err(never_closed());
            }
        }
        // A stray quotation mark is "closed" by the one that opens a later cell.
        let has_odd_quotes = || self.written.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
        if self.lines_read > row && has_odd_quotes() { Err(never_closed()) } else { Ok(cells) }
    }
}

impl<R: BufRead> Rows for Delimited<R> {
    fn read(&mut self, row: &mut Row) -> Result<bool, String> {
        loop {
            row.start(self.lines_read + 1);
            self.written.clear();
            if !self.read_line()? {
                let too_long = format!("row {} is longer than the limit of 1 MiB", row.number);
                return if self.written.is_empty() { Ok(false) } else { Err(too_long) };
            }
            if self.written == b"\n" {
                continue;
            }
            row.starts_with_quote = self.written.starts_with(b"\"");
            let cells = self.parse(row.number)?;
            let mut start = 0;
            for &end in &self.ends[..cells] {
                row.push(&String::from_utf8_lossy(&self.unquoted[start..end]), Stored::Text);
                start = end;
            }
            if !row.is_blank() {
                return Ok(true);
            }
        }
    }
}
