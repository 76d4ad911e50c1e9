//! Checks the exponents and the predicted costs of `compare`, for the figures in `docs/comparison.md`.

use clap::{Parser, ValueEnum};
use levymc::{BoxError, Comparison, Error, LevelRow, Options, Problem};
use levymc_benches::{Case, median};
use std::process::ExitCode;

/// The problem and the targets of the command in the docs.
const DOCUMENTED: &str = include_str!("../../../examples/problems/supremum.toml");
const TARGETS: [f64; 3] = [2e-3, 1e-3, 5e-4];
const GREATEST_ERROR: f64 = 0.15;
/// The samples on each level of the long runs. The dyadic one measures α too.
const LONG_SAMPLES: u64 = 40_000;
const LONG_DYADIC_SAMPLES: u64 = 200_000;

/// Each case with its target for the good couplers, as a multiple of its listed RMSE.
const CASES: [(&str, f64); 8] = [
    ("sup-paper-1.5", 0.6),
    ("sup-1.8", 1.0),
    ("sup-nig", 0.3),
    ("crossing-cgmy", 1.0),
    ("lookback-cgmy-1.5", 0.8),
    ("asian-cgmy-fm-n12", 0.2),
    ("european-meixner", 0.1),
    ("drawdown-brownian", 0.6),
];
/// With the factor on the target, so that all runs take about as long.
const COUPLERS: [(&str, f64); 4] =
    [("plain", 3.0), ("independent", 3.0), ("reordering", 1.0), ("dyadic", 1.0)];
const TOLERANCE: f64 = 0.3;

#[derive(Clone, Copy, ValueEnum)]
enum Check {
    /// Each seed's exponents against those of a long run
    Exponents,
    /// Predicted costs against those of real runs
    Costs,
}

#[derive(Parser)]
struct Args {
    check: Check,
    /// The comparisons, or the real runs behind each cost
    #[arg(long, default_value_t = 20)]
    seeds: u64,
    /// The predictions of each cost
    #[arg(long, default_value_t = 2)]
    predictions: u64,
    /// Only cases whose name contains this
    #[arg(long, default_value = "")]
    only: String,
    /// Multiplies the targets of the costs
    #[arg(long, default_value_t = 1.0)]
    scale: f64,
    /// One for each core by default
    #[arg(long, default_value_t = 0)]
    threads: usize,
}

impl Args {
    fn options(&self, seed: u64) -> Options {
        Options::new().seed(seed).threads(self.threads)
    }
}

/// The power of 1/cutoff at which a quantity grows, by least squares.
fn growth(levels: &[LevelRow], value: impl Fn(&LevelRow) -> f64) -> f64 {
    let centre = levels.iter().map(|row| row.cutoff.ln()).sum::<f64>() / levels.len() as f64;
    let offset = |row: &LevelRow| centre - row.cutoff.ln();
    levels.iter().map(|row| offset(row) * value(row).ln()).sum::<f64>()
        / levels.iter().map(|row| offset(row).powi(2)).sum::<f64>()
}

