//! Choosing the coupler and the spacing of the ladder.
//!
//! Rules from counted work give a good first choice. Where the run is long enough to repay them, pilots try the
//! neighbouring choices, and one is taken if it wins by more than the pilots' own noise. A level's root work is
//! √(variance × cost) in units of the target, and a run's work is the squared sum of these.

use super::{
    Assessment, Ladder, LadderPlan, Setup, Spacing,
    spacing::{GREATEST_RATIO, JUDGING_LEVELS, JUMP_GROWTH},
    tilting::Tilting,
};
use crate::{
    error::Error,
    paths::Detail,
    sampling::{FixedCoupling, Levels, Pilot, Purpose, Request, pilot},
};
use couplers::{Comonotonic, Coupling, Dyadic, Endpoint, Independent};
use std::{ops::RangeInclusive, sync::Arc};

/// What control variates typically leave of a variance that is not in rare events.
pub(super) const CONTROL_GAIN: f64 = 0.1;
/// What Sobol points typically leave of the root work of a level 0, whose pilots here have none.
const SOBOL_GAIN: f64 = 0.6;
/// The work of each pilot, and its paths.
const PILOT_WORK: RangeInclusive<f64> = 1e5..=4e6;
const PILOT_PATHS: RangeInclusive<f64> = 32.0..=32_768.0;
/// The independent coupler typically multiplies the work by this.
const INDEPENDENT_LOSS: f64 = 20.0;
/// The paths that fit the control variates, within this work.
const CONTROL_PATHS: RangeInclusive<f64> = 512.0..=4096.0;
const CONTROL_FIT_WORK: f64 = 1e6;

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

/// All that it takes to build a ladder.
#[derive(Clone)]
pub(super) struct Choice {
    setup: Arc<Setup>,
    assessment: Arc<Assessment>,
    tilting: Option<Tilting>,
    seed: u64,
    endpoint: Endpoint,
    pub spacing: Spacing,
    coupling: Arc<dyn Coupling>,
    /// The root work of a typical correction, if a pilot has measured it.
    pub correction: Option<f64>,
}

impl Choice {
    pub(super) fn new(
        setup: &Arc<Setup>,
        assessment: Arc<Assessment>,
        mut spacing: Spacing,
        tilting: Option<Tilting>,
        fixed: Option<&FixedCoupling>,
        seed: u64,
    ) -> Self {
        if let Some((output, resolution)) = assessment.finest() {
            let (model, needs) = (&setup.problem.model, &setup.problem.outputs[output].needs);
            spacing = spacing.widened(model, resolution, needs.shortest_step(model.horizon));
        }
        let coupling: Arc<dyn Coupling> = match fixed {
            Some(fixed) => fixed.coupling.clone(),
            None if can_track(setup, &spacing) => Arc::new(Comonotonic::new()),
            None => Arc::new(Independent::new()),
        };
        let endpoint = fixed.map(|fixed| fixed.endpoint).unwrap_or_default();
        Self {
            setup: setup.clone(),
            assessment,
            tilting,
            seed,
            endpoint,
            spacing,
            coupling,
            correction: None,
        }
    }

    pub(super) fn ladder(&self) -> Ladder {
        self.ladder_on(&self.spacing.cutoffs(&self.setup), &self.coupling, self.spacing.cell_factor)
    }

    fn ladder_on(&self, cutoffs: &[f64], coupling: &Arc<dyn Coupling>, cell_factor: f64) -> Ladder {
        let plan = LadderPlan {
            pilot: self.control_paths(cutoffs[0]),
            seed: self.seed,
            endpoint: self.endpoint.to_string(),
            weighting: self.tilting.clone(),
            reversed: self.is_reversed(),
            ..LadderPlan::new(&self.setup, cutoffs, &**coupling, cell_factor)
        };
        Ladder::new(&self.setup, plan, coupling.clone(), &self.assessment)
    }

    fn is_reversed(&self) -> bool {
        self.tilting.is_none() && self.setup.is_reversible()
    }

