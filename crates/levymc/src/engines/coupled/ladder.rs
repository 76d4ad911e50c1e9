//! Building a plan's levels.

use super::{
    Assessment, LevelPlan, Plan, Setup,
    source::LevelSource,
    system::SystemTerm,
    terms::{Correction, Fine, Law, Term},
};
use crate::{
    error::Error,
    problem::Problem,
    sampling::{Fit, LevelShape, Levels, Sampler},
};
use couplers::{Comonotonic, Coupling, Independent, Pair};
use mlmc_core::{BoxError, Level, Stream};
use rand::SeedableRng;
use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, OnceLock, PoisonError},
};

/// Keeps the streams of the control variates' pilots apart from those of the batches.
const PILOT_STREAM: u64 = u64::MAX;
/// The same for the pairs that show how well a coupler follows a tilt.
const STRAYING_STREAM: u64 = u64::MAX - 2;

/// A clone shares what has been built.
#[derive(Clone)]
pub(crate) struct Ladder {
    pub setup: Arc<Setup>,
    pub plan: Plan,
    pub(super) coupling: Arc<dyn Coupling>,
    pub assessment: Arc<Assessment>,
    /// The levels on which the coupling had to be replaced, and by what.
    fallbacks: Arc<Mutex<BTreeMap<usize, String>>>,
    correction_coefficients: Arc<OnceLock<Fit>>,
}

impl Ladder {
    pub(crate) fn new(
        setup: &Arc<Setup>,
        plan: Plan,
        coupling: Arc<dyn Coupling>,
        assessment: &Arc<Assessment>,
    ) -> Self {
        Self {
            setup: setup.clone(),
            plan,
            coupling,
            assessment: assessment.clone(),
            fallbacks: Arc::default(),
            correction_coefficients: Arc::default(),
        }
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.setup.problem
    }

    fn sampler(&self, index: usize) -> Result<Sampler, BoxError> {
        let level = self.plan.levels.get(index).ok_or("there is no such level")?;
        let term = self.term(index, level)?;
        let (setup, weighting) = (self.setup.clone(), self.plan.weighting.clone());
        Ok(LevelSource { setup, term, warping: None, weighting, group: level.group }
            .sampler(&self.assessment))
    }

    /// `level` is that of the plan, but perhaps for its group.
    pub(super) fn term(&self, index: usize, level: &LevelPlan) -> Result<Box<dyn Term>, Error> {
        match index {
            0 => first_term(&self.setup, self.law(), level),
            _ => self.correction(index),
        }
    }

    /// The same levels for some copies of its outputs, with no controls.
    pub(super) fn copied(&self, problem: &Problem) -> Result<Self, Error> {
        let (mut plan, copies) = (self.plan.clone(), problem.outputs.len() / self.problem().outputs.len());
        plan.weighting
            .iter_mut()
            .for_each(|weighting| weighting.baselines = weighting.baselines.repeat(copies));
        plan.pooling.iter_mut().for_each(|pooling| pooling.errors = pooling.errors.repeat(copies));
        let findings = self.assessment.findings.iter().cycle().take(problem.outputs.len()).cloned().collect();
        let assessment = Arc::new(Assessment { findings, ..*self.assessment });
        let setup = Setup::new(problem, self.setup.cutoffs)?.with_one_way(&plan.one_way);
        Ok(Self::new(&setup, plan, self.coupling.clone(), &assessment))
    }

