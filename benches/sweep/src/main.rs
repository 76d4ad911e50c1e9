//! Runs the random sweep, or a file of reference cases, and prints the result in Markdown.

use clap::{Parser, builder::PossibleValuesParser};
use levymc::{BoxError, Options};
use levymc_sweep::{
    Case, Ending, FAMILIES, IDENTITIES, Reference, Summary, Trial, Twins, family_of, generate,
};
use rayon::prelude::*;
use serde_json::json;
use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
    process::ExitCode,
};

/// Converged runs that are more targets off than this are listed.
const LISTED_ERROR: f64 = 4.0;

/// Judges levymc's error bars on problems with known values
#[derive(Parser)]
struct Args {
    /// The generator's seed; with --cases, the first seed of the runs
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The number of cases, each run once on one thread
    #[arg(long, default_value_t = 1000)]
    runs: usize,
    /// The index to start from
    #[arg(long, default_value_t = 0)]
    first: u64,
    /// Skip the cases of other families
    #[arg(long, value_parser = PossibleValuesParser::new(FAMILIES.iter().map(|family| family.name)))]
    family: Option<String>,
    /// The method to ask for. Cases that a named one refuses are counted, and not judged
    #[arg(long, default_value = "auto", value_parser = ["auto", "coupled", "increments", "sticks", "fourier"])]
    method: String,
    /// The limit on each run's work
    #[arg(long, default_value_t = 4e9)]
    max_cost: f64,
    /// Change the planner's heuristics, as in "survey_work = 4e6"; the keys are those of `sampling/tuning.rs`
    #[arg(long, value_name = "TOML", default_value = "", value_parser = |text: &str| levymc::remote::with_tuning(Options::new(), text))]
    tune: Options,
    /// Print each result as a line of JSON, and judge nothing. A change that only moves code keeps every line
    #[arg(long, conflicts_with_all = ["cases", "show"])]
    record: bool,
    /// Draw problems with no known value, and judge each by a second statement of it
    #[arg(long, conflicts_with_all = ["cases", "record", "family"])]
    identities: bool,
    /// Print this case, and do not run it
    #[arg(long, value_name = "INDEX")]
    show: Option<u64>,
    /// Run this file of reference cases, one run at a time on all threads
    #[arg(long, value_name = "FILE.json", conflicts_with_all = ["runs", "first", "family", "show"])]
    cases: Option<PathBuf>,
    /// The runs of each reference case
    #[arg(long, default_value_t = 30, requires = "cases")]
    seeds: u64,
    /// Divide the targets of the reference cases by this
    #[arg(long, value_name = "F", default_value_t = 1.0, requires = "cases")]
    tighten: f64,
}

impl Args {
    fn options(&self) -> Options {
        self.tune.clone().method(&self.method).max_cost(self.max_cost)
    }

    /// Only the ladder has couplers, so under another named method a case gives up its own.
    fn case(&self, index: u64) -> Case {
        let mut case = generate(self.seed, index);
        if !matches!(&*self.method, "auto" | "coupled") {
            case.coupler = "auto";
        }
        case
    }

    fn indices(&self) -> Vec<u64> {
        let wanted =
            |index: &u64| self.family.as_ref().is_none_or(|name| name == family_of(self.seed, *index).name);
        (self.first..=u64::MAX).filter(wanted).take(self.runs).collect()
    }

    /// Only a named method may refuse.
    fn refusal_fault(&self, summary: &Summary) -> Option<String> {
        (self.method == "auto" && summary.refused > 0)
            .then(|| format!("auto refused {} runs", summary.refused))
    }
}

struct Run {
    index: u64,
    /// Its family, its identity, or the name of a reference case.
    label: String,
    features: Vec<&'static str>,
    trial: Trial,
}

impl Run {
    fn of(index: u64, case: &Case, limits: &Options) -> Self {
        Self { index, label: case.label.clone(), features: case.features(), trial: case.run(limits) }
    }

    fn of_twins(index: u64, twins: &Twins, limits: &Options) -> Self {
        Self { index, label: twins.identity.into(), features: twins.kinds().into(), trial: twins.run(limits) }
    }
}

fn main() -> Result<ExitCode, BoxError> {
    let args = Args::parse();
    if let Some(index) = args.show {
        let text = if args.identities {
            Twins::generate(args.seed, index).to_string()
        } else {
            args.case(index).to_string()
        };
        println!("{text}");
        return Ok(ExitCode::SUCCESS);
    }
    if args.record {
        record(&args);
        return Ok(ExitCode::SUCCESS);
    }
    let faults = match &args.cases {
        Some(path) => run_references(path, &args)?,
        None => sweep(&args),
    };
    if faults.is_empty() {
        println!("\nPasses.");
        return Ok(ExitCode::SUCCESS);
    }
    println!("\nFails: {}.", faults.join("; "));
    Ok(ExitCode::FAILURE)
}

fn record(args: &Args) {
    let limits = args.options().threads(1);
    let line = |index: u64| match args.case(index).estimate(&limits) {
        Ok(mut estimate) => {
            estimate.seconds = 0.0;
            json!({ "index": index, "result": estimate })
        }
        Err(error) => json!({ "index": index, "error": error.to_string() }),
    };
    let lines: Vec<_> = args.indices().into_par_iter().with_max_len(1).map(line).collect();
    lines.iter().for_each(|line| println!("{line}"));
}

