//! The states of a system, by a jump-adapted scheme.
//!
//! A path takes a step at each of its own jumps and at each point of its own grid. Over a step, the drift is taken by
//! Heun's rule and the Brownian parts by Milstein's, in a form without derivatives or Lévy areas. A coarse path has
//! the fine path's rows, and adds up those that end at no step of its own.

use super::{
    Faults, Table, Traced, projection,
    work::{END, IS_STEP, KNOT, LENGTH, REACHED, WAITED, Work, at, or_zero},
};
use crate::{
    model::{Driven, Equations, Field},
    paths::Motion,
};
use fearless_simd::{Simd, dispatch, f64x8, prelude::*};
use levy_kernels::{ELSEWHERE, Knots, LANES, Lanes, math, simd_level};
use mlmc_core::BoxError;

/// The costs in one row: of any, of each driver, state and response, and of a response in Milstein's correction.
const ROW_COST: f64 = 1.5;
const DRIVER_COST: f64 = 0.7;
const STATE_COST: f64 = 1.2;
const RESPONSE_COST: f64 = 0.6;
const MILSTEIN_COST: f64 = 1.5;
/// A slope below this share of the noise is what rounding has left of 0, as for symmetric jumps.
const ROUNDING: f64 = 1e-13;
/// In place of a knot's time or date, where it has none.
const NO_STEP: f64 = f64::NEG_INFINITY;
const NO_DATE: usize = usize::MAX;

#[derive(Clone)]
pub(super) struct Solver {
    driven: Driven,
    /// For each knot, and one beyond the last.
    step_times: Vec<f64>,
    dates: Vec<usize>,
    /// See [`Scales::reaches`](crate::model::Scales::reaches).
    reaches: Vec<f64>,
    /// The states that have a [`projection`].
    superlinear: Vec<usize>,
    /// For each driver, the responses that may change with the states that it moves.
    stirred: Vec<Vec<usize>>,
}

impl Solver {
    /// `flags` are 1 at the knots where it steps, among which are the `date_knots`.
    pub(super) fn new(
        driven: &Driven,
        knots: &Knots,
        horizon: f64,
        flags: &[f64],
        date_knots: &[usize],
        reaches: Vec<f64>,
        superlinear: Vec<usize>,
    ) -> Self {
        let Equations { system, responses, .. } = &*driven.equations;
        let (mut step_times, mut dates) = (vec![NO_STEP; flags.len()], vec![NO_DATE; flags.len()]);
        for (knot, time) in knots.times().iter().enumerate().filter(|(knot, _)| flags[*knot] > 0.0) {
            step_times[knot] = system.start_time + time.value() * horizon;
        }
        date_knots.iter().enumerate().for_each(|(date, &knot)| dates[knot] = date);
        let stirred = |driver: usize| {
            let moved = || responses.iter().filter(|response| response.driver == driver);
            (0..responses.len())
                .filter(|&other| moved().any(|response| responses[other].field.may_read(response.state)))
                .collect()
        };
        Self {
            driven: driven.clone(),
            step_times,
            dates,
            reaches,
            superlinear,
            stirred: (0..driven.drivers.len()).map(stirred).collect(),
        }
    }

    /// For a nearby system, with the same knots at other times.
    pub(super) fn like(&self, driven: &Driven, retime: impl Fn(f64) -> f64) -> Self {
        let [old, new] = [&self.driven, driven].map(|driven| driven.equations.system.start_time);
        let moved = |&time: &f64| if time == NO_STEP { time } else { new + retime(time - old) };
        Self {
            driven: driven.clone(),
            step_times: self.step_times.iter().map(moved).collect(),
            ..self.clone()
        }
    }

    /// The work of one row.
    pub(super) fn cost(&self, brownian: &[bool]) -> f64 {
        let Equations { drifts, responses, .. } = &*self.driven.equations;
        let stirred =
            self.stirred.iter().zip(brownian).filter(|(_, is)| **is).flat_map(|(stirred, _)| stirred);
        let corrected = stirred.map(|&index| &responses[index]).filter(|response| brownian[response.driver]);
        ROW_COST
            + STATE_COST * self.superlinear.len() as f64
            + DRIVER_COST * brownian.len() as f64
            + drifts.iter().map(|drift| STATE_COST + 2.0 * drift.cost()).sum::<f64>()
            + responses.iter().map(|response| RESPONSE_COST + 3.0 * response.field.cost()).sum::<f64>()
            + corrected.map(|response| MILSTEIN_COST + response.field.cost()).sum::<f64>()
    }

