//! What is worked out once for a problem, whatever the ladder.

use super::{Spacing, buffers::Pool, resolution};
use crate::{
    error::Error,
    methods::survey::{
        growth::{self, Moments},
        steps::{self, Steps},
        windows::{self, Window},
    },
    paths::{Detail, Layout},
    problem::Problem,
};
use levy_sim::{Approximation, SmallJumps};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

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
    /// For each output.
    pub(super) moments: Vec<Moments>,
    /// For each output, if there are cutoffs at all.
    pub(super) steps: Vec<Steps>,
    pub(super) cutoffs: Cutoffs,
    /// Whether the small jumps should leave a Brownian motion as well as their mean.
    pub(super) gaussian: bool,
    /// The standard deviation of X(T).
    pub(super) deviation: f64,
    /// The cutoff that keeps all the jumps, if they are few enough.
    pub exact_cutoff: Option<f64>,
    pub(super) chunk_rows: f64,
    /// See [`default_spacing`](super::default_spacing).
    pub(super) spacing: OnceLock<Spacing>,
    windows: OnceLock<Vec<Window>>,
    approximations: Mutex<Vec<Known>>,
    pub(super) buffers: Pool,
}

impl Setup {
    pub(crate) fn new(problem: &Problem, cutoffs: Cutoffs) -> Result<Arc<Self>, Error> {
        if problem.outputs.is_empty() {
            return Err(Error::Malformed("functional is missing: there is nothing to estimate".into()));
        }
        let exact_cutoff = problem.setting.exact_cutoff().filter(|_| cutoffs == Cutoffs::Planned);
        let needs: Vec<_> = problem.outputs.iter().map(|output| output.needs.clone()).collect();
        let layout = Arc::new(Layout::new(
            &needs,
            &problem.setting,
            exact_cutoff.is_none() || problem.process().diffusion() > 0.0,
        )?);
        let moments = growth::moments(problem, &layout)?;
        let steps = if exact_cutoff.is_none() { steps::find(problem, &layout) } else { Vec::new() };
        let distances = needs.iter().zip(&steps).map(|(needs, steps)| steps.nearest_barrier(needs, 0.0));
        let nearest_barrier = distances.fold(f64::INFINITY, f64::min);
        let gaussian =
            exact_cutoff.is_none() && !resolution::drops_small_jumps(&problem.setting, nearest_barrier);
        let (spacing, windows, approximations, buffers) = Default::default();
        let (problem, deviation) = (problem.clone(), problem.setting.deviation());
        Ok(Arc::new(Self {
            problem,
            layout,
            moments,
            steps,
            cutoffs,
            gaussian,
            deviation,
            exact_cutoff,
            chunk_rows: if needs.iter().any(|needs| needs.large_batches) {
                LARGE_CHUNK_ROWS
            } else {
                CHUNK_ROWS
            },
            spacing,
            windows,
            approximations,
            buffers,
        }))
    }

    /// Only surveys need them.
    pub(super) fn windows(&self) -> &[Window] {
        self.windows.get_or_init(|| windows::find(&self.problem, &self.layout))
    }

    /// The tilts of the large jumps, upwards and downwards, that leave every output a finite variance.
    pub(super) fn taming_tilts(&self) -> Vec<f64> {
        let powers = || self.moments.iter().flat_map(|moments| &moments.wild_powers).copied();
        let extremes = [powers().fold(0.0, f64::max), powers().fold(0.0, f64::min)];
        extremes.into_iter().filter(|&tilt| tilt != 0.0).collect()
    }

    /// The knots of a path, beside those of a refining grid and of a coupler's cells.
    pub(crate) fn knots(&self) -> usize {
        self.layout.dates().max(self.layout.min_knots).max(1)
    }

    /// Whether a path run backwards can be read, having no dates or grid, and is likely to tell something new.
    /// A functional of both extremes, such as the range, is often the same both ways.
    pub(super) fn is_reversible(&self) -> bool {
        self.layout.detail == Detail::Bridges && self.layout.min_knots == 1 && self.layout.dates() == 0
    }

    /// What replaces the jumps up to a cutoff in a survey, which may be coarser than an exact run.
    pub(super) fn small_jumps_at(&self, cutoff: f64) -> SmallJumps {
        let coarsened = self.exact_cutoff.is_some_and(|exact| cutoff > exact);
        if self.gaussian || coarsened { SmallJumps::Brownian } else { SmallJumps::Mean }
    }

    /// Neighbouring levels and pilots share their approximations, whose tables take time to build.
    pub(super) fn approximate(&self, cutoff: f64, small_jumps: SmallJumps) -> Result<Approximation, Error> {
        let known = || self.approximations.lock().unwrap_or_else(PoisonError::into_inner);
        let same =
            |known: &&Known| known.approximation.cutoff() == cutoff && known.small_jumps == small_jumps;
        if let Some(found) = known().iter().find(same) {
            return Ok(found.approximation.clone());
        }
        let approximation = self.problem.process().approximate(cutoff, small_jumps)?;
        known().push(Known { small_jumps, approximation: approximation.clone() });
        Ok(approximation)
    }
}
