//! Reads a column of dates, with the one order of day, month and year that fits them all.

use std::ops::RangeInclusive;

use crate::{
    column::Cell,
    format::{
        DateOrder::{self, DayMonthYear, MonthDayYear, YearMonthDay},
        setting,
    },
};

/// Outside these, a year is a slip or a placeholder such as 9999, and would ruin the span.
const YEARS: RangeInclusive<i32> = 1800..=2200;
/// Two-digit years from this one on are in the 1900s.
const CENTURY_PIVOT: i32 = 69;
/// Spreadsheet day numbers for 1927 to 2119. Smaller numbers are more likely years, and larger ones months.
const SERIALS: RangeInclusive<i32> = 10_000..=80_000;

/// In English, German, French, Spanish, Italian, Dutch and Danish. Any unambiguous start of a name counts.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio januari",
    "february februar février febrero febbraio februari",
    "march märz mrz mars marzo maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio mei maj",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre diciembre dicembre",
];
/// Words that say nothing the rest of the date does not.
const FILLERS: &str = "st nd rd th of de at 年 月 日 mon tue tues wed thu thur thurs fri sat sun \
                       monday tuesday wednesday thursday friday saturday sunday";

/// The time that a column of dates covers.
pub struct DateSpan {
    /// The days from the earliest date to the latest. Times of day are ignored.
    pub days: i32,
    /// The row and text of the earliest or the latest date, if it is far from most of the others.
    pub outlier: Option<String>,
    /// What was assumed in reading the dates.
    pub warnings: Vec<String>,
}

