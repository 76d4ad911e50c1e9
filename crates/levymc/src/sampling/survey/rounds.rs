//! From an engine's explorers to the findings: rounds of surveys, and a search for what those have missed.

use super::{Finding, Findings, Leads, Order, Survey, particles, warnings};
use crate::{
    error::Error,
    problem::{Output, Problem},
    sampling::{Explorer, Explorers, Mixture, Purpose, Request, Traits, Weighting},
};
use mlmc_core::Target;

/// The round that comes before the first. Its number keeps its paths apart from theirs.
const GLANCE: u64 = 1000;

type Explore<'a, 'e, P> = dyn Fn(bool) -> Result<Explorers<'e, P>, Error> + 'a;

pub(crate) fn findings<P: Clone + PartialEq>(
    traits: &Traits,
    explorers: &Explore<P>,
    weighting: Option<&Weighting<P>>,
    request: &Request,
) -> Result<Findings, Error> {
    let problem = traits.problem;
    if problem.model.deviation() == 0.0 {
        return Ok(Findings::blank(problem));
    }
    let mut rounds = Rounds::first(traits, explorers, weighting, request)?;
    let mut was_stopped = !request.keep_going();
    rounds.go_on(false)?;
    // The dictionaries were made for the built-in functionals of one process.
    let is_written = problem.outputs.iter().any(|output| output.is_arbitrary);
    if is_written || problem.model.driven().is_some() {
        rounds.follow_particles(is_written)?;
        was_stopped |= !request.keep_going();
    }

    let mut found = rounds.found;
    for (index, finding) in found.outputs.iter_mut().enumerate() {
        let (output, moments) = (&problem.outputs[index], &traits.moments[index]);
        let of_moments =
            if weighting.is_some() { moments.doubt.clone() } else { moments.doubt_if_plain(&output.name) };
        let hidden = found.leads.hidden_height(index);
        // For one process the dictionaries reach whatever can happen, so such an event is only the likeness's.
        let is_unmet =
            hidden.is_some() && finding.profile.is_blank(output) && problem.model.driven().is_some();
        let has_no_size = is_unmet && output.width().is_infinite();
        finding.doubt = of_moments
            .or(has_no_size.then(|| warnings::unmet(&output.name)))
            .or(was_stopped.then(|| warnings::STOPPED.into()))
            .or_else(|| finding.profile.reaches_edge.then(|| warnings::edge(&output.name)));
        if let Some(height) = unknown_height(finding, output, hidden, weighting) {
            finding.profile.scale = finding.profile.scale.max(height);
            finding.fewest_paths = finding.profile.fewest_paths();
        }
    }
    found.note(if weighting.is_some() { "weighted samples" } else { "plain samples" }, problem, request);
    Ok(found)
}

/// Where a survey cannot say what the run's paths might miss, how far that may move a sample. The run then draws enough
/// paths that all they could miss is within its target. `hidden` is the height of an event that only particles have met.
fn unknown_height<P>(
    finding: &Finding,
    output: &Output,
    hidden: Option<f64>,
    weighting: Option<&Weighting<P>>,
) -> Option<f64> {
    let is_unmet = finding.is_barely_met(output);
    // Particles may walk on a mere likeness of the paths, and go far further.
    let hidden = hidden.map(|height| height.min(finding.profile.furthest));
    match weighting {
        None if is_unmet || finding.is_unlocated() => {
            Some(output.width()).filter(|width| width.is_finite()).or(hidden)
        }
        // Only the true law's share of the mixture is sure to meet it.
        Some(weighting) if is_unmet && hidden.is_some() => {
            hidden.map(|height| height / weighting.mixture.shares[0])
        }
        Some(_) if finding.is_unlocated() => Some(finding.profile.ceiling),
        _ => None,
    }
}

/// Surveys of ever more work, each of which replaces the one before.
struct Rounds<'a, 'e, P> {
    traits: &'a Traits<'a>,
    explorers: &'a Explore<'a, 'e, P>,
    weighting: Option<&'a Weighting<P>>,
    request: &'a Request<'a>,
    round: u64,
    last: Explorers<'e, P>,
    survey: Survey,
    found: Findings,
}

