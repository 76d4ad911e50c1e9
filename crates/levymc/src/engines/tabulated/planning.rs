//! From a request to a plan: controls, then the precision of the tables, then weights, then Sobol points.

use super::{
    Cutter, Ground, Pieces,
    assessment::{FIRST_WORK, Finding, assess, findings_of},
    dictionary, grouping,
    mixture::Mixture,
    plan::{self, FINEST_MOVE, FINEST_TOLERANCE, Plan, Tables, Weighting},
    planned::Tabulated,
    source::Source,
    surveyor::{Order, survey},
};
use crate::{
    error::Error,
    model::Driver,
    problem::{Output, Problem},
    sampling::{
        BUDGET, Planned, Request,
        controls::{Controls, Scope},
        note_qmc,
        survey::{growth, note_survey, select, steps},
    },
};
use levy_sim::Band;
use serde_json::Value;
use std::sync::Arc;

/// The peak of a law is made of the jumps below the size that a path exceeds this often. A functional's
/// sensitivity allows for a peak that is the next many times narrower than the law.
const CORE_JUMPS: f64 = 0.3;
const CORE_WIDTHS: f64 = 2.0;
/// Paths of finite variation may have a peak of no width. Nearer than this, they are probed beside their drift.
const LEAST_CORE_BESIDE_DRIFT: f64 = 0.1;
/// The first tables weigh their tails out to this chance.
const FIRST_RARITY: f64 = 0.1;
/// Tables are made finer, at most so many times, until their bias is within the budget.
const REFINEMENTS: usize = 3;
/// With a larger error, tables are too far from the true law for a survey to say how much that matters.
const MOST_ERROR: f64 = 0.03;
/// Weights are looked for where they might divide the variance by this much, in a run of this much work.
const WORTHWHILE_GAIN: f64 = 20.0;
const WORTHWHILE_WORK: f64 = 5e7;
/// Up to this work, plain samples may take on what the surveys could not pin down.
const BRUTE_WORK: f64 = 3e9;
/// The work of each survey that picks proposals.
const STAGE_WORKS: [f64; 2] = [4e6, 8e6];
/// The share of a run's proposals that stays as the stage before chose it, which covers gaps in the last.
const KEPT_SHARE: f64 = 0.25;
/// Surveys are numbered from these, apart from the assessment's.
const CONTROLS_SURVEY: u64 = 100;
const STAGE_SURVEYS: u64 = 200;

struct Planner<'a> {
    cutter: &'static dyn Cutter,
    problem: &'a Problem,
    ground: Ground,
}