fn sweep(args: &Args) -> Vec<String> {
    let limits = args.options().threads(1);
    let run = |index: u64| {
        if args.identities {
            Run::of_twins(index, &Twins::generate(args.seed, index), &limits)
        } else {
            Run::of(index, &args.case(index), &limits)
        }
    };
    let runs: Vec<Run> = args.indices().into_par_iter().with_max_len(1).map(run).collect();
    let summary = |counts: &dyn Fn(&Run) -> bool| {
        Summary::of(runs.iter().filter(|run| counts(run)).map(|run| &run.trial))
    };

    println!("| family | runs | converged | RMSE / target | worst | coverage | median cost | largest cost |");
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    for name in FAMILIES.iter().map(|family| family.name).chain(IDENTITIES) {
        print_row(name, &summary(&|run| run.label == name));
    }
    for feature in runs.iter().flat_map(|run| run.features.clone()).collect::<BTreeSet<_>>() {
        print_row(&format!("*any with {feature}*"), &summary(&|run| run.features.contains(&feature)));
    }
    for method in methods_of(&runs) {
        let uses = |run: &Run| run.trial.methods.iter().any(|used| used == method);
        print_row(&format!("*any by {method}*"), &summary(&uses));
    }
    let total = summary(&|_| true);
    print_row("**all**", &total);
    print_notes(&runs, "index");
    total.faults().into_iter().chain(args.refusal_fault(&total)).collect()
}

fn methods_of(runs: &[Run]) -> BTreeSet<&str> {
    runs.iter().flat_map(|run| &run.trial.methods).map(String::as_str).collect()
}

fn print_row(label: &str, summary: &Summary) {
    if summary.runs > 0 {
        let (figures, coverage, cost) = (error_cells(summary), 100.0 * summary.coverage, summary.cost);
        println!("| {label} | {figures} | {coverage:.1}% | {:.1e} | {:.1e} |", cost.median, cost.largest);
    }
}

fn error_cells(summary: &Summary) -> String {
    let Summary { runs, converged, ratio, noise, worst, .. } = summary;
    format!("{runs} | {:.1}% | {ratio:.2} ± {noise:.2} | {worst:.1}", 100.0 * converged)
}

/// Lists the runs that are far off, then those that did not converge, and counts those that were refused.
fn print_notes(runs: &[Run], index_name: &str) {
    let note = |trial: &Trial| match &trial.ending {
        Ending::Converged => {
            (trial.worst() > LISTED_ERROR).then(|| format!("{:.1} targets off", trial.worst()))
        }
        Ending::Stopped(reason) => Some(reason.clone()),
        Ending::Failed(error) => Some(format!("failed: {error}")),
        Ending::Refused(_) => None,
    };
    for (title, converged) in [("Converged, and far off", true), ("Not converged", false)] {
        let lines: Vec<String> = (runs
            .iter()
            .filter(|run| (run.trial.ending == Ending::Converged) == converged))
        .filter_map(|run| Some(format!("- {}, {index_name} {}: {}", run.label, run.index, note(&run.trial)?)))
        .collect();
        if !lines.is_empty() {
            println!("\n{title} ({}):\n\n{}", lines.len(), lines.join("\n"));
        }
    }
    let refused = Summary::of(runs.iter().map(|run| &run.trial)).refused;
    if refused > 0 {
        println!("\nThe method refused {refused} of the {} runs.", runs.len());
    }
}

fn run_references(path: &Path, args: &Args) -> Result<Vec<String>, BoxError> {
    let locate = |error: &dyn std::error::Error| format!("{}: {error}", path.display());
    let text = fs::read_to_string(path).map_err(|error| locate(&error))?;
    let mut references: Vec<Reference> = serde_json::from_str(&text).map_err(|error| locate(&error))?;
    references.iter_mut().for_each(|reference| reference.target = reference.target.tightened(args.tighten));
    let limits = args.options();
    let (mut runs, mut faults) = (Vec::new(), Vec::new());

    println!(
        "| case | method | runs | converged | RMSE / target | worst | median seconds | largest seconds |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|--:|");
    for reference in &references {
        let run = |seed: u64| Run::of(seed, &reference.case(seed), &limits);
        let own: Vec<Run> = (0..args.seeds).map(|offset| run(args.seed.wrapping_add(offset))).collect();
        let summary = Summary::of(own.iter().map(|run| &run.trial));
        let (id, seconds) = (&reference.id, summary.seconds);
        if summary.runs > 0 {
            let (methods, figures) = (Vec::from_iter(methods_of(&own)).join(", "), error_cells(&summary));
            println!("| {id} | {methods} | {figures} | {:.2} | {:.2} |", seconds.median, seconds.largest);
        } else {
            println!("| {id} | refused | | | | | | |");
        }
        let own_faults = summary.error_faults().into_iter().chain(args.refusal_fault(&summary));
        faults.extend(own_faults.map(|fault| format!("{id}: {fault}")));
        runs.extend(own);
    }
    print_notes(&runs, "seed");
    Ok(faults)
}
