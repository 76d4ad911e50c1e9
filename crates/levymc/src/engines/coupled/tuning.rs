//! Choosing the coupler, the spacing of the ladder, and Sobol points for level 0.
//!
//! Rules from counted work give a good first choice. Where the run is long enough to repay them, pilots
//! try the neighbouring choices, and one is taken if it wins by more than the pilots' own noise. No clock
//! is read, so a seed decides the plan.

use super::{
    Assessment, Ladder, Plan, Setup, Spacing, Weighting,
    pilot::{FEWEST_SAMPLES, Pilot},
    plan::NET_POINTS,
    spacing::{GREATEST_RATIO, JUDGING_LEVELS, JUMP_GROWTH},
    work::{self, CONTROL_GAIN, CORRECTION_SHARE},
};
use crate::{
    error::Error,
    paths::Detail,
    sampling::{Request, note_qmc},
};
use couplers::{Comonotonic, Coupling, Dyadic, Independent, Reordering};
use std::{ops::RangeInclusive, sync::Arc};

/// The least ratio of cutoffs that is tried.
const LEAST_RATIO: f64 = 1.6;
/// The work of the first pilot, and the least work of a run that is worth further ones.
const FIRST_PILOT: f64 = 1e5;
const WORTH_TUNING: f64 = 6e7;
/// The independent coupler typically multiplies the work by this.
const INDEPENDENT_LOSS: f64 = 20.0;
/// The work of a pilot that compares plain with weighted samples.
const COMPARING_PILOT: f64 = 5e5;
/// The paths that fit the control variates, within this work.
const FEWEST_CONTROL_PATHS: f64 = 512.0;
const MOST_CONTROL_PATHS: f64 = 4096.0;
const CONTROL_FIT_WORK: f64 = 1e6;
const PILOT_CONTROL_PATHS: usize = 512;
/// Sobol points are tried in a run of this much work, by pilots that take this share of it, within limits.
const WORTH_A_NET: f64 = 5e6;
const NET_PILOT_SHARE: f64 = 0.01;
const NET_PILOT: RangeInclusive<f64> = 3e5..=4e6;
/// In a longer path the points decide too little, and sorting its jumps takes too long.
const MOST_NET_ROWS: f64 = 80.0;
/// A run is planned to take at least this many scramblings. It takes fewer where larger ones gain more.
const SCRAMBLINGS: f64 = 64.0;
/// One has at most this much work, since a small budget must pay for the first 32 and still reach the other levels.
const SCRAMBLING_WORK: f64 = 6e5;

/// From this index of jump activity on, the small jumps leave enough Brownian variance for coarse dyadic tables.
const SMOOTH_INDEX: f64 = 1.4;

