//! A search for rare events that needs no list of directions: sequential Monte Carlo on a path's normal scores.
//!
//! Under a [warp](super::warps) W of all the scores u, such as a larger scale, a whole kind of rare event is common.
//! Particles start there, and follow the laws
//!
//! ```text
//! π_s(u) ∝ φ(u) h(W_s u),    h = Σ (g − baseline)² / (the second moment that a survey found)
//! ```
//!
//! as its heat s goes to 0, by reweighting, resampling and preconditioned Crank–Nicolson moves (Del Moral, Doucet and Jasra
//! 2006; Cotter, Roberts, Stuart and White 2013). They end where the variance lies, and their mean weights multiply to E h.
//! If that is far above 1, the survey has missed something. The particles only give [`Leads`] for the plan, so the estimate
//! never rests on them.

use super::{
    Finding, Leads, ScoreShape, Scored, Survey, excess,
    guides::{self, Guide},
    leads::Event,
    warps::{HOTTEST, Warp},
};
use crate::{
    error::Error,
    sampling::{Purpose, Request},
};
use levy_kernels::{LANES, Lanes, Variates};
use mlmc_core::Stream;
use rand::RngExt;

const PARTICLES: usize = 128;
/// With fewer dates, no comparison of moves is rare.
const FEWEST_DATES: usize = 4;
/// A fall in the heat must leave this share of them effective, and this mean weight. It is halved until it does, and
/// grows while it leaves over twice that, within so many tries in all.
const LEAST_SHARE: f64 = 0.25;
const LEAST_WEIGHT: f64 = 0.03;
const MOST_TRIES: usize = 120;
/// The moves after each change, and those over which each particle is averaged at the end.
const MOVES: usize = 3;
const LAST_MOVES: usize = 40;
/// So few leave E h uncertain by a factor of 3. If it is this many times the survey's, the search is made again with up to
/// the next many moves, within that work for each change.
const SUSPECT: f64 = 2.0;
const CAREFUL_MOVES: usize = 24;
const CAREFUL_WORK: f64 = 2e7;
const ACCEPTANCE: f64 = 0.35;
/// An output whose second moment is this many times the survey's has a hidden event. Below the next, the particles
/// have lost it.
const HIDDEN: f64 = 3.0;
const LOST: f64 = 0.03;
/// The search is made again, up to this often in all, for the outputs that one with a hidden event has outweighed.
const MOST_SEARCHES: usize = 3;
/// Dearer paths are not searched.
const MOST_COST: f64 = 1e5;

struct Search<'a, P> {
    paths: &'a mut dyn Scored<P>,
    request: &'a Request<'a>,
    /// For each output.
    baselines: Vec<f64>,
    second_moments: Vec<f64>,
    stream: Stream,
    variates: Variates,
    warp: Warp,
    warped: Vec<Lanes>,
}

struct Cloud {
    scores: Vec<Lanes>,
    heat: f64,
    /// Each particle's h.
    potentials: Vec<f64>,
    /// The mean of h at this heat.
    mean: f64,
    /// The share of a fresh normal in a move.
    stride: f64,
}

/// Also counts the events that the survey has missed. Only a functional that users have written may compare moves.
pub(super) fn search<P>(
    paths: &mut dyn Scored<P>,
    is_written: bool,
    survey: &Survey,
    findings: &[Finding],
    request: &Request,
) -> Result<(Leads, usize), Error> {
    let (shape, mut leads, mut missed) = (paths.shape(), Leads::default(), 0);
    if shape.drivers * shape.steps < 2 || shape.cost > MOST_COST {
        return Ok((leads, missed));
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
        warp: Warp::Scale(1.0),
        warped: Vec::new(),
    };
    let careful = ((CAREFUL_WORK / (PARTICLES as f64 * shape.cost)) as usize).clamp(MOVES, CAREFUL_MOVES);
    let mut is_followed = vec![false; findings.len()];
    for warp in Warp::all(is_written && shape.dates >= FEWEST_DATES) {
        search.warp = warp;
        for _ in 0..MOST_SEARCHES.min(findings.len()) {
            let Some((mut cloud, mut ratios)) = search.cooled(MOVES)? else { break };
            // One lucky particle at the start can make it far too large. It may still show the way.
            let mut is_trusted = shape.is_faithful;
            if ratios.iter().any(|&ratio| ratio > SUSPECT) {
                match search.cooled(careful)? {
                    Some(again) => (cloud, ratios) = again,
                    None => is_trusted = false,
                }
            }
            let is_news = |&output: &usize| {
                let is_first_sight = findings[output].is_rare && !is_followed[output];
                ratios[output] > if is_first_sight { LOST } else { HIDDEN }
            };
            let outputs = Vec::from_iter((0..findings.len()).filter(is_news));
            if !outputs.is_empty() {
                outputs.iter().for_each(|&output| is_followed[output] = true);
                leads.guides.extend(search.guides(&mut cloud)?);
                let events = search.events(&outputs, &cloud)?;
                let lacked = events.iter().filter(|event| ratios[event.output] > HIDDEN);
                leads.hidden.extend(lacked.map(|event| (event.output, event.height)));
                leads.events.extend(events.into_iter().filter(|_| is_trusted));
            }
            let hidden = Vec::from_iter(outputs.into_iter().filter(|&output| ratios[output] > HIDDEN));
            hidden.iter().for_each(|&output| search.second_moments[output] *= ratios[output]);
            missed += hidden.len();
            if hidden.is_empty() {
                break;
            }
        }
    }
    Ok((leads, missed))
}