pub(crate) fn span<'a>(
    cells: impl Iterator<Item = Cell<'a>>,
    stated: Option<DateOrder>,
) -> Result<DateSpan, String> {
    let orders =
        stated.as_ref().map_or(&[DayMonthYear, MonthDayYear, YearMonthDay][..], std::slice::from_ref);
    let mut readings: Vec<Reading> = orders.iter().map(|&order| Reading::new(order)).collect();
    let (mut serial, mut short_year, mut ambiguous, mut decisive) = (None, None, None, None);
    for cell in cells {
        let date = Written::parse(cell.text).ok_or_else(|| not_a_date(cell))?;
        let orders_before = readings.len();
        readings.retain_mut(|reading| reading.include(date, cell));
        match readings.len() {
            0 => return Err(misfit(cell, date, stated, decisive)),
            left if left < orders_before => decisive = Some(cell),
            _ => {}
        }
        if ambiguous.is_none() && date.day(DayMonthYear) != date.day(MonthDayYear) {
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
    Ok(DateSpan { days: chosen.span(), outlier: chosen.outlier().map(|cell| cell.to_string()), warnings })
}

/// Whether the text is plainly a date, rather than a number that could be one.
pub(crate) fn is_written_date(text: &str) -> bool {
    Written::parse(text).is_some_and(|date| !matches!(date, Written::Serial(_)) && date.exists())
}

fn not_a_date(cell: Cell) -> String {
    if cell.text.is_empty() {
        format!(
            "row {} has an amount but no date; add the date or, if the row is a total, delete it",
            cell.row
        )
    } else {
        format!("{cell} is not a date with a day, a month and a year, such as 2024-01-31")
    }
}

/// Explains a date that fits none of the orders still open.
fn misfit(cell: Cell, date: Written, stated: Option<DateOrder>, decisive: Option<Cell>) -> String {
    match (stated, decisive) {
        _ if !date.exists() => {
            format!("{cell} is not a day of the calendar between {} and {}", YEARS.start(), YEARS.end())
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
        let Some(day) = date.day(self.order) else { return false };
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
        let mean =
            (self.sum as f64 / f64::from(self.count) - f64::from(self.earliest)) / f64::from(self.span());
        // Four standard errors of the mean of evenly spread dates.
        let usual = (4.0 / (12.0 * f64::from(self.count)).sqrt()).max(0.15);
        let far_end = if mean < 0.5 { self.latest_cell } else { self.earliest_cell };
        far_end.filter(|_| (mean - 0.5).abs() > usual)
    }

    fn span(&self) -> i32 {
        (self.latest - self.earliest).max(0)
    }
}

/// A date's parts in the order written.
#[derive(Clone, Copy)]
enum Written {
    Serial(i32),
    /// A four-digit year, the month and the day.
    YearFirst([i32; 3]),
    Numbers([i32; 3]),
    /// The first number, the month that was named, and the second number.
    NamedMonth([i32; 3]),
}

impl Written {
    fn parse(text: &str) -> Option<Self> {
        let text = without_time(text)?;
        if let Some(serial) = serial(text) {
            return Some(Self::Serial(serial));
        }
        let (mut numbers, mut count, mut month) = ([0; 3], 0, None);
        for word in words(text) {
            if let Ok(number) = word.parse() {
                *numbers.get_mut(count)? = number;
                count += 1;
            } else if let Some(named) = month_named(word).filter(|_| month.is_none()) {
                month = Some(named);
            } else if !FILLERS.split(' ').any(|filler| filler.eq_ignore_ascii_case(word)) {
                return None;
            }
        }
        match (&numbers[..count], month) {
            (&[packed @ 10_000_000..100_000_000], None) if text.len() == 8 => {
                Some(Self::YearFirst([packed / 10_000, packed / 100 % 100, packed % 100]))
            }
            (&[year @ 100..10_000, month, day], None) | (&[year @ 100..10_000, day], Some(month)) => {
                Some(Self::YearFirst([year, month, day]))
            }
            (&[_, _, _], None) => Some(Self::Numbers(numbers)),
            (&[first, second], Some(month)) => Some(Self::NamedMonth([first, month, second])),
            _ => None,
        }
    }

    /// The day's number on a spreadsheet's scale, if the date exists when read in this order.
    fn day(self, order: DateOrder) -> Option<i32> {
        let [year, month, day] = match (self, order) {
            (Self::Serial(serial), _) => return Some(serial),
            (Self::YearFirst(parts), _)
            | (Self::Numbers(parts) | Self::NamedMonth(parts @ [.., 0..100]), YearMonthDay) => parts,
            (Self::NamedMonth([day, month, year]), _)
            | (Self::Numbers([day, month, year]), DayMonthYear)
            | (Self::Numbers([month, day, year]), MonthDayYear) => [year, month, day],
        };
        let year = match year {
            0..CENTURY_PIVOT => 2000 + year,
            CENTURY_PIVOT..100 => 1900 + year,
            _ => year,
        };
        if !YEARS.contains(&year) || !(1..=12).contains(&month) {
            return None;
        }
        let start = days_before(year, month);
        let length = days_before(year, month + 1) - start;
        (1..=length).contains(&day).then(|| start + day - (days_before(1899, 12) + 30))
    }

    fn exists(self) -> bool {
        [DayMonthYear, MonthDayYear, YearMonthDay].into_iter().any(|order| self.day(order).is_some())
    }
}

/// Days from 1 March of year 0 to the month's start. Counting from March puts the leap day last.
fn days_before(year: i32, month: i32) -> i32 {
    let (year, months) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
    365 * year + year / 4 - year / 100 + year / 400 + (153 * months + 2) / 5
}

/// The part before a time such as `T14:30:00Z`, ` 2:30 PM` or `:14:30:00`. `None` if more follows the time.
fn without_time(text: &str) -> Option<&str> {
    let is_digit = |c: char| c.is_ascii_digit();
    let Some((before, after)) = text.split_once(':') else {
        let compact =
            text.split_once('T').filter(|(date, time)| date.len() == 8 && time.starts_with(is_digit));
        return Some(compact.map_or(text, |(date, _)| date));
    };
    let date = before.trim_end_matches(is_digit);
    let date = if before.len() - date.len() > 2 { before } else { date };
    let is_time = after.starts_with(is_digit) && words(after).all(|word| month_named(word).is_none());
    is_time.then(|| date.strip_suffix('T').unwrap_or(date).trim_end())
}

/// The whole part of a spreadsheet's day number, whose fraction is the time.
fn serial(text: &str) -> Option<i32> {
    let (days, time) = text.split_once(['.', ',']).unwrap_or((text, ""));
    days.parse().ok().filter(|days| SERIALS.contains(days) && time.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The runs of digits and the runs of letters.
fn words(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        text = text.trim_start_matches(|c: char| !c.is_alphanumeric());
        let numeric = text.chars().next()?.is_ascii_digit();
        let end = text.find(|c: char| !c.is_alphanumeric() || c.is_ascii_digit() != numeric);
        let word;
        (word, text) = text.split_at(end.unwrap_or(text.len()));
        Some(word)
    })
}

fn month_named(word: &str) -> Option<i32> {
    if word.len() < 3 || !word.starts_with(char::is_alphabetic) {
        return None;
    }
    let word = word.to_lowercase();
    let mut months =
        (1..).zip(MONTHS).filter(|(_, names)| names.split(' ').any(|name| name.starts_with(&word)));
    let (month, _) = months.next()?;
    months.next().is_none().then_some(month)
}
