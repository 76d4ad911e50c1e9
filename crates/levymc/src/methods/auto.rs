//! Choosing a method for each functional.
//!
//! The special methods are tried in the order of their usual speed, and what they refuse goes to `coupled`.
//! Where one foresees a long run, or cannot tell, `coupled` is planned too and the less work wins.

use super::{Coupled, Fourier, Increments, Method, Part, Request, Scheme, Sticks};
use crate::{
    error::Error,
    problem::{Output, Problem},
};
use mlmc_core::{Estimator, Threads};
use std::collections::BTreeMap;

/// With more dates, surveys and tables take longer than exact increments save.
const MOST_DATES: usize = 5000;
/// A group is planned again without a functional that was refused, at most this many times.
const RETRIES: usize = 3;
/// The least work for which a second plan is worth making. It is less for sticks where `coupled` draws all the
/// jumps, and so has the extremes exactly on one level.
const WORTH_COMPARING: f64 = 6e8;
const WORTH_COMPARING_IF_EXACT: f64 = 4e7;
/// `coupled` is tried with this share of the other's work, within these limits.
const TRIAL_SHARE: f64 = 0.03;
const TRIAL_WORK: [f64; 2] = [2e6, 3e7];
/// Keeps that trial's samples apart from the run's, which must not depend on the choice they led to.
const TRIAL_SEED: u64 = 0x3c6e_f372_fe94_f82b;

pub(super) fn plan(problem: &Problem, request: &Request) -> Result<Vec<Part>, Error> {
    let (mut parts, mut left) = (Vec::new(), Vec::from_iter(0..problem.outputs.len()));
    for method in [&Fourier as &dyn Method, &Increments, &Sticks] {
        // Functionals with different dates would only make each other's paths longer.
        let mut groups = BTreeMap::<_, Vec<usize>>::new();
        for place in std::mem::take(&mut left) {
            let output = &problem.outputs[place];
            let dates = Some(output.needs.most_dates()).filter(|_| method.name() == Increments.name());
            match method.objection(output) {
                None if is_worth_trying(method, output) => groups.entry(dates).or_default().push(place),
                _ => left.push(place),
            }
        }
        for group in groups.into_values() {
            parts.extend(attempt(method, problem, group, request, &mut left)?);
        }
    }
    let mut parts = Vec::from_iter(parts.into_iter().map(|part| quicker(part, problem, request)));
    if !left.is_empty() {
        left.sort_unstable();
        parts.push(Part::plan(&Coupled, problem, left, request)?);
    }
    parts.sort_by_key(|part| part.outputs[0]);
    Ok(parts)
}

fn is_worth_trying(method: &dyn Method, output: &Output) -> bool {
    match method.name() {
        // What the increments have refused of the end alone, sticks would too.
        name if name == Sticks.name() => output.needs.stats().next().is_some(),
        name if name == Increments.name() => output.needs.most_dates() <= MOST_DATES,
        _ => true,
    }
}

/// Plans as much of a group as the method takes, and adds the rest to `left`.
fn attempt(
    method: &dyn Method,
    problem: &Problem,
    mut group: Vec<usize>,
    request: &Request,
    left: &mut Vec<usize>,
) -> Result<Option<Part>, Error> {
    group.sort_unstable();
    for _ in 0..=RETRIES {
        let refused = match Part::plan(method, problem, group.clone(), request) {
            Err(Error::Refused { functional, .. }) => functional,
            other => return other.map(Some),
        };
        left.extend(group.extract_if(.., |place| problem.outputs[*place].name == refused));
        if group.is_empty() {
            break;
        }
    }
    left.extend(group);
    Ok(None)
}

/// The part itself, or the same functionals on `coupled`.
fn quicker(part: Part, problem: &Problem, request: &Request) -> Part {
    let is_exact =
        part.scheme.method() == Sticks.name() && matches!(problem.setting.exact_cutoff(), Ok(Some(_)));
    let work = part.scheme.forecast().unwrap_or(f64::INFINITY);
    let worth = if is_exact { WORTH_COMPARING_IF_EXACT } else { WORTH_COMPARING };
    if !part.scheme.is_sampled() || work < worth || !request.keep_going() {
        return part;
    }
    match Part::plan(&Coupled, problem, part.outputs.clone(), request) {
        Ok(rival) if work.is_infinite() && !rival.scheme.is_in_doubt() => rival,
        Ok(rival)
            if !rival.scheme.is_in_doubt()
                && foreseen_work(&*rival.scheme, &request.part(&rival.outputs), work) < work =>
        {
            rival
        }
        _ => part,
    }
}

/// The work that the estimator foresees after a short trial; infinite if that fails.
fn foreseen_work(scheme: &dyn Scheme, request: &Request, rival_work: f64) -> f64 {
    let trial = Estimator::with_targets(request.targets.clone()).seed(request.seed ^ TRIAL_SEED);
    let trial = trial.max_cost((TRIAL_SHARE * rival_work).clamp(TRIAL_WORK[0], TRIAL_WORK[1]));
    Threads::new(1)
        .and_then(|mut threads| trial.run(scheme, &mut threads))
        .map_or(f64::INFINITY, |run| run.forecast)
}
