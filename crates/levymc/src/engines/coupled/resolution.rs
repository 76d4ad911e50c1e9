//! How fine the cutoff must be before level means say anything about the bias.
//!
//! A Brownian motion crosses a barrier that a jump would overshoot. While the cutoff is above the distance
//! from the start to a barrier, the level means can therefore grow, from values too small to be seen.
//!
//! Likewise, a path with no jump above the cutoff stays within about that distance of its drift. While such
//! paths are common, a step in the functional nearer than that is met by the wrong ones.

use crate::{
    model::{Driver, MAX_EVENTS, Model},
    paths::Needs,
    sampling::{
        BUDGET,
        survey::steps::{Step, Steps},
    },
};
use levy_sim::Band;

/// Jumps over the barrier may be replaced if they are at most this share of the Brownian variance.
const VARIANCE_SHARE: f64 = 0.05;
/// Or if their total size is at most this share of the slope, in a path of finite variation.
const SLOPE_SHARE: f64 = 0.25;
/// Below this fraction of a deviation, a barrier is too near the start for a Brownian part to respect it.
const NEAR_BARRIER: f64 = 0.01;

/// The measure is integrated a little below this size, and no further.
pub(super) const FINEST_CUTOFF: f64 = 3e-38;

/// What one output needs of the ladder.
#[derive(Clone, Copy)]
pub(super) struct Resolution {
    /// The cutoff from which on its bias can be judged; infinite if it can at any.
    pub cutoff: f64,
    /// The height of the step that needs it.
    pub height: f64,
    /// Whether the step lies beside the drift, where the bias falls only as the quiet paths grow rare.
    pub beside_drift: bool,
}

impl Resolution {
    pub(super) const ANY: Self = Self { cutoff: f64::INFINITY, height: 0.0, beside_drift: false };

    pub(super) fn of(model: &Model, needs: &Needs, steps: &Steps, tolerance: f64, gaussian: bool) -> Self {
        let cutoffs = barriers(model, needs, steps, tolerance).map(|(driver, distance)| {
            resolving_cutoff(model, driver, distance * driver.scale, gaussian) / driver.scale
        });
        let height = steps.barriers.iter().map(|step| step.height).fold(0.0, f64::max);
        let barrier = Self { cutoff: cutoffs.fold(f64::INFINITY, f64::min), height, beside_drift: false };
        let beside_drift =
            steps.beside_drift.iter().filter(|step| step.height > tolerance).map(|step| Self {
                cutoff: quiet_cutoff(model, needs.shortest_step(model.horizon), step, tolerance),
                height: step.height,
                beside_drift: true,
            });
        // Of two that need much the same, the one beside the drift says more about the rate.
        let depth = |resolution: &Self| resolution.cutoff * if resolution.beside_drift { 1.0 } else { 16.0 };
        let finest =
            beside_drift.chain([barrier]).min_by(|a, b| depth(a).total_cmp(&depth(b))).unwrap_or(barrier);
        Self { cutoff: finest.cutoff.min(barrier.cutoff), ..finest }
    }

    /// Whether a ladder can be counted on to get down to its cutoff.
    pub(super) fn is_in_reach(&self, model: &Model) -> bool {
        (self.beside_drift || self.cutoff > 1e-25 * model.deviation())
            && model.jumps_above(self.cutoff) <= MAX_EVENTS / 4.0
    }
}

/// The largest cutoff that is within a step beside the drift, or leaves too few quiet paths to matter.
fn quiet_cutoff(model: &Model, time: f64, step: &Step, tolerance: f64) -> f64 {
    let jumps_needed = (step.height / (BUDGET.unresolved_step * tolerance)).ln();
    let Driver { process, scale, .. } = step.driver.map_or(model.leading(), |place| &model.drivers()[place]);
    let rare = process.jumps().cutoff_for(jumps_needed / time, |_| 1.0);
    let blurred = process.diffusion() * time.sqrt();
    step.distance.max(rare.max(blurred) / scale).max(FINEST_CUTOFF)
}

/// The leading driver with the distance to the nearest barrier, and then each driver with that to the nearest of its own.
fn barriers<'a>(
    model: &'a Model,
    needs: &Needs,
    steps: &'a Steps,
    least: f64,
) -> impl Iterator<Item = (&'a Driver, f64)> {
    let own = move |(place, driver)| (driver, steps.nearest_own_barrier(place, least));
    let of_each = model.drivers().iter().enumerate().map(own).filter(|(_, distance)| distance.is_finite());
    [(model.leading(), steps.nearest_barrier(needs, least))].into_iter().chain(of_each)
}

/// Whether the small jumps should leave only their mean. A Brownian part crosses a barrier at the start at
/// once, which a path of finite variation may not.
pub(super) fn drops_small_jumps(model: &Model, needs: &Needs, steps: &Steps) -> bool {
    barriers(model, needs, steps, 0.0).any(|(Driver { process, .. }, distance)| {
        process.diffusion() == 0.0
            && process.jumps().has_finite_variation()
            && distance < NEAR_BARRIER * model.deviation()
    })
}

/// The largest cutoff of a driver that resolves a barrier at this distance from the start; infinite if any does.
fn resolving_cutoff(model: &Model, driver: &Driver, distance: f64, gaussian: bool) -> f64 {
    let (process, jumps) = (&driver.process, driver.process.jumps());
    // In a system, only the drivers that can do without a Brownian part lose it.
    let gaussian = gaussian || process.diffusion() > 0.0 || !jumps.has_finite_variation();
    // A barrier at the start is crossed at once, by the process and by every Gaussian approximation.
    if distance.is_infinite() || (distance == 0.0 && gaussian) {
        return f64::INFINITY;
    }
    let slope =
        process.mean() + model.first_bend_slope() - if gaussian { 0.0 } else { jumps.moment(1, Band::ALL) };
    let resolves = |cutoff: f64| {
        let (small, overshooting) = (Band::up_to(cutoff), Band { lo: distance, hi: cutoff });
        let brownian = process.diffusion().powi(2) + jumps.moment(2, small);
        jumps.moment(2, overshooting) <= VARIANCE_SHARE * brownian
            || (!gaussian && jumps.integral(small, f64::abs) <= SLOPE_SHARE * slope.abs())
    };
    let finest = distance.max(1e-30);
    let coarser = (1..).map(|step| finest * 1.25f64.powi(step));
    let unresolved =
        coarser.take_while(|&cutoff| cutoff < 1e3 * driver.deviation()).find(|&cutoff| !resolves(cutoff));
    unresolved.map_or(f64::INFINITY, |cutoff| cutoff / 1.25)
}

/// The warning for a functional whose step the levels do not resolve.
pub(super) fn warning(name: &str, cutoff: f64) -> String {
    format!(
        "`{name}` has a barrier or a step so near the start or the drift that its bias cannot be judged above a cutoff of {cutoff:.1e}, \
         which the levels did not reach, so the estimate has no error bar"
    )
}
