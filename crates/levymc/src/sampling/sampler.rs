//! The one sampler, which turns any engine's paths into the samples of a level.
//!
//! For an output g, a fine path X and its coarse path X′, the sample is
//!
//! ```text
//! w · (g(X) − g(X′)) − β · f      on a correction
//! b + w · (g(X) − b) − β · f      on level 0
//! ```
//!
//! with the importance weight w, a baseline b, and control variates f with coefficients β. Where paths have antithetic
//! ones, g is the mean over both. Under randomised QMC, a sample is the mean of a replicate.

use super::{
    Chunk, PathControls, PathSource,
    controls::path_fit::{self, Coefficients},
    survey::Profile,
};
use crate::paths::{Drawn, Paths};
use fearless_simd::{dispatch, prelude::*};
use levy_kernels::{LANES, Lanes, resized, simd_level};
use mlmc_core::{BoxError, Level, Recorder, Stream};
use std::sync::Arc;

/// For each output, the coefficients of its control variates, or `None` where they do not pay.
pub(crate) type Fit = Vec<Option<Coefficients>>;

pub(crate) struct Sampler {
    source: Box<dyn PathSource>,
    /// The paths that make one sample.
    group: usize,
    /// For each output, if paths are weighted.
    pub baselines: Vec<f64>,
    /// For each output, what the [ratios of counts](Chunk::count_ratios) measure it from.
    pub centres: Arc<[f64]>,
    pub allowances: Allowances,
    controls: Option<PathControls>,
    fit: Fit,
}

/// What planning knows of a level's errors that its samples will not show. Each list is by output, or is empty.
#[derive(Clone, Default)]
pub(crate) struct Allowances {
    /// Those of level 0, which give the variance in events too rare for a number of paths.
    pub profiles: Arc<[Profile]>,
    /// The height of a step at which a pair may part, however quiet its samples have been.
    pub spikes: Vec<f64>,
    /// See [`Level::numerical_error`].
    pub numerical_errors: Vec<f64>,
    /// See [`Level::relative_error`].
    pub relative_error: f64,
}

/// One output on one chunk.
struct Samples<'a> {
    output: usize,
    corrections: &'a [f64],
    /// `None` if they are the corrections themselves.
    fine: Option<&'a [f64]>,
    /// The control variates of the same paths.
    features: &'a [Lanes],
}

type Sink<'a> = dyn FnMut(Samples) -> Result<(), BoxError> + 'a;

#[derive(Default)]
struct Buffers {
    fine: Vec<Lanes>,
    corrections: Vec<Lanes>,
    reversed: Vec<Lanes>,
    features: Vec<Lanes>,
}

impl Sampler {
    pub(crate) fn new(source: impl PathSource + 'static, group: usize) -> Self {
        let (baselines, centres, allowances, controls, fit) = Default::default();
        Self { source: Box::new(source), group, baselines, centres, allowances, controls, fit }
    }

    /// Fits the coefficients of control variates on `pilot` paths.
    pub(crate) fn fit_controls(&mut self, pilot: usize, stream: &mut Stream) -> Result<Fit, BoxError> {
        self.controls = self.source.features(pilot);
        let Some(controls) = &self.controls else { return Ok(Fit::new()) };
        let outputs = &self.source.problem().outputs;
        let (mut features, mut values) = (Vec::new(), vec![Vec::new(); outputs.len()]);
        self.draw(1, pilot, stream, &mut |samples| {
            if let Some(&bad) = samples.corrections.iter().find(|value| !value.is_finite()) {
                return Err(outputs[samples.output].bad_value(bad));
            }
            if samples.output == 0 {
                features.extend_from_slice(samples.features);
            }
            values[samples.output].extend_from_slice(samples.corrections);
            Ok(())
        })?;
        Ok(path_fit::fit(&features, controls.features.floors(), &values))
    }

    /// Uses control variates from now on, if any output gains from them.
    pub(crate) fn use_controls(&mut self, pilot: usize, fit: Fit) {
        if fit.iter().all(Option::is_none) {
            self.controls = None;
        } else if self.controls.is_none() {
            self.controls = self.source.features(pilot);
        }
        self.fit = fit;
    }

