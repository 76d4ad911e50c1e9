//! Users' text on its way to a terminal.

use std::fmt::{Display, Write};

/// The text with an escape such as `\u001b` for each character that a terminal would obey, but for `\n`.
/// JSON keeps its meaning, since that is its own escape.
pub fn printable_lines(text: impl Display) -> String {
    let mut shown = String::new();
    for character in text.to_string().chars() {
        let reorders_text = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if reorders_text || (character.is_control() && character != '\n') {
            let _ = write!(shown, "\\u{:04x}", u32::from(character));
        } else {
            shown.push(character);
        }
    }
    shown
}

/// The same for a name, a cell or a warning, which must not start a line of its own.
pub fn printable(text: &str) -> String {
    printable_lines(text.replace(['\n', '\r', '\t'], " "))
}