    /// The paths that fit the control variates of a level 0 with this cutoff.
    fn control_paths(&self, cutoff: f64) -> usize {
        let setup = &self.setup;
        let rows = 1.0 + setup.problem.model.jumps_above(cutoff) + setup.layout.dates() as f64;
        let cost = if setup.layout.is_stepped() { setup.path_cost().max(4.0 * rows) } else { 4.0 * rows };

        // Paths with thousands of events are too dear to spend on a fit.
        if cost * CONTROL_PATHS.start() > 8.0 * CONTROL_FIT_WORK {
            return 0;
        }
        let paths = CONTROL_FIT_WORK / (cost + setup.problem.outputs.len() as f64);
        (paths.clamp(*CONTROL_PATHS.start(), *CONTROL_PATHS.end()) as usize).next_multiple_of(16)
    }
}

pub(super) struct Tuner<'a> {
    choice: Choice,
    request: &'a Request<'a>,
    /// For each pilot.
    work: f64,
}

/// What a pilot tries: the last of some levels, which count in steps of the present ratio.
#[derive(Clone)]
struct Trial {
    levels: Vec<f64>,
    coupling: Arc<dyn Coupling>,
    cell_factor: f64,
}

/// What a pilot found for the hardest output, in units of its target.
#[derive(Clone, Copy)]
struct Tried {
    root_work: f64,
    /// Its relative standard error.
    noise: f64,
    /// The size of the mean, or its standard error if that is more.
    mean: f64,
    /// The root work that the fine paths would have by themselves, at the same cost.
    fine_root_work: f64,
    /// Of all its samples.
    work: f64,
    /// Whether the coupling asked for could be used.
    coupled: bool,
}

/// Whether a Brownian motion can follow the bands. One that spans many scales is ruled by a jump or two.
fn can_track(setup: &Setup, spacing: &Spacing) -> bool {
    setup.gaussian && spacing.ratio <= GREATEST_RATIO.powi(2)
}

/// Whether some levels do the job of others with clearly less root work.
fn beats(challengers: &[Tried], holders: &[Tried]) -> bool {
    let total = |pilots: &[Tried], sign: f64| {
        pilots.iter().map(|pilot| pilot.root_work * (1.0 + sign * pilot.noise)).sum::<f64>()
    };
    challengers.iter().all(|pilot| pilot.coupled) && 1.03 * total(challengers, 1.0) < total(holders, -1.0)
}

impl<'a> Tuner<'a> {
    pub(super) fn new(choice: Choice, request: &'a Request<'a>) -> Self {
        Self { choice, request, work: *PILOT_WORK.start() }
    }

    pub(super) fn tune(mut self) -> Result<Choice, Error> {
        if can_track(&self.choice.setup, &self.choice.spacing) && self.can_afford(1) {
            self.tune_corrections(self.request.coupling.is_none())?;
        }
        let (choice, trace) = (self.choice, self.request.trace);
        let Spacing { first_cutoff, ratio, cell_factor } = choice.spacing;
        if choice.setup.exact_cutoff.is_some() {
            trace.note("coupler", "none is needed, since all the jumps are drawn", &[]);
        } else {
            let numbers = [("first_cutoff", first_cutoff), ("ratio", ratio), ("cell_factor", cell_factor)];
            trace.note("coupler", choice.coupling.name(), &numbers);
        }
        if let paths @ 1.. = choice.control_paths(first_cutoff) {
            let features = "features of the paths, where the level's own fit finds that they pay";
            trace.note("controls", features, &[("paths_in_fit", paths as f64)]);
        }
        if choice.is_reversed() {
            trace.note("antithetic", "each path is also read backwards", &[]);
        }
        Ok(choice)
    }

    fn cutoff(&self, level: f64) -> f64 {
        self.choice.spacing.first_cutoff / self.choice.spacing.ratio.powf(level)
    }

    /// Whether the least pilot on this level costs no more than a few pilots should.
    fn can_afford(&self, level: i32) -> bool {
        let setup = &self.choice.setup;
        let events = setup.problem.model.jumps_above(self.cutoff(level.into())) + setup.layout.dates() as f64;
        events * 300.0 < 10.0 * self.work && self.request.keep_going()
    }

