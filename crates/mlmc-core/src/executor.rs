//! Who draws the batches.

use crate::{Batch, Error, Round, Tally};
use rayon::prelude::*;
use std::{
    collections::VecDeque,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
        mpsc::{Receiver, RecvTimeoutError, sync_channel},
    },
    time::Duration,
};

const MAX_THREADS: usize = 1024;
/// Enough to keep the other threads busy behind one long batch.
const QUEUED_PER_THREAD: usize = 16;
/// Between two progress reports.
const LONGEST_WAIT: Duration = Duration::from_millis(100);

/// Draws the batches of a round, here or on other machines.
pub trait Executor {
    /// Draws and accepts batches until the round has no more or says to stop.
    fn execute(&mut self, round: &mut Round) -> Result<(), Error>;
}

/// Draws batches on threads of this process. A clone shares them.
#[derive(Clone, Debug)]
pub struct Threads {
    /// Absent for one thread, which is the caller's.
    pool: Option<std::sync::Arc<rayon::ThreadPool>>,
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
        Ok(Self { pool: pool.transpose().map_err(|error| Error::Executor(error.into()))?.map(Into::into) })
    }

    /// The number of threads.
    pub fn count(&self) -> usize {
        self.pool.as_ref().map_or(1, |pool| pool.current_num_threads())
    }

    /// Applies `job` to every item on these threads, and keeps the order.
    pub fn map<T: Sync, R: Send>(&self, items: &[T], job: impl Fn(&T) -> R + Sync) -> Vec<R> {
        let Some(pool) = self.pool.as_ref().filter(|_| items.len() > 1) else {
            return items.iter().map(job).collect();
        };
        let results = Vec::from_iter(items.iter().map(|_| Mutex::new(None)));
        for_each(pool, items.len(), &|index| {
            let result = job(&items[index]);
            *results[index].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
        });
        results.into_iter().filter_map(|result| result.into_inner().ok().flatten()).collect()
    }
}

/// Not generic, so that rayon's iterators are compiled once and not for each job.
#[inline(never)]
fn for_each(pool: &rayon::ThreadPool, count: usize, job: &(dyn Fn(usize) + Sync)) {
    pool.install(|| (0..count).into_par_iter().with_max_len(1).for_each(job));
}

impl Executor for Threads {
    fn execute(&mut self, round: &mut Round) -> Result<(), Error> {
        let sample = round.sampler();
        let Some(pool) = &self.pool else {
            while let Some(batch) = round.next_batch() {
                round.accept(&batch, &sample(&batch)?)?;
                if !round.keep_going() {
                    break;
                }
            }
            return Ok(());
        };
        let (sample, dropped) = (&sample, &AtomicBool::new(false));
        pool.in_place_scope_fifo(|scope| {
            let outcome = feed(round, QUEUED_PER_THREAD * self.count(), |batch| {
                let (sender, receiver) = sync_channel(1);
                scope.spawn_fifo(move |_| {
                    if !dropped.load(Ordering::Relaxed) {
                        // Nobody is waiting if the round has stopped since.
                        let _ = sender.send(sample(&batch));
                    }
                });
                receiver
            });
            dropped.store(true, Ordering::Relaxed);
            outcome
        })
    }
}

/// Keeps up to `limit` batches under way, so that no thread waits for another, and accepts them in order.
fn feed(
    round: &mut Round,
    limit: usize,
    start: impl Fn(Batch) -> Receiver<Result<Tally, Error>>,
) -> Result<(), Error> {
    let mut queue = VecDeque::new();
    loop {
        let room = limit - queue.len();
        queue.extend(std::iter::from_fn(|| round.next_batch()).take(room).map(|batch| (batch, start(batch))));
        let Some((batch, receiver)) = queue.front() else { return Ok(()) };
        match receiver.recv_timeout(LONGEST_WAIT) {
            Ok(tally) => {
                round.accept(batch, &tally?)?;
                queue.pop_front();
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(lost) => return Err(Error::Executor(lost.into())),
        }
        if !round.keep_going() {
            return Ok(());
        }
    }
}
