//! Reads a column of numbers, with the one decimal mark that fits them all.

use std::borrow::Cow;

use crate::{
    column::{Cell, Column, RowList},
    format::{DecimalMark, setting},
    row::Stored,
};

/// A list rather than any letters, which would let `1.5 mio` pass for 1.5. Longer spellings come first.
#[rustfmt::skip]
const CURRENCIES: [&str; 40] = [
    "USD", "EUR", "GBP", "CHF", "JPY", "CNY", "INR", "DKK", "SEK", "NOK", "PLN", "CZK", "HUF", "CAD", "AUD",
    "NZD", "HKD", "SGD", "BRL", "MXN", "ZAR", "US$", "R$", "C$", "A$", "kr.", "kr", "Fr.", "zł", "Kč",
    "$", "€", "£", "¥", "￥", "₹", "₩", "₽", "₺", "₪",
];

/// From R, pandas, databases, SAS and Stata, Excel in several languages, and accountants.
#[rustfmt::skip]
const MISSING: [&str; 24] = [
    "NA", "N/A", "N.A.", "<NA>", "NaN", "NaT", "None", "null", "(null)", "nil", "missing", "\\N", ".",
    "#N/A", "#NA", "#NV", "#N/D", "#N/B", "#I/T", "#SAKNAS!", "-", "--", "–", "—",
];

pub(crate) fn read(
    column: &Column,
    stated: Option<DecimalMark>,
    delimiter: Option<u8>,
    warnings: &mut Vec<String>,
) -> Result<Vec<f64>, String> {
    let mark = match stated {
        Some(mark) => mark,
        None => infer_mark(column, delimiter, warnings)?,
    };
    let mut sizes = Vec::with_capacity(column.rows().len());
    let mut first_currency = None;
    let mut buffer = String::new();
    let mut percentages = RowList::default();
    for cell in column.cells() {
        let (mark, text) = match cell.stored {
            Stored::Number => (DecimalMark::Point, without_percent(cell.text)),
            Stored::Text => (mark, cell.text.into()),
        };
        if text != cell.text {
            percentages.add(cell.row, || cell.text.into());
        }
        let amount = Amount::split(&text);
        let size = amount.value(mark, &mut buffer).ok_or_else(|| unreadable(cell, mark))?;
        if !size.is_finite() {
            return Err(format!("{cell} is too large"));
        }
        if let Some(currency) = amount.currency {
            let (first, first_cell) = *first_currency.get_or_insert((currency, cell));
            if currency != first {
                return Err(format!("{cell} is in another currency than {first_cell}"));
            }
        }
        sizes.push(size);
    }
    // Right for a law of returns, and wrong for shares of a sum insured.
    percentages
        .warn("read as a fraction, 0.05 for 5%; if it is a share of some sum, write the amount", warnings);
    Ok(sizes)
}

/// `2.5%` as `2.5e-2`, which is read as exactly the number that `0.025` is.
pub(crate) fn without_percent(text: &str) -> Cow<'_, str> {
    match text.strip_suffix('%') {
        Some(percents) => format!("{}e-2", percents.trim_end()).into(),
        None => text.into(),
    }
}

/// Whether the text is a number with either decimal mark.
pub(crate) fn is_number(text: &str) -> bool {
    Amount::split(text).readings(&mut String::new()) != [None, None]
}

/// Whether the text is empty, or what programs and people write in place of a value that they lack.
pub(crate) fn is_missing(text: &str) -> bool {
    let (_, bare) = split_currency(text);
    text.is_empty() || MISSING.iter().any(|word| word.eq_ignore_ascii_case(bare))
}

/// Whether the text says that a value was left out, which a spreadsheet's failed lookup does not.
pub fn is_left_out(text: &str) -> bool {
    !text.starts_with('#') && is_missing(text)
}

/// Whether the text is what a failed calculation leaves, which is no gap in the data but a fault.
pub(crate) fn is_undefined(text: &str) -> bool {
    let unsigned = text.trim_start_matches(['+', '-']);
    text.starts_with('#')
        || ["inf", "infinity", "∞", "nan"].iter().any(|word| word.eq_ignore_ascii_case(unsigned))
}

/// The mark of the first number that can be read in one way only.
fn infer_mark(
    column: &Column,
    delimiter: Option<u8>,
    warnings: &mut Vec<String>,
) -> Result<DecimalMark, String> {
    let mut ambiguous = None;
    let mut buffer = String::new();
    for cell in column.cells().filter(|cell| cell.stored == Stored::Text) {
        match Amount::split(cell.text).readings(&mut buffer) {
            [Some(_), None] => return Ok(DecimalMark::Point),
            [None, Some(_)] => return Ok(DecimalMark::Comma),
            [Some(point), Some(comma)] if point != comma => _ = ambiguous.get_or_insert((cell, point, comma)),
            [Some(_), Some(_)] => {}
            [None, None] => return Err(unreadable(cell, DecimalMark::Point)),
        }
    }
    let Some((cell, point, comma)) = ambiguous else { return Ok(DecimalMark::Point) };
    let [say_point, say_comma] = ["point", "comma"].map(|mark| setting("decimal", mark));
    // Locales that group thousands with points do not separate cells with commas.
    if delimiter == Some(b',') && !column.cells().any(|cell| cell.text.contains(',')) {
        warnings.push(format!("{cell} was read as {point}; if it means {comma}, set {say_comma}"));
        return Ok(DecimalMark::Point);
    }
    Err(format!(
        "{cell} is ambiguous, and no other row shows which is the decimal mark: it is {point} with \
         {say_point} and {comma} with {say_comma}"
    ))
}

