//! A plan for some Greeks as a hierarchy of levels.

use super::{
    Greeks,
    level::{Difference, Sum, Term},
    plan::{MOST_LEVELS, Plan},
};
use crate::{
    error::Error,
    methods::{LevelShape, Request, Scenario, Scheme, Twin},
    paths::Stat,
    problem::{By, Output, Problem},
};
use mlmc_core::{BoxError, Hierarchy, Level, Target};
use serde_json::Value;
use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

/// The share of a value that rounding may take.
const ROUNDING: f64 = 1e-14;
/// The bias of a step is expected to fall as this power of it. For a smooth mean, that of the spot falls faster.
const STEP_ORDER: f64 = 2.0;

pub(super) struct Differences {
    pub greeks: Greeks,
    pub plan: Plan,
    /// The method's scheme for the functionals themselves.
    pub means: Box<dyn Scheme>,
    pub is_outgrown: bool,
    pub built: Mutex<Built>,
}

#[derive(Default)]
pub(super) struct Built {
    /// By the bits of their offsets.
    twins: HashMap<Vec<u64>, Arc<dyn Twin>>,
    /// The paths in a sample of each level.
    groups: HashMap<usize, usize>,
}

impl Differences {
    pub(super) fn new(greeks: Greeks, plan: Plan, means: Box<dyn Scheme>) -> Self {
        Self { greeks, plan, means, is_outgrown: false, built: Mutex::default() }
    }

    fn built(&self) -> MutexGuard<'_, Built> {
        self.built.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes the twins that every run needs, on the request's threads.
    pub(super) fn prepare(&self, request: &Request) -> Result<(), Error> {
        for offsets in (0..self.min_levels().min(self.max_levels())).flat_map(|level| self.offsets(level)) {
            if request.keep_going() {
                self.twin_at(&offsets, Some(request))?;
            }
        }
        Ok(())
    }

    /// The offsets of each twin of a level. Those of the spot all share one twin's paths.
    fn offsets(&self, level: usize) -> Vec<Vec<f64>> {
        let steps = (level.saturating_sub(1)..=level).map(|level| self.plan.step(level));
        let points = steps.flat_map(|step| self.greeks.all.iter().flat_map(move |greek| greek.points(step)));
        let mut offsets = Vec::from_iter(points.map(|(offset, _)| offset));
        offsets.sort_by(f64::total_cmp);
        offsets.dedup();
        if self.greeks.all[0].by == By::Spot {
            vec![offsets]
        } else {
            offsets.chunks(1).map(Vec::from).collect()
        }
    }

    fn twin_at(&self, offsets: &[f64], request: Option<&Request>) -> Result<Arc<dyn Twin>, Error> {
        let (key, greek) =
            (Vec::from_iter(offsets.iter().map(|offset| offset.to_bits())), &self.greeks.all[0]);
        if let Some(known) = self.built().twins.get(&key) {
            return Ok(known.clone());
        }
        let moved = offsets.iter().map(|&offset| self.greeks.means.moved(&greek.by, offset));
        let (moved, has_same_law) = (moved.collect::<Result<Vec<_>, _>>()?, greek.by == By::Spot);
        let on = if has_same_law { &self.greeks.means } else { &moved[0] };
        let problem = on.with_outputs(moved.iter().flat_map(|problem| problem.outputs.iter().cloned()));
        let (first_time, centres) = (greek.step.first_time, self.plan.centres.as_slice().into());
        let drivers = self.greeks.means.drivers_moved_by(&greek.by);
        let twin =
            self.means.twin(Scenario { problem, has_same_law, drivers, first_time, centres }, request)?;
        Ok(self.built().twins.entry(key).or_insert(twin.into()).clone())
    }

    fn level_of_means(&self, level: usize) -> usize {
        if self.plan.follows_levels { level } else { 0 }
    }

    fn sum(&self, index: usize, level: usize, offsets: &[Vec<f64>], twins: &[Arc<dyn Twin>]) -> Sum {
        let (greek, place) = (&self.greeks.all[index], self.greeks.places[index]);
        let weight = |level: Option<usize>, offset: f64| {
            let points = level.into_iter().flat_map(|level| greek.points(self.plan.step(level)));
            points.filter(|point| point.0 == offset).fold(0.0, |sum, point| sum + point.1)
        };
        let (mut terms, mut error) = (Vec::new(), 0.0);
        let rounding = ROUNDING * (self.plan.centres[place].abs() + self.means.spread(place));
        for (twin, offsets) in offsets.iter().enumerate() {
            for (copy, &offset) in offsets.iter().enumerate() {
                let (fine, coarse) = (weight(Some(level), offset), weight(level.checked_sub(1), offset));
                let output = copy * self.means.outputs() + place;
                // The errors of the step before go with it.
                error += (fine.abs() - coarse.abs()) * (twins[twin].numerical_error(output) + rounding);
                terms.extend((fine != 0.0 || coarse != 0.0).then_some(Term { twin, output, fine, coarse }));
            }
        }
        // Events that are too rare to be seen are taken to change as the rest of the law does.
        let may_hide = (level == 0 || self.plan.follows_levels) && !greek.is_unfelt;
        let factor = if may_hide { greek.step.unit.powi(-2 * greek.order) } else { 0.0 };
        Sum { terms, numerical_error: f64::max(error, 0.0), unseen: (place, factor) }
    }
}