    /// These levels with the choices so far.
    fn trial(&self, levels: &[f64]) -> Trial {
        Trial {
            levels: levels.into(),
            coupling: self.choice.coupling.clone(),
            cell_factor: self.choice.spacing.cell_factor,
        }
    }

    /// Level 1 with a good coupling, which shows the bias best, whichever the run will use.
    fn first_correction(&self) -> Trial {
        Trial { coupling: Arc::new(Comonotonic::new()), cell_factor: 1.0, ..self.trial(&[0.0, 1.0]) }
    }

    fn pilots(&self, trials: &[Trial]) -> Result<Vec<Tried>, Error> {
        let pilots = self
            .request
            .map(trials, |trial| self.pilot(trial))?
            .into_iter()
            .collect::<Result<Vec<_>, _>>()?;
        self.request.trace.spend(pilots.iter().map(|pilot| pilot.work).sum());
        Ok(pilots)
    }

    fn pilot(&self, Trial { levels, coupling, cell_factor }: &Trial) -> Result<Tried, Error> {
        let cutoffs = Vec::from_iter(levels.iter().map(|&level| self.cutoff(level)));
        let mut ladder = self.choice.ladder_on(&cutoffs, coupling, *cell_factor);
        // A full fit of the controls would cost more than the pilot.
        ladder.plan.pilot = ladder.plan.pilot.min(*CONTROL_PATHS.start() as usize);
        let index = ladder.plan.levels.len() - 1;
        let level = pilot::build(&ladder, index)?;
        let samples = (self.work / level.cost())
            .min(PILOT_PATHS.end() / level.group() as f64)
            .max(*PILOT_PATHS.start());
        let (samples, outputs) = ((samples as usize).next_multiple_of(8), ladder.problem().outputs.len());
        let pilot = Pilot::draw(&*level, index, outputs, samples, (Purpose::Tuning, 0), self.request)?;

        let outputs = pilot.corrections.iter().zip(&pilot.fine).zip(self.choice.assessment.profiles());
        let tried = outputs.map(|((correction, fine), profile)| {
            let root_work = |variance: f64| ((variance * level.cost()).sqrt() / profile.tolerance).max(0.0);
            Tried {
                root_work: root_work(correction.variance()),
                noise: ((correction.kurtosis() - 1.0) / samples as f64).sqrt().min(2.0) / 2.0,
                mean: correction.mean().abs().max(correction.std_error()) / profile.tolerance,
                fine_root_work: root_work(fine.variance()),
                work: pilot.work(&*level),
                coupled: ladder.warning().is_none(),
            }
        });
        let hardest = tried.max_by(|a, b| a.root_work.total_cmp(&b.root_work));
        hardest.ok_or_else(|| Error::Malformed("there is nothing to estimate".into()))
    }

    fn tune_corrections(&mut self, choose_coupler: bool) -> Result<(), Error> {
        let first = self.pilots(&[self.first_correction()])?[0];
        let Choice { setup, spacing, coupling, correction, .. } = &mut self.choice;
        let level_zero = first.fine_root_work * (CONTROL_GAIN / (1.0 + spacing.ratio)).sqrt();
        let run = (level_zero + f64::from(JUDGING_LEVELS) * first.root_work).powi(2);
        let index = setup.problem.model.leading().process.jumps().index();
        // The dyadic coupler typically saves a third of the work, if anything looks inside the horizon.
        if choose_coupler && setup.layout.looks_inside() && run / 3.0 > dyadic_tables_cost(index) {
            *coupling = Arc::new(Dyadic::new());
        }
        // Between dates nothing is read, and at a lower index narrow cells would blur the tables.
        let reads_cells =
            setup.layout.detail > Detail::Dates && !setup.layout.is_stepped() && index >= SMOOTH_INDEX;
        if reads_cells && coupling.name() == Dyadic::new().name() {
            spacing.cell_factor = 2.0;
        }
        let loss = if coupling.is_independent() { INDEPENDENT_LOSS } else { 1.0 };
        *correction = Some(loss.sqrt() * first.root_work);

        self.work = (loss * run / 600.0).clamp(*PILOT_WORK.start(), *PILOT_WORK.end());
        if loss * run >= self.request.tuning.worth_tuning && self.can_afford(3) {
            let second = self.tune_coupling(choose_coupler)?;
            if self.request.keep_going() {
                let depth = self.tune_ratio(second)?;
                self.tune_first_cutoff(depth)?;
            }
        }
        Ok(())
    }

