//! A first look at some Greeks: their sizes, the steps at which their means are rough, and their noise.

use super::{
    differences::Differences,
    group::Greeks,
    plan::{Plan, Way},
};
use crate::{
    error::Error,
    model::By,
    problem::Greek,
    sampling::{Pilot, Planned, Purpose, Request, Scenario, pilot, qmc},
};
use mlmc_core::{Moments, Target, catch_panic};

const SAMPLES: usize = 32;
/// A level of the pilot has about this much work, with this many paths in a sample if it can spread them evenly.
const WORK: f64 = 4e6;
const GROUP: usize = 256;
const MOST_LEVELS: usize = 10;
/// Those that look for a kink very near.
const LEVELS_FOR_KINKS: usize = 15;
/// A Greek's target is absolute below this share of its natural size.
const LEAST_SIZE: f64 = 0.05;
/// A level's mean shows a step to be too wide if it is this many standard errors, and this share of the target.
const CLEAR: f64 = 4.0;
const TELLING: f64 = 0.5;
/// A level that is drawn again has up to this many times the samples, which leaves a quarter of its noise.
const CLOSER_LOOK: f64 = 16.0;

/// What the pilot saw of one level.
struct Seen {
    /// Of one path.
    cost: f64,
    samples: usize,
    /// Of all of them.
    work: f64,
    /// For each Greek: the mean, its error, and the variance of one path.
    greeks: Vec<[f64; 3]>,
}

/// A Greek's target is absolute below this size. `spread` and `centre` are those of its functional.
pub(super) fn least_size(greek: &Greek, spread: f64, centre: f64, asked: Target) -> f64 {
    let size = if spread > 0.0 { spread } else { centre.abs().max(asked.rmse.unwrap_or(0.0)) };
    LEAST_SIZE * (size / greek.step.unit.powi(greek.order))
}

/// The steps that it takes, in octaves from the widest, to look wherever a mean may be rough.
pub(super) fn levels_for_kinks(greeks: &Greeks, fewest: usize) -> usize {
    levels_to(greeks, |greek| greek.hidden_octaves).clamp(fewest, LEVELS_FOR_KINKS)
}

/// Those that reach so many octaves below each Greek's finest step.
fn levels_to(greeks: &Greeks, further: impl Fn(&Greek) -> f64) -> usize {
    let octaves =
        greeks.all.iter().map(|greek| (greek.step.size / greek.step.finest).log2() + further(greek));
    (octaves.fold(0.0, f64::max) + 1.0).round() as usize
}

/// `untargeted` is the engine's plan for the functionals, with no target.
pub(super) fn plan(greeks: &Greeks, untargeted: Planned, request: &Request) -> Result<Plan, Error> {
    let (centres, count) = (centres(greeks, &untargeted, request)?, greeks.all.len());
    let relative = request.targets[0].relative.unwrap_or(0.0);
    let is_spot = matches!(greeks.all[0].by, By::Spot | By::Start(_));
    let of_means = &untargeted.facts.outputs;
    let least_size = |index: usize| {
        let place = greeks.places[index];
        least_size(&greeks.all[index], of_means[place].spread, centres[place], request.targets[index])
    };
    let mut plan = Plan {
        first_step: 1.0,
        follows_levels: false,
        min_levels: if is_spot { 3 } else { 2 },
        groups: vec![GROUP],
        relative,
        least_sizes: (0..count).map(least_size).collect(),
        tolerances: vec![f64::INFINITY; centres.len()],
        errors: Vec::new(),
        spreads: of_means.iter().map(|mean| mean.spread).collect(),
        heights: of_means.iter().map(|mean| mean.height).collect(),
        centres,
        work: 0.0,
        way: Way::Differences,
        weight_errors: Vec::new(),
    };
    let grouped = levels_to(greeks, |_| 0.0).clamp(plan.min_levels, MOST_LEVELS);
    let levels = levels_for_kinks(greeks, plan.min_levels);
    // The further levels draw single paths, since groups of long ones would take far more than their share of work.
    plan.groups = [vec![GROUP; grouped], vec![1]].concat();
    let pilot = Differences::new(greeks.clone(), plan, untargeted);
    pilot.prepare(request)?;
    // A run that has been stopped needs no good plan.
    let fewest = if request.keep_going() { SAMPLES } else { 2 };
    let seen =
        request.map(&Vec::from_iter(0..levels), |&level| look(&pilot, count, level, fewest, request))?;
    let mut seen = seen.into_iter().collect::<Result<Vec<_>, _>>()?;
    look_past_peaks(&pilot, &mut seen, request)?;

    request.trace.spend(seen.iter().map(|seen| seen.work).sum());
    let Differences { mut plan, means: untargeted, .. } = pilot;
    let min_levels = levels_needed(&seen, &plan).max(plan.min_levels);
    let targets = Vec::from_iter((0..count).map(|index| target(&seen[..min_levels - 1], &plan, index)));
    (plan.groups, plan.work) = groups(&seen[..min_levels.min(seen.len())], &targets, request);

    for ((greek, &place), target) in greeks.all.iter().zip(&greeks.places).zip(&targets) {
        let tolerance = target * greek.step.unit.powi(greek.order);
        plan.tolerances[place] = plan.tolerances[place].min(tolerance.clamp(1e-99, 1e99));
    }
    (plan.min_levels, plan.errors) = (min_levels, targets);
    if untargeted.facts.refinement.depths.len() > 1 {
        // The method's own levels then set how many there are, and the last of them has the step that is needed.
        let (needed, last) = (plan.step(min_levels - 1), untargeted.facts.refinement.min_levels - 1);
        (plan.follows_levels, plan.min_levels) = (true, 2);
        plan.first_step = (needed / plan.step(last)).min(1.0);
    }
    Ok(plan)
}

