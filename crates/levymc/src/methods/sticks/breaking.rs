//! Drawing the sticks, and the increments over them.

use super::{surface::Surface, truncation::Truncation};
use crate::{
    methods::{
        Request,
        exact::{Ground, Pieces, Points, Scores},
    },
    paths::{Drawn, Summaries, Summariser},
};
use levy_kernels::{Lanes, Net, QuantileSurface, Variates, pieces};
use levy_sim::{Error, Precision};
use std::ops::Range;

/// Most of the tables' error lies in this many sticks, beside those that are longer than the finest move takes.
const TELLING_STICKS: f64 = 24.0;
/// The first sticks are the longest, and each is a window of its own.
const LONG_STICKS: usize = 3;
/// Each climb is this many times shorter than the one before.
const CLIMB_RATIO: f64 = 2.5;

pub(super) struct TabulatedSticks {
    table: QuantileSurface,
    count: usize,
    /// As a share of the horizon.
    shortest_climb: f64,
    error: f64,
}

impl TabulatedSticks {
    pub(super) fn new(
        ground: &Ground,
        precision: Precision,
        request: Option<&Request>,
    ) -> Result<Self, Error> {
        let (truncation, mut of_one) = (Truncation::new(ground, precision)?, precision);
        of_one.tolerance /= TELLING_STICKS + 4.0 * (precision.widest / precision.finest).ln();
        let Surface { table, error } = Surface::new(ground, truncation.octaves, of_one, request)?;
        // Against a strong drift, the likeliest way to any level is a short one.
        let drift = ground.transform.mean() * ground.setting.horizon / precision.widest;
        let shortest_climb = (drift * drift).recip().clamp(1e-18, 0.3);
        Ok(Self { table, count: truncation.sticks, shortest_climb, error: error + truncation.error })
    }
}

impl Pieces for TabulatedSticks {
    fn count(&self) -> usize {
        self.count
    }

    fn error(&self) -> f64 {
        self.error
    }

    fn dimensions(&self) -> usize {
        2 * self.count - 1
    }

    fn cost(&self, is_even: bool) -> f64 {
        let variates = if is_even {
            2.0 * Net::COST + pieces::SCORE_COST
        } else {
            Variates::NORMAL_COST + Variates::UNIFORM_COST
        };
        self.count as f64 * (variates + pieces::BREAK_COST + QuantileSurface::COST + pieces::SUM_COST)
    }

    fn windows(&self) -> Vec<Range<usize>> {
        (0..LONG_STICKS.min(self.count)).map(|stick| stick..stick + 1).collect()
    }

    fn climbs(&self) -> Vec<f64> {
        let shares = std::iter::successors(Some(1.0), |share| Some(share / CLIMB_RATIO));
        shares.take_while(|&share| share > self.shortest_climb).collect()
    }

    fn turns(&self) -> Vec<usize> {
        (1..LONG_STICKS.min(self.count)).collect()
    }

    fn draw(&self, points: &mut Points, scores: &mut Scores) {
        let Scores { blocks, values, shares, .. } = scores;
        let (blocks, length) = (*blocks, self.count * *blocks);
        [&mut *values, shares].into_iter().for_each(|buffer| buffer.resize(length, Lanes::default()));
        let mut first = 0;
        while points.is_even() && first < length {
            points.uniforms(&mut values[first..first + blocks]);
            points.uniforms(&mut shares[first..first + blocks]);
            first += blocks;
        }
        pieces::uniforms_to_scores(&mut values[..first]);
        points.variates.normals(&mut values[first..]);
        points.variates.fill_uniforms(&mut shares[first..]);
        pieces::break_sticks(shares, blocks);
    }

    fn summarise<'a>(
        &self,
        scores: &mut Scores,
        summariser: &'a Summariser,
        count: usize,
        out: &'a mut Summaries,
    ) -> Drawn<'a> {
        self.table.look_up(&scores.shares, &mut scores.values);
        summariser.of_sticks(&scores.values, scores.blocks, count, out)
    }
}
