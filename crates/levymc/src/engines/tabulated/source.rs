//! Drawing chunks of paths from the tables.

use super::{
    Pieces, Points, Scores, Shape, dictionary,
    mixture::{Mixture, Proposal, Ratios, Weighting},
    scored::ScoredPieces,
};
use crate::{
    error::Error,
    functional::PAYOFF_COST,
    paths::{Layout, Observed, Schedule, Summariser},
    problem::Problem,
    sampling::{
        Chunk, Explorer, Group, PathSource, Reader, Sampler, SurveyPaths,
        survey::{
            ScoreShape, Scored,
            windows::{Window, Windows},
        },
    },
    watch::Watch,
};
use levy_kernels::{LANES, LAST_SCORE, Lanes, Net};
use mlmc_core::{BoxError, Stream};
use std::sync::Arc;

/// The pieces in all the blocks of a chunk: few enough for the cache, or many for functionals that are slow to call.
const CHUNK_PIECES: usize = 256;
const LARGE_CHUNK_PIECES: usize = 32_768;
const MOST_BLOCKS: usize = 64;
const MOST_LARGE_BLOCKS: usize = 1024;
/// The cost of adding one output's value to its sums.
const RECORD_COST: f64 = 0.3;
/// A path with a score beyond this is at the edge of the tables.
const EDGE_SCORE: f64 = LAST_SCORE - 0.4;

#[derive(Default)]
struct Buffers {
    scores: Scores,
    ratios: Ratios,
    summaries: Observed,
    is_at_edge: Vec<bool>,
}

/// A problem's paths, from some tables.
pub(super) struct Source {
    pub problem: Problem,
    pieces: Arc<dyn Pieces>,
    pub shape: Shape,
    summariser: Summariser,
    /// The paths that are drawn together; a power of two.
    chunk: usize,
    /// The work of reading a path.
    reading_cost: f64,
    windows: Windows,
}

impl Source {
    pub(super) fn new(
        problem: Problem,
        pieces: Arc<dyn Pieces>,
        schedule: &Arc<Schedule>,
    ) -> Result<Self, Error> {
        let needs = Vec::from_iter(problem.outputs.iter().map(|output| output.needs.clone()));
        let summariser = Summariser::new(&Arc::new(Layout::new(&needs, &problem.model, false)?), schedule, 0);
        let shape = pieces.shape();
        let blocks = if needs.iter().any(|needs| needs.large_batches) {
            (LARGE_CHUNK_PIECES / shape.count).min(MOST_LARGE_BLOCKS)
        } else {
            (CHUNK_PIECES / shape.count).min(MOST_BLOCKS)
        };
        let payoffs: f64 =
            problem.outputs.iter().map(|output| PAYOFF_COST + RECORD_COST + output.further_cost).sum();
        let reading_cost = summariser.cost(0.0) + payoffs;
        Ok(Self {
            chunk: (LANES * blocks.next_power_of_two()).max(Net::STEP),
            problem,
            pieces,
            shape,
            summariser,
            reading_cost,
            windows: Windows::default(),
        })
    }

    /// For a problem with the same needs.
    pub(super) fn with_problem(&self, problem: Problem) -> Result<Self, Error> {
        Self::new(problem, self.pieces.clone(), &self.summariser.schedule)
    }

    /// The work of one path.
    pub(super) fn cost(&self, is_qmc: bool, mixture: Option<&Mixture>) -> f64 {
        self.shape.costs[usize::from(is_qmc)]
            + self.reading_cost
            + mixture.map_or(0.0, |mixture| mixture.cost(self.shape.count))
    }

    /// Samples that are each the mean of `group` paths. Several are one scrambling of a Sobol net.
    pub(super) fn sampler(self: &Arc<Self>, weighting: Option<&Weighting>, group: usize) -> Sampler {
        let mixture = weighting.map(|weighting| weighting.mixture.clone());
        let paths = ScoredPaths { source: self.clone(), mixture, is_qmc: group > 1, marks_edge: false };
        let mut sampler = Sampler::new(paths, group);
        sampler.baselines = weighting.map_or(Vec::new(), |weighting| weighting.baselines.clone());
        sampler
    }
}

