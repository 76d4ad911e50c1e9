//! Keeps totals and other summary rows from being read as claims.

use super::{column::RowList, rows::Table};

#[rustfmt::skip]
const SUMMARY_WORDS: [&str; 28] = [
    "total", "totals", "subtotal", "sum", "average", "avg", "mean", "median", "count", "min", "max",
    "minimum", "maximum", "stdev", "summe", "gesamt", "gesamtsumme", "gesamtergebnis", "zwischensumme",
    "mittelwert", "somme", "moyenne", "totale", "totaal", "totalt", "suma", "summa", "ialt",
];
/// More labelled rows than this at the end of a file are claims of a kind called, say, "Total".
const MAX_FOOTER_ROWS: usize = 10;
/// With fewer claims above it, an unlabelled last row may equal their sum by chance.
const MIN_CLAIMS_ABOVE_BARE_TOTAL: usize = 5;
/// A spreadsheet sums the amounts before it rounds them for export.
const SUM_TOLERANCE: f64 = 1e-4;

/// How strongly a cell suggests a summary row.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Label {
    /// The word is among others, as in "Total claims" but also "Total loss".
    Mentions,
    /// The cell says nothing else.
    Is,
}

pub(super) fn label(cell: &str) -> Option<Label> {
    if cell.len() > 40 {
        return None;
    }
    let (mut summary, mut other) = (false, false);
    for word in cell.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()) {
        if SUMMARY_WORDS.iter().any(|known| known.eq_ignore_ascii_case(word)) {
            summary = true;
        } else {
            other |= !word.eq_ignore_ascii_case("grand");
        }
    }
    summary.then_some(if other { Label::Mentions } else { Label::Is })
}

/// Removes the summary rows from `sizes`, which has one entry per amount, and returns those rows in order.
pub(super) fn remove(sizes: &mut Vec<f64>, table: &Table, warnings: &mut Vec<String>) -> Vec<u32> {
    let footer_start = footer_start(table);
    let [mut skipped, mut doubtful]: [RowList; 2] = Default::default();
    let mut removed = Vec::new();
    let mut labels = table.labelled.iter().peekable();
    let (mut kept, mut overall, mut section) = (0, Sum::default(), Sum::default());
    for (index, cell) in table.amounts.cells().enumerate() {
        let size = sizes[index];
        let label = labels.next_if(|(row, _)| *row == cell.row).map(|&(_, label)| label);
        let adds_up = overall.equals(size) || section.equals(size);
        let is_bare_total = adds_up && index + 1 == sizes.len() && !table.last_row_is_dated;
        // Where claims have dates, a row without one cannot be a claim.
        let claims_are_dated = table.dates.is_some();
        let is_summary = match label {
            Some(label) => claims_are_dated || adds_up || (label == Label::Is && index >= footer_start),
            None => is_bare_total && (claims_are_dated || kept >= MIN_CLAIMS_ABOVE_BARE_TOTAL),
        };
        if is_summary {
            skipped.add(cell.row, || cell.text.into());
            removed.push(cell.row);
            section = Sum::default();
            continue;
        }
        if label.is_some() || is_bare_total {
            doubtful.add(cell.row, || cell.text.into());
        }
        sizes[kept] = size;
        kept += 1;
        overall.add(size);
        section.add(size);
    }
    sizes.truncate(kept);
    skipped.warn("skipped as a total or other summary of the claims", warnings);
    doubtful.warn("read as a claim, but may be a total; if it is one, delete it", warnings);
    removed
}

/// The index from which all rows are labelled, or the number of rows if they make no footer.
fn footer_start(table: &Table) -> usize {
    let count = table.amounts.len();
    let last_rows: Vec<u32> =
        table.amounts.cells().skip(count.saturating_sub(MAX_FOOTER_ROWS + 1)).map(|cell| cell.row).collect();
    let pairs = last_rows.iter().rev().zip(table.labelled.iter().rev());
    let labelled = pairs.take_while(|(row, (labelled_row, _))| *row == labelled_row).count();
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
