//! Who draws the batches.

use crate::{Batch, Error, Round, Tally};
use rayon::prelude::*;
use std::{
    collections::VecDeque,
    sync::{
        Arc, Mutex, OnceLock, PoisonError,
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
    /// The cores are counted, and the threads started, when first needed. That takes longer than a small job does.
    count: Arc<OnceLock<usize>>,
    pool: Arc<OnceLock<Result<rayon::ThreadPool, String>>>,
}

impl Threads {
    /// An executor with this many threads, or one for each core if `count` is 0.
    pub fn new(count: usize) -> Result<Self, Error> {
        if count > MAX_THREADS {
            return Err(Error::invalid("threads", count, "must be at most 1024"));
        }
        let count = Arc::new(if count > 0 { OnceLock::from(count) } else { OnceLock::new() });
        Ok(Self { count, pool: Arc::default() })
    }

    /// `None` for one thread, which is the caller's.
    fn pool(&self) -> Result<Option<&rayon::ThreadPool>, Error> {
        if self.count() == 1 {
            return Ok(None);
        }
        let start = || rayon::ThreadPoolBuilder::new().num_threads(self.count()).build();
        let pool = self.pool.get_or_init(|| start().map_err(|error| error.to_string()));
        pool.as_ref().map(Some).map_err(|error| Error::Executor(error.clone().into()))
    }

    /// The number of threads.
    pub fn count(&self) -> usize {
        *self.count.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    /// Applies `job` to every item on these threads, and keeps the order.
    pub fn map<T: Sync, R: Send>(&self, items: &[T], job: impl Fn(&T) -> R + Sync) -> Vec<R> {
        // Threads that could not be started are reported by the first round.
        let pool = if items.len() > 1 { self.pool().unwrap_or(None) } else { None };
        let Some(pool) = pool else {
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
        let Some(pool) = self.pool()? else {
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
