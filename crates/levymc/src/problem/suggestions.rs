//! What an unknown word in a problem file may have meant.

use super::syntax::shortened;

/// Names that other libraries and books use, with ours. The first that is allowed in the place is offered.
const ALIASES: [(&str, &str); 14] = [
    ("t maturity expiry tenor", "horizon"),
    ("s s0 price underlying", "spot"),
    ("r interest interest_rate", "rate"),
    ("q d div yield dividend_yield", "dividend"),
    ("k", "strike"),
    ("vol volatility diffusion", "sigma"),
    ("vol volatility sigma", "diffusion"),
    ("lambda lam", "intensity"),
    ("barrier level h", "lower"),
    ("barrier capital", "level"),
    ("dates steps n fixings", "monitoring"),
    ("vg", "variance-gamma"),
    ("bs black-scholes gbm normal", "brownian"),
    ("vanilla call put", "european"),
];

/// A hint to append to a message about `word`, which is none of `known`.
pub(super) fn suggestion(word: &str, known: &[&str]) -> String {
    if word == "horizon" {
        return " (move it above the first table)".into();
    }
    let alias = ALIASES
        .iter()
        .find(|(others, ours)| known.contains(ours) && others.split(' ').any(|other| other == word));
    let distances = known.iter().map(|&name| (strsim::damerau_levenshtein(&shortened(word), name), name));
    match alias.map(|alias| (0, alias.1)).or(distances.min_by_key(|pair| pair.0)) {
        Some((distance, name)) if 2 * distance <= name.len().max(2) => format!(" (did you mean `{name}`?)"),
        Some((_, name)) => format!(" (the nearest in spelling is `{name}`)"),
        None => String::new(),
    }
}
