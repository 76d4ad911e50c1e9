//! Summaries of a path between its events.

use super::{
    Corridor, Schedule, Shift, Span,
    layout::{Source, Summary, Watch},
    share,
};
use crate::model::Model;
use levy_kernels::{BridgeNoise, Cut, Extreme, Lanes, MergedPaths, Passage, PathRows, resized};

/// The costs of one normal for each path, and of the interest at one time.
const VARIATE_COST: f64 = 0.4;
pub(super) const INTEREST_COST: f64 = 5.0;

#[derive(Default)]
pub(super) struct Cuts {
    window: Cut,
    until: Cut,
    lengths: Vec<Lanes>,
}

/// A chunk of paths, as each source has them.
pub(super) struct Continuous<'a> {
    pub model: &'a Model,
    pub schedule: &'a Schedule,
    pub rows: PathRows<'a>,
    /// With the noise for those rows.
    pub merged: Option<(MergedPaths<'a>, &'a BridgeNoise)>,
    pub noise: &'a BridgeNoise,
    pub shift: Shift<'a>,
}

impl Continuous<'_> {
    pub(super) fn summarise(&self, summary: Summary, watch: Watch, cuts: &mut Cuts, out: &mut [Lanes]) {
        let Schedule { horizon, knots } = self.schedule;
        let shared = (MergedPaths { rows: self.rows, areas: &[] }, self.noise);
        let (whole, noise) = self.merged.filter(|_| watch.source == Source::Grid).unwrap_or(shared);
        let MergedPaths { rows, areas } = match watch.window {
            Some(Span { from, to }) => whole.within(
                knots,
                knots.between(share(from, *horizon), share(to, *horizon)),
                &mut cuts.window,
            ),
            None => whole,
        };
        let span = watch.window.unwrap_or(Span::whole(*horizon));
        match summary {
            Summary::Extreme(which) => rows.extreme(which, extremes(noise, which), out),
            Summary::Integral if watch.source == Source::Bridges => rows.integral(&noise.block_areas, out),
            Summary::Integral => rows.integral_with_areas(areas, out),
            Summary::Drawdown => rows.drawdown(&noise.peaks, &noise.troughs, out),
            Summary::Survival(Corridor { lower, upper }) => rows.survival(lower, upper, out),
            Summary::Passage(barrier) => rows.passage(barrier, *horizon, noise, Passage::in_columns(out)),
            Summary::MeanExp => {
                rows.exp_integral(areas, out);
                Lanes::flat_mut(out).iter_mut().for_each(|integral| *integral /= span.length());
            }
            Summary::Touch(barrier) => {
                rows.touching_shift(barrier, *horizon, extremes(noise, barrier.touched_by), out);
                let shifts = Lanes::flat_mut(out).iter_mut().zip(Lanes::flat(self.shift.values));
                shifts.for_each(|(further, shift)| *further += shift);
            }
            // The interest runs at every time after the hit, so one uniform time shows its mean.
            Summary::Interest(Corridor { lower, upper }) => {
                let lengths = resized(&mut cuts.lengths, out.len());
                let drawn = Lanes::flat_mut(lengths).iter_mut().zip(Lanes::flat(&noise.timing_uniforms));
                drawn.for_each(|(length, uniform)| *length = span.length() * uniform);
                rows.lasting(lengths, &noise.timing_normals, &mut cuts.until).survival(lower, upper, out);
                for (value, length) in Lanes::flat_mut(out).iter_mut().zip(Lanes::flat(lengths)) {
                    *value = match 1.0 - *value {
                        0.0 => 0.0,
                        hit => hit * span.length() * self.model.interest(span.from + length),
                    };
                }
            }
        }
    }
}

/// The exponentials for the bridges' highest points, or for their lowest.
pub(super) fn extremes(noise: &BridgeNoise, which: Extreme) -> &[Lanes] {
    if which == Extreme::Highest { &noise.peaks } else { &noise.troughs }
}

/// The work for one path with this many rows.
pub(super) fn cost(summary: Summary, watch: Watch, rows: f64) -> f64 {
    let cutting = if watch.window.is_some() { Cut::COST * rows } else { 0.0 };
    cutting
        + match summary {
            Summary::Extreme(_) => PathRows::EXTREME_COST * rows,
            Summary::Integral => VARIATE_COST + PathRows::INTEGRAL_COST * rows,
            Summary::MeanExp => PathRows::EXP_INTEGRAL_COST * rows,
            Summary::Drawdown => PathRows::DRAWDOWN_COST * rows,
            Summary::Survival(_) => PathRows::SURVIVAL_COST * rows,
            Summary::Passage(_) => 4.0 * VARIATE_COST + Passage::COST * rows,
            Summary::Touch(_) => PathRows::TOUCHING_SHIFT_COST * rows,
            Summary::Interest(_) => INTEREST_COST + (Cut::COST + PathRows::SURVIVAL_COST) * rows,
        }
}
