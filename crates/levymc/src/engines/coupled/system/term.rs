//! The paths behind one term of a system's telescoping sum.

use super::nearby::{Change, DriverMaps, MappedDrivers};
use crate::{
    engines::coupled::{
        LevelPlan, Setup,
        buffers::PathBuffers,
        row_map::cut_otherwise,
        terms::{Law, Random, Term},
    },
    error::Error,
    functional::PAYOFF_COST,
    model::{Driven, Driver},
    paths::{
        Schedule,
        driven::{self, Motion, Observer},
    },
    sampling::Chunk,
};
use couplers::{Coupling, Pair, PairSettings};
use levy_kernels::{
    BridgeNeeds, BridgeNoise, CoarseBuffers, Coarsen, Distorted, FinePaths, JumpDiffusion, LANES, Lanes,
    NetPaths, Skeleton, Together,
};
use levy_sim::Approximation;
use mlmc_core::Stream;
use rand::SeedableRng;
use std::sync::Arc;

#[derive(Default)]
pub(crate) struct SystemBuffers {
    together: Together,
    /// For each driver.
    skeletons: Vec<Skeleton>,
    steps: Vec<CoarseBuffers>,
    fine: driven::Buffers,
    coarse: driven::Buffers,
    mapped: [MappedDrivers; 2],
}

/// The fine paths of a level, and the coarse ones unless it is level 0.
pub(crate) struct SystemTerm {
    schedule: Arc<Schedule>,
    drivers: Vec<JumpDiffusion>,
    maps: DriverMaps,
    observer: Observer,
    /// Sobol points, for a lone driver.
    net: Option<NetPaths>,
    /// One driver, by its place. Beside others, its paths are good enough for a survey only.
    distorted: Option<(usize, Distorted)>,
    coarse: Option<Coarse>,
    /// For each driver, the expected rows in a block.
    rows: Vec<f64>,
    payoffs: f64,
}

struct Coarse {
    /// That of the leading driver.
    cutoff: f64,
    drivers: Vec<Joined>,
    maps: DriverMaps,
    observer: Observer,
}

struct Joined {
    process: JumpDiffusion,
    pair: Pair,
    /// Its last knot in each cell.
    cell_ends: Vec<usize>,
    /// See [`Driver::scale`](crate::model::Driver::scale).
    scale: f64,
}

impl SystemTerm {
    /// `below` is the level before, with the coupling that joins the two.
    pub(crate) fn new(
        setup: &Setup,
        driven: &Driven,
        law: Law,
        level: &LevelPlan,
        below: Option<(&LevelPlan, &dyn Coupling)>,
    ) -> Result<Self, Error> {
        let (layout, horizon) = (&setup.layout, setup.problem.horizon());
        let fine = setup.approximate_drivers(level.cutoff, law.small_jumps)?;
        let joined = below.map(|(below, coupling)| {
            join(
                driven,
                &fine,
                &setup.approximate_drivers(below.cutoff, law.small_jumps)?,
                level.cells,
                layout.regular_dates().unwrap_or(1),
                coupling,
            )
        });
        let mut joined = joined.transpose()?;
        let cells = joined.iter().flatten().map(|joined| joined.pair.cells()).max().unwrap_or(1);
        let grids = [level.grid, below.map_or(0, |(below, _)| below.grid)];
        let schedule = law.schedule(setup, &grids, cells);
        joined
            .iter_mut()
            .flatten()
            .for_each(|joined| joined.cell_ends = schedule.knots.of_grid(joined.pair.cells()));

        let drivers = Vec::from_iter(fine.iter().map(|approximation| approximation.as_ref().clone()));
        let untracked = joined
            .iter()
            .flatten()
            .nth(law.source)
            .filter(|joined| joined.pair.tracked_deviation().is_none());
        let untracked = untracked
            .map(|joined| &joined.process)
            .filter(|coarse| coarse.cutoff > drivers[law.source].cutoff);
        let distorted = law.distort(&drivers[law.source], untracked, &schedule)?;
        let further = distorted.as_ref().map_or(0.0, Distorted::further_jumps);
        let intensity = drivers.iter().map(|driver| driver.intensity).sum();
        let rows = |driver: &JumpDiffusion| match layout.is_stepped() {
            true => JumpDiffusion { intensity, ..driver.clone() }.rows(horizon, &schedule.knots),
            false => driver.rows(horizon, &schedule.knots),
        };
        let has_net = below.is_none() && level.group > 1 && drivers.len() == 1;
        Ok(Self {
            maps: DriverMaps::default(),
            observer: Observer::new(driven, layout, &schedule, level.grid),
            net: has_net.then(|| NetPaths::new(&drivers[0], horizon, &schedule.knots)),
            coarse: joined.zip(below).map(|(drivers, (below, _))| Coarse {
                cutoff: below.cutoff,
                drivers,
                maps: DriverMaps::default(),
                observer: Observer::new(driven, layout, &schedule, below.grid),
            }),
            rows: drivers.iter().map(|driver| rows(driver) + further).collect(),
            distorted: distorted.map(|distorted| (law.source, distorted)),
            payoffs: setup.problem.outputs.iter().map(|output| PAYOFF_COST + output.further_cost).sum(),
            schedule,
            drivers,
        })
    }

