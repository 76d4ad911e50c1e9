//! Greeks from a pricer: finite differences D₀, D₁, … over steps that halve.
//!
//! Halving lowers the truncation error and magnifies the prices' own errors, so some step in between is best. As in
//! Ridders' method, each difference's error is judged from its neighbours. That is an estimate and no bound: a kink
//! nearer than the finest step passes for a smooth function.

use super::{differences::ROUNDING, group::Greeks, pilot, plan::floored};
use crate::{
    error::Error,
    model::By,
    pricers::{Bounded, Pricer},
    problem::Problem,
    questions::Price,
    sampling::{BUDGET, Request},
};
use mlmc_core::Target;
use std::collections::HashMap;

/// Prices have no noise, so the steps start at this share of the widest.
const FIRST_STEP: f64 = 0.25;
/// It takes this many differences to see a rate.
const FEWEST_STEPS: usize = 3;
/// The fastest that a change is believed to fall from one step to the next, as under a stencil of the fourth order.
const FASTEST_FALL: f64 = 16.0;

pub(crate) fn price(pricer: &dyn Pricer, problem: &Problem, request: &Request) -> Result<Vec<Price>, Error> {
    let greeks = Greeks::for_pricer(problem);
    let no_targets = vec![Target::default(); greeks.means.outputs.len()];
    let centres = pricer.price(&greeks.means, &no_targets)?;
    let share = |level: usize| FIRST_STEP * 0.5f64.powi(level as i32);

    // How hard the pricer must work depends on the Greeks' sizes, so those are first taken roughly.
    let sizes = Prices::new(pricer, &greeks, no_targets).differences(share(0))?;
    let (mut targets, mut tolerances) = (Vec::new(), vec![f64::INFINITY; centres.len()]);
    for (index, (greek, &place)) in greeks.all.iter().zip(&greeks.places).enumerate() {
        let (asked, size) = (request.targets[index], sizes[index]);
        let target = floored(asked, pilot::least_size(greek, 0.0, centres[place].value, asked));
        let allowed = target.at((size.value.abs() - size.error).max(0.0));
        tolerances[place] = tolerances[place].min(allowed / greek.gain(share(FEWEST_STEPS - 1)));
        targets.push(target);
    }
    let mut prices = Prices::new(pricer, &greeks, tolerances.into_iter().map(Target::rmse).collect());

    let fewest = pilot::levels_for_kinks(&greeks, FEWEST_STEPS);
    let mut sequences = vec![Vec::new(); targets.len()];
    for level in 0..super::plan::MOST_LEVELS {
        for (sequence, difference) in sequences.iter_mut().zip(prices.differences(share(level))?) {
            sequence.push(difference);
        }
        let is_settled = |(sequence, target): (&Vec<Bounded>, &Target)| {
            let best = best_of(sequence);
            best.error <= BUDGET.pricer_aim * target.at(best.value) || best.error <= sequence[level].error
        };
        if (level + 1 >= fewest && sequences.iter().zip(&targets).all(is_settled)) || !request.keep_going() {
            break;
        }
    }
    let steps = sequences[0].len();
    request.trace.note("Greeks", "finite differences of prices", &[("steps", steps as f64)]);

    let price = |((sequence, target), &place): ((&Vec<Bounded>, Target), &usize)| {
        let mut best = best_of(sequence);
        if steps < fewest || best.error.is_infinite() {
            best.error = f64::NAN;
        }
        Price::new(best, target, centres[place].error / centres[place].value.abs())
    };
    Ok(sequences.iter().zip(targets).zip(&greeks.places).map(price).collect())
}

/// The functionals' means, by the bits of the offset.
struct Prices<'a> {
    pricer: &'a dyn Pricer,
    greeks: &'a Greeks,
    tolerances: Vec<Target>,
    known: HashMap<u64, Vec<Bounded>>,
}

impl<'a> Prices<'a> {
    fn new(pricer: &'a dyn Pricer, greeks: &'a Greeks, tolerances: Vec<Target>) -> Self {
        Self { pricer, greeks, tolerances, known: HashMap::new() }
    }

