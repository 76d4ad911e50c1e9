//! From the broad dictionary to the mixture that a run samples.

use super::{
    dictionary::Group,
    selection::{Selection, select},
    survey::{Order, Surveyor},
};
use crate::{error::Error, methods::coupled::Weighting};
use levy_kernels::{Distortion, Mixture};

const MOST_STAGES: u64 = 5;
/// After the second stage, another follows only if the last cut the paths needed by this factor.
const PROGRESS: f64 = 1.4;
/// The share of a later survey that goes to the picks and their neighbours.
const NEIGHBOURS_SHARE: f64 = 0.6;
/// The picks whose neighbours are tried, largest share first.
const PICKS_VARIED: usize = 10;
/// Level 0 is given up to this many jumps so that it has the right tail.
const MOST_FIRST_JUMPS: f64 = 256.0;

pub(crate) struct Found {
    pub weighting: Weighting,
    /// For level 0.
    pub cutoff: f64,
}

/// Starts on the approximation at `cutoff`, with `work` for each stage. `None` if the true law is best.
pub(crate) fn search(surveyor: &Surveyor, mut cutoff: f64, work: f64) -> Result<Option<Found>, Error> {
    let (mut found, mut paths_needed) = (None::<Weighting>, f64::INFINITY);
    for stage in 1..=MOST_STAGES {
        let dictionary = surveyor.dictionary(cutoff)?;
        let picks = found.as_ref().map_or(&[][..], |found| &found.mixture.distortions[1..]);
        let mut near = picks.to_vec();
        for neighbour in picks.iter().take(PICKS_VARIED).flat_map(|pick| dictionary.neighbours(pick)) {
            near.extend((!near.contains(&neighbour)).then_some(neighbour));
        }
        let (share, checks) =
            (if near.is_empty() { 0.0 } else { NEIGHBOURS_SHARE }, dictionary.checks(&near));
        let mixture = dictionary.mixture(Group { share, distortions: near }, checks);
        let kept = mixture.distortions.len();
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
        let Selection { mut picks, paths_needed: now } = select(&survey, &profiles);
        if picks.len() == 1 {
            return Ok(None);
        }
        picks[1..].sort_by(|a, b| b.share.total_cmp(&a.share));
        let distortions: Vec<Distortion> =
            picks.iter().map(|pick| mixture.distortions[pick.index].clone()).collect();
        let (shares, checks) =
            (picks.iter().map(|pick| pick.share).collect(), dictionary.checks(&distortions));
        let weighting = found.insert(Weighting {
            mixture: Mixture { clip: mixture.clip, distortions, shares, checks },
            baselines: profiles.iter().map(|profile| profile.baseline).collect(),
        });

        let finer = faithful_cutoff(surveyor, weighting);
        if finer > cutoff / 1.5 && now > paths_needed / PROGRESS {
            break;
        }
        (cutoff, paths_needed) = (if finer > cutoff / 1.5 { cutoff } else { finer }, now);
    }
    Ok(found.map(|weighting| Found { weighting, cutoff }))
}

/// A Brownian motion has the tail of the jumps that it replaces only if a tilt hardly tells them apart.
fn faithful_cutoff(surveyor: &Surveyor, weighting: &Weighting) -> f64 {
    let setting = &surveyor.setup.problem.setting;
    if surveyor.setup.exact_cutoff.is_some() {
        return f64::INFINITY;
    }
    let affordable = setting.process.jumps().cutoff_for(MOST_FIRST_JUMPS / setting.horizon, |_| 1.0);
    weighting.typical_tilt().recip().max(affordable)
}
