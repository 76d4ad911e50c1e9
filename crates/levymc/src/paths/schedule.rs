//! The times at which paths are stopped.

use super::Layout;
use levy_kernels::{Fraction, Knots};
use std::collections::BTreeMap;

/// The times at which one level stops its paths.
pub(crate) struct Schedule {
    pub horizon: f64,
    pub knots: Knots,
    /// The knots of each number of dates.
    pub dates: BTreeMap<usize, Vec<usize>>,
}

impl Schedule {
    pub(crate) fn new(
        horizon: f64,
        layout: &Layout,
        other_grids: &[usize],
        other_times: &[Fraction],
    ) -> Self {
        let mut grids: Vec<usize> =
            layout.schedules.iter().chain(other_grids).copied().filter(|&n| n > 0).collect();
        let finest = grids.iter().copied().max().unwrap_or(1);
        grids.push(layout.min_knots.next_multiple_of(finest));
        let knots = Knots::with_times(horizon, &grids, other_times);
        Self { horizon, dates: layout.schedules.iter().map(|&n| (n, knots.of_grid(n))).collect(), knots }
    }

    /// 1 at the knots of a grid and 0 at the others, as [`PathRows::merge`](levy_kernels::PathRows::merge) wants.
    pub(super) fn flags(&self, steps: usize) -> Vec<f64> {
        let mut flags = vec![0.0; self.knots.count() + 1];
        self.knots.of_grid(steps.max(1)).into_iter().for_each(|knot| flags[knot] = 1.0);
        flags
    }
}
