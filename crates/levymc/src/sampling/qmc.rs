//! Randomised quasi-Monte Carlo on level 0: whether Sobol points pay, and how many each scrambling should have.
//!
//! A sample is the mean of one scrambled net (Owen 1995), so samples are independent and the error bar needs nothing
//! new. With n points in each, the paths that a target needs are taken to fall as n^(−rate), at a rate that pilots
//! measure. The more points, the more they gain, so a run aims at just the fewest scramblings that give a sound error.

use super::{Draft, Pilot, Plan, Purpose, Request, Trace, survey::Finding};
use crate::error::Error;
use mlmc_core::Level;

const PILOT_SCRAMBLINGS: usize = 16;
/// Each pilot has this many times the points of the one before.
const GROWTH: usize = 8;
/// The estimator asks for this margin on a variance from so few samples.
const MARGIN: f64 = 1.3;
/// A pilot is noisy, and small nets gain little even where large ones do, so the rate is taken to be at least this.
const LEAST_RATE: f64 = 0.06;
/// The rate where no pilot has measured it.
const TYPICAL_RATE: f64 = 0.3;
/// A scrambling is drawn whole, so it must be short enough for a prompt stop.
pub(crate) const MOST_WORK: f64 = 6e7;

/// What a pilot says of level 0.
#[derive(Clone, Copy)]
struct Measured {
    points: f64,
    /// The paths that would meet the target with that many in each sample, if there were no other level.
    paths: f64,
    path_cost: f64,
    rate: f64,
}

/// What is known of the rest of the run.
#[derive(Clone, Copy)]
struct Run {
    /// √(variance × cost) of all the corrections, in units of the target.
    corrections: f64,
    /// The paths that it takes to meet the rare events.
    fewest_paths: f64,
    scramblings: f64,
}

impl Run {
    /// The paths on level 0, and the work of all the levels, with this many points in a sample.
    fn with(self, measured: Measured, points: f64) -> (f64, f64) {
        let margin = if points > 1.0 { MARGIN } else { 1.0 };
        let alone = margin * measured.paths * (measured.points / points).powf(measured.rate);
        let best = alone + self.corrections * (alone / measured.path_cost).sqrt();
        let paths = best.max(self.fewest_paths).max(self.scramblings * points);
        // The corrections have the share of the squared target that level 0 leaves.
        let of_corrections = self.corrections.powi(2) / (1.0 - alone / paths).max(f64::EPSILON);
        (paths, paths * measured.path_cost + of_corrections)
    }

    /// Of the sizes from the one that was measured up to `most`. An earlier pilot has ruled out smaller ones.
    fn best_points(self, measured: Measured, most: f64) -> f64 {
        let sizes = std::iter::successors(Some(measured.points), |points| Some(2.0 * points));
        let work = |&points: &f64| self.with(measured, points).1;
        let best = sizes.take_while(|&points| points <= most).min_by(|a, b| work(a).total_cmp(&work(b)));
        best.unwrap_or(measured.points)
    }
}

/// The plan with its group chosen, and its work forecast.
pub(super) fn with_points_and_forecast<D: Draft>(plan: Plan<D>, request: &Request) -> Result<Plan<D>, Error> {
    if plan.forecast.is_some() {
        return Ok(plan);
    }
    let (traits, findings, tuning) = (plan.draft.traits(), &plan.findings.outputs, request.tuning);
    let most = |of: &dyn Fn(&Finding) -> f64| findings.iter().map(of).fold(1.0, f64::max);
    let path_cost = if plan.weighting.is_some() && request.keep_going() {
        plan.first_level(1)?.cost()
    } else {
        traits.path_cost
    };
    let mut plain =
        Measured { points: 1.0, paths: most(&|found| found.profile.paths_needed()), path_cost, rate: 0.0 };
    let spikes = path_cost * most(&|found| traits.corrections.spike_paths(&found.profile));
    let beside = |first: Measured| Run {
        corrections: traits.corrections.total((first.paths * first.path_cost).sqrt()),
        fewest_paths: most(&|found| found.fewest_paths),
        scramblings: tuning.scramblings,
    };
    let with = |group: usize, work: f64| Ok(Plan { group, forecast: Some(work + spikes), ..plan.clone() });

    let limits = traits.qmc.as_ref().filter(|limits| limits.takes_weights || plan.weighting.is_none());
    let (paths, work) = beside(plain).with(plain, 1.0);
    let Some(limits) = limits.filter(|_| request.keep_going()) else { return with(1, work) };
    // Within a limit, the first scramblings must leave enough for every correction.
    let within_limit = request.sample_work / (1.0 + traits.corrections.count).powi(2);
    let (mut points, most_work) = (*limits.points.start(), limits.most_work.min(within_limit));
    if paths < 4.0 * tuning.scramblings * points as f64 || most_work < path_cost * points as f64 {
        return with(1, work);
    }
    if traits.has_path_controls {
        plain = measure(&*plan.first_level(1)?, PILOT_SCRAMBLINGS * points, findings, request)?;
    }

    let run = beside(plain);
    loop {
        request.watch.check()?;
        let mut net = measure(&*plan.first_level(points)?, PILOT_SCRAMBLINGS, findings, request)?;
        net.rate = ((plain.paths / net.paths).ln() / net.points.ln()).clamp(LEAST_RATE, 2.0);
        net.paths = net.paths.min(plain.paths);
        let best = run.best_points(net, (most_work / net.path_cost).min(*limits.points.end() as f64));
        let ((paths, work), (_, plain_work)) = (run.with(net, best), run.with(plain, 1.0));
        points *= GROWTH;
        let is_next_pilot_dear = (PILOT_SCRAMBLINGS * points) as f64 > tuning.qmc_pilot_share * paths;
        if points as f64 > best
            || is_next_pilot_dear
            || would_be_blind(findings, PILOT_SCRAMBLINGS * points)
            || !request.keep_going()
        {
            return if work < plain_work { with(best as usize, work) } else { with(1, plain_work) };
        }
    }
}

