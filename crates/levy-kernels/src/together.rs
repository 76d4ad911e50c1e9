//! Paths of independent processes on the same rows, so that each stops wherever any of them jumps.

use crate::{JumpDiffusion, Knots, Lanes, Skeleton, Variates, resized, simd_level, variates::STRIDE};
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
}

impl Skeleton {
    /// Takes the times of `other`.
    pub(crate) fn follow(&mut self, other: &Self) {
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
