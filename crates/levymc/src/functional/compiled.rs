//! Built-in functionals as code on whole columns.

use super::{BatchFunctional, Outline, Simple};
use crate::paths::{Needs, Paths};
use std::{ops::RangeInclusive, sync::Arc};

/// The cost of a payoff that [`combine`]s two columns.
pub(crate) const PAYOFF_COST: f64 = 0.08;

/// A functional ready to run.
pub(crate) struct Compiled {
    pub functional: Arc<dyn BatchFunctional>,
    /// Whether it has the same value on every path.
    pub constant: bool,
    /// Whether users wrote it, so that it may have any shape.
    pub is_arbitrary: bool,
    /// Whether it knows the spot only through the prices on its path.
    pub reads_only_prices: bool,
    /// Whether the spot is past its barrier, and that counts although it has a count of later dates.
    pub is_knocked_before_dates: bool,
    /// Where its mean is known to lie.
    pub bounds: RangeInclusive<f64>,
    /// The payoff as it is written, if this one prices it by parity.
    pub without_parity: Option<Arc<dyn BatchFunctional>>,
    /// The same, if this one has only its mean in any way but that of its barriers.
    pub as_written: Option<Arc<dyn BatchFunctional>>,
    pub outline: Outline,
    pub simple: Option<Simple>,
    /// Its work on one path beyond a plain payoff's.
    pub further_cost: f64,
}

impl Compiled {
    pub(super) fn new(needs: Needs, values: impl Fn(&Paths, &mut [f64]) + Send + Sync + 'static) -> Self {
        Self::of(Columnwise(needs, values))
    }

    pub(crate) fn of(functional: impl BatchFunctional + 'static) -> Self {
        Self {
            functional: Arc::new(functional),
            constant: false,
            is_arbitrary: true,
            reads_only_prices: true,
            is_knocked_before_dates: false,
            bounds: f64::NEG_INFINITY..=f64::INFINITY,
            without_parity: None,
            as_written: None,
            outline: Outline::default(),
            simple: None,
            further_cost: 0.0,
        }
    }

    pub(super) fn constant(value: f64) -> Self {
        Self { constant: true, ..Self::new(Needs::new(), move |_, out| out.fill(value)) }
    }
}

struct Columnwise<F>(Needs, F);

impl<F: Fn(&Paths, &mut [f64]) + Send + Sync> BatchFunctional for Columnwise<F> {
    fn needs(&self) -> Needs {
        self.0.clone()
    }

    fn values(&self, paths: &Paths, out: &mut [f64]) -> Result<(), mlmc_core::BoxError> {
        (self.1)(paths, out);
        Ok(())
    }
}

/// Writes `f` of two columns, with the machine's widest vectors.
#[inline(always)]
pub(super) fn combine(out: &mut [f64], first: &[f64], second: &[f64], f: impl Fn(f64, f64) -> f64) {
    fearless_simd::dispatch!(levy_kernels::simd_level(), _ => {
        for ((out, &a), &b) in out.iter_mut().zip(first).zip(second) {
            *out = f(a, b);
        }
    });
}
