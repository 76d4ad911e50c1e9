//! Large portfolios: the crowd of small claims as a Brownian motion and a few jumps.
//!
//! [Pooling](levy_sim::Process::pooled) keeps three cumulants. Levels could measure what is left only by drawing
//! all the claims, so it is estimated from the fourth, as in an Edgeworth series, and goes into the bias.

use super::{Assessment, Cutoffs, Setup};
use crate::{
    error::Error,
    model::{Activity, Driver, MAX_EVENTS, Model},
    paths::{Stat, driven::scales},
    problem::{Output, Problem},
    sampling::{
        BUDGET, Request,
        survey::{Profile, steps},
    },
};
use levy_kernels::Extreme;
use levy_sim::{Band, internal::Lattice};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Fewer claims in a path are all drawn.
const CROWD: f64 = 1000.0;
/// The jumps that a first look leaves. Each further try has this many times as many, while that saves half.
const ROUGH_JUMPS: f64 = 48.0;
const GROWTH: f64 = 2.0;
/// The first term of the series is taken this many times.
const SAFETY: f64 = 2.0;
/// The score of the events that decide an ordinary functional, and one that no path moved.
const LEAST_SCORE: f64 = 1.5;
const UNSEEN_SCORE: f64 = 8.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pooling {
    /// The size up to which the first driver's jumps are pooled; 0 if they are not.
    size: f64,
    /// The same for the other drivers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    others: Vec<f64>,
    /// What it adds to each output's bias.
    pub errors: Vec<f64>,
}

/// How one output feels the grain of one driver's claims.
struct Sensitivity {
    spread: f64,
    /// How many deviations out its mean lies.
    score: f64,
    /// The variance of the jumps that it meets often, in a unit of time.
    variance: f64,
    /// One over the shortest distance that matters to it.
    sharpness: f64,
    /// The error from smoothing a lattice on which the totals lie, which no size of pool removes.
    of_lattice: f64,
    /// Whether it reads extremes of a path that jumps both ways. Their overshoots depend on more than cumulants.
    has_two_sides: bool,
}

impl Pooling {
    /// The coarsest that every output can bear, if there is a crowd and that thins it. `assess` surveys plain samples.
    pub(super) fn choose(
        problem: &Problem,
        assess: impl FnOnce(&Arc<Setup>) -> Result<Arc<Assessment>, Error>,
        request: &Request,
    ) -> Result<Option<Self>, Error> {
        if has_gated_crowd(&problem.model) {
            return Ok(None);
        }
        let Some(rough) = roughly_pooled(problem)? else { return Ok(None) };
        let (model, setup) = (&problem.model, Setup::new(&rough, Cutoffs::Planned, request.watch)?);
        let (assessment, steps) = (assess(&setup)?, steps::find(&rough, &setup.layout, request.watch)?);
        // The Brownian motion may have taken a state out of the domain that the claims keep it in.
        if model.levy().is_none() && assessment.profiles().any(|profile| profile.failures > 0.0) {
            return Ok(None);
        }
        let mut sensitivities = Vec::new();
        for (driver, pooled) in model.drivers().iter().zip(rough.model.drivers()) {
            let outputs =
                problem.outputs.iter().zip(assessment.profiles()).zip(&steps).filter(|_| is_crowded(driver));
            sensitivities.push(Vec::from_iter(outputs.map(|((output, profile), steps)| {
                let nearest =
                    pooled.scale * steps.finest_at_start(&output.needs, BUDGET.pooling * profile.tolerance);
                Sensitivity::new(&setup, driver, output, profile, nearest)
            })));
        }

        let mut jumps = ROUGH_JUMPS / 8.0;
        while let Some(mut sizes) = sizes_for(model, jumps).filter(|_| jumps < MAX_EVENTS / 2.0) {
            let (mut errors, mut jumps_left) = (vec![0.0; problem.outputs.len()], 0.0);
            for ((driver, &size), felt) in
                model.drivers().iter().zip(&sizes).zip(&sensitivities).filter(|(_, felt)| !felt.is_empty())
            {
                errors.iter_mut().zip(errors_at(size, driver, felt)).for_each(|(sum, error)| *sum += error);
                jumps_left += driver.pooled_jumps(size);
            }
            let pooling = Self { size: sizes.remove(0), others: sizes, errors };
            if pooling.takes_at_most(BUDGET.pooling, &assessment) {
                let numbers =
                    [("size", pooling.sizes().into_iter().fold(0.0, f64::max)), ("jumps_left", jumps_left)];
                request.trace.note(
                    "pooling",
                    "the small claims become a Brownian motion and a few jumps",
                    &numbers,
                );
                return Ok(Some(pooling));
            }
            jumps *= GROWTH;
        }
        Ok(None)
    }

    /// One for each driver.
    pub(super) fn sizes(&self) -> Vec<f64> {
        [&[self.size], &self.others[..]].concat()
    }

    fn takes_at_most(&self, share: f64, assessment: &Assessment) -> bool {
        self.errors
            .iter()
            .zip(assessment.profiles())
            .all(|(error, profile)| *error <= share * profile.tolerance)
    }

    pub(super) fn is_outgrown(&self, assessment: &Assessment) -> bool {
        !self.takes_at_most(BUDGET.most_for_pooling, assessment)
    }
}

