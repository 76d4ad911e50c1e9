//! How fine the cutoff must be before level means say anything about the bias.
//!
//! A Brownian motion crosses a barrier that a jump would overshoot. While the cutoff is above the distance
//! from the start to a barrier, the level means can therefore grow, from values too small to be seen.

use super::probe::Profile;
use crate::setting::{MAX_EVENTS, Setting};
use levy_sim::Band;

/// Jumps over the barrier may be replaced if they are at most this share of the Brownian variance.
const VARIANCE_SHARE: f64 = 0.05;
/// Or if their total size is at most this share of the slope, in a path of finite variation.
const SLOPE_SHARE: f64 = 0.25;
/// Below this fraction of a deviation, a barrier is too near the start for a Brownian part to respect it.
const NEAR_BARRIER: f64 = 0.01;

/// Whether the small jumps should leave only their mean. A Brownian part crosses a barrier at the start at
/// once, which a path of finite variation may not.
pub(super) fn drops_small_jumps(setting: &Setting, profiles: &[Profile]) -> bool {
    let (process, near) = (&setting.process, NEAR_BARRIER * setting.deviation());
    process.diffusion() == 0.0
        && process.jumps().has_finite_variation()
        && profiles.iter().any(|profile| profile.nearest_step < near)
}

/// The largest cutoff that resolves a barrier at this distance from the start; infinite if any does.
pub(super) fn resolving_cutoff(setting: &Setting, distance: f64, gaussian: bool) -> f64 {
    let (process, jumps) = (&setting.process, setting.process.jumps());
    // A barrier at the start is crossed at once, by the process and by every Gaussian approximation.
    if distance.is_infinite() || (distance == 0.0 && gaussian) {
        return f64::INFINITY;
    }
    let slope = process.mean() - if gaussian { 0.0 } else { jumps.moment(1, Band::ALL) };
    let resolves = |cutoff: f64| {
        let (small, overshooting) = (Band::up_to(cutoff), Band { lo: distance, hi: cutoff });
        let brownian = process.diffusion().powi(2) + jumps.moment(2, small);
        jumps.moment(2, overshooting) <= VARIANCE_SHARE * brownian
            || (!gaussian && jumps.integral(small, f64::abs) <= SLOPE_SHARE * slope.abs())
    };
    let finest = distance.max(1e-30);
    let coarser = (1..).map(|step| finest * 1.25f64.powi(step));
    let unresolved =
        coarser.take_while(|&cutoff| cutoff < 1e3 * setting.deviation()).find(|&cutoff| !resolves(cutoff));
    unresolved.map_or(f64::INFINITY, |cutoff| cutoff / 1.25)
}

/// Whether a ladder can be counted on to get down to this cutoff.
pub(super) fn is_in_reach(setting: &Setting, cutoff: f64) -> bool {
    cutoff > 1e-25 * setting.deviation() && setting.jumps_above(cutoff) <= MAX_EVENTS / 4.0
}

/// The warning for a functional whose barrier the levels do not resolve.
pub(super) fn warning(name: &str, cutoff: f64) -> String {
    format!(
        "`{name}` has a barrier so near the start that its bias cannot be judged above a cutoff of {cutoff:.1e}, \
         which the levels did not reach, so the estimate has no error bar"
    )
}
