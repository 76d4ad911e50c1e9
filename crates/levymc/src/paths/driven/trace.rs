//! The path that functionals are on, between a solver's steps.
//!
//! Over a step it is the straight line between its two ends, plus each driver's Brownian bridge times its slope by that
//! driver at the start. A coarse path is thus known at all the fine path's rows, and the two share their extremes'
//! random numbers.

use super::{
    Faults, Table,
    work::{IS_STEP, LENGTH, REACHED, Work, at, or_zero},
};
use crate::{
    model::{Driven, Underlier},
    paths::Motion,
};
use fearless_simd::{Simd, dispatch, f64x8, prelude::*};
use levy_kernels::{ELSEWHERE, Lanes, PathRows, math, resized, simd_level};

/// Slopes are taken over this share of a driver's deviation.
const NUDGE: f64 = 1e-6;
/// A step's jump is at least this, so that it is told from the rows that end no step.
const LEAST_JUMP: f64 = 1e-290;
const CUTOFF: f64 = 1e-295;
/// The costs in one row: of any, of each slope, and of an asset.
const ROW_COST: f64 = 2.5;
const SLOPE_COST: f64 = 0.8;
const ASSET_COST: f64 = 1.5;

/// The columns of [`Trace::path`]: X at the last step, before the jump and after it, and the bridges' sum since.
const LAST: usize = 0;
const BEFORE: usize = 1;
const AFTER: usize = 2;
const BRIDGED: usize = 3;
/// The same for the present row: the bridges' rise, and their variance per unit of time.
const RISE: usize = 4;
const VARIANCE: usize = 5;

#[derive(Default)]
pub(super) struct Trace {
    rises: Vec<Lanes>,
    jumps: Vec<Lanes>,
    variances: Vec<Lanes>,
    /// At a row that ends a step, the slope of its straight line; otherwise NaN.
    slopes: Vec<Lanes>,
    path: Table,
    /// Each driver at the last step.
    drivers: Table,
    /// The assets that the path reads.
    assets: Vec<usize>,
    /// For each driver, the columns of the variables that it moves and the path reads.
    moved: Vec<Vec<(usize, Slope)>>,
}

/// One path that a solver follows between its steps.
pub(super) struct Traced<'a> {
    /// It is on that path.
    pub driven: &'a Driven,
    pub trace: &'a mut Trace,
    pub faults: &'a mut Faults,
}

/// How a variable moves with a driver.
#[derive(Clone, Copy)]
enum Slope {
    /// By its place among the system's.
    Response(usize),
    Loading(f64),
}

/// Writes X for each row of a table of the time and the variables.
#[inline(always)]
pub(super) fn evaluate(on: &Underlier, table: &Table, out: &mut [Lanes]) {
    if let Some(column) = on.formula.lone_variable().filter(|_| !on.is_logarithmic) {
        return dispatch!(simd_level(), simd => for (value, state) in out.iter_mut().zip(&table[column]) {
            value.store(state.load(simd) - on.start);
        });
    }
    on.formula.evaluate_table(table.flat(), Lanes::flat_mut(out));
    dispatch!(simd_level(), simd => for value in out {
        let path = value.load(simd);
        value.store(match on.is_logarithmic {
            true => path.simd_gt(0.0).select(math::ln(path / on.start), f64x8::splat(simd, f64::NAN)),
            false => path - on.start,
        });
    });
}

impl Trace {
    pub(super) fn cost(Driven { equations, on, .. }: &Driven, brownian: &[bool]) -> f64 {
        let (slopes, assets) =
            (brownian.iter().filter(|is| **is).count() as f64, equations.assets.len() as f64);
        let evaluation = on.formula.cost() + 0.1 * equations.variables() as f64;
        ROW_COST + ASSET_COST * assets + (2.0 + slopes) * evaluation + SLOPE_COST * slopes
    }

    pub(super) fn begin(&mut self, Driven { equations, drivers, on, .. }: &Driven, rows: PathRows) {
        for column in [&mut self.rises, &mut self.jumps, &mut self.variances, &mut self.slopes] {
            resized(column, rows.dt.len());
        }
        self.path.reset(VARIANCE + 1, rows.blocks());
        self.drivers.reset(drivers.len(), rows.blocks());
        self.assets = (0..equations.assets.len())
            .filter(|asset| on.formula.uses(1 + equations.states() + asset))
            .collect();
        self.moved = vec![Vec::new(); drivers.len()];
        for (index, response) in equations.responses.iter().enumerate() {
            let column = Some(1 + response.state).filter(|&column| on.formula.uses(column));
            self.moved[response.driver].extend(column.map(|column| (column, Slope::Response(index))));
        }
        for &asset in &self.assets {
            for &(driver, loading) in &equations.assets[asset].loadings {
                self.moved[driver].push((1 + equations.states() + asset, Slope::Loading(loading)));
            }
        }
    }

    /// The drivers' `rows` with this path on them.
    pub(super) fn rows<'a>(&'a self, rows: PathRows<'a>) -> PathRows<'a> {
        let length = rows.dt.len();
        let mut traced = rows.with(&self.rises[..length], CUTOFF, 0.0);
        (traced.jump, traced.variances) = (&self.jumps[..length], &self.variances[..length]);
        traced
    }

