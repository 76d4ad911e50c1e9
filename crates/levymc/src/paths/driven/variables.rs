//! A system's variables, as functionals read them.

use super::{Faults, Table};
use crate::model::Driven;
use levy_kernels::{Fraction, Knots, Lanes};
use mlmc_core::BoxError;

/// The share of its start below which a path has too few digits left.
const TINY: f64 = 1e-5;
/// Dates at which the states are compared. A grid's error changes slowly along a path, and each date costs a column a state.
const MOST_LANDMARKS: usize = 8;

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
        self.column(1 + variable, date)
    }

    /// Each state at the last date and a few others, block by block.
    pub(crate) fn landmarks(self) -> impl Iterator<Item = impl Iterator<Item = &'a Lanes>> {
        let dates = self.dates.times().iter().rev().step_by(self.dates.count().div_ceil(MOST_LANDMARKS));
        dates
            .flat_map(move |&date| (0..self.driven.equations.states()).map(move |state| self.at(state, date)))
    }

    fn column(self, column: usize, date: Fraction) -> impl Iterator<Item = &'a Lanes> {
        let entry = if date == Fraction::ZERO { self.dates.count() } else { self.dates.at(date) };
        self.table[column][entry..].iter().step_by(self.dates.count() + 1)
    }

    /// A path is kept as its move from the start, so a value that is tiny beside the start has lost its digits. This
    /// works out those among the `values` at a date afresh.
    pub(crate) fn restore_digits(self, date: Fraction, values: &mut [f64]) {
        let on = &self.driven.on;
        let is_rounded = |value: f64| value.abs() < TINY * on.start.abs();
        if on.is_logarithmic || !values.iter().fold(false, |any, &value| any | is_rounded(value)) {
            return;
        }
        let columns = (0..=self.driven.equations.variables()).flat_map(|column| self.column(column, date));
        let table = Vec::from_iter(columns.flat_map(|block| block.0));
        let mut exact = vec![0.0; table.len() / (1 + self.driven.equations.variables())];
        on.formula.evaluate_table(&table, &mut exact);
        // A probe's straight path is not made from the variables.
        for (value, exact) in values.iter_mut().zip(exact).filter(|(value, _)| is_rounded(**value)) {
            if (exact - *value).abs() < TINY * TINY * on.start.abs() {
                *value = exact;
            }
        }
    }

    pub(crate) fn error(self) -> Option<BoxError> {
        self.faults.error(self.driven)
    }
}
