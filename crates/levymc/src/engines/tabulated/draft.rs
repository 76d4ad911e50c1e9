//! The tables of a plan: the first ones, finer ones where the bias calls for them, and refusals.

use super::{
    Cutter, Ground,
    bias::{self, Accuracy},
    mixture::{Proposal, Weighting},
    saved::{self, FINEST_MOVE, POINTS, SavedPlan, Tables},
    source::Source,
};
use crate::{
    error::Error,
    model::Driver,
    problem::{Output, Problem},
    sampling::{
        BUDGET, Corrections, Draft, Explorers, Plan, Planned, QmcLimits, Request, Scope, Traits, planner,
        qmc,
        survey::{
            growth::{self, Moments},
            steps, warnings,
        },
    },
    watch::{Unhurried, Watch},
};
use serde_json::Value;
use std::{fmt::Display, sync::Arc};

/// The first tables weigh their tails out to this chance.
const FIRST_RARITY: f64 = 0.1;
/// Tables are made finer, at most so many times, until their bias is within the budget.
const REFINEMENTS: usize = 3;
/// With a larger error, tables are too far from the true law for a survey to say how much that matters.
const MOST_ERROR: f64 = 0.03;
/// Sobol points typically leave this share of the work.
const TYPICAL_GAIN: f64 = 1e-3;

#[derive(Clone)]
pub(super) struct TablesDraft {
    pub cutter: &'static dyn Cutter,
    ground: Arc<Ground>,
    pub accuracy: Accuracy,
    pub source: Arc<Source>,
    /// None is in doubt, or it would have been refused.
    moments: Vec<Moments>,
    pub seed: u64,
    refinements: usize,
}

pub(crate) fn plan(
    cutter: &'static dyn Cutter,
    problem: &Problem,
    request: &Request,
) -> Result<Planned, Error> {
    let ground = ground(cutter, problem)?;
    for (output, moments) in
        problem.outputs.iter().zip(growth::moments(problem, &ground.layout, request.watch)?)
    {
        if moments.doubt_if_plain(&output.name).is_some() {
            return Err(refusal(cutter, output, "its variance may be infinite under this model"));
        }
    }
    let finest = finest_move(cutter, problem, &ground, request)?;
    let tables = Tables { tolerance: cutter.first_tolerance(), finest, rarity: FIRST_RARITY };
    let draft = TablesDraft::new(cutter, ground, problem, tables, request.seed, Some(request))?;
    let plan = planner::plan(draft, request)?;

    if request.keep_going() && !plan.is_located(request) {
        let first = plan.findings.outputs.iter().position(|finding| finding.is_unlocated()).unwrap_or(0);
        return Err(refusal(
            cutter,
            &problem.outputs[first],
            "its mean lies in rare paths that the survey met too seldom",
        ));
    }
    let mut planned = TablesDraft::planned(&plan)?;
    // The refusals have then been left out.
    if !request.keep_going() {
        planned.facts.outputs.iter_mut().for_each(|output| output.doubt = Some(warnings::STOPPED.into()));
    }
    Ok(planned)
}

pub(crate) fn restore(
    cutter: &'static dyn Cutter,
    problem: &Problem,
    saved: Value,
    request: Option<&Request>,
) -> Result<Planned, Error> {
    let ground = ground(cutter, problem)?;
    let SavedPlan { seed, tables, error, controls, weighting, group } = SavedPlan::read(saved, problem)?;
    let mut draft = TablesDraft::new(cutter, ground, problem, tables, seed, request)?;
    draft.accuracy.error = draft.accuracy.error.max(error);
    if weighting.as_ref().is_some_and(|weighting| !weighting.mixture.is_sound(draft.accuracy.pieces)) {
        return Err(saved::invalid());
    }
    let plan = Plan { weighting, group, ..Plan::new(draft).with_controls(controls, &Unhurried)? };
    TablesDraft::planned(&match request {
        Some(request) => plan.surveyed(request)?,
        None => plan,
    })
}

fn refusal(cutter: &dyn Cutter, output: &Output, reason: impl Display) -> Error {
    Error::refused(cutter.info().name, &output.name, reason)
}

fn ground(cutter: &dyn Cutter, problem: &Problem) -> Result<Arc<Ground>, Error> {
    for output in &problem.outputs {
        if let Some(objection) = cutter.objection(output) {
            return Err(refusal(cutter, output, objection));
        }
    }
    if problem.model.deviation() == 0.0 {
        return Err(refusal(cutter, &problem.outputs[0], "the process is not random"));
    } else if problem.model.drivers().iter().any(Driver::has_heavy_jumps) {
        return Err(refusal(
            cutter,
            &problem.outputs[0],
            "the tail of the jumps is too heavy for its tables",
        ));
    }
    Ok(Ground::new(cutter.info().name, problem)?.into())
}

