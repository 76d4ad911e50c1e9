//! The charts of each kind of result.

use crate::{
    chart::{
        Chart, Point, Scale, Series, Style,
        colour::{BLACK, BLUE, Colour, GREEN, GREY, ORANGE, PALETTE, PINK, RED},
    },
    numbers::digits,
};
use levymc::{Comparison, CoupledPath, CouplingRow, LevelRow, ModelRisk, Outcome, Ruin};

pub(crate) const K_AXIS: (&str, Scale) = ("k", Scale::Log2);
pub(crate) const DISTANCE_AXIS: (&str, Scale) = ("RMS of the largest distance", Scale::FromZero);
pub(crate) const TIME_AXIS: (&str, Scale) = ("time / horizon", Scale::Linear);

/// Giles's diagnostic plots of one functional.
pub(crate) fn levels(outcome: &Outcome) -> Vec<Chart> {
    let series = |name: &str, colour, first: usize, value: fn(&LevelRow) -> f64| {
        let points = outcome.levels.iter().skip(first).map(|row| (row.level as f64, value(row)));
        Series::new(name, Style::MarkedLine, colour, points)
    };
    let threshold = |name: &str, height: f64| {
        let ends = [0.0, outcome.levels.len() as f64 - 1.0];
        Series::new(name, Style::Dashed, GREY, ends.map(|level| (level, height)))
    };
    let chart = |title: &str, y: &'static str, scale| Chart::new(title, ("level", Scale::Whole), (y, scale));
    let (fine, correction) = ("g(fine)", "g(fine) − g(coarse)");
    let mut charts =
        vec![
            chart("Mean", "|mean|", Scale::Log10)
                .with(series(fine, BLUE, 0, |row| row.fine_mean))
                .with(series(correction, RED, 1, |row| row.mean)),
            chart("Variance", "variance", Scale::Log10)
                .with(series(fine, BLUE, 0, |row| row.fine_variance))
                .with(series(correction, RED, 1, |row| row.variance)),
        ];
    // These two are about corrections, which a single level does not have.
    if outcome.levels.len() > 1 {
        charts.extend([
            chart("Kurtosis", "kurtosis", Scale::Log10)
                .with(series(correction, RED, 1, |row| row.kurtosis))
                .with(threshold("high above 100", 100.0)),
            chart("Consistency", "discrepancy / its allowance", Scale::FromZero)
                .with(series("consistency", RED, 1, |row| row.consistency))
                .with(threshold("fails above 1", 1.0)),
        ]);
    }
    charts.extend([
        chart("Samples", "samples", Scale::Log10).with(series("samples", BLUE, 0, |row| row.samples as f64)),
        chart("Cost of a sample", "cost", Scale::Log10).with(series("cost", BLUE, 0, |row| row.cost)),
    ]);
    charts
}

/// Many functionals at a glance.
pub(crate) fn estimates(outcomes: &[Outcome]) -> Chart {
    let points = outcomes.iter().zip(1..).map(|(o, n)| Point::with_error(f64::from(n), o.estimate, o.rmse));
    Chart::new("Estimates", ("functional, in order", Scale::Whole), ("estimate", Scale::Linear))
        .large()
        .with(Series::new("estimate", Style::MarkedLine, BLUE, points))
}