impl<P> Search<'_, P> {
    /// Each output's distances from its baseline.
    fn distances(&mut self, scores: &[Lanes], heat: f64) -> Result<Vec<Vec<f64>>, Error> {
        let shape = self.paths.shape();
        self.request.watch.check()?;
        self.request.trace.spend(PARTICLES as f64 * shape.cost);
        scores.clone_into(&mut self.warped);
        for of_driver in Lanes::flat_mut(&mut self.warped).chunks_mut(shape.steps * PARTICLES) {
            self.warp.apply(heat, of_driver, PARTICLES);
        }
        let mut all = self.paths.values(&self.warped);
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

    fn potentials(&mut self, scores: &[Lanes], heat: f64) -> Result<Vec<f64>, Error> {
        let distances = self.distances(scores, heat)?;
        Ok(self.potentials_of(&distances))
    }

    fn normals(&mut self) -> Vec<Lanes> {
        let ScoreShape { drivers, steps, .. } = self.paths.shape();
        let mut scores = vec![Lanes::default(); drivers * steps * PARTICLES / LANES];
        self.variates.normals(&mut scores);
        scores
    }

    /// The particles with no warp left, and their [ratios](Self::ratios). `None` if nothing stands out under it, or they
    /// lose that on the way.
    fn cooled(&mut self, moves: usize) -> Result<Option<(Cloud, Vec<f64>)>, Error> {
        let (scores, heat) = (self.normals(), HOTTEST);
        let distances = self.distances(&scores, heat)?;
        let stands_out = |(distances, moment): (&Vec<f64>, &f64)| {
            distances.iter().map(|distance| distance * distance).sum::<f64>()
                > HIDDEN * PARTICLES as f64 * moment
        };
        if !distances.iter().zip(&self.second_moments).any(stands_out) {
            return Ok(None);
        }
        let mut cloud = Cloud { scores, heat, potentials: vec![1.0; PARTICLES], mean: 1.0, stride: 0.5 };
        cloud.resample(heat, self.potentials_of(&distances), self.stream.random());

        let (mut step, mut is_mixed) = (heat, false);
        for _ in 0..MOST_TRIES {
            for _ in 0..if is_mixed { 0 } else { moves } {
                self.mix(&mut cloud)?;
            }
            let next = (cloud.heat - step).max(0.0);
            let potentials = self.potentials(&cloud.scores, next)?;
            let share = cloud.share_left(&potentials);
            is_mixed = share < LEAST_SHARE;
            if is_mixed {
                step = step.min(cloud.heat) / 2.0;
                continue;
            }
            step *= (share / (2.0 * LEAST_SHARE)).max(1.0).powi(2);
            cloud.resample(next, potentials, self.stream.random());
            if cloud.mean < LOST || !self.request.keep_going() {
                break;
            } else if next == 0.0 {
                let distances = self.distances(&cloud.scores, 0.0)?;
                let ratios = self.ratios(&cloud, &distances);
                return Ok(Some((cloud, ratios)));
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
        let (potentials, mut is_taken) = (self.potentials(&offered, cloud.heat)?, [false; PARTICLES]);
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

    /// Each leaves out the few particles that are nearest its baseline.
    fn events(&mut self, outputs: &[usize], cloud: &Cloud) -> Result<Vec<Event>, Error> {
        let distances = self.distances(&cloud.scores, 0.0)?;
        let chances = Vec::from_iter(cloud.potentials.iter().map(|h| cloud.mean / (h * PARTICLES as f64)));
        let event = |&output: &usize| {
            let mut sorted =
                Vec::from_iter(distances[output].iter().copied().filter(|&distance| distance > 0.0));
            sorted.sort_by(f64::total_cmp);
            let (height, baseline) = (*sorted.get(sorted.len() / 8)?, self.baselines[output]);
            let variance = cloud.expected(distances[output].iter().map(|distance| distance * distance));
            Some(Event {
                output,
                baseline,
                height,
                variance,
                scores: cloud.scores.clone(),
                chances: chances.clone(),
            })
        };
        Ok(outputs.iter().filter_map(event).collect())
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

    /// Goes on to a heat at which the particles have these potentials, by systematic resampling from one uniform number.
    fn resample(&mut self, heat: f64, potentials: Vec<f64>, uniform: f64) {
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
        (self.heat, self.mean) = (heat, self.mean * mean);
    }
}