impl Scheme for Differences {
    fn problem(&self) -> &Problem {
        &self.greeks.problem
    }

    fn build(&self, index: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        let (offsets, of_means) = (self.offsets(index), self.level_of_means(index));
        let twins =
            offsets.iter().map(|offsets| self.twin_at(offsets, None)).collect::<Result<Vec<_>, _>>()?;
        let sums = (0..self.outputs()).map(|greek| self.sum(greek, index, &offsets, &twins)).collect();
        let levels = twins.iter().zip(&offsets).map(|(twin, offsets)| {
            Ok((twin.level(of_means, self.plan.group(index))?, offsets.len() * self.means.outputs()))
        });
        let level =
            Difference { twins: levels.collect::<Result<_, BoxError>>()?, sums, is_paired: of_means > 0 };
        self.built().groups.insert(index, level.group());
        Ok(Box::new(level))
    }

    fn saved(&self) -> Value {
        self.plan.saved(&*self.means)
    }

    fn seed(&self) -> u64 {
        self.means.seed()
    }

    fn fanned(&self, outputs: Vec<Output>) -> Result<Box<dyn Scheme>, Error> {
        self.means.fanned(outputs)
    }

    fn targets(&self, asked: Vec<Target>) -> Vec<Target> {
        self.plan.floored(asked)
    }

    fn is_outgrown(&self) -> bool {
        self.is_outgrown || self.means.is_outgrown()
    }

    fn method(&self) -> &'static str {
        self.means.method()
    }

    fn is_sampled(&self) -> bool {
        self.means.is_sampled()
    }

    fn coupler(&self) -> &str {
        self.means.coupler()
    }

    fn is_weighted(&self) -> bool {
        self.means.is_weighted()
    }

    fn forecast(&self) -> Option<f64> {
        self.means.forecast().map(|_| self.plan.work)
    }

    fn shape(&self, level: usize) -> LevelShape {
        let group = self.built().groups.get(&level).copied().unwrap_or(1);
        LevelShape { group, ..self.means.shape(self.level_of_means(level)) }
    }

    fn doubt(&self, output: usize, levels: usize) -> Option<String> {
        self.means.doubt(self.greeks.places[output], if self.plan.follows_levels { levels } else { 1 })
    }

    fn warnings(&self) -> Vec<String> {
        self.means.warnings()
    }
}

impl Hierarchy for Differences {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(self.build(index)?)
    }

    fn outputs(&self) -> usize {
        self.greeks.all.len()
    }

    fn max_levels(&self) -> usize {
        if self.plan.follows_levels { self.means.max_levels().min(MOST_LEVELS) } else { MOST_LEVELS }
    }

    /// A finer step only adds noise, so no level is worth adding but for its bias.
    fn cheap_levels(&self) -> usize {
        0
    }

    fn min_levels(&self) -> usize {
        self.plan.min_levels.max(if self.plan.follows_levels { self.means.min_levels() } else { 0 })
    }

    fn expected_alpha(&self) -> f64 {
        if self.plan.follows_levels { self.means.expected_alpha().min(STEP_ORDER / 2.0) } else { STEP_ORDER }
    }

    fn scale(&self, output: usize) -> Option<f64> {
        let (greek, place, share) =
            (&self.greeks.all[output], self.greeks.places[output], self.plan.step(self.min_levels() - 1));
        if greek.is_unfelt {
            return Some(0.0);
        }
        let Output { needs, is_arbitrary, .. } = &self.greeks.means.outputs[place];
        let may_step = *is_arbitrary
            || needs.smoothing
            || needs.asks_for(Stat::Survival)
            || self.problem().setting.driven.is_some();
        // One that only bends changes in proportion to the move.
        let height = if may_step { 1.0 } else { (share * greek.step.size / greek.step.unit).min(1.0) };
        // A step of the functional lies between two of the points, and so meets under half of the weights.
        Some(self.means.scale(place).unwrap_or(0.0) * height * greek.gain(share) / 2.0)
    }
}
