//! A mistake in a formula, and how it is shown.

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
        // Tabs and line ends would move the text away from the caret.
        let shown: Vec<char> = source.chars().map(|c| if c.is_control() { ' ' } else { c }).collect();
        let place = source[..self.at].chars().count();
        let (start, end) = (place.saturating_sub(CONTEXT), shown.len().min(place + CONTEXT));
        let before = if start > 0 { "..." } else { "" };
        let after = if end < shown.len() { "..." } else { "" };
        let window = String::from_iter(&shown[start..end]);
        let indent = " ".repeat(before.len() + place - start);
        format!("{}\n    {before}{window}{after}\n    {indent}^", self.cause)
    }
}
