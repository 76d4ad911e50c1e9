//! The cost of each coupler against the target.

mod bias;
mod bias_study;
mod contest;
mod exponents;
mod line;
mod plain;
mod prediction;

pub use contest::ComparedRun;
pub use exponents::Exponent;

use crate::{error::Error, problem::Problem, provenance::Provenance, result::FORMAT, run::Options};
use contest::{Contest, Entrant, Halt, PLAIN};
use exponents::RateStudy;
use mlmc_core::{Stop, Target};
use serde::Serialize;

const ALL: [&str; 5] = [PLAIN, "independent", "reordering", "comonotonic", "dyadic"];

/// Runs of several couplers at several targets.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    format: u32,
    /// The seed of every run.
    pub seed: u64,
    /// Whether the observer or the limit on time stopped it. A warning then says what is left out.
    pub interrupted: bool,
    /// By coupler, and then by target.
    pub runs: Vec<ComparedRun>,
    /// One for each coupler.
    pub exponents: Vec<Exponent>,
    /// The functional that the exponents are of: the one that varies most on the finest level.
    pub functional: String,
    /// The cutoffs between which its rates were measured; none if all the jumps are kept.
    pub cutoffs: Vec<f64>,
    /// What the user should know before relying on the result.
    pub warnings: Vec<String>,
    /// The problem that this answers.
    #[serde(flatten)]
    pub provenance: Provenance,
}

/// One row of the result, by the places of its entrant and its target.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Task {
    entrant: usize,
    /// `None` for the exponent.
    target: Option<usize>,
}

impl Problem {
    /// Runs each of `couplers` to each of the targets, all with the same tuning and control variates, and
    /// measures the exponent of each one's cost.
    ///
    /// The names are those of [`Options::coupler`] and `plain`. Given none, it takes all but `auto`, and
    /// the coupling of [`Options::coupling`] if there is one. A run that needs more than
    /// [`Options::max_cost`], or a few seconds by default, is predicted and not made.
    /// [`Options::max_seconds`] limits the whole comparison. Functionals may not have targets of their own.
    pub fn compare(&self, rmses: &[f64], couplers: &[&str], options: &Options) -> Result<Comparison, Error> {
        self.check_targets(rmses)?;
        let seed = options.seed_or_random();
        let options = &options.clone().seed(seed);
        let entrants = entrants(couplers, options)?;
        options.check_no_greeks("compare")?;
        let problem = self.on_one_ladder("compare")?;
        let mut contest =
            Contest::new(&problem, options, rmses.iter().copied().fold(f64::INFINITY, f64::min))?;

        let tasks = tasks(entrants.len(), rmses);
        let (mut runs, mut exponents, mut study, mut stopped) = (Vec::new(), Vec::new(), None, None);
        for (done, &task) in tasks.iter().enumerate() {
            let entrant = entrants[task.entrant].at(done, tasks.len());
            let outcome = match task.target {
                Some(target) => contest.run(&entrant, rmses[target]).map(|run| runs.push((task, run))),
                None => RateStudy::once(&mut study, &mut contest, &entrant)
                    .and_then(|study| study.exponent(&mut contest, &entrant))
                    .map(|exponent| exponents.push(exponent)),
            };
            match outcome {
                Ok(()) => {}
                Err(Halt::Failed(error)) => return Err(error),
                Err(Halt::Stopped(stop)) => {
                    stopped = Some(left_out(stop, &tasks[done..], &entrants, rmses));
                    break;
                }
            }
        }

        runs.sort_by_key(|(task, _)| *task);
        Ok(Comparison {
            format: FORMAT,
            provenance: self.provenance(),
            seed,
            interrupted: stopped.is_some(),
            runs: runs.into_iter().map(|(_, run)| run).collect(),
            exponents,
            functional: self.outputs[study.as_ref().map_or(0, RateStudy::output)].name.clone(),
            cutoffs: study.as_ref().map(RateStudy::cutoffs).unwrap_or_default(),
            warnings: stopped
                .into_iter()
                .chain(contest.into_warnings())
                .map(|warning| levymc_table::printable(&warning))
                .collect(),
        })
    }

    fn check_targets(&self, rmses: &[f64]) -> Result<(), Error> {
        if rmses.is_empty() {
            return Err(Error::invalid("rmse", "[]", "needs at least one target"));
        }
        rmses.iter().try_for_each(|&rmse| Target::rmse(rmse).check())?;
        for output in &self.outputs {
            let own = output.target.unwrap_or_default();
            for (key, value) in [("rmse", own.rmse), ("relative", own.relative)] {
                let Some(value) = value else { continue };
                let name = &output.name;
                let allowed = format!("`compare` sets the targets itself, so `{name}` cannot have its own");
                return Err(Error::invalid(key, value, allowed));
            }
        }
        Ok(())
    }
}

fn entrants(couplers: &[&str], options: &Options) -> Result<Vec<Entrant>, Error> {
    let own = options.own_coupling();
    let all = ALL.into_iter().chain(own.as_ref().map(|own| own.name()));
    let names: Vec<&str> = if couplers.is_empty() { all.collect() } else { couplers.to_vec() };
    let entrant = |name: &str| {
        let mut settings = options.clone();
        if own.as_ref().is_none_or(|own| own.name() != name) {
            settings = settings.coupler(if name == PLAIN { "auto" } else { name });
            settings.endpoint = if name == "reordering" { options.endpoint } else { Default::default() };
        }
        match settings.fixed_coupling() {
            Ok(_) => Ok(Entrant { name: name.into(), options: settings }),
            Err(_) => {
                Err(Error::invalid("couplers", name, format!("each must be {} or auto", ALL.join(", "))))
            }
        }
    };
    names.into_iter().map(entrant).collect()
}

/// In the order that leaves most to compare if time runs out: the loosest target, the exponents, and then
/// the tighter targets.
fn tasks(entrants: usize, rmses: &[f64]) -> Vec<Task> {
    let mut targets = Vec::from_iter(0..rmses.len());
    targets.sort_by(|&a, &b| rmses[b].total_cmp(&rmses[a]));
    let mut rounds = Vec::from_iter(targets.into_iter().map(Some));
    rounds.insert(1, None);
    rounds.into_iter().flat_map(|target| (0..entrants).map(move |entrant| Task { entrant, target })).collect()
}

/// The warning that names the tasks which were not done.
fn left_out(stop: Stop, tasks: &[Task], entrants: &[Entrant], rmses: &[f64]) -> String {
    let (mut parts, mut whole_targets) = (Vec::new(), Vec::new());
    for round in tasks.chunk_by(|a, b| a.target == b.target) {
        let names = Vec::from_iter(round.iter().map(|task| &*entrants[task.entrant].name)).join(", ");
        match (round[0].target.map(|target| rmses[target]), round.len() == entrants.len()) {
            (None, true) => parts.push("the exponents".into()),
            (None, false) => parts.push(format!("the exponent of {names}")),
            (Some(rmse), true) => whole_targets.push(format!("{rmse:e}")),
            (Some(rmse), false) => parts.push(format!("{names} at RMSE {rmse:e}")),
        }
    }
    whole_targets.dedup();
    if !whole_targets.is_empty() {
        parts.push(format!("every run at RMSE {}", whole_targets.join(", ")));
    }
    let cause =
        if stop == Stop::TimeLimit { "the limit on time came first" } else { "the run was interrupted" };
    format!("{cause}, so the comparison leaves out {}", parts.join("; "))
}
