//! A plan as a hierarchy of levels.

use super::{
    LevelPlan, Plan, Setup,
    plan::LONG_PATH,
    sampler::{Fit, Sampler},
    terms::{Correction, Fine, Term},
};
use crate::{
    error::Error,
    methods::{LevelShape, Scheme},
    paths::Detail,
    problem::Problem,
};
use couplers::{Comonotonic, Coupling, Independent};
use mlmc_core::{BoxError, Hierarchy, Level, Stream};
use rand::SeedableRng;
use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, OnceLock, PoisonError},
};

/// Keeps the streams of the control variates' pilots apart from those of the batches.
const PILOT_STREAM: u64 = u64::MAX;

pub(crate) struct Ladder {
    pub setup: Arc<Setup>,
    pub plan: Plan,
    coupling: Arc<dyn Coupling>,
    /// The levels on which the coupling had to be replaced, and by what.
    fallbacks: Mutex<BTreeMap<usize, String>>,
    correction_coefficients: OnceLock<Fit>,
}

impl Ladder {
    pub(crate) fn new(setup: &Arc<Setup>, plan: Plan, coupling: Arc<dyn Coupling>) -> Self {
        Self {
            setup: setup.clone(),
            plan,
            coupling,
            fallbacks: Mutex::default(),
            correction_coefficients: OnceLock::new(),
        }
    }

    fn sampler(&self, index: usize) -> Result<Sampler, BoxError> {
        let level = self.plan.levels.get(index).ok_or("there is no such level")?;
        let term: Box<dyn Term> = match index {
            0 => Box::new(Fine::new(&self.setup, self.plan.small_jumps(), level)?),
            _ => Box::new(self.correction(index)?),
        };
        Ok(Sampler::new(&self.setup, term, level.group))
    }

    fn correction(&self, index: usize) -> Result<Correction, Error> {
        let (level, below) = (&self.plan.levels[index], &self.plan.levels[index - 1]);
        let attempt = |coupling: &dyn Coupling| {
            Correction::new(&self.setup, self.plan.small_jumps(), level, below, coupling)
        };
        let (comonotonic, independent) = (Comonotonic::new(), Independent::new());
        let (name, correction) = match attempt(&*self.coupling) {
            Err(Error::Resolution) => match attempt(&comonotonic) {
                Ok(correction) => (comonotonic.name(), correction),
                Err(_) => (independent.name(), attempt(&independent)?),
            },
            other => return other,
        };
        self.fallbacks.lock().unwrap_or_else(PoisonError::into_inner).insert(index, name.into());
        Ok(correction)
    }

    pub(crate) fn fallback_warning(&self) -> Option<String> {
        let fallbacks = self.fallbacks.lock().unwrap_or_else(PoisonError::into_inner);
        let list: Vec<String> =
            fallbacks.iter().map(|(level, name)| format!("{name} on level {level}")).collect();
        let name = self.coupling.name();
        (!list.is_empty()).then(|| {
            format!(
                "the tables of the {name} coupler could not reach the accuracy needed, so the run used {}",
                list.join(", ")
            )
        })
    }
}

impl Scheme for Ladder {
    fn problem(&self) -> &Problem {
        &self.setup.problem
    }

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

    fn saved(&self) -> serde_json::Value {
        serde_json::json!(self.plan)
    }

    fn seed(&self) -> u64 {
        self.plan.seed
    }

    fn coupler(&self) -> &str {
        &self.plan.coupler
    }

    fn shape(&self, level: usize) -> LevelShape {
        let LevelPlan { cutoff, grid, cells, group } = self.plan.levels[level];
        LevelShape { cutoff: if self.plan.exact { 0.0 } else { cutoff }, cells, grid, group }
    }

    fn doubt(&self, output: usize, levels: usize) -> Option<String> {
        let last = self.plan.levels.get(levels.saturating_sub(1));
        self.setup.doubt_at(output, last.map_or(0.0, |level| level.cutoff))
    }

    fn warnings(&self) -> Vec<String> {
        self.fallback_warning().into_iter().collect()
    }
}

impl Hierarchy for Ladder {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(self.build(index)?)
    }

    fn outputs(&self) -> usize {
        self.setup.problem.outputs.len()
    }

    fn max_levels(&self) -> usize {
        self.plan.levels.len()
    }

    fn cheap_levels(&self) -> usize {
        let short = |level: &&LevelPlan| {
            self.setup.problem.setting.jumps_above(level.cutoff) + level.grid as f64 <= LONG_PATH
        };
        self.plan.levels.iter().take_while(short).count()
    }

    fn depth(&self, level: usize) -> f64 {
        self.plan.depth(level)
    }

    fn min_levels(&self) -> usize {
        self.plan.min_levels
    }

    fn exact_level(&self, output: usize) -> Option<usize> {
        let exact = self.plan.exact
            && !(self.setup.layout.detail_of(output) == Detail::RefiningGrid && self.plan.levels.len() > 1);
        (exact || self.setup.problem.outputs[output].constant).then_some(0)
    }

    fn expected_alpha(&self) -> f64 {
        self.plan.expected_alpha
    }

    fn scale(&self, output: usize) -> Option<f64> {
        let constant = self.setup.problem.outputs[output].constant || self.setup.deviation == 0.0;
        let profile = &self.setup.profiles[output];
        if constant { Some(0.0) } else { Some(profile.scale).filter(|_| !profile.inert) }
    }
}
