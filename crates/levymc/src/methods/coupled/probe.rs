//! How each functional responds to a jump, found by trying it on straight paths.
//!
//! Samples cannot show what they have not met. The model says how often each size of jump comes, and a
//! probe says what it would do, so together they tell how much variance a sample may have missed, and
//! whether the variance is finite at all. It works alike for built-in and users' functionals.

use crate::{
    paths::{Detail, Layout, Needs, Paths, Schedule, Shift, Stat, Summaries, Summariser},
    problem::Problem,
};
use levy_kernels::{BridgeNoise, LANES, Lanes, Skeleton};
use levy_sim::Band;
use mlmc_core::catch_panic;
use std::sync::Arc;

/// Jumps rarer than this over the horizon are not probed.
const RAREST: f64 = 1e-12;
/// Jumps of one, two and three times such a step show whether a functional grows exponentially. The
/// smaller steps are for those that overflow on the larger.
const HUGE_STEPS: [f64; 3] = [60.0, 7.5, 1.0];
/// Moves of up to this many deviations, at this many points to each, look for narrow windows.
const SCAN: (i32, i32) = (6, 16);
/// Typical moves, in standard deviations of X(T).
const TYPICAL: [f64; 4] = [1.0, 2.0, 4.0, 8.0];
/// Spikes from an eighth of a deviation down by this many factors of 4 look for a barrier near the start.
const SPIKES: usize = 12;
/// After a spike the path ends this many deviations the other way, where an option may be in the money.
const SPIKE_ENDS: [f64; 3] = [0.0, 1.0, 3.0];

/// A payoff that behaves like `size * e^(power * X)` far out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Growth {
    pub power: f64,
    size: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Profile {
    /// How far a typical move, or failing that any jump, changes the functional.
    pub scale: f64,
    /// Whether no probe changed it, so that `scale` is only a guess.
    pub inert: bool,
    /// The distance from the start to a continuous barrier, or a little less; infinite if there is none.
    pub nearest_step: f64,
    pub growths: Vec<Growth>,
    /// (size, expected number, squared response) of the jumps, largest first.
    jumps: Vec<(f64, f64, f64)>,
    /// (probability, squared height) of each move at which it stands out from the moves around.
    windows: Vec<(f64, f64)>,
    /// (second moment, deviation of the logarithm) of each widely dispersed exponential part.
    lognormal: Vec<(f64, f64)>,
}

impl Profile {
    pub(super) fn only_scale(scale: f64) -> Self {
        Self { scale, nearest_step: f64::INFINITY, ..Self::default() }
    }

    /// The variance that `paths` paths may have missed: in the band if there is a coarse cutoff, and
    /// otherwise in all the jumps above the fine one and in the tails of an exponential payoff.
    pub(super) fn unseen_variance(&self, fine: f64, coarse: Option<f64>, paths: f64) -> f64 {
        let (mut count, mut variance) = (0.0, 0.0);
        for (_, expected, square) in
            self.jumps.iter().filter(|jump| jump.0 > fine && coarse.is_none_or(|coarse| jump.0 <= coarse))
        {
            count += expected;
            variance += expected * square * (-paths * count / 2.0).exp();
        }
        // The largest of n normals is near this, and the second moment lies around twice the deviation.
        let reach = (2.0 * (paths / 15.0).max(1.0).ln()).sqrt();
        let tail = |&(moment, deviation): &(f64, f64)| {
            moment * libm::erfc((reach - 2.0 * deviation) / 2f64.sqrt()) / 2.0
        };
        let window = |&(chance, square): &(f64, f64)| chance * square * (-paths * chance / 2.0).exp();
        let on_first_level = self.lognormal.iter().map(tail).chain(self.windows.iter().map(window));
        variance + if coarse.is_none() { on_first_level.sum() } else { 0.0 }
    }
}

type Probe = (f64, [(f64, f64); 2]);

