//! Reads the numbers and dates of a whole table, with the one decimal mark and date order that fit them all.

use crate::{
    column::quoted,
    format::{
        DateOrder::{self, DayMonthYear, MonthDayYear},
        DecimalMark, Format, setting,
    },
    lists::Parts,
    numbers::{self, Amount},
    written_date::{self, Epoch, Written},
};

/// A cell that is not empty.
#[derive(Clone, Debug)]
pub struct Field {
    /// What it holds, without the spaces around it.
    pub text: String,
    /// Whether it is stored as a number, and so has a decimal point whatever the others have.
    pub is_number: bool,
}

/// What the cells of a column may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    /// One number.
    Number,
    /// A number, or a list of them.
    Numbers,
    /// One number, which may be written as a percentage.
    Fraction,
    /// Such a number, or a list of them.
    Fractions,
    /// A number of years, or a date.
    Time,
    /// A count, a date, or a list of times.
    Times,
}

/// What a cell holds.
#[derive(Debug, PartialEq)]
pub enum Content {
    /// A finite number.
    Number(f64),
    /// A day of the calendar.
    Date(jiff::civil::Date),
    /// Any number of those.
    List(Vec<Content>),
}

/// A convention, and the words that say what settled it.
struct Settled<T> {
    choice: T,
    by: String,
}

/// How a table writes numbers and dates. It [observes](Self::observe) every cell before it reads any.
pub struct Notation {
    mark: Option<Settled<DecimalMark>>,
    order: Option<Settled<DateOrder>>,
    /// That of the lists, which a spreadsheet leaves as they were typed when it saves numbers its own way.
    mark_in_lists: Option<DecimalMark>,
    point_is_likely: bool,
    pub(crate) epoch: Epoch,
    currency: Option<&'static str>,
    /// Each kind of assumption that has been warned of.
    assumed: Vec<&'static str>,
    /// What was assumed, with the first cell of each kind.
    pub warnings: Vec<String>,
}

