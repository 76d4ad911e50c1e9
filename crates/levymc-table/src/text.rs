//! The one place where a user's file is decoded.

use std::{
    io::{self, BufRead, Read},
    path::Path,
};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{
    error::Error,
    source::{Rewindable, Source, not_text},
};

const CHUNK_BYTES: u64 = 1 << 16;

/// Reads a text file of at most `limit_bytes`, with `\n` for every line end and no byte-order mark.
///
/// A byte-order mark decides the encoding; failing that `encoding`; failing that the first of UTF-16,
/// UTF-8 and Windows-1252 that fits the bytes.
///
/// # Errors
///
/// If the file cannot be read, is too large, or is not text in that encoding.
pub fn read_text(path: &Path, limit_bytes: u64, encoding: Option<&str>) -> Result<String, Error> {
    let stated = encoding.map(encoding_named).transpose()?;
    let mut source = Source::open(path, limit_bytes)?;
    if source.is_zip() {
        return Err(not_text(path, "a workbook or a zip archive"));
    }
    let mut text = String::new();
    let read = Text::new(&mut source, stated).and_then(|mut decoded| decoded.read_to_string(&mut text));
    read.map_err(|error| Error::reading(path, error))?;
    Ok(text)
}

/// Looks up a label such as `utf-8`, `latin1` or `cp1250`, or a bare Windows code page number.
pub(crate) fn encoding_named(name: &str) -> Result<&'static Encoding, Error> {
    let label = name.trim().to_ascii_lowercase().replace('_', "-");
    let label = match label.strip_prefix("cp").unwrap_or(&label) {
        "932" => "shift-jis",
        "936" => "gbk",
        "949" => "euc-kr",
        "950" => "big5",
        "65001" | "utf-8-sig" => "utf-8",
        "utf16" | "utf-16-le" => "utf-16le",
        "utf-16-be" => "utf-16be",
        "latin-1" => "latin1",
        other => other,
    };
    Encoding::for_label_no_replacement(label.as_bytes())
        .or_else(|| Encoding::for_label_no_replacement(format!("windows-{label}").as_bytes()))
        .ok_or_else(|| {
            Error::invalid(
                "encoding",
                name,
                "must be a name such as utf-8, utf-16, windows-1250 or shift-jis",
            )
        })
}

/// A file as [`read_text`] gives it, but a chunk at a time.
pub(crate) struct Text<'a> {
    /// The file was neither Unicode nor of a stated encoding, so it is read as Windows-1252.
    pub(crate) guessed_code_page: bool,
    bytes: &'a mut dyn Rewindable,
    /// `None` once the file has ended.
    decoder: Option<Decoder>,
    chunk: String,
    consumed: usize,
    /// A `\r\n` may fall into two chunks.
    after_return: bool,
}

impl<'a> Text<'a> {
    pub(crate) fn new(source: &'a mut Source, stated: Option<&'static Encoding>) -> io::Result<Self> {
        if let Some((marked, length)) = Encoding::for_bom(&source.head) {
            return Ok(Self::decoding(source.bytes_from(length)?, marked));
        }
        let known = match stated {
            // The label "utf-16" does not say which byte order.
            Some(label) if label == UTF_16LE => unmarked_utf16(&source.head).or(stated),
            _ => stated.or_else(|| unmarked_utf16(&source.head)),
        };
        if let Some(encoding) = known {
            return Ok(Self::decoding(source.bytes_from(0)?, encoding));
        }
        // The first byte that is not UTF-8 may be the last of the file.
        match io::copy(&mut Text::decoding(source.bytes_from(0)?, UTF_8), &mut io::sink()) {
            Ok(_) => Ok(Self::decoding(source.bytes_from(0)?, UTF_8)),
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                Ok(Self { guessed_code_page: true, ..Self::decoding(source.bytes_from(0)?, WINDOWS_1252) })
            }
            Err(error) => Err(error),
        }
    }

    fn decoding(bytes: &'a mut dyn Rewindable, encoding: &'static Encoding) -> Self {
        let decoder = Some(encoding.new_decoder_without_bom_handling());
        Self {
            guessed_code_page: false,
            bytes,
            decoder,
            chunk: String::new(),
            consumed: 0,
            after_return: false,
        }
    }

    fn next_chunk(&mut self, mut decoder: Decoder) -> io::Result<()> {
        let mut bytes = Vec::with_capacity(CHUNK_BYTES as usize);
        let is_last = (&mut self.bytes).take(CHUNK_BYTES).read_to_end(&mut bytes)? == 0;
        let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len()).unwrap_or_default();
        let mut chunk = String::with_capacity(room);
        let (outcome, _) = decoder.decode_to_string_without_replacement(&bytes, &mut chunk, is_last);
        if outcome != DecoderResult::InputEmpty {
            let name = decoder.encoding().name();
            let cause = format!("the file is not valid {name}: it is damaged, or in another encoding");
            return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
        }
        if chunk.contains('\0') {
            return Err(io::Error::other("the file holds zero bytes, so it is damaged or not text"));
        }
        self.consumed = usize::from(self.after_return && chunk.starts_with('\n'));
        self.after_return = chunk.ends_with('\r');
        self.chunk =
            if chunk.contains('\r') { chunk.replace("\r\n", "\n").replace('\r', "\n") } else { chunk };
        self.decoder = (!is_last).then_some(decoder);
        Ok(())
    }
}

