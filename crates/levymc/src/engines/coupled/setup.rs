//! What is worked out once for a problem, whatever the ladder.

use super::{buffers::Pool, directions, range, resolution};
use crate::{
    error::Error,
    model::Driven,
    paths::driven::scales,
    paths::{Detail, Layout},
    problem::Problem,
    sampling::survey::{
        growth::{self, Moments},
        steps::{self, Steps},
        windows::Windows,
    },
    watch::Watch,
};
use levy_sim::{Approximation, SmallJumps};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// The rows in a chunk: few enough for the cache, and enough to hide the work per chunk.
const CHUNK_ROWS: f64 = 384.0;
/// The same for functionals that are slow to call.
const LARGE_CHUNK_ROWS: f64 = 16_384.0;
/// A system's formulas are called for each row, and a script at each date. So they need this many blocks, within the
/// next count of rows.
const STEPWISE_BLOCKS: f64 = 16.0;
const STEPWISE_ROWS: f64 = 131_072.0;
/// In a longer path Sobol points decide too little, and sorting its jumps takes too long.
const MOST_NET_ROWS: f64 = 80.0;
/// The same for coefficients that are slow to call.
const SLOW_SYSTEM_BLOCKS: f64 = 1024.0;
const SLOW_SYSTEM_ROWS: f64 = 131_072.0;

const FIRST_GRID: usize = 4;
/// A step may last this many of the model's time scales, and still show what happens within one.
const SCALES_IN_A_STEP: f64 = 4.0;
/// No survey has more steps than this for that reason.
const MOST_FAITHFUL_GRID: f64 = 4096.0;
/// Rough costs of a row with all that is done to it, of the same in a system, and of an output.
const ROW_COST: f64 = 3.0;
const STEP_COST: f64 = 10.0;
const OUTPUT_COST: f64 = 0.3;

/// Who chooses the cutoffs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cutoffs {
    Planned,
    /// The user does, so small jumps are replaced even if they are few.
    Given,
}

struct Known {
    /// The place of its driver.
    place: usize,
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
    /// For each driver of a system, whether it must stay monotone, so that its small jumps leave only their mean.
    pub(super) keeps_direction: Vec<bool>,
    /// The standard deviation of X(T).
    pub(super) deviation: f64,
    /// The cutoff that keeps all the jumps, if they are few enough.
    pub exact_cutoff: Option<f64>,
    /// See [`Model::time_scales`](crate::model::Model::time_scales).
    pub(super) time_scales: f64,
    /// The steps on level 0, if an audit or a stored plan has set them.
    first_grid: Option<usize>,
    chunk_rows: f64,
    /// Whether some functional runs a script at each of its dates.
    runs_at_dates: bool,
    /// The first cutoff and the ratio of the [`default_spacing`](super::default_spacing).
    pub(super) spacing: OnceLock<[f64; 2]>,
    pub(super) windows: Windows,
    approximations: Mutex<Vec<Known>>,
    pub(super) buffers: Pool,
}

impl Setup {
    /// Probes the functionals on straight paths, for what no sample can show.
    pub(crate) fn new(problem: &Problem, cutoffs: Cutoffs, watch: &dyn Watch) -> Result<Arc<Self>, Error> {
        let mut setup = Self::unprobed(problem, cutoffs)?;
        let layout = &setup.layout;
        setup.moments = growth::moments(problem, layout, watch)?;
        if setup.exact_cutoff.is_none() {
            setup.steps = steps::find(problem, layout, watch)?;
        }
        setup.keeps_direction = directions::must_keep_direction(problem, layout, watch)?;
        // For a plain process, `gaussian` says it all.
        let needs_support = problem.model.levy().is_some() && setup.keeps_direction.remove(0);
        if needs_support {
            for (moments, doubt) in
                setup.moments.iter_mut().zip(directions::doubts_at_the_edge(problem, layout, watch)?)
            {
                moments.doubt = moments.doubt.take().or(doubt);
            }
        }
        setup.hold_thresholds(watch)?;
        let mut probed = problem.outputs.iter().zip(&setup.steps);
        let has_near_barrier =
            probed.any(|(output, steps)| resolution::drops_small_jumps(&problem.model, &output.needs, steps));
        setup.gaussian &= !needs_support && !has_near_barrier;
        Ok(setup.into())
    }

    /// Starts on a grid whose [`range`] holds the thresholds, or else doubts the outputs that have them.
    fn hold_thresholds(&mut self, watch: &dyn Watch) -> Result<(), Error> {
        for (index, steps) in range::steps_needed(&self.problem, &self.layout, watch)?.into_iter().enumerate()
        {
            if steps > MOST_FAITHFUL_GRID {
                let warning = range::warning(&self.problem.outputs[index].name, steps);
                self.moments[index].doubt.get_or_insert(warning);
            } else if steps > self.first_grid() as f64 {
                self.first_grid = Some(self.grid_of_at_least(steps));
            }
        }
        Ok(())
    }

