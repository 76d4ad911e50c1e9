//! The rows of a sheet.

use calamine::{Cell, DataRef, Dimensions, Xlsx, XlsxCellReader};

use super::{
    archive::{Bytes, damaged},
    merges::Merges,
    value::{self, Percent},
};
use crate::{
    row::{Fault, Row, Rows},
    source::size_in_words,
};

/// The limit on a sheet's cells as text. One shared string or one merged cell can fill a whole column.
const MAX_SHEET_BYTES: u64 = 256 << 20;
/// Excel's last column, XFD.
const MAX_COLUMNS: usize = 16_384;

/// A row and a column, from 0.
pub(super) type Position = (u32, u32);

pub(crate) struct SheetRows<'a> {
    cells: XlsxCellReader<'a, Bytes>,
    /// The next cell and its style. Only the first cell of a row shows that the row before it has ended.
    next: Option<(Cell<DataRef<'a>>, usize)>,
    /// For each style.
    percents: Vec<Percent>,
    merges: Merges<'a>,
    /// The formulas with no saved value, in order.
    unsaved: Vec<Position>,
    bytes_read: u64,
}

impl<'a> SheetRows<'a> {
    /// `merges` and `unsaved` are in order.
    pub(super) fn new(
        file: &'a mut Xlsx<Bytes>,
        name: &str,
        merges: &'a [Dimensions],
        unsaved: Vec<Position>,
    ) -> Result<Self, String> {
        let mut cells = file.worksheet_cells_reader(name).map_err(damaged)?;
        let percents = cells.styles().iter().map(Percent::of).collect();
        let next = cells.next_cell_with_style_id().map_err(damaged)?;
        Ok(Self { cells, next, percents, merges: Merges::new(merges), unsaved, bytes_read: 0 })
    }

    /// Reads the cells that the sheet stores for the row of this index.
    fn read_own(&mut self, index: u32, row: &mut Row) -> Result<(), String> {
        row.start(index.saturating_add(1));
        while let Some((cell, style)) = self.next.take_if(|(cell, _)| cell.get_position().0 == index) {
            let column = cell.get_position().1 as usize;
            if self.unsaved.binary_search(&cell.get_position()).is_ok() {
                row.faults.push((column, Fault::Unsaved));
            } else if *cell.get_value() != DataRef::Empty {
                if !(row.width..MAX_COLUMNS).contains(&column) {
                    return Err(damaged(format_args!("row {} has a cell out of place", row.number)));
                }
                let percent = self.percents.get(style).copied().unwrap_or(Percent::Absent);
                let (text, stored) = value::text(cell.get_value(), percent);
                row.push(column, &text, stored);
                self.bytes_with(row)?;
            }
            self.next = self.cells.next_cell_with_style_id().map_err(damaged)?;
        }
        Ok(())
    }

    /// The text so far and this row's, with a byte between cells, if that is within the limit.
    fn bytes_with(&self, row: &Row) -> Result<u64, String> {
        let bytes = self.bytes_read + (row.text().len() + row.columns().len()) as u64;
        if bytes > MAX_SHEET_BYTES {
            let limit = size_in_words(MAX_SHEET_BYTES);
            return Err(format!("the sheet's cells hold more than the limit of {limit} of text"));
        }
        Ok(bytes)
    }
}

impl Rows for SheetRows<'_> {
    fn read(&mut self, row: &mut Row) -> Result<bool, String> {
        while let Some((first, _)) = &self.next {
            self.read_own(first.get_position().0, row)?;
            // A row with nothing of its own only makes the one above it taller.
            if !row.is_blank() || !row.faults.is_empty() {
                self.merges.fill(row);
                self.bytes_read = self.bytes_with(row)?;
                return Ok(true);
            }
        }
        Ok(false)
    }
}
