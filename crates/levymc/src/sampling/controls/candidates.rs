//! The features that are worth trying on a functional.

use crate::{
    functional::{Feature, Outline},
    model::Model,
    paths::{Needs, Stat},
    problem::Output,
    sampling::Scope,
};

/// Strikes in deviations from the mean: for a functional that does not say where it bends, and beside those of a
/// barrier option, whose chance of surviving changes with the end.
const GRID: [f64; 7] = [-2.1, -1.2, -0.55, 0.0, 0.55, 1.2, 2.1];
const GRID_FOR_BARRIERS: [f64; 3] = [-0.7, 0.35, 1.4];
/// The price of an average takes a transform of each date.
const MOST_DATES: usize = 2000;

/// A feature, as the functionals with these needs have it.
#[derive(Clone, PartialEq)]
pub(super) struct Candidate {
    pub feature: Feature,
    pub needs: Needs,
}

pub(super) fn of(output: &Output, model: &Model, scope: Scope) -> impl Iterator<Item = Candidate> {
    let (own, is_on_average) = (&output.needs, Feature::is_on_average(&output.needs));
    let is_apt = match output.outline {
        // It is sampled only because the user asked for that.
        Outline::Plain(_) | Outline::Point => false,
        Outline::Summary => scope == Scope::All,
        Outline::Unknown | Outline::Bends(_) => !output.constant,
    };
    let is_affordable =
        !is_on_average || own.monitoring.as_ref().is_none_or(|dates| dates.len() <= MOST_DATES);
    let features = if is_apt && is_affordable { features(output, model) } else { Vec::new() };
    // Features of the end alone are shared by all the functionals that are smoothed alike.
    let mut of_end = Needs::new();
    of_end.smoothing = own.smoothing;
    features
        .into_iter()
        .filter(move |feature| feature.suits(own, model) && (scope == Scope::All || !feature.is_extreme()))
        .map(move |feature| {
            let reads_more = is_on_average || feature.is_extreme();
            Candidate { needs: if reads_more { own.clone() } else { of_end.clone() }, feature }
        })
}

fn features(output: &Output, model: &Model) -> Vec<Feature> {
    let needs = &output.needs;
    let (mut mean, mut deviation) = (model.leading().process.mean() * model.horizon, model.deviation());
    if Feature::is_on_average(needs) {
        // As for a continuous average over a last part of the horizon.
        let share = needs.averaging(model.horizon).mean_time(model) / model.horizon;
        (mean, deviation) = (mean * share, deviation * ((4.0 * share - 1.0) / 3.0).max(share / 2.0).sqrt());
    }
    let (has_price, is_light) =
        (model.market.is_some(), model.market.is_some() && !model.has_heavy_price_tail());
    // Each pays on the side away from the mean, so that a rare payoff has rare controls.
    let option = |level: f64| match level > mean {
        true if is_light => Feature::Call(level),
        _ if has_price => Feature::Put(level),
        true => Feature::Excess(level),
        false => Feature::Shortfall(level),
    };
    let digital = |level: f64| if level > mean { Feature::Above(level) } else { Feature::Below(level) };

    let barriers = [needs.barriers.lower, needs.barriers.upper];
    let barriers = barriers.into_iter().filter(|level| needs.asks_for(Stat::Survival) && level.is_finite());
    let (strikes, grid): (&[f64], &[f64]) = match &output.outline {
        Outline::Bends(strikes) if needs.asks_for(Stat::Survival) => (strikes, &GRID_FOR_BARRIERS),
        Outline::Bends(strikes) => (strikes, &[]),
        _ => (&[], &GRID),
    };
    let levels = strikes
        .iter()
        .copied()
        .chain(barriers.clone())
        .chain(grid.iter().map(|score| mean + score * deviation));
    // Of features that a survey cannot tell apart, the earlier is kept.
    let mut features = vec![Feature::Supremum, Feature::Infimum, Feature::Log];
    features.extend([Feature::Price, Feature::MeanPrice].into_iter().filter(|_| is_light));
    features.extend(levels.filter(|level| level.is_finite()).map(option).chain(barriers.map(digital)));
    // An arithmetic average is above its strike nearly when the geometric one is a little below it (Curran 1994).
    for strike in
        strikes.iter().filter(|strike| strike.is_finite() && is_light && needs.asks_for(Stat::MeanExp))
    {
        let level = strike - model.deviation().powi(2) / 16.0;
        features.extend([
            digital(level),
            if level > mean { Feature::MeanPriceAbove(level) } else { Feature::MeanPriceBelow(level) },
        ]);
    }
    features
}
