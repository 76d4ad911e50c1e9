//! Narrowing a bracket around a quantile, until the last run needs few points, or a shortfall just one.

use super::{grid::Guess, plan::Plan, sought::Sought};
use crate::{
    engines::coupled,
    error::Error,
    functional::Statistic,
    sampling::{BUDGET, Engine, Purpose, Request},
};
use mlmc_core::{
    Estimator, Stop, Tail,
    internal::{density_at_quantile, shortfall_error},
};
use std::ops::ControlFlow;

const MOST_STAGES: u64 = 24;
/// A stage has at most so many cells, and aims at an error of the next many of them.
const MOST_CELLS: f64 = 96.0;
const CELLS_IN_AIM: f64 = 2.0;
/// One that finds the quantile among its cells leaves a bracket of at most this many times that error.
const AIMS_IN_BRACKET: f64 = 16.0;
/// In units of a quantile's target: the aim of the last stage, the bracket that ends the search, and the step and
/// the margin of the run's own points. That step takes a sixth of the squared target.
const LAST_AIM: f64 = 4.0;
const NARROW: f64 = 45.0;
const STEP: f64 = 0.7;
const MARGIN: f64 = 2.5;
/// A method plans for this share of the error that the chances seem to be allowed, and for at most the next share
/// of the nearer tail's chance.
const CAUTION: f64 = 0.8;
const LOOSEST: f64 = 0.15;
/// Where the method's tables then hide the quantile, the next stage asks for this many times less.
const FINER: f64 = 8.0;
/// The most work of a stage whose target is relative to what may be 0, or which will have no error bar.
const HOPELESS_WORK: f64 = 3e8;

struct Search<'a> {
    sought: Sought<'a>,
    engine: &'a dyn Engine,
    request: &'a Request<'a>,
    guess: Guess,
    /// The largest error in a chance that the method may plan for.
    loosest: f64,
}

struct Stage {
    /// `None` if it was stopped before it had an error bar.
    tail: Option<Tail>,
    /// Whether a further one would do no better.
    is_stuck: bool,
}

/// The plan of the run itself. If a limit cuts the search short, it is one that will fall short too, and say so.
pub(super) fn search(sought: Sought, engine: &dyn Engine, request: &Request) -> Result<Plan, Error> {
    let scale = sought.problem.model.deviation();
    let survey = (scale > 0.0).then(|| coupled::first_survey(sought.problem, request)).transpose()?;
    let guess = survey.and_then(|survey| Guess::from_survey(&survey, sought.statistic.probability()));
    let guess = guess.unwrap_or(Guess::blind(if scale > 0.0 { scale } else { 1.0 }));
    let probability = sought.statistic.probability();
    let search =
        Search { sought, engine, request, guess, loosest: LOOSEST * probability.min(1.0 - probability) };
    match sought.statistic {
        Statistic::Quantile(_) => search.for_quantile(),
        Statistic::Shortfall(_) => search.for_shortfall(),
    }
}

