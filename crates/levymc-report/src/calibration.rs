//! Fitted models: their ranking, and their smiles beside the market's.

use crate::{
    chart::{
        Chart, Scale, Series, Style,
        colour::{BLACK, PALETTE},
    },
    html::Page,
    numbers::{count, digits, percent},
    text::Table,
};
use levymc::{Calibration, Fit, FittedQuote};
use serde_json::Value;

/// A page shows the smiles of so many of the best models, at up to so many expiries.
const PLOTTED_MODELS: usize = 4;
const PLOTTED_EXPIRIES: usize = 24;

fn name(fit: &Fit) -> &str {
    fit.model["type"].as_str().unwrap_or_default()
}

fn ranking(calibration: &Calibration) -> Table {
    let row = |fit: &Fit| {
        let numbers = fit
            .model
            .as_object()
            .into_iter()
            .flatten()
            .filter_map(|(key, value)| Some((key, value.as_f64()?)));
        let parameters = Vec::from_iter(numbers.map(|(key, value)| format!("{key} = {}", digits(value, 4))));
        vec![
            name(fit).into(),
            percent(fit.volatility_rmse, 3),
            digits(fit.price_rmse, 4),
            parameters.join(", "),
        ]
    };
    Table {
        header: vec!["model", "volatility RMSE", "price RMSE", "parameters"],
        rows: calibration.fits.iter().map(row).collect(),
    }
}

/// Why the table is not in order of error, if it is not.
fn ranking_note(calibration: &Calibration) -> Option<String> {
    let error = |fit: &Fit| if calibration.fit == "price" { fit.price_rmse } else { fit.volatility_rmse };
    let last_in_order = calibration.fits.windows(2).position(|two| error(&two[1]) < error(&two[0]))?;
    let (higher, lower) = calibration.fits.split_at(last_in_order + 1);
    let passed = lower.iter().filter(|fit| error(fit) < error(&higher[last_in_order]));
    Some(format!(
        "Ranked lower for tails that the quotes do not show: {}",
        Vec::from_iter(passed.map(name)).join(", ")
    ))
}

fn market(Fit { market, today, .. }: &Fit) -> String {
    let rate = |rate: &Value| match rate.as_array() {
        None => percent(rate.as_f64().unwrap_or(f64::NAN), 2),
        Some(points) => {
            let rates = points.iter().filter_map(|point| point[1].as_f64());
            let [least, most] =
                [f64::min, f64::max].map(|pick| percent(rates.clone().fold(f64::NAN, pick), 2));
            format!("{least} to {most} by expiry")
        }
    };
    format!(
        "Market{}: spot {}, rate {}, dividend {}",
        today.as_ref().map_or(String::new(), |today| format!(" on {today}")),
        digits(market["spot"].as_f64().unwrap_or(f64::NAN), 6),
        rate(&market["rate"]),
        rate(&market["dividend"])
    )
}

fn closing_line(calibration: &Calibration) -> String {
    let (best, fitted) =
        (&calibration.fits[0], if calibration.fit == "price" { "prices" } else { "implied volatilities" });
    format!(
        "Fitted the {fitted} of {} quotes in {} s",
        count(best.quotes as u64),
        digits(calibration.seconds, 2)
    )
}

/// The result of `calibrate` as text.
pub fn text(calibration: &Calibration) -> String {
    let note = ranking_note(calibration).map_or(String::new(), |note| note + "\n");
    format!(
        "{}\n\n{note}{}\n{}",
        ranking(calibration),
        market(&calibration.fits[0]),
        closing_line(calibration)
    )
}

/// The same as a page.
pub fn html(calibration: &Calibration) -> String {
    let best = &calibration.fits[0];
    let mut maturities = Vec::from_iter(best.points.iter().map(|point| point.maturity));
    maturities.dedup();
    let shown = maturities.iter().step_by(maturities.len().div_ceil(PLOTTED_EXPIRIES).max(1));
    let mut page = Page::new("Calibration");
    page.table(&ranking(calibration));
    if let Some(note) = ranking_note(calibration) {
        page.paragraph(&note);
    }
    page.verdict(&closing_line(calibration), !calibration.interrupted)
        .warnings(&calibration.warnings, false)
        .paragraph(&market(best))
        .heading("Smiles by expiry")
        .charts(shown.map(|&maturity| smile(&calibration.fits, maturity)))
        .folded("The best model as a problem file", |page| {
            page.code(&best.to_toml());
        })
        .finish()
}

fn smile(fits: &[Fit], maturity: f64) -> Chart {
    let points = |fit: &Fit, volatility: fn(&FittedQuote) -> f64| {
        let of_expiry = fit.points.iter().filter(|point| point.maturity == maturity);
        Vec::from_iter(of_expiry.map(|point| (point.strike, 100.0 * volatility(point))))
    };
    let title = format!("{} years ({} days)", digits(maturity, 3), (365.0 * maturity).round());
    let mut chart = Chart::new(title, ("strike", Scale::Linear), ("implied volatility, %", Scale::Linear))
        .with(Series::new("market", Style::Marks, BLACK, points(&fits[0], |point| point.volatility)));
    for (fit, &colour) in fits.iter().take(PLOTTED_MODELS).zip(&PALETTE[1..]) {
        chart.add(Series::new(name(fit), Style::Line, colour, points(fit, |point| point.fitted_volatility)));
    }
    chart
}
