//! Splits a cell that may hold a list of numbers or dates.

use crate::{numbers, written_date};

/// Neighbours in a list of prices are within this factor, and the groups of `4 500` are not.
const SIMILAR_SIZE: f64 = 4.0;

/// The parts of a cell, as text.
pub(crate) struct Parts<'a> {
    pub(crate) texts: Vec<&'a str>,
    /// `[5]` is a list, and `5` is not.
    pub(crate) is_list: bool,
    pub(crate) has_brackets: bool,
}

impl<'a> Parts<'a> {
    pub(crate) fn whole(text: &'a str) -> Self {
        Self { texts: vec![text], is_list: false, has_brackets: false }
    }

    /// Commas and spaces also stand within numbers and dates, so they part a list only where nothing else does.
    pub(crate) fn split(cell: &'a str) -> Result<Self, &'static str> {
        let inside = cell.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        let (text, has_brackets) = (inside.unwrap_or(cell).trim(), inside.is_some());
        let (by_spaces, by_commas) = (tidy(text.split([' ', '\t'])), tidy(text.split(',')));
        let has_spaces = text.contains([' ', '\t']);
        let texts = if text.contains([';', '|', '\n']) {
            tidy(text.split([';', '|', '\n']).map(|part| part.trim().trim_end_matches(',')))
        } else if text.contains(", ") && are_items(&tidy(text.split(", "))) {
            tidy(text.split(", "))
        } else if has_brackets && !has_spaces {
            by_commas
        } else if !has_brackets && numbers::is_number(text) {
            return Self::number_or_list(text, by_spaces, &by_commas);
        } else if has_spaces && are_items(&by_spaces) {
            by_spaces
        } else if !has_spaces && are_items(&by_commas) {
            by_commas
        } else {
            tidy(std::iter::once(text))
        };
        Ok(Self { is_list: has_brackets || texts.len() != 1, texts, has_brackets })
    }

    /// For text such as `90 100`, which could be a number with its thousands set apart.
    fn number_or_list(
        text: &'a str,
        by_spaces: Vec<&'a str>,
        by_commas: &[&str],
    ) -> Result<Self, &'static str> {
        const AMBIGUOUS: &str = "may be one number or a list; write a list as [90, 100], and a number with no thousands separator";
        let could_be_list =
            |parts: &[&str]| parts.iter().all(|part| numbers::is_number(part) && !part.starts_with('0'));
        if by_commas.len() > 2 && could_be_list(by_commas) {
            return Err(AMBIGUOUS);
        } else if by_spaces.len() == 1 || !could_be_list(&by_spaces) {
            return Ok(Self::whole(text));
        }
        let size = |part: &str| part.replace(',', ".").parse().unwrap_or(f64::NAN);
        let are_similar = |pair: &[&str]| (size(pair[0]) / size(pair[1])).ln().abs() <= SIMILAR_SIZE.ln();
        if !by_spaces.windows(2).all(are_similar) {
            return Err(AMBIGUOUS);
        }
        Ok(Self { texts: by_spaces, is_list: true, has_brackets: false })
    }
}

fn tidy<'a>(parts: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    parts.map(|part| part.trim().trim_matches(['"', '\''])).filter(|part| !part.is_empty()).collect()
}

fn are_items(parts: &[&str]) -> bool {
    parts.iter().all(|part| numbers::is_number(part) || written_date::day(part).is_some())
        || parts.iter().all(|part| part.strip_suffix('%').is_some_and(numbers::is_number))
}
