//! The grid of level 0, from an [`audit`] of ever finer ones on the same paths.

use super::{
    LadderPlan, LevelPlan, Setup,
    level_paths::{Law, LevelPaths},
    rare::{LadderExplorer, fine_cutoff},
};
use crate::{
    error::Error,
    model::{MAX_EVENTS, Model},
    paths::{Detail, Drawn},
    sampling::{
        Chunk, Explorer, Mixture, PathSource, Purpose, Request,
        audit::{self, Differences, Verdict},
        survey::Order,
    },
};
use couplers::Independent;
use levy_kernels::Lanes;
use std::sync::Arc;

/// The finest grid has at least these steps, and this many times those of level 0 and of the model's own time scale.
const LEAST_FINEST: usize = 1024;
const BEYOND_FIRST: usize = 64;
const BEYOND_MODEL: f64 = 16.0;
/// The level means of a rare crossing peak at about this many steps in the time that it takes.
const STEPS_IN_A_SCALE: f64 = 2.0;
/// Finer grids than this are tried only while the finest so far has failed, or its differences have risen.
const DEAR_GRID: usize = 32_768;
/// A state that this grid cannot place has so little noise that it is taken to have none.
const FINEST_FOR_PLACING: usize = 4 * DEAR_GRID;
const MOST_STEPS: usize = MAX_EVENTS as usize;
const FEWEST_PATHS: f64 = 16.0;
const MOST_PATHS: f64 = 2048.0;
/// A path that fails with a lower chance than this will not be met.
const NEVER: f64 = 1e-11;
/// Without a target, the error that matters is this share of the deviation.
const STUDY_TOLERANCE: f64 = 0.01;

/// How the levels refine their grid.
#[derive(Clone, Default)]
pub(super) struct Refining {
    /// The steps on level 0, if they are more than the model's own choice.
    pub first_grid: Option<usize>,
    /// See [`Verdict::slow_rate`].
    pub slow_rate: Option<f64>,
    /// See [`LadderPlan::unresolved`].
    pub unresolved: Vec<bool>,
}

impl Refining {
    /// For an event of this chance, on equations with a threshold, if the first grid is too coarse. The audit's paths may never have
    /// met it. Its own have a drift of z = √(2 ln(1 / chance)) deviations, so they are near the threshold only for a time
    /// T / z². Weights that are fitted on a coarser grid leave out the paths that cross it and come back.
    pub(super) fn for_rare_event(&self, chance: f64, setup: &Setup) -> Option<Self> {
        let needed = (-2.0 * STEPS_IN_A_SCALE * chance.ln()) as usize;
        (setup.first_grid() < needed).then(|| Self {
            first_grid: Some(setup.grid_of_at_least(needed as f64)),
            // A grid misses a share √h of the crossings.
            slow_rate: Some(self.slow_rate.unwrap_or(1.0).min(0.5)),
            ..self.clone()
        })
    }

    pub(super) fn apply_to(&self, plan: &mut LadderPlan) {
        plan.unresolved.clone_from(&self.unresolved);
        if let (Some(rate), [first, second, ..]) = (self.slow_rate, &plan.levels[..]) {
            let doublings = (second.grid as f64 / first.grid as f64).log2().max(1.0);
            plan.expected_alpha = plan.expected_alpha.min(rate * doublings);
        }
    }
}

struct Stage {
    /// The coarser one's steps, and the finer one's.
    grids: [usize; 2],
    paths: LevelPaths,
    drawn: usize,
    /// For each output.
    found: Vec<Differences>,
    /// See [`compare_landmarks`].
    landmarks: Vec<Differences>,
}

struct Audit<'a> {
    setup: &'a Arc<Setup>,
    request: &'a Request<'a>,
    cutoff: f64,
    /// A rare jump may throw a state to where only a far finer grid can follow it.
    mixtures: Vec<levy_kernels::Mixture>,
    stages: Vec<Stage>,
}

