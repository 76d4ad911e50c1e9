//! One level: drawing chunks of paths, and taking the functionals on them.

use super::{
    Rung, Setup,
    controls::{CONTROLS, Coefficients, Controls, correct},
    layout::Layout,
    link::{LinkScratch, Pair, Tracking},
    regression,
    sheet::{BridgeNoise, Schedule, Sheet},
};
use crate::{Error, Paths, Problem};
use couplers::Coupling;
use levy_sim::kernel::{Approximation, LANES, Lanes, Merged, Skeleton, Track, Variates, resized};
use mlmc_core::{BoxError, Recorder, Stream};
use std::{cell::Cell, sync::Arc};

/// The rows in a chunk: few enough for the cache, and enough to hide the work per chunk.
const CHUNK_ROWS: f64 = 384.0;
/// The same for functionals that are slow to call.
const LARGE_CHUNK_ROWS: f64 = 16_384.0;

/// One side of a level after it has been summarised.
#[derive(Default)]
pub(super) struct Side {
    pub sheet: Sheet,
    merged: Merged,
}

/// Buffers that outlive a batch, so that sampling does not allocate.
#[derive(Default)]
pub(super) struct Scratch {
    skeleton: Skeleton,
    noise: BridgeNoise,
    link: LinkScratch,
    coarse_rises: Vec<Lanes>,
    shifts: Vec<Lanes>,
    sides: [Side; 2],
    values: [Vec<Lanes>; 2],
    controls: Vec<[Lanes; CONTROLS]>,
}

/// What the functionals need in order to read one side.
pub(super) struct View<'a> {
    pub sheet: &'a Sheet,
    pub grid: Option<Track<'a>>,
    pub shifts: &'a [Lanes],
    pub shift_deviation: f64,
}

impl Side {
    /// Completes the sheet, which has been begun, and returns the track on its own grid if there is one.
    pub(super) fn summarise<'a>(
        &'a mut self,
        (layout, schedule, flags): (&Layout, &Schedule, &[f64]),
        track: Track<'a>,
        noise: &BridgeNoise,
        (shifts, shift_deviation): (&'a [Lanes], f64),
    ) -> View<'a> {
        let grid =
            layout.merges.then(|| track.merge(&schedule.knots, flags, &noise.row_areas, &mut self.merged));
        self.sheet.finish(layout, schedule, (track, grid), noise, shifts);
        View { sheet: &self.sheet, grid: grid.map(|grid| grid.0), shifts, shift_deviation }
    }
}

impl View<'_> {
    pub(super) fn evaluate(
        &self,
        problem: &Problem,
        layout: &Layout,
        schedule: &Schedule,
        index: usize,
        out: &mut [f64],
    ) -> Result<(), BoxError> {
        let output = &problem.outputs[index];
        let paths = Paths {
            sheet: self.sheet,
            slots: &layout.slots[index],
            horizon: schedule.horizon,
            date_knots: output.needs.dates.map_or(&[], |dates| &schedule.dates[&dates]),
            grid: self.grid.filter(|_| output.needs.grid),
            shifts: Lanes::flat(self.shifts),
            shift_deviation: self.shift_deviation,
            unasked: Cell::new(None),
        };
        let outcome = output.functional.values(&paths, out);
        match paths.unasked.get() {
            Some(name) => {
                Err(format!("`{}` reads `{name}`, which its needs do not ask for", output.name).into())
            }
            None => outcome,
        }
    }
}

struct Coarse {
    process: Approximation,
    grid_flags: Vec<f64>,
    tracking: Option<Tracking>,
    cell_ends: Vec<usize>,
}

pub(super) struct Sampler {
    setup: Arc<Setup>,
    fine: Approximation,
    grid_flags: Vec<f64>,
    coarse: Option<Coarse>,
    schedule: Schedule,
    controls: Option<Controls>,
    /// The expected rows in a block.
    rows: f64,
    /// The paths that make one sample.
    group: usize,
}

impl Sampler {
    pub(super) fn new(
        setup: &Arc<Setup>,
        gaussian: bool,
        rung: &Rung,
        below: Option<&Rung>,
        coupling: &dyn Coupling,
    ) -> Result<Self, Error> {
        let (problem, layout) = (&setup.problem, &setup.layout);
        let fine = setup.approximate(rung.cutoff, gaussian);
        let coarse = below.map(|below| setup.approximate(below.cutoff, gaussian));
        let tracking = match &coarse {
            Some(coarse) => Tracking::new(problem, (&fine, coarse), coupling, rung.cells, layout.smoothing)?,
            None => None,
        };
        let (cells, coarse_grid) =
            (tracking.as_ref().map_or(1, |tracking| tracking.cells), below.map_or(0, |below| below.grid));
        let schedule = Schedule::new(problem.horizon(), layout, &[rung.grid, coarse_grid, cells]);
        let flags = |steps: usize| if layout.merges { schedule.flags(steps) } else { Vec::new() };
        let coarse = coarse.map(|process| Coarse {
            process,
            grid_flags: flags(coarse_grid),
            tracking,
            cell_ends: schedule.knots.of_grid(cells),
        });
        // A block lasts as long as the busiest of its eight paths.
        let jumps = fine.intensity * problem.horizon();
        let rows = schedule.knots.count() as f64 + (jumps + 1.43 * jumps.sqrt() + 0.15).min(8.0 * jumps);
        Ok(Self {
            setup: setup.clone(),
            fine,
            grid_flags: flags(rung.grid),
            coarse,
            schedule,
            controls: None,
            rows,
            group: rung.group,
        })
    }

