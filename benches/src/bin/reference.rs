//! Runs every reference case with the default settings, and prints the table in `docs/reference-values.md`.

use levymc::{BoxError, Options};
use levymc_benches::Case;
use std::process::ExitCode;

fn main() -> Result<ExitCode, BoxError> {
    println!(
        "| case | known value | ours | target RMSE | error / target | seconds |\n|---|--:|--:|--:|--:|--:|"
    );
    let mut all_agree = true;
    for case in Case::all()? {
        let run = case.read()?.estimate(case.rmse, &Options::new().seed(1))?;
        let (Case { id, value, rmse, accuracy, .. }, ours) = (case, run.results[0].estimate);
        let agrees = run.converged && (ours - value).abs() <= 3.5 * rmse + accuracy;
        let (decimals, mark) = ((1.0 - rmse.log10().floor()) as usize, if agrees { "" } else { " FAILS" });
        println!(
            "| {id} | {value:.decimals$} | {ours:.decimals$} | {rmse} | {:.1}{mark} | {:.3} |",
            (ours - value) / rmse,
            run.seconds
        );
        all_agree &= agrees;
    }
    Ok(if all_agree { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