impl BufRead for Text<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.chunk.len()
            && let Some(decoder) = self.decoder.take()
        {
            self.next_chunk(decoder)?;
        }
        Ok(&self.chunk.as_bytes()[self.consumed..])
    }

    fn consume(&mut self, amount: usize) {
        self.consumed += amount;
    }
}

impl Read for Text<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

/// Digits, separators and line ends have a zero high byte in UTF-16, and its side gives the byte order.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let zeros_from = |offset| head.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros_from(0), zeros_from(1));
    (even.max(odd) > head.len() / 16).then_some(if odd > even { UTF_16LE } else { UTF_16BE })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_back(bytes: &[u8], limit: u64, encoding: Option<&str>) -> Result<String, String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        read_text(file.path(), limit, encoding).map_err(|error| error.to_string())
    }

    #[test]
    fn every_unicode_form_gives_the_same_text() {
        let text = "beløb = 5 €\n";
        for saved in [text.to_owned(), format!("\u{feff}{text}")] {
            let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [saved.as_bytes(), &little, &big] {
                assert_eq!(read_back(bytes, 100, None).unwrap(), text);
            }
            assert_eq!(read_back(&big, 100, Some("utf-16")).unwrap(), text);
        }
    }

    #[test]
    fn code_pages_are_western_unless_stated() {
        assert_eq!(read_back(b"bel\xF8b \x80", 100, None).unwrap(), "beløb €");
        for name in ["windows-1251", "CP1251", "1251"] {
            assert_eq!(read_back(b"\xF1\xF3\xEC\xEC\xE0", 100, Some(name)).unwrap(), "сумма");
        }
        assert_eq!(read_back("\u{feff}é".as_bytes(), 100, Some("cp1251")).unwrap(), "é");
        assert!(read_back(b"\xF8", 100, Some("utf-8")).unwrap_err().contains("not valid UTF-8"));
        assert!(read_back(b"a", 100, Some("klingon")).unwrap_err().starts_with("encoding = klingon"));
    }

    #[test]
    fn line_ends_are_unified() {
        assert_eq!(read_back(b"a\r\nb\rc\n", 100, None).unwrap(), "a\nb\nc\n");
    }

    #[test]
    fn nothing_depends_on_where_a_chunk_ends() {
        let limit = 4 * CHUNK_BYTES;
        for short_by in 0..8 {
            let start = "x".repeat(CHUNK_BYTES as usize - short_by);
            let (saved, text) = (format!("{start}\r\n€\r\r\nz"), format!("{start}\n€\n\nz"));
            let wide: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let western = [start.as_bytes(), b"\r\n\x80\r\r\nz"].concat();
            for bytes in [saved.as_bytes(), &wide, &western] {
                assert!(read_back(bytes, limit, None).unwrap() == text, "{short_by}");
            }
        }
    }

    #[test]
    fn the_limit_is_inclusive() {
        assert_eq!(read_back(b"12345", 5, None).unwrap(), "12345");
        assert!(read_back(b"123456", 5, None).unwrap_err().contains("limit of 5 bytes"));
    }

    #[test]
    fn other_kinds_of_file_are_named() {
        assert!(read_back(b"PK\x03\x04...", 100, None).unwrap_err().contains("workbook"));
        assert!(read_back(b"\xFF\xFEa\0b", 100, None).unwrap_err().contains("not valid UTF-16LE"));
        assert!(matches!(read_text(Path::new("no such file"), 100, None), Err(Error::Read { .. })));
    }

    #[cfg(unix)]
    #[test]
    fn endless_files_are_refused() {
        let message = |limit| read_text(Path::new("/dev/zero"), limit, None).unwrap_err().to_string();
        assert!(message(u64::MAX).contains("not text"));
        assert!(message(1).contains("larger than the limit"));
    }
}
