//! The progress bar, and the warning about a long run.

use crate::signals;
use indicatif::{ProgressBar, ProgressStyle};
use levymc::{Progress, remote::rough_duration};
use levymc_report::numbers::{digits, to_error};
use std::{
    io::Write,
    ops::ControlFlow,
    sync::atomic::{AtomicBool, Ordering},
    time::Instant,
};

/// A run with more seconds than this to go is announced, once it has run long enough to tell.
const LONG_RUN: f64 = 600.0;
const ANNOUNCE_AFTER: f64 = 0.7;
const BAR_STEPS: f64 = 1000.0;

/// Writes a line to standard error. If that is closed, there is nobody left to tell.
pub fn tell(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{}", levymc_table::printable_lines(line));
}

/// Shows progress on a terminal until it is dropped.
pub struct Watch(ProgressBar);

impl Watch {
    /// A new bar, and an observer that moves it and stops the job at a signal.
    pub fn start() -> (Self, impl Fn(&Progress) -> ControlFlow<()> + Send + Sync) {
        if let Err(error) = signals::defer() {
            tell(format!("warning: Ctrl-C will stop the run without a result: {error}"));
        }
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(BAR_STEPS as u64).with_style(style);
        let (watch, start) = (Self(bar.clone()), Instant::now());
        let [announced, foreseen, unsaved] = [(); 3].map(|()| AtomicBool::new(false));
        let observer = move |progress: &Progress| {
            let Progress { fraction, seconds_left, estimate, rmse, .. } = *progress;
            let long = seconds_left > LONG_RUN
                && seconds_left.is_finite()
                && start.elapsed().as_secs_f64() > ANNOUNCE_AFTER;
            if long && !announced.swap(true, Ordering::Relaxed) {
                let time = rough_duration(seconds_left);
                bar.suspend(|| {
                    tell(format!(
                        "warning: this is predicted to take about {time}; Ctrl-C prints the result so far"
                    ))
                });
            }
            let long_at_best =
                progress.least_seconds_left > LONG_RUN && start.elapsed().as_secs_f64() > ANNOUNCE_AFTER;
            if long_at_best && !announced.load(Ordering::Relaxed) && !foreseen.swap(true, Ordering::Relaxed) {
                bar.suspend(|| {
                    tell("warning: this will be a long run, though it is too early to say how long; Ctrl-C prints the result so far")
                });
            }
            if progress.checkpoint_failed && !unsaved.swap(true, Ordering::Relaxed) {
                bar.suspend(|| {
                    tell("warning: the checkpoint could not be saved; the run goes on, and will try again")
                });
            }
            let value =
                rmse.is_finite().then(|| format!("{} ± {}", to_error(estimate, rmse), digits(rmse, 2)));
            let left = seconds_left.is_finite().then(|| format!("{} left", rough_duration(seconds_left)));
            bar.set_message(value.into_iter().chain(left).collect::<Vec<_>>().join(", "));
            bar.set_position((fraction * BAR_STEPS) as u64);
            if signals::status().is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        (watch, observer)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
