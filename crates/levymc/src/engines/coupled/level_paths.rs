//! The paths behind one term of the telescoping sum: one approximation alone, or a fine one with its coarse one.
//!
//! Each driver is drawn and coupled by itself, and an [`Observer`] makes the path that the functionals read. A plain
//! process is the case of one driver, which may also be smoothed and reversed:
//!
//! - Smoothing is conditional Monte Carlo. The end of the Brownian part that both paths keep is a normal shift, added
//!   in proportion to time, over which a discontinuous payoff is integrated in closed form.
//! - X(T) − X(T − t) has the law of X, and is its antithetic path.

use super::{
    LevelPlan, Setup,
    buffers::{Buffers, SideBuffers},
    driver_paths::{DriverPaths, Random},
    features::{self, DriverFeatures, WeightedFeatures},
    row_map::{Change, DriverMaps},
};
use crate::{
    error::Error,
    functional::{PAYOFF_COST, SMOOTHED_PAYOFF_COST},
    paths::{Drawn, Motion, Observer, Schedule, Shift},
    problem::Problem,
    sampling::{Chunk, Features, PathControls, PathSource, Reader},
};
use couplers::{Coupling, Pair, PairSettings};
use levy_kernels::{
    BridgeNoise, CoarseBuffers, Coarsen, FinePaths, JumpDiffusion, LANES, Lanes, Mixture, Net, Skeleton,
    Variates,
};
use levy_sim::{Approximation, SmallJumps};
use mlmc_core::{BoxError, Stream};
use rand::SeedableRng;
use std::sync::Arc;

/// The most of the fine Brownian variance that a coupler gets when payoffs integrate over the rest.
pub(super) const SHARE_BESIDE_SMOOTHING: f64 = 0.7;
/// The cost of adding one output's sample to its moments.
const RECORD_COST: f64 = 0.16;

/// The law that a level's paths are drawn from, beside its cutoff.
pub(super) struct Law<'a> {
    pub small_jumps: SmallJumps,
    /// One for each driver, or none for the true law.
    pub mixtures: Vec<&'a Mixture>,
    /// The largest deviation of a shift.
    pub widest_shift: f64,
    /// See [`LadderPlan::reversed`](super::LadderPlan::reversed).
    pub reversed: bool,
}

pub(super) struct LevelPaths {
    /// Has the outputs that read the paths.
    pub setup: Arc<Setup>,
    pub drivers: DriverPaths,
    /// The fine approximation, and then the coarse one unless this is level 0.
    sides: Vec<Side>,
    /// For each driver, if there is a coarse side.
    pub pairs: Vec<Pair>,
    /// The last knot in each cell of those.
    cell_ends: Vec<Vec<usize>>,
    /// For each driver, the expected rows in a block.
    rows: Vec<f64>,
    widest_shift: f64,
    reversed: bool,
    /// The paths that make one sample.
    pub group: usize,
    /// Whether its chunks have every proposal's ratio, as a survey may need.
    pub keeps_ratios: bool,
}

struct Side {
    level: LevelPlan,
    processes: Vec<JumpDiffusion>,
    /// Empty unless the paths are turned into those of a nearby model.
    maps: DriverMaps,
    observer: Observer,
}

/// One side of a chunk.
struct Read<'a> {
    paths: Drawn<'a>,
    reversed: Option<Drawn<'a>>,
    count_ratios: Option<&'a [Lanes]>,
}

/// What both sides of a chunk are read with.
struct Common<'a> {
    count: usize,
    shift: Shift<'a>,
    /// Splits the atoms of mapped jumps, alike on both sides.
    ties: Option<Stream>,
}

