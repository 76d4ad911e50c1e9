//! The summaries of a chunk of paths, one column each.

use super::{
    Detail, Layout, Schedule, Shift,
    continuous::{self, Continuous, Cuts},
    dates::{AtKnots, DateKnots},
    driven::Variables,
    layout::{Column, Source, Summary, Watch},
};
use fearless_simd::dispatch;
use levy_kernels::{BridgeNoise, Extreme, Lanes, Merged, PathRows, exp_in_place, resized, simd_level};
use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
};

/// The costs of writing a column, and of one exponential for each path.
const COLUMN_COST: f64 = 0.1;
const EXP_COST: f64 = 0.4;

/// The most that rounding adds to a path's value, as a share of its parts.
const ROUNDING: f64 = 1e-12;

/// Buffers for the summaries of one chunk.
#[derive(Default)]
pub(crate) struct Summaries {
    pub(super) count: usize,
    pub(super) blocks: usize,
    pub(super) columns: Vec<Lanes>,
    /// The part of each path's end that is not jumps.
    pub continuous_ends: Vec<Lanes>,
    pub(super) at_knots: Vec<Lanes>,
    /// The highest points so far and the lowest, laid out alike.
    pub(super) running: [Vec<Lanes>; 2],
    bent_rises: Vec<Lanes>,
    merged: Merged,
    cuts: Cuts,
    /// Of paths drawn as sticks: for each knot, the sums of the positive increments towards it, and of the negative.
    pub(super) climbs: [Vec<Lanes>; 2],
    pub(super) no_shifts: Vec<Lanes>,
}

/// A chunk of paths with its summaries.
pub(crate) struct Drawn<'a> {
    pub(super) blocks: usize,
    /// The paths that count, of those in the blocks.
    pub count: usize,
    pub(super) summariser: &'a Summariser,
    pub(super) own_grid: Option<PathRows<'a>>,
    pub shift: Shift<'a>,
    pub(super) columns: &'a [Lanes],
    pub(super) at_knots: &'a [Lanes],
    pub(super) running: &'a [Vec<Lanes>; 2],
    /// If the paths are those of a system.
    pub(super) variables: Option<Variables<'a>>,
    /// If the functionals are on several paths of a system: the others after this, and where each functional is.
    pub(super) others: Vec<Drawn<'a>>,
    pub(super) places: &'a [(usize, usize)],
    /// See [`Paths::shared`](super::Paths::shared).
    pub(super) shared: Mutex<BTreeMap<usize, Arc<Vec<f64>>>>,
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

    /// Columns that show where a system's paths are, whatever its functionals make of that: the states at a few dates,
    /// and of each path that is read, its end, its extremes and its averages.
    pub(crate) fn landmarks(&self) -> Vec<Vec<f64>> {
        let Some(variables) = self.variables else { return Vec::new() };
        let of_states =
            variables.landmarks().map(|blocks| blocks.flat_map(|block| block.0).take(self.count).collect());
        let of_paths = [self].into_iter().chain(&self.others).flat_map(Self::own_landmarks);
        of_states.chain(of_paths).collect()
    }

    fn own_landmarks(&self) -> impl Iterator<Item = Vec<f64>> {
        let is_landmark = |column: &Column| match column {
            Column::Summary(summary, _) => {
                matches!(
                    summary,
                    Summary::Extreme(_) | Summary::Integral | Summary::MeanExp | Summary::Drawdown
                )
            }
            other => *other == Column::End,
        };
        let columns = self.summariser.layout.columns.iter().enumerate();
        columns.filter(move |(_, column)| is_landmark(column)).map(|(index, _)| self.column(index).to_vec())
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
    /// For each of the layout's schedules.
    pub(super) dates: Vec<DateKnots>,
    /// At each knot; empty if there is none.
    pub(super) bends: Vec<f64>,
    /// Its slope towards each knot, and then a 0.
    pub(super) bend_slopes: Vec<f64>,
}

impl Summariser {
    pub(crate) fn new(layout: &Arc<Layout>, schedule: &Arc<Schedule>, grid: usize) -> Self {
        let on_grid =
            if layout.detail >= Detail::OwnJumps { schedule.flags(layout, grid) } else { Vec::new() };
        Self::with_flags(layout, schedule, on_grid)
    }