pub(crate) fn plan(
    cutter: &'static dyn Cutter,
    problem: &Problem,
    request: &Request,
) -> Result<Planned, Error> {
    let planner = Planner::new(cutter, problem)?;
    planner.check_moments()?;
    let tables = Tables {
        tolerance: cutter.first_tolerance(),
        finest: planner.finest_move(request)?,
        rarity: FIRST_RARITY,
    };
    let pieces = planner.pieces(tables, Some(request))?;
    let controls = Controls::fit(problem, &planner.ground.transform, Scope::All, request, |probe| {
        let source = Source::new(probe.clone(), pieces.clone(), &planner.ground.schedule, 0.0)?;
        let mixture = &dictionary::mixture(&*pieces, None);
        let order = Order { mixture, kept: 0, windows: &[], work: FIRST_WORK, number: CONTROLS_SURVEY };
        Ok(survey(&source.into(), order, request))
    })?;
    let plan = Plan { seed: request.seed, tables, error: 0.0, controls, weighting: None, group: 1 };
    let mut scheme = planner.scheme(plan, pieces, Some(request))?;

    for _ in 0..REFINEMENTS {
        let Some(tables) = finer_tables(&scheme).filter(|_| request.keep_going()) else { break };
        let pieces = planner.pieces(tables, Some(request))?;
        scheme = planner.scheme(Plan { tables, error: 0.0, ..scheme.plan }, pieces, Some(request))?;
    }
    let bias = (0..problem.outputs.len()).map(|output| scheme.table_bias(output)).fold(0.0, f64::max);
    let numbers = [
        ("pieces", scheme.source.pieces.count() as f64),
        ("error", scheme.plan.error),
        ("largest_bias", bias),
    ];
    request.trace.note("tables", "quantiles of each piece, by inversion", &numbers);
    if request.keep_going() {
        planner.check_findings(&scheme, request)?;
    }

    let mut grouping = grouping::choose(&scheme, request);
    // A survey that is aimed by weights may pin down what the broad one met on only a few paths.
    let is_unlocated = |scheme: &Tabulated| scheme.findings.iter().any(is_unlocated);
    let is_dear = grouping.work > WORTHWHILE_WORK && scheme.findings.iter().any(wants_weights);
    let is_plain_sound =
        !is_unlocated(&scheme) || (grouping.work < BRUTE_WORK && is_covered_plainly(&scheme));
    let mut is_sound = is_plain_sound;
    if (!is_plain_sound || is_dear) && request.keep_going() {
        let plan = Plan { weighting: search(&scheme.source, request), ..scheme.plan.clone() };
        let weighted = planner.scheme(plan, scheme.source.pieces.clone(), Some(request))?;
        let weighted_grouping = grouping::choose(&weighted, request);
        let is_better = weighted_grouping.work < grouping.work
            && (!is_unlocated(&weighted) || grouping.work >= BRUTE_WORK);
        let proposals =
            weighted.plan.weighting.as_ref().map_or(0, |weighting| weighting.mixture.shares.len() - 1);
        let choice = match (is_plain_sound, is_better) {
            (false, _) => "a mixture of shifted normal scores, since plain samples would miss the event",
            (true, true) => "a mixture of shifted normal scores",
            (true, false) => "none, since it is no quicker",
        };
        let numbers = [
            ("proposals", proposals as f64),
            ("plain_work", grouping.work),
            ("weighted_work", weighted_grouping.work),
        ];
        request.trace.note("importance sampling", choice, &numbers);
        if !is_plain_sound || is_better {
            (is_sound, scheme, grouping) = (!is_unlocated(&weighted), weighted, weighted_grouping);
        }
    }
    if !is_sound && request.keep_going() {
        planner.check_clarity(&scheme)?;
    }
    note_qmc(grouping.group, request.trace);
    scheme.plan.group = grouping.group;
    scheme.forecast = Some(grouping.work);
    scheme.was_stopped = !request.keep_going();
    Ok(scheme.planned())
}

pub(crate) fn restore(
    cutter: &'static dyn Cutter,
    problem: &Problem,
    saved: Value,
    request: Option<&Request>,
) -> Result<Planned, Error> {
    let (planner, plan) = (Planner::new(cutter, problem)?, Plan::read(saved, problem)?);
    // The saved tables are needed whole, whatever the clock says.
    let pieces = planner.pieces(plan.tables, None)?;
    if plan.weighting.as_ref().is_some_and(|weighting| !weighting.mixture.is_sound(pieces.count())) {
        return Err(plan::invalid());
    }
    Ok(planner.scheme(plan, pieces, request)?.planned())
}

impl<'a> Planner<'a> {
    fn new(cutter: &'static dyn Cutter, problem: &'a Problem) -> Result<Self, Error> {
        for output in &problem.outputs {
            if let Some(objection) = cutter.objection(output) {
                return Err(Error::refused(cutter.info().name, &output.name, objection));
            }
        }
        let (model, first) = (&problem.model, &problem.outputs[0].name);
        if model.deviation() == 0.0 {
            return Err(Error::refused(cutter.info().name, first, "the process is not random"));
        } else if model.drivers().iter().any(Driver::has_heavy_jumps) {
            return Err(Error::refused(
                cutter.info().name,
                first,
                "the tail of the jumps is too heavy for its tables",
            ));
        }
        Ok(Self { cutter, problem, ground: Ground::new(cutter.info().name, problem)? })
    }

    fn refusal(&self, output: &Output, reason: impl std::fmt::Display) -> Error {
        Error::refused(self.cutter.info().name, &output.name, reason)
    }

    fn check_moments(&self) -> Result<(), Error> {
        let moments = growth::moments(self.problem, &self.ground.layout)?;
        let mut outputs = self.problem.outputs.iter().zip(moments);
        match outputs.find(|(output, moments)| moments.doubt_if_plain(&output.name).is_some()) {
            Some((output, _)) => Err(self.refusal(output, "its variance may be infinite under this model")),
            None => Ok(()),
        }
    }

