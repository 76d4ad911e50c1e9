//! The paths behind each term of the telescoping sum: one approximation alone, or a pair.

use super::{
    LevelPlan, Setup,
    buffers::PathBuffers,
    controls::{Chunk, DifferenceFeatures, Features, PathFeatures},
};
use crate::{
    error::Error,
    functional::{PAYOFF_COST, SMOOTHED_PAYOFF_COST},
    paths::{Schedule, Shift, Summariser},
    setting::Setting,
};
use couplers::{Coupling, Pair, PairSettings};
use levy_kernels::{Coarsen, FinePaths, JumpDiffusion, LANES, Lanes, Variates};
use levy_sim::SmallJumps;
use mlmc_core::Stream;
use std::sync::Arc;

/// The most of the fine Brownian variance that a coupler gets when payoffs integrate over the rest.
const SHARE_BESIDE_SMOOTHING: f64 = 0.7;

/// A batch's stream, and the vector generator that is keyed from it.
pub(super) struct Random<'a> {
    pub stream: &'a mut Stream,
    pub variates: Variates,
}

pub(super) trait Term: Send + Sync {
    fn fine(&self) -> &Fine;

    fn draw<'a>(&'a self, count: usize, random: &mut Random, buffers: &'a mut PathBuffers) -> Chunk<'a>;

    /// The work of one path or pair, with the functionals on it.
    fn cost(&self) -> f64;

    /// Its control variates, for a fit on this many paths.
    fn features(&self, setting: &Setting, pilot: usize) -> Box<dyn Features>;

    fn coarse_cutoff(&self) -> Option<f64> {
        None
    }

    /// See [`Pair::error`].
    fn path_error(&self) -> f64 {
        0.0
    }
}

/// The paths of one approximation. Alone, they are level 0.
pub(super) struct Fine {
    pub process: JumpDiffusion,
    summariser: Summariser,
    /// The expected rows in a block.
    pub rows: f64,
    /// The cost of the functionals on one path.
    payoffs: f64,
}

impl Fine {
    pub(super) fn new(setup: &Setup, small_jumps: SmallJumps, level: &LevelPlan) -> Result<Self, Error> {
        let schedule = Schedule::new(setup.problem.horizon(), &setup.layout, &[level.grid, 1]);
        Self::on(setup, small_jumps, level, &Arc::new(schedule))
    }

    fn on(
        setup: &Setup,
        small_jumps: SmallJumps,
        level: &LevelPlan,
        schedule: &Arc<Schedule>,
    ) -> Result<Self, Error> {
        let process = setup.approximate(level.cutoff, small_jumps)?.as_ref().clone();
        let payoff = if setup.layout.shifted { SMOOTHED_PAYOFF_COST } else { PAYOFF_COST };
        Ok(Self {
            rows: process.rows(schedule.horizon, &schedule.knots),
            summariser: Summariser::new(&setup.layout, schedule, level.grid),
            payoffs: setup.problem.outputs.len() as f64 * payoff,
            process,
        })
    }

    /// Draws the paths and their bridges, and takes their ends and those of their Brownian parts.
    fn begin(&self, count: usize, brownian: bool, variates: &mut Variates, buffers: &mut PathBuffers) {
        let (Summariser { layout, schedule, .. }, blocks) = (&self.summariser, count.div_ceil(LANES));
        buffers.skeleton.draw(&self.process, &schedule.knots, blocks, variates);
        buffers.noise.resize(layout.bridges, buffers.skeleton.rows(), blocks);
        if brownian {
            buffers.noise.draw(variates);
        }
        self.summariser.begin(&buffers.skeleton.paths(self.process.sigma), count, &mut buffers.fine);

        buffers.step.kept_ends.resize(blocks, Lanes::default());
        if layout.shifted {
            let (ends, drift) =
                (Lanes::flat(&buffers.fine.continuous_ends), self.process.slope * schedule.horizon);
            for (brownian_end, end) in Lanes::flat_mut(&mut buffers.step.kept_ends).iter_mut().zip(ends) {
                *brownian_end = end - drift;
            }
        }
    }

