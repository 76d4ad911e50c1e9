//! What is known of each output before the run: where its variance lies, and how it feels the tables' errors.
//!
//! It follows from the plan and the request alone, so a resumed run has the same.

use super::{
    dictionary,
    plan::Weighting,
    source::Source,
    surveyor::{Order, survey},
};
use crate::{
    problem::Output,
    sampling::{
        BUDGET, Request,
        survey::{Profile, Survey},
    },
};
use levy_sim::Precision;
use std::sync::Arc;

/// The work of the first survey. While some output is unclear, it is drawn again with this many times the work.
pub(super) const FIRST_WORK: f64 = 1.5e6;
const MORE_WORK: f64 = 5.0;
const SURVEYS: u64 = 3;
/// A functional is taken to move by at most this many times its spread, per deviation of X.
const SENSITIVITY: f64 = 4.0;
/// One whose variance lies in events rarer than this may be a narrow window, which feels how a table's error
/// changes from one score to the next. That multiplies the error of a lone piece by at most the next. Further
/// pieces blur those changes, down to the last.
const NARROW: f64 = 0.1;
const LONE_ROUGHNESS: f64 = 200.0;
const BLURRED_ROUGHNESS: f64 = 3.0;

#[derive(Clone)]
pub(super) struct Finding {
    /// As the run samples it.
    pub profile: Profile,
    /// The chance of the events that carry its variance under the true law, roughly.
    pub rarity: f64,
    pub reaches_edge: bool,
    roughness: f64,
}

impl Finding {
    /// Its bias for each unit of the tables' error, if they weigh their tails out to this rarity.
    pub(super) fn sensitivity(&self, tables_rarity: f64) -> f64 {
        SENSITIVITY * self.profile.spread * self.roughness * (tables_rarity / self.rarity).max(1.0)
    }

    pub(super) fn bias(&self, tables_error: f64, precision: Precision) -> f64 {
        if self.profile.spread > 0.0 { tables_error * self.sensitivity(precision.rarity) } else { 0.0 }
    }

    /// Whether no path moved it, though some might.
    pub(super) fn is_blank(&self, output: &Output) -> bool {
        self.profile.spread == 0.0
            && self.profile.failures == 0.0
            && !output.constant
            && !output.is_controlled
    }
}

pub(super) fn assess(source: &Arc<Source>, weighting: Option<&Weighting>, request: &Request) -> Vec<Finding> {
    let known = weighting.map(|weighting| &weighting.mixture);
    let (mixture, kept) =
        (&dictionary::mixture(&*source.pieces, known), known.map_or(0, |known| known.shares.len()));
    let mut findings = Vec::new();
    for number in 0..SURVEYS {
        let order = Order {
            mixture,
            kept,
            windows: source.windows(),
            work: FIRST_WORK * MORE_WORK.powi(number as i32),
            number,
        };
        findings = findings_of(&survey(source, order, request), source, weighting, request);
        // A run allows for the full height of whatever a survey met on only a few paths, which may be the cheaper way.
        let is_settled = |(finding, output): (&Finding, &Output)| {
            let is_cheap =
                || finding.profile.fewest_paths() * source.cost(false, known) < MORE_WORK * order.work;
            // A rare event that a path or two met by an unlikely way looks negligible, as if none had met it.
            let is_barely_met = finding.profile.is_thin && !output.is_controlled;
            !finding.is_blank(output)
                && !is_barely_met
                && (finding.profile.is_clear || (is_cheap() && !finding.profile.is_noisy))
        };
        if findings.iter().zip(&source.problem.outputs).all(is_settled) || !request.keep_going() {
            break;
        }
    }
    findings
}

pub(super) fn findings_of(
    survey: &Survey,
    source: &Source,
    weighting: Option<&Weighting>,
    request: &Request,
) -> Vec<Finding> {
    let (weights, outputs) = (&survey.weights, Vec::from_iter(0..survey.values.len()));
    let weighted = weighting.map(|weighting| {
        (&weighting.baselines, survey.density_of(weighting.mixture.shares.iter().copied().enumerate()))
    });
    let (targets, most_roughness) =
        (&request.targets, (LONE_ROUGHNESS / (source.pieces.count() as f64).powi(2)).max(BLURRED_ROUGHNESS));
    request.threads.map(&outputs, |&output| {
        let values = &survey.values[output];
        let plain = Profile::new(values, weights, weights, None, targets[output]);
        let at_edge =
            values.iter().zip(weights).zip(&survey.is_at_edge).filter(|(_, is_at_edge)| **is_at_edge);
        let edge: f64 =
            at_edge.map(|((value, weight), _)| weight * (value - plain.baseline).abs().max(0.0)).sum();
        let rarity = if plain.variance > 0.0 { plain.spread * plain.spread / plain.variance } else { 1.0 };
        Finding {
            rarity: rarity.clamp(f64::MIN_POSITIVE, 1.0),
            roughness: (NARROW / rarity).clamp(1.0, most_roughness),
            reaches_edge: edge / weights.len() as f64 > BUDGET.edge_of_tables * plain.tolerance,
            profile: match &weighted {
                Some((baselines, density)) => {
                    Profile::new(values, weights, density, Some(baselines[output]), targets[output])
                }
                None => plain,
            },
        }
    })
}