impl<'a, 'e, P: Clone + PartialEq> Rounds<'a, 'e, P> {
    fn first(
        traits: &'a Traits<'a>,
        explorers: &'a Explore<'a, 'e, P>,
        weighting: Option<&'a Weighting<P>>,
        request: &'a Request<'a>,
    ) -> Result<Self, Error> {
        // Weights are for rare events, of which the first round would say too little.
        let round = u64::from(weighting.is_some());
        let work = request.tuning.survey_work * request.tuning.survey_growth.powi(round as i32);
        let last = explorers(round == 0)?;
        // The built-in functionals of one process have shapes that hold no surprises.
        let Problem { model, outputs, .. } = traits.problem;
        if weighting.is_none()
            && model.driven().is_none()
            && outputs.iter().all(|output| !output.is_arbitrary)
        {
            let work = request.tuning.glance_work;
            let (found, survey) = look(traits, &last, None, &Leads::default(), GLANCE, work, request)?;
            if found.show_a_short_run(traits, request) {
                return Ok(Self { traits, explorers, weighting, request, round, last, survey, found });
            }
        }
        let (found, survey) = look(traits, &last, weighting, &Leads::default(), round, work, request)?;
        Ok(Self { traits, explorers, weighting, request, round, last, survey, found })
    }

    /// While some output is unsettled, or the run is long enough to repay them. One more is drawn if the last `is_outdated`.
    fn go_on(&mut self, mut is_outdated: bool) -> Result<(), Error> {
        let Self { traits, explorers, weighting, request, .. } = *self;
        // A weighted plan has left out the first round, and may need as many as any other.
        let rounds = request.tuning.survey_rounds + u64::from(weighting.is_some());
        while request.keep_going() {
            let wanted = self.found.next_work(traits, self.round + 1, rounds, request);
            let Some(work) = wanted.or(is_outdated.then_some(self.found.work)) else { break };
            (self.round, self.last, is_outdated) = (self.round + 1, explorers(false)?, false);
            let (found, survey) =
                look(traits, &self.last, weighting, &self.found.leads, self.round, work, request)?;
            if request.keep_going() {
                (self.found, self.survey) = (found, survey);
            }
        }
        Ok(())
    }

    /// Looks for events that the surveys have missed, and surveys again with proposals that lead to them.
    fn follow_particles(&mut self, is_written: bool) -> Result<(), Error> {
        let request = self.request;
        let (leads, missed) = match self.last.faithful.scored().filter(|_| request.keep_going()) {
            Some(mut paths) => {
                particles::search(&mut *paths, is_written, &self.survey, &self.found.outputs, request)?
            }
            None => return Ok(()),
        };
        if !leads.guides.is_empty() || missed > 0 {
            let numbers = [("guides", leads.guides.len() as f64), ("missed_by_survey", missed as f64)];
            request.trace.note("particles", "they have followed a rare event", &numbers);
        }
        self.found.leads = leads;
        if missed > 0 { self.go_on(true) } else { Ok(()) }
    }
}

/// One round of surveys, and the faithful one among them.
fn look<P: Clone + PartialEq>(
    traits: &Traits,
    explorers: &Explorers<P>,
    weighting: Option<&Weighting<P>>,
    leads: &Leads,
    round: u64,
    work: f64,
    request: &Request,
) -> Result<(Findings, Survey), Error> {
    let draw = |explorer: &dyn Explorer<P>, number: u64, work: f64| {
        let mut known = weighting.map_or(Vec::new(), |weighting| weighting.mixture.proposals[1..].to_vec());
        leads.follow(explorer, &mut known);
        let kept = weighting.map_or(0, |weighting| weighting.mixture.shares.len());
        let mixture = Mixture::with_known(explorer.dictionary(), known, request.tuning.known_share);
        let mut survey =
            Order { purpose: Purpose::Findings, number, work, kept }.draw(explorer, &mixture, request)?;
        leads.complete(explorer, &mut survey);
        Ok::<_, Error>(survey)
    };
    let survey = draw(&*explorers.faithful, 2 * round, work)?;
    let mut found = Findings::of(&survey, weighting, &request.targets, request)?;
    (found.work, found.leads) = (found.work.max(work), leads.clone());
    if let Some(explorer) = explorers.of_first_level.as_ref().filter(|_| request.keep_going()) {
        // Relative targets are those of the true means, and not of a coarser approximation's own.
        let fixed = |(&target, Finding { profile, .. }): (&Target, &Finding)| {
            if profile.spread > 0.0 { Target::rmse(profile.tolerance) } else { target }
        };
        let targets = Vec::from_iter(request.targets.iter().zip(&found.outputs).map(fixed));
        let coarse = draw(&**explorer, 2 * round + 1, work / 2.0)?;
        found.allow_for_first_level(Findings::of(&coarse, weighting, &targets, request)?);
    }
    for (finding, output) in found.outputs.iter_mut().zip(&traits.problem.outputs) {
        if weighting.is_none() && output.is_continuous {
            finding.rule_out_steps(output);
        }
    }
    Ok((found, survey))
}
