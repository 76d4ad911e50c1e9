//! From TOML or JSON text to one tree, with the likely cause of a syntax error.

use super::json;
use crate::error::Error;

pub(super) const MAX_BYTES: usize = 8 << 20;
const FENCE: &str = "```";

pub(super) fn parse(text: &str) -> Result<toml::Table, Error> {
    let text = unfenced(checked(text)?);
    if text.trim().is_empty() {
        return Err(Error::Malformed("the problem is empty: it needs at least a [model]".into()));
    }
    match json::without_comments(&text) {
        Some(bare) => json::parse(&bare).map_err(|error| {
            explain(&text, error.line(), &format!("this is not valid JSON: {error}"), likely_json_slip)
        }),
        None => text.parse().map_err(|error: toml::de::Error| {
            let before = &text.as_bytes()[..error.span().map_or(0, |span| span.start.min(text.len()))];
            let number = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
            explain(&text, number, error.message(), likely_toml_slip)
        }),
    }
}

/// The text without a Markdown code fence around it, and with every line in its place.
fn unfenced(text: &str) -> String {
    let Some((before, rest)) = text.split_once(FENCE).filter(|(before, _)| before.trim().is_empty()) else {
        return text.into();
    };
    let body = rest.trim_start_matches('`').trim_start_matches(char::is_alphanumeric).trim_end();
    format!("{before}{}", body.trim_end_matches('`'))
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

/// Names a slip that the parser's own message hides, given the line and that message.
type LikelySlip = fn(&str, &str) -> Option<&'static str>;

fn explain(text: &str, number: usize, message: &str, likely_slip: LikelySlip) -> Error {
    let line = text.lines().nth(number.saturating_sub(1)).unwrap_or_default().trim();
    let code = line.split('#').next().unwrap_or_default().trim();
    let cause = if text.lines().any(|line| line.trim_start().starts_with(FENCE)) {
        Some("a code fence is read only around the whole file: delete the text outside it")
    } else {
        likely_slip(code, message)
    };
    let cause = cause.map_or(String::new(), |cause| format!("\n  {cause}"));
    Error::Malformed(format!("line {number}: {}\n  {}{cause}", message.trim(), shortened(line)))
}

fn likely_toml_slip(line: &str, message: &str) -> Option<&'static str> {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    if line.contains("//") || line.starts_with(';') {
        Some("a comment in TOML starts with #")
    } else if let Some(cause) = likely_cause(line) {
        Some(cause)
    } else if line == "[functional]" && message.contains("duplicate") {
        Some("for several functionals, head each with [[functional]]")
    } else if value.starts_with(char::is_alphabetic) && !message.contains("duplicate") {
        Some("text needs quotation marks, as in type = \"cgmy\"")
    } else {
        None
    }
}

fn likely_json_slip(line: &str, message: &str) -> Option<&'static str> {
    let is_of_python = ["'", "None", "True", "False"].iter().any(|word| line.contains(word));
    if message.contains("trailing characters") {
        Some("a file holds one problem, and nothing after its closing brace")
    } else if is_of_python && !message.contains("duplicate") {
        Some("JSON has double quotes, and null, true and false: save a Python dict with json.dump")
    } else {
        likely_cause(line)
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
    levymc_table::printable(&String::from_iter(
        text.chars().take(120).chain(text.chars().nth(120).map(|_| '…')),
    ))
}
