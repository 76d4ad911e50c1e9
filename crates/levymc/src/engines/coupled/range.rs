//! Whether the grids can hold a state at the thresholds that the functionals have.
//!
//! A state whose noise grows faster than it does is kept within a range that widens as the steps shorten. All grids that
//! keep it below a threshold agree that it never gets there, and no sample shows it. A jump is not held back, so ever
//! larger ones are tried, to find the furthest at which a functional sets in.

use crate::{
    error::Error,
    paths::{Layout, driven::steps_to_hold},
    problem::{Problem, straight},
    watch::Watch,
};
use levy_kernels::{StraightPath, TimedJump};
use std::{f64::consts::SQRT_2, sync::Arc};

/// The jumps go up to 2^24 deviations.
const SIZES: i32 = 48;
/// A change this many times the one before it is a threshold's, since no modest power grows so fast.
const ONSET: f64 = 100.0;
/// A change below this share of the value may be the scheme's own.
const ROUNDING: f64 = 1e-9;

/// For each output, the steps of a grid that can reach its thresholds.
pub(super) fn steps_needed(
    problem: &Problem,
    layout: &Arc<Layout>,
    watch: &dyn Watch,
) -> Result<Vec<f64>, Error> {
    let (mut needed, horizon) = (vec![0.0; problem.outputs.len()], problem.horizon());
    let Some(driven) = problem.model.driven().filter(|_| layout.is_stepped()) else { return Ok(needed) };
    for (place, driver) in driven.drivers.iter().enumerate() {
        for sign in [1.0, -1.0] {
            let sizes = Vec::from_iter((-2..SIZES).map(|step| sign * driver.deviation() * SQRT_2.powi(step)));
            let steps = Vec::from_iter(sizes.iter().map(|&size| steps_to_hold(driven, horizon, place, size)));
            if steps.iter().all(|&steps| steps == 0.0) {
                continue;
            }
            let last_moment = |size: f64| TimedJump { time: (1.0 - 1e-9) * horizon, size };
            let path = |&size: &f64| StraightPath { slope: 0.0, jumps: [size, 0.0].map(last_moment) };
            let paths = Vec::from_iter(sizes.iter().map(path));
            let values = straight::evaluate(problem, layout, place, &paths, watch)?;
            for (needed, values) in needed.iter_mut().zip(values) {
                *needed = last_onset(&values).map_or(*needed, |index| steps[index].max(*needed));
            }
        }
    }
    Ok(needed)
}

/// The place of the first value beyond the last threshold.
fn last_onset(values: &[f64]) -> Option<usize> {
    let sets_in = |three: &[f64]| {
        let (before, change) = ((three[1] - three[0]).abs(), (three[2] - three[1]).abs());
        change.is_finite() && change > ONSET * before + ROUNDING * three[1].abs()
    };
    values.windows(3).rposition(sets_in).map(|first| first + 2)
}

/// The doubt about a functional that needs more steps than a run may start with.
pub(super) fn warning(name: &str, steps: f64) -> String {
    format!(
        "`{name}` has a threshold where a state's noise is so large that it takes about {steps:.0e} steps to follow it \
         there, so the estimate may miss what lies beyond, and has no error bar"
    )
}