    /// One for each Greek, at this share of its widest step. Their errors are those of the prices alone.
    fn differences(&mut self, share: f64) -> Result<Vec<Bounded>, Error> {
        let Greeks { all, places, means, .. } = self.greeks;
        let mut offsets = self.greeks.offsets([share]);
        offsets.retain(|offset| !self.known.contains_key(&offset.to_bits()));
        // Other spots leave the law as it is, so one inversion serves them all.
        let together = if all[0].by == By::Spot { offsets.len().max(1) } else { 1 };
        for offsets in offsets.chunks(together) {
            let prices =
                self.pricer.price(&self.greeks.bumped(offsets)?, &self.tolerances.repeat(offsets.len()))?;
            let by_offset = prices.chunks(means.outputs.len()).map(Vec::from);
            self.known.extend(offsets.iter().map(|offset| offset.to_bits()).zip(by_offset));
        }

        let mut differences = Vec::new();
        for (greek, &place) in all.iter().zip(places) {
            let mut sum = Bounded { value: 0.0, error: 0.0 };
            for (offset, coefficient) in greek.points(share) {
                let mut price = self.known[&offset.to_bits()][place];
                price.error += ROUNDING * price.value.abs();
                sum = sum.plus(price.times(coefficient));
            }
            differences.push(sum);
        }
        Ok(differences)
    }
}

/// The difference with the least whole error, which is infinite if none has been seen to settle.
fn best_of(sequence: &[Bounded]) -> Bounded {
    let mut best = Bounded { error: f64::INFINITY, ..sequence[sequence.len() - 1] };
    for level in FEWEST_STEPS - 1..sequence.len() {
        let own = sequence[level];
        // A finer step may show what the coarser ones passed over.
        let finer = sequence[level + 1..].iter();
        let seen = finer.map(|finer| (finer.value - own.value).abs() - finer.error).fold(0.0, f64::max);
        let error = own.error + truncation(sequence[level - 2], sequence[level - 1], own).max(2.0 * seen);
        if error < best.error {
            best = Bounded { error, ..own };
        }
    }
    best
}

/// Twice the sum of the changes still to come after the last of three differences, if they go on falling as they have.
fn truncation(first: Bounded, second: Bounded, third: Bounded) -> f64 {
    let before = (second.value - first.value).abs();
    let change = (third.value - second.value).abs();
    // One change may be small by chance.
    let least = change.max(before / FASTEST_FALL);
    if change <= second.error + third.error {
        return least + second.error;
    }
    if change >= before {
        return f64::INFINITY;
    }
    2.0 * least * (change / (before - change)).max(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Differences that tend to 1, with errors from prices that grow as those of a gamma do.
    fn sequence(steps: i32, bias: impl Fn(f64) -> f64, price_error: f64) -> Vec<Bounded> {
        let at = |level: i32| {
            let step = 0.5f64.powi(level);
            let error = price_error / (step * step);
            Bounded { value: 1.0 + bias(step) + error * f64::from(7 * level).sin(), error }
        };
        (0..steps).map(at).collect()
    }

    #[test]
    fn the_error_covers_any_power_of_the_step() {
        for order in [0.25, 0.5, 1.0, 2.0, 4.0] {
            for (steps, price_error) in [(3, 0.0), (6, 1e-12), (12, 1e-14)] {
                let best = best_of(&sequence(steps, |step| step.powf(order), price_error));
                let error = (best.value - 1.0).abs();
                assert!(
                    error <= best.error && best.error < 40.0 * error + 1e-6,
                    "{order}, {steps}: {best:?}"
                );
            }
        }
    }

    #[test]
    fn fine_steps_that_are_all_rounding_are_passed_over() {
        let best = best_of(&sequence(24, |step| step * step, 1e-12));
        assert!((best.value - 1.0).abs() <= best.error && best.error < 2e-5, "{best:?}");
    }

    #[test]
    fn coarse_steps_that_pass_over_a_feature_are_not_believed() {
        let best = best_of(&sequence(12, |step| if step > 0.01 { 0.5 } else { step * step }, 1e-15));
        assert!((best.value - 1.0).abs() <= best.error && best.error < 1e-4, "{best:?}");
    }

    #[test]
    fn differences_that_grow_have_no_error_bar() {
        assert_eq!(best_of(&sequence(10, f64::recip, 1e-15)).error, f64::INFINITY);
    }
}
