//! Processes that go one way only, on which functionals and equations may rely to stay in their domain.

use crate::{
    paths::Layout,
    problem::{Problem, straight},
    setting::Setting,
};
use levy_kernels::{StraightPath, TimedJump};
use std::sync::Arc;

/// A move the wrong way is tried with these sizes, in deviations. None at all finds a pole at the end of the
/// support, as in 1 / X.
const SIZES: [f64; 4] = [0.0, 0.01, 0.5, 5.0];
/// It is tried at these shares of the horizon.
const TIMES: [f64; 3] = [1e-9, 0.5, 0.99];

/// For each source, whether a path or a functional would fail if a Brownian motion took it the wrong way.
pub(super) fn must_keep_direction(problem: &Problem, layout: &Arc<Layout>) -> Vec<bool> {
    // Checkpoints of 74cec5a do not store the choice for a system's drivers, so that rule must stay as it is.
    let sizes = if problem.setting.driven.is_some() { &SIZES[1..] } else { &SIZES[..] };
    let must_keep = |(source, setting): (usize, &Setting)| {
        let (Some(sign), None) = (setting.direction(), setting.exact_cutoff()) else { return false };
        let path = |size: f64, share: f64| StraightPath {
            slope: setting.process.slope().unwrap_or(0.0),
            jumps: [-sign * size * setting.deviation(), 0.0]
                .map(|size| TimedJump { time: share * setting.horizon, size }),
        };
        let paths = Vec::from_iter(sizes.iter().flat_map(|&size| TIMES.map(|share| path(size, share))));
        straight::evaluate(problem, layout, source, &paths).iter().flatten().any(|value| !value.is_finite())
    };
    problem.setting.sources().into_iter().enumerate().map(must_keep).collect()
}
