//! A table from increments to standard normals of the same rank.

use crate::{Lanes, Variates, math, simd_level};
use fearless_simd::{dispatch, prelude::*};
use fearless_simd_macros::simd;

pub struct ScoreTable {
    pub start: f64,
    pub per_step: f64,
    /// One for each step from `start`.
    pub cubics: Vec<[f64; 4]>,
    /// The deviation of the noise that a value gets before it is looked up.
    pub blur: f64,
}

impl ScoreTable {
    /// The score of `x`, to which the blur must have been added.
    pub fn score(&self, x: f64) -> f64 {
        let position = ((x - self.start) * self.per_step).clamp(0.0, self.last_position());
        let ([a, b, c, d], t) = (self.cubics[position as usize], position.fract());
        a + t * (b + t * (c + t * d))
    }

    /// Blurs each value and replaces it with `factor` times its score.
    pub fn to_scores(&self, values: &mut [Lanes], factor: f64, variates: &mut Variates) {
        if self.blur > 0.0 {
            variates.add_normals(values, 1.0, self.blur);
        }
        dispatch!(simd_level(), simd => look_up(simd, self, values, factor));
    }

    fn last_position(&self) -> f64 {
        self.cubics.len() as f64 - 1e-6
    }
}

#[simd]
fn look_up<S: Simd>(simd: S, table: &ScoreTable, values: &mut [Lanes], factor: f64) {
    for lanes in values {
        let position =
            ((lanes.load(simd) - table.start) * table.per_step).max(0.0).min(table.last_position());
        let cell = position.floor();
        lanes.store(math::cubic(&table.cubics, math::to_index(cell), position - cell) * factor);
    }
}
