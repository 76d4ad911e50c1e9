//! Quantiles and shortfalls from a pricer, by narrowing a bracket [a, b] with P(V > a) > 1 − p ≥ P(V > b).
//!
//! A point moves an end only if its chance is on that side with all its error, so the bracket always holds the
//! quantile. By the Rockafellar–Uryasev formula, the shortfall is the least value of q + E max(V − q, 0) / (1 − p),
//! which it takes at the quantile.

use crate::{
    error::Error,
    functional::Statistic,
    pricers::{Bounded, Pricer},
    problem::{Output, Problem},
    questions::Price,
    sampling::{BUDGET, Request},
};
use mlmc_core::Target;

/// Each stage cuts the bracket into this many cells.
const CELLS: u32 = 16;
/// Enough to go from the law's scale to the rounding of a far smaller quantile, and as far out the other way.
const MOST_STAGES: u32 = 40;

pub(crate) fn price(
    statistic: Statistic,
    pricer: &dyn Pricer,
    problem: &Problem,
    request: &Request,
) -> Result<Price, Error> {
    let (output, target, probability) = (&problem.outputs[0], request.targets[0], statistic.probability());
    let means = |outputs: Vec<Output>, target: Target| {
        let targets = vec![target; outputs.len()];
        pricer.price(&problem.with_outputs(outputs), &targets)
    };
    let chances = |points: &[f64], target: Target| {
        means(points.iter().map(|&point| output.above(point)).collect(), target)
    };
    // The statistic with the pricer's error, and the error that the bracket's width adds.
    let read = |bracket: &Bracket, target: Target| {
        let quantile = bracket.quantile();
        match statistic {
            Statistic::Quantile(_) => Ok::<_, Error>((Bounded { error: 0.0, ..quantile }, quantile.error)),
            Statistic::Shortfall(_) => {
                let mean = means(vec![output.shortfall_from(quantile.value, probability)], target)?[0];
                Ok((mean, bracket.shortfall_error()))
            }
        }
    };

    let scale = Some(problem.model.deviation()).filter(|&scale| scale > 0.0).unwrap_or(1.0);
    let mut bracket = Bracket::new(1.0 - probability, output.bounds.clone().into_inner().into());
    let centre = problem.process().mean() * problem.horizon();
    if !bracket.close(centre, scale, chances)? {
        let reason = "under this model, inversion cannot tell chances so far in the tail";
        return Err(Error::refused(pricer.name(), &output.name, reason));
    }
    for _ in 0..MOST_STAGES {
        let (rough, from_width) = read(&bracket, Target::default())?;
        let is_narrow = from_width <= BUDGET.pricer_aim * target.at(rough.value);
        if is_narrow || !request.keep_going() || !bracket.narrow(chances)? {
            break;
        }
    }
    let (mut found, from_width) = read(&bracket, target)?;
    found.error += from_width;
    request.trace.note("search", "a bracket", &[("from", bracket.below.at), ("to", bracket.above.at)]);
    // A narrow bracket that still holds some chance holds an atom, which samples hit exactly.
    let precision = (found.error / found.value.abs().max(scale)).max(bracket.chance_within());
    Ok(Price::new(found, target, precision))
}

#[derive(Clone, Copy)]
struct End {
    at: f64,
    chance: Bounded,
}

struct Bracket {
    /// That of exceeding the quantile.
    chance: f64,
    below: End,
    above: End,
}

/// Gives the chance of exceeding each point, aiming at a target.
trait Chances: Fn(&[f64], Target) -> Result<Vec<Bounded>, Error> {}
impl<F: Fn(&[f64], Target) -> Result<Vec<Bounded>, Error>> Chances for F {}

impl Bracket {
    /// From the bounds of the value, which may be infinite.
    fn new(chance: f64, [least, most]: [f64; 2]) -> Self {
        let end = |at: f64, value: f64| End { at, chance: Bounded { value, error: 0.0 } };
        Self { chance, below: end(least, 1.0), above: end(most, 0.0) }
    }

    fn width(&self) -> f64 {
        self.above.at - self.below.at
    }

    fn chance_within(&self) -> f64 {
        self.below.chance.value - self.above.chance.value
    }

