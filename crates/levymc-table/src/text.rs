//! The one place where a user's file is read and decoded.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::Error;

/// How many bytes are inspected to tell what kind of file this is.
const HEAD_BYTES: usize = 4096;

/// Leading bytes of the files most often given by mistake.
const SIGNATURES: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "a workbook or a zip archive"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook"),
    (b"\x1F\x8B", "a gzip archive"),
    (b"%PDF-", "a PDF document"),
    (b"\xFF\xFE\0\0", "in UTF-32"),
    (b"\0\0\xFE\xFF", "in UTF-32"),
];

/// A file's text, and whether its encoding was a guess.
pub(crate) struct Decoded {
    pub(crate) text: String,
    /// The file was neither Unicode nor of a stated encoding, so it was read as Windows-1252.
    pub(crate) guessed_code_page: bool,
}

/// Reads a text file of at most `limit_bytes`, with `\n` for every line end and no byte-order mark.
///
/// A byte-order mark decides the encoding; failing that `encoding`; failing that the first of UTF-16,
/// UTF-8 and Windows-1252 that fits the bytes.
///
/// # Errors
///
/// If the file cannot be read, is too large, or is not text in that encoding.
pub fn read_text(path: &Path, limit_bytes: u64, encoding: Option<&str>) -> Result<String, Error> {
    read_decoded(path, limit_bytes, encoding).map(|decoded| decoded.text)
}

/// As [`read_text`], for a caller that can pass on a warning.
pub(crate) fn read_decoded(path: &Path, limit_bytes: u64, encoding: Option<&str>) -> Result<Decoded, Error> {
    let stated = encoding.map(encoding_named).transpose()?;
    decode(read_bytes(path, limit_bytes)?, stated).map_err(|cause| Error::malformed(path, cause))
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

fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    let unreadable = |source: io::Error| Error::Read { path: path.to_owned(), source };
    let too_large =
        || Error::malformed(path, format!("the file is larger than the limit of {}", size_in_words(limit)));

    let file = File::open(path).map_err(unreadable)?;
    let length = file.metadata().map_err(unreadable)?.len();
    if length > limit {
        return Err(too_large());
    }
    // Pipes and devices report no length; one byte beyond the limit shows that they exceed it.
    let mut source = file.take(limit.saturating_add(1));
    let mut bytes = Vec::new();
    source.by_ref().take(HEAD_BYTES as u64).read_to_end(&mut bytes).map_err(unreadable)?;
    if let Some(kind) = binary_kind(&bytes) {
        return Err(Error::malformed(path, format!("the file is {kind}; save it as plain text in UTF-8")));
    }
    bytes.try_reserve_exact(length as usize).map_err(|error| unreadable(error.into()))?;
    source.read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

fn size_in_words(bytes: u64) -> String {
    const MIB: u64 = 1 << 20;
    if bytes.is_multiple_of(MIB) { format!("{} MiB", bytes / MIB) } else { format!("{bytes} bytes") }
}

fn binary_kind(head: &[u8]) -> Option<&'static str> {
    let known = SIGNATURES.iter().find(|(signature, _)| head.starts_with(signature));
    // UTF-16 text has at most two zero bytes in a row.
    known.map(|&(_, kind)| kind).or_else(|| head.windows(3).any(|run| run == [0; 3]).then_some("not text"))
}

fn decode(mut bytes: Vec<u8>, stated: Option<&'static Encoding>) -> Result<Decoded, String> {
    let known = match Encoding::for_bom(&bytes) {
        Some((marked, length)) => {
            bytes.drain(..length);
            Some(marked)
        }
        // The label "utf-16" does not say which byte order.
        None if stated == Some(UTF_16LE) => unmarked_utf16(&bytes).or(stated),
        None => stated.or_else(|| unmarked_utf16(&bytes)),
    };
    let (encoding, guessed_code_page) = match known {
        Some(encoding) => (encoding, false),
        None if str::from_utf8(&bytes).is_ok() => (UTF_8, false),
        None => (WINDOWS_1252, true),
    };
    let text = if encoding == UTF_8 {
        String::from_utf8(bytes).ok()
    } else {
        encoding.decode_without_bom_handling_and_without_replacement(&bytes).map(String::from)
    };
    let mut text = text.ok_or_else(|| {
        format!("the file is not valid {}: it is damaged, or in another encoding", encoding.name())
    })?;
    if text.contains('\0') {
        return Err("the file holds zero bytes, so it is damaged or not text".into());
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n");
        text = text.replace('\r', "\n");
    }
    Ok(Decoded { text, guessed_code_page })
}

/// Digits, separators and line ends have a zero high byte in UTF-16, and its side gives the byte order.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(HEAD_BYTES)];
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
