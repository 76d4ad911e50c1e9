//! A parsed formula, in postfix order.

use crate::operators::{Binary, Unary};
use fearless_simd::{Level, dispatch, f64x8, prelude::*};

/// Repeated multiplication loses about one rounding error per unit of the exponent, so it stops here.
const MAX_INTEGER_EXPONENT: f64 = 1024.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Constant(f64),
    Variable(usize),
    Unary(Unary),
    Binary(Binary),
    /// The function `if`, of the last three values.
    Select,
}

/// Built operands first; operations on constants are done as they are added.
#[derive(Clone, Debug, Default)]
pub(super) struct Program {
    pub steps: Vec<Step>,
}

impl Program {
    pub(super) fn constant(&mut self, value: f64) {
        self.steps.push(Step::Constant(value));
    }

    pub(super) fn variable(&mut self, index: usize) {
        self.steps.push(Step::Variable(index));
    }

    pub(super) fn select(&mut self) {
        self.steps.push(Step::Select);
    }

    pub(super) fn unary(&mut self, operator: Unary) {
        match self.steps.last_mut() {
            Some(Step::Constant(value)) => {
                *value = dispatch!(Level::baseline(), simd => operator.apply(f64x8::splat(simd, *value))[0]);
            }
            _ => self.steps.push(Step::Unary(operator)),
        }
    }

    pub(super) fn binary(&mut self, operator: Binary) {
        match self.steps.as_mut_slice() {
            &mut [.., Step::Constant(exponent)]
                if operator == Binary::Power && is_small_integer(exponent) =>
            {
                self.steps.pop();
                self.unary(Unary::IntegerPower(exponent as i32));
            }
            [.., Step::Constant(left), Step::Constant(right)] => {
                *left = dispatch!(Level::baseline(), simd => {
                    operator.apply(f64x8::splat(simd, *left), f64x8::splat(simd, *right))[0]
                });
                self.steps.pop();
            }
            _ => self.steps.push(Step::Binary(operator)),
        }
    }

    pub(super) fn uses(&self, variable: usize) -> bool {
        self.steps.contains(&Step::Variable(variable))
    }
}

fn is_small_integer(exponent: f64) -> bool {
    exponent.fract() == 0.0 && (1.0..=MAX_INTEGER_EXPONENT).contains(&exponent.abs())
}
