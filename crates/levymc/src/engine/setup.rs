//! What is worked out once for a problem, whatever the ladder.

use super::{
    MAX_EVENTS,
    layout::Layout,
    probe::{self, Profile},
    resolution,
    sampler::Scratch,
};
use crate::{Error, Problem};
use levy_sim::kernel::{Approximation, Band};
use mlmc_core::BoxError;
use std::sync::{Arc, Mutex, PoisonError};

/// Finitely many jumps are drawn exactly up to this many per path, even if they could be replaced.
const MANY_JUMPS: f64 = 2e4;
/// Where a payoff's second moment exceeds its squared mean e^6 times, samples cannot measure its variance.
const MAX_LOG_DISPERSION: f64 = 6.0;

pub(crate) struct Setup {
    pub problem: Problem,
    pub(super) layout: Layout,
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
    approximations: Mutex<Vec<(bool, Approximation)>>,
    scratch: Mutex<Vec<Scratch>>,
}

impl Setup {
    /// `own_cutoffs` says that small jumps will be replaced even if they are few.
    pub(crate) fn new(problem: &Problem, own_cutoffs: bool) -> Result<Arc<Self>, Error> {
        if problem.outputs.is_empty() {
            return Err(Error::Malformed("functional is missing: there is nothing to estimate".into()));
        }
        let exact_cutoff = Self::exact_cutoff(problem)?.filter(|_| !own_cutoffs);
        let needs: Vec<_> = problem.outputs.iter().map(|output| output.needs.clone()).collect();
        let layout = Layout::new(&needs, exact_cutoff.is_none() || problem.process().diffusion() > 0.0)?;
        let mut profiles = probe::profiles(problem, &layout);
        let mut doubts: Vec<_> = (0..needs.len())
            .map(|output| doubt(problem, output, &profiles[output]))
            .collect::<Result<_, _>>()?;
        for (profile, _) in profiles.iter_mut().zip(&doubts).filter(|(_, doubt)| doubt.is_some()) {
            *profile =
                Profile::only_scale(profile.scale.min(problem.market().map_or(1.0, |market| market.spot())));
        }
        let gaussian = exact_cutoff.is_none() && !resolution::drops_small_jumps(problem, &profiles);
        let mut resolving_cutoffs = vec![f64::INFINITY; needs.len()];
        for (index, output) in problem.outputs.iter().enumerate().filter(|_| exact_cutoff.is_none()) {
            let cutoff = resolution::resolving_cutoff(problem, profiles[index].nearest_step, gaussian);
            if own_cutoffs || resolution::is_in_reach(problem, cutoff) {
                resolving_cutoffs[index] = cutoff;
            } else {
                doubts[index] = Some(resolution::warning(&output.name, cutoff));
            }
        }
        let (approximations, scratch) = Default::default();
        let (problem, deviation) = (problem.clone(), problem.deviation());
        Ok(Arc::new(Self {
            problem,
            layout,
            profiles,
            doubts,
            resolving_cutoffs,
            gaussian,
            deviation,
            exact_cutoff,
            approximations,
            scratch,
        }))
    }

    /// Why an output has no error bar when the levels end at this cutoff, if so.
    pub(crate) fn doubt_at(&self, output: usize, cutoff: f64) -> Option<String> {
        let (name, needed) = (&self.problem.outputs[output].name, self.resolving_cutoffs[output]);
        self.doubts[output].clone().or_else(|| (cutoff > needed).then(|| resolution::warning(name, needed)))
    }

    pub(crate) fn exact_cutoff(problem: &Problem) -> Result<Option<f64>, Error> {
        let jumps = problem.process().jumps();
        let (intensity, variance) = (jumps.moment(0, Band::ALL), jumps.moment(2, Band::ALL));
        let count = intensity * problem.horizon();
        if count > MANY_JUMPS && problem.small_jumps_replaceable {
            return Ok(None);
        } else if count > MAX_EVENTS {
            let allowed =
                format!("over the horizon that is {count:.3e} jumps per path, and the limit is {MAX_EVENTS}");
            return Err(Error::invalid("model.intensity", format!("{intensity:.6e}"), allowed));
        }
        // Smaller jumps than this are lost in rounding, and leave only their mean.
        Ok(Some(if variance > 0.0 { 1e-15 * (variance / intensity).sqrt() } else { 0.0 }))
    }

    /// Neighbouring levels and pilots share their approximations, whose tables take time to build.
    pub(super) fn approximate(&self, cutoff: f64, gaussian: bool) -> Approximation {
        let mut known = self.approximations.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, found)) = known.iter().find(|known| (known.1.cutoff, known.0) == (cutoff, gaussian)) {
            return found.clone();
        }
        let approximation = self.problem.process().approximate(cutoff, gaussian);
        known.push((gaussian, approximation.clone()));
        approximation
    }

    pub(super) fn take_scratch(&self) -> Scratch {
        self.scratch.lock().unwrap_or_else(PoisonError::into_inner).pop().unwrap_or_default()
    }

    pub(super) fn return_scratch(&self, scratch: Scratch) {
        self.scratch.lock().unwrap_or_else(PoisonError::into_inner).push(scratch);
    }

    pub(super) fn bad_value(&self, output: usize, value: f64) -> BoxError {
        let name = &self.problem.outputs[output].name;
        format!("the functional `{name}` gave {value:e}; its values must be finite and below 1e70").into()
    }

    /// Gives an estimator's error the names that the user knows.
    pub(crate) fn explain(&self, error: mlmc_core::Error) -> Error {
        match error {
            mlmc_core::Error::BadSample { level, output, value, .. } => {
                Error::Sampling { level, source: self.bad_value(output, value) }
            }
            other => other.into(),
        }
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
        let dispersion = problem.log_dispersion(power);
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