    fn draw(
        &self,
        replicates: usize,
        paths: usize,
        stream: &mut Stream,
        sink: &mut Sink,
    ) -> Result<(), BoxError> {
        let mut buffers = Buffers::default();
        self.source.draw(replicates, paths, stream, &mut |chunk| self.read(chunk, &mut buffers, sink))
    }

    /// Passes on each output's samples.
    fn read(&self, chunk: &Chunk, buffers: &mut Buffers, sink: &mut Sink) -> Result<(), BoxError> {
        let count = chunk.fine.count;
        let blocks = count.div_ceil(LANES);
        let per_block = self.controls.as_ref().map_or(0, |controls| controls.features.floors().len());
        let features = resized(&mut buffers.features, blocks * per_block);
        if let Some(controls) = &self.controls {
            controls.features.measure(chunk, features);
        }
        let fine = resized(&mut buffers.fine, blocks);
        let corrections = resized(&mut buffers.corrections, blocks);
        let reversed = resized(&mut buffers.reversed, blocks);

        for output in 0..self.source.problem().outputs.len() {
            let coefficients = self.fit.get(output).and_then(Option::as_ref);
            let mut evaluate = |paths: &Drawn, antithetic: &Option<Drawn>, side: usize, out: &mut [Lanes]| {
                self.evaluate(output, paths, out)?;
                if let Some(antithetic) = antithetic {
                    self.evaluate(output, antithetic, reversed)?;
                    average(reversed, out);
                }
                if let Some(ratios) = chunk.count_ratios[side] {
                    weigh(ratios, self.centres[output], out);
                }
                Ok::<_, BoxError>(())
            };

            evaluate(&chunk.fine, &chunk.reversed_fine, 0, fine)?;
            if let Some(coarse) = &chunk.coarse {
                evaluate(coarse, &chunk.reversed_coarse, 1, corrections)?;
                take_difference(fine, corrections);
                if let Some(weights) = chunk.weights {
                    weigh(weights, 0.0, corrections);
                }
            }
            if let Some(weights) = chunk.weights {
                weigh(weights, self.baselines[output], fine);
            }
            if let Some(coefficients) = coefficients {
                if chunk.coarse.is_none() {
                    corrections.copy_from_slice(fine);
                }
                subtract(coefficients, features, corrections);
            }

            let fine = &Lanes::flat(fine)[..count];
            if chunk.coarse.is_none() && coefficients.is_none() {
                sink(Samples { output, corrections: fine, fine: None, features })?;
            } else {
                let corrections = &Lanes::flat(corrections)[..count];
                sink(Samples { output, corrections, fine: Some(fine), features })?;
            }
        }
        Ok(())
    }

    fn evaluate(&self, output: usize, paths: &Drawn, out: &mut [Lanes]) -> Result<(), BoxError> {
        let out = &mut Lanes::flat_mut(out)[..paths.count];
        self.source.problem().outputs[output].evaluate(&Paths::new(paths, output), out)
    }
}

impl Level for Sampler {
    fn cost(&self) -> f64 {
        let of_controls = self.controls.as_ref().map_or(0.0, |controls| controls.cost);
        (self.source.cost() + of_controls) * self.group as f64
    }

    fn sample(&self, count: usize, stream: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
        if self.group == 1 {
            return self.draw(1, count, stream, &mut |Samples { output, corrections, fine, .. }| {
                out.record(output, corrections, fine.unwrap_or(corrections))
            });
        }
        let mut means = vec![[Mean::default(); 2]; self.source.problem().outputs.len()];
        self.draw(count, self.group, stream, &mut |Samples { output, corrections, fine, .. }| {
            let [of_corrections, of_fine] = &mut means[output];
            of_corrections.add(corrections);
            if let Some(fine) = fine {
                of_fine.add(fine);
            }
            if of_corrections.count < self.group {
                return Ok(());
            }
            let correction = of_corrections.take();
            out.record(output, &[correction], &[if fine.is_some() { of_fine.take() } else { correction }])
        })
    }

