//! Results as plain text. Warnings are left to the caller, who sends them elsewhere.

use crate::{
    explanation,
    numbers::{count, decimals, digits, percent, scientific, to_error},
};
use comfy_table::{CellAlignment, presets};
use levymc::{Comparison, CouplingRow, CouplingStudy, Estimate, ModelRisk, Outcome};
pub(crate) use levymc_table::printable;

/// The cutoff and k, in a table of levels.
const LADDER_COLUMNS: std::ops::Range<usize> = 1..3;

/// A table's cells, which the HTML reports show too.
pub struct Table {
    /// The column titles.
    pub header: Vec<&'static str>,
    /// One text for each column of each row.
    pub rows: Vec<Vec<String>>,
}

impl std::fmt::Display for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let mut table = comfy_table::Table::new();
        table.load_style(presets::NOTHING).set_header(&self.header).add_rows(&self.rows);
        table.column_iter_mut().skip(1).for_each(|column| column.set_cell_alignment(CellAlignment::Right));
        f.write_str(&table.trim_fmt())
    }
}

/// The levels of one functional.
pub fn level_table(outcome: &Outcome) -> Table {
    let rows = outcome.levels.iter().map(|row| {
        vec![
            row.level.to_string(),
            scientific(row.cutoff),
            count(row.cells as u64),
            count(row.samples),
            scientific(row.mean),
            scientific(row.variance),
            decimals(row.kurtosis, 1),
            decimals(row.consistency, 2),
            scientific(row.cost),
        ]
    });
    let mut table = Table {
        header: vec![
            "level",
            "cutoff",
            "k",
            "samples",
            "mean",
            "variance",
            "kurtosis",
            "consistency",
            "cost",
        ],
        rows: rows.collect(),
    };
    if !has_cutoffs(outcome) {
        table.header.drain(LADDER_COLUMNS);
        table.rows.iter_mut().for_each(|row| drop(row.drain(LADDER_COLUMNS)));
    }
    table
}

/// One row for each functional, with its method if they differ, and whether it reached its target if only some did.
pub fn answer_table(estimate: &Estimate) -> Table {
    let is_mixed = estimate.results.iter().any(|outcome| outcome.method != estimate.method);
    let is_partial = !estimate.converged && estimate.results.iter().any(|outcome| outcome.reached);
    let has_volatility = estimate.results.iter().any(|outcome| outcome.implied_volatility.is_finite());
    let rows = estimate.results.iter().map(|outcome| {
        let [value, low, high] =
            [outcome.estimate, outcome.interval[0], outcome.interval[1]].map(|x| to_error(x, outcome.rmse));
        let [rmse, std_error, bias] =
            [outcome.rmse, outcome.std_error, outcome.bias].map(|error| digits(error, 2));
        let cells = [printable(&outcome.name), value, rmse, format!("{low} to {high}"), std_error, bias];
        let verdict = is_partial.then(|| if outcome.reached { "reached" } else { "NOT REACHED" }.into());
        let volatility = has_volatility.then(|| percent(outcome.implied_volatility, 2));
        cells
            .into_iter()
            .chain(volatility)
            .chain(is_mixed.then(|| outcome.method.clone()))
            .chain(verdict)
            .collect()
    });
    let header = ["functional", "estimate", "RMSE", "95% interval", "std error", "bias"];
    let optional = [(has_volatility, "implied vol"), (is_mixed, "method"), (is_partial, "target")];
    let optional = optional.into_iter().filter_map(|(is_shown, title)| is_shown.then_some(title));
    Table { header: header.into_iter().chain(optional).collect(), rows: rows.collect() }
}

/// One row for each Greek of each functional; `None` if there are none.
pub fn greek_table(estimate: &Estimate) -> Option<Table> {
    let all = || {
        estimate.results.iter().flat_map(|outcome| outcome.greeks.iter().map(move |greek| (outcome, greek)))
    };
    let is_partial = all().any(|(_, greek)| !greek.reached);
    let rows = Vec::from_iter(all().map(|(outcome, greek)| {
        // Digits far beyond the target would only be in the way, but a loose target must not hide the value.
        let error = greek.rmse.max(1e-4 * greek.target_rmse.min(greek.estimate.abs()));
        let [value, low, high] =
            [greek.estimate, greek.interval[0], greek.interval[1]].map(|x| to_error(x, error));
        let names = [&outcome.name, &greek.name].map(|name| printable(name));
        let verdict = is_partial.then(|| if greek.reached { "reached" } else { "NOT REACHED" }.into());
        names
            .into_iter()
            .chain([value, digits(greek.rmse, 2), format!("{low} to {high}")])
            .chain(verdict)
            .collect()
    }));
    let header = ["functional", "Greek", "estimate", "RMSE", "95% interval"].into_iter();
    (!rows.is_empty()).then(|| Table { header: header.chain(is_partial.then_some("target")).collect(), rows })
}

