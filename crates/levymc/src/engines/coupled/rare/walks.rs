//! Walks with the drivers' means and deviations, which stand in for a ladder's paths when particles search.
//!
//! Where jumps are few, a step is the Brownian part and the one jump that is as rare, which is nearly its true law. Otherwise
//! it is normal, or as large as that jump, whichever goes further.
//! A shift of their scores becomes the Esscher tilt that is as strong. No tilt changes a Brownian motion's variance, so a
//! spread has no proposal here.

use super::dictionary::Dictionary;
use crate::{
    engines::coupled::{setup::Setup, tilting::Joint},
    model::Driver,
    paths::{Detail, Motion, Observed, Observer, Schedule, Shift},
    sampling::survey::{Guide, ScoreShape, Scored},
};
use levy_kernels::{BridgeNoise, Fraction, LANES, Lanes, Proposal, Skeleton};
use levy_sim::Band;
use std::{f64::consts::SQRT_2, sync::Arc};

/// The steps of a walk that is read between its dates, if the levels have no grid.
const STEPS: usize = 32;
/// Jumps reach an event with less strength than a walk needs.
const STRENGTHS: [f64; 3] = [1.0, 0.8, 0.55];
/// The work of a score, with a particle's move.
const SCORE_COST: f64 = 3.0;
/// A step is tabulated at the scores up to this, either way, with the next many in each unit.
const FURTHEST: i32 = 12;
const DENSITY: i32 = 16;
/// The most jumps in a step that count as few. About one in forty of the steps that jump then has a second jump.
const FEW: f64 = 0.05;
/// A guide is also tried with each of so many rare jumps.
const MOST_JUMPS: usize = 4;

pub(super) struct Walks<'a> {
    setup: &'a Setup,
    dictionaries: &'a [Dictionary<'a>],
    schedule: Arc<Schedule>,
    observer: Observer,
    skeletons: Vec<Skeleton>,
    /// For each driver, a step in deviations at each of those scores; empty if it has no jumps.
    tails: Vec<Vec<f64>>,
    noise: BridgeNoise,
    observed: Observed,
}

impl<'a> Walks<'a> {
    /// `grid` is the survey's, or 0.
    pub(super) fn new(setup: &'a Setup, dictionaries: &'a [Dictionary<'a>], grid: usize) -> Self {
        let grid = if grid == 0 && setup.layout.detail > Detail::Dates { STEPS } else { grid };
        let schedule = Arc::new(Schedule::new(&setup.layout, &[grid], 1, &[]));
        Self {
            setup,
            dictionaries,
            observer: Observer::new(&setup.layout, &schedule, grid),
            tails: dictionaries.iter().map(|dictionary| tails(dictionary, schedule.knots.count())).collect(),
            schedule,
            skeletons: dictionaries.iter().map(|_| Skeleton::default()).collect(),
            noise: BridgeNoise::default(),
            observed: Observed::default(),
        }
    }
}

fn has_few_jumps(driver: &Driver, steps: usize) -> bool {
    driver.jumps_above(0.0) <= FEW * steps as f64
}

fn tails(Dictionary { driver, classes, .. }: &Dictionary, steps: usize) -> Vec<f64> {
    let (process, length) = (&driver.process, driver.horizon / steps as f64);
    if driver.jumps_above(0.0) == 0.0 {
        return Vec::new();
    }
    let deviation = driver.deviation() / (steps as f64).sqrt();
    let jump = |score: f64| {
        let rate = libm::erfc(score.abs() / SQRT_2) / (2.0 * length);
        (rate, classes.size_at_rate(score, rate).unwrap_or(0.0))
    };
    let scores =
        (-FURTHEST * DENSITY..=FURTHEST * DENSITY).map(|place| f64::from(place) / f64::from(DENSITY));
    if !has_few_jumps(driver, steps) {
        let furthest = |score: f64| (jump(score).1 / deviation).abs().max(score.abs()).copysign(score);
        return scores.map(|score| if score.abs() > 2.0 { furthest(score) } else { score }).collect();
    }
    let [falls, rises] =
        [-1.0, 1.0].map(|sign: f64| process.jumps().integral(Band::ALL, |x| f64::from(sign * x > 0.0)));
    let lag = (process.slope().unwrap_or(process.mean()) - process.mean()) * length;
    let step = |score: f64| {
        let (rate, size) = jump(score);
        let has_jump = rate < if score > 0.0 { rises } else { falls };
        (lag + process.diffusion() * length.sqrt() * score + if has_jump { size } else { 0.0 }) / deviation
    };
    scores.map(step).collect()
}

fn with_tails(score: f64, tails: &[f64]) -> f64 {
    let place = (score + f64::from(FURTHEST)) * f64::from(DENSITY);
    let cell = (place as usize).min(tails.len() - 2);
    tails[cell] + (place - cell as f64) * (tails[cell + 1] - tails[cell])
}

impl Scored<Joint> for Walks<'_> {
    fn shape(&self) -> ScoreShape {
        let (Setup { problem, layout, .. }, steps) = (self.setup, self.schedule.knots.count());
        let drivers = self.dictionaries.len();
        let of_paths = self.observer.cost(&vec![steps as f64; drivers], &vec![true; drivers]);
        let of_outputs: f64 = problem.outputs.iter().map(|output| 1.0 + output.further_cost).sum();
        ScoreShape {
            drivers,
            steps,
            dates: layout.dates(),
            cost: SCORE_COST * (drivers * steps) as f64 + of_paths + of_outputs,
            is_faithful: layout.detail == Detail::Dates
                && problem.model.drivers().iter().all(|driver| has_few_jumps(driver, steps)),
        }
    }

