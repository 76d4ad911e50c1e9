//! Reads a column of dates, with the one order of day, month and year that fits them all.

use crate::{
    column::Cell,
    format::{
        DateOrder::{self, DayMonthYear, MonthDayYear, YearMonthDay},
        setting,
    },
    numbers,
    written_date::{Epoch, Unit, Written, YEARS},
};

const DAYS_PER_YEAR: f64 = 365.25;

/// The time that a column of dates covers.
pub struct DateSpan {
    /// From the earliest day to the latest, in years of 365.25 days. Where the dates are months or years,
    /// the first and the last count in full.
    pub years: f64,
    /// The row and text of the earliest or the latest date, if it is far from most of the others.
    pub outlier: Option<String>,
    /// What was assumed in reading the dates.
    pub warnings: Vec<String>,
}

pub(crate) fn span<'a>(
    cells: impl Iterator<Item = Cell<'a>>,
    stated: Option<DateOrder>,
    epoch: Epoch,
) -> Result<DateSpan, String> {
    let orders =
        stated.as_ref().map_or(&[DayMonthYear, MonthDayYear, YearMonthDay][..], std::slice::from_ref);
    let mut readings: Vec<Reading> = orders.iter().map(|&order| Reading::new(order)).collect();
    let (mut serial, mut short_year, mut ambiguous, mut decisive) = (None, None, None, None);
    let mut first = None;
    for cell in cells {
        let date = Written::parse(cell.text).ok_or_else(|| not_a_date(cell))?.counted_from(epoch);
        let (unit, first_cell) = *first.get_or_insert((date.unit(), cell));
        if date.unit() != unit {
            return Err(format!(
                "{cell} is not a date like {first_cell}: all must be days, or months, or years"
            ));
        }
        let orders_before = readings.len();
        readings.retain_mut(|reading| reading.include(date, cell));
        match readings.len() {
            0 => return Err(misfit(cell, date, stated, decisive)),
            left if left < orders_before => decisive = Some(cell),
            _ => {}
        }
        if ambiguous.is_none() && date.count(DayMonthYear) != date.count(MonthDayYear) {
            ambiguous = Some(cell);
        }
        match date {
            Written::Serial(_) => serial = serial.or(Some(cell)),
            Written::Numbers([.., 0..100]) | Written::NamedMonth([.., 0..100]) => {
                short_year = short_year.or(Some(cell));
            }
            _ => {}
        }
    }

    // Nearly every dd/mm/yy is also a valid yy/mm/dd, so that order is never inferred: one slip such as
    // 31/02/24 would turn the whole column over.
    let chosen = &readings[0];
    if let (YearMonthDay, Some(cell)) = (chosen.order, decisive) {
        let setting = setting("date_order", "ymd");
        return Err(format!("{cell} fits only if the year comes first; correct the row, or set {setting}"));
    }
    let rival = readings[1..].iter().find(|reading| reading.order == MonthDayYear);
    if let (Some(rival), Some(cell)) = (rival, ambiguous)
        && rival.span() != chosen.span()
    {
        let [day_first, month_first] = ["dmy", "mdy"].map(|order| setting("date_order", order));
        return Err(format!(
            "{cell} is ambiguous, and no other row shows whether the day or the month comes first: set \
             {day_first} or {month_first}"
        ));
    }
    let mut warnings = Vec::new();
    let (span, unit) = (chosen.span(), first.map_or(Unit::Day, |(unit, _)| unit));
    let mut in_full = |name: &str| {
        warnings.push(format!(
            "the dates name only {name}, and the first and the last count in full: {} in all",
            span + 1
        ));
        f64::from(span + 1)
    };
    let years = match unit {
        Unit::Day => f64::from(span) / DAYS_PER_YEAR,
        Unit::Month => in_full("months") / 12.0,
        Unit::Year => in_full("years"),
    };
    if let Some(cell) = serial {
        warnings.push(format!("{cell} and dates like it were read as a spreadsheet's day numbers"));
    }
    if let Some(cell) = short_year {
        let mut warning = format!("{cell} and other two-digit years were read as 1969 to 2068");
        if readings[1..].iter().any(|reading| reading.order == YearMonthDay) {
            warning += &format!("; if the year comes first, set {}", setting("date_order", "ymd"));
        }
        warnings.push(warning);
    }
    Ok(DateSpan { years, outlier: chosen.outlier().map(|cell| cell.to_string()), warnings })
}

fn not_a_date(cell: Cell) -> String {
    if numbers::is_missing(cell.text) {
        format!(
            "row {} has an amount but no date; add the date or, if the row is a total, delete it",
            cell.row
        )
    } else {
        format!("{cell} is not a date such as 2024-01-31, 2024-01 or 2024")
    }
}

/// Explains a date that fits none of the orders still open.
fn misfit(cell: Cell, date: Written, stated: Option<DateOrder>, decisive: Option<Cell>) -> String {
    match (stated, decisive) {
        _ if !date.exists() => {
            format!("{cell} is not a date of the calendar between {} and {}", YEARS.start(), YEARS.end())
        }
        (None, Some(other)) => format!("{cell} has its day, month and year in another order than {other}"),
        _ => format!("{cell} does not have the order set by --date-order (date_order)"),
    }
}

/// The earliest and the latest day of the column, if it is read in one order.
struct Reading<'a> {
    order: DateOrder,
    earliest: i32,
    latest: i32,
    earliest_cell: Option<Cell<'a>>,
    latest_cell: Option<Cell<'a>>,
    count: u32,
    sum: i64,
}

impl<'a> Reading<'a> {
    fn new(order: DateOrder) -> Self {
        Self {
            order,
            earliest: i32::MAX,
            latest: 0,
            earliest_cell: None,
            latest_cell: None,
            count: 0,
            sum: 0,
        }
    }

    /// Takes in the date, and says whether it exists in this order.
    fn include(&mut self, date: Written, cell: Cell<'a>) -> bool {
        let Some(day) = date.count(self.order) else { return false };
        if day < self.earliest {
            (self.earliest, self.earliest_cell) = (day, Some(cell));
        }
        if day > self.latest {
            (self.latest, self.latest_cell) = (day, Some(cell));
        }
        (self.count, self.sum) = (self.count + 1, self.sum + i64::from(day));
        true
    }

    /// The first or last date, if the others crowd towards the opposite end, as beside a placeholder.
    fn outlier(&self) -> Option<Cell<'a>> {
        // A date stands for the middle of its day, month or year.
        let after_start = self.sum as f64 / f64::from(self.count) - f64::from(self.earliest) + 0.5;
        let mean = after_start / f64::from(self.span() + 1);
        // Four standard errors of the mean of evenly spread dates.
        let usual = (4.0 / (12.0 * f64::from(self.count)).sqrt()).max(0.15);
        let far_end = if mean < 0.5 { self.latest_cell } else { self.earliest_cell };
        far_end.filter(|_| (mean - 0.5).abs() > usual)
    }

    fn span(&self) -> i32 {
        (self.latest - self.earliest).max(0)
    }
}
