//! How a job is run.

use super::method::{AUTO, Method};
use crate::{engines::coupled::built_in, error::Error, sampling::Tuning};
use couplers::{Coupling, Endpoint};
use mlmc_core::Threads;
use std::{
    fmt,
    ops::ControlFlow,
    path::PathBuf,
    sync::Arc,
    time::{Duration, Instant},
};

/// A run that is stopped with nothing to show still samples for this many seconds.
const GRACE_SECONDS: f64 = 0.1;

const GREEK_RELATIVE: f64 = 0.01;

type Observer = dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync;

/// A job under way.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The share of the expected work that is done, from 0 to 1. It can fall as forecasts improve.
    pub fraction: f64,
    /// The time that the rest is expected to take; NaN while it cannot be told to within a factor of three.
    pub seconds_left: f64,
    /// The time that the rest will take with good luck, which can often be told sooner; otherwise NaN.
    pub least_seconds_left: f64,
    /// The first functional's estimate so far; NaN if the job has none.
    pub estimate: f64,
    /// Its error so far.
    pub rmse: f64,
    /// Whether a checkpoint has failed to be saved. The run goes on, and keeps trying.
    pub checkpoint_failed: bool,
}

#[derive(Clone)]
enum Choice {
    Named(String),
    Own(Arc<dyn Coupling>),
}

/// The settings that jobs share. Each job checks those that it uses.
///
/// ```
/// let options = levymc::Options::new().seed(1).coupler("reordering").max_seconds(60.0);
/// ```
#[derive(Clone)]
#[must_use]
pub struct Options {
    seed: Option<u64>,
    threads: usize,
    method: String,
    coupler: Choice,
    pub(crate) endpoint: Endpoint,
    max_seconds: Option<f64>,
    pub(crate) max_cost: f64,
    pub(crate) max_levels: usize,
    pub(crate) checkpoint: Option<PathBuf>,
    pub(crate) observer: Option<Arc<Observer>>,
    pub(crate) greeks: Vec<String>,
    pub(crate) greek_relative: f64,
    pub(super) explain: bool,
    pub(super) tuning: Tuning,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            seed: None,
            threads: 0,
            method: AUTO.into(),
            explain: false,
            tuning: Tuning::default(),
            coupler: Choice::Named("auto".into()),
            endpoint: Endpoint::default(),
            max_seconds: None,
            max_cost: f64::INFINITY,
            max_levels: usize::MAX,
            checkpoint: None,
            observer: None,
            greeks: Vec::new(),
            greek_relative: GREEK_RELATIVE,
        }
    }
}

impl Options {
    /// A random seed, every core, the `auto` method and coupler, and no limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Fixes the seed, and with it every number in the result but the times.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Sets the number of threads; 0 means one for each core. It has no effect on the numbers.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Chooses how an estimate is made: `coupled`, `increments`, `sticks`, `fourier`, or `auto` for the
    /// fastest that can do each functional. The other jobs study the ladder, and always use `coupled`.
    ///
    /// A coupler, a coupling, an endpoint or a limit on levels makes `auto` mean `coupled`. A method that
    /// cannot do a functional gives [`Error::Refused`].
    pub fn method(self, name: &str) -> Self {
        Self { method: name.into(), ..self }
    }

    /// Chooses `independent`, `reordering`, `comonotonic`, `dyadic` or `auto`.
    pub fn coupler(self, name: &str) -> Self {
        Self { coupler: Choice::Named(name.into()), ..self }
    }

    /// Uses a coupling of your own.
    pub fn coupling(self, coupling: impl Coupling + 'static) -> Self {
        Self { coupler: Choice::Own(Arc::new(coupling)), ..self }
    }

    /// Chooses how `reordering` couples the endpoints. Any but the default makes `auto` mean `reordering`.
    pub fn endpoint(self, endpoint: Endpoint) -> Self {
        Self { endpoint, ..self }
    }

    /// Has an estimate list the planner's decisions, as its [`explanation`](crate::Estimate::explanation). It changes
    /// none of them.
    pub fn explain(self) -> Self {
        Self { explain: true, ..self }
    }

