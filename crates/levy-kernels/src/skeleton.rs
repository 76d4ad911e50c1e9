//! Drawing paths of an approximation, up to the Brownian bridges between events.

use crate::{
    BridgeNeeds, Knots, LANES, Lanes, PathRows, SizeTable, Variates, resized, simd_level, variates::STRIDE,
};
use fearless_simd::{dispatch, f64x8, prelude::*, u64x8};
use fearless_simd_macros::simd;
use std::sync::Arc;

/// A drift, a Brownian motion, and the jumps above a cutoff.
#[derive(Clone)]
pub struct JumpDiffusion {
    pub cutoff: f64,
    /// The drift between jumps.
    pub slope: f64,
    pub sigma: f64,
    /// The mean at time 1.
    pub mean: f64,
    pub intensity: f64,
    pub sizes: Arc<SizeTable>,
}

/// The costs of a row in the benchmark `skeleton`: for any row, for its wait and size, for its normal, and
/// for looking up a knot that is not on one regular grid.
const ROW_COST: f64 = 0.5;
const JUMP_COST: f64 = 1.2;
const NORMAL_COST: f64 = 0.35;
const IRREGULAR_KNOT_COST: f64 = 0.5;

impl JumpDiffusion {
    /// The expected rows in a block, which lasts as long as the busiest of its eight paths.
    pub fn rows(&self, horizon: f64, knots: &Knots) -> f64 {
        // The largest of eight normals has the mean 1.42.
        let jumps = self.intensity * horizon;
        knots.count() as f64 + (jumps + 1.43 * jumps.sqrt() + 0.15).min(8.0 * jumps)
    }

    /// The cost of drawing a row, with the noise for its bridge.
    pub fn row_cost(&self, knots: &Knots, bridges: BridgeNeeds) -> f64 {
        let jump = if self.intensity > 0.0 { JUMP_COST } else { 0.0 };
        let brownian = if self.sigma > 0.0 { NORMAL_COST + bridges.row_cost() } else { 0.0 };
        ROW_COST + jump + brownian + if knots.regular { 0.0 } else { IRREGULAR_KNOT_COST }
    }
}

/// The rows of several blocks of eight paths.
#[derive(Default)]
pub struct Skeleton {
    dt: Vec<Lanes>,
    /// The continuous move over each row.
    rise: Vec<Lanes>,
    /// The jump that ends each row, or 0 at a knot.
    jump: Vec<Lanes>,
    /// The first row of each block, and then the number of rows.
    starts: Vec<usize>,
}

/// Where the block being drawn has got to.
struct Cursor {
    row: usize,
    knot: [u64; 8],
    to_knot: Lanes,
}

impl Skeleton {
    /// Replaces the contents with this many new blocks.
    pub fn draw(&mut self, process: &JumpDiffusion, knots: &Knots, blocks: usize, variates: &mut Variates) {
        self.starts.clear();
        self.starts.push(0);
        let mut cursor = Cursor { row: 0, knot: [0; 8], to_knot: Lanes::splat(knots.widths[0]) };
        while self.blocks() < blocks {
            // The rows are filled with raw variates, which `advance` turns into paths in place.
            let rows = cursor.row..cursor.row + STRIDE;
            let [dt, rise, jump] = [&mut self.dt, &mut self.rise, &mut self.jump]
                .map(|column| &mut resized(column, rows.end)[rows.start..]);
            if process.intensity > 0.0 {
                variates.exponentials(dt);
                variates.sizes(&process.sizes, jump.as_chunks_mut().0);
            } else {
                dt.fill(Lanes::splat(1.0));
            }
            if process.sigma > 0.0 {
                variates.normals(rise);
            }
            dispatch!(simd_level(), simd => advance(simd, process, knots, &mut cursor, [dt, rise, jump], &mut self.starts));
        }
        self.starts.truncate(blocks + 1);
    }

    /// Replaces the contents with one block of straight paths, each with two jumps given as (time, size).
    /// The times must be in order and before the horizon.
    pub fn trace(&mut self, knots: &Knots, paths: &[(f64, [(f64, f64); 2])]) {
        let rows = knots.count() + 2;
        self.starts = vec![0, rows];
        let [dts, rises, jumps] =
            [&mut self.dt, &mut self.rise, &mut self.jump].map(|column| resized(column, rows));
        for (lane, (slope, planned)) in paths.iter().cycle().take(LANES).enumerate() {
            let (mut time, mut knot, mut knot_time) = (0.0, 0, knots.widths[0]);
            let mut planned = planned.iter().filter(|jump| jump.1 != 0.0).peekable();
            for row in 0..rows {
                let (until, size) =
                    planned.next_if(|jump| jump.0 < knot_time).copied().unwrap_or((knot_time, 0.0));
                (dts[row].0[lane], rises[row].0[lane], jumps[row].0[lane]) =
                    (until - time, slope * (until - time), size);
                time = until;
                if size == 0.0 {
                    knot = (knot + 1).min(knots.count());
                    knot_time += knots.widths[knot];
                }
            }
        }
    }

    pub fn blocks(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    pub fn rows(&self) -> usize {
        self.starts.last().copied().unwrap_or(0)
    }

    /// The paths as they were drawn, with the deviation of their Brownian part at time 1.
    pub fn paths(&self, sigma: f64) -> PathRows<'_> {
        let rows = self.rows();
        let (dt, rise, jump) = (&self.dt[..rows], &self.rise[..rows], &self.jump[..rows]);
        PathRows { dt, rise, jump, starts: &self.starts, cutoff: 0.0, sigma }
    }
}

/// Waits for the next jump or knot in each lane. Waiting times have no memory, so one that a knot cuts
/// short is simply drawn again.
#[simd]
fn advance<S: Simd>(
    simd: S,
    process: &JumpDiffusion,
    knots: &Knots,
    cursor: &mut Cursor,
    columns: [&mut [Lanes]; 3],
    starts: &mut Vec<usize>,
) {
    let [dts, rises, jumps] = columns;
    let (zero, first) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, knots.widths[0]));
    let (mean_wait, count) = (process.intensity.recip(), knots.count() as u64);
    let (sigma, slope, regular) = (process.sigma, process.slope, knots.regular);
    let (mut knot, mut to_knot) = (u64x8::load_array(simd, cursor.knot), cursor.to_knot.load(simd));
    let (mut ends, mut ended) = ([0; STRIDE], 0);
    for (row, ((dt, rise), jump)) in dts.iter_mut().zip(rises).zip(jumps).enumerate() {
        let wait = dt.load(simd) * mean_wait;
        let (jumped, step) = (wait.simd_lt(to_knot), wait.min(to_knot));
        dt.store(step);
        rise.store((step.sqrt() * sigma).mul_add(rise.load(simd), step * slope));
        jump.store(jumped.select(jump.load(simd), zero));

        let next = (knot + 1).min(count);
        let width = if regular {
            next.simd_lt(count).select(first, zero)
        } else {
            let next = next.to_array();
            f64x8::from_fn(simd, |lane| knots.widths[next[lane] as usize])
        };
        to_knot = jumped.select(to_knot - step, width);
        knot = jumped.select(knot, next);
        if knot.simd_eq(count).all_true() {
            ends[ended % STRIDE] = cursor.row + row + 1;
            ended += 1;
            (knot, to_knot) = (u64x8::splat(simd, 0), first);
        }
    }
    *cursor = Cursor { row: cursor.row + STRIDE, knot: knot.to_array(), to_knot: Lanes::of(to_knot) };
    starts.extend_from_slice(&ends[..ended]);
}
