//! Everything that a run needs in order to go on.

use crate::{Batch, Error, Level, Tally, Target};
use serde::{Deserialize, Serialize};

/// Batches are small enough for prompt stops and even loads, and large enough to hide their set-up.
const BATCH_COST: (f64, f64) = (1e5, 3e6);
/// A level may ask for larger ones, up to this many samples. A saved state is refused from 2^32 on.
const MOST_LEAST_BATCH: usize = 1 << 24;

/// A run between two batches. Saved and passed to [`Estimator::resume`](crate::Estimator::resume), it
/// leads to the same result as the run would have reached.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub(crate) seed: u64,
    /// The RMSE for which the pending samples were ordered, if all outputs share it, and otherwise 0.
    pub(crate) target: f64,
    /// Each output's target, unless they share an RMSE.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) targets: Vec<Target>,
    pub(crate) levels: Vec<LevelState>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct LevelState {
    pub tally: Tally,
    /// Batches merged so far, and so the index of the next one.
    pub batches: u64,
    /// Samples ordered and not yet merged.
    pub pending: u64,
    pub batch_size: u64,
}

impl State {
    /// The run's seed.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The number of levels in use.
    pub fn levels(&self) -> usize {
        self.levels.len()
    }

    /// Drops the samples from level `count` on, for when those levels no longer have the same law.
    pub fn keep_levels(&mut self, count: usize) {
        self.levels.truncate(count);
    }

    /// An output's target, which is empty in a run of fixed size.
    pub(crate) fn target(&self, output: usize) -> Target {
        let shared = if self.target > 0.0 { Target::rmse(self.target) } else { Target::default() };
        self.targets.get(output).copied().unwrap_or(shared)
    }

    pub(crate) fn check(&self, outputs: usize, max_levels: usize) -> Result<(), Error> {
        let sound = |level: &LevelState| {
            let counts = [level.tally.samples(), level.batches, level.pending];
            level.tally.holds(outputs, level.tally.samples())
                && counts.iter().all(|&count| count < 1 << 62)
                && (1..1 << 32).contains(&level.batch_size)
        };
        if self.levels.len() > max_levels {
            return Err(Error::invalid(
                "max_levels",
                max_levels,
                "is less than the resumed run already uses",
            ));
        }
        match self.levels.iter().position(|level| !sound(level)) {
            Some(level) => Err(Error::invalid("state.levels", level, "does not belong to this hierarchy")),
            None => Ok(()),
        }
    }
}

/// Samples come in whole vectors, for levels that draw several at once. A group fills its own.
pub(crate) fn granule(level: &dyn Level) -> u64 {
    if level.group() > 1 { 1 } else { 8 }
}

impl LevelState {
    pub(crate) fn new(outputs: usize) -> Self {
        Self { tally: Tally::empty(outputs), batches: 0, pending: 0, batch_size: 1 }
    }

    pub(crate) fn order(&mut self, samples: u64, level: &dyn Level) {
        let cost = level.cost();
        let batch_cost = (samples as f64 * cost / 8.0).clamp(BATCH_COST.0, BATCH_COST.1);
        self.pending = samples;
        let least = level.least_batch().clamp(1, MOST_LEAST_BATCH) as u64;
        self.batch_size = ((batch_cost / cost.max(1.0)) as u64).max(least).next_multiple_of(granule(level));
    }

    /// The batch that follows `ahead` others which are not merged yet.
    pub(crate) fn batch(&self, seed: u64, level: usize, ahead: u64) -> Option<Batch> {
        let size = self.pending.saturating_sub(ahead * self.batch_size).min(self.batch_size) as usize;
        (size > 0).then_some(Batch { seed, level, index: self.batches + ahead, size })
    }
}
