//! From the outputs' errors to the next step.

use crate::{
    Stop,
    errors::{BIAS_SHARE, DEAR_LEVEL_ERROR, Errors, HOPEFUL_ERROR, LAST_BIAS_SHARE},
};

/// Each round aims at most this factor below the present standard error, so that levels and variances
/// are settled on cheap samples before the dear ones are ordered.
const STRIDE: f64 = 3.0;
/// The same while the bias is [blurred](Errors::is_blurred), which a few more samples often settle.
const STRIDE_BLURRED: f64 = 1.25;

pub(crate) enum Step {
    AddLevel,
    /// The total number of samples wanted on each level.
    Sample(Vec<f64>),
    Stop(Stop),
}

pub(crate) fn next_step(outputs: &[Errors], levels: usize, max_levels: usize) -> Step {
    let tolerance = |errors: &Errors| errors.target.max(errors.std_error() / STRIDE);
    let pursued = || outputs.iter().filter(|errors| errors.is_pursued());
    let can_add = levels < max_levels;
    let hidden = outputs.iter().filter(|errors| errors.is_hidden_by_bias());
    if can_add && pursued().chain(hidden).any(|errors| errors.needs_level(tolerance(errors))) {
        return Step::AddLevel;
    }
    let open: Vec<&Errors> = pursued().filter(|errors| !reached(errors)).collect();
    let work =
        |more: usize| open.iter().map(|errors| errors.work(more, tolerance(errors))).fold(0.0, f64::max);
    // Where deep levels are cheap, a smaller bias leaves more of the target to the variance.
    let worth_asking = |errors: &&Errors| {
        errors.std_error() > 1.2 * errors.target && levels < errors.hierarchy.cheap_levels()
    };
    if can_add && open.iter().any(worth_asking) && work(1) < 0.97 * work(0) {
        return Step::AddLevel;
    }

    let mut wanted = vec![0.0; levels];
    let mut stop = Stop::Converged;
    for errors in open {
        let (tolerance, present) = (tolerance(errors), errors.std_error());
        let bias = errors.planning_bias(0, tolerance);
        let in_reach = bias <= LAST_BIAS_SHARE * tolerance && !errors.bias().is_nan();
        // Out of reach, samples help only until the standard error is small beside the bias. Noisy
        // means can make that look far larger than it is, so it is taken at its least.
        let goal = if can_add && bias > BIAS_SHARE * tolerance && present > DEAR_LEVEL_ERROR * tolerance {
            0.97 * DEAR_LEVEL_ERROR * tolerance
        } else if in_reach {
            (tolerance * tolerance - bias * bias).sqrt()
        } else if can_add && errors.is_blurred(tolerance) {
            present / STRIDE_BLURRED
        } else if errors.least_bias() <= LAST_BIAS_SHARE * errors.target {
            HOPEFUL_ERROR * errors.target
        } else {
            (errors.least_bias().min(bias) / 2.0).max(0.6 * errors.target)
        };
        if present > goal {
            let counts = errors.allocate(goal.max(present / STRIDE));
            wanted.iter_mut().zip(counts).for_each(|(wanted, count)| *wanted = count.max(*wanted));
        } else if stop == Stop::Converged {
            let at_floor = can_add || errors.floor > bias / 2.0;
            stop = if at_floor && !errors.bias().is_nan() { Stop::BiasFloor } else { Stop::LevelLimit };
        }
    }
    if stop == Stop::Converged && outputs.iter().any(|errors| errors.near_zero) {
        stop = Stop::NearZero;
    } else if stop == Stop::Converged && outputs.iter().any(|errors| errors.is_out_of_reach) {
        stop = Stop::BiasFloor;
    }
    if wanted.iter().any(|&count| count > 0.0) { Step::Sample(wanted) } else { Step::Stop(stop) }
}

/// Whether the error is within its target, with a bias that leaves room for being underrated.
pub(crate) fn reached(errors: &Errors) -> bool {
    errors.reading.as_ref().is_none_or(|reading| reading.spread.hypot(reading.between) <= reading.target)
        && errors.std_error().hypot(errors.bias()) <= errors.target
        && errors.bias() <= LAST_BIAS_SHARE * errors.target
}
