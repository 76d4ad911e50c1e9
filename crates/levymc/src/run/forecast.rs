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
pub(crate) struct Outlook {
    pub done: f64,
    pub least_left: f64,
    pub likely_left: f64,
    most_left: f64,
}

impl Outlook {
    pub(crate) fn of(run: &Run) -> Self {
        let left = |whole: f64| (whole - run.cost).max(0.0);
        let [least_left, most_left] = run.forecast_range.map(left);
        Self { done: run.cost, least_left, likely_left: left(run.forecast), most_left }
    }

    /// That of a run which has not begun.
    pub(crate) fn unknown(guess: f64) -> Self {
        Self { done: 0.0, least_left: 0.0, likely_left: guess, most_left: f64::INFINITY }
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            done: self.done + other.done,
            least_left: self.least_left + other.least_left,
            likely_left: self.likely_left + other.likely_left,
            most_left: self.most_left + other.most_left,
        }
    }

    /// The same if the work stops at `max_cost`.
    pub(crate) fn within(self, max_cost: f64) -> Self {
        let room = (max_cost - self.done).max(0.0);
        let [least_left, likely_left, most_left] =
            [self.least_left, self.likely_left, self.most_left].map(|left| left.min(room));
        Self { done: self.done, least_left, likely_left, most_left }
    }

    pub(crate) fn fraction(&self) -> f64 {
        self.done / (self.done + self.likely_left)
    }

    pub(crate) fn work_left(&self) -> f64 {
        let (least, most) = (self.least_left, self.most_left);
        if most <= WIDEST_RANGE * least { least.sqrt() * most.sqrt() } else { f64::NAN }
    }
}

/// How far a run had come by some time.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub at: Instant,
    pub cost: f64,
    pub levels: usize,
}

/// The work that some time of sampling has done.
#[derive(Clone, Copy, Default)]
struct Milestone {
    time: Duration,
    cost: f64,
}

/// The pace of sampling. A run starts slowly, with batches too few to share out, so only its last two stretches
/// count, and only if they agree.
#[derive(Default)]
pub(crate) struct Pace {
    last: Option<Reading>,
    sampled: Milestone,
    milestones: Vec<Milestone>,
}

impl Pace {
    pub(crate) fn note(&mut self, now: Reading) {
        // The clock stops while a level's tables are built, which can take far longer than its first samples.
        if let Some(before) = self.last.replace(now).filter(|before| before.levels == now.levels) {
            self.sampled.time += now.at - before.at;
            self.sampled.cost += now.cost - before.cost;
        }
        let Milestone { time, cost } = self.sampled;
        let is_due = self.milestones.last().is_none_or(|last| {
            cost > last.cost && time - last.time >= FIRST_STRETCH.max(last.time.mul_f64(STRETCH_SHARE))
        });
        if is_due {
            self.milestones.push(self.sampled);
        }
    }

    pub(crate) fn seconds_per_cost(&self) -> f64 {
        let [.., first, middle, last] = self.milestones[..] else { return f64::NAN };
        let pace =
            |from: Milestone, to: Milestone| (to.time - from.time).as_secs_f64() / (to.cost - from.cost);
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
            pace.note(Reading { at: start, cost: resumed, levels: 1 });
            let mut found = Vec::new();
            for millis in 1..20_000 {
                let at = start + Duration::from_millis(set_up + millis);
                pace.note(Reading { at, cost: resumed + 1e6 * millis as f64, levels: 1 });
                found.push(pace.seconds_per_cost() / 1e-9);
            }
            assert!(found.iter().all(|ratio| ratio.is_nan() || (0.99..STEADY).contains(ratio)), "{set_up}");
            assert!((found[found.len() - 1] - 1.0).abs() < 1e-6, "{set_up}");
        }
    }

    #[test]
    fn levels_that_are_slow_to_build_do_not_count_in_the_pace() {
        for (building, sampling) in [(60, 2), (200, 5), (200, 40), (3000, 100)] {
            let (mut pace, mut now) = (Pace::default(), Reading { at: Instant::now(), cost: 0.0, levels: 0 });
            let mut found = Vec::new();
            for millis in 0..1000 {
                if millis % sampling == 0 && now.levels < 8 {
                    (now.at, now.levels) = (now.at + Duration::from_millis(building), now.levels + 1);
                }
                (now.at, now.cost) = (now.at + Duration::from_millis(1), now.cost + 1e6);
                pace.note(now);
                found.push(pace.seconds_per_cost() / 1e-9);
            }
            found.retain(|ratio| !ratio.is_nan());
            assert!(!found.is_empty() && found.iter().all(|ratio| (ratio - 1.0).abs() < 1e-6), "{building}");
        }
    }
}
