//! The bias and level variance of the supremum on the grids Yₙ (§6.2).

use super::{
    figure::{Figure, Finding, Verdict},
    lab::{Halt, Lab, finished, supremum},
    slope::power_law,
};
use crate::{
    chart::{
        Chart, Point, Scale, Series, Style,
        colour::{BLACK, GREY, RED},
    },
    numbers::{count, decimals},
};
use levymc::{Endpoint, LevelRow};

/// Each α with E sup X, from Spitzer's identity and Fourier inversion.
const EXACT: [(f64, f64); 2] = [(1.2, 0.174546413), (1.5, 0.271802329)];
const FIRST_N: u32 = 4;
/// The samples on each level up to an n, for α = 1.5. They fall as the cost rises.
type Stages<'a> = &'a [(u32, f64)];
const FULL: Stages = &[(4, 1e8), (12, 6e6), (20, 1e6), (26, 1.5e5), (32, 2e4)];
const QUICK: Stages = &[(4, 6e6), (12, 4e5), (18, 8e4), (24, 1.5e4)];
/// Matching by rank has only its variance measured, and gets this many times fewer samples.
const FEWER_BY_RANK: f64 = 5.0;
/// Rates are fitted from this n on.
const FIRST_FITTED_N: u32 = 12;
/// Rates that differ by less than this count as equal.
const TOLERANCE: f64 = 0.2;
const CUTOFF_AXIS: (&str, Scale) = ("cutoff ε", Scale::Log2);

fn cutoff(n: u32) -> f64 {
    (-f64::from(n) / 4.0).exp2()
}

/// The grids grow from the first cutoff, so each stage runs the ladder from there and keeps its new rows.
fn ladder(lab: &mut Lab, alpha: f64, endpoint: Endpoint, share: f64) -> Result<Vec<LevelRow>, Halt> {
    let (problem, stages, mut rows) = (supremum(alpha, true)?, lab.full_or_quick(FULL, QUICK), Vec::new());
    for &(last, samples) in stages {
        // A smaller α has fewer steps, and a smaller bias that takes more samples to see.
        let samples = samples * cutoff(last - FIRST_N).powf(alpha - 1.5);
        let samples = if endpoint == Endpoint::Batch { samples / FEWER_BY_RANK } else { samples };
        let options = lab.options(share / stages.len() as f64).coupler("reordering").endpoint(endpoint);
        let study =
            problem.levels(samples as u64, &Vec::from_iter((FIRST_N..=last).map(cutoff)), &options)?;
        rows.extend(finished(study)?.into_iter().skip(rows.len()));
    }
    Ok(rows)
}

/// E g(X) − E g(Yₙ), with the second term summed over the levels as an estimate would be.
fn biases(rows: &[LevelRow], exact: f64) -> Vec<Point> {
    let points = rows.iter().scan((exact, 0.0), |(bias, variance), row| {
        *bias -= row.mean;
        *variance += row.variance / row.samples as f64;
        let std_error = variance.sqrt();
        Some(
            Point::with_error(row.cutoff, *bias, std_error)
                .noted_if(*bias < 3.0 * std_error, "lost in noise"),
        )
    });
    points.collect()
}

fn variances(rows: &[LevelRow]) -> Vec<Point> {
    rows.iter().skip(1).map(|row| (row.cutoff, row.variance).into()).collect()
}

fn fitted(points: &[Point]) -> impl Iterator<Item = &Point> {
    points.iter().filter(|point| point.x <= cutoff(FIRST_FITTED_N) && point.note.is_none())
}

/// A bound has no constant, so it is drawn through the first fitted point.
fn through(points: &[Point], bound: impl Fn(f64) -> f64) -> Vec<Point> {
    let constant = fitted(points).next().map_or(1.0, |point| point.y.abs() / bound(point.x));
    points.iter().map(|point| (point.x, constant * bound(point.x)).into()).collect()
}

fn rate(quantity: String, points: &[Point], bound: impl Fn(f64) -> f64) -> Finding {
    let (ours, paper) =
        (power_law(fitted(points).map(|p| (p.x, p.y))), power_law(fitted(points).map(|p| (p.x, bound(p.x)))));
    let verdict = Verdict::against_bound(ours - paper, TOLERANCE);
    Finding::new(quantity, format!("at least {paper:.2}"), decimals(ours, 2), verdict)
}

pub(super) fn bias_and_variance(lab: &mut Lab) -> Result<Figure, Halt> {
    let (mut findings, mut charts) = (Vec::new(), Vec::new());
    for (alpha, exact) in EXACT {
        let rows = ladder(lab, alpha, Endpoint::Fourier, 0.4)?;
        let by_rank = variances(&ladder(lab, alpha, Endpoint::Batch, 0.1)?);
        let (bias, variance) = (biases(&rows, exact), variances(&rows));
        let bias_bound = |e: f64| e.powf(alpha / 2.0) * e.ln().abs().sqrt();
        let variance_bound = |e: f64| e.powf(2.0 - alpha / 2.0).max(e.powf(alpha) * e.ln().abs());
        let name = |what: &str| format!("α = {alpha}: power of ε in the {what}");
        findings.extend([
            rate(name("bias"), &bias, bias_bound),
            rate(name("level variance"), &variance, variance_bound),
            rate(name("variance of a batch's mean, ends matched by rank"), &by_rank, variance_bound),
        ]);
        let bias_chart =
            Chart::new(format!("Bias, α = {alpha}"), CUTOFF_AXIS, ("E g(X) − E g(Yₙ)", Scale::Log10))
                .with(Series::new(
                    "the paper's bound, scaled",
                    Style::Dashed,
                    GREY,
                    through(&bias, bias_bound),
                ))
                .with(Series::new("measured", Style::MarkedLine, BLACK, bias));
        let variance_chart =
            Chart::new(format!("Level variance, α = {alpha}"), CUTOFF_AXIS, ("variance", Scale::Log10))
                .with(Series::new(
                    "the paper's bound, scaled",
                    Style::Dashed,
                    GREY,
                    through(&variance, variance_bound),
                ))
                .with(Series::new("ends by Fourier inversion", Style::MarkedLine, BLACK, variance))
                .with(Series::new(
                    "ends by rank: a batch's mean, times its size",
                    Style::MarkedLine,
                    RED,
                    by_rank,
                ));
        charts.extend([(format!("bias-{alpha}"), bias_chart), (format!("variance-{alpha}"), variance_chart)]);
    }
    let stages = lab.full_or_quick(FULL, QUICK);
    let (last_n, fewest) = stages[stages.len() - 1];
    Ok(Figure {
        place: "Figure 6",
        title: "Bias and level variance",
        method: format!(
            "The supremum of the tempered stable process, with cutoffs 2^(−n/4) for n = {FIRST_N} to \
             {last_n}, grids that grow as ε^(−α), and from {} down to {} samples a level (more for α = 1.2). \
             The bias is measured against the exact mean. We use levymc's own k, \
             and a coarse path reuses its fine path's Brownian bridges. The paper matches the ends by rank \
             within the sample, which makes the pairs dependent: it leaves the sum of the Brownian ends \
             independent of the sum of the jumps. The red line is the variance that then governs the \
             estimate's error. The black one is for independent pairs. Powers are fitted from \
             n = {FIRST_FITTED_N} on the filled points, to the bounds as to the data, and count as equal \
             within {TOLERANCE}.",
            count(stages[0].1 as u64),
            count(fewest as u64)
        ),
        findings,
        charts,
    })
}