    /// For other outputs on a plan that has been made, and has these drivers kept to their directions.
    pub(super) fn for_drawing(
        problem: &Problem,
        cutoffs: Cutoffs,
        one_way: &[bool],
    ) -> Result<Arc<Self>, Error> {
        Ok(Arc::new(Self { keeps_direction: one_way.into(), ..Self::unprobed(problem, cutoffs)? }))
    }

    fn unprobed(problem: &Problem, cutoffs: Cutoffs) -> Result<Self, Error> {
        if problem.outputs.is_empty() {
            return Err(Error::Malformed("functional is missing: there is nothing to estimate".into()));
        }
        let (model, needs) = (&problem.model, || problem.outputs.iter().map(|output| &output.needs));
        let exact_cutoff = model.exact_cutoff().filter(|_| cutoffs == Cutoffs::Planned);
        let is_straight_between_jumps =
            exact_cutoff.is_some() && model.levy().is_some_and(|process| process.diffusion() == 0.0);
        let layout = Layout::new(needs(), model, !is_straight_between_jumps)?;
        let stepped = model.driven().filter(|_| layout.is_stepped());
        let breaks = stepped.map_or(&[][..], |driven| &scales(driven, model.horizon).breaks);
        Ok(Self {
            problem: problem.clone(),
            layout: layout.into(),
            moments: Vec::new(),
            steps: Vec::new(),
            cutoffs,
            gaussian: exact_cutoff.is_none(),
            keeps_direction: Vec::new(),
            deviation: model.deviation(),
            exact_cutoff,
            time_scales: model.time_scales(breaks),
            first_grid: None,
            chunk_rows: if needs().any(|needs| needs.large_batches) { LARGE_CHUNK_ROWS } else { CHUNK_ROWS },
            runs_at_dates: needs().any(|needs| needs.runs_at_dates),
            spacing: OnceLock::new(),
            windows: Windows::default(),
            approximations: Mutex::default(),
            buffers: Pool::default(),
        })
    }

    pub(super) fn with_first_grid(&self, steps: usize) -> Arc<Self> {
        Arc::new(Self {
            problem: self.problem.clone(),
            layout: self.layout.clone(),
            moments: self.moments.clone(),
            steps: self.steps.clone(),
            keeps_direction: self.keeps_direction.clone(),
            first_grid: Some(steps),
            spacing: self.spacing.clone(),
            windows: Windows::default(),
            approximations: Mutex::default(),
            buffers: Pool::default(),
            ..*self
        })
    }

    /// With these drivers kept to their directions, unless the list is empty. It must not be shared yet.
    pub(super) fn with_one_way(mut self: Arc<Self>, one_way: &[bool]) -> Arc<Self> {
        if let Some(setup) = Arc::get_mut(&mut self).filter(|_| !one_way.is_empty()) {
            setup.keeps_direction = one_way.into();
        }
        self
    }

    /// With every driver that goes one way kept to it, as paths that users look at should be.
    pub(super) fn keeping_directions(self: Arc<Self>) -> Arc<Self> {
        let drivers = self.problem.model.driven().into_iter().flat_map(|driven| &*driven.drivers);
        let one_way = Vec::from_iter(drivers.map(|driver| driver.direction().is_some()));
        self.with_one_way(&one_way)
    }

    /// For paths with this many rows.
    pub(super) fn blocks_in_a_chunk(&self, rows: f64) -> usize {
        let for_steps = match self.problem.model.driven() {
            Some(driven) if driven.equations.is_slow_to_call() => {
                SLOW_SYSTEM_BLOCKS.min(SLOW_SYSTEM_ROWS / rows)
            }
            None if !self.runs_at_dates => 0.0,
            _ => STEPWISE_BLOCKS.min(STEPWISE_ROWS / rows),
        };
        ((self.chunk_rows / rows).max(for_steps) as usize).clamp(1, 1024)
    }

    /// Whether the paths of level 0 are short enough for them, with its cutoff if that has been chosen.
    pub(super) fn may_use_sobol_points(&self, cutoff: Option<f64>) -> bool {
        let model = &self.problem.model;
        let jumps = cutoff.map_or(0.0, |cutoff| model.jumps_above(cutoff)) / model.drivers().len() as f64;
        jumps + self.knots().max(self.first_grid.unwrap_or(0)) as f64 <= MOST_NET_ROWS
    }

    /// The steps of the grid on level 0, if there is one.
    pub(super) fn first_grid(&self) -> usize {
        let stepped = self.problem.model.driven().filter(|_| self.layout.is_stepped());
        self.first_grid
            .unwrap_or_else(|| stepped.map_or(FIRST_GRID, |driven| self.layout.first_steps(driven)))
    }