    fn values(&mut self, scores: &[Lanes]) -> Vec<Vec<f64>> {
        let Self { setup, schedule, observer, skeletons, tails, noise, observed, .. } = self;
        let (drivers, mut motions, mut steps) = (setup.problem.model.drivers(), Vec::new(), scores.to_vec());
        let of_drivers = steps.chunks_mut(scores.len() / drivers.len()).zip(&*tails);
        for ((driver, skeleton), (scores, tails)) in drivers.iter().zip(skeletons).zip(of_drivers) {
            if !tails.is_empty() {
                Lanes::flat_mut(scores).iter_mut().for_each(|score| *score = with_tails(*score, tails));
            }
            let (slope, sigma) = (driver.process.mean(), driver.deviation() / driver.horizon.sqrt());
            skeleton.walk(&schedule.knots, slope, sigma, scores);
            // A solver's steps depend on the Brownian part. Any other path is taken to be straight between its knots.
            let sigma = if has_few_jumps(driver, schedule.knots.count()) {
                driver.process.diffusion()
            } else {
                sigma
            };
            motions.push(Motion {
                rows: skeleton.paths(if setup.layout.is_stepped() { sigma } else { 0.0 }),
                slope,
            });
        }
        let blocks = motions[0].rows.blocks();
        noise.resize(setup.layout.bridges, motions[0].rows.dt.len(), blocks);
        let shift = Shift { values: &vec![Lanes::default(); blocks], deviation: 0.0 };
        setup.problem.probe(&observer.observe(&motions, blocks * LANES, noise, shift, observed))
    }

    fn proposals(&self, guide: &Guide) -> Vec<Joint> {
        let Guide::Shift(legs) = guide else { return Vec::new() };
        let times = [&[Fraction::ZERO], self.schedule.knots.times()].concat();
        let steps = times.len() - 1;
        let weakened = |share: f64| {
            let mut joint = Joint::default();
            for legs in legs.chunk_by(|a, b| a.0.start / steps == b.0.start / steps) {
                let driver = legs[0].0.start / steps;
                let phases = Vec::from_iter(legs.iter().filter_map(|(run, strength)| {
                    let [from, to] = [run.start, run.end].map(|knot| times[knot - driver * steps]);
                    self.dictionaries[driver].tilt_between(from, to, share * strength)
                }));
                joint.0.extend((!phases.is_empty()).then_some((driver, Proposal { phases, stop: None })));
            }
            joint
        };
        let mut all = Vec::from(STRENGTHS.map(weakened));
        // Particles have a rare jump at a few times, and it may as well come at any.
        let jumps = self.dictionaries.iter().enumerate().flat_map(|(driver, dictionary)| {
            dictionary.telling_jumps().into_iter().map(move |jump| (driver, jump))
        });
        for (driver, jump) in jumps.take(MOST_JUMPS) {
            let mut joint = all[0].clone();
            joint.0.retain(|(own, _)| *own != driver);
            joint.0.insert(joint.0.partition_point(|(own, _)| *own < driver), (driver, jump));
            all.push(joint);
        }
        all.retain(|joint| !joint.0.is_empty());
        all
    }
}
