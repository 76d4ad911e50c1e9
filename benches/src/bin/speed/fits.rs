//! Calibration.

use super::{Outcome, Programs, race};
use std::fmt::Write;

const MODELS: [&str; 8] =
    ["brownian", "merton", "kou", "variance-gamma", "nig", "meixner", "cgmy", "tempered-stable"];

/// The quotes have an index's skew, which flattens more slowly than any of the models' does.
pub fn fits(programs: &Programs) -> Outcome {
    let mut table = String::from("maturity,strike,volatility\n");
    for maturity in [0.06f64, 0.13, 0.25, 0.5, 1.0, 2.0] {
        for deviations in (-70..30).map(|step| f64::from(step) / 20.0) {
            let volatility = 0.16 * (1.0 - 0.15 * deviations + 0.03 * deviations * deviations);
            writeln!(
                table,
                "{maturity},{},{volatility}",
                100.0 * (0.16 * deviations * maturity.sqrt()).exp()
            )?;
        }
    }
    let (file, mut slowest) = (tempfile::NamedTempFile::new()?, (0.0, ""));
    std::fs::write(&file, table)?;
    for model in MODELS {
        let options = format!("--model {model} --spot 100 --rate 0.04 --threads 2");
        let [seconds] = race(3, [&|_| programs.calibrate(file.path(), &options)])?;
        slowest = if seconds > slowest.0 { (seconds, model) } else { slowest };
    }
    println!("| slowest model fitted to 600 quotes, two threads | {:.2} s ({}) |", slowest.0, slowest.1);
    Ok(())
}
