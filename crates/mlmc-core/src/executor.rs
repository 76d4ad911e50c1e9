//! Who draws the batches.

use crate::{Batch, Error, Round};
use rayon::prelude::*;
use std::time::{Duration, Instant};

const MAX_THREADS: usize = 1024;
/// The most work for one thread between two progress reports.
const WAVE_COST: f64 = 1e8;

/// Draws the batches of a round, here or on other machines.
pub trait Executor {
    /// Draws and accepts batches until the round has no more or says to stop.
    fn execute(&mut self, round: &mut Round) -> Result<(), Error>;
}

/// Draws batches on threads of this process.
#[derive(Debug)]
pub struct Threads {
    /// Absent for one thread, which is the caller's.
    pool: Option<rayon::ThreadPool>,
    /// Batches between two progress reports. It follows the clock, and has no effect on results.
    wave: usize,
}

impl Threads {
    /// An executor with this many threads, or one for each core if `count` is 0.
    pub fn new(count: usize) -> Result<Self, Error> {
        if count > MAX_THREADS {
            return Err(Error::invalid("threads", count, "must be at most 1024"));
        }
        let count =
            if count > 0 { count } else { std::thread::available_parallelism().map_or(1, usize::from) };
        let pool = (count > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(count).build());
        Ok(Self { pool: pool.transpose().map_err(|error| Error::Executor(error.into()))?, wave: 4 * count })
    }

    /// The number of threads.
    #[doc(hidden)]
    pub fn count(&self) -> usize {
        self.pool.as_ref().map_or(1, rayon::ThreadPool::current_num_threads)
    }

    /// Applies `job` to every item on these threads, and keeps the order.
    #[doc(hidden)]
    pub fn map<T: Sync, R: Send>(&self, items: &[T], job: impl Fn(&T) -> R + Sync) -> Vec<R> {
        match &self.pool {
            Some(pool) if items.len() > 1 => {
                pool.install(|| items.par_iter().with_max_len(1).map(&job).collect())
            }
            _ => items.iter().map(job).collect(),
        }
    }
}

impl Executor for Threads {
    fn execute(&mut self, round: &mut Round) -> Result<(), Error> {
        let threads = self.count();
        let sample = round.sampler();
        loop {
            let (mut batches, mut cost) = (Vec::<Batch>::new(), 0.0);
            // A deep level's smallest batch can be far dearer than the usual one.
            while batches.len() < threads || (batches.len() < self.wave && cost < WAVE_COST * threads as f64)
            {
                let Some(batch) = round.next_batch() else { break };
                cost += round.cost(&batch);
                batches.push(batch);
            }
            if batches.is_empty() {
                return Ok(());
            }
            let start = Instant::now();
            for (batch, tally) in batches.iter().zip(self.map(&batches, &sample)) {
                round.accept(batch, &tally?)?;
            }
            if start.elapsed() > Duration::from_millis(150) {
                self.wave = (self.wave / 2).max(threads);
            } else if start.elapsed() < Duration::from_millis(50) && batches.len() == self.wave {
                self.wave = (self.wave * 2).min(32 * threads);
            }
            if !round.keep_going() {
                return Ok(());
            }
        }
    }
}
