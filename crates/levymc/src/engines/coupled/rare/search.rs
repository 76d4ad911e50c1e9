//! From the broad dictionary to the mixture that a run samples.

use super::{
    dictionary::Group,
    survey::{Order, Surveyor},
};
use crate::{
    engines::coupled::{Weighting, work},
    error::Error,
    sampling::survey::{LEAST_SHARE, Pick, Selection, select},
};
use levy_kernels::{Mixture, Proposal};
use levy_sim::Band;
use std::ops::RangeInclusive;

const MOST_STAGES: u64 = 8;
/// Each stage gets this share of the work that the run would take with the weights so far, within limits.
const STAGE_SHARE: f64 = 0.02;
const FIRST_STAGE_WORK: RangeInclusive<f64> = 4e6..=1e7;
const STAGE_WORK: RangeInclusive<f64> = 5e6..=5e7;
/// Stages go on, each twice as large, until every output is clear in one. A run of this much work is then worth
/// more, while each cuts the paths needed by the next factor. One of ten times that work is worth a second try.
const WORTH_A_STAGE: f64 = 1e8;
const PROGRESS: f64 = 1.2;
/// A choice is fitted to one survey's paths, and may have gaps between them. So the last one keeps a share.
const KEPT_SHARE: f64 = 0.2;
/// So does the first, to the end. It is the broadest, and bounds the weights where later ones are too sharp.
const BROAD_SHARE: f64 = 0.15;
/// The share of a later survey that goes to the picks and their neighbours.
const NEIGHBOURS_SHARE: f64 = 0.6;
/// Level 0 is given up to this many jumps so that it has the right tail.
const MOST_FIRST_JUMPS: f64 = 256.0;
/// The most that the replaced jumps may change the logarithm of a rare probability.
const TOLD_APART: f64 = 1.0;

pub(crate) struct Found {
    pub weighting: Weighting,
    /// For level 0.
    pub cutoff: f64,
}

/// Starts on the approximation at `cutoff`, where plain samples would take `plain_work`.
/// `None` if the true law is best.
pub(crate) fn search(surveyor: &Surveyor, mut cutoff: f64, plain_work: f64) -> Result<Option<Found>, Error> {
    let share_of =
        |run: f64, limits: RangeInclusive<f64>| (STAGE_SHARE * run).clamp(*limits.start(), *limits.end());
    let (mut found, mut work, mut idle_stages) =
        (None::<Weighting>, share_of(plain_work, FIRST_STAGE_WORK), 0);
    let (tilts_for_finite_variance, mut broad) = (surveyor.setup.tilts_for_finite_variance(), None);
    for stage in 1..=MOST_STAGES {
        let dictionary = surveyor.dictionary(cutoff)?;
        let picks = found.as_ref().map_or(&[][..], |found| &found.mixture.proposals[1..]);
        let mut near = picks.to_vec();
        for neighbour in dictionary.neighbours(picks) {
            near.extend((!near.contains(&neighbour)).then_some(neighbour));
        }
        let (share, checks) =
            (if near.is_empty() { 0.0 } else { NEIGHBOURS_SHARE }, dictionary.checks(&near));
        let mixture = dictionary.mixture(Group { share, proposals: near }, checks);
        let kept = mixture.proposals.len();
        let survey = surveyor.draw(Order {
            cutoff,
            mixture: &mixture,
            widest_shift: 0.0,
            kept,
            work,
            number: stage,
        })?;
        if !surveyor.request.keep_going() {
            return Ok(None);
        }

        let profiles = surveyor.profiles_of(&survey, &survey.weights, None);
        let before = found.as_ref().map_or(&[1.0][..], |found| &found.mixture.shares);
        let Selection { picks, paths_needed, paths_needed_before } = select(&survey, &profiles, before);
        if picks.len() == 1 && tilts_for_finite_variance.is_empty() {
            return Ok(None);
        }
        let picks = blend(picks, if found.is_some() { before } else { &[] });
        let proposals: Vec<Proposal> =
            picks.iter().map(|pick| mixture.proposals[pick.index].clone()).collect();
        let (shares, checks) = (picks.iter().map(|pick| pick.share).collect(), dictionary.checks(&proposals));
        let weighting = found.insert(Weighting {
            mixture: Mixture { clip: mixture.clip, proposals, shares, checks },
            baselines: profiles.iter().map(|profile| profile.baseline).collect(),
        });

        broad.get_or_insert_with(|| weighting.mixture.clone());

        let finer = faithful_cutoff(surveyor, weighting);
        let run = work::of_first_level(surveyor.setup, paths_needed * survey.path_cost);
        let is_clear = work >= *STAGE_WORK.end() || profiles.iter().all(|profile| profile.is_clear);
        work = share_of(if is_clear { run } else { run.max(2.0 * work / STAGE_SHARE) }, STAGE_WORK);
        idle_stages = if paths_needed * PROGRESS < paths_needed_before { 0 } else { idle_stages + 1 };
        let patience = if run > 10.0 * WORTH_A_STAGE { 2 } else { 1 };
        if finer < cutoff / 1.5 {
            cutoff = finer;
        } else if is_clear && (idle_stages >= patience || (stage > 1 && run < WORTH_A_STAGE)) {
            break;
        }
    }
    let (Some(mut weighting), Some(broad)) = (found, broad) else { return Ok(None) };
    weighting.join(&broad.proposals, &broad.shares, BROAD_SHARE);
    Ok(Some(Found { weighting: weighting.with_tilts(&tilts_for_finite_variance), cutoff }))
}

/// `before` holds the shares of the survey's first proposals.
fn blend(mut picks: Vec<Pick>, before: &[f64]) -> Vec<Pick> {
    picks.iter_mut().for_each(|pick| pick.share *= 1.0 - KEPT_SHARE);
    for (index, share) in before.iter().map(|share| KEPT_SHARE * share).enumerate() {
        match picks.iter_mut().find(|pick| pick.index == index) {
            Some(pick) => pick.share += share,
            None => picks.extend((share > LEAST_SHARE).then_some(Pick { index, share })),
        }
    }
    let total: f64 = picks.iter().map(|pick| pick.share).sum();
    picks.iter_mut().for_each(|pick| pick.share /= total);
    picks[1..].sort_by(|a, b| b.share.total_cmp(&a.share));
    picks
}

/// A Brownian motion has the tail of the jumps that it replaces only if a tilt hardly tells them apart.
fn faithful_cutoff(surveyor: &Surveyor, weighting: &Weighting) -> f64 {
    let model = &surveyor.setup.problem.model;
    if surveyor.setup.exact_cutoff.is_some() {
        return f64::INFINITY;
    }
    let affordable = model.leading().process.jumps().cutoff_for(MOST_FIRST_JUMPS / model.horizon, |_| 1.0);
    let theta = weighting.typical_tilt();
    // Independent corrections gain nothing from a finer level 0, and would all be dearer.
    let is_tracked = surveyor.request.coupling.as_ref().is_none_or(|fixed| !fixed.coupling.is_independent());
    let is_told_apart = |&cutoff: &f64| {
        let cumulant = |order: i32| {
            theta.powi(order)
                * model.horizon
                * model.leading().process.jumps().moment(order, Band::up_to(cutoff))
        };
        is_tracked && cutoff > affordable && cumulant(3).abs() / 6.0 + cumulant(4) / 24.0 > TOLD_APART
    };
    let cutoffs =
        std::iter::successors(Some(theta.recip()), |cutoff| is_told_apart(cutoff).then(|| cutoff / 1.5));
    cutoffs.last().unwrap_or(0.0).max(affordable)
}
