//! The one place where a user's file is decoded.

use std::{
    io::{self, BufRead, BufReader, Read},
    path::Path,
};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::{
    error::Error,
    source::{Source, not_text},
};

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
    let read = decoded(&mut source, stated).and_then(|(mut decoded, _)| decoded.read_to_string(&mut text));
    read.map_err(|error| Error::reading(path, error))?;
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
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

/// The file as a stream of UTF-8, and whether it was taken for Windows-1252 for want of anything better.
pub(crate) fn decoded(
    source: &mut Source,
    stated: Option<&'static Encoding>,
) -> io::Result<(impl BufRead, bool)> {
    let marked = Encoding::for_bom(&source.head).map(|(encoding, _)| encoding);
    // The label "utf-16" does not say which byte order.
    let unmarked = unmarked_utf16(&source.head).filter(|_| stated.is_none_or(|label| label == UTF_16LE));
    let known = marked.or(unmarked).or(stated);
    let is_guess = known.is_none() && !is_valid(source, UTF_8)?;
    let encoding = known.unwrap_or(if is_guess { WINDOWS_1252 } else { UTF_8 });
    if (known.is_some() || is_guess) && !is_valid(source, encoding)? {
        let cause =
            format!("the file is not valid {}: it is damaged, or in another encoding", encoding.name());
        return Err(io::Error::other(cause));
    }
    let text = DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(source.rewound()?);
    Ok((BufReader::new(text), is_guess))
}

/// `encoding_rs_io` replaces bad bytes in silence, so the file is checked before it is read.
fn is_valid(source: &mut Source, encoding: &'static Encoding) -> io::Result<bool> {
    let (mut bytes, mut decoder) =
        (BufReader::new(source.rewound()?), encoding.new_decoder_with_bom_removal());
    let mut text = [0; 1 << 13];
    loop {
        let chunk = bytes.fill_buf()?;
        let is_last = chunk.is_empty();
        let (outcome, read, written) = decoder.decode_to_utf8_without_replacement(chunk, &mut text, is_last);
        match outcome {
            DecoderResult::Malformed(..) => return Ok(false),
            _ if text[..written].contains(&0) => {
                return Err(io::Error::other("the file holds zero bytes, so it is damaged or not text"));
            }
            DecoderResult::InputEmpty if is_last => return Ok(true),
            _ => bytes.consume(read),
        }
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
        const CHUNK_BYTES: u64 = 1 << 16;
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
