//! One fitted model, and what its user should know of it.

use super::{
    squares::{Point, Squares},
    tails,
};
use crate::{
    error::Error,
    family::Fitting,
    functional::OptionType,
    problem::Problem,
    quotes::{Quote, Surface},
};
use levymc_table::printable;
use serde::Serialize;
use serde_json::{Map, Value, json};

/// A coordinate within this share of its range from a bound is at it.
const AT_BOUND: f64 = 2e-3;
/// One is barely determined if its standard error is this factor, or this share of a range that has a sign.
const LOOSE_FACTOR: f64 = 2.0;
const LOOSE_SHARE: f64 = 0.15;
/// No quote is known better than this: in volatility, and in price over the spot.
const VOLATILITY_NOISE: f64 = 2e-5;
const PRICE_NOISE: f64 = 4e-6;

/// One model, fitted to quotes.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// Its `[model]` table.
    pub model: Value,
    /// Its `[market]` table. Rates that were implied are curves.
    pub market: Value,
    /// The date from which maturities count, if one is known.
    pub today: Option<String>,
    /// The root-mean-square error of its prices.
    pub price_rmse: f64,
    /// The same of its implied volatilities.
    pub volatility_rmse: f64,
    /// The number of quotes used.
    pub quotes: usize,
    /// What to know before relying on it.
    pub warnings: Vec<String>,
    /// Those quotes, by maturity and strike.
    pub points: Vec<FittedQuote>,
    /// Whether the quotes fail to bear out its tails. Its warnings then say how.
    #[serde(skip)]
    pub(super) has_unfounded_tails: bool,
}

/// A quote beside a model's value for it. A volatility is NaN if none gives the price.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct FittedQuote {
    /// In years.
    pub maturity: f64,
    /// The strike.
    pub strike: f64,
    /// Call or put.
    pub option: OptionType,
    /// The market's price.
    pub price: f64,
    /// The market's implied volatility.
    pub volatility: f64,
    /// The model's price.
    pub fitted_price: f64,
    /// The model's implied volatility.
    pub fitted_volatility: f64,
}

impl Fit {
    /// Fails if `estimate` would refuse the model.
    pub(super) fn new(squares: &Squares, point: &Point, surface: &Surface) -> Result<Self, Error> {
        let (family, values) = (squares.family, squares.values(&point.shares));
        let mut model = Map::from_iter([("type".into(), family.name.into())]);
        model.extend(family.required_keys().map(String::from).zip(values.iter().map(|&value| value.into())));
        let beside = |(&Quote { european, price, volatility, .. }, [fitted_price, fitted_volatility]): (
            &Quote,
            [f64; 2],
        )| FittedQuote {
            maturity: european.maturity,
            strike: european.strike,
            option: european.option,
            price,
            volatility,
            fitted_price,
            fitted_volatility,
        };
        let points = Vec::from_iter(surface.quotes.iter().zip(squares.fitted(&values, true)).map(beside));
        let rmse = |error: &dyn Fn(&FittedQuote, &Quote) -> f64| {
            let errors = points.iter().zip(&surface.quotes).map(|(point, quote)| error(point, quote));
            let errors = Vec::from_iter(errors.filter(|error| !error.is_nan()));
            (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt()
        };
        let mut fit = Self {
            model: model.into(),
            market: json!(surface.terms),
            today: surface.today.map(|today| today.to_string()),
            price_rmse: rmse(&|point, quote| point.fitted_price - quote.price),
            volatility_rmse: rmse(&|point, quote| quote.volatility_error(point.fitted_volatility)),
            quotes: points.len(),
            warnings: doubts(squares, point, surface.terms.spot),
            points,
            has_unfounded_tails: false,
        };
        let problem = fit.problem()?;
        let excess = tails::excess(problem.model.leading().process.variance(), &surface.quotes);
        fit.has_unfounded_tails = excess.is_some() || has_a_tail_at_its_bound(squares.fitting, point);
        fit.warnings.extend(excess.into_iter().chain(problem.warnings));
        Ok(fit)
    }

    /// The head of a problem file, in TOML: all but the functionals, which may also come from a book of trades.
    /// Its warnings are comments.
    pub fn to_toml(&self) -> String {
        let table = |name: &str, keys: &Value| {
            let lines =
                keys.as_object().into_iter().flatten().map(|(key, value)| format!("{key} = {value}\n"));
            format!("\n[{name}]\n{}", String::from_iter(lines))
        };
        let Self { quotes, price_rmse, volatility_rmse, .. } = self;
        let today = self.today.as_ref().map_or(String::new(), |today| format!("\ntoday = {today}\n"));
        let warnings = String::from_iter(
            self.warnings.iter().map(|warning| format!("# Warning: {}\n", printable(warning))),
        );
        format!(
            "# Fitted to {quotes} quotes, with an RMSE of {price_rmse:.3e} in price and {volatility_rmse:.3e} in volatility.\n{warnings}{today}{}{}",
            table("model", &self.model),
            table("market", &self.market)
        )
    }

    pub(super) fn to_json(&self) -> Value {
        let mut file = json!({ "model": self.model, "market": self.market });
        self.today.iter().for_each(|today| file["today"] = json!(today));
        file
    }

    /// The same as a problem, to add functionals or trades to. Its horizon is one year.
    pub fn problem(&self) -> Result<Problem, Error> {
        self.to_toml().parse()
    }
}

/// The box has then set the tail, and not the quotes. Other bounds lead to simpler models, such as jumps of one sign.
fn has_a_tail_at_its_bound(fitting: &Fitting, point: &Point) -> bool {
    fitting.coordinates.iter().zip(&point.shares).any(|(coordinate, &share)| {
        let [at_least, at_most] = coordinate.is_heavy_at;
        (at_least && share < AT_BOUND) || (at_most && 1.0 - share < AT_BOUND)
    })
}

fn doubts(squares: &Squares, point: &Point, spot: f64) -> Vec<String> {
    let errors =
        squares.errors(point, if squares.fits_prices { PRICE_NOISE * spot } else { VOLATILITY_NOISE });
    let unfinished =
        |shortfall| format!("the search did not converge, so a closer fit may exist: {shortfall}");
    let mut doubts = Vec::from_iter(point.shortfall.as_ref().map(unfinished));
    for ((coordinate, &share), error) in squares.fitting.coordinates.iter().zip(&point.shares).zip(errors) {
        let loose = if coordinate.is_positive() {
            coordinate.share(LOOSE_FACTOR * coordinate.least)
        } else {
            LOOSE_SHARE
        };
        if share.min(1.0 - share) < AT_BOUND {
            let bound = if share < 0.5 { coordinate.least } else { coordinate.most };
            doubts.push(format!(
                "{} ended at its bound of {bound}, so the quotes ask for another shape than this model has",
                coordinate.name
            ));
        } else if error > loose || error.is_nan() {
            doubts.push(format!(
                "{} is barely determined: very different values fit about as well",
                coordinate.name
            ));
        }
    }
    doubts
}
