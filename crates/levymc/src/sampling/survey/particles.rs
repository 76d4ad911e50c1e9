//! A search for rare events that needs no list of directions: sequential Monte Carlo on a path's normal scores.
//!
//! With all the scores u multiplied by a scale s, almost any rare event is common: one of large moves if s is large, and
//! one of calm if it is small. Particles start there, and follow the laws
//!
//! ```text
//! π_s(u) ∝ φ(u) h(s u),    h = Σ (g − baseline)² / (the second moment that a survey found)
//! ```
//!
//! as s goes to 1, by reweighting, resampling and preconditioned Crank–Nicolson moves (Del Moral, Doucet and Jasra 2006;
//! Cotter, Roberts, Stuart and White 2013). They end where the variance lies, and their mean weights multiply to E h. If
//! that is far above 1, the survey has missed something. The particles only suggest [`Guide`]s, so the estimate never
//! rests on them.

use super::{
    Finding, Survey, excess,
    guides::{self, Guide},
};
use crate::{
    error::Error,
    sampling::{Purpose, Request},
};
use levy_kernels::{LANES, Lanes, Variates};
use mlmc_core::Stream;
use rand::RngExt;

const PARTICLES: usize = 128;
/// The scales that they start from.
const SCALES: [f64; 2] = [4.0, 0.25];
/// A change of scale must leave this share of them effective, and this mean weight. It is halved until it does, and
/// grows while it leaves over twice that, within so many tries in all.
const LEAST_SHARE: f64 = 0.25;
const LEAST_WEIGHT: f64 = 0.03;
const MOST_TRIES: usize = 120;
/// The moves after each change, and those over which each particle is averaged at the end.
const MOVES: usize = 3;
const LAST_MOVES: usize = 40;
const ACCEPTANCE: f64 = 0.35;
/// An output whose second moment is this many times the survey's has a hidden event. Below the next, the particles
/// have lost it.
const HIDDEN: f64 = 4.0;
const LOST: f64 = 0.03;
/// The search is made again, up to this often in all, for the outputs that one with a hidden event has outweighed.
const MOST_SEARCHES: usize = 3;
/// Dearer paths are not searched.
const MOST_COST: f64 = 1e5;

/// Paths as a function of independent standard normals.
pub(crate) trait Scored<P> {
    fn shape(&self) -> ScoreShape;

    /// Each output's values, from all the blocks of one score and then the next's. They are NaN where it fails.
    fn values(&mut self, scores: &[Lanes]) -> Vec<Vec<f64>>;

    /// Those that are most like a guide.
    fn proposals(&self, guide: &Guide) -> Vec<P>;
}

#[derive(Clone, Copy)]
pub(crate) struct ScoreShape {
    /// The scores of each driver are in the order of time.
    pub drivers: usize,
    pub steps: usize,
    /// The work of one path.
    pub cost: f64,
    /// Whether those paths have the very law of the survey's, and are no mere likeness.
    pub is_exact: bool,
}

/// What the particles have found.
#[derive(Default)]
pub(super) struct Found {
    pub guides: Vec<Guide>,
    pub hidden: Vec<Hidden>,
}

/// The part of an output's mean that is at least `height` from its baseline, if a survey missed it.
pub(super) struct Hidden {
    pub output: usize,
    pub baseline: f64,
    pub height: f64,
    /// 0 if the particles' paths are only a likeness.
    pub mass: f64,
}

struct Search<'a, P> {
    paths: &'a mut dyn Scored<P>,
    request: &'a Request<'a>,
    /// For each output.
    baselines: Vec<f64>,
    second_moments: Vec<f64>,
    stream: Stream,
    variates: Variates,
    scaled: Vec<Lanes>,
}

struct Cloud {
    scores: Vec<Lanes>,
    scale: f64,
    /// Each particle's h.
    potentials: Vec<f64>,
    /// The mean of h at this scale.
    mean: f64,
    /// The share of a fresh normal in a move.
    stride: f64,
}

pub(super) fn search<P>(
    paths: &mut dyn Scored<P>,
    survey: &Survey,
    findings: &[Finding],
    request: &Request,
) -> Result<Found, Error> {
    let (shape, mut found) = (paths.shape(), Found::default());
    if shape.drivers * shape.steps < 2 || shape.cost > MOST_COST {
        return Ok(found);
    }
    let second_moment = |(output, Finding { profile, .. }): (usize, &Finding)| {
        survey.moment_beyond(output, profile.baseline, 0.0, 2).max(profile.tolerance.powi(2)).max(1e-100)
    };
    let mut stream = request.stream(Purpose::Particles, 0, 0);
    let mut search = Search {
        paths,
        request,
        baselines: findings.iter().map(|finding| finding.profile.baseline).collect(),
        second_moments: findings.iter().enumerate().map(second_moment).collect(),
        variates: Variates::new(&mut stream),
        stream,
        scaled: Vec::new(),
    };
    for scale in SCALES {
        for _ in 0..MOST_SEARCHES.min(findings.len()) {
            let Some(mut cloud) = search.cooled_from(scale)? else { break };
            let distances = search.distances(&cloud.scores, 1.0)?;
            let ratios = search.ratios(&cloud, &distances);
            let has_hidden = ratios.iter().any(|&ratio| ratio > HIDDEN);
            if has_hidden
                || ratios.iter().zip(findings).any(|(&ratio, finding)| finding.is_rare && ratio > LOST)
            {
                found.guides.extend(search.guides(&mut cloud)?);
            }
            for (output, &ratio) in ratios.iter().enumerate().filter(|(_, ratio)| **ratio > HIDDEN) {
                found.hidden.push(search.hidden(output, &cloud, &distances[output]));
                search.second_moments[output] *= ratio;
            }
            if !has_hidden {
                break;
            }
        }
    }
    Ok(found)
}