pub(super) fn audit(setup: &Arc<Setup>, request: &Request) -> Result<Refining, Error> {
    let (model, first) = (&setup.problem.model, setup.first_grid());
    if !setup.layout.refines_grid() {
        return Ok(Refining::default());
    }
    let cutoff = fine_cutoff(setup)?;
    let mixtures = LadderExplorer::new(setup, cutoff, None)?.with_telling_jumps();
    let mut audit = Audit { setup, request, cutoff, mixtures, stages: Vec::new() };
    let least_finest =
        LEAST_FINEST.max(BEYOND_FIRST * first).max((BEYOND_MODEL * setup.time_scales) as usize);
    // Paths step at their jumps too, so a grid with fewer points than those would refine nothing.
    let jumps = model.jumps_above(audit.cutoff);
    if 4.0 * jumps > DEAR_GRID as f64 {
        return Ok(Refining::default());
    }
    let mut grids = [first, 4 * first];
    while (grids[1] as f64) < 4.0 * jumps {
        grids[1] *= 2;
    }

    let mut verdicts = Vec::new();
    while grids[1] <= MOST_STEPS && request.keep_going() {
        audit.add_stage(grids)?;
        let finest = grids[1];
        grids = [finest, if 4 * finest <= MOST_STEPS { 4 * finest } else { 2 * finest }];
        if finest < least_finest && finest < DEAR_GRID {
            continue;
        }
        verdicts = audit.verdicts()?;
        let is_settled = |verdict: &Verdict| {
            let later_stages = if finest < DEAR_GRID { 2 } else { usize::from(verdict.has_risen) };
            verdict.resolved + later_stages < audit.stages.len()
        };
        let is_placed = finest > FINEST_FOR_PLACING || audit.placed().all(|stage| stage < audit.stages.len());
        if verdicts.iter().all(is_settled) && is_placed && !audit.may_be_stiff() {
            break;
        }
    }
    let refining = audit.conclusion(&verdicts)?;
    let numbers = [
        ("first_grid", refining.first_grid.unwrap_or(first) as f64),
        ("finest_tried", audit.stages.last().map_or(first, |stage| stage.grids[1]) as f64),
    ];
    let pace = if refining.slow_rate.is_some() { "fall slowly" } else { "fall" };
    request.trace.note("grid", format_args!("the coarsest from which on the differences {pace}"), &numbers);
    Ok(refining)
}