fn unreadable(cell: Cell, mark: DecimalMark) -> String {
    if is_number(cell.text) {
        let (used, other) = match mark {
            DecimalMark::Point => ("point", "comma"),
            DecimalMark::Comma => ("comma", "point"),
        };
        let setting = setting("decimal", other);
        format!(
            "{cell} needs a decimal {other}, but the column is read with a decimal {used}; correct the row \
             or, if all rows are like it, set {setting}"
        )
    } else {
        format!("{cell} {}", why_no_number(cell.text))
    }
}

pub(crate) fn why_no_number(text: &str) -> &'static str {
    if text.contains(|c: char| c.is_numeric() && !c.is_ascii()) {
        "has full-width or other special digits; retype it with plain 0 to 9"
    } else if text.ends_with('%') {
        "is a percentage, and does not say of what; write the amount itself as a plain number, such as 190 for \
         95% of 200"
    } else {
        "is not a finite number; correct the row or delete it"
    }
}

/// A cell taken apart into its sign, its currency, and what should be the digits.
pub(crate) struct Amount<'a> {
    negative: bool,
    pub(crate) currency: Option<&'static str>,
    digits: &'a str,
}

impl<'a> Amount<'a> {
    /// The sign may stand on either side of the currency: `-$5`, `$-5`, `($5)` and `$(5)` are all in use.
    pub(crate) fn split(text: &'a str) -> Self {
        let (mut sign, rest) = split_sign(text);
        let (currency, mut digits) = split_currency(rest);
        if sign.is_none() {
            (sign, digits) = split_sign(digits);
        }
        Self { negative: sign == Some('-'), currency, digits }
    }

    /// The values with a decimal point and with a decimal comma.
    pub(crate) fn readings(&self, buffer: &mut String) -> [Option<f64>; 2] {
        [DecimalMark::Point, DecimalMark::Comma].map(|mark| self.value(mark, buffer))
    }

    fn value(&self, mark: DecimalMark, buffer: &mut String) -> Option<f64> {
        let (decimal, thousands) = match mark {
            DecimalMark::Point => ('.', ','),
            DecimalMark::Comma => (',', '.'),
        };
        let end_of_whole = self.digits.find([decimal, 'e', 'E']).unwrap_or(self.digits.len());
        let (whole, rest) = self.digits.split_at(end_of_whole);
        buffer.clear();
        match whole.chars().find(|c| !c.is_ascii_digit()) {
            None => buffer.push_str(whole),
            Some(separator)
                if (separator == thousands
                    || separator.is_whitespace()
                    || matches!(separator, '\'' | '’'))
                    && is_grouped(whole, separator) =>
            {
                buffer.extend(whole.split(separator));
            }
            Some(_) => return None,
        }
        match rest.strip_prefix(decimal) {
            Some(fraction) => buffer.extend([".", fraction]),
            None => buffer.push_str(rest),
        }
        buffer.parse().ok().map(|size: f64| if self.negative { -size } else { size })
    }
}

/// Whether the digits are grouped as in `1,234,567` or, in India, `12,34,567`.
fn is_grouped(whole: &str, separator: char) -> bool {
    let mut groups = whole.split(separator).map(str::len);
    let (Some(first @ 1..=3), Some(3)) = (groups.next(), groups.next_back()) else { return false };
    let middle_fits =
        groups.clone().all(|length| length == 3) || (first < 3 && groups.all(|length| length == 2));
    middle_fits && !whole.starts_with('0') && whole.chars().all(|c| c.is_ascii_digit() || c == separator)
}

fn split_sign(text: &str) -> (Option<char>, &str) {
    let negative = (text.strip_prefix(['-', '−', '–']))
        .or_else(|| text.strip_prefix('(')?.strip_suffix(')'))
        // A minus may trail, but `100,-` is a round amount and not a negative one.
        .or_else(|| text.strip_suffix('-').filter(|rest| rest.ends_with(|c: char| c.is_ascii_digit())));
    match (negative, text.strip_prefix('+')) {
        (Some(rest), _) => (Some('-'), rest.trim()),
        (None, Some(rest)) => (Some('+'), rest.trim()),
        (None, None) => (None, text),
    }
}

fn split_currency(text: &str) -> (Option<&'static str>, &str) {
    let is_digit = |c: char| c.is_ascii_digit();
    if text.starts_with(is_digit) && text.ends_with(is_digit) {
        return (None, text);
    }
    let found = CURRENCIES.iter().find_map(|&currency| {
        let rest = text.strip_prefix(currency).or_else(|| text.strip_suffix(currency))?;
        Some((Some(currency.trim_end_matches('.')), rest.trim()))
    });
    found.unwrap_or((None, text))
}
