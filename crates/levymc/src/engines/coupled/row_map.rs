//! Turning the drivers' paths into those of a nearby model or a nearby horizon, so that the scenarios of a Greek have
//! common random numbers.

use super::{
    Setup,
    buffers::{MappedDrivers, MappedRows},
};
use crate::{
    error::Error,
    paths::{Motion, Shift},
};
use levy_kernels::{ELSEWHERE, LANES, Lanes, PathRows, Variates, resized};
use levy_sim::{Approximation, Process, SmallJumps, internal::Warp};
use mlmc_core::Stream;
use std::ops::Range;

/// The costs of moving a row, and a jump.
const ROW_COST: f64 = 2.5;
const JUMP_COST: f64 = 35.0;

/// From an old horizon to a new one: time passes at another pace up to `first_time`, and then as before.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    old: f64,
    new: f64,
    first_time: f64,
    pace: f64,
}

impl Clock {
    pub(super) fn new(old: f64, new: f64, first_time: f64) -> Self {
        let first_time = if new == old { old } else { first_time };
        Self { old, new, first_time, pace: 1.0 + (new - old) / first_time }
    }

    pub(super) fn retime(&self, time: f64) -> f64 {
        time + (self.pace - 1.0) * time.min(self.first_time)
    }

    fn is_uniform(&self) -> bool {
        self.first_time >= self.old
    }
}

/// From one model to another.
pub(super) struct Change {
    pub small_jumps: SmallJumps,
    pub clock: Clock,
    /// Those whose law differs.
    pub drivers: Range<usize>,
}

/// For the drivers whose law differs, each with its place.
#[derive(Default)]
pub(super) struct DriverMaps(Vec<(usize, RowMap)>);

impl DriverMaps {
    /// For the paths of a level with this cutoff.
    pub(super) fn new(from: &Setup, to: &Setup, change: &Change, cutoff: f64) -> Result<Self, Error> {
        let mut maps = Vec::new();
        for driver in change.drivers.clone() {
            let approximation = from.approximate(driver, cutoff, change.small_jumps)?;
            let (process, small_jumps) = (
                &to.problem.model.drivers()[driver].process,
                from.small_jumps_of(driver, change.small_jumps),
            );
            maps.push((driver, RowMap::new(&approximation, process, small_jumps, change.clock)?));
        }
        Ok(Self(maps))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `rows` has a count for each driver.
    pub(super) fn cost(&self, rows: &[f64]) -> f64 {
        self.0.iter().map(|(driver, map)| map.cost(rows[*driver])).sum()
    }

    /// The shift of a lone driver with these `rows`, once they have been mapped.
    pub(super) fn shift<'a>(&self, shift: Shift<'a>, rows: PathRows, out: &'a mut Vec<Lanes>) -> Shift<'a> {
        let Some((_, map)) = self.0.first() else { return shift };
        let scale = map.shift_scale(rows);
        out.clear();
        out.extend(shift.values.iter().map(|shifts| Lanes(shifts.0.map(|shift| shift * scale))));
        Shift { values: out, deviation: shift.deviation * scale }
    }

    /// Gives the paths' weights, unless there is nothing to map. Fine and coarse paths must have the same `stream`.
    pub(super) fn apply<'a>(
        &self,
        motions: &mut [Motion<'a>],
        stream: Option<Stream>,
        MappedDrivers { rows, uniforms, ratios }: &'a mut MappedDrivers,
    ) -> Option<&'a [Lanes]> {
        let mut variates = Variates::new(&mut stream?);
        let ratios = resized(ratios, motions[0].rows.blocks());
        ratios.fill(Lanes::splat(1.0));
        rows.resize_with(self.0.len(), MappedRows::default);
        for ((driver, map), out) in self.0.iter().zip(rows) {
            let old = motions[*driver].rows;
            let uniforms = resized(uniforms, old.dt.len());
            if map.warp.has_atoms() {
                variates.fill_uniforms(uniforms);
            }
            motions[*driver] = Motion { rows: map.apply(old, uniforms, ratios, out), slope: map.warp.slope };
        }
        Some(ratios)
    }
}

struct RowMap {
    warp: Warp,
    /// That of the paths as they come.
    slope: f64,
    intensity: f64,
    clock: Clock,
    quiet_ratio: f64,
}

impl RowMap {
    fn new(from: &Approximation, to: &Process, small_jumps: SmallJumps, clock: Clock) -> Result<Self, Error> {
        let fastest = if clock.is_uniform() { clock.pace } else { clock.pace.max(1.0) };
        let warp = Warp::new(from, to, small_jumps, fastest)?;
        let quiet_ratio = warp.quiet_log_ratio(clock.old, clock.new).exp();
        Ok(Self { warp, slope: from.drift(), intensity: from.intensity(), clock, quiet_ratio })
    }

    /// The work of one path with this many rows.
    fn cost(&self, rows: f64) -> f64 {
        ROW_COST * rows + JUMP_COST * self.intensity * self.clock.old
    }

    /// What multiplies a shift of these rows. It is 0 unless the shift stays in proportion to time.
    fn shift_scale(&self, rows: PathRows) -> f64 {
        if self.clock.is_uniform() { self.scale(rows) * self.clock.pace.sqrt() } else { 0.0 }
    }

    fn scale(&self, rows: PathRows) -> f64 {
        if rows.sigma > 0.0 { self.warp.sigma / rows.sigma } else { 0.0 }
    }

    /// Each path's entry in `ratios` is multiplied by the weight of its number of jumps.
    fn apply<'a>(
        &self,
        old: PathRows<'a>,
        uniforms: &[Lanes],
        ratios: &mut [Lanes],
        MappedRows { dt, rise, jump }: &'a mut MappedRows,
    ) -> PathRows<'a> {
        let [dt, rise, jump] = [dt, rise, jump].map(|column| resized(column, old.dt.len()));
        let (Clock { first_time, pace, .. }, scale) = (self.clock, self.scale(old));
        let (first_scale, cutoff) = (scale * pace.sqrt(), old.cutoff.max(ELSEWHERE));
        for (block, ratios) in ratios.iter_mut().enumerate() {
            let mut times = [0.0; LANES];
            ratios.0.iter_mut().for_each(|ratio| *ratio *= self.quiet_ratio);
            for (row, lane) in old.rows_of(block).flat_map(|row| (0..LANES).map(move |lane| (row, lane))) {
                let (length, size) = (old.dt[row].0[lane], old.jump[row].0[lane]);
                let is_first = times[lane] + length / 2.0 < first_time;
                let (pace, scale) = if is_first { (pace, first_scale) } else { (1.0, scale) };
                times[lane] += length;
                dt[row].0[lane] = pace * length;
                rise[row].0[lane] =
                    scale * (old.rise[row].0[lane] - self.slope * length) + self.warp.slope * pace * length;
                let (moved, factor) = if size.abs() > cutoff {
                    self.warp.jump(size, pace, uniforms[row].0[lane])
                } else {
                    (0.0, 1.0)
                };
                // A jump of 0 would mark a knot.
                jump[row].0[lane] = if moved == 0.0 && size != 0.0 { ELSEWHERE } else { moved };
                ratios.0[lane] *= factor;
            }
        }
        let mut rows = old.with(rise, 2.0 * ELSEWHERE, self.warp.sigma);
        (rows.dt, rows.jump) = (dt, jump);
        rows
    }
}
