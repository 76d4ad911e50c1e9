//! A ladder while it is being planned.

use super::{
    Assessment, Cutoffs, Ladder, LadderPlan, Setup, Spacing,
    grid::{self, Refining},
    plan::NET_POINTS,
    pooling::{self, Pooling},
    rare::{FINE_JUMPS, LadderExplorer, fine_cutoff, weighted_cutoff},
    spacing::{JUDGING_LEVELS, default_spacing},
    tilting::{Joint, Tilting},
    tuner::{CONTROL_GAIN, Choice, Tuner},
};
use crate::{
    error::Error,
    model::Driven,
    problem::Problem,
    sampling::{
        Corrections, Draft, Explorer, Explorers, FixedCoupling, Mixture, Plan, Planned, Purpose, QmcLimits,
        Request, Scope, Traits, Weighting, planner,
        survey::{Finding, Findings, Order, Survey},
    },
    watch::{Unhurried, Watch},
};
use mlmc_core::Target;
use std::sync::Arc;

/// Paths with more jumps than this are first surveyed with half as many, and a Brownian motion for the rest. That
/// saves a third of the time of a rare ruin.
const MANY_JUMPS: f64 = 256.0;
/// A small budget must pay for the first 32 scramblings, and still reach the other levels.
const SCRAMBLING_WORK: f64 = 2.5e6;
/// At some tens of work a step, particles can still afford to search a small system on this grid.
const FINE_GRID: usize = 1024;

#[derive(Clone)]
pub(super) struct LadderDraft {
    setup: Arc<Setup>,
    seed: u64,
    fixed: Option<FixedCoupling>,
    controls: Option<Scope>,
    /// The setup is for the process that this leaves.
    pooling: Option<Pooling>,
    /// Level 0's, if the plan has been made already.
    first_cutoff: Option<f64>,
    refining: Refining,
    tuned: Option<Choice>,
}

/// The engine's entry. It pools a crowd of claims, and hands a first draft to the planner.
pub(super) fn plan(problem: &Problem, request: &Request) -> Result<Planned, Error> {
    let pooling = Pooling::choose(problem, |setup| assess(setup, request), request)?;
    let pooled = pooling.as_ref().map(|pooling| problem.pooled(&pooling.sizes())).transpose()?;
    let draft = LadderDraft::audited(pooled.as_ref().unwrap_or(problem), request)?;
    LadderDraft::planned(&planner::plan(
        LadderDraft { controls: Some(Scope::Options), pooling, ..draft },
        request,
    )?)
}

/// The ladder that meets a request with the least work, on the functionals as they are.
pub(crate) fn tuned_ladder(problem: &Problem, request: &Request) -> Result<Ladder, Error> {
    LadderDraft::ladder(&planner::plan(LadderDraft::audited(problem, request)?, request)?)
}

/// For plain samples.
pub(crate) fn assess(setup: &Arc<Setup>, request: &Request) -> Result<Arc<Assessment>, Error> {
    let plan = Plan::new(LadderDraft::new(setup, request));
    Assessment::new(setup, plan.surveyed(request)?.findings, request.watch)
}

pub(super) fn findings_of_stored(
    setup: &Arc<Setup>,
    stored: &LadderPlan,
    request: &Request,
) -> Result<Arc<Findings>, Error> {
    let draft =
        LadderDraft { first_cutoff: Some(stored.levels[0].cutoff), ..LadderDraft::new(setup, request) };
    let plan = Plan { weighting: stored.weighting.as_ref().map(Tilting::weighting), ..Plan::new(draft) };
    Ok(plan.surveyed(request)?.findings)
}

/// A first look at the functionals' laws, on weighted paths of a cheap approximation, whatever the model.
pub(crate) fn first_survey(problem: &Problem, request: &Request) -> Result<Survey, Error> {
    let pooled = pooling::roughly_pooled(problem)?;
    let untargeted = request.with_targets(vec![Target::default(); problem.outputs.len()]);
    let LadderDraft { setup, .. } = LadderDraft::audited(pooled.as_ref().unwrap_or(problem), &untargeted)?;
    let explorer = LadderExplorer::new(&setup, fine_cutoff(&setup)?, None)?;
    let order =
        Order { purpose: Purpose::FirstGuess, number: 0, work: 2.0 * request.tuning.survey_work, kept: 0 };
    order.draw(&explorer, &Mixture::of(explorer.dictionary()), request)
}

impl LadderDraft {
    fn new(setup: &Arc<Setup>, request: &Request) -> Self {
        let (setup, seed, fixed) = (setup.clone(), request.seed, request.coupling.clone());
        Self {
            setup,
            seed,
            fixed,
            controls: None,
            pooling: None,
            first_cutoff: None,
            refining: Refining::default(),
            tuned: None,
        }
    }

