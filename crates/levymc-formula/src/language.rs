//! The two kinds of text, and where their lines end.

pub(super) const LINE_ENDS: [char; 2] = ['\n', '\r'];

/// A script adds statements and comments to the language of formulas.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Language {
    Formula,
    Script,
}