impl Explorer<Proposal> for Arc<Source> {
    fn dictionary(&self) -> Vec<Group<Proposal>> {
        dictionary::groups(&self.shape)
    }

    /// Sticks have random lengths as well as scores.
    fn scored(&self) -> Option<Box<dyn Scored<Proposal> + '_>> {
        if !self.shape.climbs.is_empty() {
            return None;
        }
        let drivers = self.problem.model.drivers().len();
        let shape = ScoreShape {
            drivers,
            steps: self.shape.count / drivers,
            dates: self.summariser.layout.dates(),
            cost: self.cost(false, None),
            is_faithful: true,
        };
        let Source { problem, pieces, summariser, .. } = &**self;
        Some(Box::new(ScoredPieces {
            problem,
            pieces: &**pieces,
            summariser,
            shape,
            buffers: Default::default(),
        }))
    }

    fn paths(&self, mixture: &Mixture, _: bool) -> Result<SurveyPaths<'_>, Error> {
        let paths = ScoredPaths {
            source: self.clone(),
            mixture: Some(mixture.clone()),
            is_qmc: true,
            marks_edge: true,
        };
        Ok(SurveyPaths { source: Box::new(paths), ratios_cost: mixture.cost(self.shape.count) })
    }

    fn windows(&self, watch: &dyn Watch) -> Result<&[Window], Error> {
        self.windows.get(&self.problem, &self.summariser.layout, watch)
    }
}

/// A source's paths, under one law of their normal scores.
struct ScoredPaths {
    source: Arc<Source>,
    /// `None` for the true law.
    mixture: Option<Mixture>,
    is_qmc: bool,
    /// See [`Chunk::is_at_edge`].
    marks_edge: bool,
}

impl ScoredPaths {
    /// Of `count` paths, the first of which has this place in its net.
    fn chunk<'a>(
        &'a self,
        first: usize,
        count: usize,
        points: &mut Points,
        buffers: &'a mut Buffers,
    ) -> Chunk<'a> {
        let (Source { pieces, shape, summariser, .. }, Buffers { scores, ratios, summaries, is_at_edge }) =
            (&*self.source, buffers);
        scores.blocks = count.next_multiple_of(Net::STEP) / LANES;
        points.begin_chunk(first);
        if let Some(mixture) = &self.mixture {
            mixture.choose(points, scores.blocks, ratios);
        }
        pieces.draw(points, scores);
        if let Some(mixture) = &self.mixture {
            mixture.distort(shape.count, scores, points, ratios);
        }
        if self.marks_edge {
            *is_at_edge = vec![false; count];
            for piece in Lanes::flat(&scores.values).chunks(scores.blocks * LANES) {
                is_at_edge
                    .iter_mut()
                    .zip(piece)
                    .for_each(|(marked, score)| *marked |= score.abs() > EDGE_SCORE);
            }
        }

        let mut chunk =
            Chunk { is_at_edge, ..Chunk::of(pieces.summarise(scores, summariser, count, summaries)) };
        if let Some(mixture) = &self.mixture {
            let blocks = count.div_ceil(LANES);
            chunk.weights = Some(&ratios.weights[..blocks]);
            chunk.ratios = &ratios.values[..blocks * mixture.proposals.len()];
        }
        chunk
    }
}

impl PathSource for ScoredPaths {
    fn problem(&self) -> &Problem {
        &self.source.problem
    }

    fn cost(&self) -> f64 {
        self.source.cost(self.is_qmc, self.mixture.as_ref())
    }

    fn draw(
        &self,
        replicates: usize,
        paths: usize,
        stream: &mut Stream,
        each: &mut Reader,
    ) -> Result<(), BoxError> {
        let (points, buffers) = (&mut Points::new(stream), &mut Buffers::default());
        for _ in 0..replicates {
            if self.is_qmc {
                points.scramble(self.source.shape.dimensions + usize::from(self.mixture.is_some()));
            }
            for first in (0..paths).step_by(self.source.chunk) {
                each(&self.chunk(first, self.source.chunk.min(paths - first), points, buffers))?;
            }
        }
        Ok(())
    }
}
