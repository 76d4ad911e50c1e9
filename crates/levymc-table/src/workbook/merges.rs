//! Merged cells. A sheet stores their value once, at the top left, and it holds for each of their rows.

use std::collections::BTreeMap;

use calamine::Dimensions;

use crate::row::{Fault, Row, Stored};

pub(super) struct Merges<'a> {
    /// Those that start below the rows so far, in order.
    ahead: &'a [Dimensions],
    /// Those that have a value and reach the current row, by their first column.
    open: BTreeMap<usize, Merge>,
}

struct Merge {
    /// Counted from 1, as a [`Row`] is.
    last_row: u32,
    last_column: usize,
    text: String,
    stored: Stored,
}

impl<'a> Merges<'a> {
    pub(super) fn new(sorted: &'a [Dimensions]) -> Self {
        Self { ahead: sorted, open: BTreeMap::new() }
    }

    /// Gives a row the cells that it shares with those above.
    pub(super) fn fill(&mut self, row: &mut Row) {
        self.advance_to(row);
        if self.open.is_empty() {
            return;
        }
        let own = row.clone();
        row.start(own.number);
        row.faults.clone_from(&own.faults);
        let mut columns = Vec::from_iter(own.columns().chain(self.open.keys().copied()));
        columns.sort_unstable();
        columns.dedup();
        for column in columns {
            let before = self.open.range(..=column).next_back();
            match before.map(|(_, merge)| merge).filter(|merge| column <= merge.last_column) {
                Some(merge) if own.cell(column).is_empty() => {
                    row.push(column, &merge.text, merge.stored);
                    row.repeated.push(column);
                }
                merge => {
                    row.push(column, own.cell_with_quotes(column), own.stored(column));
                    // LibreOffice can keep what a cell held before it was merged.
                    if merge.is_some_and(|merge| merge.text != own.cell_with_quotes(column)) {
                        row.faults.push((column, Fault::Hidden));
                    }
                }
            }
        }
        row.width = row.width.max(own.width);
        row.covered.extend(self.open.iter().map(|(&first, merge)| first + 1..merge.last_column + 1));
    }

    fn advance_to(&mut self, row: &Row) {
        self.open.retain(|_, merge| merge.last_row >= row.number);
        while let [Dimensions { start, end }, rest @ ..] = self.ahead
            && start.0 < row.number
        {
            self.ahead = rest;
            let column = start.1 as usize;
            if start.0 + 1 == row.number && !row.cell(column).is_empty() {
                let (text, stored) = (row.cell_with_quotes(column).into(), row.stored(column));
                self.open
                    .insert(column, Merge { last_row: end.0 + 1, last_column: end.1 as usize, text, stored });
            }
        }
    }
}
