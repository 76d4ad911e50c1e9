//! Increments of an approximation over a regular grid.

use crate::{JumpDiffusion, Knots, Lanes, Skeleton, Variates, resized};

/// The rows drawn at a time, which keeps the skeleton in cache.
const CHUNK_ROWS: f64 = 1024.0;

pub struct IncrementSampler {
    process: JumpDiffusion,
    knots: Knots,
    factor: f64,
    blocks_at_a_time: usize,
    /// The rows that so many blocks are expected to have.
    rows: f64,
}

impl IncrementSampler {
    /// The increments are multiplied by `factor`.
    pub fn new(process: JumpDiffusion, horizon: f64, cells: usize, factor: f64) -> Self {
        let blocks_at_a_time = (CHUNK_ROWS / (cells as f64 + process.intensity * horizon)).ceil() as usize;
        let knots = Knots::new(horizon, &[cells]);
        let rows = process.rows(horizon, &knots) * blocks_at_a_time as f64;
        Self { process, knots, factor, blocks_at_a_time, rows }
    }

    /// Fills `out` with one row per cell for each block.
    pub fn fill(&self, out: &mut [Lanes], variates: &mut Variates) {
        let (cells, mut skeleton, mut values) =
            (self.knots.count(), Skeleton::with_room(self.rows), Vec::new());
        for chunk in out.chunks_mut(cells * self.blocks_at_a_time) {
            skeleton.draw(&self.process, &self.knots, chunk.len() / cells, variates);
            let values = resized(&mut values, skeleton.blocks() * (cells + 1));
            skeleton.paths(self.process.sigma).values_at_knots(&self.knots, values);
            for (increments, values) in chunk.chunks_mut(cells).zip(values.chunks(cells + 1)) {
                let mut previous = Lanes::default();
                for (increment, value) in increments.iter_mut().zip(values) {
                    increment.0 =
                        std::array::from_fn(|lane| (value.0[lane] - previous.0[lane]) * self.factor);
                    previous = *value;
                }
            }
        }
    }
}
