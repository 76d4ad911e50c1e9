//! Choosing the coupler and the shape of the ladder.
//!
//! Rules from counted work give a good first choice. Where the run is long enough to repay them, pilots
//! try the neighbouring choices, and one is taken if it wins by more than the pilots' own noise. No clock
//! is read, so a seed decides the plan.

use super::{MAX_EVENTS, Plan, Setup, Shape, pilot::Pilot, plan::jumps_above};
use crate::{Error, Options};
use couplers::{Comonotonic, Coupling, Dyadic, Independent, Reordering};
use levy_sim::kernel::Band;
use std::sync::Arc;

/// Each level has about this many times the jumps of the one before, within these ratios of cutoffs.
const JUMP_GROWTH: f64 = 5.0;
const RATIOS: (f64, f64) = (1.6, 4.0);
/// The levels after the first that every run draws, in order to judge its bias.
const JUDGING_LEVELS: i32 = 3;
/// The work of the first pilot, and the least work of a run that is worth further ones.
const FIRST_PILOT: f64 = 1e5;
const WORTH_TUNING: f64 = 6e7;
/// The work of building a ladder's dyadic tables, from this index of jump activity up. Fewer small jumps
/// leave less Brownian variance to smooth the laws, which takes finer tables.
const DYADIC_TABLES: [(f64, f64); 3] = [(1.4, 2e6), (0.9, 1.5e7), (f64::NEG_INFINITY, 4e7)];
/// What control variates typically leave of level 0's variance.
const CONTROL_GAIN: f64 = 0.15;
/// The paths that fit the control variates, within this work.
const CONTROL_PILOT: (f64, f64, f64) = (512.0, 4096.0, 1e6);

/// The shape that counted work alone suggests.
pub(crate) fn default_shape(setup: &Setup) -> Result<Shape, Error> {
    let (problem, jumps) = (&setup.problem, setup.problem.process().jumps());
    if let Some(first_cutoff) = setup.exact_cutoff {
        return Ok(Shape { first_cutoff, ratio: 2.0, cell_factor: 1.0 });
    }
    // Jumps add little to the cost of level 0 until they are about as many as its knots.
    let knots = setup.layout.schedules.iter().fold(setup.layout.min_knots, |most, &dates| most.max(dates));
    let affordable = (0.25 * knots as f64).clamp(if jumps.index() < 1.0 { 3.0 } else { 1.0 }, 4000.0);
    // Over a short horizon, there may be no cutoff with that many jumps which changes anything.
    let by_count = jumps.cutoff_for(affordable / problem.horizon(), |_| 1.0).max(1e-3 * setup.deviation);
    let first_cutoff = by_count.min(coarsest_cutoff(setup));
    let count = jumps_above(problem, first_cutoff);
    if count > MAX_EVENTS / 8.0 {
        let allowed = format!(
            "even the first level would have {count:.1e} jumps per path, and the limit there is {}",
            MAX_EVENTS / 8.0
        );
        return Err(Error::invalid("horizon", problem.horizon(), allowed));
    }
    // Many jumps on level 0 leave less room for the levels that judge the bias.
    let growth = JUMP_GROWTH.min((MAX_EVENTS / 2.0 / count).powf(f64::from(JUDGING_LEVELS).recip()));
    let reach = jumps.cutoff_for(growth.powi(JUDGING_LEVELS) * count / problem.horizon(), |_| 1.0);
    let ratio = (first_cutoff / reach).powf(f64::from(JUDGING_LEVELS).recip());
    let ratio = if growth < JUMP_GROWTH {
        ratio
    } else {
        ratio.max(JUMP_GROWTH.powf(jumps.index().max(0.1).recip()))
    };
    Ok(Shape { first_cutoff, ratio: ratio.clamp(1.1, RATIOS.1), cell_factor: 1.0 })
}

/// Level means fall only once the bands are below the jumps that make the process non-Gaussian.
fn coarsest_cutoff(setup: &Setup) -> f64 {
    let (jumps, cube) = (setup.problem.process().jumps(), |x: f64| x.abs().powi(3));
    jumps.cutoff_for(jumps.integral(Band::ALL, cube) / 2.0, cube)
}

