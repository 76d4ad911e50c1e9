//! The record of a planner's decisions, for `--explain`. Nothing reads it back, so it cannot change a plan.

use crate::{problem::Output, result::Decision};
use std::{
    fmt::Display,
    sync::{Mutex, MutexGuard, PoisonError},
};

/// The names that a decision lists, before it only counts the rest.
const MOST_NAMES: usize = 3;

#[derive(Default)]
pub(crate) struct Trace {
    is_on: bool,
    record: Mutex<Record>,
}

#[derive(Default)]
struct Record {
    subject: String,
    /// Since the last decision.
    work: f64,
    decisions: Vec<Decision>,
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
        self.record().subject = subject;
    }

    /// Counts the work of a survey or a pilot towards the next decision.
    pub(crate) fn spend(&self, work: f64) {
        self.record().work += work;
    }

    pub(crate) fn note(&self, step: &str, choice: impl Display, numbers: &[(&str, f64)]) {
        if self.is_on {
            let mut record = self.record();
            let decision = Decision {
                functionals: record.subject.clone(),
                step: step.into(),
                choice: choice.to_string(),
                numbers: numbers.iter().map(|&(name, number)| (name.into(), number)).collect(),
                work: std::mem::take(&mut record.work),
            };
            record.decisions.push(decision);
        }
    }

    pub(crate) fn take(&self) -> Vec<Decision> {
        std::mem::take(&mut self.record().decisions)
    }

    pub(super) fn append(&self, decisions: Vec<Decision>) {
        self.record().decisions.extend(decisions);
    }

    fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
