//! The drivers' fine paths on one level: under the true law, from a mixture of proposals, or from Sobol points.

use super::buffers::DriverBuffers;
use crate::{
    error::Error,
    model::MAX_EVENTS,
    paths::{Layout, Schedule},
};
use levy_kernels::{
    BridgeNeeds, Distorted, JumpDiffusion, Lanes, Merger, Mixture, NetPaths, Points, ProposedLaw, Skeleton,
    Together, Variates,
};
use mlmc_core::Stream;
use std::sync::Arc;

/// A batch's stream, and the vector generator that is keyed from it.
pub(super) struct Random<'a> {
    pub stream: &'a mut Stream,
    pub variates: Variates,
    /// One scrambling, made when it is first needed.
    points: Option<Points>,
}

impl<'a> Random<'a> {
    pub(super) fn new(stream: &'a mut Stream) -> Self {
        Self { variates: Variates::new(stream), stream, points: None }
    }
}

pub(super) struct DriverPaths {
    pub processes: Vec<JumpDiffusion>,
    pub schedule: Arc<Schedule>,
    way: Way,
    /// Whether each must stop wherever any of them jumps, as a solver needs.
    share_rows: bool,
}

enum Way {
    Plain,
    Distorted(Box<Distorted>),
    Net(NetPaths),
}

impl DriverPaths {
    pub(super) fn plain(processes: Vec<JumpDiffusion>, schedule: Arc<Schedule>, layout: &Layout) -> Self {
        let share_rows = processes.len() > 1 && layout.is_stepped();
        Self { processes, schedule, way: Way::Plain, share_rows }
    }

    pub(super) fn with_sobol_points(self) -> Self {
        Self {
            way: Way::Net(NetPaths::new(&self.processes, self.schedule.horizon, &self.schedule.knots)),
            ..self
        }
    }

    /// For each driver, `untracked` has its coarse approximation if that will not follow these paths into a tail.
    pub(super) fn distorted(
        self,
        mixtures: &[&Mixture],
        untracked: &[Option<&JumpDiffusion>],
    ) -> Result<Self, Error> {
        let laws = self.processes.iter().zip(mixtures).zip(untracked);
        let laws =
            Vec::from_iter(laws.map(|((fine, mixture), &coarse)| ProposedLaw { fine, coarse, mixture }));
        let distorted = Distorted::new(&laws, self.schedule.horizon, &self.schedule.knots);
        if !distorted.has_at_most(2.0 * MAX_EVENTS) {
            return Err(Error::Malformed(
                "the plan's importance sampling would give a path too many jumps".into(),
            ));
        }
        Ok(Self { way: Way::Distorted(distorted.into()), ..self })
    }

    pub(super) fn is_weighted(&self) -> bool {
        matches!(self.way, Way::Distorted(_))
    }

    pub(super) fn draw(&self, blocks: usize, random: &mut Random, buffers: &mut DriverBuffers) {
        let (knots, DriverBuffers { skeletons, together, merger, distorted, net }) =
            (&self.schedule.knots, buffers);
        let Random { stream, variates, points } = random;
        skeletons.resize_with(self.processes.len(), Skeleton::default);
        match &self.way {
            Way::Plain if self.share_rows => {
                return together.draw(&self.processes, knots, blocks, variates, skeletons);
            }
            Way::Plain => {
                for (skeleton, process) in skeletons.iter_mut().zip(&self.processes) {
                    skeleton.draw(process, knots, blocks, variates);
                }
            }
            Way::Distorted(mixture) => mixture.draw(blocks, variates, skeletons, distorted),
            Way::Net(paths) => {
                paths.draw(
                    blocks,
                    points.get_or_insert_with(|| paths.points(stream)),
                    variates,
                    skeletons,
                    net,
                );
            }
        }
        if self.share_rows {
            merger.plan(skeletons, knots);
            for (driver, (skeleton, process)) in skeletons.iter_mut().zip(&self.processes).enumerate() {
                let none = &mut Vec::new();
                let normals =
                    if self.is_weighted() { &mut distorted.walks[driver].added_normals } else { none };
                merger.apply(driver, process.sigma, skeleton, normals, variates);
            }
        }
    }

    /// See [`FinePaths::added_normals`](levy_kernels::FinePaths::added_normals).
    pub(super) fn added_normals<'a>(&self, driver: usize, buffers: &'a DriverBuffers) -> Option<&'a [Lanes]> {
        let walk = buffers.distorted.walks.get(driver).filter(|_| self.is_weighted())?;
        Some(&walk.added_normals[..]).filter(|normals| !normals.is_empty())
    }

    /// For each driver, the expected rows in a block.
    pub(super) fn rows(&self) -> Vec<f64> {
        let drivers = 0..self.processes.len();
        if !self.share_rows {
            return drivers.map(|driver| self.own_rows(driver)).collect();
        }
        let intensity = self.processes.iter().map(|process| process.intensity).sum();
        let of_all = JumpDiffusion { intensity, ..self.processes[0].clone() };
        let further: f64 = drivers.map(|driver| self.further_jumps(driver)).sum();
        vec![of_all.rows(self.schedule.horizon, &self.schedule.knots) + further; self.processes.len()]
    }

    fn own_rows(&self, driver: usize) -> f64 {
        self.processes[driver].rows(self.schedule.horizon, &self.schedule.knots) + self.further_jumps(driver)
    }

    fn further_jumps(&self, driver: usize) -> f64 {
        if let Way::Distorted(mixture) = &self.way { mixture.further_jumps(driver) } else { 0.0 }
    }

    /// The work of one path, with the noise for these bridges.
    pub(super) fn cost(&self, bridges: BridgeNeeds) -> f64 {
        let mut cost = self.ratios_cost();
        for (driver, (process, rows)) in self.processes.iter().zip(self.rows()).enumerate() {
            let bridges = if driver == 0 { bridges } else { BridgeNeeds::default() };
            let (row_cost, own_rows) =
                (process.row_cost(&self.schedule.knots, bridges), self.own_rows(driver));
            let merging = if self.share_rows { Merger::COST * rows } else { 0.0 };
            cost += match &self.way {
                Way::Plain if self.share_rows => (row_cost + Together::COST) * rows,
                Way::Plain => row_cost * rows,
                Way::Distorted(mixture) => {
                    mixture.cost(driver, own_rows).unwrap_or(row_cost * own_rows) + merging
                }
                Way::Net(paths) => paths.cost(driver, own_rows, bridges) + merging,
            };
        }
        cost
    }

    /// The part of that which grows with the number of proposals.
    pub(super) fn ratios_cost(&self) -> f64 {
        if let Way::Distorted(mixture) = &self.way { mixture.ratios_cost() } else { 0.0 }
    }
}
