//! An actuary's questions.

use super::{Outcome, Programs, race, ratio_row};
use levymc::{Claims, Insurer, Options};
use serde_json::{Value, json};
use std::time::Instant;

const CASES: &str = include_str!("../../../../crates/levymc/tests/data/risk.json");
const OBSERVED: usize = 75_000;

pub fn cases(programs: &Programs) -> Outcome {
    let mut slowest = (0.0, String::new());
    for case in serde_json::from_str::<Vec<Value>>(CASES)? {
        let key = if case["rmse"].is_number() { "rmse" } else { "relative" };
        let options = format!("--{key} {} --threads 2", case[key]);
        let [seconds] = race(3, [&|seed| programs.levymc("estimate", &case["problem"], &options, seed)])?;
        slowest = if seconds > slowest.0 { (seconds, case["id"].to_string()) } else { slowest };
    }
    println!(
        "| slowest case of `risk.json`, two threads | {:.2} s ({}) |",
        slowest.0,
        slowest.1.trim_matches('"')
    );
    for (name, jumps, levels) in [
        ("gamma", json!({"type": "gamma", "shape": 2, "rate": 2}), [6.2, 29.5]),
        ("Pareto", json!({"type": "pareto", "shape": 3, "scale": 2}), [8.5, 540.0]),
    ] {
        let model = json!({"type": "compound-poisson", "intensity": 2, "jumps": jumps, "drift": -2.4});
        let levels = Vec::from_iter(
            (0..20).map(|step| levels[0] * f64::powf(levels[1] / levels[0], f64::from(step) / 19.0)),
        );
        let curve =
            json!({"horizon": 10, "model": model, "functional": {"type": "crossing", "level": levels}});
        let [seconds] =
            race(3, [&|seed| programs.levymc("estimate", &curve, "--relative 0.01 --threads 2", seed)])?;
        println!("| a ruin curve of 20 capitals, from 0.1 to 1e-6, to 1%, {name} claims | {seconds:.2} s |");
    }
    Ok(())
}

/// Lognormal claims with σ = 1.5, from a lattice of points that fills the unit square.
fn observed() -> Vec<f64> {
    let claim = |rank: usize| {
        let (radius, turn) = ((rank as f64 + 0.5) / OBSERVED as f64, rank as f64 * 0.618_033_988_749_895);
        (1.5 * (-2.0 * radius.ln()).sqrt() * (std::f64::consts::TAU * turn).cos()).exp()
    };
    (0..OBSERVED).map(claim).collect()
}

pub fn portfolios(programs: &Programs) -> Outcome {
    let sizes = observed();
    let [mean, square] =
        [1, 2].map(|power| sizes.iter().map(|size| size.powi(power)).sum::<f64>() / OBSERVED as f64);
    // The loading is two deviations of the total, and the capital one, so ruin has a chance near 1%.
    let terms = |rate: f64| {
        let deviation = (15.0 * rate * square).sqrt();
        (2.0 * deviation / (15.0 * rate * mean), deviation)
    };
    for method in ["auto", "coupled"] {
        let run = |rate: f64, seed| {
            let ((loading, level), jumps) = (terms(rate), json!({"type": "empirical", "values": sizes}));
            let model = json!({"type": "compound-poisson", "intensity": rate, "jumps": jumps, "drift": -(1.0 + loading) * rate * mean});
            let problem =
                json!({"horizon": 15, "model": model, "functional": {"type": "crossing", "level": level}});
            programs.levymc(
                "estimate",
                &problem,
                &format!("--relative 0.01 --threads 2 --method {method}"),
                seed,
            )
        };
        let times = race(3, [&|seed| run(7.5e6, seed), &|seed| run(7.5e4, seed)])?;
        ratio_row(
            &format!("ruin over 15 years to 1%, `{method}`: 7,500,000 observed claims a year over 75,000"),
            times,
        );
    }
    let time = |rate: f64| {
        let ((loading, capital), start) = (terms(rate), Instant::now());
        let insurer = Insurer::new(15.0, loading, capital).claims_per_year(rate);
        Claims::new(sizes.clone())?.model_risk(&insurer, &Options::new().seed(1).threads(2))?;
        Ok::<_, levymc::Error>(start.elapsed().as_secs_f64())
    };
    ratio_row("`model-risk`, the same", [time(7.5e6)?, time(7.5e4)?]);
    Ok(())
}