/// Ruin against capital under each model, with the insurer's own position marked.
pub(crate) fn ruin(risk: &ModelRisk) -> Chart {
    // The Brownian tail falls so fast that it would flatten the other curves.
    const LEAST_SHOWN: f64 = 1e-12;
    let shown = |probability: f64| if probability < LEAST_SHOWN { f64::NAN } else { probability };
    let simulated = |capital, ruin: Ruin| {
        Point::with_error(capital, shown(ruin.compound_poisson), ruin.compound_poisson_rmse)
    };
    let exact =
        |value: fn(&Ruin) -> f64| risk.curve.iter().map(move |at| (at.capital, shown(value(&at.ruin))));
    let points = risk
        .curve
        .iter()
        .map(|at| simulated(at.capital, at.ruin).noted_if(at.capital == risk.capital, "your capital"));
    Chart::new("Ruin against capital", ("capital", Scale::Linear), ("probability of ruin", Scale::Log10))
        .large()
        .with(Series::new("worst within the radius", Style::Line, RED, exact(|ruin| ruin.worst_case)))
        .with(Series::new("Brownian", Style::Line, GREY, exact(|ruin| ruin.brownian)))
        .with(Series::new("compound Poisson, simulated", Style::MarkedLine, BLUE, points))
}

/// A coupler has the same colour in every plot.
pub(crate) fn coupler_colour(coupler: &str) -> Colour {
    match coupler {
        "plain" => GREY,
        "independent" => BLACK,
        "reordering" => RED,
        "comonotonic" => GREEN,
        "dyadic" => BLUE,
        "auto" => ORANGE,
        _ => PINK,
    }
}

/// RMSE² × cost against RMSE, with a line for each coupler.
pub fn costs(comparison: &Comparison) -> Chart {
    let (x, y) = (("RMSE", Scale::Log10), ("RMSE² × cost", Scale::Log10));
    let chart = Chart::new("Cost of each coupler (lower is better)", x, y).large();
    comparison.runs.chunk_by(|a, b| a.coupler == b.coupler).fold(chart, |chart, runs| {
        let points = runs.iter().map(|run| {
            Point::from((run.rmse, run.rmse * run.rmse * run.cost)).noted_if(run.predicted, "predicted")
        });
        let name = &runs[0].coupler;
        chart.with(Series::new(name, Style::MarkedLine, coupler_colour(name), sorted(points)))
    })
}

pub(crate) fn sorted(points: impl Iterator<Item = Point>) -> Vec<Point> {
    let mut points = Vec::from_iter(points);
    points.sort_by(|a, b| a.x.total_cmp(&b.x));
    points
}

/// A k such as `64x16` as its top level and the rest.
pub(crate) fn split_k(k: &str) -> (f64, &str) {
    let (top, below) = k.split_once('x').unwrap_or((k, ""));
    (top.parse().unwrap_or(f64::NAN), below)
}

/// The distances against the k of the top level.
pub(crate) fn distance_points<'a>(rows: impl IntoIterator<Item = &'a CouplingRow>) -> Vec<Point> {
    sorted(rows.into_iter().map(|row| Point::with_error(split_k(&row.k).0, row.rms_distance, row.std_error)))
}

/// Distance against k, with a line for each way of dividing the cells further.
pub(crate) fn distances(rows: &[CouplingRow]) -> Chart {
    let mut rows = Vec::from_iter(rows);
    rows.sort_by_key(|row| (split_k(&row.k).1.len(), split_k(&row.k).1));
    let groups = rows.chunk_by(|a, b| split_k(&a.k).1 == split_k(&b.k).1);
    let colours = PALETTE.into_iter().cycle();
    groups.zip(colours).fold(
        Chart::new("Distance against k", K_AXIS, DISTANCE_AXIS),
        |chart, (rows, colour)| {
            let name = match split_k(&rows[0].k).1 {
                "" => "one level".into(),
                below => format!("k × {}", below.replace('x', " × ")),
            };
            chart.with(Series::new(name, Style::MarkedLine, colour, distance_points(rows.iter().copied())))
        },
    )
}

/// A path and its Brownian motion.
pub(crate) fn pair(name: &str, pair: &CoupledPath) -> Chart {
    let title = format!("{name}: distance {}", digits(pair.distance, 2));
    Chart::new(title, TIME_AXIS, ("scaled value", Scale::Linear))
        .with(Series::path("Brownian motion W", RED, &pair.brownian))
        .with(Series::path("Lévy process X", BLACK, &pair.levy))
}
