//! The paths behind each term of the telescoping sum: one approximation alone, or a pair.

use super::{
    LevelPlan, Setup,
    buffers::PathBuffers,
    features::{DifferenceFeatures, PathFeatures},
    system::SystemTerm,
};
use crate::{
    error::Error,
    functional::{PAYOFF_COST, SMOOTHED_PAYOFF_COST},
    model::{MAX_EVENTS, Model},
    paths::{Schedule, Shift, Summariser},
    sampling::{Chunk, Features},
};
use couplers::{Coupling, Pair, PairSettings};
use levy_kernels::{
    BridgeNoise, Coarsen, Distorted, DistortedBuffers, FinePaths, JumpDiffusion, LANES, Lanes, Mixture,
    NetPaths, Points, Skeleton, Variates,
};
use levy_sim::SmallJumps;
use mlmc_core::Stream;
use std::sync::Arc;

/// The most of the fine Brownian variance that a coupler gets when payoffs integrate over the rest.
pub(super) const SHARE_BESIDE_SMOOTHING: f64 = 0.7;

/// A batch's stream, and the vector generator that is keyed from it.
pub(super) struct Random<'a> {
    pub stream: &'a mut Stream,
    pub variates: Variates,
    /// One scrambling, made when it is first needed.
    pub points: Option<Points>,
}

impl<'a> Random<'a> {
    pub(super) fn new(stream: &'a mut Stream) -> Self {
        Self { variates: Variates::new(stream), stream, points: None }
    }
}

/// The law that a level's paths are drawn from, beside its cutoff.
#[derive(Clone, Copy)]
pub(super) struct Law<'a> {
    pub small_jumps: SmallJumps,
    /// `None` for the true law.
    pub mixture: Option<&'a Mixture>,
    /// The one of a system's drivers that it distorts.
    pub source: usize,
    /// The largest deviation of a shift.
    pub widest_shift: f64,
    /// See [`Plan::reversed`](super::Plan::reversed).
    pub reversed: bool,
}

impl Law<'_> {
    /// The true one.
    pub(super) fn plain(small_jumps: SmallJumps) -> Self {
        Self { small_jumps, mixture: None, source: 0, widest_shift: f64::INFINITY, reversed: false }
    }

    /// `untracked` is the coarse approximation, if its paths will not follow these into a tail.
    pub(super) fn distort(
        &self,
        process: &JumpDiffusion,
        untracked: Option<&JumpDiffusion>,
        Schedule { horizon, knots }: &Schedule,
    ) -> Result<Option<Distorted>, Error> {
        let distorted =
            self.mixture.map(|mixture| Distorted::new(process, untracked, *horizon, knots, mixture));
        match distorted {
            Some(distorted) if !(0.0..2.0 * MAX_EVENTS).contains(&distorted.most_jumps()) => Err(
                Error::Malformed("the plan's importance sampling would give a path too many jumps".into()),
            ),
            _ => Ok(distorted),
        }
    }

    pub(super) fn schedule(&self, setup: &Setup, grids: &[usize], cells: usize) -> Arc<Schedule> {
        let times = self.mixture.map(Mixture::times).unwrap_or_default();
        Arc::new(Schedule::new(&setup.layout, grids, cells, &times))
    }
}

pub(super) trait Term: Send + Sync {
    /// The expected rows in a block.
    fn rows(&self) -> f64;

    /// `None` for a system.
    fn fine(&self) -> Option<&Fine> {
        None
    }

    fn system(&mut self) -> Option<&mut SystemTerm> {
        None
    }

