//! Both ends of a task: grouping a round's batches for an executor, and drawing them on a worker.
//!
//! The grouping follows the clock. It cannot change a result, because each batch comes back with its own
//! moments and is merged in the order in which it was handed out.

use crate::{
    error::{exception, unexpected},
    problem::Problem,
};
use levymc::remote::{self, Batch, Executor, Round, RunError, Tally};
use pyo3::prelude::*;
use std::{collections::VecDeque, time::Instant};

/// Tasks shrink to this at the end of a round, and a round that is shorter still is drawn here.
const SHORTEST_SECONDS: f64 = 0.03;
/// The longest wait between two calls of [`Round::keep_going`].
const POLL_SECONDS: f64 = 0.1;
/// The work and the time that set the speed until tasks have been timed.
const FIRST_PACE: (f64, f64) = (1e7, 0.01);

/// Batches with their total work.
#[derive(Default)]
struct Load {
    batches: VecDeque<Batch>,
    cost: f64,
}

impl Load {
    fn fill(&mut self, cost: f64, mut next: impl FnMut() -> Option<(Batch, f64)>) {
        while self.cost < cost
            && let Some((batch, cost)) = next()
        {
            self.batches.push_back(batch);
            self.cost += cost;
        }
    }

    fn pop(&mut self, round: &Round) -> Option<(Batch, f64)> {
        let batch = self.batches.pop_front()?;
        self.cost = if self.batches.is_empty() { 0.0 } else { self.cost - round.cost(&batch) };
        Some((batch, round.cost(&batch)))
    }
}

/// What `levymc._cluster.Tasks` can take now.
#[derive(FromPyObject)]
struct Capacity {
    /// The number of tasks that it keeps under way.
    window: f64,
    has_room: bool,
    task_seconds: f64,
}

/// Draws one part's batches through a `levymc._cluster.Tasks`, which all the parts of a run use in turn.
pub struct Cluster<'a> {
    tasks: &'a Py<PyAny>,
    plan: String,
    /// The work drawn so far, and the seconds that it took.
    pace: (f64, f64),
    /// The first round goes out however short it is, so that a small trial run tests the workers.
    tried: bool,
}

impl<'a> Cluster<'a> {
    pub fn new(tasks: &'a Py<PyAny>, plan: String) -> Self {
        Self { tasks, plan, pace: FIRST_PACE, tried: false }
    }

    fn cost_of(&self, seconds: f64) -> f64 {
        seconds * self.pace.0 / self.pace.1
    }

    fn with_tasks<T>(&self, call: impl FnOnce(&Bound<PyAny>) -> PyResult<T>) -> Result<T, RunError> {
        Python::attach(|py| call(self.tasks.bind(py))).map_err(|error| RunError::Executor(error.into()))
    }

    fn submit(&self, task: &Load) -> Result<(), RunError> {
        let batches = serde_json::json!(task.batches).to_string();
        self.with_tasks(|tasks| tasks.call_method1("submit", (&self.plan, batches)).map(drop))
    }

    /// Merges the oldest tasks as far as they are done, after waiting at most `wait` seconds for any.
    fn collect(&mut self, round: &mut Round, sent: &mut VecDeque<Load>, wait: f64) -> Result<(), RunError> {
        let done: Vec<(String, f64)> =
            self.with_tasks(|tasks| tasks.call_method1("collect", (wait,))?.extract())?;
        for ((tallies, seconds), task) in done.into_iter().zip(std::iter::from_fn(|| sent.pop_front())) {
            let tallies: Vec<Tally> =
                serde_json::from_str(&tallies).map_err(|error| RunError::Executor(error.into()))?;
            task.batches.iter().zip(&tallies).try_for_each(|(batch, tally)| round.accept(batch, tally))?;
            self.pace = (self.pace.0 + task.cost, self.pace.1 + seconds.max(0.0));
        }
        Ok(())
    }
}

fn order(round: &mut Round) -> Option<(Batch, f64)> {
    round.next_batch().map(|batch| (batch, round.cost(&batch)))
}

/// On the caller's thread alone: a process pool may fork at any `submit`, which threads make unsafe.
fn draw_here(round: &mut Round, load: &Load) -> Result<(), RunError> {
    let sample = round.sampler();
    for batch in &load.batches {
        round.accept(batch, &sample(batch)?)?;
        if !round.keep_going() {
            break;
        }
    }
    Ok(())
}

impl Executor for Cluster<'_> {
    fn execute(&mut self, round: &mut Round) -> Result<(), RunError> {
        let (mut waiting, mut sent) = (Load::default(), VecDeque::new());
        let short = self.cost_of(SHORTEST_SECONDS);
        waiting.fill(short, || order(round));
        if std::mem::replace(&mut self.tried, true) && waiting.cost < short {
            return draw_here(round, &waiting);
        }
        while !(waiting.batches.is_empty() && sent.is_empty()) {
            let Capacity { window, has_room, task_seconds } = self.with_tasks(|tasks| tasks.extract())?;
            // Looking a window ahead shows the end of the round in time for the workers to finish together.
            waiting.fill(window * self.cost_of(task_seconds), || order(round));
            let mut task = Load::default();
            if has_room {
                let share = (waiting.cost / window).min(self.cost_of(task_seconds));
                task.fill(share.max(self.cost_of(SHORTEST_SECONDS)), || waiting.pop(round));
            }
            let wait = if task.batches.is_empty() { POLL_SECONDS } else { 0.0 };
            if !task.batches.is_empty() {
                self.submit(&task)?;
                sent.push_back(task);
                waiting.fill(self.cost_of(SHORTEST_SECONDS), || order(round));
            }
            self.collect(round, &mut sent, wait)?;
            if !round.keep_going() {
                // The next turn must not be given this one's results.
                return self.with_tasks(|tasks| tasks.call_method0("abandon").map(drop));
            }
        }
        Ok(())
    }
}

/// Draws the tasks of one part of a run, and keeps its tables.
#[pyclass(frozen, module = "levymc._native")]
pub struct Worker(remote::Worker);

#[pymethods]
impl Worker {
    #[new]
    fn new(py: Python, problem: &Problem, plan: &str) -> PyResult<Self> {
        py.detach(|| remote::Worker::new(&problem.0, plan)).map(Self).map_err(exception)
    }

    /// From a JSON list of batches to one of their moments, and the seconds that they took.
    fn draw(&self, py: Python, batches: &str) -> PyResult<(String, f64)> {
        py.detach(|| {
            let (start, batches) = (Instant::now(), serde_json::from_str::<Vec<Batch>>(batches));
            let draw = |batch: &Batch| self.0.sample(batch).map_err(exception);
            let tallies: Vec<Tally> =
                batches.map_err(unexpected)?.iter().map(draw).collect::<PyResult<_>>()?;
            Ok((serde_json::to_string(&tallies).map_err(unexpected)?, start.elapsed().as_secs_f64()))
        })
    }
}
