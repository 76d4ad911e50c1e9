//! The record of a planner's decisions, for `--explain`. Nothing reads it back, so it cannot change a plan.

use crate::{problem::Output, result::Decision};
use std::{
    cell::{Cell, RefCell},
    fmt::Display,
};

/// The names that a decision lists, before it only counts the rest.
const MOST_NAMES: usize = 3;

#[derive(Default)]
pub(crate) struct Trace {
    is_on: bool,
    subject: RefCell<String>,
    /// Since the last decision.
    work: Cell<f64>,
    decisions: RefCell<Vec<Decision>>,
}

impl Trace {
    pub(crate) fn new(is_on: bool) -> Self {
        Self { is_on, ..Self::default() }
    }

    pub(crate) fn is_on(&self) -> bool {
        self.is_on
    }

    /// Says which outputs the next decisions are about.
    pub(crate) fn about<'a>(&self, outputs: impl ExactSizeIterator<Item = &'a Output>) {
        let others = outputs.len().saturating_sub(MOST_NAMES);
        let mut subject = Vec::from_iter(outputs.take(MOST_NAMES).map(|output| &*output.name)).join(", ");
        if others > 0 {
            subject += &format!(" and {others} more");
        }
        self.subject.replace(subject);
    }

    /// Counts the work of a survey or a pilot towards the next decision.
    pub(crate) fn spend(&self, work: f64) {
        self.work.set(self.work.get() + work);
    }

    pub(crate) fn note(&self, step: &str, choice: impl Display, numbers: &[(&str, f64)]) {
        if self.is_on {
            self.decisions.borrow_mut().push(Decision {
                functionals: self.subject.borrow().clone(),
                step: step.into(),
                choice: choice.to_string(),
                numbers: numbers.iter().map(|&(name, number)| (name.into(), number)).collect(),
                work: self.work.take(),
            });
        }
    }

    pub(crate) fn take(&self) -> Vec<Decision> {
        self.decisions.take()
    }

    pub(super) fn append(&self, decisions: Vec<Decision>) {
        self.decisions.borrow_mut().extend(decisions);
    }
}

/// `points` are the paths in a sample.
pub(crate) fn note_qmc(points: usize, trace: &Trace) {
    let choice = if points > 1 { "scrambled Sobol points" } else { "independent paths" };
    trace.note("qmc", choice, &[("points", points as f64)]);
}