    /// With the noise of their bridges.
    fn draw<'a>(
        &'a self,
        count: usize,
        random: &mut Random,
        buffers: &'a mut PathBuffers,
    ) -> (Chunk<'a>, &'a BridgeNoise);

    /// The work of one path or pair, with the functionals on it.
    fn cost(&self) -> f64;

    /// Its control variates, for a fit on this many paths.
    fn features(&self, _setting: &Model, _pilot: usize) -> Option<Box<dyn Features>> {
        None
    }

    fn coarse_cutoff(&self) -> Option<f64> {
        None
    }

    fn coarse_summariser(&self) -> Option<&Summariser> {
        None
    }

    /// The part of the cost that grows with the number of proposals.
    fn ratios_cost(&self) -> f64 {
        0.0
    }

    /// The pair of the process that may be distorted.
    fn pair(&self) -> Option<&Pair> {
        None
    }

    /// See [`Pair::error`].
    fn path_error(&self) -> f64 {
        0.0
    }

    /// See [`Coarsen::tracked_deviation`].
    fn tracked_deviation(&self) -> Option<f64> {
        self.pair()?.tracked_deviation()
    }
}

/// Where the rows of a path come from.
enum Source {
    Plain,
    Distorted(Box<Distorted>),
    Net(Box<NetPaths>),
}

/// The paths of one approximation. Alone, they are level 0.
pub(super) struct Fine {
    pub process: JumpDiffusion,
    source: Source,
    reversed: bool,
    widest_shift: f64,
    pub summariser: Summariser,
    /// The expected rows in a block.
    pub rows: f64,
    /// The cost of the functionals on one path.
    payoffs: f64,
}

impl Fine {
    pub(super) fn new(setup: &Setup, law: Law, level: &LevelPlan) -> Result<Self, Error> {
        let schedule = law.schedule(setup, &[level.grid], 1);
        let mut fine = Self::on(setup, law, level, &schedule, None)?;
        if level.group > 1 {
            fine.source = Source::Net(NetPaths::new(&fine.process, schedule.horizon, &schedule.knots).into());
        }
        Ok(fine)
    }

    fn on(
        setup: &Setup,
        law: Law,
        level: &LevelPlan,
        schedule: &Arc<Schedule>,
        untracked: Option<&JumpDiffusion>,
    ) -> Result<Self, Error> {
        let (process, Schedule { horizon, knots, .. }) =
            (setup.approximate(level.cutoff, law.small_jumps)?.as_ref().clone(), &**schedule);
        let distorted = law.distort(&process, untracked, schedule)?;
        let payoff = if setup.layout.shifted { SMOOTHED_PAYOFF_COST } else { PAYOFF_COST };
        Ok(Self {
            rows: process.rows(*horizon, knots) + distorted.as_ref().map_or(0.0, Distorted::further_jumps),
            summariser: Summariser::new(&setup.layout, schedule, level.grid),
            payoffs: setup.problem.outputs.iter().map(|output| payoff + output.further_cost).sum(),
            widest_shift: law.widest_shift,
            source: distorted.map_or(Source::Plain, |distorted| Source::Distorted(distorted.into())),
            reversed: law.reversed,
            process,
        })
    }

    /// Draws the paths and their bridges, and takes their ends and those of their Brownian parts.
    fn begin(&self, count: usize, brownian: bool, random: &mut Random, buffers: &mut PathBuffers) {
        let (Summariser { layout, schedule, .. }, blocks) = (&self.summariser, count.div_ceil(LANES));
        let (Random { stream, variates, points }, skeleton) = (random, &mut buffers.skeleton);
        match &self.source {
            Source::Plain => skeleton.draw(&self.process, &schedule.knots, blocks, variates),
            Source::Distorted(distorted) => {
                distorted.draw(blocks, variates, skeleton, &mut buffers.distorted)
            }
            Source::Net(net) => {
                let points = points.get_or_insert_with(|| net.points(stream));
                net.draw(blocks, points, variates, skeleton, &mut buffers.net)
            }
        }
        buffers.noise.resize(layout.bridges, buffers.skeleton.rows(), blocks);
        if brownian {
            buffers.noise.draw(variates);
        }
        buffers.noise.draw_timings(variates);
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

    /// The end of this share of the Brownian part as a shift, or an independent part of it if that is too wide.
    fn shift<'a>(
        &self,
        ends: &'a [Lanes],
        share: f64,
        variates: &mut Variates,
        narrowed: &'a mut Vec<Lanes>,
    ) -> Shift<'a> {
        let deviation = self.process.sigma * (share * self.summariser.schedule.horizon).sqrt();
        if deviation <= self.widest_shift || !self.summariser.layout.shifted {
            return Shift { values: ends, deviation };
        }
        let part = (self.widest_shift / deviation).powi(2);
        ends.clone_into(narrowed);
        variates.add_normals(narrowed, part, deviation * (part * (1.0 - part)).sqrt());
        Shift { values: narrowed, deviation: self.widest_shift }
    }

    fn weights<'a>(&self, buffers: &'a DistortedBuffers) -> Option<&'a [Lanes]> {
        matches!(self.source, Source::Distorted(_)).then(|| &buffers.weights[..])
    }

    /// The work of summarising one path and taking the functionals on it.
    fn reading_cost(&self) -> f64 {
        let once = self.summariser.cost(self.rows) + self.payoffs;
        if self.reversed { 2.0 * once + Skeleton::REVERSE_COST * self.rows } else { once }
    }
}

