//! Results as plain text. Warnings are left to the caller, who sends them elsewhere.

use crate::numbers::{count, decimals, digits, scientific, to_error};
use comfy_table::{CellAlignment, presets};
use levymc::{Comparison, CouplingRow, CouplingStudy, Estimate, ModelRisk, Outcome};
pub(crate) use levymc_table::printable;

/// With more functionals than this, an estimate shows the levels of the least accurate one only.
const FULL_TABLES: usize = 3;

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
    Table {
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
    }
}

/// One row for each functional.
pub fn answer_table(estimate: &Estimate) -> Table {
    let rows = estimate.results.iter().map(|outcome| {
        let [value, low, high] =
            [outcome.estimate, outcome.interval[0], outcome.interval[1]].map(|x| to_error(x, outcome.rmse));
        let [rmse, std_error, bias] =
            [outcome.rmse, outcome.std_error, outcome.bias].map(|error| digits(error, 2));
        vec![printable(&outcome.name), value, rmse, format!("{low} to {high}"), std_error, bias]
    });
    Table {
        header: vec!["functional", "estimate", "RMSE", "95% interval", "std error", "bias"],
        rows: rows.collect(),
    }
}

/// What an estimate aimed for, in words; `None` for `levels`.
pub(crate) fn target(estimate: &Estimate) -> Option<String> {
    let (rmse, relative) = (estimate.target_rmse, estimate.target_relative);
    let follows_the_run = |outcome: &Outcome| {
        // A relative target is taken at the value less its error.
        let allowed = |errors: f64| rmse.max(relative * (outcome.estimate.abs() + errors * outcome.rmse));
        let has_none = rmse.is_nan() && relative.is_nan();
        let differs = outcome.target_rmse < allowed(-2.0) || outcome.target_rmse > allowed(2.0);
        outcome.target_rmse.is_nan() || !(has_none || differs)
    };
    if !estimate.results.iter().all(follows_the_run) {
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
    let weighted = if estimate.importance_sampling { "importance sampling, " } else { "" };
    let Estimate { coupler, seed, .. } = estimate;
    format!(
        "{ending} in {} s ({weighted}coupler {coupler}, cost {}, seed {seed})",
        digits(estimate.seconds, 3),
        scientific(estimate.cost)
    )
}

/// The result of `estimate` or `levels`.
pub fn estimate(estimate: &Estimate) -> String {
    let worst = estimate.results.iter().max_by(|a, b| a.rmse.total_cmp(&b.rmse));
    let all = estimate.results.len() <= FULL_TABLES || target(estimate).is_none();
    let shown: Vec<&Outcome> =
        if all { estimate.results.iter().collect() } else { worst.into_iter().collect() };
    let levels = shown.into_iter().map(|outcome| {
        let [alpha, beta, gamma] =
            [outcome.rates.alpha, outcome.rates.beta, outcome.rates.gamma].map(|rate| decimals(rate, 2));
        let rates = if outcome.levels.len() > 2 {
            format!(" (rates per level: alpha {alpha}, beta {beta}, gamma {gamma})")
        } else {
            String::new()
        };
        format!("Levels of {}{rates}\n{}\n\n", printable(&outcome.name), level_table(outcome))
    });
    format!("{}\n\n{}{}", answer_table(estimate), levels.collect::<String>(), closing_line(estimate))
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
    let exponents = comparison
        .exponents
        .iter()
        .map(|row| vec![printable(&row.coupler), decimals(row.fitted, 2), decimals(row.paper, 2)]);
    [
        Table {
            header: vec!["coupler", "RMSE", "estimate", "cost", "cost × RMSE²", "seconds"],
            rows: runs.collect(),
        },
        Table { header: vec!["coupler", "fitted exponent", "paper's bound"], rows: exponents.collect() },
    ]
}

/// The result of `compare`.
pub fn comparison(comparison: &Comparison) -> String {
    let [runs, exponents] = comparison_tables(comparison);
    format!("{runs}\n\nCost grows as RMSE to the minus this power:\n{exponents}\n\nSeed {}", comparison.seed)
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
    let CouplingStudy { best, coupler, paths, grid, seed, .. } = study;
    format!(
        "Best k = {best} (mu4 = {}, for which the paper's Corollary 3.3 suggests k = {})\n\n{}\n\n\
         {paths} pairs on {grid} steps, scaled to variance 1 (coupler {coupler}, seed {seed})",
        digits(study.mu4, 3),
        decimals(study.corollary_k, 0),
        distance_table(&study.rows),
    )
}

/// The ruin probabilities, and the figures behind them.
pub fn model_risk_tables(risk: &ModelRisk) -> [Table; 2] {
    let table = |header: [&'static str; 2], rows: Vec<(&str, String)>| Table {
        header: header.into(),
        rows: rows.into_iter().map(|(name, value)| vec![name.into(), value]).collect(),
    };
    let with_error = |value: f64, error: f64| format!("{} ± {}", to_error(value, error), digits(error, 2));
    let ruin = vec![
        ("Brownian", digits(risk.ruin.brownian, 4)),
        ("compound Poisson", with_error(risk.ruin.compound_poisson, risk.ruin.compound_poisson_rmse)),
        ("worst within the radius", digits(risk.ruin.worst_case, 4)),
    ];
    let figures = vec![
        ("claims", count(risk.claims as u64)),
        ("mean claim", digits(risk.mean_claim, 5)),
        ("claims per year", digits(risk.claims_per_year, 5)),
        ("mu4", digits(risk.mu4, 3)),
        ("best k", risk.k.clone()),
        ("radius", with_error(risk.radius, risk.radius_std_error)),
        ("relative radius", digits(risk.relative_radius, 3)),
    ];
    [table(["model", "ruin probability"], ruin), table(["figure", "value"], figures)]
}

/// The result of `model-risk`.
pub fn model_risk(risk: &ModelRisk) -> String {
    let ([ruin, figures], ModelRisk { horizon, loading, capital, seed, .. }) =
        (model_risk_tables(risk), risk);
    format!(
        "{ruin}\n\n{figures}\n\nHorizon {horizon} years, loading {loading}, capital {capital} (seed {seed})"
    )
}
