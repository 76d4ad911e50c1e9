//! Where a functional steps at a scale far below that of X(T).
//!
//! Two kinds of path have structure there. Any path starts at 0, beside which a barrier may lie. And over a
//! short time, a process of low activity often has no jump above a cutoff, and stays that near its drift.

use crate::{
    error::Error,
    model::Driver,
    paths::{Layout, Needs},
    problem::{Problem, straight},
    watch::Watch,
};
use levy_kernels::{StraightPath, TimedJump};
use std::sync::Arc;

/// Moves of ever smaller sizes, from an eighth of the deviation of X(T), and then none.
#[derive(Clone, Copy)]
struct Scales {
    ratio: f64,
    count: usize,
}

const SPIKES: Scales = Scales { ratio: 4.0, count: 40 };
const NUDGES: Scales = Scales { ratio: 8.0, count: 39 };
/// After a spike the path ends this many deviations the other way, where an option may be in the money.
const SPIKE_ENDS: [f64; 3] = [0.0, 1.0, 3.0];
/// A smooth functional changes far less at each scale than at the one before. This share or more is a step.
const STEP_SHARE: f64 = 0.6;
/// A slope this many times that over the largest move is steep, unless the change is below the next share of
/// the largest.
const STEEP: f64 = 4.0;
const SLIGHT: f64 = 1e-5;
/// The other drivers of a system are also moved by this many deviations, which puts an ordinary option on them in the money.
const PUSH: f64 = 1.5;

impl Scales {
    fn size(self, index: usize, deviation: f64) -> f64 {
        if index < self.count { deviation / (8.0 * self.ratio.powi(index as i32)) } else { 0.0 }
    }

    fn sizes(self, deviation: f64) -> impl Iterator<Item = f64> {
        (0..=self.count).map(move |index| self.size(index, deviation))
    }

    /// The steps in a functional's values on several series of such moves, which have this relative `precision`.
    fn steps(self, values: &[f64], deviation: f64, precision: f64) -> Vec<Step> {
        let mut steps = Vec::new();
        for series in values.chunks(self.count + 1) {
            let changes = Vec::from_iter(series.windows(2).map(|pair| (pair[0] - pair[1]).abs()));
            let rounding =
                1e-6 * changes.iter().copied().fold(0.0, f64::max) + precision * series[self.count].abs();
            for (index, &height) in changes.iter().enumerate() {
                // The first change has none before it, and is a step if it dwarfs the next.
                let smooth = if index == 0 {
                    2.0 * self.ratio.powi(2) * changes[1]
                } else {
                    STEP_SHARE * changes[index - 1]
                };
                if height > smooth + rounding && height.is_finite() {
                    steps.push(Step { distance: self.size(index + 1, deviation), height, driver: None });
                }
            }
        }
        steps
    }

