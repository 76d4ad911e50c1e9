//! The summaries of a chunk of paths, one column each.

use super::{
    Detail, Layout, Schedule, Stat, dates,
    layout::{Column, Source},
};
use fearless_simd::dispatch;
use levy_kernels::{
    BridgeNoise, Extreme, Lanes, Merged, MergedPaths, PathRows, exp_in_place, resized, simd_level,
};
use std::sync::Arc;

/// The costs of writing a column, and of one exponential or normal for each path.
const COLUMN_COST: f64 = 0.1;
const VARIATE_COST: f64 = 0.4;

/// The most that rounding adds to a path's value, as a share of its parts.
const ROUNDING: f64 = 1e-12;

/// A normal that has been added to each path in proportion to time, and is independent of the rest.
#[derive(Clone, Copy)]
pub(crate) struct Shift<'a> {
    pub values: &'a [Lanes],
    pub deviation: f64,
}

/// Buffers for the summaries of one chunk.
#[derive(Default)]
pub(crate) struct Summaries {
    pub(super) count: usize,
    pub(super) blocks: usize,
    pub(super) columns: Vec<Lanes>,
    /// The part of each path's end that is not jumps.
    pub continuous_ends: Vec<Lanes>,
    pub(super) at_knots: Vec<Lanes>,
    merged: Merged,
    /// Of paths drawn as sticks: the suprema, and then the infima.
    pub(super) extremes: Vec<Lanes>,
    pub(super) no_shifts: Vec<Lanes>,
}

/// A chunk of paths with its summaries.
pub(crate) struct Drawn<'a> {
    /// Empty if the paths were drawn as exact increments.
    pub rows: PathRows<'a>,
    pub(super) blocks: usize,
    /// The paths that count, of those in the blocks.
    pub count: usize,
    pub(super) summariser: &'a Summariser,
    pub(super) own_grid: Option<PathRows<'a>>,
    pub(super) shift: Shift<'a>,
    pub(super) columns: &'a [Lanes],
    pub(super) at_knots: &'a [Lanes],
}

impl<'a> Drawn<'a> {
    #[inline]
    pub(super) fn column(&self, index: usize) -> &'a [f64] {
        &Lanes::flat(&self.columns[index * self.blocks..])[..self.count]
    }

    /// X(T), block by block.
    pub(crate) fn ends(&self) -> &'a [Lanes] {
        &self.columns[..self.blocks]
    }

    pub(super) fn at_knots(&self, block: usize) -> &'a [Lanes] {
        self.at_knots.get(block * (self.summariser.schedule.knots.count() + 1)..).unwrap_or_default()
    }
}

/// Takes what the functionals need from the paths of one approximation.
pub(crate) struct Summariser {
    pub layout: Arc<Layout>,
    pub schedule: Arc<Schedule>,
    /// Which knots are on the approximation's own grid.
    on_grid: Vec<f64>,
}

impl Summariser {
    pub(crate) fn new(layout: &Arc<Layout>, schedule: &Arc<Schedule>, grid: usize) -> Self {
        let on_grid = if layout.detail >= Detail::OwnJumps { schedule.flags(grid) } else { Vec::new() };
        Self { layout: layout.clone(), schedule: schedule.clone(), on_grid }
    }

    /// Takes the ends, from which the shifts can be worked out.
    pub(crate) fn begin(&self, rows: &PathRows, count: usize, out: &mut Summaries) {
        (out.count, out.blocks) = (count, rows.blocks());
        let columns = resized(&mut out.columns, self.layout.columns.len() * out.blocks);
        rows.ends(&mut columns[..out.blocks], resized(&mut out.continuous_ends, out.blocks));
    }

    /// The same for paths with the ends that have been taken into `begun`.
    pub(crate) fn begin_like(&self, begun: &Summaries, out: &mut Summaries) {
        (out.count, out.blocks) = (begun.count, begun.blocks);
        let columns = resized(&mut out.columns, self.layout.columns.len() * out.blocks);
        columns[..out.blocks].copy_from_slice(&begun.columns[..out.blocks]);
        out.continuous_ends.clone_from(&begun.continuous_ends);
    }