pub(super) fn profiles(problem: &Problem, layout: &Arc<Layout>) -> Vec<Profile> {
    let (horizon, deviation, mean) =
        (problem.horizon(), problem.setting.deviation(), problem.process().mean());
    let mut bins = problem.process().jumps().histogram(Band::above(deviation / 16.0));
    bins.retain(|bin| bin.1 * horizon > RAREST);
    let both_signs = |sizes: &[f64]| -> Vec<f64> { sizes.iter().flat_map(|&size| [size, -size]).collect() };
    let (typical, huge) = (
        both_signs(&TYPICAL.map(|k| k * deviation)),
        both_signs(HUGE_STEPS.map(|step| [step, 2.0 * step, 3.0 * step]).as_flattened()),
    );

    // An early jump has the most effect. A move back later on wakes payoffs such as max S − S(T).
    let (early, sizes) =
        (1e-9 * horizon, bins.iter().map(|bin| bin.0).chain(typical.iter().chain(&huge).copied()));
    let jump = |size: f64, sign: f64| (mean, [(early, size), (0.51 * horizon, -sign * deviation / 4.0)]);
    let mut probes: Vec<Probe> = vec![jump(0.0, 1.0), jump(0.0, -1.0)];
    probes.extend(sizes.map(|size| jump(size, size.signum())));
    let first_scan = probes.len();
    probes.extend(scan().map(|z| (mean, [(early, z * deviation), (early, 0.0)])));
    let first_spike = probes.len();
    probes.extend(spikes(problem));

    let profile = |(values, needs): (Vec<f64>, &Needs)| {
        let (values, on_spikes) = values.split_at(first_spike);
        let (values, on_scan) = values.split_at(first_scan);
        let baseline = |probe: &Probe| values[usize::from(probe.1[0].1 < 0.0)];
        // A functional that is undefined on a probe tells nothing there.
        let responses: Vec<f64> = values
            .iter()
            .zip(&probes)
            .skip(2)
            .map(|(value, probe)| (value - baseline(probe)).abs().max(0.0))
            .collect();
        let (to_bins, rest) = responses.split_at(bins.len());
        let (to_typical, to_huge) = rest.split_at(typical.len());

        // The nearest move that matters sets the scale, since the furthest may be absurdly large.
        let unit = problem.market().map_or(1.0, |market| market.spot());
        let matters =
            to_typical.iter().fold(0.0, |most: f64, &response| most.max(response)).min(unit) / 100.0;
        let mut candidates =
            to_typical.chunks(2).map(|pair| pair[0].max(pair[1])).chain(to_bins.iter().rev().copied());
        let scale = candidates.find(|response| response.is_normal() && *response >= matters).unwrap_or(unit);

        let on_side = |side: usize| {
            let mut triples = to_huge.chunks(6).map(|six| [0, 2, 4].map(|i| six[i + side])).zip(HUGE_STEPS);
            let (triple, step) =
                triples.clone().find(|(triple, _)| triple[1].is_finite()).or(triples.next_back())?;
            growth(triple, step, huge[side].signum())
        };
        let (growths, windows): (Vec<Growth>, _) = ((0..2).filter_map(on_side).collect(), windows(on_scan));
        let dispersed = growths.iter().filter(|growth| growth.power.abs() * deviation > 1.0);
        let moment = |growth: &Growth| {
            growth.size.powi(2) * (horizon * problem.process().centred_cumulant(2.0 * growth.power)).exp()
        };
        Profile {
            scale,
            inert: responses.iter().all(|&response| response == 0.0) && !needs.asks_for(Stat::Survival),
            windows,
            nearest_step: needs
                .barrier_distance()
                .unwrap_or_else(|| deviation * nearest_step(on_spikes, scale)),
            jumps: bins
                .iter()
                .zip(to_bins)
                .filter(|(_, response)| **response < 1e70)
                .map(|(bin, response)| (bin.0.abs(), bin.1 * horizon, response * response))
                .collect(),
            lognormal: dispersed.map(|growth| (moment(growth), growth.power.abs() * deviation)).collect(),
            growths,
        }
    };
    let needs = problem.outputs.iter().map(|output| &output.needs);
    evaluate(problem, layout, &probes).into_iter().zip(needs).map(profile).collect()
}

/// In deviations.
fn scan() -> impl Iterator<Item = f64> {
    (-SCAN.0 * SCAN.1..=SCAN.0 * SCAN.1).map(|point| f64::from(point) / f64::from(SCAN.1))
}

