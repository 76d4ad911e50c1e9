//! What is worked out once for a problem, whatever the ladder.

use super::{
    buffers::Pool,
    probe::{self, Profile},
    resolution,
};
use crate::{error::Error, paths::Layout, problem::Problem};
use levy_sim::{Approximation, SmallJumps};
use std::sync::{Arc, Mutex, PoisonError};

/// Where a payoff's second moment exceeds its squared mean e^6 times, samples cannot measure its variance.
const MAX_LOG_DISPERSION: f64 = 6.0;

/// The rows in a chunk: few enough for the cache, and enough to hide the work per chunk.
const CHUNK_ROWS: f64 = 384.0;
/// The same for functionals that are slow to call.
const LARGE_CHUNK_ROWS: f64 = 16_384.0;

/// Who chooses the cutoffs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cutoffs {
    Planned,
    /// The user does, so small jumps are replaced even if they are few.
    Given,
}

struct Known {
    small_jumps: SmallJumps,
    approximation: Approximation,
}

pub(crate) struct Setup {
    pub problem: Problem,
    pub(super) layout: Arc<Layout>,
    pub(super) profiles: Vec<Profile>,
    /// For each output, why its error bar cannot be trusted, if so.
    pub doubts: Vec<Option<String>>,
    /// For each output, the cutoff from which on its bias can be judged.
    pub(super) resolving_cutoffs: Vec<f64>,
    /// Whether the small jumps should leave a Brownian motion as well as their mean.
    pub(super) gaussian: bool,
    /// The standard deviation of X(T).
    pub(super) deviation: f64,
    /// The cutoff that keeps all the jumps, if they are few enough.
    pub exact_cutoff: Option<f64>,
    pub(super) chunk_rows: f64,
    approximations: Mutex<Vec<Known>>,
    pub(super) buffers: Pool,
}

impl Setup {
    pub(crate) fn new(problem: &Problem, cutoffs: Cutoffs) -> Result<Arc<Self>, Error> {
        if problem.outputs.is_empty() {
            return Err(Error::Malformed("functional is missing: there is nothing to estimate".into()));
        }
        let exact_cutoff = problem.setting.exact_cutoff()?.filter(|_| cutoffs == Cutoffs::Planned);
        let needs: Vec<_> = problem.outputs.iter().map(|output| output.needs.clone()).collect();
        let layout =
            Arc::new(Layout::new(&needs, exact_cutoff.is_none() || problem.process().diffusion() > 0.0)?);
        let mut profiles = probe::profiles(problem, &layout);
        let mut doubts: Vec<_> = (0..needs.len())
            .map(|output| doubt(problem, output, &profiles[output]))
            .collect::<Result<_, _>>()?;
        for (profile, _) in profiles.iter_mut().zip(&doubts).filter(|(_, doubt)| doubt.is_some()) {
            *profile =
                Profile::only_scale(profile.scale.min(problem.market().map_or(1.0, |market| market.spot())));
        }
        let gaussian = exact_cutoff.is_none() && !resolution::drops_small_jumps(&problem.setting, &profiles);
        let mut resolving_cutoffs = vec![f64::INFINITY; needs.len()];
        for (index, output) in problem.outputs.iter().enumerate().filter(|_| exact_cutoff.is_none()) {
            let cutoff =
                resolution::resolving_cutoff(&problem.setting, profiles[index].nearest_step, gaussian);
            if cutoffs == Cutoffs::Given || resolution::is_in_reach(&problem.setting, cutoff) {
                resolving_cutoffs[index] = cutoff;
            } else {
                doubts[index] = Some(resolution::warning(&output.name, cutoff));
            }
        }
        let (approximations, buffers) = Default::default();
        let (problem, deviation) = (problem.clone(), problem.setting.deviation());
        Ok(Arc::new(Self {
            problem,
            layout,
            profiles,
            doubts,
            resolving_cutoffs,
            gaussian,
            deviation,
            exact_cutoff,
            chunk_rows: if needs.iter().any(|needs| needs.large_batches) {
                LARGE_CHUNK_ROWS
            } else {
                CHUNK_ROWS
            },
            approximations,
            buffers,
        }))
    }

    /// Why an output has no error bar when the levels end at this cutoff, if so.
    pub(crate) fn doubt_at(&self, output: usize, cutoff: f64) -> Option<String> {
        let (name, needed) = (&self.problem.outputs[output].name, self.resolving_cutoffs[output]);
        self.doubts[output].clone().or_else(|| (cutoff > needed).then(|| resolution::warning(name, needed)))
    }

    /// Neighbouring levels and pilots share their approximations, whose tables take time to build.
    pub(super) fn approximate(&self, cutoff: f64, small_jumps: SmallJumps) -> Result<Approximation, Error> {
        let mut known = self.approximations.lock().unwrap_or_else(PoisonError::into_inner);
        let same =
            |known: &&Known| known.approximation.cutoff() == cutoff && known.small_jumps == small_jumps;
        if let Some(found) = known.iter().find(same) {
            return Ok(found.approximation.clone());
        }
        let approximation = self.problem.process().approximate(cutoff, small_jumps)?;
        known.push(Known { small_jumps, approximation: approximation.clone() });
        Ok(approximation)
    }
}

/// Checks the moments of a functional that grows exponentially. An infinite mean is an error.
fn doubt(problem: &Problem, output: usize, profile: &Profile) -> Result<Option<String>, Error> {
    let name = &problem.outputs[output].name;
    for power in profile.growths.iter().map(|growth| growth.power) {
        let growth = format!("`{name}` grows like e^({:?} X)", (power * 1e4).round() / 1e4);
        if problem.process().centred_cumulant(power * (1.0 - 2e-9)).is_infinite() {
            return Err(Error::Malformed(format!("{growth}, whose mean is infinite under this model")));
        }
        let dispersion = problem.setting.log_dispersion(power);
        if dispersion > MAX_LOG_DISPERSION {
            let cause = if dispersion.is_finite() { "too large for samples to measure" } else { "infinite" };
            return Ok(Some(format!(
                "{growth}, whose variance under this model is {cause}, so the estimate cannot be trusted and has no \
                 error bar; a payoff that is bounded, such as a put, can be estimated"
            )));
        }
    }
    Ok(None)
}
