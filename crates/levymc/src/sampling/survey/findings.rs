//! What is known of each output before a run: where its variance lies, and whether it can have an error bar.

use super::{Leads, Profile, Survey, warnings};
use crate::{
    error::Error,
    paths::Stat,
    problem::{Output, Problem},
    sampling::{BUDGET, Demands, OutputFacts, PLAN_WORK, Request, Traits, Weighting, facts::SAME_VARIANCE},
};
use mlmc_core::Target;

/// Level 0 has false tails if it would need over this many times the paths that the true process does, as for a
/// far average under one-sided jumps.
const FALSE_TAILS: f64 = 4.0;

#[derive(Clone, Default)]
pub(crate) struct Finding {
    /// As the run samples it.
    pub profile: Profile,
    /// The chance of the events that carry its variance under the true law, roughly.
    pub rarity: f64,
    /// See [`Profile::fewest_paths`].
    pub fewest_paths: f64,
    /// Whether weights might gain enough on it to be looked for.
    pub is_rare: bool,
    /// The paths that it would need without weights.
    plain_paths: f64,
    /// Why it has no error bar, if so.
    pub doubt: Option<String>,
}

#[derive(Clone, Default)]
pub(crate) struct Findings {
    pub outputs: Vec<Finding>,
    /// Whether a plain level 0 has rare events that the true process lacks, as a Brownian motion in place of one-sided
    /// jumps may.
    pub has_false_tails: bool,
    pub leads: Leads,
    /// That of the last survey.
    pub(super) work: f64,
}

impl Finding {
    fn new(profile: Profile, plain: &Profile, least_gain: f64) -> Self {
        let rarity = if plain.variance > 0.0 { plain.spread * plain.spread / plain.variance } else { 1.0 };
        let rarity = rarity.clamp(f64::MIN_POSITIVE, 1.0);
        let is_rare = rarity < least_gain.recip();
        let (fewest_paths, plain_paths) = (profile.fewest_paths(), plain.paths_needed());
        Self { profile, rarity, fewest_paths, is_rare, plain_paths, doubt: None }
    }

    /// For an output with no steps, and so no windows. What stood out in its tail was the survey's noise, so the run need
    /// only allow for having missed values of the size that carries its variance.
    pub(super) fn rule_out_steps(&mut self, output: &Output) {
        let Profile { scale, variance, spread, is_noisy, is_thin, .. } = self.profile;
        // Controls take over the part of a mean that may be hard to locate, and a rough look is enough for the rest.
        let is_clear = if output.is_controlled { !is_thin } else { !is_noisy };
        if is_clear && spread > 0.0 {
            self.profile.scale = scale.min((variance / spread).max(variance.sqrt()).max(spread));
            (self.profile.is_noisy, self.profile.rests_on_outliers) = (false, false);
            self.fewest_paths = self.profile.fewest_paths();
        }
    }

    /// A rare event that a path or two met by an unlikely way looks negligible, as if none had met it.
    pub(super) fn is_barely_met(&self, output: &Output) -> bool {
        self.profile.is_thin && !output.is_controlled
    }

    /// Whether it is rare, and even the last survey could not pin down its mean. That may lie where no proposal goes.
    pub(crate) fn is_unlocated(&self) -> bool {
        self.is_rare && self.profile.is_noisy
    }

    /// Roughly the work of a run that it decides, with nothing more to reduce its variance.
    pub(crate) fn rough_work(&self, traits: &Traits) -> f64 {
        let Traits { path_cost, corrections, .. } = *traits;
        corrections.whole_run(path_cost * self.profile.paths_needed()).max(self.work_of_rare_events(traits))
    }

    /// The work that it takes to meet them, or to rule them out.
    fn work_of_rare_events(&self, traits: &Traits) -> f64 {
        traits.path_cost * (self.fewest_paths + traits.corrections.spike_paths(&self.profile))
    }

    /// The most that weights could divide its variance by.
    pub(crate) fn possible_gain(&self, output: &Output, traits: &Traits) -> f64 {
        let Profile { size, spread, variance, .. } = self.profile;
        // A call as it is written is never below 0.
        let loses_parity = traits.weights_replace_parity && output.without_parity.is_some();
        (variance.sqrt() / if loses_parity { size.min(spread) } else { spread }).powi(2)
    }

    /// With no numerical error but that of its controls, and no levels.
    pub(crate) fn facts(&self, output: &Output, problem: &Problem, spikes: f64) -> OutputFacts {
        OutputFacts {
            spread: self.profile.spread,
            height: self.profile.spread / self.rarity,
            scale: self.scale(output, problem).map(|scale| scale.max(spikes)),
            numerical_error: 0.0,
            is_exact: true,
            doubt: self.doubt.clone(),
            unresolved: None,
            regular_rate: None,
            may_extrapolate: false,
        }
    }

