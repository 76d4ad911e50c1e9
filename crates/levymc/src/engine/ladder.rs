//! A plan as a hierarchy of levels.

use super::{Plan, Rung, Setup, controls::Coefficients, jumps_above, plan::LONG_PATH, sampler::Sampler};
use crate::Error;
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
    correction_coefficients: OnceLock<Vec<Option<Coefficients>>>,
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

    pub(crate) fn build(&self, index: usize) -> Result<Box<dyn Level + Send>, BoxError> {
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

    fn sampler(&self, index: usize) -> Result<Sampler, BoxError> {
        let Plan { rungs, gaussian, .. } = &self.plan;
        let rung = rungs.get(index).ok_or("there is no such level")?;
        let below = index.checked_sub(1).map(|below| &rungs[below]);
        let attempt = |coupling: &dyn Coupling| Sampler::new(&self.setup, *gaussian, rung, below, coupling);
        let (comonotonic, independent) = (Comonotonic::new(), Independent::new());
        let (name, sampler) = match attempt(&*self.coupling) {
            Err(Error::Resolution) => match attempt(&comonotonic) {
                Ok(sampler) => (comonotonic.name(), sampler),
                Err(_) => (independent.name(), attempt(&independent)?),
            },
            other => return Ok(other?),
        };
        self.fallbacks.lock().unwrap_or_else(PoisonError::into_inner).insert(index, name.into());
        Ok(sampler)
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

impl Hierarchy for Ladder {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(self.build(index)?)
    }

    fn outputs(&self) -> usize {
        self.setup.problem.outputs.len()
    }

    fn max_levels(&self) -> usize {
        self.plan.rungs.len()
    }

    fn cheap_levels(&self) -> usize {
        let short =
            |rung: &&Rung| jumps_above(&self.setup.problem, rung.cutoff) + rung.grid as f64 <= LONG_PATH;
        self.plan.rungs.iter().take_while(short).count()
    }

    fn depth(&self, level: usize) -> f64 {
        self.plan.depth(level)
    }

    fn min_levels(&self) -> usize {
        self.plan.min_levels
    }

    fn exact_level(&self, output: usize) -> Option<usize> {
        let exact =
            self.plan.exact && !(self.setup.layout.slots[output].on_grid && self.plan.rungs.len() > 1);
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
