//! A system's variables, as functionals read them.

use super::{Faults, Table};
use crate::model::Driven;
use levy_kernels::{Fraction, Knots, Lanes};
use mlmc_core::BoxError;

/// What functionals can read of a system beside its one path.
#[derive(Clone, Copy)]
pub(crate) struct Variables<'a> {
    pub(super) driven: &'a Driven,
    pub(super) dates: &'a Knots,
    pub(super) table: &'a Table,
    pub faults: &'a Faults,
}

impl<'a> Variables<'a> {
    /// One variable at one date, block by block.
    pub(crate) fn at(self, variable: usize, date: Fraction) -> impl Iterator<Item = &'a Lanes> {
        let entry = if date == Fraction::ZERO { self.dates.count() } else { self.dates.at(date) };
        self.table[1 + variable][entry..].iter().step_by(self.dates.count() + 1)
    }

    pub(crate) fn error(self) -> Option<BoxError> {
        self.faults.error(self.driven)
    }
}
