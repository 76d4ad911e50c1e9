//! What an unknown word in a problem file may have meant.

use levymc_table::near_miss;

/// Names that other libraries and books use, with ours. The first that is allowed in the place is offered.
const SYNONYMS: [(&str, &str); 32] = [
    ("t maturity expiry tenor", "horizon"),
    ("process", "model"),
    ("payoff option product", "functional"),
    ("s s0 price underlying spot_price", "spot"),
    ("r interest interest_rate risk_free_rate", "rate"),
    ("q d div yield dividend_yield", "dividend"),
    ("k strike_price", "strike"),
    ("vol volatility diffusion", "sigma"),
    ("vol volatility sigma", "diffusion"),
    ("lambda lam jump_intensity", "intensity"),
    ("jump_vol jump_sigma", "jump_std"),
    ("lower_barrier", "lower"),
    ("upper_barrier", "upper"),
    ("barrier level h", "lower"),
    ("barrier capital threshold", "level"),
    ("dates steps n fixings", "monitoring"),
    ("kind", "type"),
    ("vg", "variance-gamma"),
    ("normal-inverse-gaussian", "nig"),
    ("kobol", "cgmy"),
    ("bs black-scholes gbm normal wiener brownian-motion", "brownian"),
    ("poisson cramer-lundberg", "compound-poisson"),
    ("vanilla call put", "european"),
    ("binary cash-or-nothing", "digital"),
    ("ruin first-passage hitting", "crossing"),
    ("max maximum", "supremum"),
    ("min minimum", "infimum"),
    ("drawdown", "max-drawdown"),
    ("formula", "expression"),
    ("knock-out knock-in double-barrier", "barrier"),
    ("knock-out down-and-out up-and-out", "out"),
    ("knock-in down-and-in up-and-in", "in"),
];
/// A shorter start of a name says too little.
const LEAST_ABBREVIATION: usize = 3;

/// A hint to append to a message about `word`, which is none of `known`. It is empty unless the word is a
/// synonym, a near miss or an abbreviation: any other name would lead to the answer to another question.
pub(super) fn suggestion(word: &str, known: &[&str]) -> String {
    if word == "horizon" {
        return " (move it above the first table)".into();
    } else if known.contains(&"dividend") && word.contains("div") {
        return " (did you mean `dividend`? It is a yield, and cash dividends are not supported)".into();
    }
    let meant = synonym(word, known).or_else(|| near_miss(word, known.iter().copied()));
    meant
        .or_else(|| abbreviated(word, known))
        .map_or(String::new(), |name| format!(" (did you mean `{name}`?)"))
}

fn synonym(word: &str, known: &[&str]) -> Option<&'static str> {
    let mut allowed = SYNONYMS.into_iter().filter(|(_, ours)| known.contains(ours));
    allowed.find(|(others, _)| others.split(' ').any(|other| other == word)).map(|(_, ours)| ours)
}

fn abbreviated<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let mut longer = known.iter().filter(|name| word.len() >= LEAST_ABBREVIATION && name.starts_with(word));
    longer.next().filter(|_| longer.next().is_none()).copied()
}