impl LevelPaths {
    /// `below` is the level before, with the coupling that joins the two.
    pub(super) fn new(
        setup: &Arc<Setup>,
        law: &Law,
        level: &LevelPlan,
        below: Option<(&LevelPlan, &dyn Coupling)>,
    ) -> Result<Self, Error> {
        let mut approximations = vec![(level, setup.approximate_drivers(level.cutoff, law.small_jumps)?)];
        let mut pairs = Vec::new();
        if let Some((below, coupling)) = below {
            approximations.push((below, setup.approximate_drivers(below.cutoff, law.small_jumps)?));
            pairs = couple(setup, &approximations[0].1, &approximations[1].1, level.cells, coupling)?;
        }
        let grids = Vec::from_iter(approximations.iter().map(|(level, _)| level.grid));
        let cells = pairs.iter().map(Pair::cells).max().unwrap_or(1);
        let times = Vec::from_iter(law.mixtures.iter().flat_map(|mixture| mixture.times()));
        let schedule = Arc::new(Schedule::new(&setup.layout, &grids, cells, &times));
        let sides = Vec::from_iter(approximations.iter().map(|(level, drivers)| Side {
            level: LevelPlan::clone(level),
            processes: drivers.iter().map(|driver| driver.as_ref().clone()).collect(),
            maps: DriverMaps::default(),
            observer: Observer::new(&setup.layout, &schedule, level.grid),
        }));

        let mut drivers = DriverPaths::plain(sides[0].processes.clone(), schedule.clone(), &setup.layout);
        if !law.mixtures.is_empty() {
            let untracked = |driver: usize| {
                let (fine, coarse) = (&sides[0].processes[driver], &sides.get(1)?.processes[driver]);
                (pairs[driver].tracked_deviation().is_none() && coarse.cutoff > fine.cutoff).then_some(coarse)
            };
            drivers =
                drivers.distorted(&law.mixtures, &Vec::from_iter((0..law.mixtures.len()).map(untracked)))?;
        } else if below.is_none() && level.group > 1 {
            drivers = drivers.with_sobol_points();
        }
        Ok(Self {
            setup: setup.clone(),
            rows: drivers.rows(),
            drivers,
            sides,
            cell_ends: pairs.iter().map(|pair| schedule.knots.of_grid(pair.cells())).collect(),
            pairs,
            widest_shift: law.widest_shift,
            reversed: law.reversed,
            group: level.group,
            keeps_ratios: false,
        })
    }

    /// From now on its paths are turned into those of a nearby model, and read by that one's outputs.
    pub(super) fn carry_over(&mut self, to: &Arc<Setup>, change: &Change) -> Result<(), Error> {
        for side in &mut self.sides {
            side.maps = DriverMaps::new(&self.setup, to, change, side.level.cutoff)?;
            let observer = side.observer.like(&to.layout, |time| change.clock.retime(time));
            side.observer =
                observer.ok_or_else(|| Error::Malformed("its paths are cut in another way nearby".into()))?;
        }
        self.setup = to.clone();
        Ok(())
    }

    /// The expected rows in a block, of all the drivers.
    pub(super) fn rows(&self) -> f64 {
        self.rows.iter().sum()
    }

    pub(super) fn coarse(&self) -> Option<&LevelPlan> {
        self.sides.get(1).map(|coarse| &coarse.level)
    }

    fn paths_in_a_chunk(&self) -> usize {
        let paths = LANES * self.setup.blocks_in_a_chunk(self.rows());
        if self.group == 1 {
            paths
        } else if self.pairs.is_empty() {
            paths.next_multiple_of(Net::STEP)
        } else {
            // The coupler ranks the paths of a chunk.
            self.group
        }
    }

    fn draw_chunk(
        &self,
        count: usize,
        random: &mut Random,
        buffers: &mut Buffers,
        each: &mut Reader,
    ) -> Result<(), BoxError> {
        let blocks = count.div_ceil(LANES);
        self.drivers.draw(blocks, random, &mut buffers.drivers);
        self.draw_bridges(blocks, &mut random.variates, buffers);
        self.take_brownian_ends(blocks, buffers);
        let bridge_correlation = self.coarsen(count, random, buffers);

        let Buffers { drivers, noise, steps, shifts, sides } = buffers;
        let shift = self.shift(&steps[0].kept_ends, &mut random.variates, shifts);
        let ties = (!self.sides[0].maps.is_empty()).then(|| Stream::from_rng(random.stream));
        let common = Common { count, shift, ties };
        if self.reversed {
            self.read_forwards(&self.motions(&drivers.skeletons, steps), noise, &common, sides);
            let rows = drivers.skeletons[0].rows();
            drivers.skeletons[0].reverse(steps[0].rises.get_mut(..rows).filter(|_| !self.pairs.is_empty()));
        }

        let [mut fine_drivers, mut coarse_drivers] = self.motions(&drivers.skeletons, steps);
        let [fine, coarse] = sides;
        let fine = self.read(&self.sides[0], &mut fine_drivers, noise, &common, fine);
        let coarse = self.sides.get(1).map(|side| {
            if side.observer.levy().is_some() {
                noise.mix_areas(bridge_correlation, &mut random.variates);
            }
            self.read(side, &mut coarse_drivers, noise, &common, coarse)
        });
        let mut chunk = Chunk {
            reversed_fine: fine.reversed,
            drivers: [&fine_drivers, &coarse_drivers],
            weights: self.drivers.is_weighted().then_some(&drivers.distorted.weights),
            count_ratios: [fine.count_ratios, None],
            ratios: &drivers.distorted.ratios,
            ..Chunk::of(fine.paths)
        };
        if let Some(Read { paths, reversed, count_ratios }) = coarse {
            (chunk.coarse, chunk.reversed_coarse, chunk.count_ratios[1]) =
                (Some(paths), reversed, count_ratios);
        }
        each(&chunk)
    }

