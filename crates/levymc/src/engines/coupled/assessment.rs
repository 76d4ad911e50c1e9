//! What is known of each output before the run: where its variance lies, and what its bias needs.
//!
//! It follows from the problem, the request and the weighting alone, so a resumed run has the same.

use super::{
    Cutoffs, Setup, Weighting,
    rare::Surveyor,
    resolution::{self, Resolution},
    spacing::default_spacing,
    work::{self, CONTROL_GAIN},
};
use crate::{
    error::Error,
    paths::Stat,
    problem::Output,
    sampling::{
        Demands, Request,
        survey::{Profile, note_survey, warnings},
    },
};

/// The work of the surveys that every run can afford.
const LEAST_WORK: f64 = 3.5e6;
/// A longer run spends this share of its work on them, up to a limit.
const WORK_SHARE: f64 = 0.02;
const MOST_WORK: f64 = 1e8;
/// While some output is not clear, each survey has this many times the work of the last, up to a limit.
const GROWTH: f64 = 3.0;
const MOST_UNCLEAR_WORK: f64 = GROWTH * GROWTH * LEAST_WORK;
/// The jumps in a path of an approximation whose tails are near the true ones.
const FINE_JUMPS: f64 = 24.0;
/// Paths with more jumps than this are first surveyed with half as many, and a Brownian motion for the rest.
const MANY_JUMPS: f64 = 256.0;
/// The work that the corrections take to rule out rare events, in paths of level 0 for each target that those
/// are high.
const SPIKE_COST: f64 = 70.0;
/// Weights are looked for where they might divide the variance by this much, in a run of this much work.
const WORTHWHILE_GAIN: f64 = 12.0;
pub(super) const WORTHWHILE_WORK: f64 = 2e8;
/// With this gain they will be found, by surveys of their own.
const SURE_GAIN: f64 = 1e3;
/// The relative error in the normal probabilities of a smoothed payoff, which may be its only error.
const SMOOTHING_ERROR: f64 = 1e-11;

#[derive(Clone)]
pub(super) struct Finding {
    pub profile: Profile,
    pub resolution: Resolution,
    /// Why it has no error bar however far the levels go, if so.
    pub doubt: Option<String>,
}

#[derive(Clone)]
pub(crate) struct Assessment {
    pub(super) findings: Vec<Finding>,
    /// The cutoff of an approximation with nearly the true tails.
    pub(super) fine_cutoff: f64,
    /// Whether the usual level 0 has rare events that the true process lacks.
    pub(super) has_false_tails: bool,
}

impl Assessment {
    /// Knows nothing, which is enough for drawing batches.
    pub(super) fn blank(setup: &Setup) -> Self {
        let finding = Finding { profile: Profile::default(), resolution: Resolution::ANY, doubt: None };
        Self {
            findings: vec![finding; setup.problem.outputs.len()],
            fine_cutoff: 0.0,
            has_false_tails: false,
        }
    }

    /// For a run of plain samples.
    pub(crate) fn plain(setup: &Setup, request: &Request) -> Result<Self, Error> {
        let mut assessment = Self::surveyed(setup, request)?;
        for ((finding, moments), output) in
            assessment.findings.iter_mut().zip(&setup.moments).zip(&setup.problem.outputs)
        {
            finding.doubt = finding.doubt.take().or_else(|| moments.doubt_if_plain(&output.name));
        }
        assessment.note("plain samples", setup, request);
        Ok(assessment)
    }

    fn surveyed(setup: &Setup, request: &Request) -> Result<Self, Error> {
        if setup.deviation == 0.0 {
            return Ok(Self::blank(setup));
        }
        let (model, surveyor) = (&setup.problem.model, Surveyor::new(setup, request));
        let cutoff_for =
            |jumps: f64| model.leading().process.jumps().cutoff_for(jumps / model.horizon, |_| 1.0);
        let first = default_spacing(setup)?.first_cutoff;
        let fine_cutoff =
            setup.exact_cutoff.unwrap_or_else(|| cutoff_for(FINE_JUMPS).max(1e-6 * first).min(first));
        let is_crowded = setup.exact_cutoff.is_some() && model.jumps_above(fine_cutoff) > MANY_JUMPS;
        let assess = |work: f64| {
            let cutoff =
                if is_crowded && work == LEAST_WORK { cutoff_for(MANY_JUMPS / 2.0) } else { fine_cutoff };
            let two = fine_cutoff < first;
            let mut profiles = surveyor.profiles(cutoff, None, if two { work / 2.0 } else { work })?;
            let mut has_false_tails = false;
            if two {
                let coarse = surveyor.at_tolerances_of(&profiles).profiles(first, None, work / 4.0)?;
                has_false_tails = most_paths(&coarse) > 4.0 * most_paths(&profiles) + 1e3;
                let harder =
                    profiles.iter_mut().zip(coarse).filter(|(fine, coarse)| coarse.variance > fine.variance);
                // An event that only one survey met must not pass for a false tail.
                harder
                    .filter(|(fine, _)| !has_false_tails || fine.spread == 0.0)
                    .for_each(|(fine, coarse)| *fine = coarse);
            }
            Ok::<_, Error>(Self { has_false_tails, ..Self::of(setup, request, profiles, fine_cutoff) })
        };
        // An output with so much to gain from weights gets surveys of its own.
        let wanted = |found: &Self, work: f64| match found.possible_gain(setup) {
            SURE_GAIN.. => 0.0,
            _ => (WORK_SHARE * CONTROL_GAIN * found.plain_work(setup))
                .min(MOST_WORK)
                .max(found.work_to_clear(setup, work)),
        };
        Self::repeated(request, LEAST_WORK, assess, wanted)
    }

