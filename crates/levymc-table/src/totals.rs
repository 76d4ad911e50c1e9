//! Keeps totals and other summary rows from being read as data.

use crate::{body::Body, column::RowList, labels::Label};

/// More labelled rows than this at the end of a file are entries of a kind called, say, "Total".
const MAX_FOOTER_ROWS: usize = 10;
/// With fewer rows above it, an unlabelled last row may equal their sum by chance.
const MIN_ROWS_ABOVE_BARE_TOTAL: usize = 5;
/// A spreadsheet sums the amounts before it rounds them for export.
const SUM_TOLERANCE: f64 = 1e-4;

/// The rows that are, or may be, summaries of others.
#[derive(Default)]
pub struct Totals {
    /// Those that were taken out.
    pub skipped: RowList,
    /// Those that were kept, for want of evidence.
    pub doubtful: RowList,
}

/// Removes the summary rows from `sizes`, which has one entry per amount, and marks them in `kept_rows`.
pub(crate) fn remove(sizes: &mut Vec<f64>, body: &Body, kept_rows: &mut [bool]) -> Totals {
    let footer_start = footer_start(body);
    let mut totals = Totals::default();
    let mut labels = body.labelled.iter().peekable();
    let (mut kept, mut overall, mut section) = (0, Sum::default(), Sum::default());
    for (index, cell) in body.amounts.cells().enumerate() {
        let size = sizes[index];
        let label = labels.next_if(|labelled| labelled.row == cell.row).map(|labelled| labelled.label);
        let adds_up = overall.equals(size) || section.equals(size);
        let is_bare_total = adds_up && index + 1 == sizes.len() && !body.last_row_is_dated;
        // Where entries have dates, a row without one cannot be an entry.
        let entries_are_dated = body.dates.is_some();
        let is_summary = match label {
            Some(label) => entries_are_dated || adds_up || (label == Label::Is && index >= footer_start),
            None => is_bare_total && (entries_are_dated || kept >= MIN_ROWS_ABOVE_BARE_TOTAL),
        };
        if is_summary {
            totals.skipped.add(cell.row, || cell.text.into());
            kept_rows[index] = false;
            section = Sum::default();
            continue;
        }
        if label.is_some() || is_bare_total {
            totals.doubtful.add(cell.row, || cell.text.into());
        }
        sizes[kept] = size;
        kept += 1;
        overall.add(size);
        section.add(size);
    }
    sizes.truncate(kept);
    totals
}

/// The index from which all rows are labelled, or the number of rows if they make no footer.
fn footer_start(body: &Body) -> usize {
    let rows = body.amounts.rows();
    let count = rows.len();
    let last_rows = &rows[count.saturating_sub(MAX_FOOTER_ROWS + 1)..];
    let pairs = last_rows.iter().rev().zip(body.labelled.iter().rev());
    let labelled = pairs.take_while(|&(&row, labelled)| row == labelled.row).count();
    if labelled < last_rows.len() { count - labelled } else { count }
}

#[derive(Default)]
struct Sum {
    value: f64,
    terms: usize,
}

impl Sum {
    fn add(&mut self, size: f64) {
        self.value += size;
        self.terms += 1;
    }

    fn equals(&self, size: f64) -> bool {
        self.terms >= 2 && (self.value - size).abs() < SUM_TOLERANCE * size.abs()
    }
}
