//! How well `auto` chooses, on every reference case.

use crate::{Outcome, programs::Programs};
use levymc::BoxError;
use levymc_benches::{Case, METHODS, median};

const COUPLERS: [&str; 4] = ["dyadic", "comonotonic", "reordering", "independent"];
/// A choice that refuses, or misses the target in this many times `auto`'s time, is no rival.
const PATIENCE: f64 = 3.0;
/// `auto`'s method is good enough within this factor of the best, or within these seconds.
const SLOWER_BY: f64 = 1.3;
const LATER_BY: f64 = 0.02;

/// The median times on one case.
struct Heat {
    id: String,
    auto: f64,
    best: f64,
}

impl Heat {
    /// Each run's options end in `flag`, and `auto` or one of the `rivals`. `None` if no rival came near.
    fn run(
        programs: &Programs,
        case: &Case,
        flag: &str,
        rivals: &[&str],
        seeds: u64,
    ) -> Result<Option<Self>, BoxError> {
        let run = |choice: &str, seed| {
            let options = format!("--rmse {} --threads 1 {flag} {choice}", case.rmse);
            programs.levymc("estimate", &case.problem, &options, seed)
        };
        let limit = PATIENCE * run("auto", 0)?.seconds;
        let finishes =
            |rival: &&&str| (0..3).any(|seed| run(&format!("{rival} --max-seconds {limit}"), seed).is_ok());
        let mut times = Vec::from_iter(
            ["auto"].iter().chain(rivals.iter().filter(finishes)).map(|choice| (choice, Vec::new())),
        );
        for seed in 1..=seeds {
            for (choice, times) in &mut times {
                times.push(run(choice, seed)?.seconds);
            }
        }
        let mut times = times.into_iter().map(|(choice, times)| (median(times), choice));
        let auto = times.next().map_or(f64::NAN, |auto| auto.0);
        Ok(times.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(best, choice)| {
            eprintln!("{}: auto {auto:.4} s, {choice} {best:.4} s", case.id);
            Self { id: case.id.clone(), auto, best }
        }))
    }

    fn ratio(&self) -> f64 {
        self.auto / self.best
    }
}

fn ratios_row(choice: &str, heats: &mut [Heat]) {
    heats.sort_by(|a, b| b.ratio().total_cmp(&a.ratio()));
    let worst = Vec::from_iter(heats.iter().take(3).map(|heat| format!("{:.2} ({})", heat.ratio(), heat.id)));
    println!(
        "| time of `auto` over the best fixed {choice}'s | median {:.2}; worst {} |",
        median(heats.iter().map(Heat::ratio)),
        worst.join(", ")
    );
}

pub fn coupler(programs: &Programs) -> Outcome {
    let mut heats = Vec::new();
    for case in Case::all()? {
        if case.has_couplings()? {
            heats.extend(Heat::run(programs, &case, "--method coupled --coupler", &COUPLERS, 31)?);
        }
    }
    ratios_row("coupler", &mut heats);
    Ok(())
}

pub fn method(programs: &Programs) -> Outcome {
    let mut heats = Vec::new();
    for case in Case::all()? {
        heats.extend(Heat::run(programs, &case, "--method", &METHODS, 11)?);
    }
    ratios_row("method", &mut heats);
    let slow = heats.iter().filter(|heat| heat.ratio() > SLOWER_BY && heat.auto - heat.best > LATER_BY);
    let slow = Vec::from_iter(slow.map(|heat| heat.id.as_str()));
    println!(
        "| cases where that is over {SLOWER_BY}, and `auto` is over {LATER_BY} s later | {} |",
        if slow.is_empty() { "none".into() } else { slow.join(", ") }
    );
    Ok(())
}
