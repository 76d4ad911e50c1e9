//! Formulas over the summaries of a path.

use super::{
    compiled::{Compiled, combine},
    statistics::just_beyond,
};
use crate::{
    error::Error,
    paths::{Needs, Paths, Stat},
    setting::Setting,
};
use levymc_formula::Formula;
use std::ops::RangeInclusive;

#[derive(Clone, Copy, PartialEq)]
enum Variable {
    /// X at the end, or a summary of it.
    Log(Option<Stat>),
    /// The same of the price.
    Price(Option<Stat>),
    Discount,
    Crossed,
    CrossingTime,
    Overshoot,
}

const VARIABLES: [(&str, Variable); 12] = [
    ("x_end", Variable::Log(None)),
    ("x_max", Variable::Log(Some(Stat::Supremum))),
    ("x_min", Variable::Log(Some(Stat::Infimum))),
    ("x_integral", Variable::Log(Some(Stat::Integral))),
    ("s_end", Variable::Price(None)),
    ("s_max", Variable::Price(Some(Stat::Supremum))),
    ("s_min", Variable::Price(Some(Stat::Infimum))),
    ("s_mean", Variable::Price(Some(Stat::MeanExp))),
    ("discount", Variable::Discount),
    ("crossed", Variable::Crossed),
    ("crossing_time", Variable::CrossingTime),
    ("overshoot", Variable::Overshoot),
];

impl Variable {
    fn stat(self) -> Option<Stat> {
        match self {
            Self::Log(stat) | Self::Price(stat) => stat,
            Self::Discount => None,
            Self::Crossed | Self::CrossingTime | Self::Overshoot => Some(Stat::Passage),
        }
    }

    fn needs_market(self) -> bool {
        matches!(self, Self::Price(_) | Self::Discount)
    }

    fn bounds(self, needs: &Needs, setting: &Setting) -> RangeInclusive<f64> {
        match self {
            Self::Log(Some(Stat::Supremum)) if needs.counts_start() => 0.0..=f64::INFINITY,
            Self::Log(Some(Stat::Infimum)) if needs.counts_start() => f64::NEG_INFINITY..=0.0,
            Self::Log(_) => f64::NEG_INFINITY..=f64::INFINITY,
            Self::Price(_) | Self::Overshoot => 0.0..=f64::INFINITY,
            Self::Discount => setting.discount(setting.horizon)..=setting.discount(setting.horizon),
            Self::Crossed => 0.0..=1.0,
            Self::CrossingTime => 0.0..=setting.horizon,
        }
    }

    /// A price is over the spot, and the discount has no column.
    fn column<'a>(self, paths: &Paths<'a>) -> &'a [f64] {
        match self {
            Self::Log(stat) => stat.map_or(paths.end(), |stat| paths.stat(stat)),
            Self::Price(Some(Stat::MeanExp)) => paths.mean_exp(),
            Self::Price(extreme) => paths.exponential(extreme),
            Self::Discount => &[],
            Self::Crossed => paths.crossed(),
            Self::CrossingTime => paths.crossing_time(),
            Self::Overshoot => paths.overshoot(),
        }
    }
}

pub(super) fn compile(
    needs: Needs,
    source: &str,
    level: Option<f64>,
    setting: &Setting,
) -> Result<Compiled, Error> {
    let formula = Formula::parse(source, &VARIABLES.map(|(name, _)| name))
        .map_err(|message| Error::Malformed(format!("formula: {message}")))?;
    let (mut needs, used) =
        (needs, Vec::from_iter((0..VARIABLES.len()).filter(|&index| formula.uses(index))));
    for (name, variable) in used.iter().map(|&index| VARIABLES[index]) {
        let lacks =
            |what: &str| Error::invalid("formula", format!("{source:?}"), format!("`{name}` needs {what}"));
        if variable.needs_market() {
            needs.exponentials = setting.market.map(|_| true).ok_or_else(|| lacks("a [market]"))?;
        }
        needs = match variable.stat() {
            Some(Stat::Passage) => {
                needs.passage(just_beyond(level.ok_or_else(|| lacks("a `level`"))?, setting)?)
            }
            stat => stat.into_iter().fold(needs, Needs::and),
        };
    }
    needs.ignores_overshoot = used.iter().all(|&index| VARIABLES[index].1 != Variable::Overshoot);
    let constant = used.iter().all(|&index| VARIABLES[index].1 == Variable::Discount);
    let bounds = formula.bounds(|index| VARIABLES[index].1.bounds(&needs, setting));

    let (spot, discount) =
        (setting.market.map_or(f64::NAN, |market| market.spot()), setting.discount(setting.horizon));
    let priced = used.iter().filter(|&&index| VARIABLES[index].1.needs_market()).count();
    let compiled = Compiled::new(needs, move |paths, out| {
        let mut prices = vec![discount; priced * out.len()];
        let (mut columns, mut spare) = ([&[][..]; VARIABLES.len()], prices.chunks_mut(out.len().max(1)));
        for &index in &used {
            let (variable, column) = (VARIABLES[index].1, VARIABLES[index].1.column(paths));
            columns[index] = column;
            if let Some(prices) = variable.needs_market().then(|| spare.next()).flatten() {
                combine(prices, column, column, |relative, _| spot * relative);
                columns[index] = prices;
            }
        }
        formula.evaluate(&columns, out);
    });
    Ok(Compiled { constant, bounds, ..compiled })
}