    fn draw_bridges(
        &self,
        blocks: usize,
        variates: &mut Variates,
        Buffers { drivers, noise, .. }: &mut Buffers,
    ) {
        noise.resize(self.setup.layout.bridges, drivers.skeletons[0].rows(), blocks);
        let is_brownian = |side: &Side| side.processes.iter().any(|process| process.sigma > 0.0);
        if self.sides.iter().any(|side| is_brownian(side) || !side.maps.is_empty()) {
            noise.draw(variates);
        }
        noise.draw_timings(variates);
    }

    /// A coupler then turns them into the ends of the part that both paths keep.
    fn take_brownian_ends(&self, blocks: usize, Buffers { drivers, steps, shifts, .. }: &mut Buffers) {
        steps.resize_with(drivers.skeletons.len(), CoarseBuffers::default);
        steps.iter_mut().for_each(|step| step.kept_ends.resize(blocks, Lanes::default()));
        shifts.resize(blocks, Lanes::default());
        if self.setup.is_smoothed() {
            let (process, ends) = (&self.drivers.processes[0], &mut steps[0].kept_ends);
            drivers.skeletons[0].paths(process.sigma).ends(shifts, ends);
            let drift = process.slope * self.drivers.schedule.horizon;
            Lanes::flat_mut(ends).iter_mut().for_each(|end| *end -= drift);
        }
    }

    /// Writes each driver's coarse rises. Gives the correlation of the last one's bridges with the fine ones.
    fn coarsen(
        &self,
        count: usize,
        random: &mut Random,
        Buffers { drivers, steps, .. }: &mut Buffers,
    ) -> f64 {
        let mut correlation = 1.0;
        for (driver, (pair, step)) in self.pairs.iter().zip(steps).enumerate() {
            let fine = FinePaths {
                rows: drivers.skeletons[driver].paths(self.drivers.processes[driver].sigma),
                count,
                knots: &self.drivers.schedule.knots,
                cell_ends: &self.cell_ends[driver],
                added_normals: self.drivers.added_normals(driver, drivers),
            };
            correlation = pair.coarsen(&fine, random.stream, &mut random.variates, step).bridge_correlation;
        }
        correlation
    }

    /// The kept Brownian end, or an independent part of it if that is too wide.
    fn shift<'a>(&self, kept_ends: &[Lanes], variates: &mut Variates, values: &'a mut [Lanes]) -> Shift<'a> {
        if !self.setup.is_smoothed() {
            return Shift { values, deviation: 0.0 };
        }
        values.copy_from_slice(kept_ends);
        let share = self.pairs.first().map_or(1.0, Pair::kept_share);
        let deviation = self.drivers.processes[0].sigma * (share * self.drivers.schedule.horizon).sqrt();
        if deviation > self.widest_shift {
            let part = (self.widest_shift / deviation).powi(2);
            variates.add_normals(values, part, deviation * (part * (1.0 - part)).sqrt());
        }
        Shift { values, deviation: deviation.min(self.widest_shift) }
    }

    /// The drivers' fine paths and their coarse ones.
    fn motions<'a>(&self, skeletons: &'a [Skeleton], steps: &'a [CoarseBuffers]) -> [Vec<Motion<'a>>; 2] {
        let fine = self.sides[0].processes.iter().zip(skeletons);
        let fine =
            Vec::from_iter(fine.map(|(process, skeleton)| Motion {
                rows: skeleton.paths(process.sigma),
                slope: process.slope,
            }));
        let coarse = self.sides.get(1).into_iter().flat_map(|side| &side.processes).zip(&fine).zip(steps);
        let coarse = Vec::from_iter(coarse.map(|((process, fine), step)| Motion {
            rows: fine.rows.with(&step.rises[..fine.rows.dt.len()], process.cutoff, process.sigma),
            slope: process.slope,
        }));
        [fine, coarse]
    }

    /// Takes the summaries of the paths before they are reversed.
    fn read_forwards(
        &self,
        motions: &[Vec<Motion>],
        noise: &BridgeNoise,
        common: &Common,
        buffers: &mut [SideBuffers],
    ) {
        for ((side, motions), SideBuffers { forwards, .. }) in self.sides.iter().zip(motions).zip(buffers) {
            if let Some(summariser) = side.observer.levy() {
                summariser.begin(&motions[0].rows, common.count, forwards);
                summariser.finish(motions[0].rows, noise, common.shift, forwards);
            }
        }
    }

    fn read<'a>(
        &self,
        side: &'a Side,
        motions: &mut [Motion<'a>],
        noise: &BridgeNoise,
        common: &Common<'a>,
        SideBuffers { mapped, shifts, observed, forwards }: &'a mut SideBuffers,
    ) -> Read<'a> {
        if let Some(summariser) = side.observer.levy().filter(|_| self.reversed) {
            let (rows, shift) = (motions[0].rows, common.shift);
            summariser.begin_like(forwards, &mut observed.summaries);
            let paths = summariser.finish(rows, noise, shift, &mut observed.summaries);
            return Read { paths, reversed: Some(summariser.recall(shift, forwards)), count_ratios: None };
        }
        let shift = side.maps.shift(common.shift, motions[0].rows, shifts);
        let count_ratios = side.maps.apply(motions, common.ties.clone(), mapped);
        Read {
            paths: side.observer.observe(motions, common.count, noise, shift, observed),
            reversed: None,
            count_ratios,
        }
    }
}

