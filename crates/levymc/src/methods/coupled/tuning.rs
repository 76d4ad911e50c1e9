//! Choosing the coupler and the spacing of the ladder.
//!
//! Rules from counted work give a good first choice. Where the run is long enough to repay them, pilots
//! try the neighbouring choices, and one is taken if it wins by more than the pilots' own noise. No clock
//! is read, so a seed decides the plan.

use super::{Cutoffs, Ladder, Plan, Setup, Spacing, pilot::Pilot};
use crate::{error::Error, methods::Request, paths::Detail, problem::Problem, setting::MAX_EVENTS};
use couplers::{Comonotonic, Coupling, Dyadic, Independent, Reordering};
use levy_sim::Band;
use std::sync::Arc;

/// Each level has about this many times the jumps of the one before, within these ratios of cutoffs.
const JUMP_GROWTH: f64 = 5.0;
const LEAST_RATIO: f64 = 1.6;
const GREATEST_RATIO: f64 = 4.0;
/// The levels after the first that every run draws, in order to judge its bias.
const JUDGING_LEVELS: i32 = 3;
/// The work of the first pilot, and the least work of a run that is worth further ones.
const FIRST_PILOT: f64 = 1e5;
const WORTH_TUNING: f64 = 6e7;
/// What control variates typically leave of level 0's variance.
const CONTROL_GAIN: f64 = 0.15;
/// The paths that fit the control variates, within this work.
const FEWEST_CONTROL_PATHS: f64 = 512.0;
const MOST_CONTROL_PATHS: f64 = 4096.0;
const CONTROL_FIT_WORK: f64 = 1e6;

/// The work of building a ladder's dyadic tables, as in the benchmark `dyadic tables`. A lower index of
/// jump activity leaves less Brownian variance to smooth the laws, which takes finer tables.
fn dyadic_tables_cost(index: f64) -> f64 {
    match index {
        1.4.. => 2e6,
        0.9.. => 1.5e7,
        _ => 4e7,
    }
}

/// The spacing that counted work alone suggests.
pub(crate) fn default_spacing(setup: &Setup) -> Result<Spacing, Error> {
    let (problem, jumps) = (&setup.problem, setup.problem.process().jumps());
    if let Some(first_cutoff) = setup.exact_cutoff {
        return Ok(Spacing { first_cutoff, ratio: 2.0, cell_factor: 1.0 });
    }
    // Jumps add little to the cost of level 0 until they are about as many as its knots.
    let knots = setup.layout.schedules.iter().fold(setup.layout.min_knots, |most, &dates| most.max(dates));
    let affordable = (0.25 * knots as f64).clamp(if jumps.index() < 1.0 { 3.0 } else { 1.0 }, 4000.0);
    // Over a short horizon, there may be no cutoff with that many jumps which changes anything.
    let by_count = jumps.cutoff_for(affordable / problem.horizon(), |_| 1.0).max(1e-3 * setup.deviation);
    let first_cutoff = by_count.min(coarsest_cutoff(setup));
    let count = problem.setting.jumps_above(first_cutoff);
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
    Ok(Spacing { first_cutoff, ratio: ratio.clamp(1.1, GREATEST_RATIO), cell_factor: 1.0 })
}

/// Level means fall only once the bands are below the jumps that make the process non-Gaussian.
fn coarsest_cutoff(setup: &Setup) -> f64 {
    let (jumps, cube) = (setup.problem.process().jumps(), |x: f64| x.abs().powi(3));
    jumps.cutoff_for(jumps.integral(Band::ALL, cube) / 2.0, cube)
}

/// The ladder that meets a request with the least work.
pub(crate) fn tuned_ladder(problem: &Problem, request: &Request) -> Result<Ladder, Error> {
    let (setup, rmse, seed) = (&Setup::new(problem, Cutoffs::Planned)?, request.rmse, request.seed);
    let (fixed, gaussian) = (request.coupling.as_ref().map(|fixed| fixed.coupling.clone()), setup.gaussian);
    let coupling = fixed.clone().unwrap_or_else(|| {
        if gaussian { Arc::new(Comonotonic::new()) } else { Arc::new(Independent::new()) }
    });
    let mut tuner = Tuner { setup, seed, spacing: default_spacing(setup)?, coupling, work: FIRST_PILOT };
    if gaussian && tuner.can_afford(1) {
        tuner.tune(rmse, fixed.is_none())?;
    }
    let plan = tuner.plan(&tuner.spacing.cutoffs(setup), &*tuner.coupling, tuner.spacing.cell_factor);
    let endpoint = request.coupling.as_ref().map(|fixed| fixed.endpoint).unwrap_or_default().to_string();
    Ok(Ladder::new(setup, Plan { endpoint, ..plan }, tuner.coupling))
}

