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
    pub(crate) dt: Vec<Lanes>,
    /// The continuous move over each row.
    pub(crate) rise: Vec<Lanes>,
    /// The jump that ends each row, or 0 at a knot.
    pub(crate) jump: Vec<Lanes>,
    /// The first row of each block, and then the number of rows.
    pub(crate) starts: Vec<usize>,
}

/// One row of one path.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub dt: f64,
    pub rise: f64,
    pub jump: f64,
}

#[derive(Clone, Copy)]
pub struct TimedJump {
    pub time: f64,
    pub size: f64,
}

/// A path with no Brownian part. Its jumps must be in order, and before the horizon.
#[derive(Clone, Copy)]
pub struct StraightPath {
    pub slope: f64,
    pub jumps: [TimedJump; 2],
}

/// Where the block being drawn has got to.
struct Cursor {
    row: usize,
    knot: [u64; 8],
    to_knot: Lanes,
}

impl Skeleton {
    /// The cost of a row in [`Self::reverse`].
    pub const REVERSE_COST: f64 = 0.2;

    /// An empty one with room for a little over the `expected` rows. Growing to a long path would copy
    /// it again and again to fresh pages.
    pub(crate) fn with_room(expected: f64) -> Self {
        let column = || Vec::with_capacity((expected + 4.0 * expected.sqrt()) as usize + STRIDE);
        Self { dt: column(), rise: column(), jump: column(), starts: Vec::new() }
    }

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

    /// Empties it, for paths that are written row by row.
    pub(crate) fn clear(&mut self) {
        self.starts.clear();
        self.starts.push(0);
        [&mut self.dt, &mut self.rise, &mut self.jump].into_iter().for_each(Vec::clear);
    }

    /// Sets one lane of a row, which may be the first beyond those that there are.
    #[inline(always)]
    pub(crate) fn write(&mut self, row: usize, lane: usize, step: Step) {
        if row == self.dt.len() {
            [&mut self.dt, &mut self.rise, &mut self.jump]
                .into_iter()
                .for_each(|column| column.push(Lanes::default()));
        }
        (self.dt[row].0[lane], self.rise[row].0[lane], self.jump[row].0[lane]) =
            (step.dt, step.rise, step.jump);
    }

    /// Appends a row with no jumps.
    #[inline(always)]
    pub(crate) fn push<S: Simd>(&mut self, dt: f64x8<S>, rise: f64x8<S>) {
        self.dt.push(Lanes::of(dt));
        self.rise.push(Lanes::of(rise));
        self.jump.push(Lanes::default());
    }

    pub(crate) fn end_block(&mut self) {
        self.starts.push(self.dt.len());
    }

    /// Replaces the contents with straight paths.
    pub fn trace(&mut self, knots: &Knots, paths: &[StraightPath]) {
        self.clear();
        for block in paths.chunks(LANES) {
            for (lane, path) in block.iter().cycle().take(LANES).enumerate() {
                let (mut row, mut time, mut knot_time) = (self.rows(), 0.0, 0.0);
                let mut jumps = path.jumps.iter().filter(|jump| jump.size != 0.0).peekable();
                for width in &knots.widths[..knots.count()] {
                    knot_time += width;
                    let before = std::iter::from_fn(|| jumps.next_if(|jump| jump.time < knot_time).copied());
                    for TimedJump { time: until, size } in
                        before.chain([TimedJump { time: knot_time, size: 0.0 }])
                    {
                        self.write(
                            row,
                            lane,
                            Step { dt: until - time, rise: path.slope * (until - time), jump: size },
                        );
                        (row, time) = (row + 1, until);
                    }
                }
            }
            self.end_block();
        }
    }

    /// Replaces the contents with paths that have no jumps, and this slope and deviation at time 1. `scores` has all the
    /// blocks' normals up to the first knot, and then those up to the next.
    pub fn walk(&mut self, knots: &Knots, slope: f64, sigma: f64, scores: &[Lanes]) {
        let blocks = scores.len() / knots.count();
        self.clear();
        dispatch!(simd_level(), simd => for block in 0..blocks {
            for (width, score) in knots.widths().iter().zip(scores[block..].iter().step_by(blocks)) {
                self.push(f64x8::splat(simd, *width), score.load(simd).mul_add(sigma * width.sqrt(), slope * width));
            }
            self.end_block();
        });
    }

    /// Replaces the contents with the multiples of one straight path by these factors.
    pub fn trace_multiples(&mut self, knots: &Knots, path: StraightPath, factors: &[Lanes]) {
        self.trace(knots, &[path]);
        let rows = self.rows();
        self.starts.extend((2..=factors.len()).map(|block| block * rows));
        let [dt, rise, jump] = [&mut self.dt, &mut self.rise, &mut self.jump]
            .map(|column| resized(column, rows * factors.len()));
        // From the back, since the first block is the pattern.
        dispatch!(simd_level(), simd => for (block, factor) in factors.iter().enumerate().rev() {
            for row in 0..rows {
                let (length, moved, jumped) = (dt[row].load(simd), rise[row].load(simd), jump[row].load(simd));
                dt[block * rows + row].store(length);
                rise[block * rows + row].store(moved * factor.load(simd));
                jump[block * rows + row].store(jumped * factor.load(simd));
            }
        });
    }

    /// Turns each path into X(T) − X(T − t), which has the same law, and with it any other rises on its rows.
    /// Rows of length 0 then come first, so the result cannot be followed from knot to knot.
    pub fn reverse(&mut self, mut other_rises: Option<&mut [Lanes]>) {
        dispatch!(simd_level(), simd => for block in self.starts.windows(2) {
            let rows = block[0]..block[1];
            reverse(simd, &mut self.dt[rows.clone()]);
            reverse(simd, &mut self.rise[rows.clone()]);
            // The jumps lie between the rows.
            reverse(simd, &mut self.jump[rows.start..rows.end - 1]);
            if let Some(rises) = &mut other_rises {
                reverse(simd, &mut rises[rows]);
            }
        });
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
        PathRows { dt, rise, jump, starts: &self.starts, cutoff: 0.0, sigma, ..PathRows::default() }
    }
}

#[inline(always)]
fn reverse<S: Simd>(simd: S, rows: &mut [Lanes]) {
    let (front, back) = rows.split_at_mut(rows.len() / 2);
    for (front, back) in front.iter_mut().zip(back.iter_mut().rev()) {
        let (first, last) = (front.load(simd), back.load(simd));
        front.store(last);
        back.store(first);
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
