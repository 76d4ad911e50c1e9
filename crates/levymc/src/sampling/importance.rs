//! Importance sampling: whether to look for it, the search for a mixture, and whether that beats plain samples.
//!
//! Paths come from a mixture q = Σ αⱼ qⱼ that holds the true law p, and have the weight p / q. That is defensive
//! mixture sampling (Hesterberg 1995; Owen and Zhou 2000): the weights are bounded, and any mixture gives the right mean.
//! So the search is a heuristic that decides only the variance. Each of its stages surveys the picks so far, their
//! neighbours and a broad dictionary, and picks again.

use super::{
    Draft, Group, Mixture, Plan, Purpose, Request, Surveyed, Traits, Weighting, qmc,
    survey::{Finding, LEAST_SHARE, Leads, Order, Pick, Selection, select},
};
use crate::{error::Error, problem::Output};

/// The share of each proposal that makes a variance finite.
const REQUIRED_SHARE: f64 = 0.05;
/// A dictionary with more proposals is thinned, in another way at each stage.
const MOST_PROPOSALS: usize = 2000;

/// Whether weights are needed, or might pay.
pub(super) fn is_worth_a_forecast<D: Draft>(plan: &Plan<D>, request: &Request) -> bool {
    let (traits, tuning) = (plan.draft.traits(), request.tuning);
    let may_pay = |finding: &Finding, output: &Output| {
        finding.rough_work(&traits) > tuning.worth_weights
            && finding.possible_gain(output, &traits) > tuning.least_gain * traits.cost_of_weights
    };
    // No weights give an error bar to an output that is in doubt, and they may lead to where it overflows.
    let wants_weights = |(finding, output): (&Finding, &Output)| {
        finding.doubt.is_none() && (finding.is_unlocated() || may_pay(finding, output))
    };
    let mut outputs = plan.findings.outputs.iter().zip(&traits.problem.outputs);
    request.keep_going() && (has_infinite_variance(&traits) || outputs.any(wants_weights))
}

fn has_infinite_variance(traits: &Traits) -> bool {
    traits.moments.iter().any(|moments| !moments.infinite_variance.is_empty())
}

impl<D: Draft> Plan<D> {
    /// Whether the surveys have found where each mean lies, or else plain samples can afford to find out.
    pub(crate) fn is_located(&self, request: &Request) -> bool {
        let mut outputs = self.findings.outputs.iter().zip(&self.draft.traits().problem.outputs);
        let is_brute_force_enough = self.weighting.is_none()
            && self.forecast.is_some_and(|work| work < request.tuning.brute_work)
            && outputs.all(|(finding, output)| !finding.is_unlocated() || output.width().is_finite());
        let do_weights_lead_there = self.weighting.is_some() && self.findings.are_confirmed();
        is_brute_force_enough || do_weights_lead_there || !self.findings.has_unlocated()
    }
}

/// A weighted plan that does better than `plain`, whose work has been forecast.
pub(super) fn better_than<D: Draft>(plain: &Plan<D>, request: &Request) -> Result<Option<Plan<D>>, Error> {
    let (traits, plain_work) = (plain.draft.traits(), plain.forecast.unwrap_or(f64::INFINITY));
    let note = |choice: &str, numbers: &[(&str, f64)]| {
        request.trace.note("importance sampling", choice, &[&[("plain_work", plain_work)], numbers].concat());
    };
    let need = if has_infinite_variance(&traits) {
        Some("a mixture, since plain samples have an infinite variance")
    } else if !plain.is_located(request) {
        Some("a mixture, since plain samples would miss the event")
    } else {
        None
    };
    if need.is_none() && plain_work < request.tuning.worth_weights {
        note("none, since the run is short without it", &[]);
        return Ok(None);
    }

    let as_written = traits.problem.without_parity().filter(|_| traits.weights_replace_parity);
    let draft = match &as_written {
        Some(problem) => plain.draft.with_problem(problem, request.watch)?,
        None => plain.draft.clone(),
    };
    let Some(weighting) = search(&draft, &plain.findings.leads, plain_work, request)? else {
        note("none, since no proposal beats the true law", &[]);
        return Ok(None);
    };
    let shares = &weighting.mixture.shares;
    let numbers = [("proposals", (shares.len() - 1) as f64), ("defensive_share", shares[0])];
    note("trying a mixture of proposals", &numbers);
    let weighted = Plan { weighting: Some(weighting), ..plain.clone().with_draft(draft) };
    let weighted = qmc::with_points_and_forecast(weighted.surveyed(request)?, request)?;

    let weighted_work = weighted.forecast.unwrap_or(f64::INFINITY);
    let is_as_sound = weighted.is_located(request) || plain_work >= request.tuning.brute_work;
    let verdict = if !request.keep_going() {
        Err("none, since planning was stopped")
    } else if as_written.is_some() && weighted.findings.doubts() > plain.findings.doubts() {
        // A call whose mean is too far out for any sample is better off with parity.
        Err("none, since parity leaves fewer doubts")
    } else if as_written.is_none() && weighted.findings.have_lost_an_event(&plain.findings) {
        Err("none, since it misses an event that particles found")
    } else if let Some(need) = need {
        Ok(need)
    } else if is_as_sound && weighted_work < plain_work {
        Ok("the mixture")
    } else {
        Err("none, since it is no quicker")
    };
    note(verdict.unwrap_or_else(|reason| reason), &[("weighted_work", weighted_work)]);
    Ok(verdict.ok().map(|_| weighted))
}

