//! Functionals as payoffs on a quantity whose law a transform knows.

use super::{Quote, means};
use crate::{
    error::Error,
    functional::{Outline, Plain, Quantity, Simple, Underlying},
    model::Activity,
    pricers::Bounded,
    problem::{Output, Problem},
};
use levy_sim::{Payoff, Supremum, Transform};
use mlmc_core::Target;

/// The pricer's name, which its refusals give.
pub(super) const NAME: &str = "fourier";

/// With fewer claims in a path, the supremum's law has kinks that slow its inversion, and exact paths are cheap.
const MANY_CLAIMS: f64 = 200.0;
/// An inversion of that law aims at this share of the target.
const ERROR_SHARE: f64 = 0.1;
/// Under a relative target, it aims as for a value of this size.
const SMALL_VALUE: f64 = 1e-5;

#[derive(PartialEq)]
enum Basis {
    Underlying(Underlying),
    Supremum(Payoff),
}

/// `offset` plus `amount` times a payoff.
pub(super) struct Claim {
    basis: Basis,
    quote: Quote,
    amount: f64,
    offset: f64,
}

impl Claim {
    /// For a quantile or a shortfall it is one like those that its search will ask for.
    pub(super) fn of(output: &Output) -> Option<Self> {
        if let Outline::Plain(Plain { underlying, payoff, level, amount }) = output.outline.clone() {
            return Some(Self {
                basis: Basis::Underlying(underlying),
                quote: Quote { payoff, level },
                amount,
                offset: 0.0,
            });
        }
        let Simple { quantity, payoff, level, amount, offset } = output.simple?;
        let (model, quote) = (&output.model, Quote { payoff: payoff.unwrap_or(Payoff::Excess), level });
        let basis = match quantity {
            Quantity::End => {
                (payoff.is_some() || output.statistic.is_some()).then_some(Basis::Underlying(Underlying::END))
            }
            Quantity::Supremum => {
                let has_many = model.leading().process.jumps().are_finitely_many()
                    && model.jumps_above(0.0) > MANY_CLAIMS;
                has_many.then_some(Basis::Supremum(quote.payoff))
            }
        };
        Some(Self { basis: basis?, quote, amount, offset })
    }
}

/// Of every output, each of which must be a claim. Without `targets`, it does not work hard.
pub(super) fn values(problem: &Problem, targets: &[Target]) -> Result<Vec<Bounded>, Error> {
    let (claims, model) = (Vec::from_iter(problem.outputs.iter().filter_map(Claim::of)), &problem.model);
    let (mut values, mut transform) = (vec![None; claims.len()], None);
    for (first, Claim { basis, .. }) in claims.iter().enumerate() {
        let alike = (first..claims.len()).filter(|&index| claims[index].basis == *basis);
        let places = if values[first].is_none() { Vec::from_iter(alike) } else { continue };
        let quotes = Vec::from_iter(places.iter().map(|&index| claims[index].quote));
        let found = match basis {
            Basis::Underlying(underlying) => {
                (transform.get_or_insert_with(|| Transform::new(&model.leading().process)).as_ref())
                    .map_err(Clone::clone)
                    .and_then(|transform| means(transform, model, underlying, &quotes, 0.0))
            }
            Basis::Supremum(payoff) => {
                let allowed = |&index: &usize| {
                    Some(targets.get(index)?.at(SMALL_VALUE) / claims[index].amount)
                        .filter(|&allowed| allowed > 0.0)
                };
                let tolerance = ERROR_SHARE * places.iter().filter_map(allowed).fold(f64::MAX, f64::min);
                let levels = Vec::from_iter(quotes.iter().map(|quote| quote.level));
                let law = Supremum::new(&model.leading().process, model.horizon);
                let found = law.and_then(|law| law.means(*payoff, &levels, tolerance));
                found.map(|means| means.into_iter().map(Bounded::from).collect())
            }
        };
        let found = found.map_err(|error| Error::refused(NAME, &problem.outputs[first].name, error))?;
        for (index, mean) in places.into_iter().zip(found) {
            let Bounded { value, error } = mean.times(claims[index].amount);
            values[index] = Some(Bounded { value: value + claims[index].offset, error });
        }
    }
    Ok(values.into_iter().flatten().collect())
}
