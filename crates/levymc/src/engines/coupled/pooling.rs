//! Large portfolios: the crowd of small claims as a Brownian motion and a few jumps.
//!
//! [Pooling](levy_sim::Process::pooled) keeps three cumulants. Levels could measure what is left only by drawing
//! all the claims, so it is estimated from the fourth, as in an Edgeworth series, and goes into the bias.

use super::{Assessment, Cutoffs, Setup, rare::Surveyor, spacing::default_spacing};
use crate::{
    error::Error,
    model::{MAX_EVENTS, Model},
    paths::Stat,
    problem::{Output, Problem},
    sampling::{
        BUDGET, Request,
        survey::{Profile, Survey, steps},
    },
};
use levy_kernels::Extreme;
use levy_sim::Band;
use serde::{Deserialize, Serialize};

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
/// The jumps in a path of the approximation on which [`survey`] looks.
const SURVEY_JUMPS: f64 = 24.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pooling {
    pub size: f64,
    /// What it adds to each output's bias.
    pub errors: Vec<f64>,
}

/// How one output feels the grain of the claims.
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
    /// The coarsest that every output can bear, if there is a crowd and that thins it.
    pub(super) fn choose(problem: &Problem, request: &Request) -> Result<Option<Self>, Error> {
        let model = &problem.model;
        let Some(rough) = roughly_pooled(problem)? else { return Ok(None) };
        let setup = Setup::new(&rough, Cutoffs::Planned)?;
        let (findings, steps) =
            (Assessment::plain(&setup, request)?.findings, steps::find(&rough, &setup.layout));
        let outputs = problem.outputs.iter().zip(&findings).zip(&steps);
        let sensitivities = Vec::from_iter(outputs.map(|((output, finding), steps)| {
            let nearest = steps.finest_at_start(&output.needs, BUDGET.pooling * finding.profile.tolerance);
            Sensitivity::new(model, output, &finding.profile, nearest)
        }));
        let counts = std::iter::successors(Some(ROUGH_JUMPS / 8.0), |jumps| Some(GROWTH * jumps));
        let sizes = counts
            .take_while(|&jumps| jumps < MAX_EVENTS / 2.0)
            .map_while(|jumps| model.leading().pooling_for(jumps));
        let mut tries = sizes.map(|size| Self::at(size, model, &sensitivities));
        Ok(tries.find(|pooling| {
            pooling.takes_at_most(BUDGET.pooling, findings.iter().map(|finding| &finding.profile))
        }))
    }

    fn at(size: f64, model: &Model, sensitivities: &[Sensitivity]) -> Self {
        let (jumps, small) = (model.leading().process.jumps(), Band::up_to(size));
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
        Self { size, errors: sensitivities.iter().map(error).collect() }
    }

    fn takes_at_most<'a>(&self, share: f64, profiles: impl Iterator<Item = &'a Profile>) -> bool {
        self.errors.iter().zip(profiles).all(|(error, profile)| *error <= share * profile.tolerance)
    }

    pub(super) fn is_outgrown(&self, assessment: &Assessment) -> bool {
        !self.takes_at_most(
            BUDGET.most_for_pooling,
            assessment.findings.iter().map(|finding| &finding.profile),
        )
    }
}

impl Sensitivity {
    /// `nearest` is the distance from the start to its nearest barrier or step.
    fn new(model: &Model, output: &Output, profile: &Profile, nearest: f64) -> Self {
        let (process, jumps, needs) =
            (&model.leading().process, model.leading().process.jumps(), &output.needs);
        let (spread, score) = match profile.is_blank(output) {
            true => (profile.tolerance, UNSEEN_SCORE),
            false => (
                profile.spread,
                (2.0 * (profile.variance / profile.spread.powi(2)).ln()).sqrt().max(LEAST_SCORE),
            ),
        };
        let step = needs.shortest_step(model.horizon);
        let common = Band::up_to(jumps.cutoff_for(step.recip(), |_| 1.0));
        let variance = process.diffusion().powi(2) + jumps.moment(2, common);

        // Against a drift, an extreme lies within this distance of the start. Users' functionals may ask as much
        // of the end.
        let behind = if process.mean() < 0.0 { Extreme::Highest } else { Extreme::Lowest };
        let has_extremes = needs.reads_extreme(Extreme::Highest) || needs.reads_extreme(Extreme::Lowest);
        let is_opposed = needs.reads_extreme(behind) || (has_extremes && output.is_arbitrary);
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
            has_two_sides: has_extremes && has_side(1.0) && has_side(-1.0),
        }
    }
}

fn roughly_pooled(problem: &Problem) -> Result<Option<Problem>, Error> {
    let size = problem
        .model
        .leading()
        .pooling_for(ROUGH_JUMPS)
        .filter(|_| problem.model.levy().is_some() && problem.model.jumps_above(0.0) > CROWD);
    size.map(|size| problem.pooled(&[size])).transpose()
}

/// A first look at the functionals' laws, on weighted paths of a cheap approximation, whatever the model.
pub(crate) fn survey(problem: &Problem, work: f64, request: &Request) -> Result<Survey, Error> {
    let setup = Setup::new(roughly_pooled(problem)?.as_ref().unwrap_or(problem), Cutoffs::Planned)?;
    let (model, first) = (&setup.problem.model, default_spacing(&setup)?.first_cutoff);
    let by_count = || model.leading().process.jumps().cutoff_for(SURVEY_JUMPS / model.horizon, |_| 1.0);
    let cutoff = setup.exact_cutoff.unwrap_or_else(|| by_count().max(1e-6 * first).min(first));
    Surveyor::new(&setup, request).apart(cutoff, work)
}