struct Tuner<'a> {
    setup: &'a Arc<Setup>,
    seed: u64,
    spacing: Spacing,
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
        let rows =
            1.0 + self.setup.problem.setting.jumps_above(cutoffs[0]) + self.setup.layout.dates() as f64;
        let pilot = (CONTROL_FIT_WORK / (4.0 * rows)).min(MOST_CONTROL_PATHS);
        // Paths with thousands of events are too dear to spend on a fit.
        let pilot = if pilot * 8.0 < FEWEST_CONTROL_PATHS {
            0
        } else {
            (pilot.max(FEWEST_CONTROL_PATHS) as usize).next_multiple_of(16)
        };
        Plan { pilot, seed: self.seed, ..Plan::new(self.setup, cutoffs, coupling, cell_factor) }
    }

    fn cutoff(&self, level: f64) -> f64 {
        self.spacing.first_cutoff / self.spacing.ratio.powf(level)
    }

    /// Whether the least pilot on this level costs no more than a few pilots should.
    fn can_afford(&self, level: i32) -> bool {
        let events = self.setup.problem.setting.jumps_above(self.cutoff(level.into()))
            + self.setup.layout.dates() as f64;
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
        self.pilot_with(levels, &self.coupling, self.spacing.cell_factor)
    }

    fn tune(&mut self, rmse: f64, choose_coupler: bool) -> Result<(), Error> {
        // A good coupling shows the bias best, whichever the run will use.
        let first = self.pilot_with(&[0.0, 1.0], &(Arc::new(Comonotonic::new()) as _), 1.0)?;
        let level_zero =
            (CONTROL_GAIN * first.fine_variance * first.cost / (1.0 + self.spacing.ratio)).sqrt();
        let run = ((level_zero + 3.0 * first.weight()) / rmse).powi(2);
        let index = self.setup.problem.process().jumps().index();
        let tables = dyadic_tables_cost(index);
        // The dyadic coupler typically saves a third of the work, if anything looks inside the horizon.
        let looks_inside = self.setup.layout.detail > Detail::Dates
            || self.setup.layout.schedules.iter().any(|&dates| dates > 1);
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
        let bias = mean.mean().abs().max(mean.std_error()) / (1.0 - self.spacing.ratio.recip());
        self.tune_first_cutoff((bias / (0.5 * rmse)).ln() / self.spacing.ratio.ln())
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
                self.spacing.cell_factor = factor;
                break;
            }
        }
        Ok(())
    }

    /// Covers two levels' span with three, or with one where that is still a modest step.
    fn tune_ratio(&mut self) -> Result<(), Error> {
        let (ratio, two) = (self.spacing.ratio, [self.pilot(&[0.0, 1.0])?, self.pilot(&[1.0, 2.0])?]);
        let growth = self.setup.problem.setting.jumps_above(self.cutoff(2.0))
            / self.setup.problem.setting.jumps_above(self.cutoff(0.0));
        if growth < 2.0 * JUMP_GROWTH && beats(&[self.pilot(&[0.0, 2.0])?], &two) {
            self.spacing.ratio = ratio * ratio;
        } else if ratio.powf(2.0 / 3.0) >= LEAST_RATIO {
            let third = |step: f64| self.pilot(&[2.0 * step / 3.0, 2.0 * (step + 1.0) / 3.0]);
            if beats(&[third(0.0)?, third(1.0)?, third(2.0)?], &two) {
                self.spacing.ratio = ratio.powf(2.0 / 3.0);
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
            (base, depth, self.spacing.first_cutoff) = (next, depth - 1.0, self.cutoff(1.0));
        }
        Ok(())
    }
}
