//! A plan's levels: level 0 draws the coarsest approximation alone, and level ℓ a coupled pair with the cutoffs κ_ℓ and κ_(ℓ−1).

use super::{
    Assessment, LadderPlan, LevelPlan, Setup,
    level_paths::{Law, LevelPaths},
    tilting::{self, Tilting},
};
use crate::{
    error::Error,
    problem::Problem,
    sampling::{Allowances, Fit, LevelShape, Levels, Sampler},
};
use couplers::{Comonotonic, Coupling, Independent};
use levy_kernels::Coarsen;
use mlmc_core::{BoxError, Level, Stream};
use rand::SeedableRng;
use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, OnceLock, PoisonError},
};

/// Keeps the streams of the control variates' pilots apart from those of the batches.
const PILOT_STREAM: u64 = u64::MAX;

/// The chance of the bands that lie beyond a coupler's tables. A tilt makes them likelier.
const TABLE_TAIL: f64 = 1e-12;

/// A clone shares what has been built.
#[derive(Clone)]
pub(crate) struct Ladder {
    pub setup: Arc<Setup>,
    pub plan: LadderPlan,
    pub(super) coupling: Arc<dyn Coupling>,
    pub assessment: Arc<Assessment>,
    /// The levels on which the coupling had to be replaced, and by what.
    fallbacks: Arc<Mutex<BTreeMap<usize, String>>>,
    correction_coefficients: Arc<OnceLock<Fit>>,
}

impl Ladder {
    pub(crate) fn new(
        setup: &Arc<Setup>,
        plan: LadderPlan,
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

    /// Whether a level's steps are too long for the model's own time scale.
    pub(super) fn is_too_coarse(&self, level: &LevelPlan) -> bool {
        let (setup, jumps) = (&self.setup, self.problem().model.jumps_above(level.cutoff));
        let needed = setup.faithful_grid();
        needed > setup.first_grid() && level.grid > 0 && level.grid as f64 + jumps < needed as f64
    }

    fn sampler(&self, index: usize) -> Result<Sampler, BoxError> {
        let level = self.plan.levels.get(index).ok_or("there is no such level")?;
        Ok(self.sampler_of(self.paths(index, level)?))
    }

    /// Level 0 is drawn as `level` says, which may differ from the plan in its group.
    pub(super) fn paths(&self, index: usize, level: &LevelPlan) -> Result<LevelPaths, Error> {
        if index == 0 {
            LevelPaths::new(&self.setup, &self.law(), level, None)
        } else {
            self.correction(index)
        }
    }

    pub(super) fn sampler_of(&self, paths: LevelPaths) -> Sampler {
        let (group, allowances) = (paths.group, self.allowances(&paths));
        let mut sampler = Sampler::new(paths, group);
        sampler.baselines =
            self.plan.weighting.as_ref().map_or(Vec::new(), |tilting| tilting.baselines.clone());
        sampler.allowances = allowances;
        sampler
    }

    fn allowances(&self, paths: &LevelPaths) -> Allowances {
        let mut allowances =
            Allowances { relative_error: self.relative_error(paths), ..Allowances::default() };
        match paths.coarse() {
            None => allowances.profiles = self.assessment.profiles().cloned().collect(),
            Some(coarse) => {
                for (profile, resolution) in self.assessment.profiles().zip(&self.assessment.resolutions) {
                    allowances.spikes.push(
                        if coarse.cutoff > resolution.cutoff || self.is_too_coarse(coarse) {
                            resolution.height.max(profile.scale)
                        } else {
                            0.0
                        },
                    );
                }
            }
        }
        // What rounding leaves of a system's steps. Where the scheme is exact that is all the levels show, and it grows.
        if self.setup.layout.is_stepped() {
            let sizes = self.assessment.profiles().map(|profile| profile.baseline.abs() + profile.spread);
            allowances.numerical_errors = sizes.map(|size| f64::EPSILON * paths.rows() * size).collect();
        }
        allowances
    }

    /// That of the couplers' tables.
    fn relative_error(&self, paths: &LevelPaths) -> f64 {
        let (mixtures, mut error) = (self.plan.weighting.as_ref().map_or(Vec::new(), Tilting::mixtures), 0.0);
        for (place, (pair, driver)) in paths.pairs.iter().zip(self.problem().model.drivers()).enumerate() {
            if pair.error() == 0.0 {
                continue;
            }
            // The functional is taken to move, per unit of path, at most twice its deviation over that of the driver.
            error += 2.0 * pair.error() * (paths.group as f64).sqrt() / driver.deviation();
            if let (Some(mixture), Some(deviation)) = (mixtures.get(place), pair.tracked_deviation()) {
                error += (TABLE_TAIL * tilting::entropy_in(mixture, deviation).exp()).min(1.0);
            }
        }
        error
    }

    /// The same levels for some copies of its outputs, with no controls.
    pub(super) fn copied(&self, problem: &Problem) -> Result<Self, Error> {
        let (mut plan, copies) = (self.plan.clone(), problem.outputs.len() / self.problem().outputs.len());
        plan.weighting
            .iter_mut()
            .for_each(|weighting| weighting.baselines = weighting.baselines.repeat(copies));
        plan.pooling.iter_mut().for_each(|pooling| pooling.errors = pooling.errors.repeat(copies));
        plan.unresolved = plan.unresolved.repeat(copies);
        let setup = Setup::for_drawing(problem, self.setup.cutoffs, &plan.one_way)?;
        Ok(Self::new(&setup, plan, self.coupling.clone(), &self.assessment.repeated(copies)))
    }

    fn law(&self) -> Law<'_> {
        let tilting = self.plan.weighting.as_ref();
        Law {
            small_jumps: self.plan.small_jumps(),
            mixtures: tilting.map_or(Vec::new(), Tilting::mixtures),
            widest_shift: tilting
                .map_or(f64::INFINITY, |tilting| tilting::widest_shift(&tilting.weighting().mixture)),
            reversed: self.plan.reversed && self.setup.is_reversible(),
        }
    }

    /// With the plan's coupling if it can be used, and otherwise with the best that can.
    fn correction(&self, index: usize) -> Result<LevelPaths, Error> {
        let (law, level, below) = (self.law(), &self.plan.levels[index], &self.plan.levels[index - 1]);
        let couplings: [&dyn Coupling; 3] = [&*self.coupling, &Comonotonic::new(), &Independent::new()];
        for (rank, coupling) in couplings.into_iter().enumerate() {
            let paths = match LevelPaths::new(&self.setup, &law, level, Some((below, coupling))) {
                Err(Error::Resolution) => continue,
                other => other?,
            };
            // Ranks within a group would be those of distorted paths.
            let is_tracked = paths.pairs.iter().any(|pair| pair.tracked_deviation().is_some());
            if self.plan.weighting.is_some() && is_tracked && coupling.joins_paths() {
                continue;
            }
            if rank > 0 {
                self.fallbacks
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .insert(index, coupling.name().into());
            }
            return Ok(paths);
        }
        Err(Error::Resolution)
    }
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
