//! Input that is allowed, but probably asks another question than was meant.

use super::table::Table;
use crate::{
    error::Error,
    functional::{Builtin, Statistic},
    model::{Curve, Model, System},
};

/// A rate of 100% or more is taken for a percentage.
const SUSPECT_RATE: f64 = 1.0;
/// A dividend yield this high is taken for cash. In a list, which looks like a schedule of payments, a lower one is.
const SUSPECT_YIELD: f64 = 0.2;
const SUSPECT_LISTED_YIELD: f64 = 0.1;
/// Volatilities of 100% do occur, so theirs is higher.
const SUSPECT_VOLATILITY: f64 = 2.0;
/// The keys of all models that are returns or their deviations, which people quote in percent.
const RETURN_KEYS: [&str; 5] = ["sigma", "diffusion", "jump_std", "jump_mean", "theta"];
const LOG_RETURN: &str = "is a log return, not a price";
const UPPER_TAIL: &str = "a shortfall is of the upper tail";
const KNOCKED: &str = "counts as reached today";
/// So many knocked barriers are named, which keeps a large book's warnings readable.
const MOST_KNOCKED: usize = 10;

fn read_as_percent(value: f64) -> String {
    // Rounded, since 100 × 2.3 is not 230.
    format!("is read as {}%; write 5% as 0.05", (1e6 * value).round() / 1e4)
}

fn of_rate(key: &str, curve: &Curve) -> Option<String> {
    let rate = curve.extreme_rate();
    (rate.abs() >= SUSPECT_RATE).then(|| format!("{key} = {rate} {}", read_as_percent(rate)))
}

fn of_dividend(key: &str, curve: &Curve) -> Option<String> {
    let (rate, suspect) =
        (curve.extreme_rate(), if curve.is_listed { SUSPECT_LISTED_YIELD } else { SUSPECT_YIELD });
    if rate < suspect {
        return of_rate(key, curve);
    }
    Some(format!(
        "{key} = {rate} {}. It is a yield for a year, not cash: cash dividends are not supported, but a year's \
         cash over the spot is roughly their yield",
        read_as_percent(rate)
    ))
}

/// The warnings about a market and its process. `of_model` are those that name a key of the model.
pub(super) fn in_market(model: &Model, of_model: Vec<String>) -> Vec<String> {
    let mut warnings = Vec::new();
    if let Some(terms) = &model.terms {
        warnings.extend(of_rate("market.rate", &terms.rate));
        warnings.extend(of_dividend("market.dividend", &terms.dividend));
    }
    let volatility = model.leading().process.variance().sqrt();
    if of_model.is_empty() && volatility >= SUSPECT_VOLATILITY {
        warnings.push(format!(
            "the model has a volatility of {:.0}%; if its parameters are for returns in percent, convert \
             them to fractions: 20% is 0.2",
            100.0 * volatility
        ));
    }
    warnings.extend(of_model);
    warnings
}

/// The warnings about a system's rates, and its assets' volatilities.
pub(super) fn in_system(system: &System) -> Vec<String> {
    let mut warnings = Vec::from_iter(system.rate.as_ref().and_then(|rate| of_rate("market.rate", rate)));
    for asset in &system.assets {
        warnings.extend(of_dividend(&format!("asset.{}.dividend", asset.name), &asset.dividend));
        let of_driver = |(name, loading): &(String, f64)| {
            let driver = system.drivers.iter().find(|driver| driver.0.eq_ignore_ascii_case(name));
            driver.map_or(0.0, |(_, process)| loading * loading * process.variance())
        };
        let (name, volatility) = (&asset.name, asset.loadings.iter().map(of_driver).sum::<f64>().sqrt());
        if volatility >= SUSPECT_VOLATILITY {
            warnings.push(format!(
                "the asset `{name}` has a volatility of {:.0}%; write 20% as 0.2",
                100.0 * volatility
            ));
        }
    }
    warnings
}

/// The keys of a `model` in a market that look like percentages, with their values.
fn percentages(model: &Table) -> impl Iterator<Item = (&'static str, f64)> {
    let values = RETURN_KEYS.into_iter().filter_map(|key| Some((key, model.number(key).ok()?)));
    values.filter(|(_, value)| value.abs() >= SUSPECT_VOLATILITY)
}

/// A warning for each of those.
pub(super) fn of_percentages(model: &Table) -> Vec<String> {
    percentages(model)
        .map(|(key, value)| format!("model.{key} = {value} {}", read_as_percent(value)))
        .collect()
}

/// Names the first of them as the cause of an infinite forward, for which `tail_key` is otherwise to blame.
pub(super) fn blame_percentages(model: &Table, tail_key: &str, error: Error) -> Error {
    let Error::Malformed(cause) = error else { return error };
    match percentages(model).next() {
        Some((key, value)) => model.refuse(key, format!("{cause}. It {}", read_as_percent(value))),
        None => model.refuse(tail_key, cause),
    }
}

/// Warns of the first level of X that looks like a price: one within a factor of two of the spot, or nearer
/// to the start as a price than as a log return.
pub(super) fn check_level(builtin: &Builtin, model: &Model, warnings: &mut Vec<String>) {
    let (Some(level), Some(market)) = (builtin.watched_level(), model.market) else { return };
    let (spot, as_log_return) = (market.spot(), (level / market.spot()).ln());
    let looks_like_a_price = as_log_return.abs() < level.max(std::f64::consts::LN_2);
    if looks_like_a_price && !warnings.iter().any(|warning| warning.contains(LOG_RETURN)) {
        warnings.push(format!(
            "the crossing's level = {level} {LOG_RETURN}: it stands for the price {spot} × e^{level}. For the \
             price {level}, set level = ln({level} / {spot}) = {as_log_return:.6}; the types `touch` and `barrier` take prices"
        ));
    }
}

/// Warns of the first shortfall over most of the values, whose probability was probably meant as that of a lower tail.
pub(super) fn check_statistic(statistic: Statistic, warnings: &mut Vec<String>) {
    let Statistic::Shortfall(probability @ ..0.5) = statistic else { return };
    if warnings.iter().any(|warning| warning.contains(UPPER_TAIL)) {
        return;
    }
    // Rounded, since 1 − 0.07 is not 0.93.
    let rest = (1e12 * (1.0 - probability)).round();
    let (percent, complement) = (rest / 1e10, rest / 1e12);
    warnings.push(format!(
        "probability = {probability} gives the mean of the highest {percent}% of the values, since {UPPER_TAIL}. For \
         the worst returns, take the loss, such as the formula \"-x_end\", with probability = {complement}"
    ));
}

/// Warns of a barrier that the spot has reached, though its count of dates begins later.
pub(super) fn note_knocked(name: &str, warnings: &mut Vec<String>) {
    let known = warnings.iter().filter(|warning| warning.contains(KNOCKED)).count();
    if known < MOST_KNOCKED {
        warnings.push(levymc_table::printable(&format!(
            "the spot is at or past a barrier of `{name}`, which {KNOCKED} under a count of dates; if only \
             later dates count, list them in `monitoring`"
        )));
    } else if known == MOST_KNOCKED {
        warnings.push(format!("the spot is at or past further barriers, and each {KNOCKED} too"));
    }
}
