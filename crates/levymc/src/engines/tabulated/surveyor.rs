//! Drawing weighted paths from the broad dictionary, and taking the functionals on them.

use super::{
    Points,
    mixture::Mixture,
    sampler::{Buffers, Source},
};
use crate::{
    paths::Paths,
    sampling::{
        Request,
        survey::{Survey, single, windows::Window},
    },
};
use levy_kernels::{LANES, LAST_SCORE, Lanes};
use mlmc_core::Stream;
use rand::SeedableRng;
use std::ops::RangeInclusive;

/// Keeps the surveys' paths apart from the run's, which must not depend on the choices they led to.
const SURVEY_SEED: u64 = 0x6a09_e667_f3bc_c908;
const PATHS: RangeInclusive<f64> = 1024.0..=262_144.0;
/// The most values and likelihood ratios that a survey holds.
const MOST_NUMBERS: f64 = 8e6;
/// The cost of one value in a profile.
const PROFILE_COST: f64 = 10.0;
/// A survey is this many scramblings, or more if each would otherwise have more work than the next.
const TASKS: usize = 8;
const TASK_WORK: f64 = 2e7;
/// A path with a score beyond this is at the edge of the tables.
const EDGE_SCORE: f64 = LAST_SCORE - 0.4;

/// Which survey to draw.
#[derive(Clone, Copy)]
pub(super) struct Order<'a> {
    pub mixture: &'a Mixture,
    /// The distortions whose densities are kept.
    pub kept: usize,
    /// Those that are to be filled.
    pub windows: &'a [Window],
    pub work: f64,
    /// Surveys with different numbers are independent.
    pub number: u64,
}

#[derive(Default)]
pub(super) struct Surveyed {
    pub survey: Survey,
    pub is_at_edge: Vec<bool>,
}

/// It is cut short if the request says to stop.
pub(super) fn survey(source: &Source, order: Order, request: &Request) -> Surveyed {
    let outputs = source.problem.outputs.len();
    let cost = source.cost(true, Some(order.mixture)) + PROFILE_COST * outputs as f64;
    let paths = (order.work / cost)
        .min(MOST_NUMBERS / (outputs + order.kept + order.windows.len()) as f64)
        .clamp(*PATHS.start(), *PATHS.end());
    let per_task = 1 << (paths / TASKS as f64).min(TASK_WORK / cost).max(16.0).log2().round() as u32;
    let tasks = Vec::from_iter(0..(paths / per_task as f64).round() as u64);
    request.trace.spend(cost * (tasks.len() * per_task) as f64);

    let (mut all, seed) = (Surveyed::default(), request.seed ^ SURVEY_SEED);
    for wave in tasks.chunks(TASKS * request.threads.count()) {
        let drawn = request.threads.map(wave, |&task| {
            let mut stream = Stream::seed_from_u64(seed);
            stream.set_stream(order.number << 32 | task);
            draw_task(source, order, per_task, &mut Points::new(&mut stream))
        });
        for Surveyed { survey, is_at_edge } in drawn {
            all.survey.append(survey);
            all.is_at_edge.extend(is_at_edge);
        }
        if !request.keep_going() {
            break;
        }
    }
    all.survey.fill(order.windows);
    all
}

fn draw_task(
    source: &Source,
    Order { mixture, kept, windows, .. }: Order,
    paths: usize,
    points: &mut Points,
) -> Surveyed {
    let (buffers, count) = (&mut Buffers::default(), source.chunk.min(paths));
    let (values, densities) = (vec![vec![0.0; paths]; source.problem.outputs.len()], vec![Vec::new(); kept]);
    let positions = vec![Vec::new(); windows.len()];
    let (mut survey, mut is_at_edge) =
        (Survey { values, densities, positions, ..Survey::default() }, vec![false; paths]);
    source.scramble(points, Some(mixture));
    for first in (0..paths).step_by(count) {
        source.draw(first, count, Some(mixture), points, buffers);
        for scores in Lanes::flat(&buffers.scores.values).chunks(count) {
            is_at_edge[first..]
                .iter_mut()
                .zip(scores)
                .for_each(|(is_at_edge, score)| *is_at_edge |= score.abs() > EDGE_SCORE);
        }
        let (drawn, ratios) = source.summarise(count, buffers);
        for (index, (output, values)) in source.problem.outputs.iter().zip(&mut survey.values).enumerate() {
            output.probe(&Paths::new(&drawn, index), &mut values[first..first + count]);
        }
        survey
            .positions
            .iter_mut()
            .zip(windows)
            .for_each(|(all, window)| all.extend(window.positions(&drawn)));
        let weights = &ratios.weights[..count / LANES];
        survey.weights.extend(Lanes::flat(weights));
        for (values, weights) in ratios.values.chunks(mixture.distortions.len()).zip(weights) {
            for (densities, values) in survey.densities.iter_mut().zip(values) {
                densities
                    .extend(values.0.iter().zip(weights.0).map(|(value, weight)| single(value * weight)));
            }
        }
    }
    Surveyed { survey, is_at_edge }
}