    /// Surveys again while the work that is `wanted` after one survey is over twice its own.
    fn repeated(
        request: &Request,
        mut work: f64,
        assess: impl Fn(f64) -> Result<Self, Error>,
        wanted: impl Fn(&Self, f64) -> f64,
    ) -> Result<Self, Error> {
        let mut found = assess(work)?;
        while request.keep_going() && wanted(&found, work) > 2.0 * work {
            work = wanted(&found, work);
            let thorough = assess(work)?;
            found = if request.keep_going() { thorough } else { found };
        }
        Ok(found)
    }

    /// The work of the next survey after one of this `work`; 0 if every output is clear.
    fn work_to_clear(&self, setup: &Setup, work: f64) -> f64 {
        let is_clear = |(Finding { profile, .. }, output): (&Finding, &Output)| {
            profile.is_clear && !profile.is_blank(output)
        };
        // False tails are a disagreement between two surveys, which may be the fault of either.
        let is_clear =
            !self.has_false_tails && self.findings.iter().zip(&setup.problem.outputs).all(is_clear);
        if is_clear { 0.0 } else { (GROWTH * work).min(MOST_UNCLEAR_WORK) }
    }

    /// For a run with this weighting, whose level 0 has this cutoff.
    pub(super) fn weighted(
        setup: &Setup,
        request: &Request,
        weighting: &Weighting,
        cutoff: f64,
    ) -> Result<Self, Error> {
        let surveyor = Surveyor::new(setup, request);
        let assess =
            |work| Ok(Self::of(setup, request, surveyor.profiles(cutoff, Some(weighting), work)?, cutoff));
        let wanted = |found: &Self, work| found.work_to_clear(setup, work);
        let assessment = Self::repeated(request, 2.0 * LEAST_WORK, assess, wanted)?;
        assessment.note("weighted samples", setup, request);
        Ok(assessment)
    }

    fn note(&self, samples: &str, setup: &Setup, request: &Request) {
        let profiles = self.findings.iter().map(|finding| &finding.profile);
        note_survey(samples, setup.problem.outputs.iter().zip(profiles), request.trace);
    }

    fn of(setup: &Setup, request: &Request, profiles: Vec<Profile>, fine_cutoff: f64) -> Self {
        let (model, stopped) = (&setup.problem.model, !request.keep_going());
        let finding = |(index, mut profile): (usize, Profile)| {
            let (output, tolerance) = (&setup.problem.outputs[index], profile.tolerance);
            let least_error = if output.needs.smoothing { SMOOTHING_ERROR * profile.size } else { 0.0 };
            profile.allow_for(least_error.min(tolerance / 4.0));
            let of_steps = |steps| Resolution::of(model, &output.needs, steps, tolerance, setup.gaussian);
            let resolution = setup.steps.get(index).map_or(Resolution::ANY, of_steps);
            let out_of_reach = setup.cutoffs == Cutoffs::Planned && !resolution.is_in_reach(model);
            let doubt = match &setup.moments[index].doubt {
                Some(doubt) => Some(doubt.clone()),
                None if stopped => Some(warnings::STOPPED.into()),
                None if profile.reaches_edge => Some(warnings::edge(&output.name)),
                None if least_error > tolerance => Some(format!(
                    "`{}` is computed to eleven digits at most, and its target asks for more",
                    output.name
                )),
                None => out_of_reach.then(|| resolution::warning(&output.name, resolution.cutoff)),
            };
            Finding { profile, resolution: if out_of_reach { Resolution::ANY } else { resolution }, doubt }
        };
        Self {
            findings: profiles.into_iter().enumerate().map(finding).collect(),
            fine_cutoff,
            has_false_tails: false,
        }
    }

