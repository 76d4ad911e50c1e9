//! The power of the RMSE at which the cost grows (§5.2 and §5.3).

use super::{
    figure::{Figure, Finding, Verdict},
    lab::{Halt, Lab, TEMPERED_WEIGHT, finished, supremum},
    slope::power_law,
};
use crate::{
    chart::{Chart, Scale, Series, Style},
    numbers::{count, decimals},
    plots::{costs, coupler_colour},
};
use levymc::LevelRow;

const INDICES: [f64; 6] = [0.8, 1.1, 1.3, 1.5, 1.7, 1.9];
const TARGETS: [f64; 5] = [2e-3, 1e-3, 5e-4, 2e-4, 1e-4];
/// The rates are fitted on this many of the finest levels.
const FITTED_LEVELS: usize = 4;
/// A measured exponent this near to the bound counts as equal to it.
const TOLERANCE: f64 = 0.15;
/// Whether the supremum is taken on a grid, the coupler, and its share of the time.
const LADDERS: [(bool, &str, f64); 5] = [
    (false, "independent", 0.03),
    (false, "reordering", 0.04),
    (false, "dyadic", 0.08),
    (true, "independent", 0.3),
    (true, "reordering", 0.35),
];

/// The paper's bound at the Blumenthal–Getoor index β. It has none for the dyadic coupler.
fn bound(on_grid: bool, coupler: &str, beta: f64) -> Option<f64> {
    let exponent = match (on_grid, coupler) {
        (false, "independent") => 2.0 * beta,
        (false, "reordering") => 1.5 * beta,
        (true, "independent") => 6.0 - 4.0 / beta,
        (true, "reordering") => 5.0 - 4.0 / beta,
        _ => return None,
    };
    Some(exponent.max(2.0))
}

/// Giles's theorem, for the measured rate of the variance and the paper's rates of bias and cost.
fn measured_exponent(levels: &[LevelRow], on_grid: bool, beta: f64) -> f64 {
    let variance_rate =
        power_law(levels.iter().rev().take(FITTED_LEVELS).map(|row| (row.cutoff, row.variance)));
    let bias_rate = if on_grid { beta / 2.0 } else { 1.0 };
    2.0 + ((beta - variance_rate) / bias_rate).max(0.0)
}

pub(super) fn exponents(lab: &mut Lab) -> Result<Figure, Halt> {
    let (samples, last_level) = lab.full_or_quick((6000, 6), (1000, 5));
    let mut charts = ["Exact supremum, g(Xₙ)", "Supremum on a grid, g(Yₙ)"].map(|title| {
        Chart::new(
            title,
            ("Blumenthal–Getoor index β", Scale::FromZero),
            ("exponent of the cost", Scale::Linear),
        )
    });
    let mut findings = Vec::new();
    for (on_grid, coupler, share) in LADDERS {
        let mut measured = Vec::new();
        for beta in INDICES {
            // Level l has about 4^l jumps.
            let cutoff = |level| (beta * 4f64.powi(level) / (2.0 * TEMPERED_WEIGHT)).powf(-1.0 / beta);
            let options = lab.options(share / INDICES.len() as f64).coupler(coupler);
            let study = supremum(beta, on_grid)?.levels(
                samples,
                &Vec::from_iter((0..=last_level).map(cutoff)),
                &options,
            )?;
            measured.push((beta, measured_exponent(&finished(study)?, on_grid, beta)));
        }
        findings.push(finding(on_grid, coupler, &measured));
        let curve = (0..=120)
            .map(|step| f64::from(step) / 60.0)
            .filter_map(|b| Some((b, bound(on_grid, coupler, b)?)));
        let (chart, colour) = (&mut charts[usize::from(on_grid)], coupler_colour(coupler));
        let style = if on_grid { Style::Line } else { Style::Dashed };
        chart.add(Series::new(format!("{coupler}: bound"), style, colour, curve));
        chart.add(Series::new(format!("{coupler}: measured"), Style::Marks, colour, measured));
    }

    let (targets, max_cost) = lab.full_or_quick((&TARGETS[..], 4e9), (&TARGETS[..3], 1e8));
    let runs = supremum(1.5, false)?.compare(targets, &[], &lab.options(0.2).max_cost(max_cost))?;
    if runs.interrupted {
        return Err(Halt::Interrupted);
    }
    let [exact, on_grid] = charts;
    Ok(Figure {
        place: "Figure 2",
        title: "Complexity exponents",
        method: format!(
            "The cost of an RMSE δ grows as δ to the minus these powers. The lines are the paper's bounds. The \
             points are ours, for the supremum of the process of §6.2 with α = β: we fit the rate of the level \
             variance on {FITTED_LEVELS} levels of {} samples, up to {} jumps a path, and take the rates of bias \
             and cost from the paper. A point within {TOLERANCE} of its bound counts as on it. The last plot \
             shows whole runs at β = 1.5, where constants matter as much as these powers.",
            count(samples),
            count(1 << (2 * last_level))
        ),
        findings,
        charts: vec![
            ("complexity-exact".into(), exact),
            ("complexity-grid".into(), on_grid),
            ("complexity-runs".into(), costs(&runs)),
        ],
    })
}

/// The measured exponent that is furthest from its bound, or the largest if there is no bound.
fn finding(on_grid: bool, coupler: &str, measured: &[(f64, f64)]) -> Finding {
    let gap =
        |&(beta, exponent): &(f64, f64)| (exponent - bound(on_grid, coupler, beta).unwrap_or(0.0)).abs();
    let furthest = measured.iter().copied().max_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or_default();
    let (path, (beta, ours)) = (if on_grid { "Yₙ" } else { "Xₙ" }, furthest);
    let (which, paper, verdict) = match bound(on_grid, coupler, beta) {
        Some(bound) => (
            "furthest from its bound",
            format!("at most {bound:.2}"),
            Verdict::against_bound(bound - ours, TOLERANCE),
        ),
        None => ("largest", "not tried".into(), Verdict::New),
    };
    Finding::new(
        format!("Exponent of {coupler} on {path}, {which} (β = {beta})"),
        paper,
        decimals(ours, 2),
        verdict,
    )
}
