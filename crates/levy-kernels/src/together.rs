//! Paths of independent processes on the same rows, so that each stops wherever any of them jumps.

use crate::{
    JumpDiffusion, Knots, LANES, Lanes, Skeleton, Variates, resized, simd_level, skeleton::Step,
    variates::STRIDE,
};
use fearless_simd::{dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use std::ops::Range;

/// What a path has for a jump where another process jumps. It is not 0, which would mark a knot.
pub const ELSEWHERE: f64 = 1e-300;

/// The buffers for drawing such paths.
#[derive(Default)]
pub struct Together {
    /// Has the jumps of all.
    clock: Skeleton,
    /// For each row, a uniform that picks the process which jumps.
    picks: Vec<Lanes>,
    /// For each row of two merged sources, what each source gives to each path.
    cuts: Vec<[[Cut; LANES]; 2]>,
    merged: Skeleton,
}

/// A share of a source's row.
#[derive(Clone, Copy, Default)]
struct Cut {
    row: usize,
    share: f64,
    /// Whether it reaches the row's jump.
    ends: bool,
}

impl Together {
    /// The cost of a row for each process.
    pub const COST: f64 = 1.3;

    /// Replaces the contents of one skeleton for each process.
    pub fn draw(
        &mut self,
        processes: &[JumpDiffusion],
        knots: &Knots,
        blocks: usize,
        variates: &mut Variates,
        skeletons: &mut [Skeleton],
    ) {
        let Some(busiest) = processes.iter().max_by(|a, b| a.intensity.total_cmp(&b.intensity)) else {
            return;
        };
        let intensity = processes.iter().map(|process| process.intensity).sum();
        self.clock.draw(&JumpDiffusion { intensity, sigma: 0.0, ..busiest.clone() }, knots, blocks, variates);
        let (rows, mut below) = (self.clock.rows().next_multiple_of(STRIDE), 0.0);
        variates.fill_uniforms(resized(&mut self.picks, rows));
        for (process, skeleton) in processes.iter().zip(skeletons) {
            skeleton.follow(&self.clock);
            let [rise, jump] = [&mut skeleton.rise, &mut skeleton.jump].map(|column| resized(column, rows));
            if process.sigma > 0.0 {
                variates.normals(rise);
            }
            if process.intensity > 0.0 {
                variates.sizes(&process.sizes, jump.as_chunks_mut().0);
            }
            let own = below / intensity..(below + process.intensity) / intensity;
            dispatch!(simd_level(), simd => share_out(simd, self, process, own, rise, jump));
            below += process.intensity;
        }
    }

    /// Puts paths that were drawn `alone` in the place of one of the `skeletons`, which must have no jumps. Rows that
    /// are cut share out their rises evenly, so the result is only near enough for a survey.
    pub fn replace(&mut self, skeletons: &mut [Skeleton], place: usize, alone: &Skeleton, knots: &Knots) {
        self.merge([&skeletons[place], alone], knots);
        for (index, skeleton) in skeletons.iter_mut().enumerate() {
            let (side, source) = if index == place { (1, alone) } else { (0, &*skeleton) };
            self.merged.follow(&self.clock);
            let [rises, jumps] =
                [&mut self.merged.rise, &mut self.merged.jump].map(|column| resized(column, self.cuts.len()));
            for (row, cuts) in self.cuts.iter().enumerate() {
                for (lane, &Cut { row: whole, share, ends }) in cuts[side].iter().enumerate() {
                    rises[row].0[lane] = source.rise[whole].0[lane] * share;
                    jumps[row].0[lane] =
                        if ends { &source.jump[whole] } else { &self.clock.jump[row] }.0[lane];
                }
            }
            std::mem::swap(skeleton, &mut self.merged);
        }
    }

    /// Sets the clock to stop wherever either source does, and notes what each of its rows takes from them.
    fn merge(&mut self, sources: [&Skeleton; 2], knots: &Knots) {
        self.clock.clear();
        self.cuts.clear();
        for block in 0..sources[0].blocks() {
            for lane in 0..LANES {
                // For each source: the row, and how much of it has been taken.
                let mut cursors = sources.map(|source| (source.starts[block], 0.0));
                let (mut row, mut knot) = (self.clock.rows(), 0);
                while knot < knots.count() {
                    let whole = [0, 1].map(|side| sources[side].dt[cursors[side].0].0[lane]);
                    let jumps = [0, 1].map(|side| sources[side].jump[cursors[side].0].0[lane] != 0.0);
                    let left = [0, 1].map(|side| (whole[side] - cursors[side].1).max(0.0));
                    let is_first = jumps[0] && (!jumps[1] || left[0] < left[1]);
                    let ends = [is_first || !jumps[1], !is_first];
                    let (dt, is_knot) = (left[usize::from(!is_first)], ends == [true; 2]);
                    self.clock.write(
                        row,
                        lane,
                        Step { dt, rise: 0.0, jump: if is_knot { 0.0 } else { ELSEWHERE } },
                    );
                    self.cuts.resize(self.clock.dt.len(), Default::default());
                    for (side, cursor) in cursors.iter_mut().enumerate() {
                        let share = dt / whole[side].max(f64::MIN_POSITIVE);
                        self.cuts[row][side][lane] = Cut { row: cursor.0, share, ends: ends[side] };
                        *cursor = if ends[side] { (cursor.0 + 1, 0.0) } else { (cursor.0, cursor.1 + dt) };
                    }
                    (row, knot) = (row + 1, knot + usize::from(is_knot));
                }
            }
            self.clock.end_block();
        }
    }
}

impl Skeleton {
    /// Takes the times of `other`.
    fn follow(&mut self, other: &Self) {
        self.starts.clone_from(&other.starts);
        self.dt.clear();
        self.dt.extend_from_slice(&other.dt[..other.rows()]);
    }

    /// Replaces the contents with straight paths that have no jumps, on the rows of `other`.
    pub fn trace_beside(&mut self, other: &Self, slope: f64) {
        self.follow(other);
        let mark = |jump: &Lanes| Lanes(jump.0.map(|size| if size == 0.0 { 0.0 } else { ELSEWHERE }));
        self.jump = other.jump[..other.rows()].iter().map(mark).collect();
        self.rise = self.dt.iter().map(|dt| Lanes(dt.0.map(|dt| slope * dt))).collect();
    }
}

/// Turns normals into rises, and keeps the sizes of the rows whose picks are its `own`.
#[simd]
fn share_out<S: Simd>(
    simd: S,
    together: &Together,
    process: &JumpDiffusion,
    own: Range<f64>,
    rises: &mut [Lanes],
    jumps: &mut [Lanes],
) {
    let Together { clock, picks, .. } = together;
    let (zero, elsewhere) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, ELSEWHERE));
    for row in 0..clock.rows() {
        let (dt, pick) = (clock.dt[row].load(simd), picks[row].load(simd));
        let normal = if process.sigma > 0.0 { rises[row].load(simd) } else { zero };
        rises[row].store((dt.sqrt() * process.sigma).mul_add(normal, dt * process.slope));
        let jump = (pick.simd_ge(own.start) & pick.simd_lt(own.end)).select(jumps[row].load(simd), elsewhere);
        jumps[row].store(clock.jump[row].load(simd).simd_eq(0.0).select(zero, jump));
    }
}