impl<P> Search<'_, P> {
    /// Each output's distances from its baseline.
    fn distances(&mut self, scores: &[Lanes], scale: f64) -> Result<Vec<Vec<f64>>, Error> {
        self.request.watch.check()?;
        self.request.trace.spend(PARTICLES as f64 * self.paths.shape().cost);
        self.scaled.clear();
        self.scaled.extend(scores.iter().map(|scores| Lanes(scores.0.map(|score| score * scale))));
        let mut all = self.paths.values(&self.scaled);
        for (values, &baseline) in all.iter_mut().zip(&self.baselines) {
            values.iter_mut().for_each(|value| *value = excess(*value, baseline).abs());
        }
        Ok(all)
    }

    fn potentials_of(&self, distances: &[Vec<f64>]) -> Vec<f64> {
        let mut potentials = vec![0.0; PARTICLES];
        for (distances, moment) in distances.iter().zip(&self.second_moments) {
            potentials
                .iter_mut()
                .zip(distances)
                .for_each(|(sum, distance)| *sum += distance * distance / moment);
        }
        potentials
    }

    fn potentials(&mut self, scores: &[Lanes], scale: f64) -> Result<Vec<f64>, Error> {
        let distances = self.distances(scores, scale)?;
        Ok(self.potentials_of(&distances))
    }

    fn normals(&mut self) -> Vec<Lanes> {
        let ScoreShape { drivers, steps, .. } = self.paths.shape();
        let mut scores = vec![Lanes::default(); drivers * steps * PARTICLES / LANES];
        self.variates.normals(&mut scores);
        scores
    }

    /// The particles at the scale 1. `None` if nothing stands out at this one, or they lose it on the way.
    fn cooled_from(&mut self, scale: f64) -> Result<Option<Cloud>, Error> {
        let scores = self.normals();
        let distances = self.distances(&scores, scale)?;
        let stands_out = |(distances, moment): (&Vec<f64>, &f64)| {
            distances.iter().map(|distance| distance * distance).sum::<f64>()
                > HIDDEN * PARTICLES as f64 * moment
        };
        if !distances.iter().zip(&self.second_moments).any(stands_out) {
            return Ok(None);
        }
        let mut cloud = Cloud { scores, scale, potentials: vec![1.0; PARTICLES], mean: 1.0, stride: 0.5 };
        cloud.resample(scale, self.potentials_of(&distances), self.stream.random());

        let (mut step, mut is_mixed) = (scale.ln().abs(), false);
        for _ in 0..MOST_TRIES {
            for _ in 0..if is_mixed { 0 } else { MOVES } {
                self.mix(&mut cloud)?;
            }
            let left = cloud.scale.ln();
            let next = if step >= left.abs() { 1.0 } else { (left - step.copysign(left)).exp() };
            let potentials = self.potentials(&cloud.scores, next)?;
            let share = cloud.share_left(&potentials);
            is_mixed = share < LEAST_SHARE;
            if is_mixed {
                step = step.min(left.abs()) / 2.0;
                continue;
            }
            step *= (share / (2.0 * LEAST_SHARE)).max(1.0).powi(2);
            cloud.resample(next, potentials, self.stream.random());
            if cloud.mean < LOST || !self.request.keep_going() {
                break;
            } else if next == 1.0 {
                return Ok(Some(cloud));
            }
        }
        Ok(None)
    }

    /// Offers each particle one move, which leaves their law as it is.
    fn mix(&mut self, cloud: &mut Cloud) -> Result<(), Error> {
        let (mut offered, kept) = (self.normals(), (1.0 - cloud.stride * cloud.stride).sqrt());
        for (offer, score) in Lanes::flat_mut(&mut offered).iter_mut().zip(Lanes::flat(&cloud.scores)) {
            *offer = kept * score + cloud.stride * *offer;
        }
        let (potentials, mut is_taken) = (self.potentials(&offered, cloud.scale)?, [false; PARTICLES]);
        for ((is_taken, own), offered) in is_taken.iter_mut().zip(&mut cloud.potentials).zip(potentials) {
            *is_taken = self.stream.random::<f64>() * *own < offered;
            *own = if *is_taken { offered } else { *own };
        }
        let rows = Lanes::flat_mut(&mut cloud.scores).chunks_mut(PARTICLES);
        for (scores, offers) in rows.zip(Lanes::flat(&offered).chunks(PARTICLES)) {
            for ((score, offer), is_taken) in scores.iter_mut().zip(offers).zip(is_taken) {
                *score = if is_taken { *offer } else { *score };
            }
        }
        let taken = is_taken.iter().filter(|is| **is).count() as f64 / PARTICLES as f64;
        cloud.stride = (cloud.stride * (2.0 * (taken - ACCEPTANCE)).exp()).min(1.0);
        Ok(())
    }

    /// Each output's second moment, over that which it was taken to have.
    fn ratios(&self, cloud: &Cloud, distances: &[Vec<f64>]) -> Vec<f64> {
        let ratio = |(distances, moment): (&Vec<f64>, &f64)| {
            cloud.expected(distances.iter().map(|distance| distance * distance / moment))
        };
        distances.iter().zip(&self.second_moments).map(ratio).collect()
    }

    fn hidden(&self, output: usize, cloud: &Cloud, distances: &[f64]) -> Hidden {
        let mut sorted = Vec::from_iter(distances.iter().copied().filter(|&distance| distance > 0.0));
        sorted.sort_by(f64::total_cmp);
        let height = sorted.get(sorted.len() / 8).copied().unwrap_or(0.0);
        let mass =
            cloud.expected(distances.iter().map(|&distance| if distance >= height { distance } else { 0.0 }));
        let mass = if self.paths.shape().is_exact { mass } else { 0.0 };
        Hidden { output, baseline: self.baselines[output], height, mass }
    }

    /// A particle's average over some moves is near the middle of its own part of the event.
    fn guides(&mut self, cloud: &mut Cloud) -> Result<Vec<Guide>, Error> {
        let shape = self.paths.shape();
        let (mut means, mut squares) =
            (vec![0.0; cloud.scores.len() * LANES], vec![0.0; shape.drivers * shape.steps]);
        for _ in 0..LAST_MOVES {
            self.mix(cloud)?;
            let scores = Lanes::flat(&cloud.scores);
            means.iter_mut().zip(scores).for_each(|(mean, score)| *mean += score / LAST_MOVES as f64);
            for (square, scores) in squares.iter_mut().zip(scores.chunks(PARTICLES)) {
                *square +=
                    scores.iter().map(|score| score * score).sum::<f64>() / (PARTICLES * LAST_MOVES) as f64;
            }
        }
        let particle = |place: usize| Vec::from_iter(means[place..].iter().step_by(PARTICLES).copied());
        Ok(guides::fit(&Vec::from_iter((0..PARTICLES).map(particle)), &squares, shape.steps))
    }
}

