//! Drawing chunks of paths, and taking the functionals on them.

use super::{
    Outputs, Pieces, Points, Scores,
    mixture::{Mixture, Ratios},
    plan::Weighting,
};
use crate::{
    error::Error,
    functional::PAYOFF_COST,
    paths::{Drawn, Layout, Paths, Schedule, Summariser},
    problem::Problem,
    sampling::survey::{
        Profile,
        windows::{self, Window},
    },
};
use levy_kernels::{LANES, Lanes, Net};
use mlmc_core::{BoxError, Level, Recorder, Stream};
use std::sync::{Arc, OnceLock};

/// The pieces in all the blocks of a chunk: few enough for the cache, or many for functionals that are slow to call.
const CHUNK_PIECES: usize = 256;
const LARGE_CHUNK_PIECES: usize = 32_768;
const MOST_BLOCKS: usize = 64;
const MOST_LARGE_BLOCKS: usize = 1024;
/// The cost of adding one output's value to its sums.
const RECORD_COST: f64 = 0.3;

#[derive(Default)]
pub(super) struct Buffers {
    pub scores: Scores,
    pub ratios: Ratios,
    summaries: Outputs,
}

/// A problem's paths, from some tables.
pub(super) struct Source {
    pub problem: Problem,
    pub pieces: Arc<dyn Pieces>,
    summariser: Summariser,
    /// The paths that are drawn together; a power of two.
    pub chunk: usize,
    /// The work of reading a path.
    reading_cost: f64,
    windows: OnceLock<Vec<Window>>,
}

impl Source {
    pub(super) fn new(
        problem: Problem,
        pieces: Arc<dyn Pieces>,
        schedule: &Arc<Schedule>,
        controls_cost: f64,
    ) -> Result<Self, Error> {
        let needs = Vec::from_iter(problem.outputs.iter().map(|output| output.needs.clone()));
        let summariser =
            Summariser::new(&Arc::new(Layout::new(&needs, &problem.setting, false)?), schedule, 0);
        let blocks = match needs.iter().any(|needs| needs.large_batches) {
            true => (LARGE_CHUNK_PIECES / pieces.count()).min(MOST_LARGE_BLOCKS),
            false => (CHUNK_PIECES / pieces.count()).min(MOST_BLOCKS),
        };
        let payoffs: f64 =
            problem.outputs.iter().map(|output| PAYOFF_COST + RECORD_COST + output.further_cost).sum();
        let reading_cost = summariser.cost(0.0) + controls_cost + payoffs;
        Ok(Self {
            chunk: (LANES * blocks.next_power_of_two()).max(Net::STEP),
            problem,
            pieces,
            summariser,
            reading_cost,
            windows: OnceLock::new(),
        })
    }

    /// For a problem with the same needs, and no controls.
    pub(super) fn with_problem(&self, problem: Problem) -> Result<Self, Error> {
        Self::new(problem, self.pieces.clone(), &self.summariser.schedule, 0.0)
    }

    /// Only surveys need them.
    pub(super) fn windows(&self) -> &[Window] {
        self.windows.get_or_init(|| windows::find(&self.problem, &self.summariser.layout))
    }

    /// The work of one path.
    pub(super) fn cost(&self, is_even: bool, mixture: Option<&Mixture>) -> f64 {
        self.pieces.cost(is_even)
            + self.reading_cost
            + mixture.map_or(0.0, |mixture| mixture.cost(self.pieces.count()))
    }

    /// Starts a new scrambling.
    pub(super) fn scramble(&self, points: &mut Points, mixture: Option<&Mixture>) {
        points.scramble(self.pieces.dimensions() + usize::from(mixture.is_some()));
    }

    /// Draws the scores of `count` paths, of which the first has this place in its net.
    pub(super) fn draw(
        &self,
        first: usize,
        count: usize,
        mixture: Option<&Mixture>,
        points: &mut Points,
        buffers: &mut Buffers,
    ) {
        let Buffers { scores, ratios, .. } = buffers;
        scores.blocks = count.next_multiple_of(Net::STEP) / LANES;
        points.begin_chunk(first);
        mixture.inspect(|mixture| mixture.choose(points, scores.blocks, ratios));
        self.pieces.draw(points, scores);
        mixture.inspect(|mixture| mixture.distort(self.pieces.count(), scores, points, ratios));
    }