    /// `on_grid` is as [`Schedule::flags`] has it.
    pub(super) fn with_flags(layout: &Arc<Layout>, schedule: &Arc<Schedule>, on_grid: Vec<f64>) -> Self {
        let (model, knots) = (&layout.model, &schedule.knots);
        let bent_times = knots.times().iter().filter(|_| !model.kinks.is_empty());
        let bends = Vec::from_iter(bent_times.map(|time| model.bend(time.value() * schedule.horizon)));
        let rises = bends.iter().zip([&0.0].into_iter().chain(&bends)).map(|(after, before)| after - before);
        Self {
            dates: layout.schedules.iter().map(|dates| DateKnots::new(dates, schedule, model)).collect(),
            bend_slopes: rises.zip(knots.widths()).map(|(rise, width)| rise / width).chain([0.0]).collect(),
            bends,
            layout: layout.clone(),
            schedule: schedule.clone(),
            on_grid,
        }
    }

    /// For paths that are cut in the same way, of functionals that are [alike](super::Needs::is_like). `retime`
    /// gives the time that takes the place of each. `None` if two knots would meet.
    pub(crate) fn like(&self, layout: &Arc<Layout>, retime: impl Fn(f64) -> f64) -> Option<Self> {
        let schedule = match layout.model.horizon == self.schedule.horizon {
            true => self.schedule.clone(),
            false => Arc::new(self.schedule.retimed(layout, retime)?),
        };
        Some(Self::with_flags(layout, &schedule, self.on_grid.clone()))
    }

    fn bends_rows(&self) -> bool {
        !self.bends.is_empty() && self.layout.detail > Detail::Dates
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
        let (knots, blocks, stride) = (&self.schedule.knots, out.blocks, self.schedule.knots.count() + 1);
        if !self.dates.is_empty() {
            out.at_knots.resize(blocks * stride, Lanes::default());
            rows.values_at_knots(knots, &mut out.at_knots);
            self.complete(&mut out.at_knots);
            let lasts = out.at_knots.chunks_mut(stride).map(|values| &mut values[stride - 2]);
            lasts.zip(&out.columns[..blocks]).for_each(|(last, end)| *last = *end);
        }
        let mut bent = rows;
        if self.bends_rows() {
            rows.rises_with_drift(knots, &self.bend_slopes, resized(&mut out.bent_rises, rows.dt.len()));
            bent.rise = &out.bent_rises[..rows.dt.len()];
        }
        for &which in &self.layout.running {
            let running = resized(&mut out.running[which as usize], blocks * stride);
            bent.extremes_at_knots(which, knots, continuous::extremes(noise, which), running);
            running.chunks_mut(stride).for_each(|values| values[stride - 1] = Lanes::default());
        }
        let merged = if self.layout.detail < Detail::OwnJumps {
            None
        } else if self.layout.bridges.row_areas {
            Some((bent.merge(knots, &self.on_grid, &noise.row_areas, &mut out.merged), noise))
        } else {
            Some(bent.merge_with_extremes(knots, &self.on_grid, noise, &mut out.merged))
        };
        let paths = Continuous {
            model: &self.layout.model,
            schedule: &self.schedule,
            rows: bent,
            merged,
            noise,
            shift,
        };
        let at_knots = AtKnots { values: &out.at_knots, shifts: shift.values };
        self.fill(&mut out.columns, blocks, at_knots, &out.continuous_ends, |summary, watch, values| {
            paths.summarise(summary, watch, &mut out.cuts, values);
        });
        let (own_grid, columns) = (merged.map(|(merged, _)| merged.rows), &out.columns);
        let (at_knots, running) = (&out.at_knots, &out.running);
        Drawn {
            blocks,
            count: out.count,
            summariser: self,
            own_grid,
            shift,
            columns,
            at_knots,
            running,
            variables: None,
            others: Vec::new(),
            places: &[],
            shared: Mutex::default(),
        }
    }

    /// Adds the bend to the values at the knots, and writes the start in each block's spare.
    pub(super) fn complete(&self, at_knots: &mut [Lanes]) {
        let count = self.schedule.knots.count();
        dispatch!(simd_level(), simd => for values in at_knots.chunks_mut(count + 1) {
            for (value, &bend) in values.iter_mut().zip(&self.bends) {
                value.store(value.load(simd) + bend);
            }
            values[count] = Lanes::default();
        });
    }