    fn group(&self) -> usize {
        self.group
    }

    fn least_batch(&self) -> usize {
        // A chunk lies within one group.
        if self.group == 1 { self.source.least_paths() } else { 1 }
    }

    fn unseen_variance(&self, output: usize, samples: f64) -> f64 {
        let Allowances { profiles, spikes, .. } = &self.allowances;
        let paths = samples * self.group as f64;
        let of_rare_events = profiles.get(output).map_or(0.0, |profile| profile.unseen_variance(paths));
        let of_spikes = spikes.get(output).map_or(0.0, |height| 2.0 * height.powi(2) / paths);
        (of_rare_events + of_spikes) / self.group as f64
    }

    fn numerical_error(&self, output: usize) -> f64 {
        self.allowances.numerical_errors.get(output).copied().unwrap_or(0.0)
    }

    fn relative_error(&self) -> f64 {
        self.allowances.relative_error
    }
}

/// A sum of distances from its first value, so that a large mean costs no precision.
#[derive(Clone, Copy, Default)]
struct Mean {
    first: f64,
    sums: [f64; LANES],
    count: usize,
}

impl Mean {
    /// The values come in whole blocks.
    fn add(&mut self, values: &[f64]) {
        if self.count == 0 {
            self.first = values[0];
        }
        let Self { first, mut sums, .. } = *self;
        for block in values.as_chunks::<LANES>().0 {
            sums.iter_mut().zip(block).for_each(|(sum, value)| *sum += value - first);
        }
        self.sums = sums;
        self.count += values.len();
    }

    /// Gives the mean, and starts again.
    fn take(&mut self) -> f64 {
        let Self { first, sums, count } = std::mem::take(self);
        first + sums.iter().sum::<f64>() / count as f64
    }
}

/// Multiplies each value's distance from the baseline by its weight.
fn weigh(weights: &[Lanes], baseline: f64, values: &mut [Lanes]) {
    dispatch!(simd_level(), simd => for (value, weight) in values.iter_mut().zip(weights) {
        value.store((value.load(simd) - baseline).mul_add(weight.load(simd), baseline));
    });
}

/// Replaces the coarse values in `out` with fine minus coarse.
fn take_difference(fine: &[Lanes], out: &mut [Lanes]) {
    dispatch!(simd_level(), simd => for (out, fine) in out.iter_mut().zip(fine) {
        out.store(fine.load(simd) - out.load(simd));
    });
}

/// Replaces each value with its mean with the other.
fn average(others: &[Lanes], values: &mut [Lanes]) {
    dispatch!(simd_level(), simd => for (value, other) in values.iter_mut().zip(others) {
        value.store((value.load(simd) + other.load(simd)) * 0.5);
    });
}

/// Takes the fitted part from each value.
fn subtract(coefficients: &[f64], features: &[Lanes], values: &mut [Lanes]) {
    dispatch!(simd_level(), simd => for (value, features) in values.iter_mut().zip(features.chunks_exact(coefficients.len())) {
        let mut rest = value.load(simd);
        for (feature, coefficient) in features.iter().zip(coefficients) {
            rest = feature.load(simd).mul_add(-coefficient, rest);
        }
        value.store(rest);
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mean_keeps_small_differences_beside_a_large_value() {
        let mut mean = Mean::default();
        for offset in [1e15, 0.0] {
            for chunk in 0..1000 {
                mean.add(&[offset + f64::from(chunk % 2); 2 * LANES]);
            }
            assert_eq!(mean.take(), offset + 0.5);
        }
    }

    #[test]
    fn weights_leave_the_baseline_as_it_is() {
        let mut values = [Lanes::splat(3.0), Lanes::splat(5.0)];
        weigh(&[Lanes::splat(100.0), Lanes::splat(0.25)], 3.0, &mut values);
        assert_eq!(values.map(|values| values.0[0]), [3.0, 3.5]);
    }
}
