//! The rows of a text, as `csv` splits them.

use std::io::{self, BufRead, Chain, Read};

use csv::{ByteRecord, ReaderBuilder};

use crate::row::{Row, Rows, Stored};

/// A longer row is no table row, and its cells would take many times its size in memory.
const MAX_ROW_BYTES: usize = 1 << 20;

pub(crate) struct Delimited<R> {
    reader: csv::Reader<Lines<R>>,
    record: ByteRecord,
}

impl<R: BufRead> Delimited<R> {
    /// `text` is UTF-8.
    pub(crate) fn new(text: R, delimiter: u8) -> Self {
        let lines = Lines { text: text.chain(b"\n"), row: Vec::new(), ended: 0, after_return: false };
        // R, which separates cells by spaces, writes a quotation mark within one as \".
        let escape = (delimiter == b' ').then_some(b'\\');
        let mut builder = ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(delimiter).escape(escape);
        Self { reader: builder.from_reader(lines), record: ByteRecord::new() }
    }
}

impl<R: BufRead> Rows for Delimited<R> {
    fn read(&mut self, row: &mut Row) -> Result<bool, String> {
        while self.reader.read_byte_record(&mut self.record).map_err(|error| error.to_string())? {
            let lines = self.reader.get_mut();
            // A stray quotation mark is "closed" by the one that opens a later cell.
            if lines.count(b'\n') > 1 && lines.count(b'"') % 2 == 1 {
                return Err(lines.never_closed());
            }
            row.start(lines.first_of_row());
            row.starts_with_quote = lines.row.starts_with(b"\"");
            lines.row.clear();
            for (column, cell) in self.record.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
                row.push(column, &String::from_utf8_lossy(cell), Stored::Text);
            }
            row.width = self.record.len();
            if !row.is_blank() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Hands `csv` a line at a time, to know what it does not tell: how a row was written, on which line it starts
/// if lines end in `\r`, whether it is too long, and whether the file ends within quotation marks.
struct Lines<R> {
    text: Chain<R, &'static [u8]>,
    /// The current row as it was written, with `\n` for every line end.
    row: Vec<u8>,
    /// How many lines have ended.
    ended: u32,
    after_return: bool,
}

impl<R> Lines<R> {
    fn count(&self, wanted: u8) -> u32 {
        self.row.iter().filter(|&&byte| byte == wanted).count() as u32
    }

    fn first_of_row(&self) -> u32 {
        self.ended + 1 - self.count(b'\n')
    }

    fn never_closed(&self) -> String {
        format!("row {}: a quotation mark is never closed", self.first_of_row())
    }
}

impl<R: BufRead> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let waiting = self.text.fill_buf()?;
            let waiting = &waiting[..waiting.len().min(buffer.len())];
            let Some(line) = waiting.split_inclusive(|byte| matches!(byte, b'\n' | b'\r')).next() else {
                return if self.row.is_empty() { Ok(0) } else { Err(io::Error::other(self.never_closed())) };
            };
            let (length, ends_twice) = (line.len(), self.after_return && line == b"\n");
            self.after_return = line.ends_with(b"\r");
            let piece = &mut buffer[..length];
            piece.copy_from_slice(line);
            self.text.consume(length);
            if self.after_return {
                piece[length - 1] = b'\n';
            }
            self.ended += u32::from(piece.ends_with(b"\n") && !ends_twice);
            if ends_twice || (self.row.is_empty() && piece == b"\n") {
                continue;
            }
            self.row.extend_from_slice(piece);
            let within = self.row.strip_suffix(b"\n").unwrap_or(&self.row);
            if within.len() <= MAX_ROW_BYTES {
                return Ok(length);
            }
            let too_long = format!("row {} is longer than the limit of 1 MiB", self.first_of_row());
            return Err(io::Error::other(if within.contains(&b'\n') {
                self.never_closed()
            } else {
                too_long
            }));
        }
    }
}
