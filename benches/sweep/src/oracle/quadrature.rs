//! The trapezoid rule, which converges geometrically on integrands that are analytic and die out.

use super::Exact;
use std::f64::consts::PI;

/// The tanh-sinh rule's points come within 1e-17 of the ends of the interval at ± this.
const REACH: f64 = 3.25;

/// The trapezoid rule on [0, `length`].
pub(super) struct Trapezoid {
    pub length: f64,
    /// The number of intervals to start with.
    pub intervals: usize,
    pub max_intervals: usize,
    /// The relative change at which it stops halving them.
    pub tolerance: f64,
}

impl Trapezoid {
    pub fn integrate(&self, f: impl Fn(f64) -> Exact) -> Exact {
        let mut intervals = self.intervals;
        let mut step = self.length / intervals as f64;
        let inner: Exact = (1..intervals).map(|i| f(i as f64 * step)).sum();
        let mut integral = (inner + (f(0.0) + f(self.length)) * 0.5) * step;
        loop {
            let midpoints: Exact = (0..intervals).map(|i| f((i as f64 + 0.5) * step)).sum();
            let finer = (integral + midpoints * step) * 0.5;
            let checked = finer.checked_by(integral);
            (integral, intervals, step) = (finer, 2 * intervals, step / 2.0);
            let only_rounding_left = checked.accuracy <= 2.0 * finer.accuracy;
            let settled = checked.is_within(self.tolerance) || only_rounding_left;
            if settled || intervals >= self.max_intervals || !finer.value.is_finite() {
                return checked;
            }
        }
    }
}

/// A point of the tanh-sinh rule on [0, 1], which crowds toward the ends and so allows singularities there.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub position: f64,
    /// 1 − `position`, without its rounding error.
    pub remainder: f64,
    pub weight: f64,
}

impl Node {
    fn at(t: f64, step: f64) -> Self {
        let odds = (PI * t.sinh()).exp();
        let (position, remainder) = (odds / (1.0 + odds), 1.0 / (1.0 + odds));
        Self { position, remainder, weight: step * PI * t.cosh() * position * remainder }
    }

    /// The rule with this many intervals.
    pub fn rule(intervals: usize) -> impl Iterator<Item = Self> {
        let step = 2.0 * REACH / intervals as f64;
        (0..=intervals).map(move |i| Self::at(i as f64 * step - REACH, step))
    }
}

/// The integral of f(t, T − t) over t from 0 to the `horizon` T.
pub(super) fn over_time(horizon: f64, f: impl Fn(f64, f64) -> Exact) -> Exact {
    let rule = Trapezoid { length: 2.0 * REACH, intervals: 32, max_intervals: 512, tolerance: 1e-5 };
    rule.integrate(|t| {
        let node = Node::at(t - REACH, horizon);
        f(horizon * node.position, horizon * node.remainder) * node.weight
    })
}
