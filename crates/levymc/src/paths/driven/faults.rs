//! The paths on which a system overflowed, or left its domain.

use crate::model::{Driven, LARGEST_VALUE};
use fearless_simd::{Simd, f64x8, prelude::*};
use levy_kernels::{LANES, Lanes};
use mlmc_core::BoxError;
use std::sync::{Arc, Mutex, PoisonError};

/// What went wrong first.
#[derive(Clone, Copy)]
struct Fault {
    /// `None` for the path that the functionals are on.
    variable: Option<usize>,
    time: f64,
    value: f64,
}

#[derive(Default)]
pub(crate) struct Faults {
    /// For each path that counts.
    has_failed: Vec<bool>,
    first: Option<Fault>,
    /// What a coefficient's own code raised, until it is passed on.
    raised: Option<Arc<Mutex<Option<BoxError>>>>,
}

impl Faults {
    pub(super) fn reset(&mut self, count: usize) {
        self.has_failed.clear();
        self.has_failed.resize(count, false);
        (self.first, self.raised) = (None, None);
    }

    /// Notes the paths of a block whose values are no ordinary numbers.
    #[inline(always)]
    pub(super) fn check<S: Simd>(
        &mut self,
        variable: Option<usize>,
        block: usize,
        values: f64x8<S>,
        times: &Lanes,
    ) {
        if !values.abs().simd_lt(LARGEST_VALUE).all_true() {
            self.note(variable, block, Lanes::of(values), times);
        }
    }

    #[cold]
    fn note(&mut self, variable: Option<usize>, block: usize, values: Lanes, times: &Lanes) {
        let paths = self.has_failed.iter_mut().skip(block * LANES).zip(values.0).zip(times.0);
        for ((has_failed, value), time) in
            paths.filter(|((_, value), _)| value.is_nan() || value.abs() >= LARGEST_VALUE)
        {
            *has_failed = true;
            self.first.get_or_insert(Fault { variable, time, value });
        }
    }

    /// Every path fails with it.
    pub(super) fn raise(&mut self, error: BoxError) {
        self.has_failed.fill(true);
        self.first.get_or_insert(Fault { variable: None, time: f64::NAN, value: f64::NAN });
        self.raised = Some(Arc::new(Mutex::new(Some(error))));
    }

    /// Adds those of the states and the assets to those of one path that is made from them.
    pub(super) fn inherit(&mut self, common: &Self) {
        self.has_failed.iter_mut().zip(&common.has_failed).for_each(|(own, common)| *own |= common);
        (self.first, self.raised) = (common.first.or(self.first), common.raised.clone());
    }

    pub(crate) fn has_failed(&self) -> &[bool] {
        &self.has_failed
    }

    pub(super) fn error(&self, driven: &Driven) -> Option<BoxError> {
        let &Fault { variable, time, value } = self.first.as_ref()?;
        let raised = self
            .raised
            .as_ref()
            .and_then(|raised| raised.lock().unwrap_or_else(PoisonError::into_inner).take());
        if raised.is_some() {
            return raised;
        }
        let subject = match variable {
            Some(state) if state < driven.equations.states() => {
                format!("the state `{}`", driven.equations.system.variables()[state])
            }
            Some(asset) => format!("the asset `{}`", driven.equations.system.variables()[asset]),
            None => format!("`on` = {:?}", driven.on.text.as_deref().unwrap_or_default()),
        };
        let cause = match value.is_nan() {
            true if variable.is_none() && driven.on.is_logarithmic => {
                "it has no logarithm there, which a geometric average needs"
            }
            true => {
                "a formula has left its domain. A step may overshoot a bound that the true path keeps, so guard roots and logarithms, as in sqrt(max(v, 0))"
            }
            false => {
                "it has overflowed. Either the equation explodes, or it is too stiff for a million steps"
            }
        };
        Some(format!("{subject} is {value:e} at time {time:.6} on one path: {cause}").into())
    }
}
