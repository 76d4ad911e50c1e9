//! What the findings mean for a ladder: how fine each output needs it, and the doubts that this adds.

use super::{
    Cutoffs, Setup,
    resolution::{self, Resolution},
};
use crate::{
    error::Error,
    sampling::survey::{Findings, Profile},
    watch::Watch,
};
use std::sync::Arc;

/// The relative error in the normal probabilities of a smoothed payoff, which may be its only error.
const SMOOTHING_ERROR: f64 = 1e-11;

pub(crate) struct Assessment {
    pub(super) findings: Findings,
    /// For each output.
    pub(super) resolutions: Vec<Resolution>,
}

impl Assessment {
    pub(super) fn new(setup: &Setup, findings: Arc<Findings>, watch: &dyn Watch) -> Result<Arc<Self>, Error> {
        let (model, mut findings, mut resolutions) =
            (&setup.problem.model, Arc::unwrap_or_clone(findings), Vec::new());
        for (index, (finding, output)) in findings.outputs.iter_mut().zip(&setup.problem.outputs).enumerate()
        {
            watch.check()?;
            let Profile { tolerance, size, .. } = finding.profile;
            // Blank findings have no tolerance.
            let steps = setup.steps.get(index).filter(|_| tolerance > 0.0);
            let mut resolution = steps.map_or(Resolution::ANY, |steps| {
                Resolution::of(model, &output.needs, steps, tolerance, setup.gaussian)
            });
            let least_error = if output.needs.smoothing { SMOOTHING_ERROR * size } else { 0.0 };
            finding.profile.allow_for(least_error.min(tolerance / 4.0));
            if least_error > tolerance {
                let doubt = format!(
                    "`{}` is computed to eleven digits at most, and its target asks for more",
                    output.name
                );
                finding.doubt.get_or_insert(doubt);
            }
            if setup.cutoffs == Cutoffs::Planned && steps.is_some() && !resolution.is_in_reach(model) {
                finding.doubt.get_or_insert(resolution::warning(&output.name, resolution.cutoff));
                resolution = Resolution::ANY;
            }
            resolutions.push(resolution);
        }
        Ok(Arc::new(Self { findings, resolutions }))
    }

    /// For some copies of the outputs.
    pub(super) fn repeated(&self, copies: usize) -> Arc<Self> {
        Arc::new(Self {
            findings: self.findings.repeated(copies),
            resolutions: self.resolutions.repeat(copies),
        })
    }

    pub(super) fn profiles(&self) -> impl Iterator<Item = &Profile> {
        self.findings.outputs.iter().map(|finding| &finding.profile)
    }

    /// The resolution that needs the finest cutoff, with its output.
    pub(super) fn finest(&self) -> Option<(usize, Resolution)> {
        self.resolutions.iter().copied().enumerate().min_by(|a, b| a.1.cutoff.total_cmp(&b.1.cutoff))
    }
}