    /// Returns the pilot of level 2 with the choices made.
    fn tune_coupling(&mut self, choose_coupler: bool) -> Result<Tried, Error> {
        let level = self.trial(&[1.0, 2.0]);
        let mut trials = vec![level.clone()];
        // It wins where the dyadic tables are rough, as for a barrier under variance gamma.
        if choose_coupler && level.coupling.name() != Comonotonic::new().name() {
            trials.push(Trial { levels: level.levels.clone(), ..self.first_correction() });
        }
        let pilots = self.pilots(&trials)?;
        let mut best = pilots[0];
        if let Some(&rival) = pilots.get(1) {
            let numbers = [("root_work", rival.root_work), ("root_work_to_beat", best.root_work)];
            self.request.trace.note("coupler", "a pilot of comonotonic", &numbers);
            if !best.coupled || beats(&[rival], &[best]) {
                best = rival;
                self.choice.coupling = trials[1].coupling.clone();
                self.choice.spacing.cell_factor = trials[1].cell_factor;
            }
        }
        if self.choice.coupling.is_independent() {
            return Ok(best);
        }
        let others = [2.0, 1.0, 0.5].into_iter().filter(|&factor| factor != self.choice.spacing.cell_factor);
        let trials =
            Vec::from_iter(others.map(|cell_factor| Trial { cell_factor, ..self.trial(&level.levels) }));
        let winner =
            self.pilots(&trials)?.into_iter().zip(trials).find(|(pilot, _)| beats(&[*pilot], &[best]));
        if let Some((pilot, trial)) = winner {
            (best, self.choice.spacing.cell_factor) = (pilot, trial.cell_factor);
        }
        Ok(best)
    }

    /// Covers two levels' span with one where that is still a modest step, as it is for variance gamma. Returns the
    /// number of levels that the bias is expected to need.
    fn tune_ratio(&mut self, second: Tried) -> Result<f64, Error> {
        let (ratio, model) = (self.choice.spacing.ratio, &self.choice.setup.problem.model);
        let growth = model.jumps_above(self.cutoff(2.0)) / model.jumps_above(self.cutoff(0.0));
        let mut trials = vec![self.first_correction()];
        if growth < 2.0 * JUMP_GROWTH {
            trials.extend([self.trial(&[0.0, 1.0]), self.trial(&[0.0, 2.0])]);
        }
        let pilots = self.pilots(&trials)?;
        if let [_, first, both] = pilots[..]
            && beats(&[both], &[first, second])
        {
            self.choice.spacing.ratio = ratio * ratio;
        }
        // The bias is taken to fall in proportion to the cutoff.
        let bias = pilots[0].mean / (1.0 - ratio.recip());
        Ok((bias / 0.5).ln() / self.choice.spacing.ratio.ln())
    }

    /// Drops level 0 while the next approximation alone is cheaper than it and its correction, as it is under
    /// a loose coupler.
    fn tune_first_cutoff(&mut self, mut depth: f64) -> Result<(), Error> {
        // The findings of a weighted plan are those of its own level 0.
        while self.choice.tilting.is_none() && depth > f64::from(JUDGING_LEVELS) + 0.5 && self.can_afford(1) {
            let mut pilots =
                self.pilots(&[self.trial(&[1.0]), self.trial(&[0.0]), self.trial(&[0.0, 1.0])])?;
            if self.choice.setup.may_use_sobol_points(Some(self.cutoff(1.0))) {
                pilots[..2].iter_mut().for_each(|pilot| pilot.root_work *= SOBOL_GAIN);
            }
            if !beats(&pilots[..1], &pilots[1..]) {
                break;
            }
            (depth, self.choice.spacing.first_cutoff) = (depth - 1.0, self.cutoff(1.0));
        }
        Ok(())
    }
}
