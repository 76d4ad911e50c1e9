//! Whether Sobol points pay, and how many each scrambling should have.
//!
//! The more it has, the more they gain. So a run aims at just the fewest scramblings that give a sound error.

use super::{
    plan::{LARGEST_GROUP, SMALLEST_GROUP},
    planned::Tabulated,
};
use crate::sampling::{Request, Sampler, survey::Profile};
use mlmc_core::{Level, Moments, Recorder, Stream, catch_panic};
use rand::SeedableRng;

/// Keeps the pilots' samples apart from the run's, which must not depend on the choices they led to.
const PILOT_SEED: u64 = 0xbb67_ae85_84ca_a73b;
const PILOT_GROUPS: u64 = 16;
/// Each pilot has groups this many times as large as the one before, while it is within this share of the run.
const GROWTH: usize = 8;
const PILOT_SHARE: f64 = 0.12;
/// The scramblings aimed at. The estimator draws at least 32, and asks for a margin on their variance.
const GROUPS: f64 = 38.0;
const MARGIN: f64 = 1.3;
/// The gain is taken to go on growing as a power of the group. A pilot is noisy, and small groups gain little
/// even where large ones do, so the power is at least this.
const LEAST_RATE: f64 = 0.06;
/// A group is drawn whole, so it must be short enough for a prompt stop.
const MOST_GROUP_WORK: f64 = 6e7;

pub(super) struct Grouping {
    pub group: usize,
    /// The work that the run should then take.
    pub work: f64,
}

pub(super) fn choose(tabulated: &Tabulated, request: &Request) -> Grouping {
    let profiles = tabulated.profiles();
    let fewest = profiles.iter().map(Profile::fewest_paths).fold(0.0, f64::max);
    let plain_paths = profiles.iter().map(Profile::paths_needed).fold(fewest, f64::max);
    let plain = Grouping { group: 1, work: plain_paths * tabulated.path_cost(false) };
    let (mut tried, path_cost) = (SMALLEST_GROUP, tabulated.path_cost(true));
    let largest = (MOST_GROUP_WORK.min(request.sample_work) / path_cost).min(LARGEST_GROUP as f64);
    if plain_paths < 4.0 * GROUPS * SMALLEST_GROUP as f64 || largest < SMALLEST_GROUP as f64 {
        return plain;
    }

    let (group, paths) = loop {
        let (size, Some(paths)) = (tried as f64, pilot(&tabulated.sampler(tried), request)) else {
            return plain;
        };
        let rate = ((plain_paths / paths).ln() / size.ln()).clamp(LEAST_RATE, 2.0);
        let paths = paths.min(plain_paths);
        let paths_at = |group: f64| (MARGIN * paths * (size / group).powf(rate)).max(fewest);
        // The pilot before has ruled out smaller groups, of which this one knows nothing.
        let sizes = std::iter::successors(Some(size), |size| Some(2.0 * size));
        let in_run = |group: f64| paths_at(group).max(GROUPS * group);
        let best =
            sizes.take_while(|&group| group <= largest).min_by(|&a, &b| in_run(a).total_cmp(&in_run(b)));
        let best = best.unwrap_or(size);
        let next = (GROWTH * tried) as f64;
        if next > best || PILOT_GROUPS as f64 * next > PILOT_SHARE * in_run(best) || !request.keep_going() {
            break (best as usize, in_run(best));
        }
        tried *= GROWTH;
    };
    let work = paths * path_cost;
    if work < plain.work { Grouping { group, work } } else { plain }
}

/// The paths that the hardest output would need in groups of this size. `None` if a functional fails.
fn pilot(sampler: &Sampler, request: &Request) -> Option<f64> {
    let (seed, profiles) = (request.seed ^ PILOT_SEED, &sampler.allowances.profiles);
    request.trace.spend(PILOT_GROUPS as f64 * sampler.cost());
    let means = request.threads.map(&Vec::from_iter(0..PILOT_GROUPS), |&index| {
        let mut stream = Stream::seed_from_u64(seed);
        stream.set_stream(sampler.group() as u64 * PILOT_GROUPS + index);
        let mut recorder = Recorder::keeping(profiles.len());
        catch_panic(|| sampler.sample(1, &mut stream, &mut recorder)).ok()?;
        Some(Vec::from_iter(recorder.kept().iter().map(|[means, _]| means[0])))
    });
    let means = means.into_iter().collect::<Option<Vec<_>>>()?;
    let group = sampler.group() as f64;
    let paths = |(output, profile): (usize, &Profile)| {
        let seen = Moments::of(&Vec::from_iter(means.iter().map(|means| means[output]))).variance();
        // Events too rare for the pilot are no more even on Sobol points than on any others.
        let variance = group * seen + profile.rare_variance(group * PILOT_GROUPS as f64);
        variance / profile.tolerance / profile.tolerance
    };
    Some(profiles.iter().enumerate().map(paths).fold(1.0, f64::max))
}