    /// The width of the peak of the law of X(T), in deviations. Over a short time, rare jumps make it far less
    /// than 1.
    fn core(driver: &Driver) -> f64 {
        let (process, typical_jump) = (&driver.process, driver.cutoff_for(CORE_JUMPS));
        let variance = process.diffusion().powi(2) + process.jumps().moment(2, Band::up_to(typical_jump));
        let least = match process.slope().filter(|_| process.diffusion() == 0.0) {
            None => FINEST_MOVE,
            Some(_) if driver.jumps_above(0.0) <= CORE_JUMPS => 1.0,
            Some(_) => LEAST_CORE_BESIDE_DRIFT,
        };
        (CORE_WIDTHS * (variance / process.variance()).sqrt()).clamp(least, 1.0)
    }

    /// As a share of the deviation of X(T).
    fn finest_move(&self, request: &Request) -> Result<f64, Error> {
        let (model, steps) = (&self.ground.model, steps::find(self.problem, &self.ground.layout));
        let mut finest = model.drivers().iter().map(Self::core).fold(1.0, f64::min);
        for ((output, steps), target) in self.problem.outputs.iter().zip(steps).zip(request.targets.iter()) {
            let own = self.cutter.finest_move(model, &output.needs, &steps, BUDGET.tables * target.at(0.0))
                / model.deviation();
            if own < FINEST_MOVE {
                return Err(self.refusal(
                    output,
                    "it has a barrier, a step or a steep slope at the very start of a path, or on its drift",
                ));
            }
            finest = own.min(finest);
        }
        Ok(finest)
    }

    fn pieces(&self, tables: Tables, request: Option<&Request>) -> Result<Arc<dyn Pieces>, Error> {
        let pieces = self.cutter.pieces(&self.ground, tables.precision(&self.ground.model), request);
        let checked = pieces.and_then(|pieces| match pieces.error() {
            ..=MOST_ERROR => Ok(pieces),
            _ => Err("the characteristic function of this model cannot be inverted accurately over so short a time".into()),
        });
        checked.map_err(|reason| self.refusal(&self.problem.outputs[0], reason))
    }

    /// Without a request it can be drawn, but not judged.
    fn scheme(
        &self,
        mut plan: Plan,
        pieces: Arc<dyn Pieces>,
        request: Option<&Request>,
    ) -> Result<Tabulated, Error> {
        plan.error = plan.error.max(pieces.error());
        let (problem, cost) = (plan.controls.applied_to(self.problem), plan.controls.cost());
        let source = Arc::new(Source::new(problem, pieces, &self.ground.schedule, cost)?);
        let mut findings =
            request.map_or(Vec::new(), |request| assess(&source, plan.weighting.as_ref(), request));
        if plan.weighting.is_none() {
            allow_for_whole_steps(&mut findings, &source.problem);
        }
        if let Some(request) = request {
            let samples = if plan.weighting.is_some() { "weighted samples" } else { "plain samples" };
            let profiles = findings.iter().map(|finding| &finding.profile);
            note_survey(samples, source.problem.outputs.iter().zip(profiles), request.trace);
        }
        let was_stopped = request.is_some_and(|request| !request.keep_going());
        Ok(Tabulated { cutter: self.cutter, plan, source, findings, forecast: None, was_stopped })
    }

    fn check_clarity(&self, scheme: &Tabulated) -> Result<(), Error> {
        let mut outputs = scheme.problem().outputs.iter().zip(&scheme.findings);
        match outputs.find(|(_, finding)| is_unlocated(finding)) {
            Some((output, _)) => {
                Err(self.refusal(output, "its mean lies in rare paths that the survey met too seldom"))
            }
            None => Ok(()),
        }
    }

    fn check_findings(&self, scheme: &Tabulated, request: &Request) -> Result<(), Error> {
        for (index, (output, finding)) in scheme.problem().outputs.iter().zip(&scheme.findings).enumerate() {
            let bias = scheme.table_bias(index);
            let is_bounded = width(output).is_finite() && request.targets[index].rmse.is_some();
            if finding.reaches_edge {
                return Err(
                    self.refusal(output, "it owes a part of its mean to events rarer than the tables reach")
                );
            } else if finding.is_blank(output) && !is_bounded {
                return Err(self.refusal(output, "it had one value on all the paths that were tried"));
            } else if !(..=BUDGET.most_for_tables * finding.profile.tolerance).contains(&bias) {
                return Err(self.refusal(
                    output,
                    format!("under this model, the tables leave a bias of up to {bias:.1e}"),
                ));
            }
        }
        Ok(())
    }
}