impl Cloud {
    fn weights(&self, potentials: &[f64]) -> Vec<f64> {
        potentials.iter().zip(&self.potentials).map(|(new, old)| new / old).collect()
    }

    /// The share of the particles that would be effective with these potentials. If all lost an event at once they would
    /// still weigh alike, so their mean weight counts too.
    fn share_left(&self, potentials: &[f64]) -> f64 {
        let weights = self.weights(potentials);
        let total: f64 = weights.iter().sum();
        let squares: f64 = weights.iter().map(|weight| (weight / total).powi(2)).sum();
        let effective = (squares * PARTICLES as f64).recip().max(0.0);
        effective.min(LEAST_SHARE / LEAST_WEIGHT * total / PARTICLES as f64)
    }

    /// The mean under the true law of something that has these values on the particles.
    fn expected(&self, values: impl Iterator<Item = f64>) -> f64 {
        self.mean * values.zip(&self.potentials).map(|(value, potential)| value / potential).sum::<f64>()
            / PARTICLES as f64
    }

    /// Goes on to a scale at which the particles have these potentials, by systematic resampling from one uniform number.
    fn resample(&mut self, scale: f64, potentials: Vec<f64>, uniform: f64) {
        let weights = self.weights(&potentials);
        let (mean, mut parents, mut due) =
            (weights.iter().sum::<f64>() / PARTICLES as f64, Vec::new(), uniform);
        for (place, weight) in weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            due += weight / mean;
            parents.resize(parents.len().max(due as usize), place);
        }
        parents.resize(PARTICLES, parents.last().copied().unwrap_or(0));
        for scores in Lanes::flat_mut(&mut self.scores).chunks_mut(PARTICLES) {
            let children: [f64; PARTICLES] = std::array::from_fn(|child| scores[parents[child]]);
            scores.copy_from_slice(&children);
        }
        self.potentials = parents.iter().map(|&parent| potentials[parent]).collect();
        (self.scale, self.mean) = (scale, self.mean * mean);
    }
}
