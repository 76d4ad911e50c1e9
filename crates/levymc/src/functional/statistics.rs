//! The built-in functionals of X itself, and formulas.

use super::{
    compiled::{Compiled, combine},
    smoothing::{Payout, integrate_shift, suits_barrier},
};
use crate::{
    error::Error,
    paths::{Needs, Stat},
    setting::Setting,
};
use levymc_formula::Formula;

const VARIABLES: [&str; 9] =
    ["x_end", "x_max", "x_min", "x_integral", "s_end", "s_max", "s_min", "s_mean", "discount"];
/// The summary behind each variable.
const SOURCES: [Option<Stat>; 8] = [
    None,
    Some(Stat::Supremum),
    Some(Stat::Infimum),
    Some(Stat::Integral),
    None,
    Some(Stat::Supremum),
    Some(Stat::Infimum),
    Some(Stat::MeanExp),
];
/// The variables from here on need a market.
const FIRST_PRICE: usize = 4;

/// One summary, or the end.
pub(super) fn summary(needs: Needs, stat: Option<Stat>) -> Result<Compiled, Error> {
    Ok(Compiled::new(stat.into_iter().fold(needs, Needs::and), move |paths, out| {
        out.copy_from_slice(stat.map_or(paths.end(), |stat| paths.stat(stat)));
    }))
}

pub(super) fn range(needs: Needs) -> Result<Compiled, Error> {
    Ok(Compiled::new(needs.supremum().infimum(), |paths, out| {
        combine(out, paths.supremum(), paths.infimum(), |high, low| high - low);
    }))
}

pub(super) fn crossing(needs: Needs, level: f64, setting: &Setting) -> Result<Compiled, Error> {
    if !level.is_finite() {
        return Err(Error::invalid("level", level, "must be finite"));
    }
    // Jumps of one size can add up to the level exactly, which rounding must not turn into a crossing.
    let can_rest_at_level =
        level == 0.0 && setting.process.diffusion() == 0.0 && matches!(setting.exact_cutoff(), Ok(Some(_)));
    let beyond = level * (1.0 + 1e-12) + if can_rest_at_level { 1e-12 * setting.deviation() } else { 0.0 };
    let mut needs = if level >= 0.0 {
        needs.survival(f64::NEG_INFINITY, beyond)
    } else {
        needs.survival(beyond, f64::INFINITY)
    };
    let smoothing = suits_barrier(&needs, setting);
    needs.smoothing = smoothing;
    Ok(Compiled::new(needs, move |paths, out| {
        if smoothing {
            integrate_shift(paths, Some(paths.window()), Payout::ONE, out);
        } else {
            out.copy_from_slice(paths.survival());
        }
        out.iter_mut().for_each(|survival| *survival = 1.0 - *survival);
    }))
}

pub(super) fn expression(needs: Needs, source: &str, setting: &Setting) -> Result<Compiled, Error> {
    let formula = Formula::parse(source, &VARIABLES)
        .map_err(|message| Error::Malformed(format!("formula: {message}")))?;
    let used: Vec<usize> = (0..VARIABLES.len()).filter(|&variable| formula.uses(variable)).collect();
    let price = used.iter().find(|&&variable| variable >= FIRST_PRICE);
    let (spot, discount) = match (setting.market, price) {
        (Some(market), _) => (market.spot(), market.discount(setting.horizon)),
        (None, None) => (f64::NAN, f64::NAN),
        (None, Some(&price)) => {
            return Err(Error::invalid(
                "formula",
                format!("{source:?}"),
                format!("`{}` needs a [market]", VARIABLES[price]),
            ));
        }
    };
    let mut needs = used.iter().filter_map(|&variable| *SOURCES.get(variable)?).fold(needs, Needs::and);
    needs.exponentials = price.is_some();
    let constant = used.iter().all(|&variable| variable >= SOURCES.len());

    let bounds = formula.bounds(|variable| match VARIABLES[variable] {
        "x_end" | "x_integral" => f64::NEG_INFINITY..=f64::INFINITY,
        "x_min" => f64::NEG_INFINITY..=0.0,
        "discount" => discount..=discount,
        _ => 0.0..=f64::INFINITY,
    });
    let compiled = Compiled::new(needs, move |paths, out| {
        let mut prices =
            vec![discount; used.iter().filter(|&&variable| variable >= FIRST_PRICE).count() * out.len()];
        let (mut columns, mut spare) = ([&[][..]; VARIABLES.len()], prices.chunks_mut(out.len().max(1)));
        for &variable in &used {
            let source = SOURCES.get(variable).copied();
            if variable < FIRST_PRICE {
                columns[variable] = source.flatten().map_or(paths.end(), |stat| paths.stat(stat));
            } else if let Some(column) = spare.next() {
                let relative = source
                    .map(|s| if s == Some(Stat::MeanExp) { paths.mean_exp() } else { paths.exponential(s) });
                relative
                    .inspect(|relative| combine(column, relative, relative, |relative, _| spot * relative));
                columns[variable] = column;
            }
        }
        formula.evaluate(&columns, out);
    });
    Ok(Compiled { constant, bounds, ..compiled })
}
