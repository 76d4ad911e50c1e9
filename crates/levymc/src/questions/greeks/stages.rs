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
    model::Model,
    paths::{Layout, Needs, Paths, Schedule, Summaries, Summariser, share},
    problem::Output,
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

/// One functional, cut into stages. Its delta and its gamma share them.
pub(super) struct Stages {
    functional: Arc<dyn BatchFunctional>,
    summariser: Summariser,
    times: Vec<Fraction>,
    /// Weights have mean 0, so a constant may be taken off the last term.
    centre: f64,
    /// Of all the terms on one path, beyond a plain payoff's.
    pub cost: f64,
}

thread_local! {
    static STRAIGHTENED: RefCell<Summaries> = RefCell::default();
}

impl Stages {
    /// For an output that is a Greek, whose payoff is near `centre`. They suit derivatives up to this `order`;
    /// with 0, there is one stage and no path is straightened.
    pub(super) fn new(output: &Output, model: &Model, centre: f64, order: i32) -> Option<Self> {
        let first = share(output.greek.as_ref()?.shifted_until?, model.horizon);
        let layout = Arc::new(Layout::new([&output.needs], model, false).ok()?);
        let summariser = Summariser::new(&layout, &Schedule::new(&layout, &[], 1, &[]).into(), 0);
        let knots = summariser.schedule.knots.times();
        let times = times_of_stages(first, knots, order);
        let again = PAYOFF_COST + output.further_cost + summariser.cost(0.0) + DATE_COST * knots.len() as f64;
        let cost = output.further_cost + (times.len() - 1) as f64 * again;
        Some(Self { functional: output.functional.clone(), summariser, times, centre, cost })
    }

    /// Writes a column for each stage.
    fn terms(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        let (count, mut summaries) = (out.len() / self.times.len(), STRAIGHTENED.take());
        self.functional.values(paths, &mut out[..count])?;
        for (stage, &time) in self.times.iter().enumerate().skip(1) {
            let write = |at_knots: &mut [Lanes]| {
                // Each stage straightens all that the one before did, so one copy serves.
                if stage == 1 {
                    self.copy(paths, at_knots);
                }
                self.straighten(time, at_knots);
            };
            let straightened = self.summariser.of_values(count.div_ceil(LANES), count, &mut summaries, write);
            let (before, own) = out[(stage - 1) * count..][..2 * count].split_at_mut(count);
            self.functional.values(&Paths::new(&straightened, 0), own)?;
            before.iter_mut().zip(own).for_each(|(before, own)| *before -= *own);
        }
        out[(self.times.len() - 1) * count..].iter_mut().for_each(|last| *last -= self.centre);
        STRAIGHTENED.set(summaries);
        Ok(())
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
}

/// The weights of one stage, and what X has by its time beyond the Lévy process.
struct Table {
    weights: Arc<Weights>,
    bend: f64,
}

/// The sum of the stages' terms, each times its weight.
pub(super) struct Weighted {
    stages: Arc<Stages>,
    tables: Vec<Table>,
    /// Turns the weights for a spot of 1 into those for the true spot.
    factor: f64,
}

impl Weighted {
    /// `weights_at` gives those of the increment up to a time.
    pub(super) fn new(
        stages: Arc<Stages>,
        model: &Model,
        factor: f64,
        mut weights_at: impl FnMut(f64) -> Option<Arc<Weights>>,
    ) -> Option<Self> {
        let table = |time: &Fraction| {
            let time = time.value() * model.horizon;
            Some(Table { weights: weights_at(time)?, bend: model.bend(time) })
        };
        let tables = stages.times.iter().map(table).collect::<Option<_>>()?;
        Some(Self { stages, tables, factor })
    }

    /// What the tables leave in the mean, for a payoff of this [spread](crate::sampling::OutputFacts::spread) and
    /// [height](crate::sampling::OutputFacts::height). A rare one may lie wholly in the tails that they leave out.
    pub(super) fn error(&self, spread: f64, height: f64) -> f64 {
        let of_table = |Table { weights, .. }: &Table| weights.error * spread + weights.left_out * height;
        self.factor * self.tables.iter().map(of_table).sum::<f64>()
    }

    /// On one path, beyond that of the stages.
    pub(super) fn cost(&self) -> f64 {
        WEIGHT_COST * self.tables.len() as f64
    }
}

impl BatchFunctional for Weighted {
    fn needs(&self) -> Needs {
        self.stages.functional.needs()
    }

    fn values(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        let (stages, count) = (&self.stages, out.len());
        let terms = paths.shared(stages, stages.times.len(), |terms| stages.terms(paths, terms))?;
        out.fill(0.0);
        for (stage, (Table { weights, bend }, &time)) in self.tables.iter().zip(&stages.times).enumerate() {
            let blocks = out.chunks_mut(LANES).zip(terms[stage * count..].chunks(LANES));
            for ((sums, terms), places) in blocks.zip(paths.at_time(time)) {
                for ((sum, &term), x) in sums.iter_mut().zip(terms).zip(places.0) {
                    // Most terms of a barrier are 0.
                    if term != 0.0 {
                        *sum += self.factor * term * weights.at(x - bend);
                    }
                }
            }
        }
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