/// The plan for reaching `rmse`, with its coupling.
pub(crate) fn tuned_plan(
    setup: &Arc<Setup>,
    rmse: f64,
    options: &Options,
    seed: u64,
) -> Result<(Plan, Arc<dyn Coupling>), Error> {
    let (fixed, gaussian) = (options.fixed_coupling()?, setup.gaussian);
    let coupling = fixed.clone().unwrap_or_else(|| {
        if gaussian { Arc::new(Comonotonic::new()) } else { Arc::new(Independent::new()) }
    });
    let mut tuner = Tuner { setup, seed, shape: default_shape(setup)?, coupling, work: FIRST_PILOT };
    if gaussian && tuner.can_afford(1) {
        tuner.tune(rmse, fixed.is_none())?;
    }
    let plan = tuner.plan(&tuner.shape.cutoffs(setup), &*tuner.coupling, tuner.shape.cell_factor);
    Ok((plan, tuner.coupling))
}

struct Tuner<'a> {
    setup: &'a Arc<Setup>,
    seed: u64,
    shape: Shape,
    coupling: Arc<dyn Coupling>,
    /// For each pilot.
    work: f64,
}

/// Whether some levels do the job of others with clearly less weight.
fn beats(challengers: &[Pilot], holders: &[Pilot]) -> bool {
    let total = |pilots: &[Pilot], sign: f64| {
        pilots.iter().map(|pilot| pilot.weight() * (1.0 + sign * pilot.noise())).sum::<f64>()
    };
    challengers.iter().all(|pilot| pilot.coupled) && 1.03 * total(challengers, 1.0) < total(holders, -1.0)
}

