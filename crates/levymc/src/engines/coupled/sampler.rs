//! One level: drawing chunks of paths, and taking the functionals on them.

use super::{
    Assessment, Setup, Weighting,
    assessment::Finding,
    buffers::Buffers,
    controls::{self, Features, WeightedFeatures},
    regression::{self, Coefficients},
    terms::{Random, Term},
    warping::Warping,
};
use crate::paths::{Drawn, Paths};
use levy_kernels::{LANES, Lanes, Net, resized};
use mlmc_core::{BoxError, Recorder, Stream};
use std::sync::Arc;

/// The cost of adding one output's sample to its moments.
const RECORD_COST: f64 = 0.16;
/// The chance of the bands that lie beyond a coupler's tables. A tilt makes them likelier.
const TABLE_TAIL: f64 = 1e-12;

/// For each output, the coefficients of its control variates, or `None` where they do not pay.
pub(super) type Fit = Vec<Option<Coefficients>>;

/// One output on one chunk.
struct Samples<'a> {
    output: usize,
    corrections: &'a [f64],
    fine: &'a [f64],
    /// The control variates of the same paths.
    features: &'a [Lanes],
}

type Sink<'a> = dyn FnMut(Samples) -> Result<(), BoxError> + 'a;

/// A sum of distances from its first value, so that a large mean costs no precision.
#[derive(Clone, Default)]
struct Mean {
    first: Option<f64>,
    sums: [f64; LANES],
}

impl Mean {
    /// The values come in whole blocks.
    fn add(&mut self, values: &[f64]) {
        let first = *self.first.get_or_insert(values[0]);
        for block in values.as_chunks::<LANES>().0 {
            self.sums.iter_mut().zip(block).for_each(|(sum, value)| *sum += value - first);
        }
    }

    fn over(&self, count: usize) -> f64 {
        self.first.unwrap_or(0.0) + self.sums.iter().sum::<f64>() / count as f64
    }
}

#[derive(Clone, Default)]
struct GroupMeans {
    corrections: Mean,
    fine: Mean,
}

pub(super) struct Sampler {
    setup: Arc<Setup>,
    assessment: Arc<Assessment>,
    weighting: Option<Weighting>,
    term: Box<dyn Term>,
    /// If the term's paths are not those of the setup's process.
    pub warping: Option<Warping>,
    /// What the ratios of warped paths measure each output from.
    pub centres: Arc<[f64]>,
    features: Option<Box<dyn Features>>,
    fit: Fit,
    /// The paths that make one sample.
    group: usize,
}

impl Sampler {
    pub(super) fn new(
        setup: &Arc<Setup>,
        assessment: &Arc<Assessment>,
        weighting: Option<Weighting>,
        term: Box<dyn Term>,
        group: usize,
    ) -> Self {
        let (setup, assessment) = (setup.clone(), assessment.clone());
        let (warping, centres, features, fit) = Default::default();
        Self { setup, assessment, weighting, term, warping, centres, features, fit, group }
    }

    fn new_features(&self, pilot: usize) -> Option<Box<dyn Features>> {
        let features = self.term.features(&self.setup.problem.setting, pilot)?;
        Some(if self.weighting.is_some() { Box::new(WeightedFeatures::new(features)) } else { features })
    }

    /// Fits the coefficients of control variates on `pilot` paths.
    pub(super) fn fit_controls(&mut self, pilot: usize, rng: &mut Stream) -> Result<Fit, BoxError> {
        let problem = &self.setup.problem;
        self.features = self.new_features(pilot);
        let Some(floors) = self.features.as_ref().map(|features| features.floors().to_vec()) else {
            return Ok(Fit::new());
        };
        let (mut features, mut values) = (Vec::new(), vec![Vec::new(); problem.outputs.len()]);
        self.draw(pilot, rng, &mut |samples| {
            features.extend_from_slice(if samples.output == 0 { samples.features } else { &[] });
            values[samples.output].extend_from_slice(samples.corrections);
            let bad = samples.corrections.iter().find(|value| !value.is_finite());
            bad.map_or(Ok(()), |&bad| Err(problem.outputs[samples.output].bad_value(bad)))
        })?;
        Ok(regression::fit(&features, &floors, &values))
    }

    /// Uses control variates from now on, if any output gains from them.
    pub(super) fn use_controls(&mut self, pilot: usize, fit: Fit) {
        if fit.iter().all(Option::is_none) {
            self.features = None;
        } else if self.features.is_none() {
            self.features = self.new_features(pilot);
        }
        self.fit = fit;
    }

    /// Draws `paths` paths, and passes each output's samples on, chunk by chunk. Sobol points are
    /// of one scrambling.
    fn draw(&self, paths: usize, stream: &mut Stream, sink: &mut Sink) -> Result<(), BoxError> {
        let blocks = self.setup.blocks_in_a_chunk(self.term.rows());
        let chunk = match self.term.coarse_cutoff() {
            _ if self.group == 1 => LANES * blocks,
            None => (LANES * blocks).next_multiple_of(Net::STEP),
            // The coupler ranks the paths of a chunk.
            Some(_) => self.group,
        };
        let mut random = Random::new(stream);
        self.setup.buffers.lend(|buffers| {
            let mut counts = (0..paths).step_by(chunk).map(|first| chunk.min(paths - first));
            counts.try_for_each(|count| self.draw_chunk(count, &mut random, buffers, sink))
        })
    }

