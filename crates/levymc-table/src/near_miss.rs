//! Which name a misspelt word stands for.

/// From this length on, a name may have two slips. Two turn "heston" into "merton".
const LONG_NAME: usize = 8;
/// Any name shorter than this is one slip away from many words.
const SHORT_NAME: usize = 3;
/// Up to this length, another first letter makes another word: "date" is no slip for "rate".
const OTHER_WORDS: usize = 4;
/// The time to compare two words grows with the product of their lengths.
const MAX_WORD_BYTES: usize = 200;

/// The name that is nearest to `word`, if it is a slip of the fingers away and no other is as near.
pub fn near_miss<'a>(word: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let mut near: Vec<(usize, &str)> = Vec::new();
    for name in names.into_iter().filter(|name| name.len().max(word.len()) <= MAX_WORD_BYTES) {
        let length = name.chars().count();
        let allowed = usize::from(length >= SHORT_NAME) + usize::from(length >= LONG_NAME);
        let slips = strsim::damerau_levenshtein(word, name);
        let is_another_word = length <= OTHER_WORDS && word.chars().next() != name.chars().next();
        if slips <= allowed && !is_another_word {
            near.push((slips, name));
        }
    }
    near.sort_unstable();
    match near[..] {
        [(least, _), (next, _), ..] if least == next => None,
        _ => near.first().map(|&(_, name)| name),
    }
}
