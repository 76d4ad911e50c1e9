//! A pricer's answers, which never meet the estimator.

use crate::{
    error::Error,
    pricers::{Bounded, Pricer},
    problem::Problem,
    sampling::{BUDGET, Request},
};
use mlmc_core::Target;

/// No sampling could do better than this relative error.
const BEYOND_SAMPLING: f64 = 1e-8;

pub(crate) struct Priced {
    pub problem: Problem,
    /// The name of the pricer.
    pub method: &'static str,
    /// One for each output.
    pub prices: Vec<Price>,
}

pub(crate) struct Price {
    pub value: f64,
    /// NaN if a limit or a signal came before it could be told.
    pub error: f64,
    /// The error that its target allows.
    pub allowed: f64,
    pub verdict: Verdict,
    /// Whether it is better left to an engine.
    is_too_rough: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    Reached,
    /// It has only a relative target, and cannot be told from 0.
    NearZero,
    Missed,
}

impl Price {
    /// `precision` is the relative error of the inversions behind it.
    pub(super) fn new(Bounded { value, error }: Bounded, target: Target, precision: f64) -> Self {
        let least_allowed = target.at((value.abs() - error).max(0.0));
        let verdict = if error <= least_allowed {
            Verdict::Reached
        } else if target.rmse.is_none() && value.abs() <= error {
            Verdict::NearZero
        } else {
            Verdict::Missed
        };
        // As for samples, a target that was reached is stated for the estimate itself.
        let allowed = if verdict == Verdict::Reached { target.at(value) } else { least_allowed };
        let is_too_rough = error > BUDGET.pricer * target.at(value) && precision > BEYOND_SAMPLING;
        Self { value, error, allowed, verdict, is_too_rough }
    }
}

impl Priced {
    /// Refuses the first output on which sampling may do better.
    pub(crate) fn check_accuracy(&self) -> Result<(), Error> {
        for (output, price) in self.problem.outputs.iter().zip(&self.prices) {
            if price.is_too_rough {
                let reason =
                    format!("under this model, inversion leaves an error of up to {:.1e}", price.error);
                return Err(Error::refused(self.method, &output.name, reason));
            }
        }
        Ok(())
    }
}

pub(super) fn means(pricer: &dyn Pricer, problem: &Problem, request: &Request) -> Result<Vec<Price>, Error> {
    let means = pricer.price(problem, &request.targets)?;
    let mut prices = Vec::new();
    for ((mean, output), &target) in means.into_iter().zip(&problem.outputs).zip(&*request.targets) {
        let mut price = Price::new(mean, target, mean.error / mean.value.abs());
        // A mean that has underflowed is known to no relative accuracy.
        if mean.value == 0.0 && !output.constant && target.rmse.is_none() {
            price.verdict = Verdict::NearZero;
        }
        prices.push(price);
    }
    Ok(prices)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn price(value: f64, error: f64, target: Target) -> Price {
        Price::new(Bounded { value, error }, target, error / value.abs())
    }

    #[test]
    fn a_relative_target_is_of_the_least_that_the_value_may_be() {
        let verdict = |value, error| price(value, error, Target::relative(0.1)).verdict;
        assert_eq!(verdict(-10.0, 0.9), Verdict::Reached);
        assert_eq!(verdict(-10.0, 0.95), Verdict::Missed);
        assert_eq!(verdict(0.5, 0.6), Verdict::NearZero);
        assert_eq!(verdict(10.0, f64::NAN), Verdict::Missed);
    }

    #[test]
    fn a_price_is_left_to_sampling_only_if_that_could_do_better() {
        assert!(!price(1.0, 1e-3, Target::rmse(1e-2)).is_too_rough);
        assert!(price(1.0, 1e-3, Target::rmse(1e-3)).is_too_rough);
        assert!(!price(1.0, 1e-9, Target::rmse(1e-12)).is_too_rough);
    }
}