    /// Writes the states into the table of the dates.
    pub(super) fn solve(
        &self,
        drivers: &[Motion],
        at_dates: &mut Table,
        traces: &mut [Traced],
        work: &mut Work,
        faults: &mut Faults,
    ) {
        self.begin(drivers[0].rows.blocks(), work);
        let solved = dispatch!(simd_level(), simd => self.run(simd, drivers, at_dates, traces, work, faults));
        solved.unwrap_or_else(|error| faults.raise(error));
    }

    fn begin(&self, blocks: usize, work: &mut Work) {
        let (equations, drivers) = (&*self.driven.equations, self.driven.drivers.len());
        [&mut work.now, &mut work.trial]
            .into_iter()
            .for_each(|table| table.reset(1 + equations.variables(), blocks));
        [&mut work.waiting, &mut work.rises, &mut work.jumps]
            .into_iter()
            .for_each(|table| table.reset(drivers, blocks));
        [&mut work.drifts, &mut work.corrections]
            .into_iter()
            .for_each(|table| table.reset(equations.states(), blocks));
        work.step.reset(REACHED + 1, blocks);
        work.responses.reset(equations.responses.len(), blocks);
        work.value.resize(blocks, Lanes::default());
        let starts = [equations.system.start_time].into_iter().chain(equations.system.starts());
        starts.enumerate().for_each(|(column, start)| work.now[column].fill(Lanes::splat(start)));
    }

    #[inline(always)]
    fn run<S: Simd>(
        &self,
        simd: S,
        drivers: &[Motion],
        at_dates: &mut Table,
        traces: &mut [Traced],
        work: &mut Work,
        faults: &mut Faults,
    ) -> Result<(), BoxError> {
        let (equations, rows) = (&*self.driven.equations, drivers[0].rows);
        for Traced { driven, trace, .. } in &mut *traces {
            trace.begin(driven, rows);
        }
        for row in 0..(0..rows.blocks()).map(|block| rows.rows_of(block).len()).max().unwrap_or(0) {
            self.gather(simd, drivers, row, work);
            self.evaluate_coefficients(row == 0, work)?;
            for Traced { driven, trace, .. } in &mut *traces {
                trace.open_row(simd, driven, drivers, row, work);
            }
            if projection::draw_back(equations, &self.superlinear, drivers, work)? {
                self.evaluate_coefficients(false, work)?;
            }
            work.corrections.clear();
            self.add_milstein(simd, drivers, work)?;
            self.flow(simd, drivers, work)?;
            for Traced { driven, trace, .. } in &mut *traces {
                trace.reach_jump(simd, driven, work);
            }
            self.jump(simd, work)?;
            self.record(simd, at_dates, work, faults);
            for Traced { driven, trace, faults } in &mut *traces {
                trace.close_row(simd, driven, rows, row, work, faults);
            }
        }
        traces.iter_mut().for_each(|traced| traced.trace.finish(rows));
        Ok(())
    }

    /// At the start of a step. The constant ones are written only in the first row.
    #[inline(always)]
    fn evaluate_coefficients(&self, is_first_row: bool, work: &mut Work) -> Result<(), BoxError> {
        let Equations { drifts, responses, .. } = &*self.driven.equations;
        for (index, drift) in drifts.iter().enumerate() {
            if is_first_row || !drift.is_constant() {
                evaluate(drift, &work.now, &mut work.drifts[index])?;
            }
        }
        for (index, response) in responses.iter().enumerate() {
            if is_first_row || !response.field.is_constant() {
                evaluate(&response.field, &work.now, &mut work.responses[index])?;
            }
        }
        Ok(())
    }

