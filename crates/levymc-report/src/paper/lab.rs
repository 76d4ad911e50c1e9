//! What the experiments share: the paper's processes, a seed for each job, and one measure of progress.

use levymc::{
    Builtin, CouplingPlan, CouplingStudy, Endpoint, Error, Estimate, Needs, Options, Problem, Process,
    Progress, Stop, TemperedStable, TruncatedStable,
};
use std::{ops::ControlFlow, sync::Arc, time::Instant};

type Observer = dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync;

/// How the figures are computed.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Drawn at random if there is none.
    pub seed: Option<u64>,
    /// 0 means one for each core.
    pub threads: usize,
    /// Whether to use fewer samples and shorter ranges.
    pub quick: bool,
}

/// Why an experiment has no figure.
pub(super) enum Halt {
    Interrupted,
    Failed(Error),
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

/// The jumps of §6.1, with sizes between these two.
pub(super) fn truncated_stable(smallest: f64, largest: f64) -> Result<Process, Error> {
    Ok(Process::new(TruncatedStable::new(1.5, 0.6, 0.4, smallest, largest)?)?)
}

/// The c of §6.2's process.
pub(super) const TEMPERED_WEIGHT: f64 = 0.05;

/// The supremum of §6.2's process: of X_n exactly, or of Y_n, which has about ε^-α steps and the jumps.
pub(super) fn supremum(alpha: f64, on_grid: bool) -> Result<Problem, Error> {
    let problem = Problem::new(Process::new(TemperedStable::cgmy(TEMPERED_WEIGHT, 1.0, 1.0, alpha)?)?, 1.0)?;
    if !on_grid {
        return problem.with(Builtin::supremum());
    }
    problem.with_fn("supremum", Needs::new().grid().grid_exponent(alpha), |path| {
        path.points().fold(0.0, |highest, (_, x)| x.max(highest))
    })
}

pub(super) struct Lab {
    settings: Settings,
    last_seed: u64,
    observer: Arc<Observer>,
    start: Instant,
    /// Shares of the whole time: the present experiment's, where it ends, and where its last job ends.
    experiment_share: f64,
    experiment_end: f64,
    job_end: f64,
}

impl Lab {
    pub fn new(
        seed: u64,
        settings: Settings,
        observer: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        let (observer, start) = (Arc::new(observer), Instant::now());
        Self {
            settings,
            last_seed: seed,
            observer,
            start,
            experiment_share: 0.0,
            experiment_end: 0.0,
            job_end: 0.0,
        }
    }

    pub fn begin_experiment(&mut self, share: f64) {
        (self.experiment_share, self.job_end) = (share, self.experiment_end);
        self.experiment_end += share;
    }

    pub fn full_or_quick<T>(&self, full: T, quick: T) -> T {
        if self.settings.quick { quick } else { full }
    }

    /// The stride is large, so that runs with neighbouring seeds share no job.
    pub fn next_seed(&mut self) -> u64 {
        self.last_seed = self.last_seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
        self.last_seed
    }

    /// The options for a job that takes this share of its experiment's time.
    pub fn options(&mut self, share: f64) -> Options {
        let (before, share) = (self.job_end, share * self.experiment_share);
        self.job_end += share;
        let (observer, start) = (self.observer.clone(), self.start);
        Options::new().seed(self.next_seed()).threads(self.settings.threads).observe(move |job| {
            let mut whole = *job;
            let within = if job.fraction > 0.0 { job.fraction.min(1.0) } else { 0.0 };
            whole.fraction = (before + share * within).min(1.0);
            // The shares are too rough for an early forecast.
            let pace =
                if whole.fraction > 0.1 { start.elapsed().as_secs_f64() / whole.fraction } else { f64::NAN };
            (whole.seconds_left, whole.estimate, whole.rmse) =
                (pace * (1.0 - whole.fraction), f64::NAN, f64::NAN);
            observer(&whole)
        })
    }

    /// A study of reordering that ran to its end.
    pub fn couple(
        &mut self,
        problem: &Problem,
        plan: &CouplingPlan,
        endpoint: Endpoint,
        share: f64,
    ) -> Result<CouplingStudy, Halt> {
        let study = problem.couple(plan, &self.options(share).endpoint(endpoint))?;
        if study.interrupted { Err(Halt::Interrupted) } else { Ok(study) }
    }
}

/// The levels of a study that ran to its end.
pub(super) fn finished(mut study: Estimate) -> Result<Vec<levymc::LevelRow>, Halt> {
    study
        .results
        .pop()
        .filter(|_| study.stop != Stop::Interrupted)
        .map(|found| found.levels)
        .ok_or(Halt::Interrupted)
}
