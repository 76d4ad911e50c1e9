//! Results as HTML. Each is one page that fetches nothing and runs no script, with the answer first.

mod page;

pub(crate) use page::{Page, escape};

use crate::{
    explanation, ladders,
    numbers::{count, decimals, digits},
    plots, text,
};
use levymc::{Comparison, CoupledPath, CouplingStudy, Estimate, ModelRisk, Outcome, Stop};

/// With more functionals than this, only the least accurate have their levels shown.
const PLOTTED_FUNCTIONALS: usize = 6;
/// The most pairs of paths that a page shows, of those that [`levymc::CouplingPlan::keep_paths`] kept.
pub const PLOTTED_PAIRS: usize = 4;

/// The result of `estimate` or `levels`.
pub fn estimate(estimate: &Estimate) -> String {
    let levels_only = text::target(estimate).is_none();
    let sound = if levels_only { estimate.stop != Stop::Interrupted } else { estimate.converged };
    let mut page = Page::new(if levels_only { "Levels" } else { "Estimate" });
    for table in [text::answer_table(estimate)].into_iter().chain(text::greek_table(estimate)) {
        page.table(&table);
    }
    page.verdict(&text::closing_line(estimate), sound).warnings(&estimate.warnings, false);

    let mut overview = ladders::charts(estimate);
    if overview.is_empty() && estimate.results.len() > PLOTTED_FUNCTIONALS {
        overview.push(plots::estimates(&estimate.results));
    }
    page.charts(overview).problem(&estimate.provenance);
    let with_levels = Vec::from_iter(estimate.results.iter().filter(|outcome| text::has_levels(outcome)));
    if text::levels_are_shown(estimate) {
        show_levels(&mut page, with_levels);
    } else if !with_levels.is_empty() {
        page.folded("The levels", |page| show_levels(page, with_levels));
    }
    if let Some(decisions) = explanation::text(&estimate.explanation) {
        page.folded("The plan", |page| {
            page.code(&decisions);
        });
    }
    page.finish()
}

fn show_levels(page: &mut Page, mut shown: Vec<&Outcome>) {
    if shown.len() > PLOTTED_FUNCTIONALS {
        page.paragraph(&format!(
            "Of the {} functionals, the {PLOTTED_FUNCTIONALS} least accurate follow. The JSON has the levels of all.",
            count(shown.len() as u64)
        ));
        shown.sort_by(|a, b| b.rmse.abs().total_cmp(&a.rmse.abs()));
        shown.truncate(PLOTTED_FUNCTIONALS);
    }
    for outcome in shown {
        page.heading(&format!("Levels of {}", outcome.name));
        if outcome.levels.len() > 2 {
            let [alpha, beta, gamma] =
                [outcome.rates.alpha, outcome.rates.beta, outcome.rates.gamma].map(|rate| decimals(rate, 2));
            page.paragraph(&format!(
                "In powers of two per level, the mean correction falls by {alpha}, its variance falls by \
                 {beta}, and the cost grows by {gamma}."
            ));
        }
        page.charts(plots::levels(outcome)).table(&text::level_table(outcome));
    }
}

/// The result of `compare`.
pub fn comparison(comparison: &Comparison) -> String {
    // A comparison that was cut short may have its finest target for the first couplers only.
    let runs_at = |rmse: f64| comparison.runs.iter().filter(|run| run.rmse == rmse).count();
    let targets = comparison.runs.iter().map(|run| run.rmse);
    let finest =
        targets.max_by(|&a, &b| runs_at(a).cmp(&runs_at(b)).then(b.total_cmp(&a))).unwrap_or(f64::NAN);
    let mut rivals: Vec<_> =
        comparison.runs.iter().filter(|run| run.rmse == finest && run.cost > 0.0).collect();
    rivals.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    let verdict = rivals.split_first().map_or("No run was finished.".into(), |(best, others)| {
        let ratios = others.iter().map(|run| {
            let predicted = if run.predicted || best.predicted { " (predicted)" } else { "" };
            format!("; {} costs {} times as much{predicted}", run.coupler, digits(run.cost / best.cost, 2))
        });
        format!("At RMSE {finest:e}, {} is the cheapest{}.", best.coupler, String::from_iter(ratios))
    });
    let [runs, exponents] = text::comparison_tables(comparison);
    let mut page = Page::new("Couplers compared");
    page.verdict(&verdict, !comparison.interrupted).warnings(&comparison.warnings, false);
    if !runs.rows.is_empty() {
        page.charts([plots::costs(comparison)])
            .paragraph("A flat line is the best that Monte Carlo can do: a cost that grows as RMSE⁻².");
    }
    if !exponents.rows.is_empty() {
        page.heading("Growth of the cost").paragraph(&text::exponents_caption(comparison)).table(&exponents);
    }
    if !runs.rows.is_empty() {
        page.heading("Runs").table(&runs);
    }
    page.paragraph(&format!("Seed {}.", comparison.seed)).problem(&comparison.provenance).finish()
}