    /// Reads one row of each block. Where it ends no step, the step's length and rises are 0.
    #[inline(always)]
    fn gather<S: Simd>(&self, simd: S, drivers: &[Motion], row: usize, work: &mut Work) {
        let Work { now, step, waiting, rises, jumps, .. } = work;
        let (rows, zero, one) = (drivers[0].rows, f64x8::splat(simd, 0.0), f64x8::splat(simd, 1.0));
        let last_knot = (self.step_times.len() - 1) as f64;
        for block in 0..rows.blocks() {
            let index = rows.rows_of(block).nth(row);
            let [dt, mark] = [at(simd, rows.dt, index), at(simd, rows.jump, index)];
            let (is_knot, knot) = (mark.simd_eq(0.0), step[KNOT][block].load(simd));
            let knots = math::to_index(knot).to_array();
            let knot_time = f64x8::from_fn(simd, |lane| self.step_times[knots[lane] as usize]);
            let mut is_step = is_knot & knot_time.simd_gt(NO_STEP);
            for (driver, Motion { rows, .. }) in drivers.iter().enumerate() {
                let jump = at(simd, rows.jump, index);
                let is_kept = jump.abs().simd_gt(rows.cutoff.max(ELSEWHERE));
                jumps[driver][block].store(is_kept.select(jump, zero));
                is_step |= is_kept;
            }
            for (driver, Motion { rows, .. }) in drivers.iter().enumerate() {
                let rise = waiting[driver][block].load(simd) + at(simd, rows.rise, index);
                rises[driver][block].store(is_step.select(rise, zero));
                waiting[driver][block].store(is_step.select(zero, rise));
            }
            let waited = step[WAITED][block].load(simd) + dt;
            let length = is_step.select(waited, zero);
            step[LENGTH][block].store(length);
            step[WAITED][block].store(is_step.select(zero, waited));
            step[IS_STEP][block].store(is_step.select(one, zero));
            step[END][block].store((is_step & is_knot).select(knot_time, now[0][block].load(simd) + length));
            step[REACHED][block].store(is_knot.select(knot, -one));
            step[KNOT][block].store(is_knot.select((knot + 1.0).min(last_knot), knot));
        }
    }

    /// Each term is a slope of a response times a product of Brownian increments less its mean. So it adds no bias,
    /// however rough the slope, and is left out where the slope is no number.
    #[inline(always)]
    fn add_milstein<S: Simd>(&self, simd: S, drivers: &[Motion], work: &mut Work) -> Result<(), BoxError> {
        let (Work { now, trial, step, rises, corrections, responses, value, .. }, all) =
            (work, &self.driven.equations.responses);
        for (driver, (own, stirred)) in drivers.iter().zip(&self.stirred).enumerate() {
            let (sigma, is_brownian) =
                (own.rows.sigma, |&&index: &&usize| drivers[all[index].driver].rows.sigma > 0.0);
            if sigma == 0.0 || !stirred.iter().any(|index| is_brownian(&index)) {
                continue;
            }
            trial.copy(now);
            for (index, response) in all.iter().enumerate().filter(|(_, response)| response.driver == driver)
            {
                for ((state, size), length) in
                    trial[1 + response.state].iter_mut().zip(&responses[index]).zip(&step[LENGTH])
                {
                    state.store(size.load(simd).mul_add(length.load(simd).sqrt() * sigma, state.load(simd)));
                }
            }
            for &index in stirred.iter().filter(is_brownian) {
                let (response, other) = (&all[index], all[index].driver);
                evaluate(&response.field, trial, value)?;
                let variance = if other == driver { sigma * sigma } else { 0.0 };
                for (block, correction) in corrections[response.state].iter_mut().enumerate() {
                    let length = step[LENGTH][block].load(simd);
                    let first = length.mul_add(-own.slope, rises[driver][block].load(simd));
                    let second = length.mul_add(-drivers[other].slope, rises[other][block].load(simd));
                    let slope = (value[block].load(simd) - responses[index][block].load(simd))
                        / (length.sqrt() * (2.0 * sigma));
                    correction
                        .store(correction.load(simd) + or_zero(slope * (first * second - length * variance)));
                }
            }
        }
        Ok(())
    }

