//! Straight lines through the logarithms of what the levels measure.

use crate::engines::coupled::LadderPlan;
use mlmc_core::LevelSummary;
use std::ops::Range;

/// Rates are fitted on this many of the finest levels.
pub(super) const FITTED_LEVELS: usize = 4;
/// A mean is clear of its noise at this many standard errors.
const CLEAR: f64 = 4.0;

/// A positive quantity on one level.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub depth: f64,
    pub value: f64,
    /// Its standard error over its value.
    pub noise: f64,
}

impl Point {
    /// The variance of one path's correction.
    pub(super) fn variance(plan: &LadderPlan, level: usize, row: &LevelSummary) -> Self {
        let moments = row.correction;
        Self {
            depth: plan.depth(level),
            value: moments.variance() * plan.levels[level].group as f64,
            noise: ((moments.kurtosis() - 1.0) / moments.count() as f64).sqrt(),
        }
    }

    /// The size of the mean correction.
    pub(super) fn mean(plan: &LadderPlan, level: usize, row: &LevelSummary) -> Self {
        let size = row.correction.mean().abs();
        Self { depth: plan.depth(level), value: size, noise: row.correction.std_error() / size }
    }

    pub(super) fn is_clear(&self) -> bool {
        self.noise * CLEAR < 1.0
    }
}

/// log₂ of a value against the depth. It is all NaN with fewer than two points, or a value of 0.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub slope: f64,
    /// The slope's standard error from the points' noise, or from their scatter if that is more.
    pub std_error: f64,
    intercept: f64,
}

impl Line {
    /// The points count equally. Weights would favour the coarse levels, which are the least like the limit,
    /// and make the slope that is aimed at depend on the numbers of samples.
    pub(super) fn through(points: impl IntoIterator<Item = Point>) -> Self {
        let points = Vec::from_iter(points);
        let sum = |term: &dyn Fn(&Point) -> f64| points.iter().map(term).sum::<f64>();
        let (count, log) = (points.len() as f64, |point: &Point| point.value.log2());
        let centre = sum(&|point| point.depth) / count;
        let spread = sum(&|point| (point.depth - centre).powi(2));
        let slope = sum(&|point| (point.depth - centre) * log(point)) / spread;
        let slope = if slope.is_finite() { slope } else { f64::NAN };
        let intercept = sum(&log) / count - slope * centre;

        let noise = sum(&|point| ((point.depth - centre) * point.noise).powi(2)).sqrt()
            / spread
            / std::f64::consts::LN_2;
        let misfit = sum(&|point| (log(point) - intercept - slope * point.depth).powi(2));
        let scatter = (misfit / (count - 2.0).max(1.0) / spread).sqrt();
        Self { slope, std_error: if slope.is_nan() { f64::NAN } else { noise.max(scatter) }, intercept }
    }

    /// Through the last means that stand clear of their noise, back to any that does not or has the other sign.
    pub(super) fn of_means(plan: &LadderPlan, rows: &[LevelSummary]) -> Self {
        let points = (1..rows.len())
            .rev()
            .map(|level| (Point::mean(plan, level, &rows[level]), rows[level].correction.mean()));
        let mut clear = points.skip_while(|(point, _)| !point.is_clear()).peekable();
        let last = clear.peek().map_or(0.0, |(_, mean)| *mean);
        let alike = clear.take_while(|(point, mean)| point.is_clear() && mean * last > 0.0);
        Self::through(alike.take(FITTED_LEVELS).map(|(point, _)| point))
    }

    pub(super) fn at(&self, depth: f64) -> f64 {
        (self.intercept + self.slope * depth).exp2()
    }
}

/// The levels that rates are fitted on, of this many. Level 0 is no correction.
pub(super) fn fitted_levels(levels: usize) -> Range<usize> {
    levels.saturating_sub(FITTED_LEVELS).max(1)..levels
}

/// A quantity that the levels of a plan have, at any depth between or beyond them.
pub(super) fn interpolate(plan: &LadderPlan, depth: f64, value: impl Fn(usize) -> f64) -> f64 {
    let last = plan.levels.len() - 1;
    if last == 0 {
        return value(0);
    }
    let after = (1..last).find(|&level| plan.depth(level) >= depth).unwrap_or(last);
    let share = (depth - plan.depth(after - 1)) / (plan.depth(after) - plan.depth(after - 1));
    let (from, to) = (value(after - 1), value(after));
    if from == to { from } else { from * (to / from).powf(share) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(values: &[f64], noise: f64) -> Line {
        Line::through(values.iter().zip(0..).map(|(&value, depth)| Point {
            depth: f64::from(depth),
            value,
            noise,
        }))
    }

    #[test]
    fn the_error_is_that_of_the_noise_or_of_the_scatter() {
        let straight = line(&[8.0, 4.0, 2.0], 0.1);
        assert!((straight.slope + 1.0).abs() < 1e-12 && (straight.at(5.0) - 0.25).abs() < 1e-12);
        assert!((straight.std_error - 0.1 / 2f64.sqrt() / 2f64.ln()).abs() < 1e-12);
        // The residuals are -1/3, 2/3 and -1/3.
        assert!((line(&[8.0, 8.0, 2.0], 0.1).std_error - 3f64.sqrt().recip()).abs() < 1e-12);
        for values in [&[][..], &[1.0], &[1.0, 0.0]] {
            assert!(line(values, 0.1).slope.is_nan() && line(values, 0.1).std_error.is_nan());
        }
    }
}
