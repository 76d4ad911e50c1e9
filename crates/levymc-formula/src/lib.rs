//! Payoff formulas, which are arithmetic read as in mathematics, and scripts, which assign and pay them.
//!
//! Text becomes tokens, then a postfix program for each formula, then three-address code, which one machine
//! runs on eight paths at a time. Only the parser recurses, and no deeper than [`MAX_NESTING`].
//!
//! This crate is internal to levymc, and may change in any version.

mod advice;
mod bounds;
mod code;
mod elementary;
mod fault;
mod formula;
mod language;
mod lexer;
mod machine;
mod names;
mod operators;
mod parser;
mod parts;
mod program;
mod script;
mod statements;
#[cfg(test)]
mod tests;

pub use formula::Formula;
pub use machine::{Machine, Registers};
pub use names::check_name;
pub use script::{Script, ScriptError};

/// The longest formula, and the longest script of one event, in characters.
pub const MAX_LENGTH: usize = 10_000;
/// The most characters in all the scripts of a contract.
pub const MAX_CONTRACT_LENGTH: usize = 200_000;
/// The most events in a contract.
pub const MAX_EVENTS: usize = 1_000;
/// The most names that a contract sets, in its state and its scripts together.
pub const MAX_NAMES: usize = 256;
/// The longest name that a contract sets, in characters.
pub const MAX_NAME_LENGTH: usize = 64;
/// The deepest nesting of parentheses, calls and exponents.
pub const MAX_NESTING: usize = 100;
