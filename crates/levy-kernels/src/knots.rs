//! The times at which every path is stopped: the union of some regular grids, and perhaps a few more.

use serde::{Deserialize, Serialize};
use std::{cmp::Ordering, ops::Range};

/// What a few operations on a time may leave, as a share of it.
const ROUNDING: f64 = 1e-14;

/// A share of the horizon. It is exact, so that times which should coincide do.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Fraction {
    pub part: u32,
    pub whole: u32,
}

impl Fraction {
    pub const ZERO: Self = Self { part: 0, whole: 1 };
    pub const ONE: Self = Self { part: 1, whole: 1 };

    /// The nearest to `share`, from 0 to 1, with a large power of two as its denominator.
    pub fn near(share: f64) -> Self {
        const WHOLE: u32 = 1 << 30;
        Self { part: (share.clamp(0.0, 1.0) * f64::from(WHOLE)).round() as u32, whole: WHOLE }
    }

    /// The simplest fraction that only rounding parts from `share`, or else the last convergent that fits.
    pub fn simplest(share: f64) -> Self {
        let share = share.clamp(0.0, 1.0);
        let (mut before, mut best) = (Self { part: 1, whole: 0 }, Self::ZERO);
        let mut rest = share;
        while (best.value() - share).abs() > ROUNDING * share {
            let (term, next) = (rest.recip().floor(), rest.recip().fract());
            let whole = term * f64::from(best.whole) + f64::from(before.whole);
            if whole > f64::from(u32::MAX) {
                break;
            }
            let part = term as u32 * best.part + before.part;
            (before, best, rest) = (best, Self { part, whole: whole as u32 }, next);
        }
        best
    }

    /// The times i / `steps` after 0.
    pub fn grid(steps: usize) -> impl Iterator<Item = Self> {
        (1..=steps as u32).map(move |part| Self { part, whole: steps as u32 })
    }

    pub fn value(self) -> f64 {
        f64::from(self.part) / f64::from(self.whole)
    }

    /// Its numerator over the denominator that it shares with `other`.
    fn beside(self, other: Self) -> u64 {
        u64::from(self.part) * u64::from(other.whole)
    }

    /// The time from it to a later fraction.
    pub fn until(self, later: Self, horizon: f64) -> f64 {
        let gap = later.beside(self) - self.beside(later);
        horizon * gap as f64 / (u64::from(self.whole) * u64::from(later.whole)) as f64
    }
}

impl Ord for Fraction {
    fn cmp(&self, other: &Self) -> Ordering {
        self.beside(*other).cmp(&other.beside(*self))
    }
}

impl PartialOrd for Fraction {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Fraction {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Fraction {}

#[derive(Clone)]
pub struct Knots {
    /// In order. The last is 1, and 0 is not among them.
    pub(crate) fractions: Vec<Fraction>,
    /// The length of the interval that ends at each knot, and then a 0.
    pub(crate) widths: Vec<f64>,
    pub(crate) regular: bool,
}

impl Knots {
    /// The times i T / n for each n in `grids`, all of which are positive and below 2^32.
    pub fn new(horizon: f64, grids: &[usize]) -> Self {
        Self::with_times(horizon, grids, &[])
    }

    /// The same with some further times.
    pub fn with_times(horizon: f64, grids: &[usize], times: &[Fraction]) -> Self {
        let mut grids = [grids, &[1]].concat();
        grids.sort_unstable();
        grids.dedup();
        let is_within_another = |steps: usize| grids.iter().any(|&other| other > steps && other % steps == 0);
        let on_grids =
            grids.iter().filter(|&&steps| !is_within_another(steps)).flat_map(|&steps| Fraction::grid(steps));
        let further = times.iter().copied().filter(|&time| time > Fraction::ZERO);
        let mut fractions: Vec<Fraction> = on_grids.chain(further).collect();
        fractions.sort();
        fractions.dedup();

        let starts = [Fraction::ZERO].into_iter().chain(fractions.iter().copied());
        let widths =
            starts.zip(&fractions).map(|(start, &end)| start.until(end, horizon)).chain([0.0]).collect();
        Self { regular: Some(&fractions.len()) == grids.last(), fractions, widths }
    }

    pub fn count(&self) -> usize {
        self.fractions.len()
    }

    /// The time from each knot's predecessor, or from 0.
    pub fn widths(&self) -> &[f64] {
        &self.widths[..self.count()]
    }

    /// The knots that make up the grid of `steps` steps, which must be one of those given to `new`.
    pub fn of_grid(&self, steps: usize) -> Vec<usize> {
        Fraction::grid(steps).map(|time| self.at(time)).collect()
    }

    pub fn times(&self) -> &[Fraction] {
        &self.fractions
    }

    /// The knot at one of the times that it was given.
    pub fn at(&self, time: Fraction) -> usize {
        self.fractions.partition_point(|&knot| knot < time)
    }

    /// The knots that end the intervals from one of those times to another.
    pub fn between(&self, from: Fraction, to: Fraction) -> Range<usize> {
        self.fractions.partition_point(|&knot| knot <= from)..self.at(to) + 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_that_people_type_become_their_own_fractions() {
        for (time, horizon, part, whole) in [
            (0.13, 1.5, 13, 150),
            (31.0 / 365.0, 400.0 / 365.0, 31, 400),
            (0.1 + 0.2, 0.9, 1, 3),
            (2.0, 2.0, 1, 1),
        ] {
            let found = Fraction::simplest(time / horizon);
            assert_eq!((found.part, found.whole), (part, whole));
        }
        for share in (1..1000).map(|step| f64::from(step).sin().abs().powi(5)) {
            assert!((Fraction::simplest(share).value() - share).abs() < 2.5e-10, "{share}");
        }
    }
}
