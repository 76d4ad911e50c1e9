//! Summaries of a path's values at dates.

use super::{
    Corridor, Dates, Schedule, Span,
    layout::{Summary, Watch},
};
use crate::model::Model;
use fearless_simd::{dispatch, f64x8, mask64x8, prelude::*};
use fearless_simd_macros::simd;
use levy_kernels::{Extreme, Fraction, Lanes, Passage, math, simd_level};

/// The costs of one date in a summary, in one that takes its exponential, and in a barrier's shift.
const DATE_COST: f64 = 0.12;
const EXP_DATE_COST: f64 = 0.4;
const TOUCH_DATE_COST: f64 = 0.1;

/// One list of dates, on the knots of one schedule.
pub(super) struct DateKnots {
    /// Time 0 has the spare that follows the knots, where the value is 0.
    pub knots: Vec<usize>,
    times: Vec<f64>,
    discounts: Vec<f64>,
    /// The shift that moves a path by 1 at each date.
    leverages: Vec<f64>,
    stride: usize,
}

/// The paths that are summarised.
#[derive(Clone, Copy)]
pub(super) struct AtKnots<'a> {
    pub values: &'a [Lanes],
    pub shifts: &'a [Lanes],
}

impl DateKnots {
    pub(super) fn new(dates: &Dates, Schedule { horizon, knots }: &Schedule, model: &Model) -> Self {
        let (times, shares) = (dates.times(*horizon), dates.shares(*horizon));
        let knot = |&share: &Fraction| if share == Fraction::ZERO { knots.count() } else { knots.at(share) };
        Self {
            knots: shares.iter().map(knot).collect(),
            discounts: times.iter().map(|&time| model.discount(time)).collect(),
            leverages: shares.iter().map(|share| share.value().max(1e-200).recip()).collect(),
            stride: knots.count() + 1,
            times,
        }
    }

    pub(super) fn summarise(
        &self,
        summary: Summary,
        watch: Watch,
        model: &Model,
        paths: AtKnots,
        out: &mut [Lanes],
    ) {
        let span = watch.window.unwrap_or(Span::whole(model.horizon));
        let frame = Frame {
            counts_start: watch.counts_start,
            length: span.length(),
            last_discount: model.discount(span.to),
        };
        match summary {
            Summary::Passage(barrier) => {
                let (sign, out) = (barrier.touched_by.sign(), Passage::in_columns(out));
                dispatch!(simd_level(), simd => passage(simd, self, sign, barrier.level, model.horizon, paths.values, out));
            }
            _ => dispatch!(simd_level(), simd => summarise(simd, self, summary, frame, paths, out)),
        }
    }

    pub(super) fn cost(&self, summary: Summary) -> f64 {
        self.knots.len() as f64
            * match summary {
                Summary::Touch(_) => TOUCH_DATE_COST,
                Summary::MeanExp => EXP_DATE_COST,
                _ => DATE_COST,
            }
    }
}

/// What summaries need to know of their window.
#[derive(Clone, Copy)]
struct Frame {
    counts_start: bool,
    length: f64,
    last_discount: f64,
}

#[simd]
fn summarise<S: Simd>(
    simd: S,
    dates: &DateKnots,
    summary: Summary,
    frame: Frame,
    paths: AtKnots,
    out: &mut [Lanes],
) {
    let (zero, count) = (f64x8::splat(simd, 0.0), dates.knots.len() as f64);
    for (block, (out, values)) in out.iter_mut().zip(paths.values.chunks(dates.stride)).enumerate() {
        let first = if frame.counts_start { zero } else { values[dates.knots[0]].load(simd) };
        let mut result = zero;
        // A macro, since a closure would not inherit the instruction set.
        macro_rules! each {
            (|$date:pat_param, $x:ident| $body:expr) => {
                for ($date, &knot) in dates.knots.iter().enumerate() {
                    let $x = values[knot].load(simd);
                    $body;
                }
            };
        }
        match summary {
            Summary::Extreme(Extreme::Highest) => {
                result = first;
                each!(|_date, x| result = result.max(x));
            }
            Summary::Extreme(Extreme::Lowest) => {
                result = first;
                each!(|_date, x| result = result.min(x));
            }
            Summary::Integral => each!(|_date, x| result = x.mul_add(frame.length / count, result)),
            Summary::MeanExp => each!(|_date, x| result = math::exp(x).mul_add(1.0 / count, result)),
            Summary::Drawdown => {
                let mut highest = first;
                each!(|_date, x| (highest, result) = (highest.max(x), result.max(highest - x)));
            }
            Summary::Survival(Corridor { lower, upper }) => {
                result += 1.0;
                each!(|_date, x| result = (x.simd_lt(lower) | x.simd_gt(upper)).select(zero, result));
            }
            Summary::Interest(Corridor { lower, upper }) => {
                let mut is_hit = mask64x8::splat(simd, false);
                each!(|date, x| {
                    let is_outside = x.simd_lt(lower) | x.simd_gt(upper);
                    let gain = f64x8::splat(simd, dates.discounts[date] - frame.last_discount);
                    (result, is_hit) = ((is_outside & !is_hit).select(gain, result), is_hit | is_outside)
                });
            }
            Summary::Touch(barrier) => {
                let sign = barrier.touched_by.sign();
                // A barrier at the start is taken to be just beyond it.
                let level = if barrier.level == 0.0 { sign * 1e-100 } else { barrier.level };
                result += f64::INFINITY;
                each!(|date, x| result = result.min((level - x) * (sign * dates.leverages[date])));
                result = result.mul_add(sign, paths.shifts[block].load(simd));
            }
            Summary::Passage(_) => {}
        }
        out.store(result);
    }
}

#[simd]
fn passage<S: Simd>(
    simd: S,
    dates: &DateKnots,
    sign: f64,
    level: f64,
    never: f64,
    values: &[Lanes],
    out: Passage,
) {
    let zero = f64x8::splat(simd, 0.0);
    for (block, values) in values.chunks(dates.stride).enumerate() {
        let (mut time, mut overshoot) = (f64x8::splat(simd, never), zero);
        // From the back, so that the first date beyond the level is the one that stays.
        for (&knot, &date) in dates.knots.iter().zip(&dates.times).rev() {
            let beyond = (values[knot].load(simd) - level) * sign;
            let passes = beyond.simd_gt(0.0);
            (time, overshoot) =
                (passes.select(f64x8::splat(simd, date), time), passes.select(beyond, overshoot));
        }
        out.crossed[block].store(overshoot.simd_gt(0.0).select(f64x8::splat(simd, 1.0), zero));
        out.time[block].store(time);
        out.overshoot[block].store(overshoot);
    }
}