impl Term for Fine {
    fn rows(&self) -> f64 {
        self.rows
    }

    fn fine(&self) -> Option<&Fine> {
        Some(self)
    }

    fn draw<'a>(
        &'a self,
        count: usize,
        random: &mut Random,
        buffers: &'a mut PathBuffers,
    ) -> (Chunk<'a>, &'a BridgeNoise) {
        let (summariser, sigma) = (&self.summariser, self.process.sigma);
        self.begin(count, sigma > 0.0, random, buffers);
        let PathBuffers { skeleton, distorted, narrowed_shifts, noise, step, fine, reversed_fine, .. } =
            buffers;
        let shift = self.shift(&step.kept_ends, 1.0, &mut random.variates, narrowed_shifts);
        if self.reversed {
            summariser.begin_like(fine, reversed_fine);
            summariser.finish(skeleton.paths(sigma), noise, shift, reversed_fine);
            skeleton.reverse(None);
        }
        let rows = skeleton.paths(sigma);
        let chunk = Chunk {
            fine: summariser.finish(rows, noise, shift, fine),
            coarse: None,
            reversed_fine: self.reversed.then(|| summariser.recall(rows, shift, reversed_fine)),
            reversed_coarse: None,
            weights: self.weights(distorted),
            count_ratios: [None; 2],
            ratios: &distorted.ratios,
            is_at_edge: &[],
        };
        (chunk, noise)
    }

    fn cost(&self) -> f64 {
        let Summariser { layout, schedule, .. } = &self.summariser;
        let drawing = match &self.source {
            Source::Plain => self.process.row_cost(&schedule.knots, layout.bridges) * self.rows,
            Source::Distorted(distorted) => distorted.cost(self.rows),
            Source::Net(net) => net.cost(self.rows, layout.bridges),
        };
        drawing + self.reading_cost()
    }

    fn ratios_cost(&self) -> f64 {
        if let Source::Distorted(distorted) = &self.source { distorted.ratios_cost() } else { 0.0 }
    }

    fn features(&self, model: &Model, pilot: usize) -> Option<Box<dyn Features>> {
        Some(Box::new(PathFeatures::new(model, &self.process, pilot)))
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
        law: Law,
        level: &LevelPlan,
        below: &LevelPlan,
        coupling: &dyn Coupling,
    ) -> Result<Self, Error> {
        let (layout, horizon) = (&setup.layout, setup.problem.horizon());
        let (fine, coarse) = (
            setup.approximate(level.cutoff, law.small_jumps)?,
            setup.approximate(below.cutoff, law.small_jumps)?,
        );
        let share = if layout.shifted { SHARE_BESIDE_SMOOTHING } else { 1.0 };
        let settings = PairSettings::new().cells(level.cells).most_brownian(share);
        let pair = Pair::with_settings(&fine, &coarse, horizon, coupling, settings)?;
        let schedule = law.schedule(setup, &[level.grid, below.grid], pair.cells());
        let untracked = pair.tracked_deviation().is_none() && below.cutoff > level.cutoff;
        Ok(Self {
            fine: Fine::on(setup, law, level, &schedule, untracked.then(|| coarse.as_ref()))?,
            coarse: coarse.as_ref().clone(),
            summariser: Summariser::new(layout, &schedule, below.grid),
            cell_ends: schedule.knots.of_grid(pair.cells()),
            pair,
        })
    }
}

