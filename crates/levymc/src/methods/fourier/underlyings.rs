//! The means of payoffs on the end of a path, or on an average over it.

use crate::functional::Underlying;
use levy_kernels::Panel;
use levy_sim::{Bounded, Error, Increment, Payoff, Transform};

/// A continuous average is a sum over Gauss's nodes, on spans that shrink by these ratios towards the horizon,
/// where the weights fall to 0. The gap between the two results goes into the error.
const RATIOS: [f64; 2] = [2.5, 5.0];
/// The last span begins at this share of the horizon from its end.
const LAST_SPAN: f64 = 1e-5;

/// A value with a bound on its error.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Known {
    pub value: f64,
    pub error: f64,
}

impl From<Bounded> for Known {
    fn from(Bounded { value, error, .. }: Bounded) -> Self {
        Self { value, error }
    }
}

/// One payoff at one level.
#[derive(Clone, Copy)]
pub(crate) struct Quote {
    pub payoff: Payoff,
    pub level: f64,
}

/// The mean of each quote, to about this relative tolerance.
pub(crate) fn means(
    transform: &Transform,
    horizon: f64,
    underlying: Underlying,
    quotes: &[Quote],
    tolerance: f64,
) -> Result<Vec<Known>, Error> {
    let step = |share: f64, weight: f64| Increment::new(share * horizon, weight * underlying.weight);
    let means_on = |increments: Vec<Increment>| {
        let (law, mut means) =
            (transform.sum(&increments)?.with_tolerance(tolerance), vec![None; quotes.len()]);
        for first in 0..quotes.len() {
            let alike = (first..quotes.len()).filter(|&index| quotes[index].payoff == quotes[first].payoff);
            let places = if means[first].is_none() { Vec::from_iter(alike) } else { continue };
            let levels = Vec::from_iter(places.iter().map(|&index| quotes[index].level));
            let found = law.means(quotes[first].payoff, &levels);
            places.into_iter().zip(found).for_each(|(index, mean)| means[index] = Some(Known::from(mean)));
        }
        Ok(Vec::from_iter(means.into_iter().flatten()))
    };
    if let Some(dates) = underlying.dates {
        let count = dates as f64;
        return means_on((1..=dates).rev().map(|left| step(count.recip(), left as f64 / count)).collect());
    }
    let [fine, coarse] = RATIOS.map(|ratio| {
        let edges = std::iter::successors(Some(1.0), |&edge| (edge > LAST_SPAN).then_some(edge / ratio));
        let edges = Vec::from_iter(edges.chain([0.0]));
        let nodes = edges.windows(2).flat_map(|span| {
            Panel::weights(span[1], span[0]).into_iter().zip(Panel::nodes(span[1], span[0]))
        });
        means_on(nodes.map(|(share, weight)| step(share, weight)).collect())
    });
    let checked = |(fine, coarse): (Known, Known)| Known {
        error: fine.error + (fine.value - coarse.value).abs(),
        ..fine
    };
    Ok(fine?.into_iter().zip(coarse?).map(checked).collect())
}
