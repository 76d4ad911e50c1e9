//! Fitting models to option quotes.

mod candidates;
mod fit;
mod line;
mod pricer;
mod squares;
mod tails;

pub use fit::{Fit, FittedQuote};

use crate::{
    error::Error,
    model::Curve,
    problem::read_date,
    quotes::{Given, Quote, Quotes, Surface},
    result::FORMAT,
    run::Options,
};
use candidates::Candidate;
use mlmc_core::Threads;
use serde::Serialize;
use serde_json::Value;
use squares::{Effort, Point, Squares};
use std::time::Instant;

/// The starts are tried on about this many quotes, evenly picked.
const SCOUTED_QUOTES: usize = 100;
/// So many of the best of them are followed to the end.
const FOLLOWED: usize = 2;

/// What [`Quotes::calibrate`] fits. Whatever it leaves open of the market comes from the quotes.
#[derive(Clone, Debug)]
#[must_use]
pub struct CalibrationPlan {
    models: Vec<String>,
    given: Given,
    today: Option<String>,
    fits_prices: bool,
}

impl CalibrationPlan {
    /// These types of model, such as `"nig"`, or `"all"`.
    pub fn new(models: impl IntoIterator<Item: ToString>) -> Self {
        let models = models.into_iter().map(|name| name.to_string()).collect();
        Self { models, given: Given::default(), today: None, fits_prices: false }
    }

    /// Sets the underlying's price.
    pub fn spot(mut self, spot: f64) -> Self {
        self.given.spot = Some(spot);
        self
    }

    /// Sets the interest rate.
    pub fn rate(mut self, rate: impl Into<Curve>) -> Self {
        self.given.rate = Some(rate.into());
        self
    }

    /// Sets the dividend yield.
    pub fn dividend(mut self, dividend: impl Into<Curve>) -> Self {
        self.given.dividend = Some(dividend.into());
        self
    }

    /// Sets the day of the quotes, as in `"2027-01-15"`.
    pub fn today(self, today: &str) -> Self {
        Self { today: Some(today.into()), ..self }
    }

    /// Takes the least squares of prices, unweighted, and not of implied volatilities.
    pub fn fit_prices(self) -> Self {
        Self { fits_prices: true, ..self }
    }
}

/// Models fitted to the same quotes.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Calibration {
    format: u32,
    /// The version of levymc.
    pub version: String,
    /// The best fit as a JSON problem file, which has no functional yet.
    pub problem: Value,
    /// What was fitted: `volatility` or `price`.
    pub fit: String,
    /// The closest first, but those with tails that the quotes do not show after all others. There is always one.
    pub fits: Vec<Fit>,
    /// Whether the observer or the limit on time left some models out.
    pub interrupted: bool,
    /// The time taken.
    pub seconds: f64,
    /// Those about the quotes, and then each fit's own with its model's name.
    pub warnings: Vec<String>,
}

impl Quotes {
    /// Fits each model by least squares, from several starts. Of the options, it uses the threads, the observer
    /// and the limit on time, which it heeds between models.
    ///
    /// ```
    /// use levymc::{CalibrationPlan, OptionType::Call, Options, Quotes};
    ///
    /// let quotes = Quotes::new([(1.0, 100.0, Call, 10.4506), (1.0, 110.0, Call, 6.0401)]);
    /// let plan = CalibrationPlan::new(["brownian"]).spot(100.0).rate(0.05);
    /// let best = &quotes.calibrate(&plan, &Options::new())?.fits[0];
    /// assert!(best.model["sigma"].as_f64().is_some_and(|sigma| (sigma - 0.2).abs() < 1e-5));
    /// # Ok::<(), levymc::Error>(())
    /// ```
    pub fn calibrate(&self, plan: &CalibrationPlan, options: &Options) -> Result<Calibration, Error> {
        let (start, families, threads) =
            (Instant::now(), Candidate::named(&plan.models)?, options.executor()?);
        options.deadline(start)?;
        let today = plan.today.as_deref().map(|today| read_date("today", today)).transpose()?;
        let surface = self.surface(&Given { today, ..plan.given.clone() })?;
        let mut shared = surface.warnings.clone();
        match &surface.lack_of_volatility {
            Some(lack) if plan.fits_prices => shared.push(lack.clone()),
            Some(lack) => {
                return Err(Error::Malformed(format!(
                    "{lack}; check the market, remove the quote, or fit prices"
                )));
            }
            None => {}
        }

        shared.extend(without_time_value(&surface.quotes)?);

        let (mut fits, mut failures, mut interrupted) = (Vec::new(), Vec::new(), false);
        for (done, &candidate) in families.iter().enumerate() {
            interrupted = !fits.is_empty()
                && (options.is_out_of_time(start)
                    || !options.report(done as f64 / families.len() as f64, start));
            if interrupted {
                failures.push(format!(
                    "{} and the models after it were left out: {}",
                    candidate.family.name,
                    options.cause_of_stop(start)
                ));
                break;
            }
            match fitted(candidate, &surface, plan.fits_prices, &threads) {
                Ok(fit) => fits.push(fit),
                Err(error) => {
                    failures.push(format!("{} could not be fitted: {error}", candidate.family.name))
                }
            }
        }
        if fits.is_empty() {
            return Err(Error::Malformed([failures, shared].concat().join("; ")));
        }
        rank(&mut fits, plan.fits_prices);

        let mut warnings = [shared.clone(), failures].concat();
        for fit in &mut fits {
            warnings.extend(
                fit.warnings
                    .iter()
                    .map(|warning| format!("{}: {warning}", fit.model["type"].as_str().unwrap_or_default())),
            );
            fit.warnings.splice(..0, shared.clone());
        }
        Ok(Calibration {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            problem: fits[0].to_json(),
            fit: if plan.fits_prices { "price" } else { "volatility" }.into(),
            fits,
            interrupted,
            seconds: start.elapsed().as_secs_f64(),
            warnings,
        })
    }
}

