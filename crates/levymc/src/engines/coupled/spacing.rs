//! Where the cutoffs lie.

use super::{
    Setup,
    resolution::{FINEST_CUTOFF, Resolution},
};
use crate::{
    error::Error,
    model::{MAX_EVENTS, Model},
};
use levy_sim::Band;

/// Eight paths with more events than this no longer fit in a cache.
pub(super) const LONG_PATH: f64 = 16_384.0;
const MAX_LEVELS: usize = 48;
/// Each level has about this many times the jumps of the one before, within this ratio of cutoffs.
pub(super) const JUMP_GROWTH: f64 = 5.0;
pub(super) const GREATEST_RATIO: f64 = 4.0;
/// The levels after the first that every run draws, in order to judge its bias.
pub(super) const JUDGING_LEVELS: i32 = 3;
/// The ratio of cutoffs beside the drift is at most this.
const WIDEST_RATIO: f64 = 1e4;

/// The free choices in a plan.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spacing {
    pub first_cutoff: f64,
    /// Of each cutoff to the next.
    pub ratio: f64,
    /// Multiplies the coupling's own number of cells.
    pub cell_factor: f64,
}

impl Spacing {
    /// Widens the ratio until each level halves the paths that have no jump within `time`, since the bias at
    /// a step beside the drift falls no faster. One level then lands on the cutoff that the step needs.
    pub(super) fn widened(self, model: &Model, resolution: Resolution, time: f64) -> Self {
        let span = self.first_cutoff / (0.99 * resolution.cutoff);
        let further_jumps =
            model.jumps_above(self.first_cutoff / self.ratio) - model.jumps_above(self.first_cutoff);
        let halvings = further_jumps * time / model.horizon / std::f64::consts::LN_2;
        let wanted = self.ratio.powf(halvings.recip()).min(WIDEST_RATIO);
        // An active process would soon have too many jumps.
        let wanted = wanted.min(JUMP_GROWTH.powf(model.leading().process.jumps().index().max(0.01).recip()));
        if !resolution.beside_drift || wanted <= self.ratio || span <= self.ratio.powi(JUDGING_LEVELS) {
            return self;
        }
        let levels = span.log(wanted).ceil().max(JUDGING_LEVELS.into());
        Self { ratio: span.powf(levels.recip()), ..self }
    }

    pub(crate) fn cutoffs(&self, setup: &Setup) -> Vec<f64> {
        if let Some(cutoff) = setup.exact_cutoff {
            return vec![cutoff; if setup.layout.refines_grid() { MAX_LEVELS } else { 1 }];
        }
        // Half steps among long paths keep the last level, and its memory, close to what the bias needs.
        let jumps = |cutoff: f64| setup.problem.model.jumps_above(cutoff);
        let next = |&cutoff: &f64| {
            let long =
                jumps(cutoff / self.ratio) > LONG_PATH && jumps(cutoff / self.ratio) > 3.0 * jumps(cutoff);
            Some(cutoff / if long { self.ratio.sqrt() } else { self.ratio })
        };
        let cutoffs = std::iter::successors(Some(self.first_cutoff), next).take(MAX_LEVELS);
        cutoffs.take_while(|&cutoff| cutoff > FINEST_CUTOFF / 4.0 && jumps(cutoff) <= MAX_EVENTS).collect()
    }
}

/// The spacing that counted work alone suggests.
pub(crate) fn default_spacing(setup: &Setup) -> Result<Spacing, Error> {
    let [first_cutoff, ratio] = match setup.spacing.get() {
        Some(&known) => known,
        None => counted_spacing(setup).map(|spacing| *setup.spacing.get_or_init(|| spacing))?,
    };
    Ok(Spacing { first_cutoff, ratio, cell_factor: 1.0 })
}

fn counted_spacing(setup: &Setup) -> Result<[f64; 2], Error> {
    let (problem, jumps) = (&setup.problem, setup.problem.process().jumps());
    if let Some(first_cutoff) = setup.exact_cutoff {
        return Ok([first_cutoff, 2.0]);
    }
    // Jumps add little to the cost of level 0 until they are about as many as its knots.
    let knots = setup.layout.most_dates().max(setup.layout.min_knots);
    let affordable = (0.25 * knots as f64).clamp(if jumps.index() < 1.0 { 3.0 } else { 1.0 }, 4000.0);
    // Over a short horizon, there may be no cutoff with that many jumps which changes anything.
    let by_count = jumps.cutoff_for(affordable / problem.horizon(), |_| 1.0).max(1e-3 * setup.deviation);
    let first_cutoff = by_count.min(coarsest_cutoff(setup));
    let count = problem.model.jumps_above(first_cutoff);
    if count > MAX_EVENTS / 8.0 {
        let allowed = format!(
            "even the first level would have {count:.1e} jumps per path, and the limit there is {}",
            MAX_EVENTS / 8.0
        );
        return Err(Error::invalid("horizon", problem.horizon(), allowed));
    }
    // Many jumps on level 0 leave less room for the levels that judge the bias.
    let growth = JUMP_GROWTH.min((MAX_EVENTS / 2.0 / count).powf(f64::from(JUDGING_LEVELS).recip()));
    let reach = jumps.cutoff_for(growth.powi(JUDGING_LEVELS) * count / problem.horizon(), |_| 1.0);
    let ratio = (first_cutoff / reach).powf(f64::from(JUDGING_LEVELS).recip());
    let ratio = if growth < JUMP_GROWTH {
        ratio
    } else {
        ratio.max(JUMP_GROWTH.powf(jumps.index().max(0.1).recip()))
    };
    Ok([first_cutoff, ratio.clamp(1.1, GREATEST_RATIO)])
}

/// Level means fall only once the bands are below the jumps that make the process non-Gaussian.
fn coarsest_cutoff(setup: &Setup) -> f64 {
    let (jumps, cube) = (setup.problem.process().jumps(), |x: f64| x.abs().powi(3));
    jumps.cutoff_for(jumps.integral(Band::ALL, cube) / 2.0, cube)
}