/// The smallest move that the tables must resolve, as a share of the deviation of X(T).
fn finest_move(
    cutter: &dyn Cutter,
    problem: &Problem,
    ground: &Ground,
    request: &Request,
) -> Result<f64, Error> {
    let (model, steps) = (&problem.model, steps::find(problem, &ground.layout, request.watch)?);
    let mut finest = model.drivers().iter().map(bias::core).fold(1.0, f64::min);
    for ((output, steps), target) in problem.outputs.iter().zip(steps).zip(request.targets.iter()) {
        let own = cutter.finest_move(model, &output.needs, &steps, BUDGET.tables * target.at(0.0))
            / model.deviation();
        if own < FINEST_MOVE {
            let reason =
                "it has a barrier, a step or a steep slope at the very start of a path, or on its drift";
            return Err(refusal(cutter, output, reason));
        }
        finest = own.min(finest);
    }
    Ok(finest)
}

impl TablesDraft {
    fn new(
        cutter: &'static dyn Cutter,
        ground: Arc<Ground>,
        problem: &Problem,
        tables: Tables,
        seed: u64,
        request: Option<&Request>,
    ) -> Result<Self, Error> {
        let refuse = |reason: String| refusal(cutter, &problem.outputs[0], reason);
        let pieces = cutter.pieces(&ground, tables.precision(&ground.model), request).map_err(refuse)?;
        let source = Arc::new(Source::new(problem.clone(), pieces, &ground.schedule)?);
        if !(..=MOST_ERROR).contains(&source.shape.error) {
            let reason = "the characteristic function of this model cannot be inverted accurately over so short a time";
            return Err(refuse(reason.into()));
        }
        let accuracy = Accuracy { tables, error: source.shape.error, pieces: source.shape.count };
        let moments = vec![Moments::default(); problem.outputs.len()];
        Ok(Self { cutter, ground, accuracy, source, moments, seed, refinements: 0 })
    }

    /// Refuses the first output that these tables cannot do.
    fn check(plan: &Plan<Self>, request: &Request) -> Result<(), Error> {
        let Self { cutter, accuracy, source, .. } = &plan.draft;
        let outputs = source.problem.outputs.iter().zip(&plan.findings.outputs);
        for ((output, finding), target) in outputs.zip(&*request.targets) {
            let (bias, is_bounded) =
                (accuracy.bias(finding), output.width().is_finite() && target.rmse.is_some());
            let reason = if finding.profile.reaches_edge {
                "it owes a part of its mean to events rarer than the tables reach".into()
            } else if finding.profile.is_blank(output) && !is_bounded {
                "it had one value on all the paths that were tried".into()
            } else if !(..=BUDGET.most_for_tables * finding.profile.tolerance).contains(&bias) {
                format!("under this model, the tables leave a bias of up to {bias:.1e}")
            } else {
                continue;
            };
            return Err(refusal(*cutter, output, reason));
        }
        Ok(())
    }
}

impl Draft for TablesDraft {
    type Proposal = Proposal;

    fn traits(&self) -> Traits<'_> {
        Traits {
            problem: &self.source.problem,
            moments: &self.moments,
            path_cost: self.source.cost(false, None),
            cost_of_weights: 1.0,
            corrections: Corrections::default(),
            controls: Some(Scope::All),
            has_path_controls: false,
            typical_gain: TYPICAL_GAIN,
            weights_replace_parity: false,
            qmc: Some(QmcLimits { points: POINTS, most_work: qmc::MOST_WORK, takes_weights: true }),
        }
    }

    fn with_problem(&self, problem: &Problem, _: &dyn Watch) -> Result<Self, Error> {
        let moments = vec![Moments::default(); problem.outputs.len()];
        Ok(Self { source: self.source.with_problem(problem.clone())?.into(), moments, ..self.clone() })
    }

    fn explorers(&self, _: Option<&Weighting>, _: bool) -> Result<Explorers<'_, Proposal>, Error> {
        Ok(Explorers { faithful: Box::new(self.source.clone()), of_first_level: None })
    }

    fn revised(plan: &Plan<Self>, request: &Request) -> Result<Option<Self>, Error> {
        let (Self { cutter, ground, accuracy, source, seed, refinements, .. }, findings) =
            (&plan.draft, &plan.findings.outputs);
        if !request.keep_going() {
            return Ok(None);
        }
        if let Some(tables) = accuracy.finer(findings).filter(|_| *refinements < REFINEMENTS) {
            let finer = Self::new(*cutter, ground.clone(), &source.problem, tables, *seed, Some(request))?;
            return Ok(Some(Self { refinements: refinements + 1, ..finer }));
        }
        let bias = findings.iter().map(|finding| accuracy.bias(finding)).fold(0.0, f64::max);
        let numbers = [("pieces", accuracy.pieces as f64), ("error", accuracy.error), ("largest_bias", bias)];
        request.trace.note("tables", "quantiles of each piece, by inversion", &numbers);
        Self::check(plan, request).map(|()| None)
    }

    fn planned(plan: &Plan<Self>) -> Result<Planned, Error> {
        Ok(Planned { facts: plan.facts(), simulation: Arc::new(plan.clone()) })
    }
}
