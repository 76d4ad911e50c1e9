//! Splits a formula into tokens.

use crate::{
    fault::Fault,
    program::{Binary, Comparison},
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    Name,
    Operator(Binary),
    Open,
    Close,
    Comma,
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    /// The byte offset in the formula.
    pub(super) at: usize,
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
pub(super) fn tokens(source: &str) -> Result<Vec<Token<'_>>, Fault> {
    let mut tokens = Vec::new();
    let mut rest = source.trim_start();
    while let Some(first) = rest.chars().next() {
        let at = source.len() - rest.len();
        let (kind, length) = if first.is_ascii_digit() || first == '.' {
            number(rest).map_err(|cause| Fault::new(at, cause))?
        } else if first.is_alphabetic() || first == '_' {
            (Kind::Name, run_length(rest, |c| c.is_alphanumeric() || c == '_'))
        } else if let Some(&(symbol, kind)) = SYMBOLS.iter().find(|(symbol, _)| rest.starts_with(symbol)) {
            (kind, symbol.len())
        } else {
            return Err(Fault::new(at, unknown_character(first)));
        };
        tokens.push(Token { kind, text: &rest[..length], at });
        rest = rest[length..].trim_start();
    }
    tokens.push(Token { kind: Kind::End, text: "", at: source.trim_end().len() });
    Ok(tokens)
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

fn unknown_character(character: char) -> String {
    let advice = match character {
        '%' => "; write a percentage as a fraction, 0.05 for 5%",
        '=' => "; the comparisons are < <= > >= == !=",
        '&' | '|' => "; multiply comparisons for \"and\", and take their max for \"or\"",
        '[' | ']' | '{' | '}' => "; use round parentheses",
        ';' => "; separate arguments with commas",
        _ => "",
    };
    format!("`{}` has no meaning in a formula{advice}", character.escape_debug())
}