/// The work of building a ladder's dyadic tables, as in the benchmark `dyadic tables`. A lower index of
/// jump activity leaves less Brownian variance to smooth the laws, which takes finer tables.
fn dyadic_tables_cost(index: f64) -> f64 {
    match index {
        SMOOTH_INDEX.. => 2e6,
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

/// What a pilot tries: the last of some levels, which count in steps of the present ratio.
#[derive(Clone)]
struct Trial {
    levels: Vec<f64>,
    coupling: Arc<dyn Coupling>,
    cell_factor: f64,
    /// The Sobol points in a sample of level 0, or 1 for none.
    points: usize,
}

/// The most points in a scrambling that are within this number.
fn net_points(most: f64) -> usize {
    1 << (most as usize).clamp(*NET_POINTS.start(), *NET_POINTS.end()).ilog2()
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
        let is_exact = self.setup.exact_cutoff.is_some();
        // Weighted paths are too dear for a pilot to meet the rare ones that carry a correction.
        let trials = [self.trial(&[0.0]), self.trial(&[0.0, 1.0])];
        let pilots = self.pilots(&trials[..if is_exact || self.weighting.is_some() { 1 } else { 2 }])?;
        let first = pilots[0];
        let missed = (first.cautious_weight.powi(2) - first.weight().powi(2)).max(0.0).sqrt();
        let correction = match pilots.get(1) {
            Some(second) => second.weight().max(CORRECTION_SHARE * missed),
            None => CORRECTION_SHARE * first.cautious_weight,
        };
        let spikes = if is_exact { 0.0 } else { self.assessment.spike_paths() * first.cost };
        let work = work::of_weights(self.setup, first.cautious_weight, correction) + spikes;
        self.work = FIRST_PILOT;
        Ok(work)
    }

    /// Whether some output has an infinite variance without weights.
    pub(super) fn has_infinite_variance(&self) -> bool {
        !self.setup.tilts_for_finite_variance().is_empty()
    }

    pub(super) fn uses_parity(&self) -> bool {
        self.setup.problem.outputs.iter().any(|output| output.without_parity.is_some())
    }

    /// Settles the free choices.
    pub(super) fn ladder(mut self) -> Result<Ladder, Error> {
        let can_tune = can_track(self.setup, &self.spacing) && self.can_afford(1);
        let correction = if can_tune { Some(self.tune(self.request.coupling.is_none())?) } else { None };
        let Spacing { first_cutoff, ratio, cell_factor } = self.spacing;
        if self.setup.exact_cutoff.is_some() {
            self.request.trace.note("coupler", "none is needed, since all the jumps are drawn", &[]);
        } else {
            let numbers = [("first_cutoff", first_cutoff), ("ratio", ratio), ("cell_factor", cell_factor)];
            self.request.trace.note("coupler", self.coupling.name(), &numbers);
        }
        let points = self.tune_points(correction)?;
        note_qmc(points, self.request.trace);
        let mut plan =
            self.plan(&self.spacing.cutoffs(self.setup), &*self.coupling, self.spacing.cell_factor);
        plan.levels[0].group = points;
        if plan.pilot > 0 {
            let choice = "features of the paths, where the level's own fit finds that they pay";
            self.request.trace.note("controls", choice, &[("paths_in_fit", plan.pilot as f64)]);
        }
        if plan.reversed {
            self.request.trace.note("antithetic", "each path is also read backwards", &[]);
        }
        let endpoint =
            self.request.coupling.as_ref().map(|fixed| fixed.endpoint).unwrap_or_default().to_string();
        Ok(Ladder::new(self.setup, Plan { endpoint, ..plan }, self.coupling, &self.assessment))
    }

    fn plan(&self, cutoffs: &[f64], coupling: &dyn Coupling, cell_factor: f64) -> Plan {
        let rows = 1.0 + self.setup.problem.model.jumps_above(cutoffs[0]) + self.setup.layout.dates() as f64;
        let pilot = (CONTROL_FIT_WORK / (4.0 * rows)).min(MOST_CONTROL_PATHS);
        // Paths with thousands of events are too dear to spend on a fit.
        let pilot = if pilot * 8.0 < FEWEST_CONTROL_PATHS {
            0
        } else {
            (pilot.max(FEWEST_CONTROL_PATHS) as usize).next_multiple_of(16)
        };
        let (seed, weighting) = (self.request.seed, self.weighting.clone());
        let reversed = weighting.is_none() && self.setup.is_reversible();
        Plan { pilot, seed, weighting, reversed, ..Plan::new(self.setup, cutoffs, coupling, cell_factor) }
    }

    fn cutoff(&self, level: f64) -> f64 {
        self.spacing.first_cutoff / self.spacing.ratio.powf(level)
    }

    /// Whether the least pilot on this level costs no more than a few pilots should.
    fn can_afford(&self, level: i32) -> bool {
        let events = self.setup.problem.model.jumps_above(self.cutoff(level.into()))
            + self.setup.layout.dates() as f64;
        events * 300.0 < 10.0 * self.work && self.request.keep_going()
    }

    /// These levels with the choices so far.
    fn trial(&self, levels: &[f64]) -> Trial {
        let (coupling, cell_factor) = (self.coupling.clone(), self.spacing.cell_factor);
        Trial { levels: levels.into(), coupling, cell_factor, points: 1 }
    }

    /// Level 1 with a good coupling, which shows the bias best, whichever the run will use.
    fn first_correction(&self) -> Trial {
        Trial { coupling: Arc::new(Comonotonic::new()), cell_factor: 1.0, ..self.trial(&[0.0, 1.0]) }
    }

    /// Draws them on all the threads.
    fn pilots(&self, trials: &[Trial]) -> Result<Vec<Pilot>, Error> {
        let planned = |Trial { levels, coupling, cell_factor, points }: &Trial| {
            let cutoffs = Vec::from_iter(levels.iter().map(|&level| self.cutoff(level)));
            let mut plan = self.plan(&cutoffs, &**coupling, *cell_factor);
            plan.levels[0].group = *points;
            // A full fit of the controls would cost more than the pilot.
            plan.pilot = plan.pilot.min(PILOT_CONTROL_PATHS);
            (plan, coupling.clone())
        };
        let Self { setup, assessment, work, .. } = self;
        let pilots =
            self.request.threads.map(&Vec::from_iter(trials.iter().map(planned)), |(plan, coupling)| {
                Pilot::draw(setup, plan.clone(), coupling, assessment, *work)
            });
        let pilots = pilots.into_iter().collect::<Result<Vec<_>, _>>()?;
        self.request.trace.spend(pilots.iter().map(|pilot| pilot.work).sum());
        Ok(pilots)
    }

    /// Returns the weight of a typical correction.
    fn tune(&mut self, choose_coupler: bool) -> Result<f64, Error> {
        let first = self.pilots(&[self.first_correction()])?[0];
        let level_zero =
            (CONTROL_GAIN * first.fine_variance * first.cost / (1.0 + self.spacing.ratio)).sqrt();
        let run = work::of_weights(self.setup, level_zero, first.weight());
        let index = self.setup.problem.process().jumps().index();
        let tables = dyadic_tables_cost(index);
        // The dyadic coupler typically saves a third of the work, if anything looks inside the horizon.
        let dyadic_pays = self.setup.layout.looks_inside() && run / 3.0 > tables;
        if choose_coupler && dyadic_pays {
            self.coupling = Arc::new(Dyadic::new());
        }
        // Between dates nothing is read, and at a lower index narrow cells would blur the tables.
        let reads_cells = self.setup.layout.detail > Detail::Dates
            && !self.setup.layout.is_stepped()
            && index >= SMOOTH_INDEX;
        if reads_cells && self.coupling.name() == Dyadic::new().name() {
            self.spacing.cell_factor = 2.0;
        }
        let loss = if self.coupling.is_independent() { INDEPENDENT_LOSS } else { 1.0 };
        self.work = (loss * run / 600.0).clamp(FIRST_PILOT, 4e6);
        if loss * run >= WORTH_TUNING && self.can_afford(3) {
            let second = self.tune_coupling(choose_coupler)?;
            if self.request.keep_going() {
                let depth = self.tune_ratio(second)?;
                self.tune_first_cutoff(depth)?;
            }
        }
        Ok(loss.sqrt() * first.weight())
    }

    /// Returns the pilot of level 2 with the choices made.
    fn tune_coupling(&mut self, choose_coupler: bool) -> Result<Pilot, Error> {
        let level = self.trial(&[1.0, 2.0]);
        let rivals: [Arc<dyn Coupling>; 3] =
            [Arc::new(Comonotonic::new()), Arc::new(Reordering::default()), Arc::new(Independent::new())];
        let rivals =
            rivals.into_iter().filter(|rival| choose_coupler && rival.name() != self.coupling.name());
        let rivals = rivals.map(|coupling| Trial { coupling, cell_factor: 1.0, ..level.clone() });
        let trials = Vec::from_iter([level.clone()].into_iter().chain(rivals));
        let pilots = self.pilots(&trials)?;
        let mut best = pilots[0];
        for (pilot, rival) in pilots.into_iter().zip(trials).skip(1) {
            let numbers = [("weight", pilot.weight()), ("weight_to_beat", best.weight())];
            self.request.trace.note(
                "coupler",
                format_args!("a pilot of {}", rival.coupling.name()),
                &numbers,
            );
            if !best.coupled || beats(&[pilot], &[best]) {
                (best, self.coupling, self.spacing.cell_factor) = (pilot, rival.coupling, rival.cell_factor);
            }
        }
        if self.coupling.is_independent() {
            return Ok(best);
        }
        let others = [2.0, 1.0, 0.5].into_iter().filter(|&factor| factor != self.spacing.cell_factor);
        let trials =
            Vec::from_iter(others.map(|cell_factor| Trial { cell_factor, ..self.trial(&level.levels) }));
        let winner =
            self.pilots(&trials)?.into_iter().zip(trials).find(|(pilot, _)| beats(&[*pilot], &[best]));
        if let Some((pilot, trial)) = winner {
            (best, self.spacing.cell_factor) = (pilot, trial.cell_factor);
        }
        Ok(best)
    }

    /// Covers two levels' span with three, or with one where that is still a modest step. Returns the number of
    /// levels that the bias is expected to need.
    fn tune_ratio(&mut self, second: Pilot) -> Result<f64, Error> {
        let (ratio, model) = (self.spacing.ratio, &self.setup.problem.model);
        let growth = model.jumps_above(self.cutoff(2.0)) / model.jumps_above(self.cutoff(0.0));
        let (wider, narrower) = (growth < 2.0 * JUMP_GROWTH, ratio.powf(2.0 / 3.0) >= LEAST_RATIO);
        let third = |step: f64| self.trial(&[2.0 * step / 3.0, 2.0 * (step + 1.0) / 3.0]);
        let mut trials = vec![self.first_correction(), self.trial(&[0.0, 1.0])];
        trials.extend(wider.then(|| self.trial(&[0.0, 2.0])));
        trials.extend([2.0, 1.0, 0.0].into_iter().filter(|_| narrower).map(third));
        let pilots = self.pilots(&trials)?;
        let (two, (one, three)) = ([pilots[1], second], pilots[2..].split_at(wider.into()));
        if wider && beats(one, &two) {
            self.spacing.ratio = ratio * ratio;
        } else if narrower && beats(three, &two) {
            self.spacing.ratio = ratio.powf(2.0 / 3.0);
        }
        // The bias is taken to fall in proportion to the cutoff.
        let bias = pilots[0].mean / (1.0 - ratio.recip());
        Ok((bias / 0.5).ln() / self.spacing.ratio.ln())
    }

    /// Drops level 0 while the next approximation alone is cheaper than it and its correction.
    fn tune_first_cutoff(&mut self, mut depth: f64) -> Result<(), Error> {
        while depth > f64::from(JUDGING_LEVELS) + 0.5 && self.can_afford(1) {
            let pilots = self.pilots(&[self.trial(&[1.0]), self.trial(&[0.0]), self.trial(&[0.0, 1.0])])?;
            if !beats(&pilots[..1], &pilots[1..]) {
                break;
            }
            (depth, self.spacing.first_cutoff) = (depth - 1.0, self.cutoff(1.0));
        }
        Ok(())
    }

    /// The Sobol points in a sample of level 0, or 1 if plain paths do better. `correction` is the weight of a
    /// typical one, if that has been measured.
    fn tune_points(&mut self, correction: Option<f64>) -> Result<usize, Error> {
        let (setup, jumps) = (self.setup, self.setup.problem.model.jumps_above(self.cutoff(0.0)));
        let (run, rows) = (CONTROL_GAIN * self.assessment.plain_work(setup), jumps + setup.knots() as f64);
        self.work = (NET_PILOT_SHARE * run).clamp(*NET_PILOT.start(), *NET_PILOT.end());
        let affordable = self.work / (FEWEST_SAMPLES * work::path_cost(setup, rows + work::steps(setup)));
        let is_worth_trying =
            run >= WORTH_A_NET && rows <= MOST_NET_ROWS && affordable >= *NET_POINTS.start() as f64;
        let has_one_source = setup.problem.model.drivers().len() == 1;
        if !is_worth_trying || !has_one_source || self.weighting.is_some() || !self.request.keep_going() {
            return Ok(1);
        }
        let points = net_points(affordable);
        let pilots = self.pilots(&[Trial { points, ..self.trial(&[0.0]) }, self.trial(&[0.0])])?;
        // The run's scramblings are larger than the pilot's, and gain more, so a narrow win is enough.
        let (net, weight) = (pilots[0], pilots[0].cautious_weight);
        if 1.05 * weight >= pilots[1].cautious_weight {
            return Ok(1);
        }
        let whole = work::of_weights(self.setup, weight, correction.unwrap_or(CORRECTION_SHARE * weight));
        let scrambling_work = (weight * whole.sqrt() / SCRAMBLINGS).min(SCRAMBLING_WORK);
        Ok(net_points(points as f64 * scrambling_work / net.cost))
    }
}
