//! One date, in any of its usual spellings.

use std::ops::RangeInclusive;

use jiff::civil::Date;

use crate::format::DateOrder::{self, DayMonthYear, MonthDayYear, YearMonthDay};

/// Outside these, a year is a slip or a placeholder such as 9999, and would ruin the span.
pub(crate) const YEARS: RangeInclusive<i32> = 1800..=2200;
/// Two-digit years from this one on are in the 1900s.
const CENTURY_PIVOT: i32 = 69;
/// Spreadsheet day numbers for 1927 to 2119. Smaller numbers are more likely years, and larger ones months.
const SERIALS: RangeInclusive<i32> = 10_000..=80_000;
const SERIAL_ZERO: Date = jiff::civil::date(1899, 12, 30);

/// The year from which a file's day numbers count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Epoch {
    Of1900,
    /// A workbook's option, and once the default of Excel for the Mac.
    Of1904,
}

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

/// Whether the text is plainly a date, rather than a number that could be one.
pub(crate) fn is_date(text: &str) -> bool {
    Written::parse(text)
        .is_some_and(|date| date.unit() == Unit::Day && !matches!(date, Written::Serial(_)) && date.exists())
}

/// The day that the text spells, in a column where it could also be a number or a list such as `0.5 1`.
pub(crate) fn day(text: &str) -> Option<Written> {
    let date = Written::parse(text)?;
    let digits_are_parted_by = |mark: char| {
        let bare = without_time(text).unwrap_or(text);
        bare.contains(char::is_alphabetic) || bare.split(mark).all(|part| part.trim().parse::<u32>().is_ok())
    };
    match date {
        Written::NamedMonth(_) => Some(date),
        Written::YearFirst(_) | Written::Numbers(_) => {
            ['-', '/', '.'].into_iter().any(digits_are_parted_by).then_some(date)
        }
        _ => None,
    }
}

/// The text without its time of day, which would take more memory than the date.
pub(crate) fn shortened(text: &str) -> &str {
    without_time(text).filter(|date| date.len() > 4).unwrap_or(text)
}

/// The smallest part that a date names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unit {
    Day,
    Month,
    Year,
}

/// A date's parts in the order written.
#[derive(Clone, Copy)]
pub(crate) enum Written {
    /// A year alone.
    Year(i32),
    /// A month of a four-digit year.
    Month {
        year: i32,
        month: i32,
    },
    Serial(i32),
    /// A four-digit year, the month and the day.
    YearFirst([i32; 3]),
    Numbers([i32; 3]),
    /// The first number, the month that was named, and the second number.
    NamedMonth([i32; 3]),
}

impl Written {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let text = without_time(text)?;
        if let Some(serial) = serial(text) {
            return Some(Self::Serial(serial));
        }
        if let Some(year) = year_alone(text) {
            return Some(Self::Year(year));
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
            (&[packed @ 180_000..220_100], None) if text.len() == 6 => {
                Some(Self::Month { year: packed / 100, month: packed % 100 })
            }
            (&[year @ 100..10_000, month, day], None) | (&[year @ 100..10_000, day], Some(month)) => {
                Some(Self::YearFirst([year, month, day]))
            }
            // 2020.5 is more likely the middle of a year than its May.
            (&[year @ 1000..10_000, month], None) if !text.contains(['.', ',']) => {
                Some(Self::Month { year, month })
            }
            (&[month, year @ 1000..10_000], None) | (&[year @ 1000..10_000], Some(month)) => {
                Some(Self::Month { year, month })
            }
            (&[_, _, _], None) => Some(Self::Numbers(numbers)),
            (&[first, second], Some(month)) => Some(Self::NamedMonth([first, month, second])),
            _ => None,
        }
    }

    /// The date as it would be written in the epoch of 1900, which the other methods assume.
    pub(crate) fn counted_from(self, epoch: Epoch) -> Self {
        const DAYS_TO_1904: i32 = 1462;
        match (self, epoch) {
            (Self::Serial(serial), Epoch::Of1904) => Self::Serial(serial + DAYS_TO_1904),
            _ => self,
        }
    }

    pub(crate) fn unit(self) -> Unit {
        match self {
            Self::Year(_) => Unit::Year,
            Self::Month { .. } => Unit::Month,
            _ => Unit::Day,
        }
    }

    /// The date as a count of its unit, if it exists when read in this order. Days are on a spreadsheet's scale.
    pub(crate) fn count(self, order: DateOrder) -> Option<i32> {
        let [year, month, day] = match (self, order) {
            (Self::Serial(serial), _) => return Some(serial),
            (Self::Year(year), _) => return YEARS.contains(&year).then_some(year),
            (Self::Month { year, month }, _) => {
                return (YEARS.contains(&year) && (1..=12).contains(&month)).then(|| 12 * year + month);
            }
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
        if !YEARS.contains(&year) {
            return None;
        }
        let date = Date::new(year as i16, month.try_into().ok()?, day.try_into().ok()?).ok()?;
        Some((date.duration_since(SERIAL_ZERO).as_hours() / 24) as i32)
    }

    /// The day, if it names one that exists when read in this order.
    pub(crate) fn date(self, order: DateOrder) -> Option<Date> {
        let days = self.count(order).filter(|_| self.unit() == Unit::Day)?;
        SERIAL_ZERO.checked_add(jiff::SignedDuration::from_hours(24 * i64::from(days))).ok()
    }

    pub(crate) fn exists(self) -> bool {
        [DayMonthYear, MonthDayYear, YearMonthDay].into_iter().any(|order| self.count(order).is_some())
    }
}

/// A year, perhaps as `2020.0`: pandas writes that once a column has a gap.
fn year_alone(text: &str) -> Option<i32> {
    let (year, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    year.parse().ok().filter(|_| year.len() == 4 && fraction.bytes().all(|byte| byte == b'0'))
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