/// What an estimate aimed for, in words; `None` for `levels`.
pub(crate) fn target(estimate: &Estimate) -> Option<String> {
    let (rmse, relative) = (estimate.target_rmse, estimate.target_relative);
    let has_its_own = |table: &serde_json::Value| table["rmse"].is_number() || table["relative"].is_number();
    let is_levels = estimate.results.iter().all(|outcome| outcome.target_rmse.is_nan());
    if !is_levels && estimate.provenance.functionals().iter().any(has_its_own) {
        return Some("each functional's target".into());
    }
    match (rmse.is_nan(), relative.is_nan()) {
        (true, true) => None,
        (false, true) => Some(format!("RMSE {rmse:e}")),
        (true, false) => Some(format!("relative RMSE {relative:e}")),
        (false, false) => Some(format!("RMSE {rmse:e} or relative RMSE {relative:e}")),
    }
}

/// How an estimate ended, and what repeats it.
pub fn closing_line(estimate: &Estimate) -> String {
    let ending = match (target(estimate), estimate.converged) {
        (None, _) => "Sampled".into(),
        (Some(target), true) => format!("Reached {target}"),
        (Some(target), false) => format!("NOT CONVERGED to {target}"),
    };
    let Estimate { method, coupler, cost, seed, .. } = estimate;
    let notes = [
        Some(format!("method {}", method.replace(", ", " + "))),
        estimate.importance_sampling.then(|| "importance sampling".into()),
        estimate.results.iter().any(has_cutoffs).then(|| format!("coupler {coupler}")),
        (*cost > 0.0).then(|| format!("cost {}, seed {seed}", scientific(*cost))),
    ];
    let notes = Vec::from_iter(notes.into_iter().flatten()).join(", ");
    format!("{ending} in {} s ({notes})", digits(estimate.seconds, 3))
}

fn has_cutoffs(outcome: &Outcome) -> bool {
    outcome.method == "coupled"
}

/// Whether its levels say more than its answer does.
pub(crate) fn has_levels(outcome: &Outcome) -> bool {
    has_cutoffs(outcome) || outcome.levels.len() > 1
}

/// The result of `estimate` or `levels`. An estimate of several functionals leaves out their levels.
pub fn estimate(estimate: &Estimate) -> String {
    answer_and_levels(estimate, if levels_are_shown(estimate) { &estimate.results } else { &[] })
}

/// The same with the levels of every functional.
pub fn estimate_with_levels(estimate: &Estimate) -> String {
    answer_and_levels(estimate, &estimate.results)
}

/// Whether the levels are shown without being asked for.
pub(crate) fn levels_are_shown(estimate: &Estimate) -> bool {
    estimate.results.len() == 1 || target(estimate).is_none()
}

fn answer_and_levels(estimate: &Estimate, shown: &[Outcome]) -> String {
    let levels = shown.iter().filter(|outcome| has_levels(outcome)).map(|outcome| {
        let [alpha, beta, gamma] =
            [outcome.rates.alpha, outcome.rates.beta, outcome.rates.gamma].map(|rate| decimals(rate, 2));
        let rates = if outcome.levels.len() > 2 {
            format!(" (rates per level: bias {alpha}, variance {beta}, cost {gamma})")
        } else {
            String::new()
        };
        let mut table = level_table(outcome).to_string();
        if outcome.extrapolation != 0.0 {
            table += &format!(
                "\nThe last mean includes {} for the levels beyond it.",
                scientific(outcome.extrapolation)
            );
        }
        format!("Levels of {}{rates}\n{table}\n\n", printable(&outcome.name))
    });
    let (answer, problem) = (answer_table(estimate), &estimate.provenance);
    let greeks = greek_table(estimate).map(|table| format!("{table}\n\n")).unwrap_or_default();
    let plan = explanation::text(&estimate.explanation).map(|text| format!("{text}\n\n")).unwrap_or_default();
    format!("{answer}\n\n{greeks}{problem}\n\n{plan}{}{}", String::from_iter(levels), closing_line(estimate))
}

/// The runs of a comparison, and its exponents.
pub fn comparison_tables(comparison: &Comparison) -> [Table; 2] {
    let runs = comparison.runs.iter().map(|run| {
        let value = if run.predicted { "(predicted)".into() } else { to_error(run.estimate, run.rmse) };
        let scaled = scientific(run.cost * run.rmse * run.rmse);
        vec![
            printable(&run.coupler),
            format!("{:e}", run.rmse),
            value,
            scientific(run.cost),
            scaled,
            digits(run.seconds, 3),
        ]
    });
    let exponents = comparison.exponents.iter().map(|row| {
        // An error is rounded up, so that one which is not 0 does not show as 0.
        let std_error = (100.0 * row.std_error).ceil() / 100.0;
        let numbers = [row.fitted, std_error, row.paper, row.alpha, row.beta, row.gamma];
        [printable(&row.coupler)].into_iter().chain(numbers.map(|value| decimals(value, 2))).collect()
    });
    [
        Table {
            header: vec!["coupler", "RMSE", "estimate", "cost", "cost × RMSE²", "seconds"],
            rows: runs.collect(),
        },
        Table {
            header: vec![
                "coupler",
                "exponent",
                "std error",
                "paper's bound",
                "bias rate",
                "variance rate",
                "cost rate",
            ],
            rows: exponents.collect(),
        },
    ]
}

