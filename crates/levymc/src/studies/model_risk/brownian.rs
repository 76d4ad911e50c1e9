//! Ruin under the Brownian model, and under any model near it.

use std::f64::consts::SQRT_2;

/// The supremum M over [0, 1] of a standard Brownian motion with a drift.
pub(super) struct BrownianSupremum {
    pub drift: f64,
}

impl BrownianSupremum {
    pub(super) fn exceeds(&self, level: f64) -> f64 {
        let tail = |z: f64| libm::erfc(z / SQRT_2) / 2.0;
        let reflected = (2.0 * self.drift * level + tail(level + self.drift).ln()).exp();
        if level <= 0.0 { 1.0 } else { (tail(level - self.drift) + reflected).min(1.0) }
    }

    /// E[(u − M)²; 0 < u − M ≤ a]: the cost of lifting to ruin every path that ends within `a` of it.
    fn lifting_cost(&self, capital: f64, a: f64) -> f64 {
        // By parts it is ∫ 2y (P(M ≥ u − a) − P(M ≥ u − y)) dy. M's law lies within a few units of u − a,
        // so the points crowd towards y = a.
        const POINTS: usize = 2000;
        let reached = self.exceeds(capital - a);
        let term = |point: usize| {
            let s = (point as f64 + 0.5) / POINTS as f64;
            let y = a * (1.0 - s * s * s);
            2.0 * y * (reached - self.exceeds(capital - y)) * 3.0 * a * s * s
        };
        (0..POINTS).map(term).sum::<f64>() / POINTS as f64
    }

    /// The largest ruin probability within a Wasserstein `radius` (Blanchet and Murthy, 2019).
    pub(super) fn worst_case(&self, capital: f64, radius: f64) -> f64 {
        if radius.is_nan() {
            return f64::NAN;
        }
        self.exceeds(capital - first_failing(capital, |a| self.lifting_cost(capital, a) < radius * radius))
    }

    /// The level that M exceeds with this probability, which is at least 1e-20.
    pub(super) fn level_for(&self, probability: f64) -> f64 {
        first_failing(self.drift.max(0.0) + 10.0, |level| self.exceeds(level) > probability)
    }
}

/// Where a condition that holds near 0 ceases to, or `limit` if it holds that far.
fn first_failing(limit: f64, holds: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = (0.0, limit);
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        *(if holds(middle) { &mut low } else { &mut high }) = middle;
    }
    high
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    #[test]
    fn the_worst_case_solves_its_equation() {
        // With no drift M is |Z|, and E[(2 − M)²; 1 ≤ M < 2] follows from the normal's partial moments.
        let (density, mass) = (
            |z: f64| (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt(),
            libm::erfc(1.0 / SQRT_2) - libm::erfc(SQRT_2),
        );
        let cost = 5.0 * mass + 2.0 * (2.0 * density(2.0) - 3.0 * density(1.0));
        let supremum = BrownianSupremum { drift: 0.0 };
        assert_abs_diff_eq!(supremum.worst_case(2.0, cost.sqrt()), libm::erfc(1.0 / SQRT_2), epsilon = 1e-6);
        assert_eq!(supremum.worst_case(2.0, 1.5), 1.0);
        // Over a long time, ruin has the probability e^(2 drift level).
        assert_abs_diff_eq!(BrownianSupremum { drift: -20.0 }.exceeds(0.1), (-4f64).exp(), epsilon = 1e-12);
    }
}