    /// The coarsest of the levels' grids that resolves the model's own time scale, as a survey's must if anything
    /// can see what happens within that.
    pub(super) fn faithful_grid(&self) -> usize {
        let needed = (self.time_scales / SCALES_IN_A_STEP).min(MOST_FAITHFUL_GRID);
        let driven = self.problem.model.driven();
        let is_seen = self.layout.is_traced() || driven.is_none_or(Driven::may_mark_brief_moves);
        if is_seen && self.layout.refines_grid() { self.grid_of_at_least(needed) } else { self.first_grid() }
    }

    /// The first grid, doubled until it has so many steps.
    pub(super) fn grid_of_at_least(&self, steps: f64) -> usize {
        let mut grid = self.first_grid();
        while (grid as f64) < steps {
            grid *= 2;
        }
        grid
    }

    /// Whether some payoff is integrated over a shift. A system's path is no sum of its drivers, so it has none.
    pub(super) fn is_smoothed(&self) -> bool {
        self.layout.shifted && self.problem.model.levy().is_some()
    }

    /// Roughly the rows in a path of a plain level 0.
    pub(super) fn path_rows(&self) -> f64 {
        let jumps = self.exact_cutoff.map_or(3.0, |cutoff| self.problem.model.jumps_above(cutoff));
        let steps = if self.layout.is_stepped() || self.first_grid.is_some() { self.first_grid() } else { 1 };
        jumps + (steps + self.knots()) as f64
    }

    /// Roughly the work of such a path.
    pub(super) fn path_cost(&self) -> f64 {
        let per_row = if self.layout.is_stepped() { STEP_COST } else { ROW_COST };
        per_row * self.path_rows() * self.problem.model.drivers().len() as f64
            + self.problem.outputs.iter().map(|output| OUTPUT_COST + output.further_cost).sum::<f64>()
    }

    /// The knots of a path, beside those of a refining grid and of a coupler's cells.
    pub(crate) fn knots(&self) -> usize {
        self.layout.dates().max(self.layout.min_knots).max(1)
    }

    /// Whether a path run backwards can be read, having no dates or grid, and is likely to tell something new.
    /// A functional of both extremes, such as the range, is often the same both ways.
    pub(super) fn is_reversible(&self) -> bool {
        self.problem.model.levy().is_some()
            && self.layout.detail == Detail::Bridges
            && self.layout.min_knots == 1
            && self.layout.dates() == 0
    }

    /// What replaces the jumps up to a cutoff in a survey, which may be coarser than an exact run.
    pub(super) fn small_jumps_at(&self, cutoff: f64) -> SmallJumps {
        let coarsened = self.exact_cutoff.is_some_and(|exact| cutoff > exact);
        if self.gaussian || coarsened { SmallJumps::Brownian } else { SmallJumps::Mean }
    }

    /// Each driver, when the leading one has this cutoff.
    pub(super) fn approximate_drivers(
        &self,
        cutoff: f64,
        small_jumps: SmallJumps,
    ) -> Result<Vec<Approximation>, Error> {
        (0..self.problem.model.drivers().len())
            .map(|place| self.approximate(place, cutoff, small_jumps))
            .collect()
    }

    /// What takes the place of a driver's small jumps, where the plan has `small_jumps` for those that it may choose.
    pub(super) fn small_jumps_of(&self, place: usize, small_jumps: SmallJumps) -> SmallJumps {
        let Some(driven) = self.problem.model.driven() else { return small_jumps };
        let driver = &driven.drivers[place];
        let process = &driver.process;
        match driver.exact_cutoff() {
            None if process.diffusion() > 0.0 || !process.jumps().has_finite_variation() => {
                SmallJumps::Brownian
            }
            None if !self.keeps_direction[place] => small_jumps,
            _ => SmallJumps::Mean,
        }
    }

    /// Neighbouring levels and pilots share their approximations, whose tables take time to build.
    pub(super) fn approximate(
        &self,
        place: usize,
        cutoff: f64,
        small_jumps: SmallJumps,
    ) -> Result<Approximation, Error> {
        let cutoff = self.problem.model.cutoff_of(&self.problem.model.drivers()[place], cutoff);
        let small_jumps = self.small_jumps_of(place, small_jumps);
        let known = || self.approximations.lock().unwrap_or_else(PoisonError::into_inner);
        let same = |known: &&Known| {
            (known.place, known.approximation.cutoff(), known.small_jumps) == (place, cutoff, small_jumps)
        };
        if let Some(found) = known().iter().find(same) {
            return Ok(found.approximation.clone());
        }
        let approximation = self.problem.model.drivers()[place].process.approximate(cutoff, small_jumps)?;
        known().push(Known { place, small_jumps, approximation: approximation.clone() });
        Ok(approximation)
    }
}
