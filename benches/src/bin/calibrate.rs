//! Measures the promise "RMSE ≤ target" over many seeds, and prints the table in `docs/error-bars.md`.

use clap::Parser;
use levymc::{BoxError, Error, Options};
use levymc_benches::{Case, median};
use rayon::prelude::*;
use std::process::ExitCode;

/// Each case with its tight target, as a multiple of its listed RMSE. The loose one is eight times that.
const CASES: [(&str, f64); 19] = [
    ("sup-pole-0", 1.0),
    ("sup-0.5", 1.0),
    ("sup-nig", 1.5),
    ("sup-paper-1.5", 1.5),
    ("sup-1.8", 1.5),
    ("sup-one-day", 1.5),
    ("integral-drift", 1.5),
    ("crossing-cgmy", 3.0),
    // The values of these two are known to 0.012 and 0.003 only.
    ("bar-dop-cont-cgmy-y1.2-s101", 4.0),
    ("bar-dop-cont-cgmy-y0.5-s101", 3.0),
    ("lookback-cgmy-1.5", 1.5),
    ("eu-vg-carr-madan", 2.0),
    ("asian-cgmy-fm-n12", 2.0),
    ("drawdown-brownian", 1.0),
    ("asian-bs-cont-t1", 1.0),
    ("bar-bs-doc-h98-n50", 1.0),
    ("geometric-asian-far", 1.0),
    ("eu-kou-surkov", 1.0),
    ("ruin-tw-u100-t1000-c1", 2.0),
];
const LOOSE: f64 = 8.0;
/// With the factor on its targets: the independent coupler needs far longer for the same ones.
const COUPLERS: [(&str, f64); 5] =
    [("auto", 1.0), ("dyadic", 1.0), ("comonotonic", 1.0), ("reordering", 1.0), ("independent", 3.0)];

#[derive(Parser)]
struct Args {
    /// The runs in each cell of the table
    #[arg(long, default_value_t = 200)]
    seeds: u64,
    /// The first seed
    #[arg(long, default_value_t = 0)]
    first_seed: u64,
    /// Only cases whose name contains this
    #[arg(long, default_value = "")]
    only: String,
    /// Only this coupler
    #[arg(long)]
    coupler: Option<String>,
}

struct Cell {
    /// The real RMSE over the target, and its standard error.
    ratio: f64,
    noise: f64,
    coverage: f64,
    converged: bool,
}

impl Cell {
    fn measure(case: &Case, target: f64, coupler: &str, args: &Args) -> Result<Self, Error> {
        let problem = case.read()?;
        let run = |seed: u64| {
            let options = Options::new().seed(args.first_seed + seed).threads(1);
            problem.estimate(target, &options.method("coupled").coupler(coupler))
        };
        let runs = (0..args.seeds).into_par_iter().map(run).collect::<Result<Vec<_>, _>>()?;
        let mean = |f: &dyn Fn(&levymc::Outcome) -> f64| {
            runs.iter().map(|run| f(&run.results[0])).sum::<f64>() / runs.len() as f64
        };
        let [square, fourth] =
            [2, 4].map(|power| mean(&|found| ((found.estimate - case.value) / target).powi(power)));
        Ok(Self {
            ratio: square.sqrt(),
            noise: ((fourth - square * square) / (4.0 * square * runs.len() as f64)).sqrt(),
            coverage: mean(&|found| f64::from((found.interval[0]..=found.interval[1]).contains(&case.value))),
            converged: runs.iter().all(|run| run.converged),
        })
    }

    fn passes(&self) -> bool {
        self.converged && self.ratio <= 1.0 + 2.5 * self.noise && self.coverage >= 0.92
    }
}

fn main() -> Result<ExitCode, BoxError> {
    let (args, cases, mut cells) = (Args::parse(), Case::all()?, Vec::new());
    let couplers: Vec<_> = COUPLERS
        .iter()
        .filter(|coupler| args.coupler.as_ref().is_none_or(|only| only == coupler.0))
        .collect();
    println!(
        "| case | target |{}",
        couplers.iter().map(|coupler| format!(" {} |", coupler.0)).collect::<String>()
    );
    println!("|---|--:|{}", "--:|".repeat(couplers.len()));
    for (id, tight) in CASES.iter().filter(|case| case.0.contains(&args.only)) {
        let case = cases.iter().find(|case| case.id == *id).ok_or("a case is missing")?;
        let coupled = case.has_couplings()?;
        for target in [LOOSE, 1.0].map(|factor| factor * tight * case.rmse) {
            print!("| {id} | {target:.1e} |");
            for (index, (coupler, factor)) in couplers.iter().enumerate() {
                if index > 0 && !coupled {
                    print!(" |");
                    continue;
                }
                let cell = Cell::measure(case, target * if coupled { *factor } else { 1.0 }, coupler, &args)?;
                print!(
                    " {:.2}, {:.1}%{} |",
                    cell.ratio,
                    100.0 * cell.coverage,
                    if cell.passes() { "" } else { " FAILS" }
                );
                cells.push(cell);
            }
            println!();
        }
    }
    let (typical, failures) =
        (median(cells.iter().map(|cell| cell.ratio)), cells.iter().filter(|cell| !cell.passes()).count());
    let worst = cells.iter().map(|cell| cell.ratio).fold(0.0, f64::max);
    let least = 100.0 * cells.iter().map(|cell| cell.coverage).fold(1.0, f64::min);
    println!(
        "\nMedian ratio {typical:.2}, largest {worst:.2}, least coverage {least:.1}%; {failures} of {} cells fail.",
        cells.len()
    );
    Ok(if failures == 0 && typical > 0.6 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