    /// Looks ever further from the centre, and says whether both ends are then finite.
    fn close(&mut self, centre: f64, scale: f64, chances: impl Chances) -> Result<bool, Error> {
        let centre = centre.clamp(self.below.at, self.above.at);
        for stage in 0..MOST_STAGES {
            let distance = scale * f64::from(stage).exp2();
            self.try_points(&[centre - distance, centre + distance], &chances)?;
            if self.width().is_finite() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Says whether it has at least halved.
    fn narrow(&mut self, chances: impl Chances) -> Result<bool, Error> {
        let (from, width) = (self.below.at, self.width());
        // The lower end is tried too if it is still the bound, where an atom may hold the quantile.
        if self.below.chance.value == 1.0 {
            self.move_ends(&[from], chances(&[from], Target::default())?);
        }
        let points = (1..CELLS).map(|cell| from + width * f64::from(cell) / f64::from(CELLS));
        self.try_points(&Vec::from_iter(points), &chances)?;
        Ok(self.width() < width / 2.0)
    }

    /// The points must rise. A rough chance places most of them, and the rest are bisected with finer ones.
    fn try_points(&mut self, points: &[f64], chances: &impl Chances) -> Result<(), Error> {
        let error = self.chance_within().min(self.chance).min(1.0 - self.chance) / f64::from(CELLS);
        let mut points = self.inside(points);
        if !points.is_empty() {
            self.move_ends(&points, chances(&points, Target::default())?);
        }
        loop {
            points = self.inside(&points);
            if points.is_empty() {
                return Ok(());
            }
            let middle = [points.remove(points.len() / 2)];
            self.move_ends(&middle, chances(&middle, Target::rmse(error))?);
        }
    }

    fn inside(&self, points: &[f64]) -> Vec<f64> {
        points.iter().copied().filter(|&point| self.below.at < point && point < self.above.at).collect()
    }

    fn move_ends(&mut self, points: &[f64], chances: Vec<Bounded>) {
        for (&at, chance) in points.iter().zip(chances) {
            if chance.value - chance.error > self.chance {
                self.below = End { at, chance };
            } else if chance.value + chance.error <= self.chance {
                self.above = End { at, chance };
                break;
            }
        }
    }

    /// Read off the line between the ends, with its distance from the further one.
    fn quantile(&self) -> Bounded {
        let Self { chance, below, above } = *self;
        let share = (below.chance.value - chance) / (below.chance.value - above.chance.value);
        let value = below.at + share * self.width();
        Bounded { value, error: (value - below.at).max(above.at - value) }
    }

    /// The most by which the shortfall's formula, anywhere in the bracket, exceeds its least value.
    fn shortfall_error(&self) -> f64 {
        let Self { chance, below, above } = *self;
        let too_high = below.chance.value + below.chance.error - chance;
        let too_low = chance - above.chance.value + above.chance.error;
        self.quantile().error * too_high.max(too_low) / chance
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// As narrow as it gets for a law whose chances are off by up to this share.
    fn bracket(chance: f64, bounds: [f64; 2], tail: impl Fn(f64) -> f64, share: f64) -> Bracket {
        let chances = |points: &[f64], _: Target| {
            let at = |&x: &f64| Bounded {
                value: tail(x) * (1.0 + share * (1e9 * x).sin()),
                error: tail(x) * share,
            };
            Ok(points.iter().map(at).collect())
        };
        let mut bracket = Bracket::new(chance, bounds);
        assert!(bracket.close(0.0, 1.0, chances).unwrap());
        while bracket.narrow(chances).unwrap() {}
        bracket
    }

    #[test]
    fn the_bracket_holds_the_quantile_whatever_the_errors() {
        for chance in [0.9, 0.3, 1e-3, 1e-12] {
            for share in [1e-12, 1e-6, 1e-2] {
                let logistic = |x: f64| 1.0 / (1.0 + x.exp());
                let found = bracket(chance, [f64::NEG_INFINITY, f64::INFINITY], logistic, share).quantile();
                let error = (found.value - (1.0 / chance - 1.0).ln()).abs();
                assert!(error <= found.error && found.error < 100.0 * share, "{chance}, {share}: {found:?}");
            }
        }
    }

    #[test]
    fn an_atom_at_the_bound_is_read_exactly() {
        let found = bracket(0.5, [0.0, f64::INFINITY], |x| 0.3 * (-x).exp(), 1e-9).quantile();
        assert_eq!((found.value, found.error), (0.0, 0.0));
    }

    #[test]
    fn a_gap_at_the_probability_stays_in_the_error() {
        let tail = |x: f64| 0.5 * f64::from(x < -1.0) + 0.5 * f64::from(x < 1.0);
        assert!(bracket(0.5, [f64::NEG_INFINITY, f64::INFINITY], tail, 1e-9).quantile().error >= 1.0);
    }

    #[test]
    fn the_shortfalls_error_covers_its_distance_from_the_quantile() {
        for share in [1e-4, 1e-2, 0.2] {
            let bracket = bracket(0.01, [0.0, f64::INFINITY], |x| (-x).exp(), share);
            let level = bracket.quantile().value;
            let excess = level + (-level).exp() / 0.01 - (100f64.ln() + 1.0);
            assert!(excess <= bracket.shortfall_error() && bracket.shortfall_error() < 50.0 * share * share);
        }
    }
}