/// `None` if the true law is best.
fn search<D: Draft>(
    draft: &D,
    leads: &Leads,
    plain_work: f64,
    request: &Request,
) -> Result<Option<Weighting<D::Proposal>>, Error> {
    let (traits, tuning) = (draft.traits(), request.tuning);
    let (least_work, most_work) = (2.0 * tuning.survey_work, tuning.most_survey_work / 2.0);
    let mut work =
        (tuning.survey_share * plain_work).clamp(least_work, tuning.survey_growth * tuning.survey_work);
    let (mut found, mut last) = (None::<Weighting<_>>, None);
    let (mut broad, mut required) = (None, Vec::new());
    for stage in 0..tuning.most_stages {
        let explorer = draft.explorers(found.as_ref(), false)?.faithful;
        let mut known = found.as_ref().map_or(Vec::new(), |found| found.mixture.proposals[1..].to_vec());
        for neighbour in last.take().map_or(Vec::new(), |last| explorer.neighbours(&known, &last)) {
            if !known.contains(&neighbour) {
                known.push(neighbour);
            }
        }
        leads.follow(&*explorer, &mut known);
        let mixture = Mixture::with_known(thinned(explorer.dictionary(), stage), known, tuning.known_share);
        let order = Order { purpose: Purpose::Search, number: stage, work, kept: mixture.shares.len() };
        let survey = order.draw(&*explorer, &mixture, request)?;
        if !request.keep_going() {
            return Ok(None);
        }

        let profiles = survey.plain_profiles(&request.targets, request)?;
        let before = found.as_ref().map_or(&[1.0][..], |found| &found.mixture.shares);
        let Selection { picks, paths_needed, paths_needed_before } =
            select(&survey, &profiles, before, request.watch)?;
        required = explorer.required();
        if picks.len() == 1 && required.is_empty() {
            return Ok(None);
        }
        let picks = blend(picks, before, if found.is_some() { tuning.kept_share } else { 0.0 });
        let picked = Mixture {
            proposals: picks.iter().map(|pick| mixture.proposals[pick.index].clone()).collect(),
            shares: picks.iter().map(|pick| pick.share).collect(),
        };
        broad.get_or_insert_with(|| picked.clone());
        found = Some(Weighting {
            mixture: picked,
            baselines: profiles.iter().map(|profile| profile.baseline).collect(),
        });

        // Stages go on, each twice as large, until every output is clear in one. A long run is then worth more of
        // them while they make progress.
        let run = traits.corrections.whole_run(paths_needed * survey.path_cost);
        let is_clear = work >= most_work
            || profiles.iter().all(|profile| !profile.is_noisy && (stage > 1 || !profile.rests_on_outliers));
        let has_gained = paths_needed * tuning.progress < paths_needed_before;
        if stage > 0 && is_clear && (!has_gained || run < tuning.worth_weights) {
            break;
        }
        work = (tuning.survey_share * run)
            .max(if is_clear { 0.0 } else { 2.0 * work })
            .clamp(least_work, most_work);
        last = Some(Surveyed { mixture, survey, profiles });
    }
    let (Some(mut weighting), Some(broad)) = (found, broad) else { return Ok(None) };
    weighting.mixture.join(&broad, tuning.broad_share);
    // A search weighs only the paths that matter to the mean, and may leave a variance infinite beyond them.
    for proposal in required {
        weighting.mixture.join(&Mixture { proposals: vec![proposal], shares: vec![1.0] }, REQUIRED_SHARE);
    }
    Ok(Some(weighting))
}

/// Leaves out some of each large group, so that a survey can hold the densities of the rest.
fn thinned<P>(mut dictionary: Vec<Group<P>>, stage: u64) -> Vec<Group<P>> {
    let step = dictionary.iter().map(|group| group.proposals.len()).sum::<usize>().div_ceil(MOST_PROPOSALS);
    for group in dictionary.iter_mut().filter(|group| group.proposals.len() > MOST_PROPOSALS / 20) {
        let all = std::mem::take(&mut group.proposals);
        group.proposals = all.into_iter().skip(stage as usize % step).step_by(step).collect();
    }
    dictionary
}

/// Gives `part` of the whole to the survey's first proposals, in the shares that they had `before`. The true law stays
/// first, and the others come largest first.
fn blend(mut picks: Vec<Pick>, before: &[f64], part: f64) -> Vec<Pick> {
    picks.iter_mut().for_each(|pick| pick.share *= 1.0 - part);
    for (index, share) in before.iter().map(|share| part * share).enumerate() {
        match picks.iter_mut().find(|pick| pick.index == index) {
            Some(pick) => pick.share += share,
            None if share > LEAST_SHARE => picks.push(Pick { index, share }),
            None => {}
        }
    }
    let total: f64 = picks.iter().map(|pick| pick.share).sum();
    picks.iter_mut().for_each(|pick| pick.share /= total);
    picks[1..].sort_by(|a, b| b.share.total_cmp(&a.share));
    picks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_earlier_choice_keeps_its_part_but_for_crumbs() {
        let picks = [(0, 0.25), (7, 0.25), (1, 0.5)].map(|(index, share)| Pick { index, share });
        let blended = blend(picks.into(), &[0.5, 0.0, 0.5, 1e-9], 0.5);
        let found = Vec::from_iter(blended.iter().map(|pick| (pick.index, pick.share)));
        assert_eq!(found, [(0, 0.375), (1, 0.25), (2, 0.25), (7, 0.125)]);
    }

    #[test]
    fn a_few_stages_of_a_thinned_dictionary_try_all_of_it() {
        let group = |proposals: std::ops::Range<usize>| Group { share: 1.0, proposals: proposals.collect() };
        let mut tried = Vec::new();
        for stage in 0..3 {
            let kept = Mixture::of(thinned(vec![group(0..1), group(1..5000)], stage)).proposals;
            assert!(kept[0] == 0 && kept.len() <= MOST_PROPOSALS);
            tried.extend(kept);
        }
        assert!((0..5000).all(|proposal| tried.contains(&proposal)));
    }
}
