//! One functional of a problem.

use super::{Greek, Origin};
use crate::{
    functional::{BatchFunctional, Outline, Simple, Statistic},
    model::Model,
    paths::{Drawn, Needs, Paths},
};
use mlmc_core::{BoxError, Target, catch_panic};
use std::{ops::RangeInclusive, sync::Arc};

#[derive(Clone)]
pub(crate) struct Output {
    pub name: String,
    pub functional: Arc<dyn BatchFunctional>,
    /// The payoff as it is written, with the same needs, if `functional` prices it by parity.
    pub without_parity: Option<Arc<dyn BatchFunctional>>,
    /// The payoff as it is written, if `functional` has only its mean.
    pub as_written: Option<Arc<dyn BatchFunctional>>,
    /// `None` for the mean.
    pub statistic: Option<Statistic>,
    /// If it stands for a derivative of its mean.
    pub greek: Option<Arc<Greek>>,
    pub origin: Origin,
    /// It ends where the functional stops reading.
    pub model: Arc<Model>,
    /// [Resolved](Needs::resolved) for that.
    pub needs: Needs,
    /// Its work on one path beyond a plain payoff's.
    pub further_cost: f64,
    pub outline: Outline,
    pub simple: Option<Simple>,
    pub constant: bool,
    /// Whether users wrote it, so that it may have any shape.
    pub is_arbitrary: bool,
    /// Whether it is known to have no step as the drivers' paths change, but for those of its controls.
    pub is_continuous: bool,
    /// Whether it knows the spot only through the prices on its path.
    pub reads_only_prices: bool,
    /// Whether controls have been taken off it, which may leave nothing that varies.
    pub is_controlled: bool,
    /// Where its mean is known to lie.
    pub bounds: RangeInclusive<f64>,
    /// Its own target, which replaces the run's.
    pub target: Option<Target>,
}

impl Output {
    /// Appends what [`Self::probe`] gives. It has this `place` among the outputs that the paths were summarised for.
    pub(crate) fn probe_onto(&self, paths: &Drawn, place: usize, values: &mut Vec<f64>) {
        let known = values.len();
        values.resize(known + paths.count, 0.0);
        self.probe(&Paths::new(paths, place), &mut values[known..]);
    }

    /// Writes its value on each path.
    pub(crate) fn evaluate(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        paths.fault().map_or_else(|| self.values(paths, out), Err)
    }

    /// The same for paths that a run may never meet. The value is NaN wherever it or the path fails.
    pub(crate) fn probe(&self, paths: &Paths, out: &mut [f64]) {
        if catch_panic(|| self.values(paths, out)).is_err() {
            out.fill(f64::NAN);
        }
        out.iter_mut()
            .zip(paths.has_failed())
            .filter(|(_, has_failed)| **has_failed)
            .for_each(|(value, _)| *value = f64::NAN);
    }

    fn values(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        let outcome = self.functional.values(paths, out);
        match paths.unasked() {
            Some(name) => {
                Err(format!("`{}` reads `{name}`, which its needs do not ask for", self.name).into())
            }
            None => outcome,
        }
    }

    /// That of its bounds.
    pub(crate) fn width(&self) -> f64 {
        self.bounds.end() - self.bounds.start()
    }

    pub(crate) fn bad_value(&self, value: f64) -> BoxError {
        format!("the functional `{}` gave {value:e}; its values must be finite and below 1e70", self.name)
            .into()
    }
}