/// Each driver gets as many of the `cells` as its share of the jumps between the cutoffs calls for, but keeps their edges
/// at evenly spaced dates, where they cost no further rows.
fn couple(
    setup: &Setup,
    fine: &[Approximation],
    coarse: &[Approximation],
    cells: usize,
    coupling: &dyn Coupling,
) -> Result<Vec<Pair>, Error> {
    let bands =
        Vec::from_iter(fine.iter().zip(coarse).map(|(fine, coarse)| fine.intensity() - coarse.intensity()));
    let least = setup.layout.regular_dates().filter(|&dates| cells.is_multiple_of(dates)).unwrap_or(1);
    let share = if setup.is_smoothed() { SHARE_BESIDE_SMOOTHING } else { 1.0 };
    let mut pairs = Vec::new();
    for ((fine, coarse), band) in fine.iter().zip(coarse).zip(&bands) {
        let (wanted, mut own) = (cells as f64 * band / bands.iter().sum::<f64>(), cells);
        while own.is_multiple_of(2 * least) && own as f64 >= 2.0 * wanted {
            own /= 2;
        }
        let settings = PairSettings::new().cells(own).most_brownian(share);
        pairs.push(Pair::with_settings(fine, coarse, setup.problem.horizon(), coupling, settings)?);
    }
    Ok(pairs)
}

impl PathSource for LevelPaths {
    fn problem(&self) -> &Problem {
        &self.setup.problem
    }

    fn cost(&self) -> f64 {
        let outputs = &self.setup.problem.outputs;
        let payoff = if self.setup.is_smoothed() { SMOOTHED_PAYOFF_COST } else { PAYOFF_COST };
        let payoffs: f64 = outputs.iter().map(|output| payoff + output.further_cost).sum();
        let mut cost = self.drivers.cost(self.setup.layout.bridges) + RECORD_COST * outputs.len() as f64;
        cost += self.pairs.iter().zip(&self.rows).map(|(pair, &rows)| pair.step_cost(rows)).sum::<f64>();
        for Side { processes, maps, observer, .. } in &self.sides {
            let brownian = Vec::from_iter(processes.iter().map(|process| process.sigma > 0.0));
            let reading = observer.cost(&self.rows, &brownian) + payoffs;
            cost += maps.cost(&self.rows);
            cost +=
                if self.reversed { 2.0 * reading + Skeleton::REVERSE_COST * self.rows() } else { reading };
        }
        cost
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
            buffers.drivers.distorted.keeps_ratios = self.keeps_ratios;
            for _ in 0..replicates {
                let random = &mut Random::new(stream);
                for first in (0..paths).step_by(in_a_chunk) {
                    self.draw_chunk(in_a_chunk.min(paths - first), random, buffers, each)?;
                }
            }
            Ok(())
        })
    }

    fn least_paths(&self) -> usize {
        let driven = self.setup.problem.model.driven();
        if driven.is_some_and(|driven| driven.equations.is_slow_to_call()) {
            self.paths_in_a_chunk()
        } else {
            1
        }
    }

    fn features(&self, pilot: usize) -> Option<PathControls> {
        let (model, fine) = (&self.setup.problem.model, &self.sides[0].processes);
        let mut features: Box<dyn Features> = Box::new(match self.sides.get(1) {
            None => DriverFeatures::of_paths(model, fine, pilot),
            Some(coarse) => DriverFeatures::of_differences(model, fine, &coarse.processes),
        });
        let cost = features::cost(self.rows(), fine.len(), self.setup.problem.outputs.len());
        if self.drivers.is_weighted() {
            features = Box::new(WeightedFeatures::new(features));
        }
        Some(PathControls { features, cost })
    }
}