    /// With a first grid that resolves the functionals.
    fn audited(problem: &Problem, request: &Request) -> Result<Self, Error> {
        let setup = Setup::new(problem, Cutoffs::Planned, request.watch)?;
        let refining = grid::audit(&setup, request)?;
        Ok(Self::new(&setup, request).with_refining(refining))
    }

    fn with_refining(&self, refining: Refining) -> Self {
        let setup = refining.first_grid.map_or(self.setup.clone(), |steps| self.setup.with_first_grid(steps));
        Self { setup, refining, ..self.clone() }
    }

    /// Long steps may all but rule out an event, as Milstein's for a square root keep it from 0. So a run that has only
    /// events to rule out does that on a fine grid. Beside other outputs, a survey there must first meet one.
    fn for_unmet_events(plan: &Plan<Self>, request: &Request) -> Result<Option<Self>, Error> {
        let (Self { setup, refining, .. }, outputs) = (&plan.draft, &plan.draft.setup.problem.outputs);
        let is_blank =
            |findings: &Findings, index: usize| findings.outputs[index].profile.is_blank(&outputs[index]);
        let blank = Vec::from_iter((0..outputs.len()).filter(|&index| is_blank(&plan.findings, index)));
        if blank.is_empty() || setup.first_grid() >= FINE_GRID {
            return Ok(None);
        }
        let steps = setup.grid_of_at_least(FINE_GRID as f64);
        let finer = plan.draft.with_refining(Refining { first_grid: Some(steps), ..refining.clone() });
        if blank.len() == outputs.len() {
            request.trace.note(
                "grid",
                "a finer one, since no path has met an event",
                &[("steps", steps as f64)],
            );
            return Ok(Some(finer));
        }
        let found = Plan::new(finer.clone()).surveyed(request)?.findings;
        let is_found = blank.iter().any(|&index| !is_blank(&found, index));
        let outcome = if is_found { "met an event that coarser ones did not" } else { "met nothing either" };
        request.trace.note("grid", format_args!("a finer one {outcome}"), &[("steps", steps as f64)]);
        Ok(is_found.then_some(finer))
    }

    fn for_rare_crossings(plan: &Plan<Self>, request: &Request) -> Option<Self> {
        let (Self { setup, refining, .. }, traits) = (&plan.draft, plan.draft.traits());
        let may_get_weights = |finding: &&Finding| {
            finding.is_rare && finding.rough_work(&traits) > request.tuning.worth_weights
        };
        let rarest = plan
            .findings
            .outputs
            .iter()
            .filter(may_get_weights)
            .map(|finding| finding.rarity)
            .reduce(f64::min)?;
        let finer = refining.for_rare_event(rarest, setup)?;
        setup
            .problem
            .model
            .driven()
            .is_some_and(Driven::has_thresholds)
            .then(|| plan.draft.with_refining(finer))
    }

    /// The cutoff of a weighted level 0.
    fn cutoff_under(&self, weighting: &Weighting<Joint>) -> Result<f64, Error> {
        let is_tracked = self.fixed.as_ref().is_none_or(|fixed| !fixed.coupling.is_independent());
        self.first_cutoff.map_or_else(|| weighted_cutoff(&self.setup, &weighting.mixture, is_tracked), Ok)
    }

    /// The choices that counted work and the findings suggest, with no pilot.
    fn first_choice(plan: &Plan<Self>, watch: &dyn Watch) -> Result<Choice, Error> {
        let (Self { setup, seed, fixed, .. }, usual) = (&plan.draft, default_spacing(&plan.draft.setup)?);
        let (mut first_cutoff, mut tilting) = (usual.first_cutoff, None);
        if let Some(weighting) = &plan.weighting {
            first_cutoff = plan.draft.cutoff_under(weighting)?;
            let mixtures = LadderExplorer::new(setup, first_cutoff, None)?.mixtures(&weighting.mixture);
            tilting = Some(Tilting::new(mixtures, weighting.baselines.clone()));
        } else if plan.findings.has_false_tails {
            first_cutoff = fine_cutoff(setup)?;
        }
        // A weighted level 0 is the survey's own approximation, in its grid as in its cutoff.
        let is_too_coarse = tilting.is_some() && setup.faithful_grid() > setup.first_grid();
        let setup = &if is_too_coarse { setup.with_first_grid(setup.faithful_grid()) } else { setup.clone() };
        let assessment = Assessment::new(setup, plan.findings.clone(), watch)?;
        Ok(Choice::new(setup, assessment, Spacing { first_cutoff, ..usual }, tilting, fixed.as_ref(), *seed))
    }

