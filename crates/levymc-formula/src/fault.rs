//! A mistake in a formula or a script, and how it is shown.

use crate::language::LINE_ENDS;

/// How many characters are shown on each side of the mistake.
const CONTEXT: usize = 50;

pub(super) struct Fault {
    /// The byte offset of the mistake.
    at: usize,
    cause: String,
}

impl Fault {
    pub(super) fn new(at: usize, cause: impl Into<String>) -> Self {
        Self { at, cause: cause.into() }
    }

    /// The cause, the formula around the place, and a caret under the place.
    pub(super) fn show_in(&self, source: &str) -> String {
        let shown = printable(source);
        let place = source[..self.at].chars().count();
        let (start, end) = (place.saturating_sub(CONTEXT), shown.len().min(place + CONTEXT));
        let before = if start > 0 { "..." } else { "" };
        let after = if end < shown.len() { "..." } else { "" };
        let window = shown[start..end].concat();
        let indent = " ".repeat(before.len() + shown[start..place].concat().chars().count());
        format!("{}\n    {before}{window}{after}\n    {indent}^", self.cause)
    }

    /// The same for a script: the line and column come first, and only that line is shown.
    pub(super) fn show_in_script(self, source: &str) -> String {
        let before = &source[..self.at];
        let line = 1 + before.matches(LINE_ENDS).count() - before.matches("\r\n").count();
        let start = before.rfind(LINE_ENDS).map_or(0, |line_end| line_end + 1);
        let end = source[self.at..].find(LINE_ENDS).map_or(source.len(), |length| self.at + length);
        let column = 1 + before[start..].chars().count();
        let cause = format!("line {line}, column {column}: {}", self.cause);
        Self::new(self.at - start, cause).show_in(&source[start..end])
    }
}

/// Controls, separators of lines and marks of direction would command the terminal, or part text and caret.
fn moves_text(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Each character as it is shown. Blanks become spaces, and whatever else would move text is spelt out.
fn printable(text: &str) -> Vec<String> {
    let spell = |character: char| match character {
        '\t' | '\n' | '\r' => " ".into(),
        _ if moves_text(character) => format!("\\u{:04x}", u32::from(character)),
        _ => character.to_string(),
    };
    text.chars().map(spell).collect()
}
