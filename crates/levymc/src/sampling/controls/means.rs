//! The means of features under the true process.

use super::candidates::Candidate;
use crate::{
    error::Error,
    functional::{Feature, Underlying},
    model::Model,
    paths::Averaging,
    pricers::{
        Bounded,
        fourier::{self, Quote},
    },
    sampling::Request,
};
use levy_sim::{Payoff, Transform};
use std::f64::consts::PI;

const UNKNOWN: Bounded = Bounded { value: 0.0, error: f64::INFINITY };
const TOLERANCE: f64 = 1e-8;
/// The error in a process's mean: from rounding as a share of its parts, and from quadrature in deviations.
const MEAN_ROUNDING: f64 = 1e-14;
const MEAN_QUADRATURE: f64 = 1e-10;
/// The steps of the rule for the mean of an extreme are halved from this one, at most so many times.
const FIRST_STEP: f64 = 0.5;
const HALVINGS: i32 = 4;
/// The rule reaches times of about 1e-22 of the horizon.
const LAST_NODE: f64 = 3.5;
const EXTREME_TOLERANCE: f64 = 1e-7;

/// Those that are not `used` are left unknown.
pub(super) fn of(
    all: &[Candidate],
    used: &[bool],
    model: &Model,
    transform: &Transform,
    request: &Request,
) -> Result<Vec<Bounded>, Error> {
    let wanted = || all.iter().enumerate().filter(|(place, _)| used[*place]);
    let mut underlyings = Vec::new();
    for underlying in wanted().map(|(_, candidate)| underlying(candidate, model)) {
        underlyings.extend((!underlyings.contains(&underlying)).then_some(underlying));
    }
    let priced = request.map(&underlyings, |own| {
        let on_it = wanted().filter(|(_, candidate)| underlying(candidate, model) == *own);
        let (places, quotes): (Vec<usize>, Vec<Quote>) =
            on_it.filter_map(|(place, candidate)| Some((place, quote(candidate.feature)?))).unzip();
        places.into_iter().zip(fourier::means(transform, model, own, &quotes, TOLERANCE).unwrap_or_default())
    })?;
    let supremum = if wanted().any(|(_, candidate)| candidate.feature.is_extreme()) {
        mean_supremum(transform, model.horizon, request)?
    } else {
        UNKNOWN
    };

    let mut means = vec![UNKNOWN; all.len()];
    priced.into_iter().flatten().for_each(|(place, mean)| means[place] = mean);
    let end = transform.mean() * model.horizon;
    let end_error = MEAN_ROUNDING * (end.abs() + (transform.drift() * model.horizon).abs())
        + MEAN_QUADRATURE * model.deviation();
    for (place, candidate) in wanted() {
        let averaging = underlying(candidate, model).averaging;
        match candidate.feature {
            Feature::Log => {
                let value = transform.mean() * averaging.mean_time(model) + averaging.mean_bend(model);
                means[place] = Bounded { value, error: end_error };
            }
            Feature::MeanPrice => {
                let value = averaging.mean_forward(model);
                means[place] = Bounded { value, error: 1e-14 * value };
            }
            Feature::Supremum => means[place] = supremum,
            Feature::Infimum => {
                means[place] = Bounded { value: end - supremum.value, error: supremum.error + end_error }
            }
            _ => {}
        }
    }
    Ok(means)
}

fn underlying(Candidate { needs, .. }: &Candidate, model: &Model) -> Underlying {
    let averaging =
        if Feature::is_on_average(needs) { needs.averaging(model.horizon) } else { Averaging::END };
    Underlying { averaging, weight: 1.0 }
}

fn quote(feature: Feature) -> Option<Quote> {
    let (payoff, level) = match feature {
        Feature::Price => (Payoff::Call, f64::NEG_INFINITY),
        Feature::Above(level) => (Payoff::Above, level),
        Feature::Below(level) => (Payoff::Below, level),
        Feature::Excess(level) => (Payoff::Excess, level),
        Feature::Shortfall(level) => (Payoff::Shortfall, level),
        Feature::Call(level) => (Payoff::Call, level),
        Feature::Put(level) => (Payoff::Put, level),
        Feature::MeanPriceAbove(level) => (Payoff::PriceAbove, level),
        Feature::MeanPriceBelow(level) => (Payoff::PriceBelow, level),
        Feature::Log | Feature::MeanPrice | Feature::Supremum | Feature::Infimum => return None,
    };
    Some(Quote { payoff, level })
}

/// Spitzer's identity: the integral of E max(X(t), 0) / t, by the tanh-sinh rule.
fn mean_supremum(transform: &Transform, horizon: f64, request: &Request) -> Result<Bounded, Error> {
    let term = |&node: &f64| {
        let odds = (PI * node.sinh()).exp();
        let law = transform.increment(horizon * odds / (1.0 + odds));
        let rise =
            law.map_or(UNKNOWN, |law| law.with_tolerance(TOLERANCE).means(Payoff::Excess, &[0.0])[0].into());
        let weight = PI * node.cosh() / (1.0 + odds);
        Bounded { value: weight * rise.value, error: weight * rise.error }
    };
    let (mut sum, mut mean) = (Bounded { value: 0.0, error: 0.0 }, UNKNOWN);
    for halving in 0..=HALVINGS {
        let (step, last) =
            (FIRST_STEP / 2f64.powi(halving), (LAST_NODE / FIRST_STEP) as i32 * (1 << halving));
        let new = (-last..=last)
            .filter(|index| halving == 0 || index % 2 != 0)
            .map(|index| f64::from(index) * step);
        for Bounded { value, error } in request.map(&Vec::from_iter(new), term)? {
            sum = Bounded { value: sum.value + value, error: sum.error + error };
        }
        let change = if halving == 0 { f64::INFINITY } else { (step * sum.value - mean.value).abs() };
        mean = Bounded { value: step * sum.value, error: step * sum.error + change };
        if change < EXTREME_TOLERANCE * mean.value {
            break;
        }
    }
    Ok(mean)
}
