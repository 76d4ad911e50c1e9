//! Formulas over the summaries of a path.

use super::{
    compiled::{Compiled, combine},
    statistics::just_beyond,
};
use crate::{
    error::Error,
    model::Model,
    paths::{Needs, Paths, Stat},
};
use levy_kernels::Fraction;
use levymc_formula::Formula;
use std::ops::RangeInclusive;

const AS_IT_IS: [f64; 2] = [1.0, 0.0];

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

    /// What is read in its place, and the factor and the constant that give its value from that.
    fn source(self, needs: &Needs, model: &Model) -> (Self, [f64; 2]) {
        let span = needs.span(model.horizon).length();
        match (self, model.origin()) {
            (Self::Discount, _) => (self, [0.0, model.discount(model.horizon)]),
            (Self::Price(_), None) => (self, [model.spot().unwrap_or(f64::NAN), 0.0]),
            (Self::Price(Some(Stat::MeanExp)), Some(origin)) => {
                (Self::Log(Some(Stat::Integral)), [span.recip(), origin])
            }
            (Self::Log(Some(Stat::Integral)), Some(origin)) => (self, [1.0, origin * span]),
            (Self::Price(stat) | Self::Log(stat), Some(origin)) => (Self::Log(stat), [1.0, origin]),
            _ => (self, AS_IT_IS),
        }
    }

    fn bounds(self, needs: &Needs, model: &Model) -> RangeInclusive<f64> {
        let origin = model.origin().unwrap_or(0.0);
        match self {
            Self::Log(Some(Stat::Supremum)) if needs.counts_start() => origin..=f64::INFINITY,
            Self::Log(Some(Stat::Infimum)) if needs.counts_start() => f64::NEG_INFINITY..=origin,
            Self::Log(_) => f64::NEG_INFINITY..=f64::INFINITY,
            Self::Price(_) | Self::Overshoot => 0.0..=f64::INFINITY,
            Self::Discount => model.discount(model.horizon)..=model.discount(model.horizon),
            Self::Crossed => 0.0..=1.0,
            Self::CrossingTime => 0.0..=model.horizon,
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
    model: &Model,
) -> Result<Compiled, Error> {
    let formula = Formula::parse(source, &VARIABLES.map(|(name, _)| name))
        .map_err(|message| Error::Malformed(format!("formula: {message}")))?;
    let (mut needs, used) =
        (needs, Vec::from_iter((0..VARIABLES.len()).filter(|&index| formula.uses(index))));
    let sources = VARIABLES.map(|(_, variable)| variable.source(&needs, model));
    for (name, variable) in used.iter().map(|&index| (VARIABLES[index].0, sources[index].0)) {
        let lacks =
            |what: &str| Error::invalid("formula", format!("{source:?}"), format!("`{name}` needs {what}"));
        if variable.needs_market() {
            needs.exponentials = model.terms.as_ref().map(|_| true).ok_or_else(|| lacks("a [market]"))?;
        }
        needs = match variable.stat() {
            Some(Stat::Passage) => {
                needs.passage(just_beyond(level.ok_or_else(|| lacks("a `level`"))?, model)?)
            }
            stat => stat.into_iter().fold(needs, Needs::and),
        };
    }
    needs.ignores_overshoot = used.iter().all(|&index| VARIABLES[index].1 != Variable::Overshoot);
    let constant = used.iter().all(|&index| VARIABLES[index].1 == Variable::Discount);
    let bounds = formula.bounds(|index| sources[index].0.bounds(&needs, model));

    let reads_only_prices = !constant && used.iter().all(|&index| VARIABLES[index].1.needs_market());
    let is_changed = move |index: usize| sources[index].1 != AS_IT_IS;
    let changed = used.iter().filter(|&&index| is_changed(index)).count();
    let compiled = Compiled::new(needs, move |paths, out| {
        let mut values = vec![0.0; changed * out.len()];
        let (mut columns, mut spare) = ([&[][..]; VARIABLES.len()], values.chunks_mut(out.len().max(1)));
        for &index in &used {
            let (variable, [factor, constant]) = sources[index];
            columns[index] = variable.column(paths);
            if let Some(values) = is_changed(index).then(|| spare.next()).flatten() {
                values.fill(constant);
                combine(values, columns[index], columns[index], |value, _| factor * value + constant);
                if variable == Variable::Log(None) {
                    paths.restore_digits(Fraction::ONE, values);
                }
                columns[index] = values;
            }
        }
        formula.evaluate(&columns, out);
    });
    Ok(Compiled { constant, bounds, reads_only_prices, ..compiled })
}