impl Audit<'_> {
    fn add_stage(&mut self, grids: [usize; 2]) -> Result<(), Error> {
        let (setup, cutoff) = (self.setup, self.cutoff);
        let law = Law {
            small_jumps: setup.small_jumps_at(cutoff),
            mixtures: self.mixtures.iter().collect(),
            widest_shift: 0.0,
            reversed: false,
        };
        let [coarse, fine] = grids.map(|grid| LevelPlan { cutoff, grid, cells: 1, group: 1 });
        let paths = LevelPaths::new(setup, &law, &fine, Some((&coarse, &Independent::new())))?;
        let count = (self.request.tuning.audit_work / paths.cost()).clamp(FEWEST_PATHS, MOST_PATHS);
        let found = vec![Differences::default(); setup.problem.outputs.len()];
        self.stages.push(Stage { grids, paths, drawn: 0, found, landmarks: Vec::new() });
        self.draw(self.stages.len() - 1, count as usize)
    }

    /// Adds about this many paths to a stage.
    fn draw(&mut self, place: usize, count: usize) -> Result<(), Error> {
        let (Self { setup, request, .. }, stage) = (&*self, &self.stages[place]);
        let by_work = (2.0 * request.tuning.survey_work / stage.paths.cost()) as usize;
        let in_a_task = by_work.max(stage.paths.least_paths()).min(count).max(8).next_multiple_of(8);
        let tasks = Vec::from_iter((stage.drawn..stage.drawn + count).step_by(in_a_task));
        let task = |&first: &usize| {
            let mut values = vec![[Vec::new(), Vec::new()]; setup.problem.outputs.len()];
            let (mut weights, mut stream) =
                (Vec::<f64>::new(), request.stream(Purpose::Audit, place as u64, first));
            let mut landmarks = Vec::new();
            // Only a reader can fail, and this one takes a failure for a value.
            let _ = stage.paths.draw(1, in_a_task, &mut stream, &mut |chunk| {
                let coarse_paths = chunk.coarse.as_ref().unwrap_or(&chunk.fine);
                merge(&mut landmarks, compare_landmarks(&setup.problem.model, chunk, coarse_paths));
                for (output, [fine, coarse]) in values.iter_mut().enumerate() {
                    let own = &setup.problem.outputs[output];
                    own.probe_onto(&chunk.fine, output, fine);
                    own.probe_onto(coarse_paths, output, coarse);
                }
                weights.extend(chunk.weights.map_or(&[][..], Lanes::flat).iter().take(chunk.fine.count));
                Ok(())
            });
            for values in values.iter_mut().flatten() {
                values.iter_mut().zip(&weights).for_each(|(value, weight)| *value *= weight);
            }
            (Vec::from_iter(values.iter().map(|[fine, coarse]| Differences::of(fine, coarse))), landmarks)
        };
        let drawn = request.map(&tasks, task)?;
        request.trace.spend((tasks.len() * in_a_task) as f64 * stage.paths.cost());
        let stage = &mut self.stages[place];
        stage.drawn += tasks.len() * in_a_task;
        for (found, landmarks) in drawn {
            merge(&mut stage.found, found);
            merge(&mut stage.landmarks, landmarks);
        }
        Ok(())
    }

    /// For each output, once more paths would change none or are too dear.
    fn verdicts(&mut self) -> Result<Vec<Verdict>, Error> {
        loop {
            let verdicts =
                Vec::from_iter((0..self.setup.problem.outputs.len()).map(|output| self.judge(output)));
            let is_affordable = |&[_, place]: &[usize; 2]| {
                let Stage { paths, drawn, .. } = &self.stages[place];
                *drawn as f64 * paths.cost() < self.request.tuning.most_audit_work
            };
            let mut unclear =
                verdicts.iter().filter_map(|verdict| Some([verdict.resolved, verdict.unclear?]));
            let Some([earlier, later]) = unclear.find(is_affordable).filter(|_| self.request.keep_going())
            else {
                return Ok(verdicts);
            };
            self.draw(later, 2 * self.stages[later].drawn)?;
            if let lacking @ 1.. = self.stages[later].drawn.saturating_sub(self.stages[earlier].drawn) {
                self.draw(earlier, lacking)?;
            }
        }
    }

    fn judge(&self, output: usize) -> Verdict {
        if self.setup.layout.detail_of(output) != Detail::RefiningGrid {
            return Verdict::default();
        }
        let stages = Vec::from_iter(self.stages.iter().map(|stage| stage.found[output]));
        let [size, deviation] = stages[stages.len() - 1].size_and_deviation();
        let allowed = self.request.targets[output].at(size);
        audit::judge(&stages, if allowed > 0.0 { allowed } else { STUDY_TOLERANCE * deviation })
    }

    /// See [`audit::placed`], for each landmark.
    fn placed(&self) -> impl Iterator<Item = usize> {
        let count = self.stages.iter().map(|stage| stage.landmarks.len()).min().unwrap_or(0);
        (0..count).map(|place| {
            audit::placed(&Vec::from_iter(self.stages.iter().map(|stage| stage.landmarks[place])))
        })
    }

    /// Whether the finest grids so far have failed, as they would on a stiff equation and on one that explodes alike.
    fn may_be_stiff(&self) -> bool {
        let last = self.stages.last().filter(|_| self.setup.layout.is_stepped());
        last.is_some_and(|stage| stage.found.iter().any(Differences::has_failed))
    }

    fn conclusion(&self, verdicts: &[Verdict]) -> Result<Refining, Error> {
        if verdicts.is_empty() {
            return Ok(Refining::default());
        }
        // One that rose to the very end has no grid that would do, and must not make the others' dear.
        let is_unresolved =
            |verdict: &Verdict| verdict.has_risen && verdict.resolved + 1 == self.stages.len();
        let unresolved = Vec::from_iter(verdicts.iter().map(is_unresolved));
        let judged = || verdicts.iter().zip(&unresolved).filter(|(_, is)| !**is).map(|(verdict, _)| verdict);
        let is_within_reach =
            |&stage: &usize| self.stages.get(stage).is_some_and(|stage| stage.grids[0] <= FINEST_FOR_PLACING);
        let placed = self.placed().filter(is_within_reach);
        let resolved = judged().map(|verdict| verdict.resolved).chain(placed).max().unwrap_or(0);
        let mut grid = self.stages[resolved.min(self.stages.len() - 1)].grids[0];
        if self.has_failed() && !self.may_be_stiff() {
            grid = self.grid_that_never_fails(grid)?;
        }
        Ok(Refining {
            first_grid: Some(grid).filter(|&grid| grid > self.setup.first_grid()),
            slow_rate: judged().filter_map(|verdict| verdict.slow_rate).reduce(f64::min),
            unresolved: if unresolved.contains(&true) { unresolved } else { Vec::new() },
        })
    }

    fn has_failed(&self) -> bool {
        self.stages.iter().flat_map(|stage| &stage.found).any(Differences::has_failed)
    }

    /// A run meets far rarer paths than the audit's, so a weighted survey looks for those that still fail.
    fn grid_that_never_fails(&self, least: usize) -> Result<usize, Error> {
        for (number, grid) in (0..).zip([least, 2 * least, 4 * least, 16 * least]) {
            if grid > DEAR_GRID / 8 || !self.request.keep_going() {
                break;
            }
            let setup = self.setup.with_first_grid(grid);
            let explorer = LadderExplorer::new(&setup, self.cutoff, None)?.on_grid(grid);
            let number = self.stages.len() as u64 + number;
            let order =
                Order { purpose: Purpose::Audit, number, work: self.request.tuning.survey_work, kept: 0 };
            if order.draw(&explorer, &Mixture::of(explorer.dictionary()), self.request)?.chance_of_failure()
                < NEVER
            {
                return Ok(grid);
            }
        }
        Ok(least)
    }
}