impl Notation {
    /// `point_is_likely` where commas separate the cells: those who write 1.234 for 1234 use semicolons.
    pub fn new(format: &Format, point_is_likely: bool) -> Self {
        Self {
            mark: format.decimal.map(|choice| Settled { choice, by: "--decimal (decimal)".into() }),
            order: format.date_order.map(|choice| Settled { choice, by: "--date-order (date_order)".into() }),
            mark_in_lists: None,
            point_is_likely,
            epoch: Epoch::Of1900,
            currency: None,
            assumed: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Learns from a cell that can be read in one way only. `place` names its row.
    pub fn observe(&mut self, field: &Field, holds: Holds, place: &str) {
        let Ok(parts) = parts(field, holds) else { return };
        for text in parts.texts.iter().filter(|_| !field.is_number) {
            let by = || format!("{} in {place}", quoted(text));
            let mark = match Amount::split(&numbers::without_percent(text)).readings(&mut String::new()) {
                [Some(_), None] => Some(DecimalMark::Point),
                [None, Some(_)] => Some(DecimalMark::Comma),
                _ => None,
            };
            if parts.is_list {
                self.mark_in_lists = self.mark_in_lists.or(mark.filter(|_| !parts.has_brackets));
            } else if self.mark.is_none() {
                self.mark = mark.map(|choice| Settled { choice, by: by() });
            }
            if self.order.is_none()
                && let Some(date) = written_date::day(text)
            {
                self.order = match [DayMonthYear, MonthDayYear].map(|order| date.date(order)) {
                    [Some(_), None] => Some(Settled { choice: DayMonthYear, by: by() }),
                    [None, Some(_)] => Some(Settled { choice: MonthDayYear, by: by() }),
                    _ => None,
                };
            }
        }
    }

    /// Reads a cell. `place` names its row, for a warning.
    ///
    /// # Errors
    ///
    /// What is wrong with the cell, in words that follow its text.
    pub fn read(&mut self, field: &Field, holds: Holds, place: &str) -> Result<Content, String> {
        let parts = parts(field, holds)?;
        let has_decimal_commas = self.mark.as_ref().is_some_and(|mark| mark.choice == DecimalMark::Comma);
        if has_decimal_commas
            && parts.texts.len() == 2
            && numbers::is_number(field.text.trim_matches(['[', ']']))
            && parts.has_brackets
        {
            return Err(
                "may be one number or two, where others have a decimal comma; part a list with `;`".into()
            );
        }
        let mut item = |text| self.item(&Item { text, field, parts: &parts, holds, place });
        match parts.texts[..] {
            [only] if !parts.is_list => item(only),
            _ => {
                let named = |&text| item(text).map_err(|cause| format!("{} {cause}", quoted(text)));
                parts.texts.iter().map(named).collect::<Result<_, _>>().map(Content::List)
            }
        }
    }

    fn item(&mut self, item: &Item) -> Result<Content, String> {
        let may_be_date = matches!(item.holds, Holds::Time | Holds::Times);
        let may_be_count = item.holds == Holds::Times && !item.parts.is_list;
        match Written::parse(item.text).filter(|_| may_be_date) {
            Some(date @ Written::Serial(_)) if !may_be_count => {
                self.assume(item, "was read as a spreadsheet's day number");
                return self.date(item, date.counted_from(self.epoch));
            }
            Some(year @ Written::Year(_)) if !may_be_count && year.exists() => {
                return Err("is only a year; write a date such as 2027-01-15, or the years from today".into());
            }
            _ => {}
        }
        match written_date::day(item.text).filter(|_| may_be_date) {
            Some(date) => self.date(item, date),
            None if may_be_date && !numbers::is_number(item.text) => {
                Err("is neither a number nor a date such as 2027-01-15".into())
            }
            None => self.number(item).map(Content::Number),
        }
    }

    fn number(&mut self, item: &Item) -> Result<f64, String> {
        let text = match item.holds {
            Holds::Fraction | Holds::Fractions => numbers::without_percent(item.text),
            _ => item.text.into(),
        };
        let amount = Amount::split(&text);
        if let Some(currency) = amount.currency
            && let first = *self.currency.get_or_insert(currency)
            && first != currency
        {
            return Err(format!("is in another currency than the {first} before it"));
        }
        let number = match (amount.readings(&mut String::new()), &self.mark) {
            ([None, None], _) => return Err(numbers::why_no_number(&text).into()),
            ([Some(point), _], _) if item.field.is_number => point,
            ([Some(point), Some(comma)], _) if point != comma => self.either(item, point, comma)?,
            ([Some(_), None], Some(Settled { choice: DecimalMark::Comma, by })) if !item.parts.is_list => {
                return Err(format!("has a decimal point, but the mark is a comma according to {by}"));
            }
            ([None, Some(_)], Some(Settled { choice: DecimalMark::Point, by })) => {
                return Err(format!("has a decimal comma, but the mark is a point according to {by}"));
            }
            ([None, Some(comma)], _)
                if self.point_is_likely && matches!(item.holds, Holds::Numbers | Holds::Fractions) =>
            {
                self.assume(
                    item,
                    "was read as one number, with a decimal comma; a list is written as [90, 95]",
                );
                comma
            }
            ([Some(number), _] | [_, Some(number)], _) => number,
        };
        if number.is_finite() { Ok(number) } else { Err("is too large".into()) }
    }

    /// Chooses between the two readings of `1,234` or `1.234`.
    fn either(&mut self, item: &Item, point: f64, comma: f64) -> Result<f64, String> {
        let (has_point, of_cells) = (item.text.contains('.'), self.mark.as_ref().map(|mark| mark.choice));
        let mark = match item.parts.is_list {
            true if has_point && item.parts.has_brackets => Some(DecimalMark::Point),
            true => self.mark_in_lists.or(of_cells),
            false => of_cells.or(self.mark_in_lists),
        };
        let number = match mark {
            Some(DecimalMark::Point) => point,
            Some(DecimalMark::Comma) => comma,
            None if has_point && self.point_is_likely => point,
            None => {
                let [say_point, say_comma] = ["point", "comma"].map(|mark| setting("decimal", mark));
                return Err(format!(
                    "is ambiguous, and no other cell shows which is the decimal mark: it is {point} with \
                     {say_point} and {comma} with {say_comma}"
                ));
            }
        };
        if mark.is_none() {
            self.assume(item, "was read with a decimal point");
        } else if !matches!(item.holds, Holds::Number | Holds::Fraction)
            && number.abs() == point.abs().max(comma.abs())
        {
            self.assume(item, "was read as one number, in the thousands; a list is written as [90, 100]");
        }
        Ok(number)
    }

    fn date(&mut self, item: &Item, written: Written) -> Result<Content, String> {
        if let Written::Numbers([.., 0..100]) | Written::NamedMonth([.., 0..100]) = written {
            self.assume(item, "was read with a two-digit year, from 1969 to 2068");
        }
        let [day_first, month_first] = [DayMonthYear, MonthDayYear].map(|order| written.date(order));
        let date = match &self.order {
            _ if !written.exists() => Err("is not a date of the calendar".into()),
            Some(Settled { choice, by }) => written
                .date(*choice)
                .ok_or_else(|| format!("has its day, month and year in another order than that of {by}")),
            None => day_first.filter(|_| day_first == month_first).ok_or_else(|| {
                let [day_first, month_first] = ["dmy", "mdy"].map(|order| setting("date_order", order));
                format!(
                    "is ambiguous, and no other cell shows whether the day or the month comes first: write \
                     dates as 2027-01-15, or set {day_first} or {month_first}"
                )
            }),
        };
        date.map(Content::Date)
    }

    fn assume(&mut self, item: &Item, what: &'static str) {
        if !self.assumed.contains(&what) {
            self.assumed.push(what);
            self.warnings.push(format!("{}: {}, and any like it, {what}", item.place, quoted(item.text)));
        }
    }
}

/// A cell, or one entry of its list.
struct Item<'a> {
    text: &'a str,
    field: &'a Field,
    parts: &'a Parts<'a>,
    holds: Holds,
    place: &'a str,
}

fn parts(field: &Field, holds: Holds) -> Result<Parts<'_>, &'static str> {
    match holds {
        Holds::Numbers | Holds::Fractions | Holds::Times if !field.is_number => Parts::split(&field.text),
        _ => Ok(Parts::whole(&field.text)),
    }
}
