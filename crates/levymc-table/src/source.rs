//! The one place where a user's file is opened.

use std::{
    fs::File,
    io::{self, Cursor, Read, Seek},
    path::Path,
};

use crate::error::Error;

/// How many bytes are inspected to tell what kind of file this is.
const HEAD_BYTES: u64 = 4096;

const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
/// Leading bytes of the files most often given by mistake.
const SIGNATURES: [(&[u8], &str); 5] = [
    (b"\xD0\xCF\x11\xE0", "an Excel workbook in the old format, or with a password"),
    (b"\x1F\x8B", "a gzip archive"),
    (b"%PDF-", "a PDF document"),
    (b"\xFF\xFE\0\0", "in UTF-32"),
    (b"\0\0\xFE\xFF", "in UTF-32"),
];

pub(crate) trait Rewindable: Read + Seek {}

impl<T: Read + Seek> Rewindable for T {}

/// A file that is within its limit, and may be text or a zip archive.
pub(crate) struct Source {
    pub(crate) head: Vec<u8>,
    /// All of it, from any position.
    pub(crate) bytes: Box<dyn Rewindable>,
}

impl Source {
    pub(crate) fn open(path: &Path, limit_bytes: u64) -> Result<Self, Error> {
        let unreadable = |error| Error::reading(path, error);
        let too_large = || {
            let limit = size_in_words(limit_bytes);
            Error::malformed(path, format!("the file is larger than the limit of {limit}"))
        };

        let file = File::open(path).map_err(unreadable)?;
        let metadata = file.metadata().map_err(unreadable)?;
        if metadata.len() > limit_bytes {
            return Err(too_large());
        }
        // Pipes and devices report no length; one byte beyond the limit shows that they exceed it.
        let mut limited = file.take(limit_bytes.saturating_add(1));
        let mut head = Vec::new();
        limited.by_ref().take(HEAD_BYTES).read_to_end(&mut head).map_err(unreadable)?;
        if let Some(kind) = binary_kind(&head) {
            return Err(not_text(path, kind));
        }
        if metadata.is_file() && metadata.len() > 0 {
            return Ok(Self { head, bytes: Box::new(limited.into_inner()) });
        }
        // A pipe can be read only once.
        let mut bytes = head.clone();
        limited.read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() as u64 > limit_bytes {
            return Err(too_large());
        }
        Ok(Self { head, bytes: Box::new(Cursor::new(bytes)) })
    }

    pub(crate) fn is_zip(&self) -> bool {
        self.head.starts_with(ZIP_SIGNATURE)
    }

    pub(crate) fn rewound(&mut self) -> io::Result<&mut dyn Rewindable> {
        self.bytes.rewind()?;
        Ok(&mut *self.bytes)
    }
}

pub(crate) fn not_text(path: &Path, kind: &str) -> Error {
    Error::malformed(path, format!("the file is {kind}; save it as plain text in UTF-8"))
}

pub(crate) fn size_in_words(bytes: u64) -> String {
    const MIB: u64 = 1 << 20;
    if bytes.is_multiple_of(MIB) { format!("{} MiB", bytes / MIB) } else { format!("{bytes} bytes") }
}

fn binary_kind(head: &[u8]) -> Option<&'static str> {
    let known = SIGNATURES.iter().find(|(signature, _)| head.starts_with(signature));
    // UTF-16 text has at most two zero bytes in a row.
    let has_zeros = !head.starts_with(ZIP_SIGNATURE) && head.windows(3).any(|run| run == [0; 3]);
    known.map(|&(_, kind)| kind).or(has_zeros.then_some("not text"))
}