    /// Has an estimate find these [`Greek`](crate::Greek)s of every functional too: `delta`, `gamma`, `rho`,
    /// `theta`, a key of the model such as `y` or `model.delta`, or `model` for all its keys.
    ///
    /// ```
    /// use levymc::{Builtin, Market, OptionType, Options, Problem, Process};
    ///
    /// let problem = Problem::in_market(Process::brownian(0.2)?, 1.0, Market::new(100.0, 0.05, 0.0)?)?
    ///     .with(Builtin::european(OptionType::Call, 100.0))?;
    /// let run = problem.estimate(0.01, &Options::new().greeks(["delta", "sigma"]))?;
    /// assert!((run.results[0].greek("delta").unwrap().estimate - 0.6368).abs() < 1e-4);
    /// # Ok::<(), levymc::Error>(())
    /// ```
    pub fn greeks(self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Self { greeks: names.into_iter().map(|name| name.as_ref().into()).collect(), ..self }
    }

    /// Sets the Greeks' target, as a share of each; 0.01 by default. One that is near 0 has an absolute target.
    pub fn greek_relative(self, relative: f64) -> Self {
        Self { greek_relative: relative, ..self }
    }

    /// Stops a job after about this long, with the result so far, which says that it was cut short.
    pub fn max_seconds(self, seconds: f64) -> Self {
        Self { max_seconds: Some(seconds), ..self }
    }

    /// Limits an estimate's `cost`, a count of work in which 1e9 is one to three seconds of a core.
    pub fn max_cost(self, max_cost: f64) -> Self {
        Self { max_cost, ..self }
    }

    /// Limits an estimate's number of levels.
    pub fn max_levels(self, max_levels: usize) -> Self {
        Self { max_levels, ..self }
    }

    /// Saves an estimate to this file about once a second, and resumes from it if it exists. A file that
    /// another run is using is refused.
    pub fn checkpoint(self, path: impl Into<PathBuf>) -> Self {
        Self { checkpoint: Some(path.into()), ..self }
    }

    /// Calls `observer` several times a second on the caller's thread. If it breaks, the job stops and
    /// returns what it has.
    pub fn observe(self, observer: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    pub(crate) fn given_seed(&self) -> Option<u64> {
        self.seed
    }

    /// A drawn seed is short enough to type, and to pass through any JSON reader.
    pub(crate) fn seed_or_random(&self) -> u64 {
        self.seed.unwrap_or_else(|| rand::random::<u32>().into())
    }

    pub(crate) fn executor(&self) -> Result<Threads, Error> {
        Ok(Threads::new(self.threads)?)
    }

    pub(crate) fn deadline(&self, start: Instant) -> Result<Option<Instant>, Error> {
        match self.max_seconds {
            Some(seconds) if seconds > 0.0 => {
                Ok(Duration::try_from_secs_f64(seconds).ok().and_then(|limit| start.checked_add(limit)))
            }
            Some(seconds) => Err(Error::invalid("max_seconds", seconds, "must be positive")),
            None => Ok(None),
        }
    }

    /// The options for one part of a job that began at `start`.
    pub(crate) fn for_part(&self, start: Instant) -> Self {
        let left = |limit: f64| (limit - start.elapsed().as_secs_f64()).max(f64::MIN_POSITIVE);
        let part = Self { max_seconds: self.max_seconds.map(left), checkpoint: None, ..self.clone() };
        let Some(observer) = self.observer.clone() else { return part };
        // One part's forecast is not that of the job.
        part.observe(move |progress| observer(&Progress { seconds_left: f64::NAN, ..*progress }))
    }

    /// The options for the first of `among` turns, which share the time that is left.
    pub(crate) fn for_turn(&self, start: Instant, among: usize) -> Self {
        let elapsed = start.elapsed().as_secs_f64();
        let share = |limit: f64| limit.min(elapsed + (limit - elapsed) / among as f64);
        Self { max_seconds: self.max_seconds.map(share), ..self.clone() }
    }

    /// The options for one of `among` parts that were stopped with nothing to show. On one thread, its
    /// first batch is drawn however long that takes.
    pub(crate) fn for_grace(&self, start: Instant, among: usize) -> Self {
        let seconds = start.elapsed().as_secs_f64() + GRACE_SECONDS / among as f64;
        self.unlimited().max_seconds(seconds).threads(1)
    }

    /// The same with no limit on time or work, and no observer.
    pub(crate) fn unlimited(&self) -> Self {
        Self { max_seconds: None, max_cost: f64::INFINITY, observer: None, ..self.clone() }
    }

    pub(crate) fn check_no_greeks(&self, job: &str) -> Result<(), Error> {
        match self.greeks.first() {
            Some(greek) => {
                Err(Error::invalid("greeks", greek, format!("only `estimate` finds Greeks, not `{job}`")))
            }
            None => Ok(()),
        }
    }

    pub(crate) fn check_max_cost(&self) -> Result<(), Error> {
        if self.max_cost > 0.0 {
            Ok(())
        } else {
            Err(Error::invalid("max_cost", self.max_cost, "must be positive"))
        }
    }

    pub(crate) fn is_out_of_time(&self, start: Instant) -> bool {
        self.max_seconds.is_some_and(|limit| start.elapsed().as_secs_f64() >= limit)
    }

    /// Why a job that began at `start` has just been cut short.
    pub(crate) fn cause_of_stop(&self, start: Instant) -> &'static str {
        if self.is_out_of_time(start) { "the limit on time came first" } else { "the run was interrupted" }
    }

