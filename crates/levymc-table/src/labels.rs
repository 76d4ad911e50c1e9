//! The words that mark a row as a total or another summary.

#[rustfmt::skip]
const SUMMARY_WORDS: [&str; 28] = [
    "total", "totals", "subtotal", "sum", "average", "avg", "mean", "median", "count", "min", "max",
    "minimum", "maximum", "stdev", "summe", "gesamt", "gesamtsumme", "gesamtergebnis", "zwischensumme",
    "mittelwert", "somme", "moyenne", "totale", "totaal", "totalt", "suma", "summa", "ialt",
];

/// How strongly a cell suggests a summary row.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Label {
    /// The word is among others, as in "Total claims" but also "Total loss".
    Mentions,
    /// The cell says nothing else.
    Is,
}

pub(crate) fn label(cell: &str) -> Option<Label> {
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
