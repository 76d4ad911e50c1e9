//! Sampling the parts of a run in turn, under shared limits.
//!
//! Each part has a first look, which forecasts its work. Then they go on, the shortest first, each with an
//! equal share of the time and the work that are left. A turn ends between two batches, as a run does at a
//! checkpoint, so the turns have no effect on the numbers of a part that reaches its target.

use super::{
    Options, Progress,
    answers::Answers,
    forecast::Outlook,
    job::{Job, Sampled, Turn, worthwhile_cost},
    saver::Saver,
};
use crate::{
    error::Error,
    sampling::{Facts, Scheme},
};
use mlmc_core::{Executor, Run, State, Stop, Threads};
use std::time::{Duration, Instant};

/// The most work in a first look. Each turn builds its levels again, which a short part is thus spared.
const FIRST_LOOK: f64 = 1e8;
/// Parts whose turn to draw a little has not come by then are left with no estimate.
const LONGEST_WIND_UP: Duration = Duration::from_millis(300);
/// A limit on work that allows no new sample.
const NO_WORK: f64 = f64::MIN_POSITIVE;

/// A part that is sampled, and how far it has come.
pub(super) struct Runner<'a> {
    /// Its place among all the parts.
    slot: usize,
    /// The places of its outputs in the whole problem.
    outputs: &'a [usize],
    scheme: &'a Scheme,
    /// Draws its batches, unless the run's threads do.
    executor: Option<Box<dyn Executor + 'a>>,
    /// What its first turn goes on from.
    resumed: Option<State>,
    /// As its last turn left it.
    run: Option<Run>,
    /// Whether more time or work would take it further.
    is_open: bool,
}

impl<'a> Runner<'a> {
    pub(super) fn new(
        slot: usize,
        outputs: &'a [usize],
        scheme: &'a Scheme,
        resumed: Option<State>,
        executor: Option<Box<dyn Executor + 'a>>,
    ) -> Self {
        Self { slot, outputs, scheme, executor, resumed, run: None, is_open: true }
    }

    fn outlook(&self) -> Outlook {
        match &self.run {
            None => Outlook::unknown(FIRST_LOOK),
            Some(run) if self.is_open => Outlook::of(run),
            Some(run) => Outlook::of(run).within(run.cost),
        }
    }

    fn has_estimate(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.outputs.iter().all(|output| !output.levels.is_empty()))
    }
}

pub(super) struct Turns<'a> {
    runners: Vec<Runner<'a>>,
    /// The value and the error of the problem's first functional, if a pricer has done it.
    first_price: Option<[f64; 2]>,
    options: &'a Options,
    start: Instant,
    threads: Threads,
    saver: Option<&'a mut Saver>,
    /// The pace of the last turn that had a steady one.
    seconds_per_cost: f64,
    /// What has stopped the whole run, if anything.
    halt: Option<Stop>,
}

impl<'a> Turns<'a> {
    pub(super) fn new(
        runners: Vec<Runner<'a>>,
        first_price: Option<[f64; 2]>,
        options: &'a Options,
        start: Instant,
        threads: Threads,
        saver: Option<&'a mut Saver>,
    ) -> Self {
        Self { runners, first_price, options, start, threads, saver, seconds_per_cost: f64::NAN, halt: None }
    }

    /// Takes every part to its targets, or to a limit. After a stop `in_planning` it only finds something to
    /// show: the clock has decided that plan, so no part counts as converged.
    pub(super) fn run(mut self, in_planning: Option<Stop>) -> Result<Vec<Answers>, Error> {
        let sampled = Vec::from_iter(0..self.runners.len());
        self.halt = in_planning;
        if sampled.len() > 1 {
            self.first_looks(sampled.clone())?;
        }
        self.share_out(sampled)?;
        if let Some(stop) = self.halt {
            self.wind_up(stop, in_planning.is_some())?;
        }
        let seconds_left = self.outlook(None).work_left() * self.seconds_per_cost;
        let whole_seconds = self.start.elapsed().as_secs_f64() + seconds_left;
        let answers = |Runner { outputs, scheme, run, .. }: &Runner| match run {
            Some(run) => Answers::sampled(outputs, scheme, run, whole_seconds),
            None => {
                let Facts { problem, method, .. } = &scheme.facts;
                Answers::none(outputs, problem.outputs.iter(), method, self.halt.unwrap_or(Stop::TimeLimit))
            }
        };
        Ok(self.runners.iter().map(answers).collect())
    }

    fn first_looks(&mut self, mut parts: Vec<usize>) -> Result<(), Error> {
        // A resumed part only shows what it has spent, before the others share what that leaves.
        parts.sort_by_key(|&index| self.runners[index].resumed.is_none());
        for (done, &index) in parts.iter().enumerate() {
            let most = if self.runners[index].resumed.is_some() { NO_WORK } else { FIRST_LOOK };
            self.take_turn(index, parts.len() - done, most)?;
        }
        Ok(())
    }