fn exponents(args: &Args) -> Result<bool, BoxError> {
    let problem: Problem = DOCUMENTED.parse()?;
    let compare = |seed: u64| problem.compare(&TARGETS, &[], &args.options(seed));
    let comparisons = (0..args.seeds).map(compare).collect::<Result<Vec<Comparison>, _>>()?;
    let first = comparisons.first().ok_or("there must be a seed")?;

    // The long runs go through `levels`, and share neither samples nor arithmetic with `compare`.
    let long = |coupler: &str, samples: u64| {
        let study = problem.levels(samples, &first.cutoffs, &args.options(u64::MAX).coupler(coupler))?;
        Ok::<_, Error>(study.results[0].levels[1..].to_vec())
    };
    let dyadic = long("dyadic", LONG_DYADIC_SAMPLES)?;
    let alpha = -growth(&dyadic, |row| row.mean.abs());

    println!(
        "| coupler | paper's bound | long run | range over seeds | largest standard error | largest gap, in standard errors |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    let mut passes = true;
    for (index, exponent) in first.exponents.iter().enumerate() {
        let excess = match exponent.coupler.as_str() {
            "plain" => problem.process().jumps().index(),
            "dyadic" => growth(&dyadic, |row| row.variance * row.cost),
            coupler => growth(&long(coupler, LONG_SAMPLES)?, |row| row.variance * row.cost),
        };
        let truth = 2.0 + excess.max(0.0) / alpha;
        let rows = || comparisons.iter().map(|comparison| &comparison.exponents[index]);
        let largest = |value: &dyn Fn(&levymc::Exponent) -> f64| rows().map(value).fold(f64::NAN, f64::max);
        passes &= rows()
            .all(|row| (row.fitted - truth).abs() <= 3.0 * row.std_error && row.std_error < GREATEST_ERROR);
        println!(
            "| {} | {:.2} | {truth:.2} | {:.2} to {:.2} | {:.3} | {:.1} |",
            exponent.coupler,
            exponent.paper,
            -largest(&|row| -row.fitted),
            largest(&|row| row.fitted),
            largest(&|row| row.std_error),
            largest(&|row| (row.fitted - truth).abs() / row.std_error),
        );
    }
    Ok(passes)
}

fn costs(args: &Args) -> Result<bool, BoxError> {
    println!("| case | coupler | RMSE | real cost | range of real costs over that | predictions over that |");
    println!("|---|---|--:|--:|--:|--:|");
    let (cases, mut misses) = (Case::all()?, Vec::new());
    for (id, tight) in CASES.iter().filter(|case| case.0.contains(&args.only)) {
        let case = cases.iter().find(|case| case.id == *id).ok_or("a case is missing")?;
        let problem = case.read()?;
        for (coupler, factor) in COUPLERS {
            let rmse = args.scale * factor * tight * case.rmse;
            let compared = |seed: u64, max_cost: f64| {
                Ok::<_, Error>(
                    problem.compare(&[rmse], &[coupler], &args.options(seed).max_cost(max_cost))?.runs[0]
                        .cost,
                )
            };
            // Plain Monte Carlo runs only within a comparison, and its cost hardly depends on the seed.
            let real = |seed: u64| match coupler {
                "plain" => compared(seed, f64::MAX),
                _ => Ok(problem.estimate(rmse, &args.options(seed).method("coupled").coupler(coupler))?.cost),
            };
            let seeds = if coupler == "plain" { args.predictions } else { args.seeds };
            let real = (0..seeds).map(real).collect::<Result<Vec<_>, _>>()?;
            let typical = (real.iter().map(|cost| cost.ln()).sum::<f64>() / real.len() as f64).exp();
            let ratios = (0..args.predictions).map(|seed| Ok(compared(seed, 1.0)? / typical));
            let ratios = ratios.collect::<Result<Vec<_>, Error>>()?;
            let [least, most] =
                [f64::min, f64::max].map(|pick| real.iter().copied().fold(f64::NAN, pick) / typical);
            let shown = Vec::from_iter(ratios.iter().map(|ratio| format!("{ratio:.2}"))).join(", ");
            println!("| {id} | {coupler} | {rmse:.1e} | {typical:.1e} | {least:.2} to {most:.2} | {shown} |");
            misses.extend(ratios.iter().map(|ratio| (ratio - 1.0).abs()));
        }
    }
    let failures = misses.iter().filter(|miss| !(..=TOLERANCE).contains(*miss)).count();
    let (typical, worst) =
        (100.0 * median(misses.clone()), 100.0 * misses.iter().copied().fold(0.0, f64::max));
    println!(
        "\nMedian miss {typical:.0}%, largest {worst:.0}%; {failures} of {} predictions fail.",
        misses.len()
    );
    Ok(failures == 0)
}

fn main() -> Result<ExitCode, BoxError> {
    let args = Args::parse();
    let passes = match args.check {
        Check::Exponents => exponents(&args)?,
        Check::Costs => costs(&args)?,
    };
    Ok(if passes { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
