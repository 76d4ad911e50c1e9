//! Splits a formula or a script into tokens.

use crate::{
    advice,
    fault::Fault,
    language::{LINE_ENDS, Language},
    operators::{Binary, Comparison},
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    Name,
    Operator(Binary),
    Open,
    Close,
    Comma,
    Assign,
    /// The end of a formula or of a statement.
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    /// The byte offset in the source.
    pub(super) at: usize,
}

impl Token<'_> {
    pub(super) fn is_word(&self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }
}

const fn comparison(which: Comparison) -> Kind {
    Kind::Operator(Binary::Compare(which))
}

/// Longer spellings come first. The typeset signs are those of a formula pasted from a paper.
const SYMBOLS: [(&str, Kind); 20] = [
    ("**", Kind::Operator(Binary::Power)),
    ("<=", comparison(Comparison::AtMost)),
    (">=", comparison(Comparison::AtLeast)),
    ("==", comparison(Comparison::Equal)),
    ("!=", comparison(Comparison::Unequal)),
    ("<", comparison(Comparison::Less)),
    (">", comparison(Comparison::Greater)),
    ("≤", comparison(Comparison::AtMost)),
    ("≥", comparison(Comparison::AtLeast)),
    ("≠", comparison(Comparison::Unequal)),
    ("+", Kind::Operator(Binary::Add)),
    ("-", Kind::Operator(Binary::Subtract)),
    ("−", Kind::Operator(Binary::Subtract)),
    ("*", Kind::Operator(Binary::Multiply)),
    ("×", Kind::Operator(Binary::Multiply)),
    ("/", Kind::Operator(Binary::Divide)),
    ("^", Kind::Operator(Binary::Power)),
    ("(", Kind::Open),
    (")", Kind::Close),
    (",", Kind::Comma),
];

/// The tokens of `source`, of which the last is always [`Kind::End`].
pub(super) fn tokens(source: &str, language: Language) -> Result<Vec<Token<'_>>, Fault> {
    let in_script = language == Language::Script;
    let mut tokens: Vec<Token> = Vec::new();
    let mut open_parentheses = 0_usize;
    let mut at = 0;
    while let Some(first) = source[at..].chars().next() {
        let rest = &source[at..];
        if in_script && first == '#' {
            at += run_length(rest, |c| !LINE_ENDS.contains(&c));
        } else if first.is_whitespace() {
            let after_operator = matches!(tokens.last(), Some(Token { kind: Kind::Operator(_), .. }));
            if in_script && LINE_ENDS.contains(&first) && open_parentheses == 0 && !after_operator {
                tokens.push(end_after(&tokens));
            }
            at += first.len_utf8();
        } else {
            let (kind, length) = token(first, rest, language).map_err(|cause| Fault::new(at, cause))?;
            match kind {
                Kind::Open => open_parentheses += 1,
                Kind::Close => open_parentheses = open_parentheses.saturating_sub(1),
                _ => {}
            }
            tokens.push(Token { kind, text: &rest[..length], at });
            at += length;
        }
    }
    tokens.push(end_after(&tokens));
    Ok(tokens)
}

/// An end that stands right after the last token, and so before any comment.
fn end_after(tokens: &[Token]) -> Token<'static> {
    Token { kind: Kind::End, text: "", at: tokens.last().map_or(0, |last| last.at + last.text.len()) }
}

/// The kind and length of the token that starts `text` with the character `first`.
fn token(first: char, text: &str, language: Language) -> Result<(Kind, usize), String> {
    if first.is_ascii_digit() || first == '.' {
        number(text)
    } else if starts_name(first) {
        Ok((Kind::Name, run_length(text, continues_name)))
    } else if let Some(&(symbol, kind)) = SYMBOLS.iter().find(|(symbol, _)| text.starts_with(symbol)) {
        Ok((kind, symbol.len()))
    } else {
        match (first, language) {
            ('=', Language::Script) => Ok((Kind::Assign, 1)),
            (';', Language::Script) => Ok((Kind::End, 1)),
            _ => Err(advice::unknown_character(first, language)),
        }
    }
}

pub(super) fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

fn starts_name(character: char) -> bool {
    character.is_alphabetic() || character == '_'
}

fn continues_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn run_length(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}

fn number(text: &str) -> Result<(Kind, usize), String> {
    let mut length = run_length(text, |c| c.is_ascii_digit() || c == '.');
    if let Some(exponent) = text[length..].strip_prefix(['e', 'E']) {
        let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        let digits = run_length(unsigned, |c| c.is_ascii_digit());
        if digits > 0 {
            length = text.len() - unsigned.len() + digits;
        }
    }
    let written = &text[..length];
    match written.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok((Kind::Number(value), length)),
        Ok(_) => Err(format!("the number `{written}` is too large")),
        Err(_) => Err(format!("`{written}` is not a number")),
    }
}