    /// Takes the other summaries.
    pub(crate) fn finish<'a>(
        &'a self,
        rows: PathRows<'a>,
        noise: &BridgeNoise,
        shift: Shift<'a>,
        out: &'a mut Summaries,
    ) -> Drawn<'a> {
        let (Schedule { horizon, knots, dates }, blocks) = (&*self.schedule, out.blocks);
        let merged = (self.layout.detail >= Detail::OwnJumps)
            .then(|| rows.merge(knots, &self.on_grid, &noise.row_areas, &mut out.merged));
        let stride = knots.count() + 1;
        if !dates.is_empty() {
            rows.values_at_knots(knots, resized(&mut out.at_knots, blocks * stride));
            let lasts = out.at_knots.chunks_mut(stride).filter_map(|values| values.last_mut());
            lasts.zip(&out.columns[..blocks]).for_each(|(last, end)| *last = *end);
        }
        for (index, &column) in self.layout.columns.iter().enumerate() {
            let (earlier, values) = out.columns[..(index + 1) * blocks].split_at_mut(index * blocks);
            match column {
                _ if self.fill_plain(column, earlier, &out.at_knots, shift, values) => {}
                Column::End | Column::Exp(_) => {}
                Column::Touch { barrier, .. } => {
                    let highest = barrier.touched_by == Extreme::Highest;
                    rows.touching_shift(
                        barrier,
                        *horizon,
                        if highest { &noise.peaks } else { &noise.troughs },
                        values,
                    );
                    for (further, shift) in Lanes::flat_mut(values).iter_mut().zip(Lanes::flat(shift.values))
                    {
                        *further += shift;
                    }
                }
                Column::Stat { stat, source, barriers } => {
                    let shared = MergedPaths { rows, areas: &[] };
                    let MergedPaths { rows, areas } =
                        merged.filter(|_| source == Source::Grid).unwrap_or(shared);
                    match stat {
                        Stat::Supremum => rows.extreme(Extreme::Highest, &noise.peaks, values),
                        Stat::Infimum => rows.extreme(Extreme::Lowest, &noise.troughs, values),
                        Stat::Integral if source == Source::Bridges => {
                            rows.integral(&noise.block_areas, values)
                        }
                        Stat::Integral => rows.integral_with_areas(areas, values),
                        Stat::Drawdown => rows.drawdown(&noise.peaks, &noise.troughs, values),
                        Stat::Survival => rows.survival(barriers.lower, barriers.upper, values),
                        Stat::MeanExp => {
                            rows.exp_integral(areas, values);
                            Lanes::flat_mut(values).iter_mut().for_each(|integral| *integral /= horizon);
                        }
                    }
                }
            }
            if let Column::Stat { stat: stat @ (Stat::Supremum | Stat::Infimum), .. } = column {
                let which = if stat == Stat::Supremum { Extreme::Highest } else { Extreme::Lowest };
                meet_ends(which, &earlier[..blocks], &out.continuous_ends, values);
            }
        }
        let (own_grid, columns, at_knots) = (merged.map(|merged| merged.rows), &out.columns, &out.at_knots);
        Drawn { rows, blocks, count: out.count, summariser: self, own_grid, shift, columns, at_knots }
    }

    /// Fills a column that needs no more of a path than its values at the knots. Returns whether it is one.
    pub(super) fn fill_plain(
        &self,
        column: Column,
        earlier: &[Lanes],
        at_knots: &[Lanes],
        shift: Shift,
        values: &mut [Lanes],
    ) -> bool {
        let (Schedule { horizon, knots, dates }, blocks) = (&*self.schedule, values.len());
        match column {
            Column::End => {}
            Column::Exp(source) => {
                values.copy_from_slice(&earlier[source * blocks..][..blocks]);
                exp_in_place(Lanes::flat_mut(values));
            }
            Column::Touch { barrier, .. } if barrier.level.is_infinite() => {
                values.fill(Lanes::splat(barrier.level))
            }
            Column::Stat { source: Source::Dates(count), .. }
            | Column::Touch { source: Source::Dates(count), .. } => {
                let (at_knots, dates) = (at_knots.chunks(knots.count() + 1), &dates[&count]);
                dispatch!(simd_level(), simd => dates::summarise(simd, column, *horizon, at_knots, dates, shift.values, values));
            }
            Column::Stat { .. } | Column::Touch { .. } => return false,
        }
        true
    }

    /// Summaries that were finished earlier, of paths with no grid of their own.
    pub(crate) fn recall<'a>(
        &'a self,
        rows: PathRows<'a>,
        shift: Shift<'a>,
        taken: &'a Summaries,
    ) -> Drawn<'a> {
        let &Summaries { count, blocks, ref columns, ref at_knots, .. } = taken;
        Drawn { rows, count, blocks, summariser: self, own_grid: None, shift, columns, at_knots }
    }

    /// The work for one path with this many rows.
    pub(crate) fn cost(&self, rows: f64) -> f64 {
        let column = |column: &Column| match *column {
            Column::End => COLUMN_COST + PathRows::END_COST * rows,
            Column::Exp(_) => VARIATE_COST,
            Column::Touch { barrier, .. } if barrier.level.is_infinite() => COLUMN_COST,
            Column::Touch { source: Source::Dates(count), .. } => {
                COLUMN_COST + dates::TOUCH_DATE_COST * count as f64
            }
            Column::Touch { .. } => PathRows::TOUCHING_SHIFT_COST * rows,
            Column::Stat { stat: Stat::MeanExp, source: Source::Dates(count), .. } => {
                dates::EXP_DATE_COST * count as f64
            }
            Column::Stat { source: Source::Dates(count), .. } => dates::DATE_COST * count as f64,
            Column::Stat { stat, .. } => match stat {
                Stat::Supremum | Stat::Infimum => PathRows::EXTREME_COST * rows,
                Stat::Integral => VARIATE_COST + PathRows::INTEGRAL_COST * rows,
                Stat::MeanExp => PathRows::EXP_INTEGRAL_COST * rows,
                Stat::Drawdown => PathRows::DRAWDOWN_COST * rows,
                Stat::Survival => PathRows::SURVIVAL_COST * rows,
            },
        };
        let merging = if self.layout.detail >= Detail::OwnJumps { PathRows::MERGE_COST * rows } else { 0.0 };
        let has_inner_dates = !self.schedule.dates.is_empty() && self.schedule.knots.count() > 1;
        let at_knots = if has_inner_dates { PathRows::KNOT_VALUES_COST * rows } else { 0.0 };
        self.layout.columns.iter().map(column).sum::<f64>() + merging + at_knots
    }
}

/// Makes an extreme equal to the end wherever only rounding parts them. The two are summed in different orders,
/// and a functional may well ask whether a path ends at its highest.
fn meet_ends(which: Extreme, ends: &[Lanes], continuous_ends: &[Lanes], extremes: &mut [Lanes]) {
    let (sign, ends) = (which.sign(), Lanes::flat(ends).iter().zip(Lanes::flat(continuous_ends)));
    dispatch!(simd_level(), _ => {
        for (extreme, (&end, continuous)) in Lanes::flat_mut(extremes).iter_mut().zip(ends) {
            let meets = sign * (*extreme - end) <= ROUNDING * (end.abs() + continuous.abs()) && sign * end >= 0.0;
            *extreme = if meets { end } else { *extreme };
        }
    });
}