    /// Takes the states to the end of the step, just before any jump.
    #[inline(always)]
    fn flow<S: Simd>(&self, simd: S, drivers: &[Motion], work: &mut Work) -> Result<(), BoxError> {
        let (Work { now, trial, step, rises, drifts, corrections, responses, value, .. }, equations) =
            (work, &*self.driven.equations);
        let lengths = &step[LENGTH];
        trial[0].copy_from_slice(&step[END]);
        for (state, &reach) in self.reaches.iter().enumerate() {
            for (((euler, y), drift), length) in
                trial[1 + state].iter_mut().zip(&now[1 + state]).zip(&drifts[state]).zip(lengths)
            {
                euler.store(y.load(simd) + tamed(drift.load(simd) * length.load(simd), y.load(simd), reach));
            }
        }
        for (index, response) in equations.responses.iter().enumerate() {
            for ((euler, size), rise) in
                trial[1 + response.state].iter_mut().zip(&responses[index]).zip(&rises[response.driver])
            {
                euler.store(size.load(simd).mul_add(rise.load(simd), euler.load(simd)));
            }
        }

        // A driver's slope is part of the drift. It grows as the cutoff falls, so it needs Heun's rule too.
        for (index, response) in equations.responses.iter().enumerate() {
            let Motion { slope, rows } = drivers[response.driver];
            let is_felt =
                slope.abs() * self.driven.drivers[response.driver].horizon.sqrt() > ROUNDING * rows.sigma;
            if is_felt && !response.field.is_constant() {
                evaluate(&response.field, trial, value)?;
                for (((correction, after), before), length) in
                    corrections[response.state].iter_mut().zip(&*value).zip(&responses[index]).zip(lengths)
                {
                    let change = (after.load(simd) - before.load(simd)) * length.load(simd) * (slope / 2.0);
                    correction.store(correction.load(simd) + or_zero(change));
                }
            }
        }
        for (state, drift) in equations.drifts.iter().enumerate().filter(|(_, drift)| !drift.is_constant()) {
            evaluate(drift, trial, value)?;
            for (block, correction) in corrections[state].iter_mut().enumerate() {
                let (y, length, reach) =
                    (now[1 + state][block].load(simd), lengths[block].load(simd), self.reaches[state]);
                let before = tamed(drifts[state][block].load(simd) * length, y, reach);
                // Where the drift at the end would have to be tamed, or is infinite, it says nothing of the step.
                let (after, euler) = (value[block].load(simd) * length, trial[1 + state][block].load(simd));
                let change =
                    or_zero(tamed(after, euler, reach).simd_eq(after).select(after - before, after * 0.0));
                correction.store(change.mul_add(0.5, correction.load(simd)));
            }
        }
        now[0].copy_from_slice(&step[END]);
        for state in 0..equations.states() {
            for (((y, euler), correction), is_step) in
                now[1 + state].iter_mut().zip(&trial[1 + state]).zip(&corrections[state]).zip(&step[IS_STEP])
            {
                y.store(
                    is_step
                        .load(simd)
                        .simd_gt(0.0)
                        .select(euler.load(simd) + correction.load(simd), y.load(simd)),
                );
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn jump<S: Simd>(&self, simd: S, work: &mut Work) -> Result<(), BoxError> {
        let Work { now, trial, jumps, responses, value, .. } = work;
        trial.copy(now);
        for (index, response) in self.driven.equations.responses.iter().enumerate() {
            let jumps = &jumps[response.driver];
            if jumps.iter().all(|jump| jump.0 == [0.0; LANES]) {
                continue;
            }
            let sizes = if response.field.is_constant() {
                &responses[index]
            } else {
                evaluate(&response.field, trial, value)?;
                &value[..]
            };
            for ((y, size), jump) in now[1 + response.state].iter_mut().zip(sizes).zip(jumps) {
                let (before, jump) = (y.load(simd), jump.load(simd));
                y.store(jump.simd_eq(0.0).select(before, size.load(simd).mul_add(jump, before)));
            }
        }
        Ok(())
    }

    /// Checks the states, and writes those of the paths that have reached a date.
    #[inline(always)]
    fn record<S: Simd>(&self, simd: S, at_dates: &mut Table, work: &Work, faults: &mut Faults) {
        let (states, stride) = (self.reaches.len(), at_dates.length() / work.now.length());
        for (block, reached) in work.step[REACHED].iter().enumerate() {
            for state in 0..states {
                faults.check(Some(state), block, work.now[1 + state][block].load(simd), &work.now[0][block]);
            }
            // The end is the last step, so with no other date it can be written from any row.
            if stride == 2 {
                (1..=states).for_each(|column| at_dates[column][2 * block] = work.now[column][block]);
                continue;
            }
            for (lane, &knot) in reached.0.iter().enumerate() {
                let date = self.dates.get(knot as i32 as usize).copied().unwrap_or(NO_DATE);
                for column in (1..=states).filter(|_| date != NO_DATE) {
                    at_dates[column][block * stride + date].0[lane] = work.now[column][block].0[lane];
                }
            }
        }
    }
}

#[inline(always)]
fn evaluate(field: &Field, table: &Table, out: &mut [Lanes]) -> Result<(), BoxError> {
    field.evaluate(table.flat(), Lanes::flat_mut(out))
}

/// A drift that pulls a far state back, such as −y³, would overshoot by more at each step. So one step may take it
/// no further than its `reach` beyond 0. Fine steps never come near that.
#[inline(always)]
fn tamed<S: Simd>(moved: f64x8<S>, from: f64x8<S>, reach: f64) -> f64x8<S> {
    let most = from.abs() + reach;
    ((moved * from).simd_lt(0.0) & moved.abs().simd_gt(most)).select(most.copysign(moved), moved)
}
