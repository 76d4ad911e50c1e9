//! Planning many parts at once, each on one thread.

use super::{Request, Trace};
use mlmc_core::Threads;
use std::{
    sync::mpsc::{RecvTimeoutError, channel},
    time::Duration,
};

/// With fewer for each thread, one long plan would leave the other threads idle.
const PARTS_PER_THREAD: usize = 3;
const LOOK_EVERY: Duration = Duration::from_millis(20);

/// Applies `job` to every item, and keeps the order. A plan does not depend on the threads that make it.
pub(crate) fn side_by_side<T: Sync, R: Send>(
    request: &Request,
    items: &[T],
    job: impl Fn(&T, &Request) -> R + Sync,
) -> Vec<R> {
    let are_many = request.threads.count() > 1 && items.len() >= PARTS_PER_THREAD * request.threads.count();
    let Some(alone) = Threads::new(1).ok().filter(|_| are_many) else {
        return items.iter().map(|item| job(item, request)).collect();
    };
    let on_one_thread = |item: &T| {
        let trace = &Trace::new(request.trace.is_on());
        (job(item, &Request { threads: &alone, trace, ..request.clone() }), trace.take())
    };
    let done = std::thread::scope(|scope| {
        let (at_work, ended) = channel::<()>();
        let worker = scope.spawn(|| {
            let _until_it_ends = at_work;
            request.threads.map(items, on_one_thread)
        });
        while ended.recv_timeout(LOOK_EVERY) == Err(RecvTimeoutError::Timeout) {
            // Only this thread may ask the observer.
            request.keep_going();
        }
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    let (results, decisions): (Vec<R>, Vec<_>) = done.into_iter().unzip();
    decisions.into_iter().for_each(|decisions| request.trace.append(decisions));
    results
}