    fn law(&self) -> Law<'_> {
        let weighting = self.plan.weighting.as_ref();
        Law {
            small_jumps: self.plan.small_jumps(),
            mixture: weighting.map(|weighting| &weighting.mixture),
            source: 0,
            widest_shift: weighting.map_or(f64::INFINITY, |weighting| weighting.widest_shift()),
            reversed: self.plan.reversed && self.setup.is_reversible(),
        }
    }

    /// With the plan's coupling if it can be used, and otherwise with the best that can.
    fn correction(&self, index: usize) -> Result<Box<dyn Term>, Error> {
        let couplings: [&dyn Coupling; 3] = [&*self.coupling, &Comonotonic::new(), &Independent::new()];
        for (rank, coupling) in couplings.into_iter().enumerate() {
            if let Some(correction) = self.attempt(index, coupling)? {
                if rank > 0 {
                    self.fallbacks
                        .lock()
                        .unwrap_or_else(PoisonError::into_inner)
                        .insert(index, coupling.name().into());
                }
                return Ok(correction);
            }
        }
        Err(Error::Resolution)
    }

    /// `None` if the coupling's tables fail, or its coarse paths would not suit the fine paths' weights.
    fn attempt(&self, index: usize, coupling: &dyn Coupling) -> Result<Option<Box<dyn Term>>, Error> {
        let (level, below) = (&self.plan.levels[index], &self.plan.levels[index - 1]);
        let correction = match self.problem().model.driven() {
            Some(driven) => {
                SystemTerm::new(&self.setup, driven, self.law(), level, Some((below, coupling))).map(boxed)
            }
            None => Correction::new(&self.setup, self.law(), level, below, coupling).map(boxed),
        };
        let correction = match correction {
            Err(Error::Resolution) => return Ok(None),
            other => other?,
        };
        let (Some(weighting), Some(deviation), Some(pair)) =
            (&self.plan.weighting, correction.tracked_deviation(), correction.pair())
        else {
            return Ok(Some(correction));
        };
        // Ranks within a group would be those of distorted paths. And a coarse path that strays by more than
        // 1/θ often meets a rare event with the large weight of a fine path that does not.
        let mut stream = Stream::seed_from_u64(self.plan.seed);
        stream.set_stream(STRAYING_STREAM);
        let is_far = |distance: f64| weighting.entropy_in(distance) > 0.5;
        let unsuited = coupling.joins_paths()
            || (is_far(2.0 * deviation) && is_far(straying(pair, self.problem().horizon(), &mut stream)?));
        Ok((!unsuited).then_some(correction))
    }
}

/// The paths of one approximation alone.
pub(super) fn first_term(setup: &Setup, law: Law, level: &LevelPlan) -> Result<Box<dyn Term>, Error> {
    match setup.problem.model.driven() {
        Some(driven) => SystemTerm::new(setup, driven, law, level, None).map(boxed),
        None => Fine::new(setup, law, level).map(boxed),
    }
}

fn boxed(term: impl Term + 'static) -> Box<dyn Term> {
    Box::new(term)
}

/// How far the coarse paths stray from the fine ones, at the end or on average over time.
fn straying(pair: &Pair, horizon: f64, stream: &mut Stream) -> Result<f64, Error> {
    const PAIRS: usize = 16;
    let paths = pair.paths(PAIRS, stream)?;
    let gap = |fine: Vec<f64>, coarse: Vec<f64>| {
        let squares = fine.iter().zip(coarse).map(|(fine, coarse)| (fine - coarse).powi(2));
        (squares.sum::<f64>() / PAIRS as f64).sqrt()
    };
    let on_average = gap(paths.fine.integral(), paths.coarse.integral()) / horizon;
    Ok(gap(paths.fine.end(), paths.coarse.end()).max(on_average))
}

impl Levels for Ladder {
    fn build(&self, index: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        let (mut sampler, pilot) = (self.sampler(index)?, self.plan.pilot);
        let mut rng = Stream::seed_from_u64(self.plan.seed);
        rng.set_stream(PILOT_STREAM - index.min(1) as u64);
        if pilot > 0 && index == 0 {
            let coefficients = sampler.fit_controls(pilot, &mut rng)?;
            sampler.use_controls(pilot, coefficients);
        } else if pilot > 0 && !self.plan.exact {
            // A functional's sensitivities hardly change with the level, so the cheapest fit serves all.
            let pilot = (pilot / 4).next_multiple_of(16);
            let coefficients = match self.correction_coefficients.get() {
                Some(known) => known.clone(),
                None if index == 1 => sampler.fit_controls(pilot, &mut rng)?,
                None => self.sampler(1)?.fit_controls(pilot, &mut rng)?,
            };
            sampler.use_controls(pilot, self.correction_coefficients.get_or_init(|| coefficients).clone());
        }
        Ok(Box::new(sampler))
    }

    fn shape(&self, index: usize) -> LevelShape {
        let LevelPlan { cutoff, grid, cells, group } = self.plan.levels[index];
        LevelShape { cutoff: if self.plan.exact { 0.0 } else { cutoff }, cells, grid, group }
    }

    /// Names the levels on which the coupler had to be replaced.
    fn warning(&self) -> Option<String> {
        let fallbacks = self.fallbacks.lock().unwrap_or_else(PoisonError::into_inner);
        let list: Vec<String> =
            fallbacks.iter().map(|(level, name)| format!("{name} on level {level}")).collect();
        let name = self.coupling.name();
        let cause = match self.plan.weighting {
            Some(_) => format!("the {name} coupler could not follow the importance-sampled paths"),
            None => format!("the tables of the {name} coupler could not reach the accuracy needed"),
        };
        (!list.is_empty()).then(|| format!("{cause}, so the run used {}", list.join(", ")))
    }
}
