//! Drawing the sticks, and the increments over them.

use super::{surface::Surface, truncation::Truncation};
use crate::{
    engines::tabulated::{Ground, Pieces, Points, Scores, Shape},
    error::Error,
    paths::{Drawn, Observed, Sticks, Summariser},
    sampling::Request,
};
use levy_kernels::{Lanes, Net, QuantileSurface, Variates, pieces};
use levy_sim::Precision;
use std::ops::Range;

/// Most of the tables' error lies in this many sticks, beside those that are longer than the finest move takes.
const TELLING_STICKS: f64 = 24.0;
/// The first sticks are the longest, and each is a window of its own.
const LONG_STICKS: usize = 3;
/// Each climb is this many times shorter than the one before.
const CLIMB_RATIO: f64 = 2.5;

pub(super) struct TabulatedSticks {
    table: QuantileSurface,
    /// The sticks that lead to each knot, and their share of the horizon. A segment that nothing watches has one.
    segments: Vec<Range<usize>>,
    lengths: Vec<f64>,
    /// The most in a segment.
    depth: usize,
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
        let (Ground { layout, schedule, .. }, mut of_segment) = (ground, precision);
        let are_watched = Vec::from_iter(schedule.knots.times().iter().map(|&time| layout.is_watched(time)));
        of_segment.tolerance /= are_watched.len() as f64;
        let (truncation, mut of_one) = (Truncation::new(ground, of_segment)?, of_segment);
        of_one.tolerance /= TELLING_STICKS + 4.0 * (precision.widest / precision.finest).ln();
        let Surface { table, error } = Surface::new(ground, truncation.octaves, of_one, request)?;

        let mut count = 0;
        let segments = Vec::from_iter(are_watched.iter().map(|&is_watched| {
            let first = count;
            count += if is_watched { truncation.sticks } else { 1 };
            first..count
        }));
        let lengths = schedule.knots.widths().iter().map(|width| width / schedule.horizon).collect();
        let error = segments.len() as f64 * (error + truncation.error);
        // Against a strong drift, the likeliest way to any level is a short one.
        let drift = ground.transform.mean() * ground.model.horizon / precision.widest;
        let shortest_climb = (drift * drift).recip().clamp(1e-18, 0.3);
        Ok(Self { table, segments, lengths, depth: truncation.sticks, shortest_climb, error })
    }

    fn count(&self) -> usize {
        self.segments.last().map_or(0, |last| last.end)
    }

    fn dimensions(&self) -> usize {
        2 * self.count() - self.segments.len()
    }

    fn cost(&self, is_qmc: bool) -> f64 {
        let variates = if is_qmc {
            2.0 * Net::COST + pieces::SCORE_COST
        } else {
            Variates::NORMAL_COST + Variates::UNIFORM_COST
        };
        self.count() as f64 * (variates + pieces::BREAK_COST + QuantileSurface::COST + pieces::SUM_COST)
    }

    fn windows(&self) -> Vec<Range<usize>> {
        let long = LONG_STICKS.div_ceil(self.segments.len());
        let sticks =
            self.segments.iter().flat_map(|segment| segment.clone().take(long)).map(|stick| stick..stick + 1);
        let whole = self.segments.iter().filter(|segment| (2..self.count()).contains(&segment.len()));
        sticks.chain(whole.cloned()).collect()
    }

    fn climbs(&self) -> Vec<f64> {
        let shares = std::iter::successors(Some(1.0), |share| Some(share / CLIMB_RATIO));
        shares.take_while(|&share| share > self.shortest_climb).collect()
    }

    fn turns(&self) -> Vec<usize> {
        match &self.segments[..] {
            [only] => (1..LONG_STICKS.min(only.end)).collect(),
            all => all[1..]
                .iter()
                .step_by(all.len().div_ceil(LONG_STICKS))
                .map(|segment| segment.start)
                .collect(),
        }
    }
}

impl Pieces for TabulatedSticks {
    fn shape(&self) -> Shape {
        Shape {
            count: self.count(),
            depth: self.depth,
            error: self.error,
            dimensions: self.dimensions(),
            costs: [false, true].map(|is_qmc| self.cost(is_qmc)),
            windows: self.windows(),
            climbs: self.climbs(),
            turns: self.turns(),
        }
    }

    fn draw(&self, points: &mut Points, scores: &mut Scores) {
        let Scores { blocks, values, shares, .. } = scores;
        let (blocks, length) = (*blocks, self.count() * *blocks);
        [&mut *values, shares].into_iter().for_each(|buffer| buffer.resize(length, Lanes::default()));
        // The longest sticks of all the segments come first among the coordinates.
        let mut even = vec![0; self.segments.len()];
        for rank in 0..self.depth {
            for (segment, even) in self.segments.iter().zip(&mut even) {
                if rank < segment.len() && points.is_qmc() {
                    let own = (segment.start + rank) * blocks..(segment.start + rank + 1) * blocks;
                    points.uniforms(&mut values[own.clone()]);
                    if rank + 1 < segment.len() {
                        points.uniforms(&mut shares[own]);
                    }
                    *even += blocks;
                }
            }
        }
        for ((segment, even), &length) in self.segments.iter().zip(even).zip(&self.lengths) {
            let own = segment.start * blocks..segment.end * blocks;
            let (values, shares) = (&mut values[own.clone()], &mut shares[own]);
            pieces::uniforms_to_scores(&mut values[..even]);
            points.variates.normals(&mut values[even..]);
            points.variates.fill_uniforms(&mut shares[even..]);
            pieces::break_sticks(shares, blocks, length);
        }
    }

    fn summarise<'a>(
        &self,
        scores: &mut Scores,
        summariser: &'a Summariser,
        count: usize,
        out: &'a mut Observed,
    ) -> Drawn<'a> {
        self.table.look_up(&scores.shares, &mut scores.values);
        let Scores { blocks, values, shares, .. } = scores;
        summariser.of_sticks(
            Sticks { increments: values, shares, segments: &self.segments, blocks: *blocks },
            count,
            &mut out.summaries,
        )
    }
}
