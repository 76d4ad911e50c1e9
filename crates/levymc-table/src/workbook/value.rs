//! The text that stands for a cell of a sheet.

use calamine::{DataRef, Style};

use crate::row::Stored;

/// What a number's format does with a percent sign.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Percent {
    Absent,
    /// `0%` shows 0.95 as 95%.
    Scales,
    /// `0"%"` shows 95 as 95%.
    Appended,
}

impl Percent {
    pub(super) fn of(style: &Style) -> Self {
        style.number_format.as_ref().map_or(Self::Absent, |format| Self::in_code(&format.format_code))
    }

    fn in_code(code: &str) -> Self {
        let (mut found, mut characters) = (Self::Absent, code.chars());
        while let Some(character) = characters.next() {
            let literal: String = match character {
                '%' => return Self::Scales,
                '"' => characters.by_ref().take_while(|&c| c != '"').collect(),
                '\\' => characters.by_ref().take(1).collect(),
                // These leave room for the next character, or fill the cell with it.
                '_' | '*' => characters.next().map(|_| String::new()).unwrap_or_default(),
                _ => continue,
            };
            if literal.trim() == "%" {
                found = Self::Appended;
            }
        }
        found
    }
}

/// The value with all its digits, however few the format shows.
pub(super) fn text(value: &DataRef, percent: Percent) -> (String, Stored) {
    let text = match value {
        DataRef::Int(number) => return (number_text(number.to_string(), percent), Stored::Number),
        DataRef::Float(number) => return (number_text(number.to_string(), percent), Stored::Number),
        DataRef::SharedString(text) => text.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::DateTime(moment) => match moment.to_ymd_hms_milli() {
            (.., hour, minute, _, _) if moment.is_duration() || moment.as_f64() < 1.0 => {
                format!("{hour:02}:{minute:02}")
            }
            (year, month, day, ..) => format!("{year}-{month:02}-{day:02}"),
        },
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    };
    // A zero byte ends a cell in a column.
    (text.replace('\0', " "), Stored::Text)
}

fn number_text(digits: String, percent: Percent) -> String {
    match percent {
        Percent::Absent => digits,
        Percent::Appended => digits + "%",
        // Moving the point loses nothing, where multiplying by 100 would round.
        Percent::Scales => {
            let (sign, unsigned) = digits.split_at(usize::from(digits.starts_with('-')));
            let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
            let (hundredths, rest) = fraction.split_at(fraction.len().min(2));
            let percents = format!("{whole}{hundredths:0<2}");
            let point = if rest.is_empty() { "" } else { "." };
            format!("{sign}{:0>1}{point}{rest}%", percents.trim_start_matches('0'))
        }
    }
}

/// Whether a formula's value is only what its writer put in place of one: nothing from openpyxl, and 0 from
/// XlsxWriter. Empty text is a real result, as of `=IF(A1, 1, "")`.
pub(super) fn is_placeholder(value: &DataRef, awaits_calculation: bool) -> bool {
    match value {
        DataRef::Empty => true,
        DataRef::Float(number) => awaits_calculation && *number == 0.0,
        DataRef::DateTime(moment) => awaits_calculation && moment.as_f64() == 0.0,
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::{Percent::*, *};

    #[test]
    fn only_a_percent_sign_that_shows_counts() {
        for (percent, codes) in [
            (Scales, &["0%", "0.00 %", "[Red]0.0%;(0.0%)", "\"up \"0%", "0\\ %"][..]),
            (Appended, &["0\"%\"", "0.0\" %\"", "0\\%"]),
            (Absent, &["General", "#,##0.00_%", "0*%", "0\" at 5% VAT\"", "0\\"]),
        ] {
            codes.iter().for_each(|code| assert_eq!(Percent::in_code(code), percent, "{code}"));
        }
    }

    #[test]
    fn a_percentage_keeps_every_digit() {
        let shown = |number| text(&DataRef::Float(number), Scales).0;
        assert_eq!(
            [0.95, 0.0, -0.005, 12.0, 0.07, 0.1].map(shown),
            ["95%", "0%", "-0.5%", "1200%", "7%", "10%"]
        );
        for number in (1..2000).map(|step| f64::from(step) / 997.0) {
            assert_eq!(shown(number).replace('%', "e-2").parse(), Ok(number));
        }
    }
}
