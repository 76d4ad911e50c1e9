//! The work of a whole run, from what is known of its first levels.
//!
//! A level's weight is √(variance × cost), in units of the target. A run's work is the squared sum of these.

use super::{Setup, spacing::JUDGING_LEVELS};

/// What control variates typically leave of a variance that is not in rare events.
pub(super) const CONTROL_GAIN: f64 = 0.1;
/// A correction that has not been measured is taken to have this share of the weight of level 0.
pub(super) const CORRECTION_SHARE: f64 = 0.7;
/// Rough costs of a row with all that is done to it, of the same in a system, and of an output.
const ROW_COST: f64 = 3.0;
const STEP_COST: f64 = 10.0;
const OUTPUT_COST: f64 = 0.3;

/// Roughly the rows in a path of a plain level 0.
pub(super) fn path_rows(setup: &Setup) -> f64 {
    let jumps = setup.exact_cutoff.map_or(3.0, |cutoff| setup.problem.model.jumps_above(cutoff));
    steps(setup).max(1.0) + jumps + setup.layout.dates().max(setup.layout.min_knots) as f64
}

/// Those of a system's grid on level 0, if it has one.
pub(super) fn steps(setup: &Setup) -> f64 {
    if setup.layout.is_stepped() { setup.first_grid() as f64 } else { 0.0 }
}

/// Roughly the cost of a path with this many rows.
pub(super) fn path_cost(setup: &Setup, rows: f64) -> f64 {
    let per_row = if setup.layout.is_stepped() { STEP_COST } else { ROW_COST };
    per_row * rows * setup.problem.model.drivers().len() as f64
        + setup.problem.outputs.iter().map(|output| OUTPUT_COST + output.further_cost).sum::<f64>()
}

/// From the weights of level 0 and of a typical correction.
pub(super) fn of_weights(setup: &Setup, first: f64, correction: f64) -> f64 {
    let corrections = if setup.exact_cutoff.is_some() && !setup.layout.is_stepped() {
        0.0
    } else {
        f64::from(JUDGING_LEVELS) * correction
    };
    (first + corrections).powi(2)
}

/// From the work that level 0 would take if it were alone.
pub(super) fn of_first_level(setup: &Setup, work: f64) -> f64 {
    of_weights(setup, work.sqrt(), CORRECTION_SHARE * work.sqrt())
}
