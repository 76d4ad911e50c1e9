//! Processes that go one way only, on which functionals and equations may rely to stay in their domain.

use crate::{
    error::Error,
    model::Driver,
    paths::Layout,
    problem::{Output, Problem, straight},
    watch::Watch,
};
use levy_kernels::{StraightPath, TimedJump};
use levy_sim::Band;
use std::sync::Arc;

/// A move the wrong way is tried with these sizes, in deviations. None at all finds a pole at the end of the
/// support, as in 1 / X.
const SIZES: [f64; 4] = [0.0, 0.01, 0.5, 5.0];
/// It is tried at these shares of the horizon.
const TIMES: [f64; 3] = [1e-9, 0.5, 0.99];
/// The growth towards the end of the support is read between these cutoffs, in deviations.
const FINE_CUTOFFS: [f64; 3] = [1e-3, 1e-6, 1e-9];
/// A power gains as much between the last two as between the first two, and a logarithm less than this share of it.
const STEADY: f64 = 0.75;

/// For each driver, whether a path or a functional would fail if a Brownian motion took it the wrong way.
pub(super) fn must_keep_direction(
    problem: &Problem,
    layout: &Arc<Layout>,
    watch: &dyn Watch,
) -> Result<Vec<bool>, Error> {
    // Checkpoints of 74cec5a do not store the choice for a system's drivers, so that rule must stay as it is.
    let sizes = if problem.model.driven().is_some() { &SIZES[1..] } else { &SIZES[..] };
    let must_keep = |(place, driver): (usize, &Driver)| {
        let (Some(sign), None) = (driver.direction(), driver.exact_cutoff()) else { return Ok(false) };
        let path = |size: f64, share: f64| StraightPath {
            slope: driver.process.slope().unwrap_or(0.0),
            jumps: [-sign * size * driver.deviation(), 0.0]
                .map(|size| TimedJump { time: share * driver.horizon, size }),
        };
        let paths = Vec::from_iter(sizes.iter().flat_map(|&size| TIMES.map(|share| path(size, share))));
        Ok(straight::evaluate(problem, layout, place, &paths, watch)?
            .iter()
            .flatten()
            .any(|value| !value.is_finite()))
    };
    problem.model.drivers().iter().enumerate().map(must_keep).collect()
}

/// For each output of a process kept to its direction, why its pole leaves it no error bar, if so.
///
/// A path with no jump above the cutoff runs along the end of the support. If such paths' share of the second moment
/// does not fall with the cutoff, the variance is infinite, and the levels' means hang on paths too rare to be drawn.
pub(super) fn doubts_at_the_edge(
    problem: &Problem,
    layout: &Arc<Layout>,
    watch: &dyn Watch,
) -> Result<Vec<Option<String>>, Error> {
    let (model, process) = (&problem.model, problem.process());
    let cutoffs = FINE_CUTOFFS.map(|cutoff| cutoff * model.deviation());
    let quiet_paths = cutoffs.map(|cutoff| StraightPath {
        slope: process.slope().unwrap_or(0.0) + process.jumps().moment(1, Band::up_to(cutoff)),
        jumps: [TimedJump { time: model.horizon / 2.0, size: 0.0 }; 2],
    });
    let fall_in_chance = model.jumps_above(cutoffs[2]) - model.jumps_above(cutoffs[1]);
    let doubt = |(output, values): (&Output, Vec<f64>)| {
        let [first_gain, gain] = [0, 1].map(|step| (values[step + 1] / values[step]).abs().ln());
        // The margin is for a share that stays level, as that of 1 / X does under a gamma law of shape 2.
        let has_infinite_variance = gain > STEADY * first_gain && 2.0 * gain > 0.99 * fall_in_chance;
        has_infinite_variance.then(|| {
            format!(
                "`{}` grows so fast where X is near the end of its support that its variance is infinite, and its \
                 mean may be, so the estimate has no error bar",
                output.name
            )
        })
    };
    Ok(problem
        .outputs
        .iter()
        .zip(straight::evaluate(problem, layout, 0, &quiet_paths, watch)?)
        .map(doubt)
        .collect())
}
