//! Checks a workbook's archive before the parser opens it: its packed size is no bound on memory.

use std::io::{BufReader, Read};

use crate::{
    column::quoted,
    source::{Rewindable, size_in_words},
};

const MAX_UNPACKED_BYTES: u64 = 1 << 30;
/// The parts that the parser holds whole, at many times their size, by the ends of their names.
const HELD_PARTS: [(&str, &str, u64); 4] = [
    ("sharedstrings.xml", "shared strings", 128 << 20),
    ("styles.xml", "styles", 16 << 20),
    ("workbook.xml", "sheet and range names", 64 << 20),
    ("workbook.xml.rels", "links to its sheets", 16 << 20),
];
/// A sheet is parsed from tag to tag, and Excel keeps at most 32,767 characters between two.
const CHUNK_BYTES: u64 = 1 << 20;

pub(super) type Bytes = BufReader<Box<dyn Rewindable>>;

/// What the archive says and the parser does not.
pub(super) struct Facts {
    pub(super) awaits_calculation: bool,
}

/// Unpacks every part once. The parser stops at the end of a sheet's cells, and so never reaches the checksum.
pub(super) fn inspect(bytes: &mut Bytes) -> Result<Facts, String> {
    let mut archive = zip::ZipArchive::new(bytes).map_err(damaged)?;
    if !archive.file_names().flatten().any(|name| name.to_lowercase().ends_with("workbook.xml")) {
        return Err(
            "the file is a zip archive but no .xlsx workbook; unpack it, or save it as .xlsx or CSV".into()
        );
    }
    let (mut unpacked, mut awaits_calculation) = (0, false);
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?;
        let name = part.name().map_err(damaged)?.to_lowercase();
        unpacked = part.size().saturating_add(unpacked);
        check_size("contents", unpacked, MAX_UNPACKED_BYTES)?;
        if let Some(&(_, what, limit)) = HELD_PARTS.iter().find(|(end, ..)| name.ends_with(end)) {
            check_size(what, part.size(), limit)?;
        }
        let size = part.size();
        // A part that outgrows its stated size ends here, and is found out below.
        let mut part = part.by_ref().take(size + 1);
        let chunk_bytes = if name.ends_with("workbook.xml") { size + 1 } else { CHUNK_BYTES };
        let mut chunk = Vec::new();
        while part.by_ref().take(chunk_bytes).read_to_end(&mut chunk).map_err(damaged)? > 0 {
            if name.ends_with("workbook.xml") {
                awaits_calculation |= asks_for_calculation(&String::from_utf8_lossy(&chunk));
            } else if name.contains("worksheets/")
                && chunk.len() as u64 == CHUNK_BYTES
                && !chunk.contains(&b'<')
            {
                return Err("a cell of the workbook is longer than the limit of 1 MiB".into());
            }
            chunk.clear();
        }
        if part.limit() == 0 {
            return Err(damaged("a part is larger than it says"));
        }
    }
    Ok(Facts { awaits_calculation })
}

fn check_size(what: &str, bytes: u64, limit: u64) -> Result<(), String> {
    if bytes <= limit {
        return Ok(());
    }
    let limit = size_in_words(limit);
    Err(format!("the workbook's {what} unpack to more than the limit of {limit}; save the sheet as CSV"))
}

/// Libraries that write formulas set this, and a spreadsheet drops it once it has saved their values.
fn asks_for_calculation(workbook_xml: &str) -> bool {
    let value = workbook_xml.split_once("fullCalcOnLoad=").and_then(|(_, quoted)| quoted.get(1..));
    value.is_some_and(|value| value.starts_with('1') || value.starts_with("true"))
}

pub(super) fn damaged(cause: impl ToString) -> String {
    format!("the workbook is damaged ({})", quoted(&cause.to_string()))
}