impl Term for Correction {
    fn rows(&self) -> f64 {
        self.fine.rows
    }

    fn fine(&self) -> Option<&Fine> {
        Some(&self.fine)
    }

    fn draw<'a>(
        &'a self,
        count: usize,
        random: &mut Random,
        buffers: &'a mut PathBuffers,
    ) -> (Chunk<'a>, &'a BridgeNoise) {
        self.fine.begin(count, self.coarse.sigma > 0.0, random, buffers);
        let PathBuffers {
            skeleton,
            distorted,
            narrowed_shifts,
            noise,
            step,
            fine,
            coarse,
            reversed_fine,
            reversed_coarse,
            ..
        } = buffers;
        let (rows, knots) = (skeleton.paths(self.fine.process.sigma), &self.summariser.schedule.knots);
        let weights = self.fine.weights(distorted);
        let added_normals =
            Some(&distorted.added_normals[..]).filter(|normals| weights.is_some() && !normals.is_empty());
        let fine_paths = FinePaths { rows, count, knots, cell_ends: &self.cell_ends, added_normals };
        let correlation =
            self.pair.coarsen(&fine_paths, random.stream, &mut random.variates, step).bridge_correlation;
        let shift =
            self.fine.shift(&step.kept_ends, self.pair.kept_share(), &mut random.variates, narrowed_shifts);

        let (&JumpDiffusion { cutoff, sigma, .. }, rises) =
            (&self.coarse, &mut step.rises[..skeleton.rows()]);
        self.summariser.begin(&rows.with(rises, cutoff, sigma), count, coarse);
        if self.fine.reversed {
            self.fine.summariser.begin_like(fine, reversed_fine);
            self.fine.summariser.finish(rows, noise, shift, reversed_fine);
            self.summariser.begin_like(coarse, reversed_coarse);
            self.summariser.finish(rows.with(rises, cutoff, sigma), noise, shift, reversed_coarse);
            skeleton.reverse(Some(&mut *rises));
        }
        let rows = skeleton.paths(self.fine.process.sigma);
        let (coarse_rows, reversed) = (rows.with(rises, cutoff, sigma), self.fine.reversed);
        let fine = self.fine.summariser.finish(rows, noise, shift, fine);
        noise.mix_areas(correlation, &mut random.variates);
        let chunk = Chunk {
            fine,
            coarse: Some(self.summariser.finish(coarse_rows, noise, shift, coarse)),
            reversed_fine: reversed.then(|| self.fine.summariser.recall(rows, shift, reversed_fine)),
            reversed_coarse: reversed.then(|| self.summariser.recall(coarse_rows, shift, reversed_coarse)),
            weights,
            count_ratios: [None; 2],
            ratios: &distorted.ratios,
            is_at_edge: &[],
        };
        (chunk, noise)
    }

    fn cost(&self) -> f64 {
        self.fine.cost() + (self.fine.reading_cost() + self.pair.step_cost(self.fine.rows))
    }

    fn features(&self, model: &Model, _: usize) -> Option<Box<dyn Features>> {
        Some(Box::new(DifferenceFeatures::new(model, &self.fine.process, &self.coarse)))
    }

    fn coarse_cutoff(&self) -> Option<f64> {
        Some(self.coarse.cutoff)
    }

    fn coarse_summariser(&self) -> Option<&Summariser> {
        Some(&self.summariser)
    }

    fn path_error(&self) -> f64 {
        self.pair.error()
    }

    fn pair(&self) -> Option<&Pair> {
        Some(&self.pair)
    }
}