    /// Fills every column but the ends. `between_dates` takes the summaries that the knots do not decide.
    pub(super) fn fill(
        &self,
        columns: &mut [Lanes],
        blocks: usize,
        at_knots: AtKnots,
        continuous_ends: &[Lanes],
        mut between_dates: impl FnMut(Summary, Watch, &mut [Lanes]),
    ) {
        for (index, &column) in self.layout.columns.iter().enumerate() {
            let (earlier, later) = columns.split_at_mut(index * blocks);
            match column {
                Column::End | Column::Continued => {}
                Column::Exp(source) => {
                    later[..blocks].copy_from_slice(&earlier[source * blocks..][..blocks]);
                    let prices = Lanes::flat_mut(&mut later[..blocks]);
                    match self.layout.model.origin() {
                        Some(origin) => prices.iter_mut().for_each(|price| *price += origin),
                        None => exp_in_place(prices),
                    }
                }
                Column::Summary(Summary::Touch(barrier), _) if barrier.level.is_infinite() => {
                    later[..blocks].fill(Lanes::splat(barrier.level));
                }
                Column::Summary(summary, watch) => {
                    let values = &mut later[..summary.columns() * blocks];
                    match watch.source {
                        Source::Dates(dates) => {
                            self.dates[dates].summarise(summary, watch, &self.layout.model, at_knots, values)
                        }
                        Source::Bridges | Source::Grid => between_dates(summary, watch, values),
                    }
                    if let Summary::Extreme(which) = summary {
                        meet_ends(which, watch.counts_start, &earlier[..blocks], continuous_ends, values);
                    }
                }
            }
        }
    }

    /// Summaries that were finished earlier, of paths with no grid of their own.
    pub(crate) fn recall<'a>(&'a self, shift: Shift<'a>, taken: &'a Summaries) -> Drawn<'a> {
        let &Summaries { count, blocks, ref columns, ref at_knots, ref running, .. } = taken;
        Drawn {
            count,
            blocks,
            summariser: self,
            own_grid: None,
            shift,
            columns,
            at_knots,
            running,
            variables: None,
            others: Vec::new(),
            places: &[],
            shared: Mutex::default(),
        }
    }

    /// The work for one path with this many rows.
    pub(crate) fn cost(&self, rows: f64) -> f64 {
        let column = |column: &Column| match *column {
            Column::End => COLUMN_COST + PathRows::END_COST * rows,
            Column::Exp(_) => EXP_COST,
            Column::Continued => 0.0,
            Column::Summary(Summary::Touch(barrier), _) if barrier.level.is_infinite() => COLUMN_COST,
            Column::Summary(summary, Watch { source: Source::Dates(dates), .. }) => {
                self.dates[dates].cost(summary)
            }
            Column::Summary(summary, watch) => continuous::cost(summary, watch, rows),
        };
        let has_inner_dates = !self.dates.is_empty() && self.schedule.knots.count() > 1;
        let passes = [
            (self.layout.detail >= Detail::OwnJumps, PathRows::MERGE_COST),
            (has_inner_dates, PathRows::KNOT_VALUES_COST),
            (self.bends_rows(), PathRows::KNOT_VALUES_COST),
        ];
        let running =
            self.layout.running.len() as f64 * (PathRows::EXTREME_COST + PathRows::KNOT_VALUES_COST);
        let row_cost = running + passes.iter().filter(|pass| pass.0).map(|pass| pass.1).sum::<f64>();
        self.layout.columns.iter().map(column).sum::<f64>() + row_cost * rows
    }
}

/// Makes an extreme equal to the end wherever only rounding parts them. The two are summed in different orders,
/// and a functional may well ask whether a path ends at its highest.
fn meet_ends(
    which: Extreme,
    counts_start: bool,
    ends: &[Lanes],
    continuous_ends: &[Lanes],
    extremes: &mut [Lanes],
) {
    let (sign, ends) = (which.sign(), Lanes::flat(ends).iter().zip(Lanes::flat(continuous_ends)));
    let least = if counts_start { 0.0 } else { f64::NEG_INFINITY };
    dispatch!(simd_level(), _ => {
        for (extreme, (&end, continuous)) in Lanes::flat_mut(extremes).iter_mut().zip(ends) {
            let meets = (*extreme - end).abs() <= ROUNDING * (end.abs() + continuous.abs()) && sign * end >= least;
            *extreme = if meets { end } else { *extreme };
        }
    });
}