    fn ladder(plan: &Plan<Self>) -> Result<Ladder, Error> {
        let mut ladder = match &plan.draft.tuned {
            Some(choice) => choice.ladder(),
            None => Self::first_choice(plan, &Unhurried)?.ladder(),
        };
        ladder.plan.levels[0].group = plan.group;
        ladder.plan.controls = plan.controls.clone();
        ladder.plan.pooling = plan.draft.pooling.clone();
        plan.draft.refining.apply_to(&mut ladder.plan);
        Ok(ladder)
    }
}

impl Draft for LadderDraft {
    type Proposal = Joint;

    fn traits(&self) -> Traits<'_> {
        let (setup, is_exact) = (&self.setup, self.setup.exact_cutoff.is_some());
        let count = if is_exact && !setup.layout.is_stepped() { 0 } else { JUDGING_LEVELS };
        let cutoff = self.tuned.as_ref().map(|choice| choice.spacing.first_cutoff).or(setup.exact_cutoff);
        let qmc = QmcLimits { points: NET_POINTS, most_work: SCRAMBLING_WORK, takes_weights: false };
        Traits {
            problem: &setup.problem,
            moments: &setup.moments,
            path_cost: setup.path_cost(),
            // A weighted level 0 has more jumps than a plain one.
            cost_of_weights: 1.0 + if is_exact { 0.0 } else { FINE_JUMPS / (3.0 + setup.path_rows()) },
            corrections: Corrections {
                count: count.into(),
                root_work: self.tuned.as_ref().and_then(|choice| choice.correction),
            },
            controls: self.controls,
            has_path_controls: true,
            typical_gain: CONTROL_GAIN,
            weights_replace_parity: true,
            qmc: setup.may_use_sobol_points(cutoff).then_some(qmc),
        }
    }

    fn with_problem(&self, problem: &Problem, watch: &dyn Watch) -> Result<Self, Error> {
        let setup = Setup::new(problem, Cutoffs::Planned, watch)?;
        let setup = self.refining.first_grid.map_or(setup.clone(), |steps| setup.with_first_grid(steps));
        Ok(Self { setup, tuned: None, ..self.clone() })
    }

    fn explorers(
        &self,
        weighting: Option<&Weighting<Joint>>,
        is_rough: bool,
    ) -> Result<Explorers<'_, Joint>, Error> {
        let (setup, model) = (&self.setup, &self.setup.problem.model);
        let at = |cutoff| {
            Ok::<Box<dyn Explorer<Joint>>, Error>(Box::new(LadderExplorer::new(setup, cutoff, weighting)?))
        };
        if let Some(weighting) = weighting {
            return Ok(Explorers { faithful: at(self.cutoff_under(weighting)?)?, of_first_level: None });
        }
        let (mut fine, first) = (fine_cutoff(setup)?, default_spacing(setup)?.first_cutoff);
        let of_first_level = if fine < first { Some(at(first)?) } else { None };
        if is_rough && setup.exact_cutoff.is_some() && model.jumps_above(fine) > MANY_JUMPS {
            fine = model.leading().cutoff_for(MANY_JUMPS / 2.0);
        }
        Ok(Explorers { faithful: at(fine)?, of_first_level })
    }

    /// A system's rare events may need a finer first grid than the audit's ordinary paths did.
    fn revised(plan: &Plan<Self>, request: &Request) -> Result<Option<Self>, Error> {
        if !plan.draft.setup.layout.is_stepped() || !request.keep_going() {
            return Ok(None);
        }
        Ok(Self::for_unmet_events(plan, request)?.or_else(|| Self::for_rare_crossings(plan, request)))
    }

    fn tuned(plan: &Plan<Self>, request: &Request) -> Result<Option<Self>, Error> {
        let tuned = Tuner::new(Self::first_choice(plan, request.watch)?, request).tune()?;
        Ok(Some(Self { tuned: Some(tuned), ..plan.draft.clone() }))
    }

    fn planned(plan: &Plan<Self>) -> Result<Planned, Error> {
        let mut planned = Self::ladder(plan)?.planned();
        planned.facts.demands = plan.demands();
        if plan.draft.setup.layout.is_stepped() {
            // Alone, an unmet event gets a fine grid.
            let outputs = plan.findings.outputs.iter().zip(&plan.draft.setup.problem.outputs);
            for (work, (finding, output)) in planned.facts.demands.work.iter_mut().zip(outputs) {
                if finding.profile.is_blank(output) {
                    *work = f64::INFINITY;
                }
            }
        }
        Ok(planned)
    }
}