/// What pooling one driver at this size adds to each output's bias.
fn errors_at(size: f64, driver: &Driver, sensitivities: &[Sensitivity]) -> Vec<f64> {
    let (jumps, small) = (driver.process.jumps(), Band::up_to(size));
    let third = jumps.integral(small, |x| x.abs().powi(3));
    let fourth = size * third - jumps.moment(4, small);
    let error = |felt: &Sensitivity| {
        let Sensitivity { spread, score, variance, sharpness, of_lattice, has_two_sides } = *felt;
        // The score's term is that of the bulk of the path, and the other that of its ends and barriers.
        let of_fourth = fourth / variance * sharpness.powi(2) * (score * score / 24.0 + 0.25);
        let of_third = if has_two_sides { third / variance * sharpness / 2.0 } else { 0.0 };
        let share = SAFETY * of_fourth * (size * sharpness).exp() + of_third;
        of_lattice + if spread > 0.0 { spread * share } else { 0.0 }
    };
    sensitivities.iter().map(error).collect()
}

impl Sensitivity {
    /// `nearest` is the move of the driver that takes the path from its start to the nearest barrier or step.
    fn new(setup: &Setup, driver: &Driver, output: &Output, profile: &Profile, nearest: f64) -> Self {
        let (process, jumps, needs) = (&driver.process, driver.process.jumps(), &output.needs);
        let is_system = setup.problem.model.levy().is_none();
        let (spread, score) = if profile.is_blank(output) {
            (profile.tolerance, UNSEEN_SCORE)
        } else {
            (profile.spread, (2.0 * (profile.variance / profile.spread.powi(2)).ln()).sqrt().max(LEAST_SCORE))
        };
        let step = needs.shortest_step(driver.horizon).min(shortest_memory(setup));
        let common = Band::up_to(jumps.cutoff_for(step.recip(), |_| 1.0));
        let variance = process.diffusion().powi(2) + jumps.moment(2, common);

        // Against a drift, an extreme lies within this distance of the start. Users' functionals may ask as much
        // of the end, and a system may turn a driver round.
        let behind = if process.mean() < 0.0 { Extreme::Highest } else { Extreme::Lowest };
        let has_extremes = needs.reads_extreme(Extreme::Highest) || needs.reads_extreme(Extreme::Lowest);
        let is_opposed = needs.reads_extreme(behind) || (has_extremes && (output.is_arbitrary || is_system));
        let against_drift = if is_opposed { variance / (2.0 * process.mean().abs()) } else { f64::INFINITY };
        let sees_jumps = needs.grid || (needs.asks_for(Stat::Passage) && !needs.ignores_overshoot);
        let shortest =
            if sees_jumps { 0.0 } else { ((variance * step).sqrt() / score).min(against_drift).min(nearest) };
        // What users wrote may pay at one total or between two, and no smooth law would show it.
        let of_lattice = match process.lattice_step(step) {
            0.0 => 0.0,
            _ if output.is_arbitrary => f64::INFINITY,
            lattice => lattice / 2.0 * spread / shortest,
        };
        let has_side = |sign: f64| jumps.integral(Band::ALL, |x| (sign * x).max(0.0)) > 0.0;
        Self {
            spread,
            score,
            variance,
            sharpness: shortest.recip(),
            of_lattice,
            has_two_sides: has_extremes && (is_system || (has_side(1.0) && has_side(-1.0))),
        }
    }
}

/// The shortest time whose claims alone may decide a state. It may forget all that is older than a step of the grid which
/// follows it, or heed only what comes between two breaks of its equations.
fn shortest_memory(setup: &Setup) -> f64 {
    let horizon = setup.problem.horizon();
    let Some(driven) = setup.problem.model.driven().filter(|_| setup.layout.is_stepped()) else {
        return f64::INFINITY;
    };
    let times = [&[0.0], &scales(driven, horizon).breaks[..], &[horizon]].concat();
    let spans = times.windows(2).map(|ends| ends[1] - ends[0]);
    spans.fold(horizon / setup.first_grid() as f64, f64::min)
}

/// Whether the states decide how much some crowd's claims count. They may then let in only a few, and no bound on how few
/// is known beforehand.
fn has_gated_crowd(model: &Model) -> bool {
    let Some(equations) = model.driven().map(|driven| &driven.equations) else { return false };
    equations.responses.iter().any(|response| {
        is_crowded(&model.drivers()[response.driver])
            && (0..equations.states()).any(|state| response.field.may_read(state))
    })
}

fn is_crowded(driver: &Driver) -> bool {
    driver.process.jumps().are_finitely_many() && driver.jumps_above(0.0) > CROWD
}

/// The sizes that leave each crowded driver about this many jumps, and 0 for the others. `None` unless that thins
/// some, and all of those.
fn sizes_for(model: &Model, jumps: f64) -> Option<Vec<f64>> {
    let size = |driver: &Driver| if is_crowded(driver) { driver.pooling_for(jumps) } else { Some(0.0) };
    model
        .drivers()
        .iter()
        .map(size)
        .collect::<Option<Vec<_>>>()
        .filter(|sizes| sizes.iter().any(|&size| size > 0.0))
}

pub(super) fn roughly_pooled(problem: &Problem) -> Result<Option<Problem>, Error> {
    sizes_for(&problem.model, ROUGH_JUMPS).map(|sizes| problem.pooled(&sizes)).transpose()
}