/// The result of `couple`, with some of its pairs of paths if it kept any.
pub fn coupling(study: &CouplingStudy) -> String {
    let CouplingStudy { best, coupler, paths, grid, seed, .. } = study;
    let distance = study.rows.iter().find(|row| row.k == *best).map_or(f64::NAN, |row| row.rms_distance);
    let verdict = format!(
        "The best k is {best}, with an RMS distance of {}. For μ4 = {}, the paper's Corollary 3.3 suggests k = {}.",
        digits(distance, 3),
        digits(study.mu4, 3),
        decimals(study.corollary_k, 0)
    );
    let mut page = Page::new("Coupling with a Brownian motion");
    page.verdict(&verdict, !study.interrupted)
        .warnings(&study.warnings, false)
        .charts([plots::distances(&study.rows)])
        .table(&text::distance_table(&study.rows))
        .paragraph(&format!(
            "{paths} pairs on {grid} steps, scaled to variance 1 (coupler {coupler}, seed {seed})."
        ))
        .problem(&study.provenance);
    show_pairs(&mut page, &study.kept, best).finish()
}

/// The result of `model-risk`.
pub fn model_risk(risk: &ModelRisk) -> String {
    let ([ruin, figures], seed) = (text::model_risk_tables(risk), risk.seed);
    let mut page = Page::new("Ruin under model risk");
    page.verdict(&ruin_verdict(risk), !risk.interrupted)
        .table(&ruin)
        .warnings(&risk.warnings, false)
        .charts([plots::ruin(risk)])
        .problem(&risk.provenance)
        .heading("The radius")
        .paragraph(&format!(
            "The radius bounds the Wasserstein distance, in the supremum norm, between the compound Poisson \
             model and its Brownian approximation. It is measured on other paths than those that chose k. The \
             plots are in standard deviations of the total at the horizon. Seed {seed}."
        ))
        .table(&figures)
        .charts([plots::distances(&risk.search)]);
    show_pairs(&mut page, &risk.kept, &risk.k).finish()
}

fn ruin_verdict(risk: &ModelRisk) -> String {
    let ModelRisk { horizon, loading, capital, ruin, .. } = risk;
    let stopped = risk.interrupted.then(|| "The run was stopped early.".into());
    let simulated = ruin.compound_poisson.is_finite().then(|| {
        format!(
            "With a capital of {capital} and a loading of {loading}, the simulated probability of ruin by year \
             {horizon} is {}.",
            text::with_error(ruin.compound_poisson, ruin.compound_poisson_rmse).replace(' ', "\u{a0}")
        )
    });
    let bound = (ruin.worst_case.is_finite())
        .then(|| format!("Under any model within the radius, it is at most {}.", digits(ruin.worst_case, 4)));
    Vec::from_iter([stopped, simulated, bound].into_iter().flatten()).join(" ")
}

fn show_pairs<'a>(page: &'a mut Page, pairs: &[CoupledPath], k: &str) -> &'a mut Page {
    if pairs.is_empty() {
        return page;
    }
    let charts = pairs.iter().zip(1..=PLOTTED_PAIRS).map(|(pair, n)| plots::pair(&format!("Pair {n}"), pair));
    page.heading(&format!("Coupled paths with k = {k}")).charts(charts)
}