/// Whether a pilot of this many paths would miss most of the hardest output's variance.
fn would_be_blind(findings: &[Finding], paths: usize) -> bool {
    let profiles = findings.iter().map(|finding| &finding.profile);
    let hardest = profiles.max_by(|a, b| a.paths_needed().total_cmp(&b.paths_needed()));
    hardest.is_some_and(|profile| profile.rare_variance(paths as f64) > profile.variance / 2.0)
}

/// For the hardest output.
fn measure(
    level: &dyn Level,
    samples: usize,
    findings: &[Finding],
    request: &Request,
) -> Result<Measured, Error> {
    let points = level.group() as f64;
    let pilot =
        Pilot::draw(level, 0, findings.len(), samples, (Purpose::Qmc, level.group() as u64), request)?;
    request.trace.spend(pilot.work(level));
    let mut paths = 1.0f64;
    for (moments, Finding { profile, .. }) in pilot.corrections.iter().zip(findings) {
        // Events too rare for the pilot are no more even on Sobol points than on any others.
        let variance = points * moments.variance() + profile.rare_variance(points * samples as f64);
        paths = paths.max(variance / profile.tolerance / profile.tolerance);
    }
    Ok(Measured { points, paths, path_cost: level.cost() / points, rate: 0.0 })
}

/// The same rule for a level that has had one pilot, with this many `points`, by which it needs so many `paths`.
pub(crate) fn points_for(points: usize, paths: f64, path_cost: f64, request: &Request) -> usize {
    let measured = Measured { points: points as f64, paths, path_cost, rate: TYPICAL_RATE };
    let run = Run { corrections: 0.0, fewest_paths: 0.0, scramblings: request.tuning.scramblings };
    let most = MOST_WORK.min(request.sample_work) / path_cost;
    // Half as many as the pilot's are tried too.
    let smaller = Measured { points: measured.points / 2.0, paths: paths * TYPICAL_RATE.exp2(), ..measured };
    1 << (run.best_points(smaller, most).min(most).max(1.0) as usize).ilog2()
}

/// `points` are the paths in a sample.
pub(super) fn note(points: usize, trace: &Trace) {
    let choice = if points > 1 { "scrambled Sobol points" } else { "independent paths" };
    trace.note("qmc", choice, &[("points", points as f64)]);
}

#[cfg(test)]
mod tests {
    use super::*;

    const ALONE: Run = Run { corrections: 0.0, fewest_paths: 0.0, scramblings: 40.0 };

    fn measured(paths: f64, rate: f64) -> Measured {
        Measured { points: 128.0, paths, path_cost: 10.0, rate }
    }

    #[test]
    fn independent_paths_take_the_work_of_giles_formula() {
        for (paths, corrections) in [(1e4, 0.0), (1e6, 500.0), (1e9, 1e6)] {
            let plain = Measured { points: 1.0, ..measured(paths, 0.0) };
            let (_, work) = Run { corrections, ..ALONE }.with(plain, 1.0);
            assert!((work / ((10.0 * paths).sqrt() + corrections).powi(2) - 1.0).abs() < 1e-9);
        }
    }

    #[test]
    fn scramblings_grow_until_they_are_about_as_few_as_allowed() {
        for (paths, rate) in [(1e6, 0.1), (1e8, 0.5), (1e10, 1.0)] {
            let points = ALONE.best_points(measured(paths, rate), 1e12);
            let (paths, _) = ALONE.with(measured(paths, rate), points);
            assert!((40.0..160.0).contains(&(paths / points)), "{rate}: {paths} in {points}");
        }
        assert_eq!(ALONE.best_points(measured(1e10, 0.5), 5000.0), 4096.0);
    }

    #[test]
    fn no_net_is_taken_to_meet_a_rare_event_sooner() {
        let run = Run { fewest_paths: 1e7, ..ALONE };
        let points = run.best_points(measured(1e8, 2.0), 1e12);
        assert_eq!(run.with(measured(1e8, 2.0), points), (1e7, 1e8));
    }
}