/// As the step falls, the differences may pass through a peak, where two steps agree. So the level after those that seem
/// to be needed is drawn too, until its noise could not hide a target.
fn look_past_peaks(pilot: &Differences, seen: &mut Vec<Seen>, request: &Request) -> Result<(), Error> {
    let (count, mut checked) = (pilot.plan.least_sizes.len(), 0);
    while request.keep_going() {
        let next = levels_needed(seen, &pilot.plan);
        if next <= checked || next >= LEVELS_FOR_KINKS {
            break;
        }
        while seen.len() <= next {
            seen.push(look(pilot, count, seen.len(), SAMPLES, request)?);
        }
        let noise = |index: usize| seen[next].greeks[index][1] / target(&seen[..next], &pilot.plan, index);
        let factor = ((0..count).map(noise).fold(0.0, f64::max) / TELLING).powi(2).min(CLOSER_LOOK);
        if factor > 2.0 {
            seen[next] = look(pilot, count, next, (factor * seen[next].samples as f64) as usize, request)?;
        }
        checked = next;
    }
    Ok(())
}

/// The error that a Greek's target allows, by what these levels make of it.
fn target(seen: &[Seen], plan: &Plan, index: usize) -> f64 {
    let all = seen.iter().map(|seen| seen.greeks[index]);
    let (mean, variance) =
        all.fold((0.0, 0.0), |sums, [mean, error, _]| (sums.0 + mean, sums.1 + error * error));
    let size = (mean.abs() - f64::sqrt(variance)).max(mean.abs() / 2.0);
    (plan.relative * size.max(plan.least_sizes[index])).max(1e-99)
}

/// Up to the one after the last whose mean shows a step to be too wide; 0 if none does.
fn levels_needed(seen: &[Seen], plan: &Plan) -> usize {
    let is_step_too_wide = |&level: &usize| {
        let mut all = seen[level].greeks.iter().enumerate();
        all.any(|(index, [mean, error, _])| {
            mean.abs() > (CLEAR * error).max(TELLING * target(&seen[..=level], plan, index))
        })
    };
    (1..seen.len()).rfind(is_step_too_wide).map_or(0, |level| level + 2)
}

/// Each functional's mean, roughly.
fn centres(greeks: &Greeks, untargeted: &Planned, request: &Request) -> Result<Vec<f64>, Error> {
    let (problem, outputs) = (greeks.means.clone(), greeks.means.outputs.len());
    let scenario =
        Scenario { problem, has_same_law: true, drivers: 0..0, first_time: 0.0, centres: [].into() };
    let bumped = untargeted.simulation.bumped(scenario, Some(request))?;
    let level = catch_panic(|| bumped.level(0, 1)).map_err(|source| Error::Sampling { level: 0, source })?;
    let pilot = Pilot::draw(&*level, 0, outputs, GROUP, (Purpose::Greeks, 0), request)?;
    Ok(pilot.fine.iter().map(|values| if values.mean().is_finite() { values.mean() } else { 0.0 }).collect())
}

fn look(
    levels: &Differences,
    greeks: usize,
    index: usize,
    fewest: usize,
    request: &Request,
) -> Result<Seen, Error> {
    let level = pilot::build(levels, index)?;
    let samples = ((WORK / level.cost()) as usize).max(fewest);
    let pilot = Pilot::draw(&*level, index, greeks, samples, (Purpose::Greeks, 1 + index as u64), request)?;
    let of_greek = |(greek, moments): (usize, &Moments)| {
        [
            moments.mean(),
            moments.std_error().hypot(level.numerical_error(greek)),
            moments.variance() * level.group() as f64,
        ]
    };
    Ok(Seen {
        cost: level.cost() / level.group() as f64,
        samples,
        work: pilot.work(&*level),
        greeks: pilot.corrections.iter().enumerate().map(of_greek).collect(),
    })
}

/// The paths in a sample of each level, and the work of the whole run.
fn groups(seen: &[Seen], targets: &[f64], request: &Request) -> (Vec<usize>, f64) {
    let weight = |level: &Seen, index: usize| (level.greeks[index][2] * level.cost).sqrt() / targets[index];
    let totals = Vec::from_iter(
        (0..targets.len()).map(|index| seen.iter().map(|level| weight(level, index)).sum::<f64>()),
    );
    let paths = |level: &Seen| {
        totals
            .iter()
            .enumerate()
            .map(|(index, total)| total * weight(level, index) / level.cost)
            .fold(0.0, f64::max)
    };
    let group = |level: &Seen| qmc::points_for(GROUP, paths(level), level.cost, request);
    (
        seen.iter().map(group).collect(),
        seen.iter().map(|level| paths(level) * level.cost).sum::<f64>().min(f64::MAX),
    )
}
