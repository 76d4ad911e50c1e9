//! The figures of Fomichov, González Cázares and Ivanovs, *Implementable coupling of Lévy process and
//! Brownian motion*, computed afresh with levymc's public interface.

mod complexity;
mod distances;
mod illustration;
mod lab;
mod limits;
mod multilevel;
mod output;

pub use output::PAGE;

use crate::chart::Chart;
pub use lab::Settings;
use lab::{Halt, Lab};
use levymc::{Error, Progress};
use serde::Serialize;
use std::{ops::ControlFlow, time::Instant};

type Experiment = fn(&mut Lab) -> Result<Figure, Halt>;

/// In the paper's order, each with its rough share of the time.
const EXPERIMENTS: [(Experiment, f64); 8] = [
    (illustration::gamma, 0.0),
    (complexity::exponents, 0.14),
    (distances::four_processes, 0.07),
    (distances::two_levels, 0.03),
    (distances::quantile_paths, 0.0),
    (limits::narrow_bands, 0.03),
    (multilevel::bias_and_variance, 0.63),
    (limits::regimes, 0.1),
];

/// The figures, and how they compare with the paper's.
#[derive(Debug, Serialize)]
pub struct Reproduction {
    format: u32,
    version: &'static str,
    seed: u64,
    quick: bool,
    /// Whether the observer stopped it, so that the later figures are missing.
    interrupted: bool,
    seconds: f64,
    figures: Vec<Figure>,
}

#[derive(Debug, Serialize)]
struct Figure {
    /// Where the paper has it.
    place: &'static str,
    title: &'static str,
    /// What was computed, and how that departs from the paper's method.
    method: String,
    findings: Vec<Finding>,
    /// Each under the name of its files.
    #[serde(serialize_with = "output::names_only")]
    charts: Vec<(String, Chart)>,
}

/// One of the paper's statements beside our measurement.
#[derive(Debug, Serialize)]
struct Finding {
    quantity: String,
    paper: String,
    ours: String,
    verdict: Verdict,
}

impl Finding {
    fn new(quantity: impl ToString, paper: impl ToString, ours: impl ToString, verdict: Verdict) -> Self {
        Self { quantity: quantity.to_string(), paper: paper.to_string(), ours: ours.to_string(), verdict }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Verdict {
    Agrees,
    /// Clearly better than the paper's bound, which does not contradict it.
    BeatsBound,
    Differs,
    /// The paper has nothing to compare it with.
    New,
}

impl Verdict {
    fn agrees_if(condition: bool) -> Self {
        if condition { Self::Agrees } else { Self::Differs }
    }

    /// For a result that is better than a bound by `margin`.
    fn against_bound(margin: f64, tolerance: f64) -> Self {
        if margin > tolerance { Self::BeatsBound } else { Self::agrees_if(margin >= -tolerance) }
    }
}

/// Computes the figures in turn. If `observer` breaks, it returns those that are finished.
pub fn reproduce(
    settings: Settings,
    observer: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static,
) -> Result<Reproduction, Error> {
    let (start, seed) = (Instant::now(), settings.seed.unwrap_or_else(|| rand::random::<u32>().into()));
    let (mut lab, mut figures) = (Lab::new(seed, settings, observer), Vec::new());
    for (experiment, share) in EXPERIMENTS {
        lab.begin_experiment(share);
        match experiment(&mut lab) {
            Ok(figure) => figures.push(figure),
            Err(Halt::Interrupted) => break,
            Err(Halt::Failed(error)) => return Err(error),
        }
    }
    let (interrupted, seconds) = (figures.len() < EXPERIMENTS.len(), start.elapsed().as_secs_f64());
    Ok(Reproduction {
        format: 1,
        version: env!("CARGO_PKG_VERSION"),
        seed,
        quick: settings.quick,
        interrupted,
        seconds,
        figures,
    })
}

/// The least-squares slope of ln |y| against ln x.
fn power_law(points: impl IntoIterator<Item = (f64, f64)>) -> f64 {
    let logs: Vec<_> = points.into_iter().map(|(x, y)| (x.ln(), y.abs().ln())).collect();
    let centre = logs.iter().map(|(x, _)| x).sum::<f64>() / logs.len() as f64;
    logs.iter().map(|(x, y)| (x - centre) * y).sum::<f64>()
        / logs.iter().map(|(x, _)| (x - centre).powi(2)).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_law_is_recovered() {
        assert!((power_law([0.5, 0.1, 0.03].map(|x: f64| (x, -7.0 * x.powf(1.25)))) - 1.25).abs() < 1e-12);
    }

    #[test]
    fn an_interruption_keeps_only_finished_figures() {
        let settings = Settings { seed: Some(1), threads: 1, quick: false };
        let found = reproduce(settings, |_| ControlFlow::Break(())).unwrap();
        assert!(found.interrupted && found.figures.len() == 1);
        assert!(found.files().any(|(name, text)| name == PAGE && text.contains("interrupted")));
    }
}
