//! Chooses a sheet of an `.xlsx` workbook, and reads its rows.

use std::io::{self, BufReader, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxCellReader};

use crate::{
    column::{quoted, quoted_list},
    format::setting,
    header::{self, Header, Wanted},
    row::{Row, Rows, Stored},
    source::{Rewindable, Source, size_in_words},
};

/// The strings that a workbook's sheets share are held in memory, so its packed size is no bound.
const MAX_UNPACKED_BYTES: u64 = 1 << 30;
/// The limit on a sheet's cells as text. One shared string can fill a whole column.
const MAX_SHEET_BYTES: u64 = 256 << 20;
/// Excel's last column, XFD.
const MAX_COLUMNS: u32 = 16_384;

type Bytes = BufReader<Box<dyn Rewindable>>;

pub(crate) struct Workbook(Xlsx<Bytes>);

/// A sheet that has the wanted columns.
pub(crate) struct Sheet {
    pub(crate) name: String,
    pub(crate) header: Header,
    pub(crate) first_rows: Vec<Row>,
}

impl Workbook {
    pub(crate) fn open(source: Source) -> Result<Self, String> {
        let mut bytes = BufReader::new(source.bytes);
        check_archive(&mut bytes)?;
        Xlsx::new(bytes).map(Self).map_err(damaged)
    }

    /// The sheet of the stated name, or else the only visible one with the wanted columns.
    pub(crate) fn find(&mut self, stated: Option<&str>, wanted: Wanted) -> Result<Sheet, String> {
        let names = self.candidates(stated)?;
        let (mut found, mut first_miss) = (Vec::new(), None);
        for name in &names {
            let first = header::first_rows(&mut self.rows(name)?);
            if let Some(fault) = first.fault {
                return Err(fault);
            }
            match Header::search(&first.rows, wanted) {
                Some(header) => found.push(Sheet { name: name.clone(), header, first_rows: first.rows }),
                None if first_miss.is_none() && !first.rows.is_empty() => {
                    let limit = (first.rows.len() == header::SEARCH_ROWS).then(header::search_limit);
                    let cause = header::missing_column(&first.rows, wanted) + &limit.unwrap_or_default();
                    first_miss = Some(format!("sheet {}: {cause}", quoted(name)));
                }
                None => {}
            }
        }
        if found.len() > 1 {
            let sheets = quoted_list(found.iter().map(|sheet| sheet.name.as_str()));
            let (column, setting) = (quoted(wanted.amounts), setting("sheet", "NAME"));
            return Err(format!("sheets {sheets} all have a column {column}; choose one with {setting}"));
        }
        found.pop().ok_or_else(|| match first_miss {
            None => "the sheets that were searched are empty".into(),
            Some(miss) if names.len() == 1 => miss,
            Some(miss) => format!("{miss}\nnote: no other sheet has the columns either"),
        })
    }

    fn candidates(&self, stated: Option<&str>) -> Result<Vec<String>, String> {
        let sheets = || self.0.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let Some(stated) = stated else {
            let visible = sheets().filter(|sheet| sheet.visible == SheetVisible::Visible);
            return Ok(visible.map(|sheet| sheet.name.clone()).collect());
        };
        let plain = |name: &str| name.trim().to_lowercase();
        let named = sheets().find(|sheet| plain(&sheet.name) == plain(stated));
        named.map(|sheet| vec![sheet.name.clone()]).ok_or_else(|| {
            let names = quoted_list(sheets().map(|sheet| sheet.name.as_str()));
            format!("no sheet is named {}: the workbook has {names}", quoted(stated))
        })
    }

    pub(crate) fn rows(&mut self, sheet: &str) -> Result<SheetRows<'_>, String> {
        let cells = self.0.worksheet_cells_reader(sheet).map_err(damaged)?;
        let mut rows = SheetRows { cells, next: None, bytes_read: 0 };
        rows.advance()?;
        Ok(rows)
    }
}

/// Unpacks every part once. The parser stops at the end of a sheet's cells, and so never reaches the checksum.
fn check_archive(bytes: &mut Bytes) -> Result<(), String> {
    let mut archive = zip::ZipArchive::new(bytes).map_err(damaged)?;
    if !archive.file_names().flatten().any(|name| name.to_lowercase().ends_with("workbook.xml")) {
        return Err(
            "the file is a zip archive but no .xlsx workbook; unpack it, or save it as .xlsx or CSV".into()
        );
    }
    let mut room = MAX_UNPACKED_BYTES;
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?.take(room + 1);
        let length = io::copy(&mut part, &mut io::sink()).map_err(damaged)?;
        room = room.checked_sub(length).ok_or_else(|| {
            let limit = size_in_words(MAX_UNPACKED_BYTES);
            format!("the workbook unpacks to more than the limit of {limit}; save the sheet as CSV")
        })?;
    }
    Ok(())
}

fn damaged(cause: impl ToString) -> String {
    format!("the workbook is damaged ({})", quoted(&cause.to_string()))
}

pub(crate) struct SheetRows<'a> {
    cells: XlsxCellReader<'a, Bytes>,
    /// Only the first cell of a row shows that the row before it has ended.
    next: Option<calamine::Cell<DataRef<'a>>>,
    bytes_read: u64,
}

impl SheetRows<'_> {
    /// Moves to the next cell that is not empty.
    fn advance(&mut self) -> Result<(), String> {
        loop {
            self.next = self.cells.next_cell().map_err(damaged)?;
            if self.next.as_ref().is_none_or(|cell| *cell.get_value() != DataRef::Empty) {
                return Ok(());
            }
        }
    }
}

impl Rows for SheetRows<'_> {
    fn read(&mut self, row: &mut Row) -> Result<bool, String> {
        while let Some(first) = &self.next {
            let (index, _) = first.get_position();
            row.start(index.saturating_add(1));
            while let Some(cell) = self.next.as_ref().filter(|cell| cell.get_position().0 == index) {
                let (_, column) = cell.get_position();
                if !(row.len() as u32..MAX_COLUMNS).contains(&column) {
                    return Err(damaged(format_args!("row {} has a cell out of place", row.number)));
                }
                (row.len()..column as usize).for_each(|_| row.push("", Stored::Text));
                push_value(row, cell.get_value());
                if self.bytes_read + (row.text().len() + row.len()) as u64 > MAX_SHEET_BYTES {
                    let limit = size_in_words(MAX_SHEET_BYTES);
                    return Err(format!("the sheet's cells hold more than the limit of {limit} of text"));
                }
                self.advance()?;
            }
            self.bytes_read += (row.text().len() + row.len()) as u64;
            if !row.is_blank() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Adds the value itself, and not what the cell's format would show of it.
fn push_value(row: &mut Row, value: &DataRef) {
    let text = match value {
        DataRef::Int(number) => return row.push(&number.to_string(), Stored::Number),
        DataRef::Float(number) => return row.push(&number.to_string(), Stored::Number),
        DataRef::SharedString(text) => text.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::DateTime(moment) => match moment.to_ymd_hms_milli() {
            (.., hour, minute, _, _) if moment.is_duration() || moment.as_f64() < 1.0 => {
                format!("{hour:02}:{minute:02}")
            }
            (year, month, day, ..) => format!("{year}-{month:02}-{day:02}"),
        },
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    };
    // A zero byte ends a cell in a column.
    row.push(&text.replace('\0', " "), Stored::Text);
}
