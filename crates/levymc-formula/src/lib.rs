//! Payoff formulas: arithmetic over named variables, read as in mathematics.
//!
//! A formula compiles to a flat postfix program, so evaluating, cloning and dropping it never recurse.
//!
//! This crate is internal to levymc, and may change in any version.

mod bounds;
mod fault;
mod lexer;
mod parser;
mod program;
#[cfg(test)]
mod tests;

use program::Program;
use std::ops::RangeInclusive;

/// The longest formula, in characters.
const MAX_LENGTH: usize = 10_000;
/// The deepest nesting of parentheses, calls and exponents.
const MAX_NESTING: usize = 100;

/// A compiled formula.
#[derive(Clone, Debug)]
pub struct Formula {
    program: Program,
}

impl Formula {
    /// Compiles `source`, in which `variables` may appear in any letter case.
    ///
    /// The error says what is wrong and then, on two more lines, shows the place.
    pub fn parse(source: &str, variables: &[&str]) -> Result<Self, String> {
        let length = source.chars().count();
        if length > MAX_LENGTH {
            return Err(format!("the formula has {length} characters, and the limit is {MAX_LENGTH}"));
        }
        let program = parser::compile(source, variables).map_err(|fault| fault.show_in(source))?;
        Ok(Self { program })
    }

    /// Whether the formula reads the variable at this index of the list given to [`Self::parse`].
    pub fn uses(&self, variable: usize) -> bool {
        self.program.uses(variable)
    }

    /// A range that holds every value other than NaN, given one for each variable.
    pub fn bounds(&self, variable: impl Fn(usize) -> RangeInclusive<f64>) -> RangeInclusive<f64> {
        bounds::of(&self.program, variable)
    }

    /// Evaluates one row for each element of `out`. A NaN anywhere in a row's arithmetic gives NaN.
    ///
    /// `columns[i]` holds variable `i`, and must be as long as `out` if the formula [uses](Self::uses) it.
    pub fn evaluate(&self, columns: &[&[f64]], out: &mut [f64]) {
        self.program.run(columns, out);
    }
}
