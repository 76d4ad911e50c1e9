//! The paths of one level of a ladder, as the sampler and the survey take them.

use super::{
    Assessment, Setup, Weighting,
    assessment::Finding,
    features::{self, WeightedFeatures},
    terms::{Random, Term},
    warping::Warping,
};
use crate::{
    problem::Problem,
    sampling::{Allowances, PathControls, PathSource, Reader, Sampler},
};
use levy_kernels::{LANES, Net};
use mlmc_core::{BoxError, Stream};
use std::sync::Arc;

/// The cost of adding one output's sample to its moments.
const RECORD_COST: f64 = 0.16;
/// The chance of the bands that lie beyond a coupler's tables. A tilt makes them likelier.
const TABLE_TAIL: f64 = 1e-12;

pub(super) struct LevelSource {
    pub setup: Arc<Setup>,
    pub term: Box<dyn Term>,
    /// If the term's paths are not those of the setup's process.
    pub warping: Option<Warping>,
    pub weighting: Option<Weighting>,
    /// The paths that make one sample.
    pub group: usize,
}

impl LevelSource {
    pub(super) fn sampler(self, assessment: &Assessment) -> Sampler {
        let (group, allowances) = (self.group, self.allowances(assessment));
        let baselines = self.weighting.as_ref().map_or(Vec::new(), |weighting| weighting.baselines.clone());
        let mut sampler = Sampler::new(self, group);
        sampler.baselines = baselines;
        sampler.allowances = allowances;
        sampler
    }

    fn allowances(&self, Assessment { findings, .. }: &Assessment) -> Allowances {
        let mut allowances = Allowances { relative_error: self.relative_error(), ..Allowances::default() };
        match self.term.coarse_cutoff() {
            None => allowances.profiles = findings.iter().map(|finding| finding.profile.clone()).collect(),
            Some(cutoff) => {
                let spike = |Finding { profile, resolution, .. }: &Finding| {
                    if cutoff > resolution.cutoff { resolution.height.max(profile.scale) } else { 0.0 }
                };
                allowances.spikes = findings.iter().map(spike).collect();
            }
        }
        // What rounding leaves of a system's steps. Where the scheme is exact that is all the levels show, and it grows.
        if self.setup.layout.is_stepped() {
            let rounding = |Finding { profile, .. }: &Finding| {
                f64::EPSILON * self.term.rows() * (profile.baseline.abs() + profile.spread)
            };
            allowances.numerical_errors = findings.iter().map(rounding).collect();
        }
        allowances
    }

    fn relative_error(&self) -> f64 {
        let path_error = self.term.path_error();
        if path_error == 0.0 {
            return 0.0;
        }
        // The functional is taken to move, per unit of path, at most twice its deviation over that of X.
        let in_the_body = 2.0 * path_error * (self.group as f64).sqrt() / self.setup.deviation;
        let in_the_tail = match (&self.weighting, self.term.tracked_deviation()) {
            (Some(weighting), Some(deviation)) => {
                (TABLE_TAIL * weighting.entropy_in(deviation).exp()).min(1.0)
            }
            _ => 0.0,
        };
        in_the_body + in_the_tail
    }

    fn paths_in_a_chunk(&self) -> usize {
        let paths = LANES * self.setup.blocks_in_a_chunk(self.term.rows());
        match self.term.coarse_cutoff() {
            _ if self.group == 1 => paths,
            None => paths.next_multiple_of(Net::STEP),
            // The coupler ranks the paths of a chunk.
            Some(_) => self.group,
        }
    }
}

impl PathSource for LevelSource {
    fn problem(&self) -> &Problem {
        &self.setup.problem
    }

    fn cost(&self) -> f64 {
        let of_warping = self.warping.as_ref().map_or(0.0, |warping| warping.cost);
        self.term.cost() + of_warping + RECORD_COST * self.setup.problem.outputs.len() as f64
    }

    fn draw(
        &self,
        replicates: usize,
        paths: usize,
        stream: &mut Stream,
        each: &mut Reader,
    ) -> Result<(), BoxError> {
        let in_a_chunk = self.paths_in_a_chunk();
        self.setup.buffers.lend(|buffers| {
            for _ in 0..replicates {
                let random = &mut Random::new(stream);
                for first in (0..paths).step_by(in_a_chunk) {
                    let (chunk, noise) =
                        self.term.draw(in_a_chunk.min(paths - first), random, &mut buffers.paths);
                    match &self.warping {
                        Some(warping) => {
                            each(&warping.apply(chunk, noise, &mut random.variates, &mut buffers.warped))?
                        }
                        None => each(&chunk)?,
                    }
                }
            }
            Ok(())
        })
    }

    fn features(&self, pilot: usize) -> Option<PathControls> {
        let mut features = self.term.features(&self.setup.problem.model, pilot)?;
        if self.weighting.is_some() {
            features = Box::new(WeightedFeatures::new(features));
        }
        let cost = features::cost(self.term.rows(), self.setup.problem.outputs.len());
        Some(PathControls { features, cost })
    }
}

/// The paths of one approximation under a broad mixture, each task's in one chunk.
pub(super) struct SurveySource<'a> {
    pub setup: &'a Setup,
    pub term: Box<dyn Term>,
    pub keeps_ratios: bool,
}

impl PathSource for SurveySource<'_> {
    fn problem(&self) -> &Problem {
        &self.setup.problem
    }

    fn cost(&self) -> f64 {
        self.term.cost()
    }

    fn draw(
        &self,
        replicates: usize,
        paths: usize,
        stream: &mut Stream,
        each: &mut Reader,
    ) -> Result<(), BoxError> {
        self.setup.buffers.lend(|buffers| {
            buffers.paths.distorted.keeps_ratios = self.keeps_ratios;
            let outcome = (0..replicates).try_for_each(|_| {
                each(&self.term.draw(paths, &mut Random::new(stream), &mut buffers.paths).0)
            });
            buffers.paths.distorted.keeps_ratios = false;
            outcome
        })
    }
}
