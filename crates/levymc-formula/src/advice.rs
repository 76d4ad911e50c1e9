//! What to say about slips, and about habits from other languages.

use crate::language::Language;

pub(super) const CHOICE: &str =
    "a choice is written if(condition, a, b), with no `then` or `else`, and is part of a formula";
pub(super) const MISPLACED_ASSIGN: &str =
    "`=` sets a name, and only at the start of a statement; the comparisons are < <= > >= == !=";

/// Explains a word that cannot stand at this place in a formula, if it is one that people try.
pub(super) fn foreign_word(word: &str) -> Option<&'static str> {
    Some(match word.to_ascii_lowercase().as_str() {
        "and" => "there is no `and`; multiply the comparisons, as in (a < b) * (c < d)",
        "or" => "there is no `or`; take the larger of the comparisons, as in max(a < b, c < d)",
        "not" => "there is no `not`; subtract the comparison from 1, as in 1 - (a < b)",
        "if" | "then" | "else" => CHOICE,
        "pay" => "`pay` can only start a statement of a script, after a finished line or a `;`",
        "exercise" => "`exercise` cannot be used: early exercise is not supported",
        _ => return None,
    })
}

pub(super) fn unknown_character(character: char, language: Language) -> String {
    let advice = match character {
        '%' => "; write a percentage as a fraction, 0.05 for 5%",
        '=' | '!' => "; the comparisons are < <= > >= == !=",
        '&' | '|' => "; multiply comparisons for \"and\", and take their max for \"or\"",
        '?' | ':' => "; a choice is written if(condition, a, b)",
        '{' | '}' if language == Language::Script => {
            "; use round parentheses, and if(condition, a, b) for a choice"
        }
        '[' | ']' | '{' | '}' => "; use round parentheses",
        ';' => "; separate arguments with commas",
        _ => "",
    };
    format!("`{}` has no meaning in a formula{advice}", character.escape_debug())
}

/// `kind` is "variable" or "function".
pub(super) fn unknown_name(kind: &str, name: &str, known: &[&str]) -> String {
    let advice = match (name.to_lowercase().as_str(), near_name(name, known)) {
        ("ln", _) => "; did you mean `log`?".into(),
        ("pow" | "power", _) => "; write a power as a^b.".into(),
        (_, Some(near)) => format!("; did you mean `{near}`?"),
        (_, None) => ".".into(),
    };
    format!("unknown {kind} `{name}`{advice} The {kind}s are: {}", known.join(", "))
}

/// The known name that is one slip away from `name`, if there is only one.
pub(super) fn near_name<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let name = name.to_lowercase();
    let length = name.chars().count();
    let mut near = known.iter().filter(|known| {
        let known = known.to_lowercase();
        // With another first letter it is another word: `sin` is no slip for `min`.
        known.chars().next() == name.chars().next()
            && known.chars().count().abs_diff(length) <= 1
            && strsim::damerau_levenshtein(&name, &known) <= 1
    });
    near.next().filter(|_| near.next().is_none()).copied()
}