    fn draw_chunk(
        &self,
        count: usize,
        random: &mut Random,
        buffers: &mut Buffers,
        sink: &mut Sink,
    ) -> Result<(), BoxError> {
        let (chunk, blocks) = (self.term.draw(count, random, &mut buffers.paths), count.div_ceil(LANES));
        let chunk = match &self.warping {
            Some(warping) => warping.apply(chunk, &mut random.variates, &mut buffers.warped),
            None => chunk,
        };
        let per_block = self.features.as_ref().map_or(0, |features| features.floors().len());
        let features = resized(&mut buffers.features, blocks * per_block);
        if let Some(wanted) = &self.features {
            wanted.measure(&chunk, features);
        }
        let (fine, corrections) =
            (resized(&mut buffers.fine_values, blocks), resized(&mut buffers.corrections, blocks));
        for (index, output) in self.setup.problem.outputs.iter().enumerate() {
            let mut evaluate = |paths: &Drawn, reversed: &Option<Drawn>, out: &mut [Lanes]| {
                output.evaluate(&Paths::new(paths, index), &mut Lanes::flat_mut(out)[..count])?;
                if let Some(reversed) = reversed {
                    let others = resized(&mut buffers.reversed_values, blocks);
                    output.evaluate(&Paths::new(reversed, index), &mut Lanes::flat_mut(others)[..count])?;
                    controls::average(others, out);
                }
                Ok::<_, BoxError>(())
            };
            let weigh_counts = |side: usize, values: &mut [Lanes]| {
                if let Some(ratios) = chunk.count_ratios[side] {
                    controls::weigh(ratios, self.centres[index], values);
                }
            };
            evaluate(&chunk.fine, &chunk.reversed_fine, fine)?;
            weigh_counts(0, fine);
            match &chunk.coarse {
                Some(coarse) => {
                    evaluate(coarse, &chunk.reversed_coarse, corrections)?;
                    weigh_counts(1, corrections);
                    controls::take_difference(fine, corrections);
                }
                None => corrections.copy_from_slice(fine),
            }
            if let (Some(weights), Some(Weighting { baselines, .. })) = (chunk.weights, &self.weighting) {
                controls::weigh(weights, baselines[index], fine);
                controls::weigh(
                    weights,
                    if chunk.coarse.is_some() { 0.0 } else { baselines[index] },
                    corrections,
                );
            }
            if let Some(Some(coefficients)) = self.fit.get(index) {
                controls::subtract(coefficients, features, corrections);
            }
            let (corrections, fine) = (&Lanes::flat(corrections)[..count], &Lanes::flat(fine)[..count]);
            sink(Samples { output: index, corrections, fine, features })?;
        }
        Ok(())
    }
}

impl mlmc_core::Level for Sampler {
    fn cost(&self) -> f64 {
        let outputs = self.setup.problem.outputs.len();
        let controls = if self.features.is_some() { controls::cost(self.term.rows(), outputs) } else { 0.0 };
        (self.term.cost()
            + controls
            + self.warping.as_ref().map_or(0.0, |warping| warping.cost)
            + RECORD_COST * outputs as f64)
            * self.group as f64
    }

    fn sample(&self, count: usize, rng: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
        if self.group == 1 {
            return self
                .draw(count, rng, &mut |chunk| out.record(chunk.output, chunk.corrections, chunk.fine));
        }
        for _ in 0..count {
            let mut means = vec![GroupMeans::default(); self.setup.problem.outputs.len()];
            self.draw(self.group, rng, &mut |chunk| {
                means[chunk.output].corrections.add(chunk.corrections);
                means[chunk.output].fine.add(chunk.fine);
                Ok(())
            })?;
            for (output, GroupMeans { corrections, fine }) in means.iter().enumerate() {
                out.record(output, &[corrections.over(self.group)], &[fine.over(self.group)])?;
            }
        }
        Ok(())
    }

    fn group(&self) -> usize {
        self.group
    }

    fn unseen_variance(&self, output: usize, samples: f64) -> f64 {
        let (Finding { profile, resolution, .. }, group) =
            (&self.assessment.findings[output], self.group as f64);
        let paths = samples * group;
        let unseen = match self.term.coarse_cutoff() {
            None => profile.unseen_variance(paths),
            // Until a step is resolved, paths may part at it however quiet the levels before have been.
            Some(cutoff) if cutoff > resolution.cutoff => {
                2.0 * resolution.height.max(profile.scale).powi(2) / paths
            }
            Some(_) => 0.0,
        };
        unseen / group
    }

    /// What rounding leaves of a system's steps. Where the scheme is exact that is all the levels show, and it grows.
    fn numerical_error(&self, output: usize) -> f64 {
        let profile = &self.assessment.findings[output].profile;
        let steps = if self.setup.layout.is_stepped() { self.term.rows() } else { 0.0 };
        f64::EPSILON * steps * (profile.baseline.abs() + profile.spread)
    }

    fn relative_error(&self) -> f64 {
        let path_error = self.term.path_error();
        if path_error == 0.0 {
            return 0.0;
        }
        // The functional is taken to move, per unit of path, at most twice its deviation over that of X.
        let in_the_body = 2.0 * path_error * (self.group as f64).sqrt() / self.setup.deviation;
        let tilted = self.weighting.as_ref().zip(self.term.tracked_deviation());
        in_the_body
            + tilted.map_or(0.0, |(weighting, deviation)| {
                (TABLE_TAIL * weighting.entropy_in(deviation).exp()).min(1.0)
            })
    }
}
