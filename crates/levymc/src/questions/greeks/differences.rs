//! The levels of some Greeks: finite differences over ever finer steps.

use super::{
    group::Greeks,
    level::{Difference, Sum, Term},
    plan::{MOST_LEVELS, Plan},
};
use crate::{
    error::Error,
    model::{By, Driven},
    paths::{Stat, driven::BESIDE_BREAK},
    problem::Output,
    sampling::{
        Bumped, Demands, Facts, LevelShape, Levels, OutputFacts, Planned, Refinement, Request, Scenario,
        Scheme,
    },
};
use mlmc_core::{BoxError, Level};
use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

/// The share of a value that rounding may take.
pub(super) const ROUNDING: f64 = 1e-14;
/// The bias of a step is expected to fall as this power of it. For a smooth mean, that of the spot falls faster.
const STEP_ORDER: f64 = 2.0;

pub(super) struct Differences {
    greeks: Greeks,
    pub plan: Plan,
    /// The engine's plan for the functionals themselves.
    pub means: Planned,
    built: Mutex<Built>,
}

#[derive(Default)]
struct Built {
    /// By the bits of their offsets.
    scenarios: HashMap<Vec<u64>, Arc<dyn Bumped>>,
    /// The paths in a sample of each level.
    groups: HashMap<usize, usize>,
}

impl Differences {
    pub(super) fn new(greeks: Greeks, plan: Plan, means: Planned) -> Self {
        Self { greeks, plan, means, built: Mutex::default() }
    }

    /// Makes the scenarios that every run needs, on the request's threads.
    pub(super) fn prepare(&self, request: &Request) -> Result<(), Error> {
        let Refinement { depths, min_levels, .. } = self.refinement();
        for offsets in (0..min_levels.min(depths.len())).flat_map(|level| self.offsets(level)) {
            if request.keep_going() {
                self.scenario_at(&offsets, Some(request))?;
            }
        }
        Ok(())
    }

    pub(super) fn into_scheme(self, request: Option<&Request>) -> Scheme {
        let (plan, means, refinement) = (&self.plan, &self.means.facts, self.refinement());
        let last_needed_step = plan.step(refinement.min_levels - 1);
        let is_too_coarse = request.is_some_and(|request| plan.is_too_coarse_for(request.targets[0]));
        let facts = Facts {
            problem: self.greeks.problem.clone(),
            saved: plan.saved(&means.saved),
            is_outgrown: means.is_outgrown || is_too_coarse,
            forecast: means.forecast.map(|_| plan.work),
            demands: Demands::default(),
            refinement,
            outputs: (0..self.greeks.all.len()).map(|index| self.facts_of(index, last_needed_step)).collect(),
            ..means.clone()
        };
        Scheme { facts, targets: plan.targets(request), levels: Arc::new(self), quantile: None }
    }

    fn refinement(&self) -> Refinement {
        let mut depths = Vec::from_iter((0..MOST_LEVELS).map(|level| level as f64));
        let (mut min_levels, mut expected_alpha) = (self.plan.min_levels, STEP_ORDER);
        if self.plan.follows_levels {
            // The smaller mean of one of the engine's half steps must not pass for quick convergence.
            let of_means = &self.means.facts.refinement;
            depths = of_means.depths.iter().copied().take(MOST_LEVELS).collect();
            min_levels = min_levels.max(of_means.min_levels);
            expected_alpha = of_means.expected_alpha.min(STEP_ORDER / 2.0);
        }
        // A finer step only adds noise, so no level is worth adding but for its bias.
        let cheap_levels = 0;
        Refinement { depths, min_levels, cheap_levels, expected_alpha }
    }

    /// Of one Greek, whose step goes down to this share of the widest.
    fn facts_of(&self, index: usize, share: f64) -> OutputFacts {
        let of_mean = &self.means.facts.outputs[self.greeks.places[index]];
        let (doubt, unresolved) = if self.plan.follows_levels {
            (of_mean.doubt.clone(), of_mean.unresolved.clone())
        } else {
            (of_mean.doubt_with(1), None)
        };
        let scale = Some(self.scale(index, share));
        // Its numerical error grows with each level, so the levels report it.
        OutputFacts {
            spread: 0.0,
            height: 0.0,
            scale,
            numerical_error: 0.0,
            is_exact: false,
            doubt,
            unresolved,
            regular_rate: None,
            may_extrapolate: false,
        }
    }

    fn scale(&self, index: usize, share: f64) -> f64 {
        let (greek, place) = (&self.greeks.all[index], self.greeks.places[index]);
        if greek.is_unfelt {
            return 0.0;
        }
        let Output { needs, is_arbitrary, is_continuous, model, .. } = &self.greeks.means.outputs[place];
        let may_step = *is_arbitrary
            || needs.smoothing
            || needs.asks_for(Stat::Survival)
            || (model.driven().is_some() && !is_continuous);
        // One that only bends changes in proportion to the move.
        let height = if may_step { 1.0 } else { (share * greek.step.size / greek.step.unit).min(1.0) };
        // A step of the functional lies between two of the points, and so meets under half of the coefficients.
        self.means.facts.outputs[place].scale.unwrap_or(0.0) * height * greek.gain(share) / 2.0
    }

