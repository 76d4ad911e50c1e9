//! The figures of Fomichov, González Cázares and Ivanovs, *Implementable coupling of Lévy process and
//! Brownian motion*, computed afresh with levymc's public interface.

mod complexity;
mod distances;
mod figure;
mod illustration;
mod lab;
mod limits;
mod multilevel;
mod output;
mod slope;

pub use output::PAGE;

use figure::Figure;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interruption_keeps_only_finished_figures() {
        let settings = Settings { seed: Some(1), threads: 1, quick: false };
        let found = reproduce(settings, |_| ControlFlow::Break(())).unwrap();
        assert!(found.interrupted && found.figures.len() == 1);
        assert!(found.files().any(|(name, text)| name == PAGE && text.contains("interrupted")));
    }
}