    /// Fits the coefficients of control variates on `pilot` paths.
    pub(super) fn fit_controls(
        &mut self,
        pilot: usize,
        rng: &mut Stream,
    ) -> Result<Vec<Option<Coefficients>>, BoxError> {
        let controls = self.new_controls(pilot);
        let (floors, mut features, mut values) =
            (controls.floors, Vec::new(), vec![Vec::new(); self.setup.problem.outputs.len()]);
        self.controls = Some(controls);
        self.draw(pilot, rng, &mut |output, corrections, _, measured| {
            features.extend_from_slice(if output == 0 { measured } else { &[] });
            values[output].extend_from_slice(corrections);
            corrections
                .iter()
                .find(|value| !value.is_finite())
                .map_or(Ok(()), |&bad| Err(self.setup.bad_value(output, bad)))
        })?;
        Ok(regression::fit(&features, floors, &values))
    }

    /// Uses control variates from now on, if any output gains from them.
    pub(super) fn use_controls(&mut self, pilot: usize, coefficients: Vec<Option<Coefficients>>) {
        let mut controls = self.controls.take().unwrap_or_else(|| self.new_controls(pilot));
        controls.coefficients = coefficients;
        self.controls = Some(controls).filter(|controls| controls.coefficients.iter().any(Option::is_some));
    }

    fn new_controls(&self, pilot: usize) -> Controls {
        Controls::new(
            &self.setup.problem,
            &self.fine,
            self.coarse.as_ref().map(|coarse| &coarse.process),
            pilot,
        )
    }

    /// Draws `paths` paths, and passes each output's corrections and fine values on, chunk by chunk.
    fn draw(&self, paths: usize, rng: &mut Stream, sink: &mut Sink) -> Result<(), BoxError> {
        let rows = if self.setup.layout.large_batches { LARGE_CHUNK_ROWS } else { CHUNK_ROWS };
        let chunk =
            if self.group > 1 { self.group } else { LANES * ((rows / self.rows) as usize).clamp(1, 1024) };
        let (mut scratch, mut variates) = (self.setup.take_scratch(), Variates::new(rng));
        for first in (0..paths).step_by(chunk) {
            self.draw_chunk(chunk.min(paths - first), (rng, &mut variates), &mut scratch, sink)?;
        }
        self.setup.return_scratch(scratch);
        Ok(())
    }

