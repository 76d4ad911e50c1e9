//! The summaries of paths that are known only through exact increments.

use super::{
    Corridor, Drawn, Shift, Span, Summaries, Summariser,
    dates::AtKnots,
    layout::{Summary, Watch},
    share,
};
use fearless_simd::{Simd, dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use levy_kernels::{Extreme, LANES, Lanes, pieces, resized, simd_level};
use std::ops::Range;

/// The increments over the sticks into which the time between knots is broken: all the blocks of one stick, and
/// then the next's. Each extreme has its true law jointly with the values at the knots, but not with the other.
pub(crate) struct Sticks<'a> {
    pub increments: &'a mut [Lanes],
    /// Of the horizon.
    pub shares: &'a [Lanes],
    /// The sticks that lead to each knot.
    pub segments: &'a [Range<usize>],
    pub blocks: usize,
}

/// What is known of such paths, once they are summed.
struct Summed<'a> {
    summariser: &'a Summariser,
    sticks: &'a Sticks<'a>,
    at_knots: &'a [Lanes],
    climbs: &'a [Vec<Lanes>; 2],
}

impl Summariser {
    /// From the increments between the knots, for functionals of dates.
    pub(crate) fn of_steps<'a>(&'a self, steps: &[Lanes], count: usize, out: &'a mut Summaries) -> Drawn<'a> {
        let blocks = steps.len() / self.schedule.knots.count();
        self.of_values(blocks, count, out, |at_knots| {
            pieces::walk(steps, blocks, at_knots);
            self.complete(at_knots);
        })
    }

    /// From values that `write` lays out as [`PathRows::values_at_knots`] does, with 0 in each spare.
    pub(crate) fn of_values<'a>(
        &'a self,
        blocks: usize,
        count: usize,
        out: &'a mut Summaries,
        write: impl FnOnce(&mut [Lanes]),
    ) -> Drawn<'a> {
        self.make_room(blocks, count, out);
        write(&mut out.at_knots);
        self.take_ends(out);
        let at_knots = AtKnots { values: &out.at_knots, shifts: &out.no_shifts };
        self.fill(&mut out.columns, out.blocks, at_knots, &[], |_, _, values| {
            values.fill(Lanes::splat(f64::NAN))
        });
        self.exactly(out)
    }

    pub(crate) fn of_sticks<'a>(&'a self, sticks: Sticks, count: usize, out: &'a mut Summaries) -> Drawn<'a> {
        let (blocks, knots) = (sticks.blocks, sticks.segments.len());
        self.make_room(blocks, count, out);
        let [rises, falls] =
            out.climbs.each_mut().map(|climbs| resized(climbs, knots * blocks).chunks_mut(blocks));
        for (knot, (segment, (rises, falls))) in sticks.segments.iter().zip(rises.zip(falls)).enumerate() {
            let own = segment.start * blocks..segment.end * blocks;
            if !self.bends.is_empty() {
                let slope = self.bend_slopes[knot] * self.schedule.horizon;
                pieces::add_drift(&mut sticks.increments[own.clone()], &sticks.shares[own.clone()], slope);
            }
            pieces::sum_by_sign(&sticks.increments[own], rises, falls);
        }
        dispatch!(simd_level(), simd => walk(simd, &out.climbs, blocks, &mut out.at_knots));
        self.take_ends(out);

        let summed =
            Summed { summariser: self, sticks: &sticks, at_knots: &out.at_knots, climbs: &out.climbs };
        for &which in &self.layout.running {
            let running = resized(&mut out.running[which as usize], out.at_knots.len());
            dispatch!(simd_level(), simd => extremes_at_knots(simd, &summed, which, running));
        }
        let at_knots = AtKnots { values: &out.at_knots, shifts: &out.no_shifts };
        self.fill(&mut out.columns, blocks, at_knots, &[], |summary, watch, values| {
            summed.summarise(summary, watch, values)
        });
        self.exactly(out)
    }

    fn make_room(&self, blocks: usize, count: usize, out: &mut Summaries) {
        (out.count, out.blocks) = (count, blocks);
        out.columns.resize(self.layout.columns.len() * blocks, Lanes::default());
        out.at_knots.resize((self.schedule.knots.count() + 1) * blocks, Lanes::default());
        out.no_shifts.resize(blocks, Lanes::default());
    }

    fn take_ends(&self, out: &mut Summaries) {
        let knots = self.schedule.knots.count();
        out.columns
            .iter_mut()
            .zip(out.at_knots.chunks(knots + 1))
            .for_each(|(end, values)| *end = values[knots - 1]);
    }

    fn exactly<'a>(&'a self, taken: &'a Summaries) -> Drawn<'a> {
        self.recall(Shift { values: &taken.no_shifts, deviation: 0.0 }, taken)
    }
}

