//! The summaries of a chunk of paths, one column each.

use super::layout::{Column, Layout, Source};
use crate::functional::Stat;
use fearless_simd::{dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use levy_sim::kernel::{Knots, Lanes, Track, Variates, exp_in_place, math, resized, simd_level};
use std::collections::BTreeMap;

/// The times at which one level stops its paths.
pub(super) struct Schedule {
    pub horizon: f64,
    pub knots: Knots,
    /// The knots of each number of dates.
    pub dates: BTreeMap<usize, Vec<usize>>,
}

impl Schedule {
    pub(super) fn new(horizon: f64, layout: &Layout, other_grids: &[usize]) -> Self {
        let mut grids: Vec<usize> =
            layout.schedules.iter().chain(other_grids).copied().filter(|&n| n > 0).collect();
        let finest = grids.iter().copied().max().unwrap_or(1);
        grids.push(layout.min_knots.next_multiple_of(finest));
        let knots = Knots::new(horizon, &grids);
        Self { horizon, dates: layout.schedules.iter().map(|&n| (n, knots.of_grid(n))).collect(), knots }
    }

    /// 1 at the knots of a grid and 0 at the others, as [`Track::merge`] wants.
    pub(super) fn flags(&self, steps: usize) -> Vec<f64> {
        let mut flags = vec![0.0; self.knots.count() + 1];
        self.knots.of_grid(steps.max(1)).into_iter().for_each(|knot| flags[knot] = 1.0);
        flags
    }
}

/// The random numbers that complete the bridges. Fine and coarse paths share them.
#[derive(Default)]
pub(super) struct BridgeNoise {
    peaks: Vec<Lanes>,
    troughs: Vec<Lanes>,
    pub row_areas: Vec<Lanes>,
    block_areas: Vec<Lanes>,
}

impl BridgeNoise {
    /// Which of the four columns the layout uses.
    fn wanted(layout: &Layout) -> [bool; 4] {
        [
            layout.reads_extremes(true),
            layout.reads_extremes(false),
            layout.merges,
            layout.reads(Stat::Integral, Source::Bridges),
        ]
    }

    pub(super) fn cost_per_row(layout: &Layout) -> f64 {
        0.35 * Self::wanted(layout)[..3].iter().filter(|&&wanted| wanted).count() as f64
    }

    /// Makes room for a track. Without `variates` the contents are left over, which suits straight paths.
    pub(super) fn draw(&mut self, layout: &Layout, track: &Track, mut variates: Option<&mut Variates>) {
        let (rows, wanted) = (track.dt.len(), Self::wanted(layout));
        let columns = [
            (&mut self.peaks, rows),
            (&mut self.troughs, rows),
            (&mut self.row_areas, rows),
            (&mut self.block_areas, track.blocks()),
        ];
        for (index, (column, len)) in columns.into_iter().enumerate().filter(|column| wanted[column.0]) {
            match (resized(column, len), &mut variates) {
                (column, Some(variates)) if index < 2 => variates.exponentials(column),
                (column, Some(variates)) => variates.normals(column),
                _ => {}
            }
        }
    }

    /// Makes the areas those of a Brownian motion that is `keep` parts the old one and the rest new.
    pub(super) fn mix_areas(&mut self, layout: &Layout, track: &Track, keep: f64, variates: &mut Variates) {
        let ([.., by_row, by_block], add) = (Self::wanted(layout), (1.0 - keep * keep).sqrt());
        if by_row {
            variates.add_normals(&mut self.row_areas[..track.dt.len()], keep, add);
        }
        if by_block {
            variates.add_normals(&mut self.block_areas[..track.blocks()], keep, add);
        }
    }
}

#[derive(Default)]
pub(crate) struct Sheet {
    pub paths: usize,
    blocks: usize,
    cells: Vec<Lanes>,
    /// The part of each path's end that is not jumps.
    pub(super) continuous_ends: Vec<Lanes>,
    at_knots: Vec<Lanes>,
    knot_stride: usize,
}

impl Sheet {
    #[inline]
    pub(crate) fn column(&self, index: usize) -> &[f64] {
        &Lanes::flat(&self.cells[index * self.blocks..])[..self.paths]
    }

    #[inline]
    pub(super) fn end(&self, block: usize) -> &Lanes {
        &self.cells[block]
    }

    pub(crate) fn at_knots(&self, block: usize) -> &[Lanes] {
        self.at_knots.get(block * self.knot_stride..).unwrap_or_default()
    }

    /// Fills the first column, and the continuous ends.
    pub(super) fn begin(&mut self, layout: &Layout, track: &Track, paths: usize) {
        (self.paths, self.blocks) = (paths, track.blocks());
        let cells = resized(&mut self.cells, layout.columns.len() * self.blocks);
        track.ends(&mut cells[..self.blocks], resized(&mut self.continuous_ends, self.blocks));
    }

    /// Fills the other columns. `grid` is the track on its own grid, with its areas.
    pub(super) fn finish(
        &mut self,
        layout: &Layout,
        schedule: &Schedule,
        tracks: (Track, Option<(Track, &[Lanes])>),
        noise: &BridgeNoise,
        shifts: &[Lanes],
    ) {
        let ((shared, grid), blocks) = (tracks, self.blocks);
        if !layout.schedules.is_empty() {
            self.knot_stride = schedule.knots.count() + 1;
            shared.values_at_knots(&schedule.knots, resized(&mut self.at_knots, blocks * self.knot_stride));
        }
        for (index, &column) in layout.columns.iter().enumerate().skip(1) {
            let (earlier, out) = self.cells[..(index + 1) * blocks].split_at_mut(index * blocks);
            match column {
                Column::End => {}
                Column::Exp(source) => {
                    out.copy_from_slice(&earlier[source * blocks..][..blocks]);
                    exp_in_place(Lanes::flat_mut(out));
                }
                Column::Touch { barrier, .. } if barrier.is_infinite() => out.fill(Lanes::splat(barrier)),
                Column::Stat(_, Source::Dates(dates), _)
                | Column::Touch { source: Source::Dates(dates), .. } => {
                    let (values, dates) = (self.at_knots.chunks(self.knot_stride), &schedule.dates[&dates]);
                    dispatch!(simd_level(), simd => on_dates(simd, column, schedule.horizon, values, dates, shifts, out));
                }
                Column::Touch { barrier, upper, .. } => {
                    let (sign, exponentials) =
                        if upper { (1.0, &noise.peaks) } else { (-1.0, &noise.troughs) };
                    shared.touching_shift(sign, barrier, schedule.horizon, exponentials, out);
                    Lanes::flat_mut(out)
                        .iter_mut()
                        .zip(Lanes::flat(shifts))
                        .for_each(|(further, shift)| *further += shift);
                }
                Column::Stat(stat, source, (lower, upper)) => {
                    let (track, areas) = grid.filter(|_| source == Source::Grid).unwrap_or((shared, &[]));
                    match stat {
                        Stat::Supremum => track.extreme(1.0, &noise.peaks, out),
                        Stat::Infimum => track.extreme(-1.0, &noise.troughs, out),
                        Stat::Integral if source == Source::Bridges => {
                            track.integral(&noise.block_areas, out)
                        }
                        Stat::Integral => track.integral_with_areas(areas, out),
                        Stat::Drawdown => track.drawdown(&noise.peaks, &noise.troughs, out),
                        Stat::Survival => track.survival(lower, upper, out),
                        Stat::MeanExp => {
                            track.exp_integral(areas, out);
                            Lanes::flat_mut(out)
                                .iter_mut()
                                .for_each(|integral| *integral /= schedule.horizon);
                        }
                    }
                }
            }
        }
    }
}

#[simd]
fn on_dates<S: Simd>(
    simd: S,
    column: Column,
    horizon: f64,
    values: std::slice::Chunks<Lanes>,
    dates: &[usize],
    shifts: &[Lanes],
    out: &mut [Lanes],
) {
    let (zero, count) = (f64x8::splat(simd, 0.0), dates.len() as f64);
    for (block, (out, values)) in out.iter_mut().zip(values).enumerate() {
        let (mut result, mut highest) = (zero, zero);
        // A macro, since a closure would not inherit the instruction set.
        macro_rules! each {
            (|$date:pat_param, $x:ident| $body:expr) => {
                for ($date, &knot) in dates.iter().enumerate() {
                    let $x = values[knot].load(simd);
                    $body;
                }
            };
        }
        match column {
            Column::Stat(Stat::Supremum, ..) => each!(|_date, x| result = result.max(x)),
            Column::Stat(Stat::Infimum, ..) => each!(|_date, x| result = result.min(x)),
            Column::Stat(Stat::Integral, ..) => each!(|_date, x| result = x.mul_add(horizon / count, result)),
            Column::Stat(Stat::MeanExp, ..) => {
                each!(|_date, x| result = math::exp(x).mul_add(1.0 / count, result))
            }
            Column::Stat(Stat::Drawdown, ..) => {
                each!(|_date, x| (highest, result) = (highest.max(x), result.max(highest - x)))
            }
            Column::Stat(Stat::Survival, _, (lower, upper)) => {
                result += 1.0;
                each!(|_date, x| result = (x.simd_lt(lower) | x.simd_gt(upper)).select(zero, result));
            }
            Column::Touch { barrier, upper, .. } => {
                let sign = if upper { 1.0 } else { -1.0 };
                result += f64::INFINITY;
                each!(|date, x| result = result.min((barrier - x) * (sign * count / (date + 1) as f64)));
                result = result.mul_add(sign, shifts[block].load(simd));
            }
            Column::End | Column::Exp(_) => {}
        }
        out.store(result);
    }
}
