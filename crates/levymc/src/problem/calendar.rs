//! Times in a problem file: years, or dates that count from `today`.

use super::table::{Table, as_number};
use crate::{
    error::Error,
    model::Curve,
    paths::{Dates, MAX_DATES, Span, check_times},
};
use jiff::{SignedDuration, civil::Date};
use toml::Value;

const DAYS_IN_YEAR: f64 = 365.0;
const DATE_FORM: &str = "a date such as 2027-01-15";

/// The time from one ISO date to another, as problem files count it: actual days over 365.
///
/// ```
/// assert_eq!(levymc::years_between("2027-01-15", "2028-02-19")?, 400.0 / 365.0);
/// # Ok::<(), levymc::Error>(())
/// ```
pub fn years_between(today: &str, date: &str) -> Result<f64, Error> {
    Ok(years(read_date("today", today)?, read_date("date", date)?))
}

pub(crate) fn read_date(key: &str, text: &str) -> Result<Date, Error> {
    parse(text).ok_or_else(|| Error::invalid(key, format!("{text:?}"), format!("must be {DATE_FORM}")))
}

pub(crate) fn years(today: Date, date: Date) -> f64 {
    (date.duration_since(today).as_hours() / 24) as f64 / DAYS_IN_YEAR
}

/// Spreadsheets and data frames write a date with the time of midnight.
fn parse(text: &str) -> Option<Date> {
    let (date, time) = text.trim().split_at_checked(10)?;
    let is_midnight =
        time.trim_start_matches(['T', 't', ' ']).trim_end_matches('Z').chars().all(|c| "0:.".contains(c));
    date.parse().ok().filter(|_| is_midnight && date.as_bytes()[4] == b'-')
}

fn as_date(value: &Value) -> Option<Date> {
    match value {
        Value::Datetime(date) => parse(&date.to_string()),
        Value::String(text) => parse(text),
        _ => None,
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Calendar {
    pub today: Option<Date>,
}

impl Calendar {
    pub(super) fn read(top: &Table) -> Result<Self, Error> {
        let read = |value| as_date(value).ok_or_else(|| top.refuse("today", format!("must be {DATE_FORM}")));
        Ok(Self { today: top.get("today").map(read).transpose()? })
    }

    /// One of the times under `key`.
    fn time(self, table: &Table, key: &str, value: &Value) -> Result<f64, Error> {
        match (as_number(value), as_date(value), self.today) {
            (Some(time), ..) => Ok(time),
            (_, Some(date), Some(today)) => Ok(years(today, date)),
            (_, Some(date), None) => Err(table.locate(Error::invalid(
                key,
                date,
                "a date needs `today` at the top of the file, to count from",
            ))),
            _ => Err(table.refuse_part(
                key,
                value,
                format!("must be a finite number of years, or {DATE_FORM}"),
            )),
        }
    }

    /// A time as a date, if it is one.
    fn shown(self, time: f64) -> String {
        let days = (time * DAYS_IN_YEAR).round();
        let today =
            self.today.filter(|_| days / DAYS_IN_YEAR == time && time.fract() != 0.0 && days.abs() < 1e6);
        let date =
            today.and_then(|today| today.checked_add(SignedDuration::from_hours(24 * days as i64)).ok());
        date.map_or_else(|| time.to_string(), |date| date.to_string())
    }

    /// A horizon or a maturity.
    pub(super) fn end(self, table: &Table, key: &str) -> Result<Option<f64>, Error> {
        let Some(value) = table.get(key) else { return Ok(None) };
        match (self.time(table, key, value)?, self.today.filter(|_| as_date(value).is_some())) {
            (..=0.0, Some(today)) => {
                Err(table.refuse(key, format!("is today or in the past: it must be after {today}")))
            }
            (time, _) => Ok(Some(time)),
        }
    }

    fn times(self, table: &Table, key: &str, values: &[Value], maturity: f64) -> Result<Vec<f64>, Error> {
        let times = values.iter().map(|value| self.time(table, key, value)).collect::<Result<Vec<_>, _>>()?;
        let typed = |time: f64| match values.iter().zip(&times).find(|(_, own)| **own == time) {
            Some((value, _)) => as_date(value).map_or_else(|| time.to_string(), |date| date.to_string()),
            None => self.shown(time),
        };
        check_times(key, &times, maturity, &typed).map_err(|error| table.locate(error))?;
        Ok(times)
    }

    /// A list of times, one date, or a count. `or` says what else the key may be.
    pub(super) fn dates(self, table: &Table, key: &str, maturity: f64, or: &str) -> Result<Dates, Error> {
        let count =
            table.number(key).ok().filter(|n| n.fract() == 0.0 && (1.0..=MAX_DATES as f64).contains(n));
        let listed =
            |values| self.times(table, key, values, maturity).map(|times| Dates::Listed(times.into()));
        match (table.get(key), count) {
            (_, Some(count)) => Ok(Dates::Even(count as usize)),
            (Some(Value::Array(values)), _) if !values.is_empty() => listed(values),
            (Some(value), _) if as_date(value).is_some() => listed(std::slice::from_ref(value)),
            _ => Err(table.refuse(
                key,
                format!("must be {or}a whole number of dates from 1 to {MAX_DATES}, or a list of times"),
            )),
        }
    }

    pub(super) fn window(self, table: &Table, maturity: f64) -> Result<Option<Span>, Error> {
        match table.get("window") {
            None => Ok(None),
            Some(Value::Array(ends)) if ends.len() == 2 => {
                let ends = self.times(table, "window", ends, maturity)?;
                Ok(Some(Span { from: ends[0], to: ends[1] }))
            }
            Some(_) => Err(table.refuse("window", "must be two times, [from, to]")),
        }
    }

    /// A number, or a list of pairs of a time and a zero rate.
    pub(super) fn curve(self, table: &Table, key: &str) -> Result<Curve, Error> {
        let Some(Value::Array(points)) = table.get(key) else { return table.number(key).map(Curve::flat) };
        let point = |point: &Value| match point.as_array().map(Vec::as_slice) {
            Some([time, rate]) => Ok((self.time(table, key, time)?, table.number_in(key, rate)?)),
            _ => Err(table.refuse_part(key, point, "a curve is a list of pairs, [[time, zero rate], ...]")),
        };
        let points = points.iter().map(point).collect::<Result<Vec<_>, _>>()?;
        Curve::checked(key, &points, &|time| self.shown(time)).map_err(|error| table.locate(error))
    }
}
