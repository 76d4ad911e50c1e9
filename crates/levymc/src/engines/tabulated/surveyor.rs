//! The size of a survey of tabulated paths.

use super::{
    mixture::Mixture,
    source::{ScoredPaths, Source},
};
use crate::sampling::{
    Request,
    survey::{Drawing, Survey, cost_of_path, most_paths, windows::Window},
};
use std::{ops::RangeInclusive, sync::Arc};

/// Keeps the surveys' paths apart from the run's, which must not depend on the choices they led to.
const SURVEY_SEED: u64 = 0x6a09_e667_f3bc_c908;
const PATHS: RangeInclusive<f64> = 1024.0..=262_144.0;
/// A survey is this many scramblings, or more if each would otherwise have more work than the next.
const TASKS: usize = 8;
const TASK_WORK: f64 = 2e7;

/// Which survey to draw.
#[derive(Clone, Copy)]
pub(super) struct Order<'a> {
    pub mixture: &'a Mixture,
    /// The proposals whose densities are kept.
    pub kept: usize,
    /// Those that are to be filled.
    pub windows: &'a [Window],
    pub work: f64,
    /// Surveys with different numbers are independent.
    pub number: u64,
}

/// It is cut short if the request says to stop.
pub(super) fn survey(source: &Arc<Source>, order: Order, request: &Request) -> Survey {
    let Order { mixture, kept, windows, work, number } = order;
    let outputs = source.problem.outputs.len();
    let cost = cost_of_path(source.cost(true, Some(mixture)), outputs);
    let paths =
        (work / cost).min(most_paths(outputs + kept + windows.len())).clamp(*PATHS.start(), *PATHS.end());
    let per_task = 1 << (paths / TASKS as f64).min(TASK_WORK / cost).max(16.0).log2().round() as u32;

    let source = &ScoredPaths {
        source: source.clone(),
        mixture: Some(mixture.clone()),
        is_qmc: true,
        marks_edge: true,
    };
    let drawing = Drawing { source, kept, windows, seed: request.seed ^ SURVEY_SEED, number };
    drawing.draw((paths / per_task as f64).round() as usize, per_task, request)
}