    /// Roughly the work of plain samples with no control variates.
    pub(super) fn plain_work(&self, setup: &Setup) -> f64 {
        self.findings.iter().map(|finding| plain_work(setup, &finding.profile)).fold(0.0, f64::max)
    }

    /// An output with no error bar would cut the run short for all.
    pub(super) fn demands(&self, setup: &Setup) -> Demands {
        let work = |Finding { profile, doubt, .. }: &Finding| match doubt {
            Some(_) => f64::INFINITY,
            None => CONTROL_GAIN * plain_work(setup, profile),
        };
        let path_cost = work::path_cost(setup, work::path_rows(setup));
        Demands { work: self.findings.iter().map(work).collect(), path_cost }
    }

    /// The most that weights could divide a variance by, among the outputs that are dear without them.
    fn possible_gain(&self, setup: &Setup) -> f64 {
        let gain = |(Finding { profile, doubt, .. }, output): (&Finding, &Output)| {
            // A call as it is written is never below 0.
            let least = if output.without_parity.is_some() {
                profile.size.min(profile.spread)
            } else {
                profile.spread
            };
            let is_dear = doubt.is_none() && plain_work(setup, profile) > WORTHWHILE_WORK;
            if is_dear { (profile.variance.sqrt() / least).powi(2) } else { 1.0 }
        };
        self.findings.iter().zip(&setup.problem.outputs).map(gain).fold(1.0, f64::max)
    }

    /// Whether some output is so rare that weights are sure to be found for it.
    pub(super) fn needs_weights(&self, setup: &Setup) -> bool {
        self.possible_gain(setup) >= SURE_GAIN
    }

    /// Whether rare events carry the variance of some output, and may make it dear.
    pub(super) fn wants_weights(&self, setup: &Setup) -> bool {
        // A weighted level 0 has more jumps than a plain one.
        let further_jumps = if setup.exact_cutoff.is_some() { 0.0 } else { FINE_JUMPS };
        self.possible_gain(setup) > WORTHWHILE_GAIN * (1.0 + further_jumps / (3.0 + work::path_rows(setup)))
    }

    /// The work that the corrections take to rule out rare events, in paths of level 0.
    pub(super) fn spike_paths(&self) -> f64 {
        self.findings.iter().map(|finding| spike_paths(&finding.profile)).fold(0.0, f64::max)
    }

    /// The outputs that have no error bar.
    pub(super) fn doubts(&self) -> usize {
        self.findings.iter().filter(|finding| finding.doubt.is_some()).count()
    }

    /// The resolution that needs the finest cutoff, with its output.
    pub(super) fn finest(&self) -> Option<(usize, Resolution)> {
        let resolutions = self.findings.iter().map(|finding| finding.resolution).enumerate();
        resolutions.min_by(|a, b| a.1.cutoff.total_cmp(&b.1.cutoff))
    }

    /// See [`Hierarchy::scale`](mlmc_core::Hierarchy::scale).
    pub(super) fn scale(&self, setup: &Setup, index: usize) -> Option<f64> {
        let (output, scale) = (&setup.problem.outputs[index], self.findings[index].profile.scale);
        if output.constant || setup.deviation == 0.0 {
            return Some(0.0);
        } else if scale > 0.0 {
            return Some(scale);
        }
        // No path moved it, so only what it is can say how far one might.
        let width = Some(output.bounds.end() - output.bounds.start()).filter(|width| width.is_finite());
        let spot = setup.problem.market().map(|market| market.spot());
        width.or(spot.filter(|_| output.needs.asks_for(Stat::Survival)))
    }

    pub(super) fn warnings(&self, setup: &Setup) -> impl Iterator<Item = String> {
        let findings = self.findings.iter().zip(&setup.problem.outputs);
        findings.filter_map(|(finding, output)| warnings::failures(&finding.profile, &output.name))
    }
}

fn most_paths(profiles: &[Profile]) -> f64 {
    profiles.iter().map(Profile::paths_needed).fold(0.0, f64::max)
}

/// Roughly the work of plain samples of one output, with no control variates.
fn plain_work(setup: &Setup, profile: &Profile) -> f64 {
    let spikes = if setup.exact_cutoff.is_some() { 0.0 } else { spike_paths(profile) };
    work::path_cost(setup, work::path_rows(setup))
        * (work::of_first_level(setup, profile.paths_needed()) + spikes)
}

fn spike_paths(profile: &Profile) -> f64 {
    SPIKE_COST * profile.scale / profile.tolerance
}