    /// The paths of the scores, with their ratios.
    pub(super) fn summarise<'a>(&'a self, count: usize, buffers: &'a mut Buffers) -> (Drawn<'a>, &'a Ratios) {
        (
            self.pieces.summarise(&mut buffers.scores, &self.summariser, count, &mut buffers.summaries),
            &buffers.ratios,
        )
    }
}

/// The one level. A sample is a path, or the mean of a group that is one scrambling of a Sobol net.
#[derive(Clone)]
pub(super) struct Sampler {
    pub source: Arc<Source>,
    pub weighting: Option<Weighting>,
    pub group: usize,
    /// Empty if it is only to draw.
    pub profiles: Arc<[Profile]>,
}

impl Sampler {
    fn mixture(&self) -> Option<&Mixture> {
        self.weighting.as_ref().map(|weighting| &weighting.mixture)
    }

    pub(super) fn path_cost(&self) -> f64 {
        self.source.cost(self.group > 1, self.mixture())
    }

    /// Passes on each output's values, chunk by chunk.
    fn draw(
        &self,
        paths: usize,
        points: &mut Points,
        buffers: &mut Buffers,
        mut sink: impl FnMut(usize, &[f64]) -> Result<(), BoxError>,
    ) -> Result<(), BoxError> {
        let mut values = vec![0.0; self.source.chunk.min(paths)];
        for first in (0..paths).step_by(self.source.chunk) {
            let values = &mut values[..self.source.chunk.min(paths - first)];
            self.source.draw(first, values.len(), self.mixture(), points, buffers);
            let (drawn, ratios) = self.source.summarise(values.len(), buffers);
            for (index, output) in self.source.problem.outputs.iter().enumerate() {
                output.evaluate(&Paths::new(&drawn, index), values)?;
                if let Some(baseline) = self.weighting.as_ref().map(|weighting| weighting.baselines[index]) {
                    let weighted = values.iter_mut().zip(Lanes::flat(&ratios.weights));
                    weighted.for_each(|(value, weight)| *value = baseline + weight * (*value - baseline));
                }
                sink(index, values)?;
            }
        }
        Ok(())
    }

    /// Each output's mean over a new scrambling.
    pub(super) fn group_means(
        &self,
        points: &mut Points,
        buffers: &mut Buffers,
    ) -> Result<Vec<f64>, BoxError> {
        let mut sums = vec![[0.0; LANES]; self.source.problem.outputs.len()];
        self.source.scramble(points, self.mixture());
        self.draw(self.group, points, buffers, |output, values| {
            // Summing each chunk apart keeps the rounding small.
            let mut own = [0.0; LANES];
            values
                .as_chunks::<LANES>()
                .0
                .iter()
                .for_each(|values| (0..LANES).for_each(|lane| own[lane] += values[lane]));
            (0..LANES).for_each(|lane| sums[output][lane] += own[lane]);
            Ok(())
        })?;
        Ok(sums.iter().map(|lanes| lanes.iter().sum::<f64>() / self.group as f64).collect())
    }
}

impl Level for Sampler {
    fn cost(&self) -> f64 {
        self.path_cost() * self.group as f64
    }

    fn group(&self) -> usize {
        self.group
    }

    fn sample(&self, count: usize, stream: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
        let (points, buffers) = (&mut Points::new(stream), &mut Buffers::default());
        if self.group == 1 {
            return self.draw(count, points, buffers, |output, values| out.record(output, values, values));
        }
        for _ in 0..count {
            let means = self.group_means(points, buffers)?;
            means
                .into_iter()
                .enumerate()
                .try_for_each(|(output, mean)| out.record(output, &[mean], &[mean]))?;
        }
        Ok(())
    }

    fn unseen_variance(&self, output: usize, samples: f64) -> f64 {
        let group = self.group as f64;
        self.profiles.get(output).map_or(0.0, |profile| profile.unseen_variance(samples * group) / group)
    }
}
