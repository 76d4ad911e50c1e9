//! A plan as a hierarchy of levels.

use super::{Plan, Setup, sampler::Sampler};
use crate::Error;
use couplers::{Comonotonic, Coupling, Independent};
use mlmc_core::{BoxError, Hierarchy, Level, Stream};
use rand::SeedableRng;
use std::sync::{Arc, Mutex, PoisonError};

/// Keeps the stream of the control variates' pilot apart from those of the batches.
const PILOT_STREAM: u64 = u64::MAX;

pub(crate) struct Ladder {
    pub setup: Arc<Setup>,
    pub plan: Plan,
    coupling: Arc<dyn Coupling>,
    /// The levels on which the coupling had to be replaced, and why.
    fallbacks: Mutex<Vec<(usize, String)>>,
}

impl Ladder {
    pub(crate) fn new(setup: &Arc<Setup>, plan: Plan, coupling: Arc<dyn Coupling>) -> Self {
        Self { setup: setup.clone(), plan, coupling, fallbacks: Mutex::default() }
    }

    pub(crate) fn build(&self, index: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        let Plan { rungs, gaussian, pilot, seed, .. } = &self.plan;
        let rung = rungs.get(index).ok_or("there is no such level")?;
        let below = index.checked_sub(1).map(|below| &rungs[below]);
        let attempt = |coupling: &dyn Coupling| Sampler::new(&self.setup, *gaussian, rung, below, coupling);
        let mut sampler = match attempt(&*self.coupling) {
            Err(Error::Resolution) => {
                let (name, sampler) = match attempt(&Comonotonic) {
                    Ok(sampler) => (Comonotonic.name(), sampler),
                    Err(_) => (Independent.name(), attempt(&Independent)?),
                };
                self.fallbacks.lock().unwrap_or_else(PoisonError::into_inner).push((index, name.into()));
                sampler
            }
            other => other?,
        };
        if index == 0 && *pilot > 0 {
            let mut rng = Stream::seed_from_u64(*seed);
            rng.set_stream(PILOT_STREAM);
            sampler.fit_controls(*pilot, &mut rng)?;
        }
        Ok(Box::new(sampler))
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
        Some(if constant { 0.0 } else { self.setup.profiles[output].scale })
    }
}
