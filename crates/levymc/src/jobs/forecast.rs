//! The time that a run still needs: its work left, at its present pace. Each is NaN while it is in doubt,
//! since no forecast is better than a wrong one.

use mlmc_core::Run;
use std::time::{Duration, Instant};

/// The most work left may be this many times the least.
const WIDEST_RANGE: f64 = 4.0;
/// The first stretch over which the pace is measured. Later ones grow with the run.
const FIRST_STRETCH: Duration = Duration::from_millis(50);
const STRETCH_SHARE: f64 = 0.3;
/// The paces of two stretches agree if they are within this factor.
const STEADY: f64 = 1.6;

/// The work that a run, or several together, has done and has left.
#[derive(Clone, Copy, Default)]
pub(super) struct Outlook {
    pub done: f64,
    pub least_left: f64,
    pub likely_left: f64,
    most_left: f64,
}

impl Outlook {
    pub(super) fn of(run: &Run) -> Self {
        let left = |whole: f64| (whole - run.cost).max(0.0);
        let [least_left, most_left] = run.forecast_range.map(left);
        Self { done: run.cost, least_left, likely_left: left(run.forecast), most_left }
    }

    /// That of a run which has not begun.
    pub(super) fn unknown(guess: f64) -> Self {
        Self { done: 0.0, least_left: 0.0, likely_left: guess, most_left: f64::INFINITY }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            done: self.done + other.done,
            least_left: self.least_left + other.least_left,
            likely_left: self.likely_left + other.likely_left,
            most_left: self.most_left + other.most_left,
        }
    }

    /// The same if the work stops at `max_cost`.
    pub(super) fn within(self, max_cost: f64) -> Self {
        let room = (max_cost - self.done).max(0.0);
        let [least_left, likely_left, most_left] =
            [self.least_left, self.likely_left, self.most_left].map(|left| left.min(room));
        Self { done: self.done, least_left, likely_left, most_left }
    }

    pub(super) fn fraction(&self) -> f64 {
        self.done / (self.done + self.likely_left)
    }

    pub(super) fn work_left(&self) -> f64 {
        let (least, most) = (self.least_left, self.most_left);
        if most <= WIDEST_RANGE * least { least.sqrt() * most.sqrt() } else { f64::NAN }
    }
}

/// The work that was done by some time.
#[derive(Clone, Copy)]
struct Milestone {
    at: Instant,
    cost: f64,
}

/// The pace of sampling. A run starts slowly, with tables to build and batches too few to share out, so
/// only its last two stretches count, and only if they agree.
#[derive(Default)]
pub(super) struct Pace {
    milestones: Vec<Milestone>,
}

impl Pace {
    pub(super) fn note(&mut self, at: Instant, cost: f64) {
        let is_due = match &self.milestones[..] {
            [] => true,
            all @ [.., last] => {
                cost > last.cost
                    && at - last.at >= FIRST_STRETCH.max((last.at - all[0].at).mul_f64(STRETCH_SHARE))
            }
        };
        if is_due {
            self.milestones.push(Milestone { at, cost });
        }
    }

    pub(super) fn seconds_per_cost(&self) -> f64 {
        let [.., first, middle, last] = self.milestones[..] else { return f64::NAN };
        let pace = |from: Milestone, to: Milestone| (to.at - from.at).as_secs_f64() / (to.cost - from.cost);
        let change = pace(middle, last) / pace(first, middle);
        if (STEADY.recip()..=STEADY).contains(&change) { pace(first, last) } else { f64::NAN }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neither_set_up_nor_resumed_work_counts_in_the_pace() {
        for (set_up, resumed) in [(0, 0.0), (300, 0.0), (5000, 0.0), (300, 1e12)] {
            let (mut pace, start) = (Pace::default(), Instant::now());
            pace.note(start, resumed);
            let mut found = Vec::new();
            for millis in 1..20_000 {
                pace.note(start + Duration::from_millis(set_up + millis), resumed + 1e6 * millis as f64);
                found.push(pace.seconds_per_cost() / 1e-9);
            }
            assert!(found.iter().all(|ratio| ratio.is_nan() || (0.99..STEADY).contains(ratio)), "{set_up}");
            assert!((found[found.len() - 1] - 1.0).abs() < 1e-6, "{set_up}");
        }
    }
}