impl Search<'_> {
    /// The error that the target allows a quantile anywhere in the bracket.
    fn tolerance(&self) -> f64 {
        let [from, to] = self.guess.bracket;
        self.request.targets[0].at(0f64.max(from).min(to))
    }

    fn for_quantile(mut self) -> Result<Plan, Error> {
        for number in 1..=MOST_STAGES {
            let Stage { is_stuck, .. } = self.stage(number, LAST_AIM * self.tolerance())?;
            if self.guess.width() <= self.resolvable(NARROW * self.tolerance()) || is_stuck {
                break;
            }
        }
        let (tolerance, width) = (self.tolerance(), self.guess.width());
        let step = self.resolvable((STEP * tolerance).max(width / MOST_CELLS));
        Ok(self.grid(step, MARGIN * tolerance, step / STEP))
    }

    fn for_shortfall(mut self) -> Result<Plan, Error> {
        let tolerance = self.request.targets[0].at(CAUTION * self.guess.shortfall);
        let allowed = BUDGET.shortfall * tolerance;
        // The error is about the square of the quantile's, over the scale of the tail.
        let (mut aim, mut error) = ((allowed * self.guess.width()).sqrt() / 3.0, f64::MAX);
        for number in 1..=MOST_STAGES {
            let reach = aim.max(CELLS_IN_AIM * self.guess.width() / MOST_CELLS);
            let Stage { tail, is_stuck } = self.stage(number, aim)?;
            error = tail.map_or(error, |tail| shortfall_error(&tail, self.guess.estimate).min(f64::MAX));
            if error <= allowed || is_stuck {
                break;
            }
            // A stage whose points missed the quantile says nothing against its aim.
            if self.guess.width() <= AIMS_IN_BRACKET * reach {
                aim = aim.min(reach * (CAUTION * allowed / error).sqrt().clamp(0.1, 0.5));
            }
        }
        Ok(Plan::Excess { level: self.guess.estimate, error, value: self.guess.shortfall, tolerance })
    }

    /// Runs to an error of `aim`, or to what its points allow, and narrows the bracket.
    fn stage(&mut self, number: u64, aim: f64) -> Result<Stage, Error> {
        let step = self.resolvable((aim / CELLS_IN_AIM).max(self.guess.width() / MOST_CELLS));
        let (plan, chance_error) =
            (self.grid(step, step, CELLS_IN_AIM * step), self.chance_error(CELLS_IN_AIM * step));
        let request = Request {
            seed: self.request.seed_for(Purpose::Bracket).wrapping_add(number),
            ..self.request.clone()
        };
        let found = self.sought.planned(&plan, self.engine, &request)?;
        let hope = if aim == 0.0 || found.facts.is_in_doubt() { HOPELESS_WORK } else { f64::INFINITY };
        let estimator = Estimator::new(CELLS_IN_AIM * step)
            .seed(request.seed)
            .max_cost(hope.min(4.0 * request.sample_work))
            .observe(
                |_| if request.keep_going() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) },
            );
        let run = estimator.run(&found, &mut request.threads.clone());
        let run = run.map_err(|error| found.explain(error))?;
        let (output, before) = (&run.outputs[0], self.guess.bracket);
        let tail = output.tail.clone().filter(|_| !output.rmse.is_nan() || run.stop == Stop::BiasFloor);
        if let Some(tail) = &tail {
            self.guess.narrow_to(tail.bracket(), plan.points());
            (self.guess.estimate, self.guess.density) = (output.estimate, density_at_quantile(tail));
        }
        request.trace.spend(run.cost);
        let [from, to] = self.guess.bracket;
        request.trace.note(
            "search",
            format_args!("stage {number} leaves a bracket"),
            &[("from", from), ("to", to)],
        );
        // Points that missed the quantile have shown where to look. Otherwise, the method's own error is too large.
        let is_at_floor = run.stop == Stop::BiasFloor && output.gap.is_none();
        let has_missed = output.estimate < before[0] || before[1] < output.estimate;
        if is_at_floor && !has_missed {
            self.loosest = chance_error / FINER;
        }
        let can_go_on = run.converged() || is_at_floor;
        Ok(Stage { tail, is_stuck: !can_go_on || !request.keep_going() })
    }

    /// A step that rounding cannot close.
    fn resolvable(&self, step: f64) -> f64 {
        let size = self.guess.bracket[0].abs().max(self.guess.bracket[1].abs());
        step.max(4.0 * f64::EPSILON * size).max(1e-90)
    }

    /// The error in a chance that moves the quantile by `tolerance`.
    fn chance_error(&self, tolerance: f64) -> f64 {
        let error = Some(CAUTION * tolerance * self.guess.density).filter(|error| *error > 1e-99);
        error.map_or(self.loosest, |error| error.min(self.loosest))
    }

    fn grid(&self, step: f64, margin: f64, tolerance: f64) -> Plan {
        let (points, chance_error) =
            (self.guess.points(step, margin, self.sought.bounds()), self.chance_error(tolerance));
        Plan::Grid { centre: self.guess.centre(&points), points, chance_error, tolerance }
    }
}