/// Each on all the paths, and on those with no jump, whose narrow peak the jumps' deviation would hide.
fn compare_landmarks(model: &Model, chunk: &Chunk, coarse: &Drawn) -> Vec<Differences> {
    if model.driven().is_none() {
        return Vec::new();
    }
    // With no Brownian part, that peak's width would only be the approximation's.
    let has_diffusion = model.drivers().iter().any(|driver| driver.process.diffusion() > 0.0);
    let is_calm =
        |&path: &usize| has_diffusion && !chunk.drivers[0].iter().any(|driver| driver.rows.has_jump(path));
    let calm = Vec::from_iter((0..chunk.fine.count).filter(is_calm));
    let of_calm = |values: &[f64]| Vec::from_iter(calm.iter().map(|&path| values[path]));
    let mut found = Vec::new();
    for (fine, coarse) in chunk.fine.landmarks().iter().zip(&coarse.landmarks()) {
        found.push(Differences::of(fine, coarse));
        found.push(Differences::of(&of_calm(fine), &of_calm(coarse)));
    }
    found
}

fn merge(all: &mut Vec<Differences>, more: impl IntoIterator<Item = Differences>) {
    for (place, more) in more.into_iter().enumerate() {
        match all.get_mut(place) {
            Some(known) => known.merge(&more),
            None => all.push(more),
        }
    }
}

/// The warning for a functional that no grid resolves.
pub(super) fn warning(name: &str) -> String {
    format!(
        "`{name}` still changes more with each finer grid, up to {MOST_STEPS} steps, so its bias cannot be judged and \
         the estimate has no error bar"
    )
}

/// The same for levels that end short of the model's own time scale.
pub(super) fn warning_of_time_scale(name: &str, steps: usize) -> String {
    format!(
        "`{name}` may depend on what happens before the drift outruns the noise, so its bias cannot be judged on fewer \
         than {steps} steps, which the levels did not reach, and the estimate has no error bar"
    )
}
