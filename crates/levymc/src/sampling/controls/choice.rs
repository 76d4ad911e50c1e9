//! Choosing the controls, and their coefficients, on a survey.

use super::{
    candidates::{self, Candidate},
    fitted::{Controls, Fit, replaced},
    means,
    regression::{self, Regression},
};
use crate::{
    error::Error,
    functional::{Control, Controlled},
    pricers::Bounded,
    problem::{Output, Problem},
    sampling::{
        BUDGET, Draft, Mixture, Purpose, Request, Scope, Traits, Weighting,
        survey::{Findings, Order, Survey},
    },
};

/// A survey holds the value of each on a thousand paths or more.
const MOST_CANDIDATES: usize = 20_000;
/// An output from which weights could take this factor is left to them, on a ladder.
const SURE_GAIN: f64 = 1e3;

/// Those that help the draft's functionals, on a survey of its paths.
pub(crate) fn fit<D: Draft>(draft: &D, request: &Request) -> Result<Controls, Error> {
    let traits = draft.traits();
    let (problem, Some(scope)) = (traits.problem, traits.controls) else { return Ok(Controls::default()) };
    let Some((all, places)) = candidates_of(problem, scope, request) else { return Ok(Controls::default()) };
    let Some(transform) = (!all.is_empty()).then(|| problem.model.transform().ok()).flatten() else {
        return Ok(Controls::default());
    };

    let as_output = |Candidate { needs, feature }: &Candidate| Output {
        further_cost: 0.0,
        ..replaced(&problem.outputs[0], Controlled::feature(needs, *feature))
    };
    let mut probe = problem.clone();
    probe.outputs.extend(all.iter().map(as_output));
    let probe = draft.with_problem(&probe, request.watch)?;
    let explorer = probe.explorers(None, false)?.faithful;
    // With fewer paths than a full survey's, a few smooth features are still fitted closely.
    let is_simple = scope == Scope::All && problem.outputs.iter().all(|output| output.is_continuous);
    let work = if is_simple { 2.0 * request.tuning.glance_work } else { request.tuning.survey_work };
    let order = Order { purpose: Purpose::Controls, number: 0, work, kept: 0 };
    let survey = order.draw(&*explorer, &Mixture::of(explorer.dictionary()), request)?;
    if !request.keep_going() || (scope == Scope::Options && !is_long_and_ordinary(&traits, &survey, request)?)
    {
        return Ok(Controls::default());
    }

    let (weights, (of_outputs, of_features)) =
        (&survey.weights, survey.values.split_at(problem.outputs.len()));
    let coefficients = request.map(&Vec::from_iter(of_outputs.iter().zip(&places)), |(values, places)| {
        let found = sparse_fit(values, places.iter().map(|&place| &of_features[place]), weights);
        Vec::from_iter(places.iter().copied().zip(found).filter(|(_, coefficient)| *coefficient != 0.0))
    })?;
    let mut used = vec![false; all.len()];
    coefficients.iter().flatten().for_each(|&(place, _)| used[place] = true);
    let means = means::of(&all, &used, &problem.model, &transform, request)?;

    let mut fits = Vec::new();
    for ((coefficients, values), target) in coefficients.iter().zip(of_outputs).zip(&*request.targets) {
        let mut fit = Fit::default();
        for &(place, coefficient) in coefficients {
            let Bounded { value: mean, error } = means[place];
            fit.controls.push(Control { feature: all[place].feature, mean, coefficient });
            fit.error += coefficient.abs() * error;
        }
        let mean = regression::dot(values, weights) / weights.len() as f64;
        fits.push(if fit.error <= BUDGET.controls * target.at(mean) { fit } else { Fit::default() });
    }
    let kept: usize = fits.iter().map(|fit| fit.controls.len()).sum();
    let choice = if kept == 0 { "none from transforms" } else { "payoffs whose means a transform gives" };
    request.trace.note("controls", choice, &[("tried", all.len() as f64), ("kept", kept as f64)]);
    Ok(Controls(if kept == 0 { Vec::new() } else { fits }))
}

/// Each different candidate once, and the places there of each output's own. `None` if they are too many to survey.
fn candidates_of(
    problem: &Problem,
    scope: Scope,
    request: &Request,
) -> Option<(Vec<Candidate>, Vec<Vec<usize>>)> {
    let (mut all, mut places) = (Vec::<Candidate>::new(), Vec::new());
    for output in &problem.outputs {
        let place = |candidate: Candidate| {
            all.iter().position(|known| *known == candidate).unwrap_or_else(|| {
                all.push(candidate);
                all.len() - 1
            })
        };
        places.push(Vec::from_iter(candidates::of(output, &problem.model, scope).map(place)));
        if all.len() > MOST_CANDIDATES || !request.keep_going() {
            return None;
        }
    }
    Some((all, places))
}

/// Whether the run would repay controls, and has no output in doubt and none that is sure to get weights.
fn is_long_and_ordinary(traits: &Traits, survey: &Survey, request: &Request) -> Result<bool, Error> {
    let (findings, tuning) =
        (Findings::of(survey, None::<&Weighting<()>>, &request.targets, request)?, request.tuning);
    let mut is_long = false;
    for ((finding, output), moments) in
        findings.outputs.iter().zip(&traits.problem.outputs).zip(traits.moments)
    {
        let work = finding.rough_work(traits);
        let gets_weights = work > tuning.worth_weights && finding.possible_gain(output, traits) >= SURE_GAIN;
        if gets_weights || finding.profile.reaches_edge || moments.doubt_if_plain(&output.name).is_some() {
            return Ok(false);
        }
        is_long |= work >= tuning.worth_controls;
    }
    Ok(is_long)
}

/// The paths are a survey's, so features that agree on all common paths are still told apart on the rare ones.
pub(super) fn sparse_fit<'a>(
    values: &[f64],
    features: impl Iterator<Item = &'a Vec<f64>>,
    weights: &[f64],
) -> Vec<f64> {
    let features = features.map(|values| regression::Feature { values, penalty: 0.0, floor: 0.0 });
    Regression::new(&Vec::from_iter(features), weights).sparse_coefficients(values)
}
