//! Choosing the coupler and the spacing of the ladder.
//!
//! Rules from counted work give a good first choice. Where the run is long enough to repay them, pilots
//! try the neighbouring choices, and one is taken if it wins by more than the pilots' own noise. No clock
//! is read, so a seed decides the plan.

use super::{
    Assessment, Ladder, Plan, Setup, Spacing, Weighting,
    pilot::Pilot,
    spacing::{GREATEST_RATIO, JUDGING_LEVELS, JUMP_GROWTH},
};
use crate::{error::Error, methods::Request, paths::Detail};
use couplers::{Comonotonic, Coupling, Dyadic, Independent, Reordering};
use std::sync::Arc;

/// The least ratio of cutoffs that is tried.
const LEAST_RATIO: f64 = 1.6;
/// The work of the first pilot, and the least work of a run that is worth further ones.
const FIRST_PILOT: f64 = 1e5;
const WORTH_TUNING: f64 = 6e7;
/// The work of a pilot that compares plain with weighted samples.
const COMPARING_PILOT: f64 = 5e5;
/// In that comparison, the events that such a pilot misses are taken to give each correction this share of
/// their weight on level 0.
const CORRECTION_SHARE: f64 = 0.7;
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

/// What a plan is made for, before its free choices are settled.
#[derive(Clone)]
pub(super) struct Draft {
    pub assessment: Arc<Assessment>,
    pub weighting: Option<Weighting>,
    pub spacing: Spacing,
}

pub(super) struct Tuner<'a> {
    setup: &'a Arc<Setup>,
    request: &'a Request<'a>,
    assessment: Arc<Assessment>,
    weighting: Option<Weighting>,
    spacing: Spacing,
    coupling: Arc<dyn Coupling>,
    /// For each pilot.
    work: f64,
}

/// Whether a Brownian motion can follow the bands. One that spans many scales is ruled by a jump or two.
fn can_track(setup: &Setup, spacing: &Spacing) -> bool {
    setup.gaussian && spacing.ratio <= GREATEST_RATIO.powi(2)
}

/// Whether some levels do the job of others with clearly less weight.
fn beats(challengers: &[Pilot], holders: &[Pilot]) -> bool {
    let total = |pilots: &[Pilot], sign: f64| {
        pilots.iter().map(|pilot| pilot.weight() * (1.0 + sign * pilot.noise)).sum::<f64>()
    };
    challengers.iter().all(|pilot| pilot.coupled) && 1.03 * total(challengers, 1.0) < total(holders, -1.0)
}

impl<'a> Tuner<'a> {
    pub(super) fn new(setup: &'a Arc<Setup>, request: &'a Request<'a>, draft: Draft) -> Self {
        let Draft { assessment, weighting, spacing } = draft;
        let coupling: Arc<dyn Coupling> = match &request.coupling {
            Some(fixed) => fixed.coupling.clone(),
            None if can_track(setup, &spacing) => Arc::new(Comonotonic::new()),
            None => Arc::new(Independent::new()),
        };
        Self { setup, request, assessment, weighting, spacing, coupling, work: FIRST_PILOT }
    }

    /// The work of the run, roughly.
    pub(super) fn forecast(&mut self) -> Result<f64, Error> {
        self.work = COMPARING_PILOT;
        let first = self.pilot(&[0.0])?;
        let mut work = first.cautious_weight.powi(2);
        if self.setup.exact_cutoff.is_none() {
            let missed = (work - first.weight().powi(2)).max(0.0).sqrt();
            // Weighted paths are too dear for a pilot to meet the rare ones that carry a correction.
            let correction = match self.weighting {
                Some(_) => CORRECTION_SHARE * first.cautious_weight,
                None => self.pilot(&[0.0, 1.0])?.weight().max(CORRECTION_SHARE * missed),
            };
            let weight = first.cautious_weight + f64::from(JUDGING_LEVELS) * correction;
            work = weight * weight + self.assessment.spike_paths() * first.cost;
        }
        self.work = FIRST_PILOT;
        Ok(work)
    }

    /// Whether some output has an infinite variance without weights.
    pub(super) fn is_wild(&self) -> bool {
        !self.setup.taming_tilts().is_empty()
    }

    pub(super) fn uses_parity(&self) -> bool {
        self.setup.problem.outputs.iter().any(|output| output.without_parity.is_some())
    }

    /// Settles the free choices.
    pub(super) fn ladder(mut self) -> Result<Ladder, Error> {
        if can_track(self.setup, &self.spacing) && self.can_afford(1) {
            self.tune(self.request.coupling.is_none())?;
        }
        let plan = self.plan(&self.spacing.cutoffs(self.setup), &*self.coupling, self.spacing.cell_factor);
        let endpoint =
            self.request.coupling.as_ref().map(|fixed| fixed.endpoint).unwrap_or_default().to_string();
        Ok(Ladder::new(self.setup, Plan { endpoint, ..plan }, self.coupling, &self.assessment))
    }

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
        let (seed, weighting) = (self.request.seed, self.weighting.clone());
        Plan { pilot, seed, weighting, ..Plan::new(self.setup, cutoffs, coupling, cell_factor) }
    }

    fn cutoff(&self, level: f64) -> f64 {
        self.spacing.first_cutoff / self.spacing.ratio.powf(level)
    }

    /// Whether the least pilot on this level costs no more than a few pilots should.
    fn can_afford(&self, level: i32) -> bool {
        let events = self.setup.problem.setting.jumps_above(self.cutoff(level.into()))
            + self.setup.layout.dates() as f64;
        events * 300.0 < 10.0 * self.work && self.request.keep_going()
    }

    /// A pilot of the last of these levels, which count in steps of the present ratio.
    fn pilot_with(
        &self,
        levels: &[f64],
        coupling: &Arc<dyn Coupling>,
        cell_factor: f64,
    ) -> Result<Pilot, Error> {
        let cutoffs: Vec<f64> = levels.iter().map(|&level| self.cutoff(level)).collect();
        Pilot::draw(
            self.setup,
            self.plan(&cutoffs, &**coupling, cell_factor),
            coupling,
            &self.assessment,
            self.work,
        )
    }

    fn pilot(&self, levels: &[f64]) -> Result<Pilot, Error> {
        self.pilot_with(levels, &self.coupling, self.spacing.cell_factor)
    }

    fn tune(&mut self, choose_coupler: bool) -> Result<(), Error> {
        // A good coupling shows the bias best, whichever the run will use.
        let first = self.pilot_with(&[0.0, 1.0], &(Arc::new(Comonotonic::new()) as _), 1.0)?;
        let level_zero =
            (CONTROL_GAIN * first.fine_variance * first.cost / (1.0 + self.spacing.ratio)).sqrt();
        let run = (level_zero + 3.0 * first.weight()).powi(2);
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
        if !self.request.keep_going() {
            return Ok(());
        }
        self.tune_ratio()?;
        // The bias is taken to fall in proportion to the cutoff.
        let mean = self.pilot_with(&[0.0, 1.0], &(Arc::new(Comonotonic::new()) as _), 1.0)?.mean;
        let bias = mean / (1.0 - self.spacing.ratio.recip());
        self.tune_first_cutoff((bias / 0.5).ln() / self.spacing.ratio.ln())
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