    fn built(&self) -> MutexGuard<'_, Built> {
        self.built.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The offsets of each scenario of a level. Those of the spot all share one scenario's paths.
    fn offsets(&self, level: usize) -> Vec<Vec<f64>> {
        let offsets =
            self.greeks.offsets((level.saturating_sub(1)..=level).map(|level| self.plan.step(level)));
        if self.greeks.all[0].by == By::Spot {
            vec![offsets]
        } else {
            offsets.chunks(1).map(Vec::from).collect()
        }
    }

    fn scenario_at(&self, offsets: &[f64], request: Option<&Request>) -> Result<Arc<dyn Bumped>, Error> {
        let key = Vec::from_iter(offsets.iter().map(|offset| offset.to_bits()));
        if let Some(known) = self.built().scenarios.get(&key) {
            return Ok(known.clone());
        }
        let greek = &self.greeks.all[0];
        let scenario = Scenario {
            problem: self.greeks.bumped(offsets)?,
            has_same_law: greek.by == By::Spot,
            drivers: self.greeks.means.model.drivers_moved_by(&greek.by),
            first_time: greek.step.first_time,
            centres: self.plan.centres.as_slice().into(),
        };
        let bumped = self.means.simulation.bumped(scenario, request)?;
        Ok(self.built().scenarios.entry(key).or_insert(bumped.into()).clone())
    }

    fn level_of_means(&self, level: usize) -> usize {
        if self.plan.follows_levels { level } else { 0 }
    }

    /// A solver places a step of a coefficient only so closely in time, which moves a value by that time's worth of its theta.
    fn error_of_timing(&self, index: usize) -> f64 {
        let model = &self.greeks.means.model;
        let is_timed =
            self.greeks.all[index].by == By::Time && model.driven().is_some_and(Driven::may_read_time);
        match self.plan.errors.get(index) {
            Some(error) if is_timed && self.plan.relative > 0.0 => {
                BESIDE_BREAK * model.horizon * error / self.plan.relative
            }
            _ => 0.0,
        }
    }

    fn sum(&self, index: usize, level: usize, offsets: &[Vec<f64>], scenarios: &[Arc<dyn Bumped>]) -> Sum {
        let (greek, place) = (&self.greeks.all[index], self.greeks.places[index]);
        let coefficient = |level: Option<usize>, offset: f64| {
            let points = level.into_iter().flat_map(|level| greek.points(self.plan.step(level)));
            points.filter(|point| point.0 == offset).fold(0.0, |sum, point| sum + point.1)
        };
        let of_means = &self.means.facts.outputs;
        let rounding = ROUNDING * (self.plan.centres[place].abs() + of_means[place].spread)
            + self.error_of_timing(index);
        let (mut terms, mut error) = (Vec::new(), 0.0);
        for (scenario, offsets) in offsets.iter().enumerate() {
            for (copy, &offset) in offsets.iter().enumerate() {
                let (fine, coarse) =
                    (coefficient(Some(level), offset), coefficient(level.checked_sub(1), offset));
                let output = copy * of_means.len() + place;
                // The errors of the step before go with it.
                error +=
                    (fine.abs() - coarse.abs()) * (scenarios[scenario].numerical_error(output) + rounding);
                if fine != 0.0 || coarse != 0.0 {
                    terms.push(Term { scenario, output, fine, coarse });
                }
            }
        }
        // Events that are too rare to be seen are taken to change as the rest of the law does.
        let may_hide = (level == 0 || self.plan.follows_levels) && !greek.is_unfelt;
        let factor = if may_hide { greek.step.unit.powi(-2 * greek.order) } else { 0.0 };
        Sum { terms, numerical_error: f64::max(error, 0.0), unseen: (place, factor) }
    }
}

impl Levels for Differences {
    fn build(&self, index: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        let (offsets, of_means) = (self.offsets(index), self.level_of_means(index));
        let scenarios =
            offsets.iter().map(|offsets| self.scenario_at(offsets, None)).collect::<Result<Vec<_>, _>>()?;
        let sums =
            (0..self.greeks.all.len()).map(|greek| self.sum(greek, index, &offsets, &scenarios)).collect();
        let mut levels = Vec::new();
        for (scenario, offsets) in scenarios.iter().zip(&offsets) {
            let outputs = offsets.len() * self.greeks.means.outputs.len();
            levels.push((scenario.level(of_means, self.plan.group(index))?, outputs));
        }
        let level = Difference { scenarios: levels, sums, is_paired: of_means > 0 };
        self.built().groups.insert(index, level.group());
        Ok(Box::new(level))
    }

    fn shape(&self, index: usize) -> LevelShape {
        let group = self.built().groups.get(&index).copied().unwrap_or(1);
        LevelShape { group, ..self.means.simulation.shape(self.level_of_means(index)) }
    }

    fn warning(&self) -> Option<String> {
        self.means.simulation.warning()
    }
}