    /// See [`Hierarchy::scale`](mlmc_core::Hierarchy::scale).
    fn scale(&self, output: &Output, problem: &Problem) -> Option<f64> {
        if output.constant || problem.model.deviation() == 0.0 {
            return Some(0.0);
        } else if self.profile.scale > 0.0 || output.is_controlled {
            return Some(self.profile.scale);
        }
        // No path moved it, so only what it is can say how far one might.
        let spot =
            problem.market().filter(|_| output.needs.asks_for(Stat::Survival)).map(|market| market.spot());
        Some(output.width()).filter(|width| width.is_finite()).or(spot)
    }
}

impl Findings {
    /// Knows nothing, which is enough for drawing batches.
    pub(crate) fn blank(problem: &Problem) -> Self {
        let finding = Finding { rarity: 1.0, ..Finding::default() };
        Self { outputs: vec![finding; problem.outputs.len()], ..Self::default() }
    }

    /// The survey must have the densities of the weighting's proposals first.
    pub(crate) fn of<P>(
        survey: &Survey,
        weighting: Option<&Weighting<P>>,
        targets: &[Target],
        request: &Request,
    ) -> Result<Self, Error> {
        let weights = &survey.weights;
        let weighted = weighting.map(|Weighting { mixture, baselines }| {
            (baselines, survey.density_of(mixture.shares.iter().copied().enumerate()))
        });
        let finding = |&output: &usize| {
            let values = &survey.values[output];
            let plain = Profile::new(values, weights, weights, None, targets[output]);
            let mut profile = match &weighted {
                Some((baselines, density)) => {
                    Profile::new(values, weights, density, Some(baselines[output]), targets[output])
                }
                None => plain.clone(),
            };
            profile.reaches_edge |=
                survey.mass_at_edge(output, plain.baseline) > BUDGET.edge * plain.tolerance;
            Finding::new(profile, &plain, request.tuning.least_gain)
        };
        let outputs = request.map(&Vec::from_iter(0..targets.len()), finding)?;
        Ok(Self { outputs, work: survey.work, ..Self::default() })
    }

    /// Whether they lack an event that particles led the `earlier` ones to.
    pub(crate) fn have_lost_an_event(&self, earlier: &Self) -> bool {
        let variance = |finding: &Finding| finding.profile.spread.powi(2) / finding.rarity;
        // One heavy path may have made the earlier survey's far too large.
        earlier.leads.variances().any(|(output, by_particles)| {
            SAME_VARIANCE * variance(&self.outputs[output])
                < variance(&earlier.outputs[output]).min(by_particles)
        })
    }

    /// Takes in the findings on a plain level 0.
    pub(super) fn allow_for_first_level(&mut self, coarse: Self) {
        self.has_false_tails = coarse.most_paths() > FALSE_TAILS * self.most_paths() + 1e3;
        for (fine, coarse) in self.outputs.iter_mut().zip(coarse.outputs) {
            // An event that only one survey met must not pass for a false tail.
            let counts = !self.has_false_tails || fine.profile.spread == 0.0;
            if counts && coarse.profile.variance > fine.profile.variance {
                *fine = coarse;
            }
        }
    }

    fn most_paths(&self) -> f64 {
        self.outputs.iter().map(|finding| finding.profile.paths_needed()).fold(0.0, f64::max)
    }

    /// The work of this round of surveys, of so many `rounds`, if it is wanted.
    pub(super) fn next_work(
        &self,
        traits: &Traits,
        round: u64,
        rounds: u64,
        request: &Request,
    ) -> Option<f64> {
        let tuning = request.tuning;
        let next = tuning.survey_growth * self.work;
        // A survey whose fewest paths already cost as much as the last round may is not drawn again.
        let last = tuning.survey_work * tuning.survey_growth.powi(rounds as i32 - 1);
        let is_affordable = 2.0 * self.work < last;
        let is_unsettled = |(finding, output): (&Finding, &Output)| {
            let profile = &finding.profile;
            // A run allows for the full height of whatever a survey met on only a few paths, which may be cheaper.
            let has_dear_outliers = profile.rests_on_outliers && finding.work_of_rare_events(traits) > next;
            let is_unclear = profile.is_blank(output) || finding.is_barely_met(output) || profile.is_noisy;
            has_dear_outliers || (is_affordable && is_unclear)
        };
        // False tails are a disagreement between two surveys, which may be the fault of either.
        let is_unsettled = (self.has_false_tails && is_affordable)
            || self.outputs.iter().zip(&traits.problem.outputs).any(is_unsettled);

        // The best weights would leave this much of the run.
        let least_run = |finding: &Finding| traits.typical_gain * finding.rarity * finding.rough_work(traits);
        let share_of_run = tuning.survey_share
            * self.outputs.iter().map(least_run).fold(0.0, f64::max).min(tuning.longest_run);
        let mut wanted = share_of_run.min(tuning.most_survey_work);
        if is_unsettled && round < rounds {
            wanted = wanted.max(next);
        }
        (wanted > 2.0 * self.work).then_some(wanted)
    }