    /// The end of this share of the Brownian part, as a shift.
    fn shift<'a>(&self, values: &'a [Lanes], share: f64) -> Shift<'a> {
        Shift { values, deviation: self.process.sigma * (share * self.summariser.schedule.horizon).sqrt() }
    }

    /// The work of summarising one path and taking the functionals on it.
    fn reading_cost(&self) -> f64 {
        self.summariser.cost(self.rows) + self.payoffs
    }
}

impl Term for Fine {
    fn fine(&self) -> &Fine {
        self
    }

    fn draw<'a>(&'a self, count: usize, random: &mut Random, buffers: &'a mut PathBuffers) -> Chunk<'a> {
        self.begin(count, self.process.sigma > 0.0, &mut random.variates, buffers);
        let (rows, shift) =
            (buffers.skeleton.paths(self.process.sigma), self.shift(&buffers.step.kept_ends, 1.0));
        Chunk { fine: self.summariser.finish(rows, &buffers.noise, shift, &mut buffers.fine), coarse: None }
    }

    fn cost(&self) -> f64 {
        let Summariser { layout, schedule, .. } = &self.summariser;
        self.process.row_cost(&schedule.knots, layout.bridges) * self.rows + self.reading_cost()
    }

    fn features(&self, setting: &Setting, pilot: usize) -> Box<dyn Features> {
        Box::new(PathFeatures::new(setting, &self.process, pilot))
    }
}

/// Fine paths, each with its coarse one.
pub(super) struct Correction {
    fine: Fine,
    coarse: JumpDiffusion,
    summariser: Summariser,
    pair: Pair,
    cell_ends: Vec<usize>,
}

impl Correction {
    pub(super) fn new(
        setup: &Setup,
        small_jumps: SmallJumps,
        level: &LevelPlan,
        below: &LevelPlan,
        coupling: &dyn Coupling,
    ) -> Result<Self, Error> {
        let (layout, horizon) = (&setup.layout, setup.problem.horizon());
        let (fine, coarse) =
            (setup.approximate(level.cutoff, small_jumps)?, setup.approximate(below.cutoff, small_jumps)?);
        let share = if layout.shifted { SHARE_BESIDE_SMOOTHING } else { 1.0 };
        let settings = PairSettings::new().cells(level.cells).most_brownian(share);
        let pair = Pair::with_settings(&fine, &coarse, horizon, coupling, settings)?;
        let schedule = Arc::new(Schedule::new(horizon, layout, &[level.grid, below.grid, pair.cells()]));
        Ok(Self {
            fine: Fine::on(setup, small_jumps, level, &schedule)?,
            coarse: coarse.as_ref().clone(),
            summariser: Summariser::new(layout, &schedule, below.grid),
            cell_ends: schedule.knots.of_grid(pair.cells()),
            pair,
        })
    }
}

impl Term for Correction {
    fn fine(&self) -> &Fine {
        &self.fine
    }

    fn draw<'a>(&'a self, count: usize, random: &mut Random, buffers: &'a mut PathBuffers) -> Chunk<'a> {
        self.fine.begin(count, self.coarse.sigma > 0.0, &mut random.variates, buffers);
        let PathBuffers { skeleton, noise, step, fine, coarse } = buffers;
        let (rows, knots) = (skeleton.paths(self.fine.process.sigma), &self.summariser.schedule.knots);
        let fine_paths = FinePaths { rows, count, knots, cell_ends: &self.cell_ends };
        let coarse_paths = self.pair.coarsen(&fine_paths, random.stream, &mut random.variates, step);
        let shift = self.fine.shift(coarse_paths.kept_ends, self.pair.kept_share());

        let fine = self.fine.summariser.finish(rows, noise, shift, fine);
        noise.mix_areas(coarse_paths.bridge_correlation, &mut random.variates);
        self.summariser.begin(&coarse_paths.rows, count, coarse);
        Chunk { fine, coarse: Some(self.summariser.finish(coarse_paths.rows, noise, shift, coarse)) }
    }

    fn cost(&self) -> f64 {
        self.fine.cost() + (self.fine.reading_cost() + self.pair.step_cost(self.fine.rows))
    }

    fn features(&self, setting: &Setting, _: usize) -> Box<dyn Features> {
        Box::new(DifferenceFeatures::new(setting, &self.fine.process, &self.coarse))
    }

    fn coarse_cutoff(&self) -> Option<f64> {
        Some(self.coarse.cutoff)
    }

    fn path_error(&self) -> f64 {
        self.pair.error()
    }
}