    /// Sums the bridges over one row, with the responses at the start of its step.
    #[inline(always)]
    pub(super) fn open_row<S: Simd>(
        &mut self,
        simd: S,
        driven: &Driven,
        drivers: &[Motion],
        row: usize,
        work: &mut Work,
    ) {
        let (Work { now, trial, responses, .. }, path) = (work, &mut self.path);
        [RISE, VARIANCE].into_iter().for_each(|column| path[column].fill(Lanes::default()));
        trial.copy(now);
        // All the drivers have the same times, and one copy of them is enough for the cache.
        let times = drivers[0].rows;
        for (driver, &Motion { rows, slope }) in
            drivers.iter().enumerate().filter(|(_, motion)| motion.rows.sigma > 0.0)
        {
            let nudge = NUDGE * rows.sigma * driven.drivers[driver].horizon.sqrt();
            for &(column, by) in &self.moved[driver] {
                let (values, nudged) = (&now[column], &mut trial[column]);
                let (sizes, factor) = match by {
                    Slope::Response(index) => (&responses[index], nudge),
                    Slope::Loading(loading) => (values, loading * nudge),
                };
                for ((nudged, value), size) in nudged.iter_mut().zip(values).zip(sizes) {
                    nudged.store(size.load(simd).mul_add(factor, value.load(simd)));
                }
            }
            evaluate(&driven.on, trial, &mut path[AFTER]);
            self.moved[driver].iter().for_each(|&(column, _)| trial[column].copy_from_slice(&now[column]));
            for block in 0..rows.blocks() {
                let index = times.rows_of(block).nth(row);
                let gradient =
                    or_zero((path[AFTER][block].load(simd) - path[LAST][block].load(simd)) * nudge.recip());
                let brownian = at(simd, times.dt, index).mul_add(-slope, at(simd, rows.rise, index));
                let (rise, variance) = (path[RISE][block].load(simd), path[VARIANCE][block].load(simd));
                path[RISE][block].store(gradient.mul_add(brownian, rise));
                path[VARIANCE][block].store((gradient * gradient).mul_add(rows.sigma * rows.sigma, variance));
            }
        }
    }

    /// Once the states are at the end of the step, just before its jump.
    #[inline(always)]
    pub(super) fn reach_jump<S: Simd>(&mut self, simd: S, driven: &Driven, work: &mut Work) {
        self.move_assets(simd, driven, &work.rises, &mut work.now);
        evaluate(&driven.on, &work.now, &mut self.path[BEFORE]);
    }

    /// Once the states have jumped.
    #[inline(always)]
    pub(super) fn close_row<S: Simd>(
        &mut self,
        simd: S,
        driven: &Driven,
        rows: PathRows,
        row: usize,
        work: &mut Work,
        faults: &mut Faults,
    ) {
        self.move_assets(simd, driven, &work.jumps, &mut work.now);
        evaluate(&driven.on, &work.now, &mut self.path[AFTER]);
        let (path, zero) = (&mut self.path, f64x8::splat(simd, 0.0));
        for block in 0..rows.blocks() {
            let Some(index) = rows.rows_of(block).nth(row) else { continue };
            let (is_step, is_knot) = (
                work.step[IS_STEP][block].load(simd).simd_gt(0.0),
                work.step[REACHED][block].load(simd).simd_ge(0.0),
            );
            let (last, after) = (path[LAST][block].load(simd), path[AFTER][block].load(simd));
            let before = is_knot.select(after, path[BEFORE][block].load(simd));
            faults.check(None, block, before.abs() + after.abs(), &work.now[0][block]);

            let bridged = path[BRIDGED][block].load(simd) + path[RISE][block].load(simd);
            let slope = or_zero((before - last - bridged) / work.step[LENGTH][block].load(simd));
            let jump = (after - before).abs().max(LEAST_JUMP).copysign(after - before);
            (self.rises[index], self.variances[index]) = (path[RISE][block], path[VARIANCE][block]);
            self.slopes[index].store(is_step.select(slope, zero + f64::NAN));
            self.jumps[index].store(is_knot.select(zero, is_step.select(jump, zero + ELSEWHERE)));
            path[BRIDGED][block].store(is_step.select(zero, bridged));
            path[LAST][block].store(after);
        }
    }

    /// Adds to the drivers, and prices the assets at the present time.
    #[inline(always)]
    fn move_assets<S: Simd>(
        &mut self,
        simd: S,
        Driven { equations, drivers, .. }: &Driven,
        moves: &Table,
        now: &mut Table,
    ) {
        for driver in (0..drivers.len()).filter(|_| !self.assets.is_empty()) {
            for (sum, moved) in self.drivers[driver].iter_mut().zip(&moves[driver]) {
                sum.store(sum.load(simd) + moved.load(simd));
            }
        }
        for &index in &self.assets {
            let (asset, start_time) = (&equations.assets[index], equations.system.start_time);
            for block in 0..now.length() {
                let mut logarithm = match asset.line {
                    Some([first, rate]) => (now[0][block].load(simd) - start_time).mul_add(rate, first),
                    None => Lanes(now[0][block].0.map(|time| asset.trend(time - start_time))).load(simd),
                };
                for &(driver, loading) in &asset.loadings {
                    logarithm += self.drivers[driver][block].load(simd) * loading;
                }
                now[1 + equations.states() + index][block].store(math::exp(logarithm));
            }
        }
    }

    /// Adds each step's straight line to its rows.
    pub(super) fn finish(&mut self, rows: PathRows) {
        dispatch!(simd_level(), simd => {
            let mut slope = f64x8::splat(simd, 0.0);
            for index in (0..rows.dt.len()).rev() {
                let own = self.slopes[index].load(simd);
                slope = own.simd_eq(own).select(own, slope);
                let rise = slope.mul_add(rows.dt[index].load(simd), self.rises[index].load(simd));
                self.rises[index].store(rise);
            }
        });
    }
}
