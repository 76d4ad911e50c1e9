//! A payoff times the weights that make its mean a delta or a gamma.
//!
//! Another spot shifts the path at every date, which is the same as to shift its first increment. But the shorter an
//! increment, the noisier its weight. So the payoff is cut into stages. Let g_k be its value on the path that goes
//! straight to its place at the date t_k. Then g = (g_0 − g_1) + (g_1 − g_2) + … + g_last, and the term of stage k reads
//! nothing before t_k, so it takes the weight of the whole increment up to t_k. The noisy weights then meet only the small
//! part of the payoff that the early dates decide.

use super::density::Weights;
use crate::{
    functional::{BatchFunctional, PAYOFF_COST},
    paths::{Layout, Needs, Paths, Schedule, Summaries, Summariser, share},
    problem::Output,
    setting::Setting,
};
use levy_kernels::{Fraction, LANES, Lanes};
use mlmc_core::BoxError;
use std::{array::from_fn, cell::RefCell, sync::Arc};

/// From one stage to the next, the variance of the weight falls by at most about this factor.
const VARIANCE_STEP: f64 = 12.0;
/// No stage is later than this share of the horizon: a payoff owes too much to the dates before it.
const LATEST: f64 = 2.0 / 3.0;
/// The costs of one weight, and of copying or straightening a path at one date.
const WEIGHT_COST: f64 = 1.0;
const DATE_COST: f64 = 0.06;

struct Stage {
    time: Fraction,
    /// What X has then beyond the Lévy process.
    bend: f64,
    weights: Arc<Weights>,
}

pub(super) struct Staged {
    functional: Arc<dyn BatchFunctional>,
    summariser: Summariser,
    stages: Vec<Stage>,
    /// Weights have mean 0, so a constant may be taken off the last term.
    centre: f64,
    /// For the true spot in place of 1.
    factor: f64,
}

thread_local! {
    static STRAIGHTENED: RefCell<Summaries> = RefCell::default();
}

impl Staged {
    /// For an output that is a Greek, whose payoff is near `centre`. `weights_at` gives the table for a time.
    pub(super) fn new(
        output: &Output,
        setting: &Setting,
        spot: f64,
        centre: f64,
        mut weights_at: impl FnMut(f64) -> Option<Arc<Weights>>,
    ) -> Option<Self> {
        let (greek, horizon) = (output.greek.as_ref()?, setting.horizon);
        let layout = Arc::new(Layout::new([&output.needs], setting, false).ok()?);
        let summariser = Summariser::new(&layout, &Schedule::new(&layout, &[], 1, &[]).into(), 0);
        let stage = |time: Fraction| {
            let years = time.value() * horizon;
            Some(Stage { time, bend: setting.bend(years), weights: weights_at(years)? })
        };
        let first = share(greek.shifted_until?, horizon);
        let times = times_of_stages(first, summariser.schedule.knots.times(), greek.order);
        let stages = times.into_iter().map(stage).collect::<Option<_>>()?;
        let (functional, factor) = (output.functional.clone(), spot.powi(-greek.order));
        Some(Self { functional, summariser, stages, centre, factor })
    }

    /// What the tables leave in the mean, if no term is larger than 1 on average.
    pub(super) fn error(&self) -> f64 {
        self.factor * self.stages.iter().map(|stage| stage.weights.error).sum::<f64>()
    }

    /// The work on one path beyond a plain payoff's, if that of the functional is `further_cost`.
    pub(super) fn cost(&self, further_cost: f64) -> f64 {
        let (stages, dates) = (self.stages.len() as f64, self.summariser.schedule.knots.count() as f64);
        let again = PAYOFF_COST + self.summariser.cost(0.0) + DATE_COST * dates;
        stages * (further_cost + WEIGHT_COST) + (stages - 1.0) * again
    }

    /// Lays out the values at the knots as the summariser wants them.
    fn copy(&self, paths: &Paths, at_knots: &mut [Lanes]) {
        let knots = &self.summariser.schedule.knots;
        let stride = knots.count() + 1;
        for (knot, &time) in knots.times().iter().enumerate() {
            let own = at_knots[knot..].iter_mut().step_by(stride);
            own.zip(paths.at_time(time)).for_each(|(out, value)| *out = *value);
        }
        at_knots.chunks_mut(stride).for_each(|values| values[stride - 1] = Lanes::default());
    }

    /// Puts the values before a time on the line from the start to its own.
    fn straighten(&self, until: Fraction, at_knots: &mut [Lanes]) {
        let knots = &self.summariser.schedule.knots;
        let (last, stride) = (knots.at(until), knots.count() + 1);
        for (knot, time) in knots.times()[..last].iter().enumerate() {
            let part = time.value() / until.value();
            for values in at_knots.chunks_exact_mut(stride) {
                values[knot] = Lanes(from_fn(|lane| part * values[last].0[lane]));
            }
        }
    }

    /// Adds the stage's weight times the fall from `values` to `next`.
    fn add_term(&self, stage: &Stage, paths: &Paths, values: &[f64], next: &[f64], sums: &mut [f64]) {
        let blocks = sums.chunks_mut(LANES).zip(values.chunks(LANES).zip(next.chunks(LANES)));
        for ((sums, (values, next)), places) in blocks.zip(paths.at_time(stage.time)) {
            for ((sum, (value, next)), x) in sums.iter_mut().zip(values.iter().zip(next)).zip(places.0) {
                // Most terms of a barrier are 0.
                if value != next {
                    *sum += self.factor * (value - next) * stage.weights.at(x - stage.bend);
                }
            }
        }
    }
}

impl BatchFunctional for Staged {
    fn needs(&self) -> Needs {
        self.functional.needs()
    }

    fn values(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        let (count, mut summaries) = (out.len(), STRAIGHTENED.take());
        let (mut values, mut next) = (vec![0.0; count], vec![0.0; count]);
        self.functional.values(paths, &mut values)?;
        out.fill(0.0);
        for (index, stage) in self.stages.iter().enumerate() {
            if let Some(later) = self.stages.get(index + 1) {
                let write = |at_knots: &mut [Lanes]| {
                    // Each stage straightens all that the one before did, so one copy serves.
                    if index == 0 {
                        self.copy(paths, at_knots);
                    }
                    self.straighten(later.time, at_knots);
                };
                let drawn = self.summariser.of_values(count.div_ceil(LANES), count, &mut summaries, write);
                self.functional.values(&Paths::new(&drawn, 0), &mut next)?;
            } else {
                next.fill(self.centre);
            }
            self.add_term(stage, paths, &values, &next, out);
            std::mem::swap(&mut values, &mut next);
        }
        STRAIGHTENED.set(summaries);
        Ok(())
    }
}

/// The knots from `first` on that are nearest to a geometric series. The variance of a weight falls about as the time
/// to the power of its `order`.
fn times_of_stages(first: Fraction, knots: &[Fraction], order: i32) -> Vec<Fraction> {
    let candidates = || knots.iter().copied().filter(|&time| time > first && time.value() <= LATEST);
    let span = candidates().next_back().map_or(0.0, |last| (last.value() / first.value()).ln());
    let steps = (span * f64::from(order) / VARIANCE_STEP.ln()).ceil();
    let nearest = |step: u8| {
        let distance =
            |time: &Fraction| ((time.value() / first.value()).ln() - span * f64::from(step) / steps).abs();
        candidates().min_by(|a, b| distance(a).total_cmp(&distance(b)))
    };
    let mut times = Vec::from_iter([first].into_iter().chain((1..=steps as u8).filter_map(nearest)));
    times.dedup();
    times
}
