//! Chooses a sheet of an `.xlsx` workbook, and reads its rows.

mod archive;
mod merges;
mod sheet;
#[cfg(test)]
mod tests;
mod value;

use std::io::BufReader;

use calamine::{Dimensions, Reader, SheetType, SheetVisible, Xlsx};

use crate::{
    column::{quoted, quoted_list},
    format::setting,
    header::{self, Header, Wanted},
    row::{Fault, Row},
    source::Source,
    written_date::Epoch,
};
use archive::{Bytes, damaged};
use sheet::{Position, SheetRows};

pub(crate) struct Workbook {
    file: Xlsx<Bytes>,
    /// Whether the program that wrote it left its formulas for a spreadsheet to work out.
    awaits_calculation: bool,
}

/// A sheet that has the wanted columns.
pub(crate) struct Sheet {
    pub(crate) name: String,
    pub(crate) header: Header,
    pub(crate) first_rows: Vec<Row>,
    merges: Vec<Dimensions>,
}

impl Workbook {
    pub(crate) fn open(source: Source) -> Result<Self, String> {
        let mut bytes = BufReader::new(source.bytes);
        let awaits_calculation = archive::inspect(&mut bytes)?.awaits_calculation;
        Ok(Self { file: Xlsx::new(bytes).map_err(damaged)?, awaits_calculation })
    }

    pub(crate) fn epoch(&self) -> Epoch {
        if self.file.has_1904_epoch() { Epoch::Of1904 } else { Epoch::Of1900 }
    }

    /// The sheet of the stated name, or else the only visible one with the wanted columns.
    pub(crate) fn find(&mut self, stated: Option<&str>, wanted: Wanted) -> Result<Sheet, String> {
        let names = self.candidates(stated)?;
        let (mut found, mut fitting, mut first_miss) = (None, Vec::new(), None);
        for name in &names {
            let mut merges = self.file.merge_cells_by_sheet_name(name).map_err(damaged)?;
            merges.sort_unstable_by_key(|merge| merge.start);
            let first = header::first_rows(&mut SheetRows::new(&mut self.file, name, &merges, Vec::new())?);
            if let Some(fault) = first.fault {
                return Err(fault);
            }
            match Header::search(&first.rows, wanted) {
                Some(header) => {
                    fitting.push(name.as_str());
                    found = Some(Sheet { name: name.clone(), header, first_rows: first.rows, merges });
                }
                None if first_miss.is_none() && !first.rows.is_empty() => {
                    let limit = (first.rows.len() == header::SEARCH_ROWS).then(header::search_limit);
                    let cause = header::missing_column(&first.rows, wanted) + &limit.unwrap_or_default();
                    first_miss = Some(format!("sheet {}: {cause}", quoted(name)));
                }
                None => {}
            }
        }
        if fitting.len() > 1 {
            let sheets = quoted_list(fitting.into_iter());
            let (column, setting) = (quoted(wanted.amounts), setting("sheet", "NAME"));
            return Err(format!("sheets {sheets} all have a column {column}; choose one with {setting}"));
        }
        found.ok_or_else(|| {
            let miss = match first_miss {
                None => "the sheets that were searched are empty".into(),
                Some(miss) if names.len() == 1 => miss,
                Some(miss) => format!("{miss}\nnote: no other sheet has the columns either"),
            };
            miss + &names.iter().find_map(|name| self.note_of_formulas(name)).unwrap_or_default()
        })
    }

    /// The header itself may be made of formulas.
    fn note_of_formulas(&mut self, sheet: &str) -> Option<String> {
        let (row, column) = *self.unsaved(sheet).ok()?.first()?;
        Some(format!("\nnote: sheet {}: {}", quoted(sheet), Fault::Unsaved.about(row + 1, column as usize)))
    }

    fn candidates(&self, stated: Option<&str>) -> Result<Vec<String>, String> {
        let sheets = || self.file.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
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

    pub(crate) fn rows<'a>(&'a mut self, sheet: &'a Sheet) -> Result<SheetRows<'a>, String> {
        let unsaved = self.unsaved(&sheet.name)?;
        SheetRows::new(&mut self.file, &sheet.name, &sheet.merges, unsaved)
    }

    /// The formulas with no saved value, in order. calamine gives a cell's formula or its format, and not both,
    /// so they take a pass of their own.
    fn unsaved(&mut self, sheet: &str) -> Result<Vec<Position>, String> {
        let mut cells = self.file.worksheet_cells_reader(sheet).map_err(damaged)?;
        let mut unsaved = Vec::new();
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            if cell.formula.is_some() && value::is_placeholder(&cell.value, self.awaits_calculation) {
                unsaved.push(cell.pos);
            }
        }
        unsaved.sort_unstable();
        Ok(unsaved)
    }
}