    fn draw_chunk(
        &self,
        paths: usize,
        (rng, variates): (&mut Stream, &mut Variates),
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) -> Result<(), BoxError> {
        let Scratch {
            skeleton,
            noise,
            link,
            coarse_rises,
            shifts,
            sides: [fine_side, coarse_side],
            values,
            controls,
        } = scratch;
        let (Setup { problem, layout, .. }, fine, schedule) = (&*self.setup, &self.fine, &self.schedule);
        let (blocks, horizon) = (paths.div_ceil(LANES), schedule.horizon);
        skeleton.draw(fine, &schedule.knots, blocks, variates);
        let track = skeleton.track(fine.sigma);
        let brownian = self.coarse.as_ref().map_or(fine, |coarse| &coarse.process).sigma > 0.0;
        noise.draw(layout, &track, brownian.then_some(variates));
        fine_side.sheet.begin(layout, &track, paths);

        let (shifts, mut kept_share) = (resized(shifts, blocks), 1.0);
        if layout.smoothing {
            let ends = Lanes::flat(&fine_side.sheet.continuous_ends);
            Lanes::flat_mut(shifts)
                .iter_mut()
                .zip(ends)
                .for_each(|(shift, end)| *shift = end - fine.slope * horizon);
        }
        let coarse_track = self.coarse.as_ref().map(|Coarse { process, tracking, cell_ends, .. }| {
            let rises = resized(coarse_rises, skeleton.rows());
            if let Some(tracking) = tracking {
                kept_share -= tracking.share;
                let pair = Pair { fine, coarse: process, schedule, cell_ends };
                tracking.couple(pair, (&track, paths), (rng, variates), link, (rises, shifts));
            } else {
                let sigma = (process.sigma * process.sigma - fine.sigma * fine.sigma).max(0.0).sqrt();
                if sigma > 0.0 {
                    variates.normals(rises);
                }
                track.rises_with_noise(process.slope - fine.slope, sigma, rises);
            }
            track.with(rises, process.cutoff, process.sigma)
        });

        let shift = (&*shifts, fine.sigma * (kept_share * horizon).sqrt());
        let fine_view = fine_side.summarise((layout, schedule, &self.grid_flags), track, noise, shift);
        let coarse_view = self.coarse.as_ref().zip(coarse_track).map(|(coarse, track)| {
            if coarse.tracking.is_none() && track.sigma > fine.sigma {
                noise.mix_areas(layout, &track, fine.sigma / track.sigma, variates);
            }
            coarse_side.sheet.begin(layout, &track, paths);
            coarse_side.summarise((layout, schedule, &coarse.grid_flags), track, noise, shift)
        });
        let controls = resized(controls, if self.controls.is_some() { blocks } else { 0 });
        if let Some(fitted) = &self.controls {
            let coarse = coarse_track.as_ref().zip(coarse_view.as_ref().map(|view| view.sheet));
            fitted.measure((&track, fine_view.sheet), coarse, controls);
        }

        let [fine_values, corrections] = values.each_mut().map(|values| resized(values, blocks));
        for output in 0..problem.outputs.len() {
            fine_view.evaluate(
                problem,
                layout,
                schedule,
                output,
                &mut Lanes::flat_mut(fine_values)[..paths],
            )?;
            if let Some(view) = &coarse_view {
                view.evaluate(problem, layout, schedule, output, &mut Lanes::flat_mut(corrections)[..paths])?;
            }
            let fitted =
                self.controls.as_ref().and_then(|fitted| fitted.coefficients.get(output).copied()?);
            let corrections = match (&coarse_view, fitted) {
                (None, None) => &*fine_values,
                _ => correct(coarse_view.is_some(), fitted, controls, fine_values, corrections),
            };
            sink(output, &Lanes::flat(corrections)[..paths], &Lanes::flat(fine_values)[..paths], controls)?;
        }
        Ok(())
    }

    fn tracking(&self) -> Option<&Tracking> {
        self.coarse.as_ref()?.tracking.as_ref()
    }
}

/// Takes an output's index, corrections and fine values, and the controls of the same paths.
type Sink<'a> = dyn FnMut(usize, &[f64], &[f64], &[[Lanes; CONTROLS]]) -> Result<(), BoxError> + 'a;

impl mlmc_core::Level for Sampler {
    fn cost(&self) -> f64 {
        let (layout, rows, outputs) = (&self.setup.layout, self.rows, self.setup.problem.outputs.len());
        let per_row = 0.5
            + if self.fine.intensity > 0.0 { 1.2 } else { 0.0 }
            + if self.fine.sigma > 0.0 { 0.35 + BridgeNoise::cost_per_row(layout) } else { 0.0 }
            + if self.schedule.knots.is_regular() { 0.0 } else { 0.5 };
        let side = layout.cost(rows, self.schedule.knots.count() as f64)
            + outputs as f64 * if layout.smoothing { 1.5 } else { 0.08 };
        let second_side = match (&self.coarse, self.tracking()) {
            (_, Some(tracking)) => side + tracking.cost(rows),
            (Some(_), None) => side + 0.65 * rows,
            (None, None) => 0.0,
        };
        let controls = self.controls.as_ref().map_or(0.0, |controls| controls.cost(rows, outputs));
        (per_row * rows + side + second_side + controls + 0.16 * outputs as f64) * self.group as f64
    }

    fn sample(&self, count: usize, rng: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
        let mean = |values: &[f64]| [values.iter().sum::<f64>() / values.len() as f64];
        self.draw(count * self.group, rng, &mut |output, corrections, fine, _| match self.group {
            1 => out.record(output, corrections, fine),
            _ => out.record(output, &mean(corrections), &mean(fine)),
        })
    }

    fn unseen_variance(&self, output: usize, samples: f64) -> f64 {
        let (profile, group) = (&self.setup.profiles[output], self.group as f64);
        let (coarse, paths) = (self.coarse.as_ref().map(|coarse| coarse.process.cutoff), samples * group);
        // Until a barrier is resolved, paths may part at it however quiet the levels before have been.
        let unresolved = coarse.is_some_and(|cutoff| cutoff > self.setup.resolving_cutoffs[output]);
        let at_barrier = if unresolved { 2.0 * profile.scale.powi(2) / paths } else { 0.0 };
        (profile.unseen_variance(self.fine.cutoff, coarse, paths) + at_barrier) / group
    }

    fn relative_error(&self) -> f64 {
        // The functional is taken to move, per unit of path, at most twice its deviation over that of X.
        let path_error = self.tracking().map_or(0.0, |tracking| tracking.coupler.error() * tracking.scale);
        if path_error > 0.0 {
            2.0 * path_error * (self.group as f64).sqrt() / self.setup.deviation
        } else {
            0.0
        }
    }
}
