//! Where the points of a quantile lie.

use crate::sampling::survey::Survey;

/// The first bracket reaches from this many times the chance of the nearer tail to as many times less.
const REACH: f64 = 2.5;
/// Further points lie this many widths outside a bracket, in case it misses.
const GUARDS: [f64; 3] = [0.15, 0.7, 4.0];
/// The search goes on this many widths beyond the last of them.
const FURTHER: f64 = 30.0;

/// What is known of where a quantile lies.
#[derive(Clone, Copy)]
pub(super) struct Guess {
    pub bracket: [f64; 2],
    pub estimate: f64,
    /// The law's density there.
    pub density: f64,
    /// A value that several paths had, if the quantile seems to be at one.
    pub atom: Option<f64>,
    pub shortfall: f64,
}

impl Guess {
    /// For a law of which nothing is known but a scale.
    pub(super) fn blind(scale: f64) -> Self {
        Self { bracket: [-scale, scale], estimate: 0.0, density: 0.5 / scale, atom: None, shortfall: 0.0 }
    }

    /// `None` if the functional failed on every path.
    pub(super) fn from_survey(Survey { weights, values, .. }: &Survey, probability: f64) -> Option<Self> {
        // Counting from the nearer end keeps the precision of a far tail.
        let (sign, chance) = if probability > 0.5 { (-1.0, 1.0 - probability) } else { (1.0, probability) };
        let count = weights.len() as f64;
        let pairs = values.first()?.iter().zip(weights).map(|(value, weight)| (*value, weight / count));
        let mut paths = Vec::from_iter(pairs.filter(|(value, _)| value.abs() < 1e60));
        paths.sort_by(|a, b| (sign * a.0).total_cmp(&(sign * b.0)));
        let last = paths.last()?.0;
        let at = |mut rest: f64| {
            let reached = paths.iter().find(|(_, weight)| {
                rest -= weight;
                rest <= 0.0
            });
            reached.map_or(last, |path| path.0)
        };
        let chances = [chance / REACH, (REACH * chance).min(chance.midpoint(1.0))];
        let (estimate, [outer, inner]) = (at(chance), chances.map(at));
        let excess: f64 = paths.iter().map(|(value, weight)| weight * (value - estimate).max(0.0)).sum();
        let atom = (paths.iter().filter(|path| path.0 == estimate).count() > 1).then_some(estimate);
        let (mut from, mut to) = (outer.min(inner), outer.max(inner));
        // One heavy path may stand for that whole part of the tail, and then says little of where it lies.
        if atom.is_none() && (estimate == outer || estimate == inner) {
            let doubt = (estimate - at(chance.sqrt())).abs() / 2.0;
            (from, to) = (from.min(estimate - doubt), to.max(estimate + doubt));
        }
        Some(Self {
            bracket: [from, to],
            estimate,
            density: (chances[1] - chances[0]) / (to - from),
            atom,
            shortfall: estimate + excess / (1.0 - probability),
        })
    }

    pub(super) fn width(&self) -> f64 {
        self.bracket[1] - self.bracket[0]
    }

    /// Takes a run's bracket, an end of which is infinite if the quantile may lie beyond all its `points`.
    pub(super) fn narrow_to(&mut self, [from, to]: [f64; 2], points: &[f64]) {
        let (first, last) = (points[0], points[points.len() - 1]);
        let further = FURTHER * (last - first).max(self.width());
        self.bracket = [
            if from.is_finite() { from } else { first - further },
            if to.is_finite() { to } else { last + further },
        ];
    }

    /// Points a `step` apart, over the bracket and a `margin` on each side, and a few beyond.
    pub(super) fn points(&self, step: f64, margin: f64, [least, most]: [f64; 2]) -> Vec<f64> {
        let cells = ((self.width() + 2.0 * margin) / step).ceil().max(1.0);
        let (first, width) = (self.bracket[0].midpoint(self.bracket[1]) - cells * step / 2.0, cells * step);
        let mut points = Vec::from_iter((0..=cells as u32).map(|cell| first + step * f64::from(cell)));
        points.extend(GUARDS.iter().flat_map(|guard| [first - guard * width, first + (1.0 + guard) * width]));
        // An atom between two neighbouring numbers is read exactly.
        points.extend(self.atom.iter().flat_map(|&atom| [atom.next_down(), atom]));
        points.iter_mut().for_each(|point| *point = point.clamp(least, most));
        points.sort_by(f64::total_cmp);
        points.dedup();
        points
    }

    /// The point to plan for. It is below the estimate, so that some paths exceed it even at the highest value.
    pub(super) fn centre(&self, points: &[f64]) -> f64 {
        match points.partition_point(|&point| point < self.estimate) {
            // The first may be the least value, whose own chance can be far harder to tell than those near the quantile.
            0 | 1 => points[0].max(points[0].midpoint(self.estimate)),
            below => points[below - 1],
        }
    }
}
