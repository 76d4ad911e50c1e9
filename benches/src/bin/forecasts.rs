//! Checks the forecasts that runs give of their time against the time that they then take.

use clap::Parser;
use levymc::{BoxError, Options, Problem};
use levymc_benches::Case;
use serde_json::json;
use std::{
    ops::ControlFlow,
    process::ExitCode,
    sync::{Arc, Mutex, PoisonError},
    time::Instant,
};

/// Each case with its coupler, and its target as a multiple of its listed RMSE.
const CASES: [(&str, &str, f64); 8] = [
    ("sup-paper-1.5", "auto", 0.08),
    ("sup-1.8", "reordering", 0.3),
    ("lookback-cgmy-1.5", "independent", 0.8),
    ("crossing-cgmy", "auto", 0.15),
    ("bar-dop-cont-cgmy-y1.2-s101", "auto", 0.4),
    ("geometric-asian-far", "auto", 0.03),
    ("drawdown-brownian", "auto", 0.12),
    ("ruin-tw-u100-t1000-c1", "auto", 0.4),
];
const FACTOR: f64 = 3.0;
/// Forecasts are not judged in this last part of a run, in seconds, where the reports are too far apart.
const ENDING: f64 = 0.2;

#[derive(Parser)]
struct Args {
    /// The runs of each case
    #[arg(long, default_value_t = 3)]
    seeds: u64,
    /// Only cases whose name contains this
    #[arg(long, default_value = "")]
    only: String,
    /// One for each core by default
    #[arg(long, default_value_t = 0)]
    threads: usize,
}

struct Trial {
    name: String,
    problem: Problem,
    coupler: &'static str,
    rmse: f64,
}

struct Report {
    at: Instant,
    seconds_left: f64,
}

impl Trial {
    fn all() -> Result<Vec<Self>, BoxError> {
        let call =
            |step: u32| json!({"type": "european", "option": "call", "strike": 50.0 + 0.1 * f64::from(step)});
        let strikes = json!({
            "model": {"type": "cgmy", "c": 0.05, "g": 5, "m": 10, "y": 1.5},
            "market": {"spot": 100, "rate": 0.05},
            "functional": Vec::from_iter((0..1000).map(call)),
        });
        let problem = strikes.to_string().parse()?;
        let mut trials = vec![Self { name: "1000-strikes".into(), problem, coupler: "auto", rmse: 0.005 }];
        let cases = Case::all()?;
        for (id, coupler, factor) in CASES {
            let case = cases.iter().find(|case| case.id == id).ok_or("a case is missing")?;
            trials.push(Self { name: id.into(), problem: case.read()?, coupler, rmse: factor * case.rmse });
        }
        Ok(trials)
    }

    /// Prints a row, and says whether every forecast was within the factor.
    fn run(&self, options: Options) -> Result<bool, BoxError> {
        let reports = Arc::new(Mutex::new(Vec::new()));
        let heard = reports.clone();
        let options = options.method("coupled").coupler(self.coupler).observe(move |progress| {
            let report = Report { at: Instant::now(), seconds_left: progress.seconds_left };
            heard.lock().unwrap_or_else(PoisonError::into_inner).push(report);
            ControlFlow::Continue(())
        });
        let seconds = self.problem.estimate(self.rmse, &options)?.seconds;
        let (end, reports) = (Instant::now(), reports.lock().unwrap_or_else(PoisonError::into_inner));
        let left = |report: &Report| (end - report.at).as_secs_f64();
        let judged = Vec::from_iter(reports.iter().filter(|report| left(report) > ENDING));
        let ratios = judged.iter().map(|report| report.seconds_left / left(report));
        let ratios = Vec::from_iter(ratios.filter(|ratio| !ratio.is_nan()));
        let [least, most] = [f64::min, f64::max].map(|pick| ratios.iter().copied().fold(f64::NAN, pick));
        let share = 100 * ratios.len() / judged.len().max(1);
        println!("| {} | {} | {seconds:.1} | {share}% | {least:.2} to {most:.2} |", self.name, self.coupler);
        Ok(ratios.iter().all(|ratio| (FACTOR.recip()..=FACTOR).contains(ratio)))
    }
}

fn main() -> Result<ExitCode, BoxError> {
    let (args, mut failures, mut runs) = (Args::parse(), 0, 0);
    println!("| case | coupler | seconds | reports with a forecast | forecast over the time left |");
    println!("|---|---|--:|--:|--:|");
    for trial in Trial::all()?.iter().filter(|trial| trial.name.contains(&args.only)) {
        for seed in 0..args.seeds {
            failures += usize::from(!trial.run(Options::new().seed(seed).threads(args.threads))?);
            runs += 1;
        }
    }
    println!("\n{failures} of {runs} runs gave a forecast that was off by more than a factor of {FACTOR}.");
    Ok(if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