    /// Whether all is clear, and the run would cost less than a full survey.
    pub(super) fn show_a_short_run(&self, traits: &Traits, request: &Request) -> bool {
        let is_short = |finding: &Finding| finding.rough_work(traits) < request.tuning.survey_work;
        self.outputs.iter().all(is_short)
            && self.next_work(traits, 1, request.tuning.survey_rounds, request).is_none()
    }

    pub(crate) fn has_unlocated(&self) -> bool {
        self.outputs.iter().any(Finding::is_unlocated)
    }

    /// Whether particles, which need no proposals, agree with the survey on each mean that it could not pin down.
    pub(crate) fn are_confirmed(&self) -> bool {
        let mut unlocated = self.outputs.iter().enumerate().filter(|(_, finding)| finding.is_unlocated());
        unlocated.all(|(output, _)| self.leads.confirm(output))
    }

    /// The outputs that have no error bar.
    pub(crate) fn doubts(&self) -> usize {
        self.outputs.iter().filter(|finding| finding.doubt.is_some()).count()
    }

    /// What holds for some outputs holds for each copy of them.
    pub(crate) fn repeated(&self, copies: usize) -> Self {
        let outputs = self.outputs.iter().cycle().take(copies * self.outputs.len()).cloned().collect();
        Self { outputs, leads: Leads::default(), ..*self }
    }

    pub(crate) fn warnings(&self, problem: &Problem) -> Vec<String> {
        let outputs = self.outputs.iter().zip(&problem.outputs);
        outputs.filter_map(|(finding, output)| warnings::failures(&finding.profile, &output.name)).collect()
    }

    /// An output with no error bar would cut the run short for all, and a rare one takes Sobol points and controls from
    /// the others if it brings weights.
    pub(crate) fn demands(&self, traits: &Traits, is_weighted: bool, forecast: f64) -> Demands {
        let most = self.outputs.iter().map(|finding| finding.rough_work(traits)).fold(1.0, f64::max);
        let paths_of_run = self.most_paths();
        let share = |finding: &Finding| forecast * finding.rough_work(traits) / most;
        let needs_weights =
            |finding: &Finding| is_weighted && finding.is_rare && finding.plain_paths > paths_of_run;
        // They cannot save more than their own work.
        let others_lose = self.outputs.iter().any(|other| !needs_weights(other) && share(other) > PLAN_WORK);
        let work = |finding: &Finding| {
            let stands_apart = finding.doubt.is_some() || (needs_weights(finding) && others_lose);
            if stands_apart { f64::INFINITY } else { share(finding) }
        };
        Demands { work: self.outputs.iter().map(work).collect(), path_cost: traits.path_cost }
    }

    /// Names the output that would take the most paths, with these `samples` and no other way of reducing variance.
    pub(super) fn note(&self, samples: &str, problem: &Problem, request: &Request) {
        let profiles = problem.outputs.iter().zip(self.outputs.iter().map(|finding| &finding.profile));
        let hardest = profiles.max_by(|a, b| a.1.paths_needed().total_cmp(&b.1.paths_needed()));
        let Some((output, profile)) = hardest else { return };
        let numbers = [
            ("deviation", profile.variance.sqrt()),
            ("target", profile.tolerance),
            ("paths_needed", profile.paths_needed()),
        ];
        request.trace.note(
            "survey",
            format_args!("with {samples}, the hardest is {}", output.name),
            &numbers,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(outputs: &[(f64, f64)]) -> Findings {
        let finding = |&(variance, spread): &(f64, f64)| {
            let mut profile = Profile::default();
            (profile.variance, profile.spread, profile.tolerance) = (variance, spread, 1e-3);
            Finding::new(profile.clone(), &profile, 15.0)
        };
        Findings { outputs: outputs.iter().map(finding).collect(), ..Findings::default() }
    }

    fn variances(findings: &Findings) -> Vec<f64> {
        findings.outputs.iter().map(|finding| finding.profile.variance).collect()
    }

    #[test]
    fn each_output_counts_as_the_harder_of_two_surveys_that_agree() {
        let mut fine = found(&[(1.0, 0.5), (0.2, 0.1)]);
        fine.allow_for_first_level(found(&[(0.8, 0.5), (0.5, 0.1)]));
        assert!(!fine.has_false_tails && variances(&fine) == [1.0, 0.5]);
    }

    #[test]
    fn false_tails_do_not_count_but_an_event_that_only_level_0_met_does() {
        let mut fine = found(&[(0.01, 0.01), (0.0, 0.0)]);
        fine.allow_for_first_level(found(&[(1.0, 0.5), (1e-4, 1e-4)]));
        assert!(fine.has_false_tails && variances(&fine) == [0.01, 1e-4]);
    }

    #[test]
    fn the_rarity_of_an_indicator_is_its_chance() {
        for chance in [1e-2, 1e-9] {
            assert!((found(&[(chance, chance)]).outputs[0].rarity / chance - 1.0).abs() < 1e-12);
        }
    }
}