/// Sorts by error, with the fits whose tails are unfounded last. One that loses a place by that says so.
fn rank(fits: &mut [Fit], fits_prices: bool) {
    let error = |fit: &Fit| if fits_prices { fit.price_rmse } else { fit.volatility_rmse };
    fits.sort_by(|a, b| {
        a.has_unfounded_tails.cmp(&b.has_unfounded_tails).then(error(a).total_cmp(&error(b)))
    });
    let mut loosest = 0.0;
    for fit in fits {
        if error(fit) < loosest {
            fit.warnings
                .push("it is ranked below looser fits, since the quotes do not show its tails".into());
        }
        loosest = error(fit).max(loosest);
    }
}

/// Quotes with no time value are probably in the wrong unit, and every model matches their prices. They get a warning,
/// or are refused if there are no others.
fn without_time_value(quotes: &[Quote]) -> Result<Option<String>, Error> {
    let blank = Vec::from_iter(quotes.iter().filter(|quote| quote.lacks_time_value()));
    let Some(Quote { european, .. }) = blank.first() else { return Ok(None) };
    let message = format!(
        "{} of the {} quotes are too far from the money for any market to trade, such as the strike {} where the \
         forward is {:.4}; check that strikes are prices, in the unit of the spot",
        blank.len(),
        quotes.len(),
        european.strike,
        european.forward
    );
    if blank.len() == quotes.len() { Err(Error::Malformed(message)) } else { Ok(Some(message)) }
}

fn fitted(
    Candidate { family, fitting }: Candidate,
    surface: &Surface,
    fits_prices: bool,
    threads: &Threads,
) -> Result<Fit, Error> {
    let (quotes, needed) = (&surface.quotes, fitting.coordinates.len());
    if quotes.len() < needed {
        return Err(Error::Malformed(format!(
            "its parameters need {needed} quotes, and there are {}",
            quotes.len()
        )));
    }
    let distance = |quote: &&Quote| (quote.european.strike / quote.european.forward).ln().abs();
    let nearest = quotes
        .iter()
        .filter(|quote| !quote.volatility.is_nan())
        .min_by(|a, b| distance(a).total_cmp(&distance(b)));
    let starts = fitting.starts(nearest.map_or(0.2, |quote| quote.volatility));

    let some = Vec::from_iter(quotes.iter().copied().step_by(quotes.len().div_ceil(SCOUTED_QUOTES)));
    let scout = Squares { family, fitting, quotes: &some, fits_prices, effort: Effort::SCOUTING };
    let lowest_first = |points: &mut Vec<Point>| points.sort_by(|a, b| a.squares.total_cmp(&b.squares));
    let mut points = threads.map(&starts, |start| scout.minimum_from(&scout.start(start)));
    lowest_first(&mut points);
    points.truncate(FOLLOWED);

    let squares = Squares { quotes, effort: Effort::FINAL, ..scout };
    points = threads.map(&points, |point| squares.minimum_from(&point.shares));
    lowest_first(&mut points);
    points[1..].iter().fold(Fit::new(&squares, &points[0], surface), |fit, next| {
        fit.or_else(|_| Fit::new(&squares, next, surface))
    })
}
