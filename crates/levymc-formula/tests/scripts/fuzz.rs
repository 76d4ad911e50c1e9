//! Any text either compiles and runs, or gets a message that is safe to print and points inside it.

use crate::{INPUTS, compile, seeded};
use levymc_formula::{Registers, Script};
use proptest::{
    collection::vec,
    prelude::*,
    sample::{Index, select},
};

const TOKENS: &[&str] = &[
    "pay ", "pay", "a = ", "a", "alive", "s", "t", "if", "if(", "max(", "exp(", "(", ")", ",", "=", "==",
    "<", "≥", "+", "-", "*", "/", "^", "1", "0.5", "1e", ".", " ", "\t", "\n", "\r\n", "\r", ";", "#", "and",
    "then", "exercise", "é", "\u{1b}", "\u{85}", "\u{202e}",
];

const VALID: &[&str] = &[
    "called = alive * (s >= 100)\npay called * (100 + 8 * t)\nalive = alive - called\n",
    "pay alive * if(s_min < 60, # knocked in\r\n  min(s, 100), 100)",
    "a = log(s) ^ 2 +\n  1e-3; pay sqrt(a) × exp(−t)",
];

fn check(source: &str) {
    match compile(&[source]) {
        Ok(script) => script.start(2, &mut Registers::default()).run(0, 1.0),
        Err(error) => {
            assert_eq!(error.event, Some(0));
            assert_printable(&error.message);
            assert_points_inside(&error.message, source);
        }
    }
}

fn assert_printable(message: &str) {
    assert!(!message.contains(|c: char| c.is_control() && c != '\n' || c == '\u{202e}'), "{message:?}");
}

fn assert_points_inside(message: &str, source: &str) {
    let [cause, shown, caret] = message.split('\n').collect::<Vec<_>>()[..] else { panic!("{message}") };
    let mut numbers = cause.split([' ', ',', ':']).filter_map(|word| word.parse::<usize>().ok());
    let (line, column) = (numbers.next().unwrap(), numbers.next().unwrap());
    let source = source.replace("\r\n", "\n");
    let line = Vec::from_iter(source.split(['\n', '\r']).nth(line - 1).unwrap().chars());
    assert!(column <= line.len() + 1, "{message}");
    let marked = shown.chars().nth(caret.find('^').unwrap());
    let expected = line.get(column - 1).copied();
    let is_spelt_out = matches!(marked, Some(' ' | '\\')) && expected.is_some_and(|c| !c.is_ascii_graphic());
    assert!(marked == expected || is_spelt_out, "{message}");
}

proptest! {
    #![proptest_config(seeded(10_000))]

    #[test]
    fn arbitrary_bytes(bytes in vec(any::<u8>(), 0..40), start in select(&["", "pay ", "pay # "][..])) {
        check(&format!("{start}{}", String::from_utf8_lossy(&bytes)));
    }

    #[test]
    fn token_soup(tokens in vec(select(TOKENS), 0..12), start in select(&["", "pay ", "a = s\n"][..])) {
        check(&format!("{start}{}", tokens.concat()));
    }

    #[test]
    fn mutated_scripts(source in select(VALID), edits in vec((any::<Index>(), 0..4_usize, select(TOKENS)), 1..4)) {
        let mut characters = Vec::from_iter(source.chars());
        for (place, removed, inserted) in edits {
            let start = place.index(characters.len());
            characters.splice(start..characters.len().min(start + removed), inserted.chars());
        }
        check(&String::from_iter(characters));
    }

    #[test]
    fn state_names(name in vec(any::<char>(), 0..4), value in any::<f64>()) {
        if let Err(error) = Script::compile(&[(&String::from_iter(name), value)], &["pay 1"], &INPUTS) {
            assert!(error.event.is_none() && !error.message.contains('\n'));
            assert_printable(&error.message);
        }
    }
}