    /// From now on its paths, whose leading driver has this cutoff, are turned into those of a nearby system.
    pub(crate) fn carry_over(&mut self, change: &Change, cutoff: f64) -> Result<(), Error> {
        let coarse =
            self.coarse.iter_mut().map(|coarse| (coarse.cutoff, &mut coarse.maps, &mut coarse.observer));
        for (cutoff, maps, observer) in coarse.chain([(cutoff, &mut self.maps, &mut self.observer)]) {
            *maps = DriverMaps::new(change, cutoff)?;
            *observer = observer
                .like(&change.to.layout, |time| change.clock.retime(time))
                .ok_or_else(cut_otherwise)?;
        }
        Ok(())
    }

    /// Whether the drivers must share their rows.
    fn are_together(&self) -> bool {
        self.drivers.len() > 1 && self.observer.summariser.layout.is_stepped()
    }

    fn draw_drivers(&self, blocks: usize, random: &mut Random, buffers: &mut PathBuffers) {
        let (knots, SystemBuffers { together, skeletons, .. }) = (&self.schedule.knots, &mut buffers.system);
        skeletons.resize_with(self.drivers.len(), Skeleton::default);
        if let Some(net) = &self.net {
            let points = random.points.get_or_insert_with(|| net.points(random.stream));
            net.draw(blocks, points, &mut random.variates, &mut skeletons[0], &mut buffers.net);
        } else if let Some((place, distorted)) = self.distorted.as_ref().filter(|_| self.are_together()) {
            let mut others = self.drivers.clone();
            others[*place].intensity = 0.0;
            together.draw(&others, knots, blocks, &mut random.variates, skeletons);
            distorted.draw(blocks, &mut random.variates, &mut buffers.skeleton, &mut buffers.distorted);
            together.replace(skeletons, *place, &buffers.skeleton, knots);
        } else if self.are_together() {
            together.draw(&self.drivers, knots, blocks, &mut random.variates, skeletons);
        } else {
            for (index, (driver, skeleton)) in self.drivers.iter().zip(skeletons).enumerate() {
                match self.distorted.as_ref().filter(|(place, _)| *place == index) {
                    Some((_, distorted)) => {
                        distorted.draw(blocks, &mut random.variates, skeleton, &mut buffers.distorted)
                    }
                    None => skeleton.draw(driver, knots, blocks, &mut random.variates),
                }
            }
        }
    }
}

/// Each driver gets as many of the `cells` as its share of the jumps between the cutoffs calls for, but keeps their edges
/// at these evenly spaced `dates`, where they cost no further rows.
fn join(
    driven: &Driven,
    fine: &[Approximation],
    coarse: &[Approximation],
    cells: usize,
    dates: usize,
    coupling: &dyn Coupling,
) -> Result<Vec<Joined>, Error> {
    let bands =
        Vec::from_iter(fine.iter().zip(coarse).map(|(fine, coarse)| fine.intensity() - coarse.intensity()));
    let joined = |(index, driver): (usize, &Driver)| {
        let (wanted, mut own) = (cells as f64 * bands[index] / bands.iter().sum::<f64>(), cells);
        let least = if cells.is_multiple_of(dates) { dates } else { 1 };
        while own.is_multiple_of(2 * least) && own as f64 >= 2.0 * wanted {
            own /= 2;
        }
        let (horizon, settings) = (driver.horizon, PairSettings::new().cells(own));
        let pair = Pair::with_settings(&fine[index], &coarse[index], horizon, coupling, settings)?;
        Ok(Joined {
            process: coarse[index].as_ref().clone(),
            pair,
            cell_ends: Vec::new(),
            scale: driver.scale,
        })
    };
    driven.drivers.iter().enumerate().map(joined).collect()
}

impl Term for SystemTerm {
    fn rows(&self) -> f64 {
        self.rows.iter().sum()
    }

    fn system(&mut self) -> Option<&mut Self> {
        Some(self)
    }