    /// Where a functional changes far faster than it does over the largest move, as a root or a logarithm does.
    fn steep_places(self, values: &[f64], deviation: f64) -> Vec<Step> {
        let mut places = Vec::new();
        for series in values.chunks(self.count + 1) {
            let (first, rest) = ((series[0] - series[1]).abs(), series[self.count]);
            let largest = series
                .windows(2)
                .map(|pair| (pair[0] - pair[1]).abs())
                .filter(|change| change.is_finite())
                .fold(0.0, f64::max);
            for (index, value) in series[..self.count].iter().enumerate().skip(1) {
                let (height, straight) = ((value - rest).abs(), first / self.ratio.powi(index as i32));
                if height > STEEP * straight + SLIGHT * largest + 1e-12 * value.abs().min(rest.abs()) {
                    places.push(Step { distance: self.size(index + 1, deviation), height, driver: None });
                }
            }
        }
        places
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Step {
    /// How far the path must move to meet it, or a little less.
    pub distance: f64,
    pub height: f64,
    /// The place of the driver that meets it wherever the others go, if that is known.
    pub driver: Option<usize>,
}

#[derive(Clone)]
pub(crate) struct Steps {
    /// Met by a brief excursion from the start.
    pub barriers: Vec<Step>,
    /// Met by a lasting move away from the drift.
    pub beside_drift: Vec<Step>,
    /// The same for the places where it is steep.
    steep_at_start: Vec<Step>,
    steep_beside_drift: Vec<Step>,
    /// Whether distances are those of X, in which a functional's needs give its barriers, and not of a driver.
    are_of_path: bool,
}

impl Steps {
    /// The distance from the start to the nearest barrier that is higher than `least`; infinite if none is.
    pub(crate) fn nearest_barrier(&self, needs: &Needs, least: f64) -> f64 {
        needs
            .barrier_distance()
            .filter(|_| self.are_of_path)
            .unwrap_or_else(|| nearest(&self.barriers, least))
    }

    /// The same among those that are one driver's own.
    pub(crate) fn nearest_own_barrier(&self, driver: usize, least: f64) -> f64 {
        nearest(self.barriers.iter().filter(|step| step.driver == Some(driver)), least)
    }

    /// How near to the start it has a barrier or is steep.
    pub(crate) fn finest_at_start(&self, needs: &Needs, least: f64) -> f64 {
        self.nearest_barrier(needs, least).min(nearest(&self.steep_at_start, least))
    }

    /// How near to the drift it has a step or is steep.
    pub(crate) fn finest_beside_drift(&self, least: f64) -> f64 {
        nearest(&self.beside_drift, least).min(nearest(&self.steep_beside_drift, least))
    }
}

fn nearest<'a>(steps: impl IntoIterator<Item = &'a Step>, least: f64) -> f64 {
    steps
        .into_iter()
        .filter(|step| step.height > least)
        .map(|step| step.distance)
        .fold(f64::INFINITY, f64::min)
}

/// The steps of each output. Those that a system's drivers meet are at distances in proportion to the leading one.
pub(crate) fn find(problem: &Problem, layout: &Arc<Layout>, watch: &dyn Watch) -> Result<Vec<Steps>, Error> {
    let (mut all, drivers) = (met_by(0, problem, layout, &[], watch)?, problem.model.drivers());
    for place in 1..drivers.len() {
        for (all, more) in all.iter_mut().zip(met_by(place, problem, layout, &[], watch)?) {
            all.barriers.extend(more.barriers);
            all.beside_drift.extend(more.beside_drift);
            all.steep_at_start.extend(more.steep_at_start);
            all.steep_beside_drift.extend(more.steep_beside_drift);
        }
    }
    // A payoff may be 0 on both sides of one driver's step until the others move. A step that is there once they have
    // moved is that driver's own, and their noise does not blur it.
    for place in
        (0..drivers.len()).filter(|&place| drivers.len() > 1 && drivers[place].exact_cutoff().is_none())
    {
        for pushes in pushes(drivers) {
            let own = |step: Step| Step { driver: Some(place), ..step };
            for (all, more) in all.iter_mut().zip(met_by(place, problem, layout, &pushes, watch)?) {
                all.barriers.extend(more.barriers.into_iter().map(own));
                all.beside_drift.extend(more.beside_drift.into_iter().map(own));
            }
        }
    }
    Ok(all)
}

/// Additions to the drivers' slopes: all down, all up, and up for those alone that never stay near their drifts.
fn pushes(drivers: &[Driver]) -> Vec<Vec<f64>> {
    let push = |driver: &Driver, sign: f64| {
        driver.direction().unwrap_or(sign) * PUSH * driver.deviation() / driver.horizon
    };
    let is_restless = |driver: &Driver| driver.process.slope().is_none() || driver.process.diffusion() > 0.0;
    let mut all = vec![
        drivers.iter().map(|driver| push(driver, -1.0)).collect(),
        drivers.iter().map(|driver| push(driver, 1.0)).collect(),
        drivers.iter().map(|driver| if is_restless(driver) { push(driver, 1.0) } else { 0.0 }).collect(),
    ];
    all.dedup();
    all
}

fn met_by(
    place: usize,
    problem: &Problem,
    layout: &Arc<Layout>,
    pushes: &[f64],
    watch: &dyn Watch,
) -> Result<Vec<Steps>, Error> {
    let (driver, leading) = (&problem.model.drivers()[place], problem.model.deviation());
    let (horizon, deviation) = (problem.horizon(), driver.deviation());
    let at = |share: f64, size: f64| TimedJump { time: share * horizon, size };
    let mut paths = Vec::new();
    for (sign, end) in [1.0, -1.0].into_iter().flat_map(|sign| SPIKE_ENDS.map(|end| (sign, end))) {
        let slope = -sign * deviation * end / horizon;
        let spike =
            |size: f64| StraightPath { slope, jumps: [at(1e-10, sign * size), at(2e-10, -sign * size)] };
        paths.extend(SPIKES.sizes(deviation).map(spike));
    }
    // A barrier in a system is found by its step, and an overshoot has one only if a larger jump follows.
    for sign in [1.0, -1.0].into_iter().filter(|_| problem.model.driven().is_some()) {
        let jumps = |size: f64| [at(1e-10, sign * size), at(2e-10, sign * (deviation - size))];
        paths.extend(SPIKES.sizes(deviation).map(|size| StraightPath { slope: 0.0, jumps: jumps(size) }));
    }
    let spikes = paths.len();
    if let Some(slope) = driver.process.slope() {
        for (sign, share) in [1.0, -1.0].into_iter().flat_map(|sign| [(sign, 1e-10), (sign, 1.0 - 1e-10)]) {
            let nudge = |size: f64| StraightPath { slope, jumps: [at(share, sign * size), at(share, 0.0)] };
            paths.extend(NUDGES.sizes(deviation).map(nudge));
        }
    }
    // A jump of any size cuts a state's step in two, 1e-10 from its end, and so changes the scheme's error by as much.
    let precision = if layout.is_stepped() { 1e-8 } else { 1e-12 };
    let steps_of = |values: Vec<f64>| Steps {
        barriers: SPIKES.steps(&values[..spikes], leading, precision),
        beside_drift: NUDGES.steps(&values[spikes..], leading, precision),
        steep_at_start: SPIKES.steep_places(&values[..spikes], leading),
        steep_beside_drift: NUDGES.steep_places(&values[spikes..], leading),
        are_of_path: problem.model.driven().is_none(),
    };
    Ok(straight::evaluate_beside(problem, layout, place, &paths, pushes, watch)?
        .into_iter()
        .map(steps_of)
        .collect())
}
