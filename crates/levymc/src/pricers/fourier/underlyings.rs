//! The means of payoffs on the end of a path, or on an average over it.

use crate::{
    functional::Underlying,
    model::Model,
    paths::{Averaging, Dates, Span},
    pricers::Bounded,
};
use levy_kernels::Panel;
use levy_sim::{Error, Increment, Payoff, Transform};

/// A continuous average is a sum over Gauss's nodes, on spans that shrink by these ratios towards the horizon,
/// where the weights fall to 0. The gap between the two results goes into the error.
const RATIOS: [f64; 2] = [2.5, 5.0];
/// The last span begins at this share of the horizon from its end.
const LAST_SPAN: f64 = 1e-5;

/// One payoff at one level.
#[derive(Clone, Copy)]
pub(crate) struct Quote {
    pub payoff: Payoff,
    pub level: f64,
}

/// The mean of each quote, to about this relative tolerance.
pub(crate) fn means(
    transform: &Transform,
    model: &Model,
    underlying: &Underlying,
    quotes: &[Quote],
    tolerance: f64,
) -> Result<Vec<Bounded>, Error> {
    let step = |time: f64, weight: f64| Increment::new(time, weight * underlying.weight);
    let bend = underlying.weight * underlying.averaging.mean_bend(model);
    let means_on = |increments: Vec<Increment>| {
        let (law, mut means) =
            (transform.sum(&increments)?.with_tolerance(tolerance), vec![None; quotes.len()]);
        for first in 0..quotes.len() {
            let alike = (first..quotes.len()).filter(|&index| quotes[index].payoff == quotes[first].payoff);
            let places = if means[first].is_none() { Vec::from_iter(alike) } else { continue };
            let levels = Vec::from_iter(places.iter().map(|&index| quotes[index].level - bend));
            let found = law.means(quotes[first].payoff, &levels);
            let factor =
                if matches!(quotes[first].payoff, Payoff::Call | Payoff::Put) { bend.exp() } else { 1.0 };
            places
                .into_iter()
                .zip(found)
                .for_each(|(index, mean)| means[index] = Some(Bounded::from(mean).times(factor)));
        }
        Ok(Vec::from_iter(means.into_iter().flatten()))
    };
    let span @ Span { from, .. } = match &underlying.averaging {
        Averaging::Continuous(span) => *span,
        Averaging::Dates(dates) => {
            let (count, steps) =
                (dates.len() as f64, steps_between(dates, model.horizon).into_iter().enumerate());
            let steps = steps.filter(|(_, time)| *time > 0.0);
            return means_on(
                steps.map(|(before, time)| step(time, (count - before as f64) / count)).collect(),
            );
        }
    };
    let [fine, coarse] = RATIOS.map(|ratio| {
        let edges = std::iter::successors(Some(1.0), |&edge| (edge > LAST_SPAN).then_some(edge / ratio));
        let edges = Vec::from_iter(edges.chain([0.0]));
        let nodes = edges.windows(2).flat_map(|span| {
            Panel::weights(span[1], span[0]).into_iter().zip(Panel::nodes(span[1], span[0]))
        });
        let before = (from > 0.0).then(|| step(from, 1.0));
        means_on(
            before
                .into_iter()
                .chain(nodes.map(|(share, weight)| step(share * span.length(), weight)))
                .collect(),
        )
    });
    let checked = |(fine, coarse): (Bounded, Bounded)| Bounded {
        error: fine.error + (fine.value - coarse.value).abs(),
        ..fine
    };
    Ok(fine?.into_iter().zip(coarse?).map(checked).collect())
}

/// The time to each date from the one before.
fn steps_between(dates: &Dates, horizon: f64) -> Vec<f64> {
    match dates {
        Dates::Even(count) => vec![horizon / *count as f64; *count],
        Dates::Listed(times) => {
            times.iter().zip([&0.0].into_iter().chain(times.iter())).map(|(to, from)| to - from).collect()
        }
    }
}