    fn draw<'a>(
        &'a self,
        count: usize,
        random: &mut Random,
        buffers: &'a mut PathBuffers,
    ) -> (Chunk<'a>, &'a BridgeNoise) {
        let (blocks, knots) = (count.div_ceil(LANES), &self.schedule.knots);
        self.draw_drivers(blocks, random, buffers);
        let PathBuffers {
            noise,
            distorted,
            system: SystemBuffers { skeletons, steps, fine, coarse, mapped: [mapped_fine, mapped_coarse], .. },
            ..
        } = buffers;
        noise.resize(self.observer.summariser.layout.bridges, skeletons[0].rows(), blocks);
        noise.draw(&mut random.variates);
        noise.draw_timings(&mut random.variates);

        let weights = self.distorted.as_ref().map(|_| &distorted.weights[..]);
        let added_normals =
            Some(&distorted.added_normals[..]).filter(|normals| weights.is_some() && !normals.is_empty());
        let motion = |(driver, skeleton): (&JumpDiffusion, &'a Skeleton)| Motion {
            rows: skeleton.paths(driver.sigma),
            slope: driver.slope,
        };
        let mut motions = Vec::from_iter(self.drivers.iter().zip(&*skeletons).map(motion));
        steps.resize_with(motions.len(), CoarseBuffers::default);
        let ties = (!self.maps.is_empty()).then(|| Stream::from_rng(random.stream));
        let coarse = self.coarse.as_ref().map(|Coarse { drivers, maps, observer, .. }| {
            let mut coarsened = Vec::with_capacity(drivers.len());
            for ((Joined { process, pair, cell_ends, .. }, motion), step) in
                drivers.iter().zip(&motions).zip(steps)
            {
                step.kept_ends.resize(blocks, Lanes::default());
                let paths = FinePaths { rows: motion.rows, count, knots, cell_ends, added_normals };
                let rows = pair.coarsen(&paths, random.stream, &mut random.variates, step).rows;
                coarsened.push(Motion { rows, slope: process.slope });
            }
            let ratios = maps.apply(&mut coarsened, ties.clone(), mapped_coarse);
            (observer.observe(&coarsened, count, noise, coarse), ratios)
        });
        let (coarse, coarse_ratios) = coarse.unzip();
        let fine_ratios = self.maps.apply(&mut motions, ties, mapped_fine);
        let fine = self.observer.observe(&motions, count, noise, fine);
        let chunk = Chunk {
            fine,
            coarse,
            reversed_fine: None,
            reversed_coarse: None,
            weights,
            count_ratios: [fine_ratios, coarse_ratios.flatten()],
            ratios: &distorted.ratios,
            is_at_edge: &[],
        };
        (chunk, noise)
    }

    fn cost(&self) -> f64 {
        let (knots, bridges) = (&self.schedule.knots, self.observer.summariser.layout.bridges);
        let drawing = |(index, (driver, rows)): (usize, (&JumpDiffusion, &f64))| {
            let bridges = if index == 0 { bridges } else { BridgeNeeds::default() };
            match (&self.net, self.distorted.as_ref().filter(|(place, _)| *place == index)) {
                (Some(net), _) => net.cost(*rows, bridges),
                (_, Some((_, distorted))) => distorted.cost(*rows),
                _ => {
                    rows * (driver.row_cost(knots, bridges)
                        + if self.are_together() { Together::COST } else { 0.0 })
                }
            }
        };
        let reading =
            |observer: &Observer, brownian: Vec<bool>| observer.cost(&self.rows, &brownian) + self.payoffs;
        let of_coarse = self.coarse.iter().map(|Coarse { drivers, maps, observer, .. }| {
            let coupling: f64 =
                drivers.iter().zip(&self.rows).map(|(joined, &rows)| joined.pair.step_cost(rows)).sum();
            coupling
                + maps.cost(&self.rows)
                + reading(observer, drivers.iter().map(|joined| joined.process.sigma > 0.0).collect())
        });
        self.drivers.iter().zip(&self.rows).enumerate().map(drawing).chain(of_coarse).sum::<f64>()
            + self.maps.cost(&self.rows)
            + reading(&self.observer, self.drivers.iter().map(|driver| driver.sigma > 0.0).collect())
    }

    fn ratios_cost(&self) -> f64 {
        self.distorted.as_ref().map_or(0.0, |(_, distorted)| distorted.ratios_cost())
    }

    fn pair(&self) -> Option<&Pair> {
        Some(&self.coarse.as_ref()?.drivers[0].pair)
    }

    fn coarse_cutoff(&self) -> Option<f64> {
        self.coarse.as_ref().map(|coarse| coarse.cutoff)
    }

    fn path_error(&self) -> f64 {
        self.coarse
            .iter()
            .flat_map(|coarse| &coarse.drivers)
            .map(|joined| joined.pair.error() / joined.scale)
            .sum()
    }
}