    fn share_out(&mut self, mut parts: Vec<usize>) -> Result<(), Error> {
        loop {
            parts.retain(|&index| self.runners[index].is_open);
            let work_left = |&index: &usize| self.runners[index].outlook().likely_left;
            parts.sort_by(|a, b| work_left(a).total_cmp(&work_left(b)));
            for (done, &index) in parts.iter().enumerate() {
                self.take_turn(index, parts.len() - done, f64::INFINITY)?;
            }
            // The last had all that was left. If it did not need it, the others may have it.
            let Some(last) = parts.last().map(|&last| &self.runners[last]) else { return Ok(()) };
            if last.is_open {
                self.halt = self.halt.or(last.run.as_ref().map(|run| run.stop));
                return Ok(());
            }
        }
    }

    /// Gives a part its share of what is left to `among` parts, up to `most` work in all.
    fn take_turn(&mut self, index: usize, among: usize, most: f64) -> Result<(), Error> {
        if self.halt.is_some() {
            return Ok(());
        }
        let options = self.about_the_first_functional(index, self.options.for_turn(self.start, among));
        let stop = self.sample(index, &options, self.share_of_work(index, among).min(most))?;
        let is_late = stop == Stop::TimeLimit && self.options.is_out_of_time(self.start);
        self.halt = (is_late || stop == Stop::Interrupted).then_some(stop);
        Ok(())
    }

    /// Ends the parts that were cut short. Those that have nothing to show first draw a little, here.
    fn wind_up(&mut self, stop: Stop, is_unplanned: bool) -> Result<(), Error> {
        let is_cut_short = |index: &usize| self.runners[*index].is_open || is_unplanned;
        let cut_short = Vec::from_iter((0..self.runners.len()).filter(is_cut_short));
        let blank =
            Vec::from_iter(cut_short.iter().copied().filter(|&index| !self.runners[index].has_estimate()));
        let began = Instant::now();
        for (done, &index) in blank.iter().enumerate().take_while(|_| began.elapsed() < LONGEST_WIND_UP) {
            let grace = self.options.for_grace(self.start, blank.len());
            self.runners[index].executor = Some(Box::new(grace.executor()?));
            self.sample(index, &grace, self.share_of_work(index, blank.len() - done))?;
        }
        for index in cut_short {
            self.runners[index].run.iter_mut().for_each(|run| run.stop = stop);
        }
        Ok(())
    }

    fn sample(&mut self, index: usize, options: &Options, max_cost: f64) -> Result<Stop, Error> {
        let turn = Turn {
            part: self.runners[index].slot,
            others: self.outlook(Some(index)),
            saver: self.saver.as_deref_mut(),
        };
        let runner = &mut self.runners[index];
        let (scheme, state) = (runner.scheme, runner.run.take().map(|run| run.state));
        let executor: &mut dyn Executor = match &mut runner.executor {
            Some(own) => &mut **own,
            None => &mut self.threads,
        };
        let job = Job { scheme, options, start: self.start, turn: Some(turn) };
        let Sampled { run, seconds_per_cost } =
            job.sample(&scheme.targets, state.or(runner.resumed.take()), max_cost, executor)?;

        runner.is_open = match run.stop {
            Stop::CostLimit => max_cost < worthwhile_cost(scheme),
            stop => matches!(stop, Stop::TimeLimit | Stop::Interrupted),
        };
        if seconds_per_cost.is_finite() {
            self.seconds_per_cost = seconds_per_cost;
        }
        if let Some(saver) = &mut self.saver {
            saver.note(runner.slot, &run.state);
        }
        Ok(runner.run.insert(run).stop)
    }

    /// The work that a part may have done in all, once it has had its share of what is left.
    fn share_of_work(&self, index: usize, among: usize) -> f64 {
        let left = (self.options.max_cost - self.outlook(None).done).max(NO_WORK);
        self.runners[index].outlook().done + left / among as f64
    }

    /// The work of all the parts, or of all but one.
    fn outlook(&self, except: Option<usize>) -> Outlook {
        let others = self.runners.iter().enumerate().filter(|(index, _)| Some(*index) != except);
        others.map(|(_, runner)| runner.outlook()).fold(Outlook::default(), Outlook::plus)
    }

    /// Progress shows the problem's first functional, whichever part is being sampled.
    fn about_the_first_functional(&self, index: usize, options: Options) -> Options {
        let leads = |runner: &Runner| runner.outputs.first() == Some(&0);
        let Some(observer) = options.observer.clone().filter(|_| !leads(&self.runners[index])) else {
            return options;
        };
        let run = self.runners.iter().find(|runner| leads(runner)).and_then(|runner| runner.run.as_ref());
        let [estimate, rmse] = run.map_or(self.first_price.unwrap_or([f64::NAN; 2]), |run| {
            [run.outputs[0].estimate, run.outputs[0].rmse]
        });
        options.observe(move |progress| observer(&Progress { estimate, rmse, ..*progress }))
    }
}