    /// Tells the observer how far a job without an estimate has come, and returns whether to go on.
    pub(crate) fn report(&self, fraction: f64, start: Instant) -> bool {
        let seconds_left = start.elapsed().as_secs_f64() * (1.0 - fraction) / fraction;
        let progress = Progress {
            fraction,
            seconds_left,
            least_seconds_left: f64::NAN,
            estimate: f64::NAN,
            rmse: f64::NAN,
            checkpoint_failed: false,
        };
        self.observer.as_ref().is_none_or(|observer| observer(&progress).is_continue())
    }

    /// The method asked for or implied, or `None` for `auto`.
    pub(crate) fn fixed_method(&self) -> Result<Option<Method>, Error> {
        let of_the_ladder = match &self.coupler {
            Choice::Own(coupling) => Some(format!("the coupling {}", coupling.name())),
            Choice::Named(name) if !name.eq_ignore_ascii_case(AUTO) => Some(format!("coupler = {name}")),
            Choice::Named(_) => {
                (self.endpoint != Endpoint::default()).then(|| format!("endpoint = {}", self.endpoint))
            }
        };
        of_the_ladder.iter().try_for_each(|setting| self.check_coupled(setting))?;
        let is_implied = of_the_ladder.is_some() || self.max_levels != usize::MAX;
        Ok(self.named_method()?.or(is_implied.then_some(Method::COUPLED)))
    }

    /// Refuses a method that contradicts this setting of the ladder.
    pub(crate) fn check_coupled(&self, setting: &str) -> Result<(), Error> {
        let ladder = Method::COUPLED.name();
        match self.named_method()? {
            Some(method) if method.name() != ladder => {
                let allowed =
                    format!("contradicts {setting}, which only `{ladder}` has; leave one of them out");
                Err(Error::invalid("method", &self.method, allowed))
            }
            _ => Ok(()),
        }
    }

    fn named_method(&self) -> Result<Option<Method>, Error> {
        (!self.method.eq_ignore_ascii_case(AUTO)).then(|| Method::named(&self.method)).transpose()
    }

    /// The coupling asked for, or `None` for `auto`.
    pub(crate) fn fixed_coupling(&self) -> Result<Option<Arc<dyn Coupling>>, Error> {
        let plain_endpoint = self.endpoint == Endpoint::default();
        match &self.coupler {
            Choice::Own(coupling) => Ok(Some(coupling.clone())),
            Choice::Named(name) if name.eq_ignore_ascii_case("auto") && plain_endpoint => Ok(None),
            Choice::Named(name) if name.eq_ignore_ascii_case("auto") => {
                built_in("reordering", self.endpoint).map(Some)
            }
            Choice::Named(name) => built_in(name, self.endpoint).map(Some),
        }
    }

    pub(crate) fn own_coupling(&self) -> Option<Arc<dyn Coupling>> {
        if let Choice::Own(coupling) = &self.coupler { Some(coupling.clone()) } else { None }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let coupler = match &self.coupler {
            Choice::Named(name) => name,
            Choice::Own(coupling) => coupling.name(),
        };
        f.debug_struct("Options")
            .field("seed", &self.seed)
            .field("method", &self.method)
            .field("coupler", &coupler)
            .finish_non_exhaustive()
    }
}