impl Summed<'_> {
    fn summarise(&self, summary: Summary, watch: Watch, out: &mut [Lanes]) {
        let (horizon, knots) = (self.summariser.schedule.horizon, &self.summariser.schedule.knots);
        let within = |Span { from, to }| knots.between(share(from, horizon), share(to, horizon));
        let watched = watch.window.map_or(0..knots.count(), within);
        match summary {
            Summary::Interest(barriers) => self.interest(barriers, watched, out),
            _ => dispatch!(simd_level(), simd => of_extreme(simd, self, summary, watched, out)),
        }
    }

    /// The value from which a block sets out for a knot.
    #[inline(always)]
    fn before(&self, knot: usize, block: usize) -> Lanes {
        let stride = self.sticks.segments.len() + 1;
        if knot == 0 { Lanes::default() } else { self.at_knots[block * stride + knot - 1] }
    }

    /// Its extreme on the way, as if that were the highest point.
    #[inline(always)]
    fn peak<S: Simd>(&self, simd: S, which: Extreme, knot: usize, block: usize) -> f64x8<S> {
        let climb = self.climbs[which as usize][knot * self.sticks.blocks + block];
        (self.before(knot, block).load(simd) + climb.load(simd)) * which.sign()
    }

    /// Without its first stick, a segment is one of uniform length. Whether that reaches the barrier shows the
    /// mean of the interest, which runs at every time after the hit.
    fn interest(&self, barriers: Corridor, watched: Range<usize>, out: &mut [Lanes]) {
        let (Summariser { layout, schedule, .. }, blocks) = (self.summariser, self.sticks.blocks);
        let barrier = barriers.barriers()[usize::from(barriers.upper.is_finite())];
        let (sign, climbs) = (barrier.touched_by.sign(), &self.climbs[barrier.touched_by as usize]);
        for (path, value) in Lanes::flat_mut(out).iter_mut().enumerate() {
            let (block, lane, mut is_hit) = (path / LANES, path % LANES, false);
            *value = 0.0;
            for knot in watched.clone() {
                let first = self.sticks.segments[knot].start * blocks + block;
                let room = sign * (barrier.level - self.before(knot, block).0[lane]);
                let climb = sign * climbs[knot * blocks + block].0[lane];
                if is_hit || climb - (sign * self.sticks.increments[first].0[lane]).max(0.0) > room {
                    let time = (schedule.knots.times()[knot].value() - self.sticks.shares[first].0[lane])
                        * schedule.horizon;
                    *value += schedule.knots.widths()[knot] * layout.model.interest(time);
                }
                is_hit |= climb > room;
            }
        }
    }
}

/// The values at the knots, with 0 in each block's spare.
#[simd]
fn walk<S: Simd>(simd: S, [rises, falls]: &[Vec<Lanes>; 2], blocks: usize, at_knots: &mut [Lanes]) {
    let knots = at_knots.len() / blocks - 1;
    for (block, values) in at_knots.chunks_mut(knots + 1).enumerate() {
        let mut x = f64x8::splat(simd, 0.0);
        for (knot, value) in values[..knots].iter_mut().enumerate() {
            x = x + rises[knot * blocks + block].load(simd) + falls[knot * blocks + block].load(simd);
            value.store(x);
        }
        values[knots] = Lanes::default();
    }
}

#[simd]
fn extremes_at_knots<S: Simd>(simd: S, paths: &Summed, which: Extreme, out: &mut [Lanes]) {
    let knots = paths.sticks.segments.len();
    for (block, values) in out.chunks_mut(knots + 1).enumerate() {
        let mut highest = f64x8::splat(simd, 0.0);
        for (knot, value) in values[..knots].iter_mut().enumerate() {
            highest = highest.max(paths.peak(simd, which, knot, block));
            value.store(highest * which.sign());
        }
        values[knots] = Lanes::default();
    }
}

/// Any other summary is NaN.
#[simd]
fn of_extreme<S: Simd>(simd: S, paths: &Summed, summary: Summary, watched: Range<usize>, out: &mut [Lanes]) {
    let which = match summary {
        Summary::Extreme(which) => which,
        Summary::Touch(barrier) => barrier.touched_by,
        Summary::Survival(barriers) if barriers.lower.is_finite() => Extreme::Lowest,
        _ => Extreme::Highest,
    };
    let (zero, one) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 1.0));
    for (block, out) in out.iter_mut().enumerate() {
        let mut highest = f64x8::splat(simd, f64::NEG_INFINITY);
        for knot in watched.clone() {
            highest = highest.max(paths.peak(simd, which, knot, block));
        }
        let extreme = highest * which.sign();
        out.store(match summary {
            Summary::Extreme(_) => extreme,
            Summary::Touch(barrier) => barrier.level - extreme,
            Summary::Survival(Corridor { lower, upper }) => {
                (extreme.simd_ge(lower) & extreme.simd_le(upper)).select(one, zero)
            }
            _ => f64x8::splat(simd, f64::NAN),
        });
    }
}
