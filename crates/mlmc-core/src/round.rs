//! The batches that the estimator has ordered, as an executor sees them.

use crate::{Batch, Error, Level, Moments, State, Stop, Tally};

pub(crate) type Levels<'h> = [Box<dyn Level + 'h>];

/// Hands batches to an [`Executor`](crate::Executor) and takes back their moments.
pub struct Round<'r, 'h> {
    state: &'r mut State,
    levels: &'r Levels<'h>,
    outputs: usize,
    /// For each level, the batches handed out and not yet accepted.
    ahead: Vec<u64>,
    budget: f64,
    poll: &'r mut dyn FnMut(&State) -> Option<Stop>,
    pub(crate) stop: Option<Stop>,
}

impl<'r, 'h> Round<'r, 'h> {
    pub(crate) fn new(
        state: &'r mut State,
        levels: &'r Levels<'h>,
        outputs: usize,
        budget: f64,
        poll: &'r mut dyn FnMut(&State) -> Option<Stop>,
    ) -> Self {
        Self { ahead: vec![0; levels.len()], state, levels, outputs, budget, poll, stop: None }
    }

    /// The next batch to draw, or `None` when the round has no more. The level furthest behind comes
    /// first, so that a run cut short has spent its work evenly.
    pub fn next_batch(&mut self) -> Option<Batch> {
        let done = |batch: &Batch| {
            let level = &self.state.levels[batch.level];
            let merged = level.tally.samples();
            (merged + self.ahead[batch.level] * level.batch_size) as f64 / (merged + level.pending) as f64
        };
        let batch = (self.state.levels.iter().enumerate())
            .filter_map(|(index, level)| level.batch(self.state.seed, index, self.ahead[index]))
            .min_by(|a, b| done(a).total_cmp(&done(b)))?;
        if self.cost(&batch) > self.budget {
            self.stop.get_or_insert(Stop::CostLimit);
        }
        if self.stop.is_some() {
            return None;
        }
        self.budget -= self.cost(&batch);
        self.ahead[batch.level] += 1;
        Some(batch)
    }

    /// The work in a batch, in the unit of [`Level::cost`].
    pub fn cost(&self, batch: &Batch) -> f64 {
        self.levels.get(batch.level).map_or(f64::NAN, |level| level.cost() * batch.size as f64)
    }

    /// A function that draws batches in this process, from any thread.
    pub fn sampler(&self) -> impl Fn(&Batch) -> Result<Tally, Error> + Sync + use<'r, 'h> {
        let (levels, outputs) = (self.levels, self.outputs);
        move |batch| match levels.get(batch.level) {
            Some(level) => batch.sample(&**level, outputs),
            None => Err(Error::Executor(format!("{batch:?} is not of this run").into())),
        }
    }

    /// Merges a batch. Batches must come back in the order in which they were handed out.
    pub fn accept(&mut self, batch: &Batch, tally: &Tally) -> Result<(), Error> {
        let seed = self.state.seed;
        let level = self.state.levels.get_mut(batch.level).filter(|level| {
            self.ahead[batch.level] > 0
                && level.batch(seed, batch.level, 0) == Some(*batch)
                && tally.holds(self.outputs, batch.size as u64)
        });
        let level =
            level.ok_or_else(|| Error::Executor(format!("unexpected result for {batch:?}").into()))?;
        level.tally.merge(tally);
        level.batches += 1;
        level.pending -= batch.size as u64;
        self.ahead[batch.level] -= 1;
        Ok(())
    }

    /// Ends the round without drawing anything, to rehearse a run and see what it would cost. Given a level
    /// and a number of samples, `moments` makes up those of each output's corrections.
    pub(crate) fn assume(
        &mut self,
        mut moments: impl FnMut(usize, u64) -> Vec<Moments>,
    ) -> Result<(), Error> {
        for (index, level) in self.state.levels.iter_mut().enumerate().filter(|(_, level)| level.pending > 0)
        {
            self.budget -= level.pending as f64 * self.levels[index].cost();
            if self.budget < 0.0 {
                self.stop = Some(Stop::CostLimit);
                break;
            }
            let corrections = moments(index, level.pending);
            let tally = Tally { fine: corrections.clone(), corrections };
            if !tally.holds(self.outputs, level.pending) {
                return Err(Error::Executor(format!("unexpected moments for level {index}").into()));
            }
            level.tally.merge(&tally);
            level.pending = 0;
        }
        Ok(())
    }

    /// Reports progress, and says whether to go on. Call it about ten times a second, and return once
    /// it is false; batches still under way may be dropped.
    pub fn keep_going(&mut self) -> bool {
        match (self.poll)(self.state) {
            Some(stop) => {
                self.stop = Some(stop);
                false
            }
            None => true,
        }
    }
}