impl Tuner<'_> {
    fn plan(&self, cutoffs: &[f64], coupling: &dyn Coupling, cell_factor: f64) -> Plan {
        let rows = 1.0
            + jumps_above(&self.setup.problem, cutoffs[0])
            + self.setup.layout.schedules.iter().sum::<usize>() as f64;
        let pilot = (CONTROL_PILOT.2 / (4.0 * rows)).min(CONTROL_PILOT.1);
        // Paths with thousands of events are too dear to spend on a fit.
        let pilot = if pilot * 8.0 < CONTROL_PILOT.0 {
            0
        } else {
            (pilot.max(CONTROL_PILOT.0) as usize).next_multiple_of(16)
        };
        Plan { pilot, seed: self.seed, ..Plan::new(self.setup, cutoffs, coupling, cell_factor) }
    }

    fn cutoff(&self, level: f64) -> f64 {
        self.shape.first_cutoff / self.shape.ratio.powf(level)
    }

    /// Whether the least pilot on this level costs no more than a few pilots should.
    fn can_afford(&self, level: i32) -> bool {
        let events = jumps_above(&self.setup.problem, self.cutoff(level.into()))
            + self.setup.layout.schedules.iter().sum::<usize>() as f64;
        events * 300.0 < 10.0 * self.work
    }

    /// A pilot of the last of these levels, which count in steps of the present ratio.
    fn pilot_with(
        &self,
        levels: &[f64],
        coupling: &Arc<dyn Coupling>,
        cell_factor: f64,
    ) -> Result<Pilot, Error> {
        let cutoffs: Vec<f64> = levels.iter().map(|&level| self.cutoff(level)).collect();
        Pilot::draw(self.setup, self.plan(&cutoffs, &**coupling, cell_factor), coupling, self.work)
    }

    fn pilot(&self, levels: &[f64]) -> Result<Pilot, Error> {
        self.pilot_with(levels, &self.coupling, self.shape.cell_factor)
    }

    fn tune(&mut self, rmse: f64, choose_coupler: bool) -> Result<(), Error> {
        // A good coupling shows the bias best, whichever the run will use.
        let first = self.pilot_with(&[0.0, 1.0], &(Arc::new(Comonotonic::new()) as _), 1.0)?;
        let level_zero = (CONTROL_GAIN * first.fine_variance * first.cost / (1.0 + self.shape.ratio)).sqrt();
        let run = ((level_zero + 3.0 * first.weight()) / rmse).powi(2);
        let index = self.setup.problem.process().jumps().index();
        let tables = DYADIC_TABLES.iter().find(|entry| index >= entry.0).map_or(0.0, |entry| entry.1);
        // The dyadic coupler typically saves a third of the work, if anything looks inside the horizon.
        let looks_inside =
            self.setup.layout.continuous || self.setup.layout.schedules.iter().any(|&dates| dates > 1);
        let dyadic_pays = looks_inside && run / 3.0 > tables;
        if choose_coupler && dyadic_pays {
            self.coupling = Arc::new(Dyadic::new());
        }
        let run = run * if self.coupling.is_independent() { 20.0 } else { 1.0 };
        self.work = (run / 600.0).clamp(FIRST_PILOT, 4e6);
        if run < WORTH_TUNING || !self.can_afford(3) {
            return Ok(());
        }
        self.tune_coupling(choose_coupler)?;
        self.tune_ratio()?;
        // The bias is taken to fall in proportion to the cutoff.
        let mean = self.pilot_with(&[0.0, 1.0], &(Arc::new(Comonotonic::new()) as _), 1.0)?.correction;
        let bias = mean.mean().abs().max(mean.std_error()) / (1.0 - self.shape.ratio.recip());
        self.tune_first_cutoff((bias / (0.5 * rmse)).ln() / self.shape.ratio.ln())
    }

    fn tune_coupling(&mut self, choose_coupler: bool) -> Result<(), Error> {
        let mut best = self.pilot(&[1.0, 2.0])?;
        if choose_coupler {
            let rivals: [Arc<dyn Coupling>; 3] =
                [Arc::new(Comonotonic::new()), Arc::new(Reordering::default()), Arc::new(Independent::new())];
            for rival in rivals {
                let pilot = self.pilot_with(&[1.0, 2.0], &rival, 1.0)?;
                if !best.coupled || beats(&[pilot], &[best]) {
                    (best, self.coupling) = (pilot, rival);
                }
            }
        }
        for factor in [2.0, 0.5].into_iter().filter(|_| !self.coupling.is_independent()) {
            if beats(&[self.pilot_with(&[1.0, 2.0], &self.coupling, factor)?], &[best]) {
                self.shape.cell_factor = factor;
                break;
            }
        }
        Ok(())
    }

    /// Covers two levels' span with three, or with one where that is still a modest step.
    fn tune_ratio(&mut self) -> Result<(), Error> {
        let (ratio, two) = (self.shape.ratio, [self.pilot(&[0.0, 1.0])?, self.pilot(&[1.0, 2.0])?]);
        let growth = jumps_above(&self.setup.problem, self.cutoff(2.0))
            / jumps_above(&self.setup.problem, self.cutoff(0.0));
        if growth < 2.0 * JUMP_GROWTH && beats(&[self.pilot(&[0.0, 2.0])?], &two) {
            self.shape.ratio = ratio * ratio;
        } else if ratio.powf(2.0 / 3.0) >= RATIOS.0 {
            let third = |step: f64| self.pilot(&[2.0 * step / 3.0, 2.0 * (step + 1.0) / 3.0]);
            if beats(&[third(0.0)?, third(1.0)?, third(2.0)?], &two) {
                self.shape.ratio = ratio.powf(2.0 / 3.0);
            }
        }
        Ok(())
    }

    /// Drops level 0 while the next approximation alone is cheaper than it and its correction. `depth`
    /// is the number of levels that the bias is expected to need.
    fn tune_first_cutoff(&mut self, mut depth: f64) -> Result<(), Error> {
        let mut base = self.pilot(&[0.0])?;
        while depth > f64::from(JUDGING_LEVELS) + 0.5 && self.can_afford(1) {
            let next = self.pilot(&[1.0])?;
            if !beats(&[next], &[base, self.pilot(&[0.0, 1.0])?]) {
                break;
            }
            (base, depth, self.shape.first_cutoff) = (next, depth - 1.0, self.cutoff(1.0));
        }
        Ok(())
    }
}
