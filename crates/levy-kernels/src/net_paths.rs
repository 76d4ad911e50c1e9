//! Paths whose largest features come from the points of a [`Net`], and the rest from plain variates.
//!
//! The jumps are drawn from the largest down, each at a uniform time, and then sorted. The Brownian part is
//! drawn as usual, and then given the end and the area that the point asks for.

use crate::{
    BridgeNeeds, JumpDiffusion, Knots, Lanes, Net, Skeleton, Variates, draws::Draws, math, resized,
    simd_level, size_quantiles::SizeQuantiles,
};
use fearless_simd::{dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use rand::Rng;

/// The first coordinates are the Brownian end and area. Each of the largest jumps then has two.
const BROWNIAN_COORDINATES: usize = 2;
const LARGEST_JUMPS: usize = 8;
/// The costs in the benchmark `net paths`: of a path, of each row and each jump, and of sorting a jump past a row.
const PATH_COST: f64 = 2.0;
const ROW_COST: f64 = 0.5;
const JUMP_COST: f64 = 2.0;
const SORT_COST: f64 = 0.13;
const BROWNIAN_ROW_COST: f64 = 0.55;

/// Of one process, or of several independent ones, which share the coordinates of each point.
pub struct NetPaths {
    processes: Vec<Process>,
}

struct Process {
    law: JumpDiffusion,
    quantiles: SizeQuantiles,
    knot_times: Vec<f64>,
    horizon: f64,
    /// The jumps that the points decide.
    largest: usize,
}

/// The points of one scrambling that have not been used yet.
pub struct Points {
    net: Net,
    next: usize,
}

/// Working space for a chunk.
#[derive(Default)]
pub struct NetBuffers {
    /// For each coordinate in turn, one for each block.
    coordinates: Vec<Lanes>,
    /// Each block's jumps, largest first. A lane that has no more has the horizon as their time.
    times: Vec<Lanes>,
    sizes: Vec<Lanes>,
    jump_counts: Vec<usize>,
}

impl NetPaths {
    /// There may be up to half as many processes as a net has dimensions.
    pub fn new(laws: &[JumpDiffusion], horizon: f64, knots: &Knots) -> Self {
        let most = LARGEST_JUMPS.min((Net::DIMENSIONS / laws.len() - BROWNIAN_COORDINATES) / 2);
        let process = |law: &JumpDiffusion| {
            let jumps = law.intensity * horizon;
            Process {
                law: law.clone(),
                quantiles: SizeQuantiles::new(&law.sizes),
                knot_times: knots.fractions.iter().map(|knot| knot.value() * horizon).collect(),
                horizon,
                largest: most.min((jumps + 2.0 * jumps.sqrt()).ceil() as usize),
            }
        };
        Self { processes: laws.iter().map(process).collect() }
    }

    /// A new scrambling.
    pub fn points(&self, rng: &mut impl Rng) -> Points {
        Points { net: Net::new(self.processes.iter().map(Process::dimensions).sum(), rng), next: 0 }
    }

    /// The cost of drawing a path of one process with this many rows, with the noise for its bridges.
    pub fn cost(&self, process: usize, rows: f64, bridges: BridgeNeeds) -> f64 {
        let process = &self.processes[process];
        let jumps = rows - process.knot_times.len() as f64;
        let brownian = if process.law.sigma > 0.0 { BROWNIAN_ROW_COST + bridges.row_cost() } else { 0.0 };
        PATH_COST
            + Net::COST * process.dimensions() as f64
            + (ROW_COST + brownian) * rows
            + (JUMP_COST + SORT_COST * (rows - jumps / 2.0)) * jumps
    }

    /// Replaces the contents of one skeleton for each process with the paths of the next points, in an even number of
    /// blocks.
    pub fn draw(
        &self,
        blocks: usize,
        points: &mut Points,
        variates: &mut Variates,
        skeletons: &mut [Skeleton],
        buffers: &mut NetBuffers,
    ) {
        let mut dimension = 0;
        for (process, skeleton) in self.processes.iter().zip(skeletons) {
            for column in resized(&mut buffers.coordinates, process.dimensions() * blocks).chunks_mut(blocks)
            {
                points.net.coordinate(dimension, points.next, column);
                dimension += 1;
            }
            dispatch!(simd_level(), simd => draw_jumps(simd, process, blocks, variates, buffers));
            dispatch!(simd_level(), simd => sort_into_rows(simd, process, buffers, skeleton));
            if process.law.sigma > 0.0 {
                let rows = skeleton.rows();
                variates.normals(&mut skeleton.rise[..rows]);
            }
            dispatch!(simd_level(), simd => add_rises(simd, process, &buffers.coordinates, skeleton));
        }
        points.next += blocks / 2 * Net::STEP;
    }
}

impl Process {
    fn dimensions(&self) -> usize {
        BROWNIAN_COORDINATES + 2 * self.largest
    }
}

/// The shares of all jumps that are larger than each of a path's are a Poisson process on (0, 1).
#[simd]
fn draw_jumps<S: Simd>(
    simd: S,
    paths: &Process,
    blocks: usize,
    variates: &mut Variates,
    out: &mut NetBuffers,
) {
    let NetBuffers { coordinates, times, sizes, jump_counts } = out;
    [&mut *times, &mut *sizes].into_iter().for_each(Vec::clear);
    jump_counts.clear();
    if paths.law.intensity == 0.0 {
        return jump_counts.resize(blocks, 0);
    }
    let (horizon, down) = (paths.horizon, paths.quantiles.down);
    let (mean_gap, up) = ((paths.law.intensity * horizon).recip(), 1.0 - down);
    let mut draws = Draws::new(variates);
    for block in 0..blocks {
        let (first, mut share) = (times.len(), f64x8::splat(simd, 0.0));
        for rank in 0.. {
            let (gap, place) = if rank < paths.largest {
                let column = (BROWNIAN_COORDINATES + 2 * rank) * blocks + block;
                (coordinates[column].load(simd), coordinates[column + blocks].load(simd))
            } else {
                (draws.uniforms().load(simd), draws.uniforms().load(simd))
            };
            share = math::ln(gap).mul_add(-mean_gap, share).min(1.0);
            let is_there = share.simd_lt(1.0);
            if !is_there.any_true() {
                break;
            }
            // One number gives both the sign and the time.
            let is_down = place.simd_lt(down);
            let time = is_down.select(place * (horizon / down), (1.0 - place) * (horizon / up));
            times.push(Lanes::of(is_there.select(time, f64x8::splat(simd, horizon))));
            sizes.push(Lanes::of(is_down.select(share * down, 1.0 - share * up)));
        }
        jump_counts.push(times.len() - first);
    }
    paths.quantiles.look_up(simd, sizes);
}

/// Writes the rows' jumps, and in place of their lengths the times at which they end.
#[simd]
fn sort_into_rows<S: Simd>(simd: S, paths: &Process, buffers: &NetBuffers, skeleton: &mut Skeleton) {
    let (knots, zero) = (paths.knot_times.len(), f64x8::splat(simd, 0.0));
    let Skeleton { dt: ends, rise, jump: jumps, starts } = skeleton;
    let rows = buffers.times.len() + knots * buffers.jump_counts.len();
    let [ends, _, jumps] = [ends, rise, jumps].map(|column| resized(column, rows));
    let (mut drawn, mut first) = (buffers.times.iter().zip(&buffers.sizes), 0);
    starts.clear();
    starts.push(0);
    for &count in &buffers.jump_counts {
        let (ends, jumps) = (&mut ends[first..][..knots + count], &mut jumps[first..][..knots + count]);
        for ((end, jump), &time) in ends.iter_mut().zip(&mut *jumps).zip(&paths.knot_times) {
            end.store(f64x8::splat(simd, time));
            jump.store(zero);
        }
        for (sorted, (time, size)) in (knots..knots + count).zip(&mut drawn) {
            let mut time = time.load(simd);
            let mut size = time.simd_lt(paths.horizon).select(size.load(simd), zero);
            for (end, jump) in ends[..sorted].iter_mut().zip(&mut *jumps) {
                let (held_time, held_size) = (end.load(simd), jump.load(simd));
                let is_earlier = time.simd_lt(held_time);
                end.store(time.min(held_time));
                jump.store(is_earlier.select(size, held_size));
                (time, size) = (time.max(held_time), is_earlier.select(held_size, size));
            }
            ends[sorted].store(time);
            jumps[sorted].store(size);
        }
        first += knots + count;
        starts.push(first);
    }
}

/// Turns the rows' ends into lengths, and their normals into rises. The Brownian end and the area above its
/// chord are independent normals, so each can be swapped for another without changing the law.
#[simd]
fn add_rises<S: Simd>(simd: S, paths: &Process, coordinates: &[Lanes], skeleton: &mut Skeleton) {
    let (&JumpDiffusion { slope, sigma, .. }, horizon) = (&paths.law, paths.horizon);
    let (blocks, zero) = (skeleton.blocks(), f64x8::splat(simd, 0.0));
    let Skeleton { dt: lengths, rise: rises, starts, .. } = skeleton;
    for (block, rows) in starts.windows(2).enumerate() {
        let (lengths, rises) = (&mut lengths[rows[0]..rows[1]], &mut rises[rows[0]..rows[1]]);
        let (mut time, mut end, mut area, mut area_variance) = (zero, zero, zero, zero);
        for (length, rise) in lengths.iter_mut().zip(&mut *rises) {
            let later = length.load(simd);
            let (dt, lever) = (later - time, (horizon - later - time) * 0.5);
            let step = if sigma > 0.0 { dt.sqrt() * rise.load(simd) } else { zero };
            (time, end, area) = (later, end + step, step.mul_add(lever, area));
            area_variance = (dt * lever).mul_add(lever, area_variance);
            length.store(dt);
            rise.store(step);
        }
        let (end_score, area_score) =
            (score(coordinates[block].load(simd)), score(coordinates[blocks + block].load(simd)));
        let drift = (end_score * horizon.sqrt() - end) * (sigma / horizon) + slope;
        let bend = (area_score * area_variance.sqrt() - area) * sigma / area_variance;
        let (bend, mut lever) = (area_variance.simd_gt(0.0).select(bend, zero), zero + horizon / 2.0);
        for (length, rise) in lengths.iter().zip(rises) {
            let dt = length.load(simd);
            let velocity = dt.mul_add(-0.5, lever).mul_add(bend, drift);
            rise.store(velocity.mul_add(dt, rise.load(simd) * sigma));
            lever -= dt;
        }
    }
}

/// The standard normal that has this chance below it.
#[inline(always)]
fn score<S: Simd>(chance: f64x8<S>) -> f64x8<S> {
    math::upper_quantile(chance.min(1.0 - chance)).copysign(chance - 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Bin, LANES, SizeTable, with_simd_level};
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;
    use std::sync::Arc;

    #[test]
    fn increments_have_the_moments_of_the_process() {
        // Jumps that are uniform on (-0.35, -0.05) and (0.05, 0.25), and now and then one of 1.
        let bins = [(4.0, [-0.05, -0.3]), (1.0, [0.05, 0.2]), (0.1, [1.0, 0.0])];
        let sizes = SizeTable::new(bins.map(|(mass, [a, b])| Bin { mass, cubic: [a, b, 0.0, 0.0] }).into());
        let process = JumpDiffusion {
            cutoff: 0.05,
            slope: 0.55,
            sigma: 0.5,
            mean: 0.0,
            intensity: 5.1,
            sizes: Arc::new(sizes),
        };
        let (variance, knots) = (0.25 + 4.0 * 0.0475 + 0.0775 / 3.0 + 0.1, Knots::new(3.0, &[3]));
        let (paths, blocks, scramblings) =
            (NetPaths::new(std::slice::from_ref(&process), 3.0, &knots), 64, 200);
        with_simd_level(|_| {
            let mut rng = ChaCha8Rng::seed_from_u64(1);
            let (mut variates, mut skeleton, mut buffers) =
                (Variates::new(&mut rng), Skeleton::default(), NetBuffers::default());
            let mut errors = || {
                paths.draw(
                    blocks,
                    &mut paths.points(&mut rng),
                    &mut variates,
                    std::slice::from_mut(&mut skeleton),
                    &mut buffers,
                );
                let (mut values, mut sums) = (vec![Lanes::default(); 4 * blocks], [0.0; 5]);
                skeleton.paths(process.sigma).values_at_knots(&knots, &mut values);
                for (at, lane) in values.chunks(4).flat_map(|at| (0..LANES).map(move |lane| (at, lane))) {
                    let (first, last, end) = (at[0].0[lane], at[2].0[lane] - at[1].0[lane], at[2].0[lane]);
                    let terms = [
                        first,
                        first * first - variance,
                        last * last - variance,
                        first * last,
                        end * end - 3.0 * variance,
                    ];
                    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                }
                sums
            };
            let errors = Vec::from_iter((0..scramblings).map(|_| errors()));
            for moment in 0..5 {
                let total = |power| errors.iter().map(|errors| errors[moment].powi(power)).sum::<f64>();
                assert!(total(1).abs() < 4.0 * total(2).sqrt(), "{moment}: {}", total(1) / total(2).sqrt());
            }
        });
    }
}