/// What the exponents of a comparison mean, and where they were measured.
pub fn exponents_caption(comparison: &Comparison) -> String {
    let functional = printable(&comparison.functional);
    let halved = match comparison.cutoffs[..] {
        [first, .., last] => format!("the cutoff, from {} to {}", digits(first, 2), digits(last, 2)),
        _ if comparison.exponents.iter().any(|row| row.gamma.is_finite()) => "the grid's step".into(),
        _ => return "Cost grows as RMSE to the minus this power.".into(),
    };
    format!(
        "Cost grows as RMSE to the minus this power, 2 + max(0, cost rate − variance rate) / bias rate.\n\
         With each halving of {halved}, the bias of {functional} and a level's variance\n\
         fall, and its cost grows, by 2 to the power of its rate."
    )
}

/// The result of `compare`.
pub fn comparison(comparison: &Comparison) -> String {
    let [runs, exponents] = comparison_tables(comparison);
    let runs = if runs.rows.is_empty() { "No run was finished.".into() } else { runs.to_string() };
    let exponents =
        (!exponents.rows.is_empty()).then(|| format!("{}\n{exponents}\n\n", exponents_caption(comparison)));
    format!(
        "{runs}\n\n{}{}\n\nSeed {}",
        exponents.unwrap_or_default(),
        comparison.provenance,
        comparison.seed
    )
}

/// The distances for each k.
pub fn distance_table(rows: &[CouplingRow]) -> Table {
    let cells = |row: &CouplingRow| {
        vec![
            row.k.clone(),
            decimals(row.rms_distance, 4),
            decimals(row.std_error, 4),
            decimals(row.endpoint_rms, 4),
        ]
    };
    Table {
        header: vec!["k", "RMS distance", "std error", "at the end"],
        rows: rows.iter().map(cells).collect(),
    }
}

/// The result of `couple`.
pub fn coupling(study: &CouplingStudy) -> String {
    let CouplingStudy { best, coupler, paths, grid, seed, provenance, .. } = study;
    format!(
        "{}Best k = {best} (mu4 = {}, for which the paper's Corollary 3.3 suggests k = {})\n\n{}\n\n{provenance}\n\n\
         {paths} pairs on {grid} steps, scaled to variance 1 (coupler {coupler}, seed {seed})",
        stop_notice(study.interrupted),
        digits(study.mu4, 3),
        decimals(study.corollary_k, 0),
        distance_table(&study.rows),
    )
}

/// The first line of a study that was cut short. Its warning may go elsewhere, and be lost.
fn stop_notice(interrupted: bool) -> &'static str {
    if interrupted { "STOPPED EARLY: this is only part of the result\n\n" } else { "" }
}

pub(crate) fn with_error(value: f64, error: f64) -> String {
    if error.is_nan() {
        digits(value, 2)
    } else {
        format!("{} ± {}", to_error(value, error), digits(error, 2))
    }
}

/// The ruin probabilities, and the figures behind them. What is not known has no row.
pub fn model_risk_tables(risk: &ModelRisk) -> [Table; 2] {
    let row = |name: &str, text: String| Some(vec![name.to_string(), text]);
    let number = |name, value: f64, places| row(name, digits(value, places)).filter(|_| value.is_finite());
    let measured =
        |name, value: f64, error| row(name, with_error(value, error)).filter(|_| value.is_finite());
    let ruin = [
        measured("compound Poisson, simulated", risk.ruin.compound_poisson, risk.ruin.compound_poisson_rmse),
        number("Brownian", risk.ruin.brownian, 4),
        number("worst within the radius", risk.ruin.worst_case, 4),
    ];
    let figures = [
        row("claims", count(risk.claims as u64)),
        number("mean claim", risk.mean_claim, 5),
        number("claims per year", risk.claims_per_year, 5),
        number("mu4", risk.mu4, 3),
        row("best k", risk.k.clone()).filter(|_| !risk.k.is_empty()),
        measured("radius", risk.radius, risk.radius_std_error),
        number("relative radius", risk.relative_radius, 3),
    ];
    [
        Table { header: vec!["model", "ruin probability"], rows: ruin.into_iter().flatten().collect() },
        Table { header: vec!["figure", "value"], rows: figures.into_iter().flatten().collect() },
    ]
}

/// The result of `model-risk`.
pub fn model_risk(risk: &ModelRisk) -> String {
    let [ruin, figures] = model_risk_tables(risk);
    let ModelRisk { loading, capital, seed, provenance, .. } = risk;
    format!(
        "{}{ruin}\n\n{figures}\n\n{provenance}\n\nLoading {loading}, capital {capital} (seed {seed})",
        stop_notice(risk.interrupted)
    )
}
