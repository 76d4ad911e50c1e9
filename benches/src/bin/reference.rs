//! Runs every reference case on every method that accepts it, and prints the table in
//! `docs/reference-values.md`.

use clap::Parser;
use levymc::{BoxError, Error, Estimate, Options};
use levymc_benches::{Case, METHODS};
use std::process::ExitCode;

#[derive(Parser)]
struct Args {
    /// Divide each case's target by this
    #[arg(long, value_name = "F", default_value_t = 1.0)]
    tighten: f64,
    /// Only the cases whose names contain this
    #[arg(long, default_value = "")]
    only: String,
}

fn main() -> Result<ExitCode, BoxError> {
    let args = Args::parse();
    println!("| case | known value | ours | target RMSE | method | seconds | {} |", METHODS.join(" | "));
    println!("|---|--:|--:|--:|---|--:|{}", "--:|".repeat(METHODS.len()));
    let mut all_agree = true;
    for case in Case::all()?.iter().filter(|case| case.id.contains(&args.only)) {
        let (Case { id, value, accuracy, .. }, rmse) = (case, case.rmse / args.tighten);
        let run = |method| case.read()?.estimate(rmse, &Options::new().seed(1).method(method));
        let error = |run: &Estimate| run.results[0].estimate - value;
        let mut mark = |run: &Estimate| {
            let agrees = run.converged && error(run).abs() <= 3.5 * rmse + accuracy;
            all_agree &= agrees;
            if agrees { "" } else { " FAILS" }
        };

        let (auto, decimals) = (run("auto")?, (1.0 - rmse.log10().floor()) as usize);
        let Estimate { method, seconds, results, .. } = &auto;
        let (ours, verdict) = (results[0].estimate, mark(&auto));
        print!(
            "| {id} | {value:.decimals$} | {ours:.decimals$}{verdict} | {rmse:.0e} | {method} | {seconds:.3} |"
        );
        for method in METHODS {
            match run(method) {
                Ok(run) => print!(" {:.1}{} |", error(&run) / rmse, mark(&run)),
                Err(Error::Refused { .. }) => print!(" |"),
                Err(failure) => return Err(failure.into()),
            }
        }
        println!();
    }
    Ok(if all_agree { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
