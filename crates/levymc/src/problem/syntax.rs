//! From TOML or JSON text to one tree, with the likely cause of a syntax error.

use crate::error::Error;

pub(super) const MAX_BYTES: usize = 1 << 20;

pub(super) fn parse_toml(text: &str) -> Result<toml::Table, Error> {
    let text = checked(text)?;
    text.parse().map_err(|error: toml::de::Error| {
        let before = &text.as_bytes()[..error.span().map_or(0, |span| span.start.min(text.len()))];
        explain(text, 1 + before.iter().filter(|&&byte| byte == b'\n').count(), error.message())
    })
}

pub(super) fn parse_json(text: &str) -> Result<toml::Table, Error> {
    let text = checked(text)?;
    // Going through a value, not a table, refuses a key that is given twice.
    match serde_json::from_str(text) {
        Ok(toml::Value::Table(table)) => Ok(table),
        Ok(other) => Err(Error::Malformed(format!("a problem must be an object, not {}", other.type_str()))),
        Err(error) => Err(explain(text, error.line(), &error.to_string())),
    }
}

fn checked(text: &str) -> Result<&str, Error> {
    if text.len() > MAX_BYTES {
        return Err(Error::Malformed(format!(
            "the problem has {} bytes, and the limit is {MAX_BYTES}",
            text.len()
        )));
    }
    Ok(text.trim_start_matches('\u{feff}'))
}

fn explain(text: &str, number: usize, message: &str) -> Error {
    let line = text.lines().nth(number.saturating_sub(1)).unwrap_or_default().trim();
    let code = line.split('#').next().unwrap_or_default().trim();
    let cause = likely_cause(code)
        .or_else(|| likely_slip(code, message))
        .map_or(String::new(), |cause| format!("\n  {cause}"));
    Error::Malformed(format!("line {number}: {}\n  {}{cause}", message.trim(), shortened(line)))
}

/// Names a slip in TOML that the parser's own message hides.
fn likely_slip(line: &str, message: &str) -> Option<&'static str> {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    if line == "[functional]" && message.contains("duplicate") {
        Some("for several functionals, head each with [[functional]]")
    } else if value.starts_with(char::is_alphabetic) && !message.contains("duplicate") {
        Some("text needs quotation marks, as in type = \"cgmy\"")
    } else {
        None
    }
}

/// Names a habit of writing numbers that neither format allows.
pub(super) fn likely_cause(text: &str) -> Option<&'static str> {
    let digit = u8::is_ascii_digit;
    let mut triples = text.as_bytes().windows(3);
    if text.contains('%') {
        Some("a percent sign is not read: write 5% as 0.05")
    } else if triples.clone().any(|w| digit(&w[0]) && w[1] == b',' && digit(&w[2])) {
        Some("a decimal comma or thousands separator is not read: write 0,05 as 0.05 and 1,000 as 1000")
    } else if triples.any(|w| b" =:-".contains(&w[0]) && w[1] == b'.' && digit(&w[2])) {
        Some("a number needs a digit before its decimal point: write .5 as 0.5")
    } else if text.contains(['“', '”', '‘', '’', '−', '–', '\u{a0}']) {
        Some("typographic quotes, dashes and no-break spaces are not read: use \", - and a plain space")
    } else {
        None
    }
}

/// Text of any length, cut to fit in a message and with no control characters.
pub(super) fn shortened(text: &str) -> String {
    let shown = text.chars().take(120).map(|c| if c.is_control() { ' ' } else { c });
    shown.chain(text.chars().nth(120).map(|_| '…')).collect()
}
