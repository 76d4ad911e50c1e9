//! Turning the rows of one process's paths into those of a nearby process, or of a nearby horizon.

use crate::error::Error;
use levy_kernels::{ELSEWHERE, LANES, Lanes, PathRows, resized};
use levy_sim::{Approximation, Process, SmallJumps, Warp};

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

pub(super) struct RowMap {
    pub warp: Warp,
    /// That of the paths as they come.
    slope: f64,
    intensity: f64,
    clock: Clock,
    quiet_ratio: f64,
}

#[derive(Default)]
pub(super) struct MappedRows {
    dt: Vec<Lanes>,
    rise: Vec<Lanes>,
    jump: Vec<Lanes>,
}

impl RowMap {
    pub(super) fn new(
        from: &Approximation,
        to: &Process,
        small_jumps: SmallJumps,
        clock: Clock,
    ) -> Result<Self, Error> {
        let fastest = if clock.is_uniform() { clock.pace } else { clock.pace.max(1.0) };
        let warp = Warp::new(from, to, small_jumps, fastest)?;
        let quiet_ratio = warp.quiet_log_ratio(clock.old, clock.new).exp();
        Ok(Self { warp, slope: from.drift(), intensity: from.intensity(), clock, quiet_ratio })
    }

    /// The work of one path with this many rows.
    pub(super) fn cost(&self, rows: f64) -> f64 {
        ROW_COST * rows + JUMP_COST * self.intensity * self.clock.old
    }

    /// What multiplies a shift of these rows. It is 0 unless the shift stays in proportion to time.
    pub(super) fn shift_scale(&self, rows: PathRows) -> f64 {
        if self.clock.is_uniform() { self.scale(rows) * self.clock.pace.sqrt() } else { 0.0 }
    }

    fn scale(&self, rows: PathRows) -> f64 {
        if rows.sigma > 0.0 { self.warp.sigma / rows.sigma } else { 0.0 }
    }

    /// Each path's entry in `ratios` is multiplied by the weight of its number of jumps.
    pub(super) fn apply<'a>(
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

/// The ratios of paths that have not been mapped yet.
pub(super) fn even_ratios(ratios: &mut Vec<Lanes>, blocks: usize) -> &mut [Lanes] {
    let ratios = resized(ratios, blocks);
    ratios.fill(Lanes::splat(1.0));
    ratios
}

pub(super) fn cut_otherwise() -> Error {
    Error::Malformed("its paths are cut in another way nearby".into())
}