/// Where the values on the scan lie outside those half a deviation to either side.
fn windows(values: &[f64]) -> Vec<(f64, f64)> {
    let reach = SCAN.1 as usize / 2;
    let window = |(around, z): (&[f64], f64)| {
        let (value, ends) = (around[reach], [around[0], around[2 * reach]]);
        let height = (value - ends[0].max(ends[1])).max(ends[0].min(ends[1]) - value);
        let chance = (-z * z / 2.0).exp() / (std::f64::consts::TAU.sqrt() * f64::from(SCAN.1));
        (height > 0.0 && height < 1e70).then_some((chance, height * height))
    };
    values.windows(2 * reach + 1).zip(scan().skip(reach)).filter_map(window).collect()
}

/// In deviations. The last is no spike at all.
fn spike_size(index: usize) -> f64 {
    if index < SPIKES { 0.125 * 0.25f64.powi(index as i32) } else { 0.0 }
}

/// For each direction and end, paths that begin with ever smaller spikes.
fn spikes(problem: &Problem) -> impl Iterator<Item = Probe> {
    let (horizon, deviation) = (problem.horizon(), problem.setting.deviation());
    let kinds = [deviation, -deviation].into_iter().flat_map(|unit| SPIKE_ENDS.map(|end| (unit, end)));
    kinds.flat_map(move |(unit, end)| {
        let sizes = (0..=SPIKES).map(move |index| unit * spike_size(index));
        sizes.map(move |size| (-unit * end / horizon, [(1e-10 * horizon, size), (2e-10 * horizon, -size)]))
    })
}

/// The size of the first spike that no longer changes the values by a good part of `scale`.
fn nearest_step(values: &[f64], scale: f64) -> f64 {
    let step = |values: &[f64]| values.iter().rposition(|value| (value - values[SPIKES]).abs() > scale / 4.0);
    values.chunks(SPIKES + 1).filter_map(step).max().map_or(f64::INFINITY, |index| spike_size(index + 1))
}

/// Exponential growth multiplies the response alike from each huge jump to the next; a power does not.
fn growth(responses: [f64; 3], step: f64, sign: f64) -> Option<Growth> {
    let [first, second] = [0, 1].map(|i| (responses[i + 1] / responses[i]).ln() / step);
    let power = if responses[1] == f64::INFINITY { responses[0].min(f64::MAX).ln() / step } else { first };
    // Rounding up a little keeps a power of exactly 1 or 2 on the safe side of a tail rate.
    let growth = Growth { power: sign * power * (1.0 + 1e-9), size: responses[0] * (-power * step).exp() };
    (power > 0.05 && power.is_finite() && (second > 0.7 * first || second.is_nan())).then_some(growth)
}

/// Each functional's values on the probes; NaN where it fails, as it may on paths it will never meet.
fn evaluate(problem: &Problem, layout: &Arc<Layout>, probes: &[Probe]) -> Vec<Vec<f64>> {
    let grid = if layout.detail == Detail::RefiningGrid { 16 } else { 1 };
    let schedule = Arc::new(Schedule::new(problem.horizon(), layout, &[grid]));
    let summariser = Summariser::new(layout, &schedule, grid);
    let (mut skeleton, mut summaries, mut noise) =
        (Skeleton::default(), Summaries::default(), BridgeNoise::default());
    let mut values = vec![Vec::new(); problem.outputs.len()];
    let no_shift = Shift { values: &[Lanes::splat(0.0)], deviation: 0.0 };
    for probes in probes.chunks(LANES) {
        skeleton.trace(&schedule.knots, probes);
        let rows = skeleton.paths(0.0);
        noise.resize(layout.bridges, skeleton.rows(), 1);
        summariser.begin(&rows, probes.len(), &mut summaries);
        let drawn = summariser.finish(rows, &noise, no_shift, &mut summaries);
        for (output, values) in values.iter_mut().enumerate() {
            let out = &mut [0.0; LANES][..probes.len()];
            if catch_panic(|| problem.outputs[output].evaluate(&Paths::new(&drawn, output), out)).is_err() {
                out.fill(f64::NAN);
            }
            values.extend_from_slice(out);
        }
    }
    values
}