/// `None` if the scheme's own are fine enough, or finer ones would not help.
fn finer_tables(scheme: &Tabulated) -> Option<Tables> {
    let (tables, findings) = (scheme.plan.tables, &scheme.findings);
    let too_biased = |&(index, finding): &(usize, &Finding)| {
        scheme.table_bias(index) > BUDGET.tables * finding.profile.tolerance
    };
    let biased = Vec::from_iter(findings.iter().enumerate().filter(too_biased).map(|(_, finding)| finding));
    let rarity = biased
        .iter()
        .map(|finding| finding.rarity / 2.0)
        .fold(tables.rarity, f64::min)
        .max(f64::MIN_POSITIVE);
    let allowed =
        |finding: &&Finding| BUDGET.tables * finding.profile.tolerance / finding.sensitivity(rarity);
    let tolerance = (0.6 * biased.iter().map(allowed).reduce(f64::min)?)
        .min(tables.tolerance / 2.0)
        .max(FINEST_TOLERANCE);
    let is_stuck = scheme.source.pieces.error() > 30.0 * tables.tolerance;
    Some(Tables { tolerance, rarity, ..tables }).filter(|finer| *finer != tables && !is_stuck)
}

pub(super) fn wants_weights(finding: &Finding) -> bool {
    finding.rarity < WORTHWHILE_GAIN.recip()
}

/// A rare output whose mean even the last survey could not pin down may lie where no proposal goes.
fn is_unlocated(finding: &Finding) -> bool {
    wants_weights(finding) && finding.profile.is_noisy
}

fn width(output: &Output) -> f64 {
    output.bounds.end() - output.bounds.start()
}

/// The survey cannot say what plain paths might miss of an unlocated output. If it is bounded, the run allows for a step of its
/// whole width, and so draws enough paths that all they could miss is within its target.
fn allow_for_whole_steps(findings: &mut [Finding], problem: &Problem) {
    for (finding, output) in findings.iter_mut().zip(&problem.outputs) {
        if is_unlocated(finding) && width(output).is_finite() {
            finding.profile.scale = finding.profile.scale.max(width(output));
        }
    }
}

fn is_covered_plainly(scheme: &Tabulated) -> bool {
    let mut outputs = scheme.problem().outputs.iter().zip(&scheme.findings);
    outputs.all(|(output, finding)| !is_unlocated(finding) || width(output).is_finite())
}

/// From the broad dictionary to the few proposals that a run samples. `None` if the true law is best.
fn search(source: &Arc<Source>, request: &Request) -> Option<Weighting> {
    let mut found = None::<Weighting>;
    for (number, work) in (STAGE_SURVEYS..).zip(STAGE_WORKS) {
        let known = found.as_ref().map(|found| &found.mixture);
        let mixture = &dictionary::mixture(&*source.pieces, known);
        let surveyed = survey(
            source,
            Order { mixture, kept: mixture.shares.len(), windows: source.windows(), work, number },
            request,
        );
        let profiles = Vec::from_iter(
            findings_of(&surveyed, source, None, request).into_iter().map(|finding| finding.profile),
        );
        let before = known.map_or(&[1.0][..], |known| &known.shares);

        let mut shares = vec![0.0; mixture.shares.len()];
        select(&surveyed, &profiles, before).picks.iter().for_each(|pick| shares[pick.index] = pick.share);
        if known.is_some() {
            shares.iter_mut().zip(before).for_each(|(share, before)| *share += KEPT_SHARE * before);
        }
        let total: f64 = shares.iter().sum();
        let picks = mixture.proposals.iter().cloned().zip(shares.iter().map(|share| share / total));
        let (proposals, shares) = picks.filter(|(_, share)| *share > 0.0).unzip();
        let baselines = profiles.iter().map(|profile| profile.baseline).collect();
        found = Some(Weighting { mixture: Mixture { proposals, shares }, baselines });
    }
    found.filter(|found| found.mixture.shares.len() > 1)
}
