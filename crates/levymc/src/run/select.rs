//! Choosing a method for each functional, so that each is in exactly one part.
//!
//! Under `auto`, the methods are tried in the order of their usual speed, and each is given what those before it have
//! refused. Where one foresees a long run, or cannot tell, `coupled` is planned too and the less work wins.

use super::{method::Method, part::Part, sharing};
use crate::{
    error::Error,
    problem::{Output, Problem},
    sampling::{Purpose, Request, Scheme, side_by_side},
};
use mlmc_core::{Estimator, Threads};

/// A group is planned again without a functional that was refused, at most this many times.
const RETRIES: usize = 3;
/// `coupled` is tried with this share of the other's work.
const TRIAL_SHARE: f64 = 0.03;
/// The least and the most work of that trial.
const TRIAL_WORK: [f64; 2] = [2e6, 3e7];

/// No `method` stands for `auto`.
pub(super) fn plan(method: Option<Method>, problem: &Problem, request: &Request) -> Result<Vec<Part>, Error> {
    let Some(method) = method else { return auto(problem, request) };
    method.check(problem)?;
    let groups = if method.is_general() {
        problem.path_groups()
    } else {
        sharing::groups(problem, 0..problem.outputs.len(), method)
    };
    side_by_side(request, &groups, |group, request| Part::plan(method, problem, group.clone(), request))
        .into_iter()
        .collect()
}

/// Some parts, and the functionals that their method has refused.
#[derive(Default)]
struct Shared {
    parts: Vec<Part>,
    left: Vec<usize>,
}

fn auto(problem: &Problem, request: &Request) -> Result<Vec<Part>, Error> {
    let mut all = Shared { parts: Vec::new(), left: Vec::from_iter(0..problem.outputs.len()) };
    for method in Method::ALL {
        all.left.sort_unstable();
        note_objections(method, problem, &all.left, request);
        let suited = all.left.extract_if(.., |place| objection(method, &problem.outputs[*place]).is_none());
        let groups = sharing::groups(problem, suited, method);
        let planned = side_by_side(request, &groups, |group, request| {
            let mut shared = Shared::default();
            Attempt { method, problem, request }.plan(group.clone(), &mut shared).map(|()| shared)
        });
        for shared in planned {
            let Shared { parts, left } = shared?;
            all.parts.extend(parts);
            all.left.extend(left);
        }
    }
    // Each of the rest was refused, or was left when its group ran out of retries. Alone, it gets a plan or the reason.
    for place in all.left {
        all.parts.push(Part::plan(Method::COUPLED, problem, vec![place], request)?);
    }
    all.parts.sort_by_key(|part| part.outputs[0]);
    Ok(all.parts)
}

/// Why `auto` does not try the method on this output, if so.
fn objection(method: Method, output: &Output) -> Option<&'static str> {
    let is_slower = matches!(method, Method::Engine(engine) if !engine.is_worth_trying(output));
    method.objection(output).or(is_slower.then_some("it would be no quicker"))
}

fn note_objections(method: Method, problem: &Problem, places: &[usize], request: &Request) {
    if !request.trace.is_on() {
        return;
    }
    let objections = places.iter().map(|&place| &problem.outputs[place]);
    let mut objections =
        Vec::from_iter(objections.filter_map(|output| Some((objection(method, output)?, output))));
    objections.sort_by_key(|(reason, _)| *reason);
    for alike in objections.chunk_by(|a, b| a.0 == b.0) {
        request.trace.about(alike.iter().map(|(_, output)| *output));
        request.trace.note("method", format_args!("not {}: {}", method.name(), alike[0].0), &[]);
    }
}

struct Attempt<'a> {
    method: Method,
    problem: &'a Problem,
    request: &'a Request<'a>,
}

/// A plan on the ladder, with the work that a trial foresees.
struct Rival {
    part: Part,
    work: f64,
}

impl Attempt<'_> {
    /// Plans as much of a group as the method takes.
    fn plan(&self, group: Vec<usize>, shared: &mut Shared) -> Result<(), Error> {
        let mut rival = None;
        if let Method::Engine(engine) = self.method
            && let Some([plain, weighted]) =
                engine.work_beside_exact_ladder(&self.problem.outputs[group[0]].model)
            && let Some(ladder) = self.on_the_ladder(&group, plain)
        {
            let is_weighted = ladder.part.scheme().is_some_and(|scheme| scheme.facts.is_weighted);
            let planning = if is_weighted { weighted } else { plain };
            if self.prefers(&ladder, planning) {
                return self.settle(ladder.part, shared, |part| part);
            }
            rival = Some(ladder);
        }
        let Some(part) = self.accepted(group.clone(), &mut shared.left)? else { return Ok(()) };
        let rival = rival.filter(|_| part.outputs == group);
        self.settle(part, shared, |part| self.quicker(part, rival))
    }

    /// The part, or the same functionals on the ladder if that is quicker.
    fn quicker(&self, part: Part, mut rival: Option<Rival>) -> Part {
        let Some(scheme) = part.scheme().filter(|_| !self.method.is_general()) else { return part };
        let work = scheme.facts.forecast.unwrap_or(f64::INFINITY);
        // A short trial cannot tell how large a Greek is, and so how much work it will take.
        let is_comparable = work.is_infinite() || scheme.facts.problem.outputs[0].greek.is_none();
        if rival.is_none() && is_comparable && work >= self.request.tuning.worth_comparing {
            rival = self.on_the_ladder(&part.outputs, work);
        }
        let is_blind =
            |rival: &Rival| rival.part.scheme().is_some_and(|own| own.facts.is_blind_beside(&scheme.facts));
        match rival.filter(|rival| !is_blind(rival)) {
            Some(rival) if self.prefers(&rival, work) || work.is_infinite() => rival.part,
            _ => part,
        }
    }

    fn prefers(&self, rival: &Rival, own_work: f64) -> bool {
        let is_quicker = rival.work < own_work;
        let (own, ladder) = (self.method.name(), rival.part.method.name());
        let numbers = [(&*format!("work_by_{own}"), own_work), (&*format!("work_by_{ladder}"), rival.work)];
        let choice = if is_quicker || own_work.is_infinite() { ladder } else { own };
        self.request.trace.note("method", format_args!("{choice} looks quicker"), &numbers);
        is_quicker
    }

    /// Keeps the `best` plan for a part's functionals, unless its hard ones are better off alone.
    fn settle(&self, part: Part, shared: &mut Shared, best: impl FnOnce(Part) -> Part) -> Result<(), Error> {
        let Some(groups) = sharing::split(&part).filter(|_| self.request.keep_going()) else {
            shared.parts.push(best(part));
            return Ok(());
        };
        let numbers = [("hard", groups[0].len() as f64), ("easy", groups[1].len() as f64)];
        self.request.trace.note("sharing", "the hard functionals get paths of their own", &numbers);
        groups.into_iter().try_for_each(|group| self.plan(group, shared))
    }

    /// Adds what the method refuses to `left`.
    fn accepted(&self, mut group: Vec<usize>, left: &mut Vec<usize>) -> Result<Option<Part>, Error> {
        for _ in 0..=RETRIES {
            let (refused, reason) = match Part::plan(self.method, self.problem, group.clone(), self.request) {
                Err(Error::Refused { functional, reason, .. }) => (functional, reason),
                other => return other.map(Some),
            };
            self.request.trace.note(
                "method",
                format_args!("{} refuses {refused}: {reason}", self.method.name()),
                &[],
            );
            left.extend(group.extract_if(.., |place| self.problem.outputs[*place].name == refused));
            if group.is_empty() {
                break;
            }
        }
        left.extend(group);
        Ok(None)
    }

    /// `None` if it fails, or would give no error bar. `other_work` is what it has to beat.
    fn on_the_ladder(&self, group: &[usize], other_work: f64) -> Option<Rival> {
        if !self.request.keep_going() {
            return None;
        }
        let part = Part::plan(Method::COUPLED, self.problem, group.into(), self.request).ok()?;
        let scheme = part.scheme().filter(|scheme| !scheme.facts.is_in_doubt())?;
        Some(Rival { work: foreseen_work(scheme, &self.request.part(group), other_work), part })
    }
}

/// The work that the estimator foresees after a short trial; infinite if that fails.
fn foreseen_work(scheme: &Scheme, request: &Request, rival_work: f64) -> f64 {
    let trial = Estimator::with_targets(scheme.targets.clone())
        .seed(request.seed_for(Purpose::Rival))
        .max_cost((TRIAL_SHARE * rival_work).clamp(TRIAL_WORK[0], TRIAL_WORK[1]));
    let Ok(run) = Threads::new(1).and_then(|mut threads| trial.run(scheme, &mut threads)) else {
        return f64::INFINITY;
    };
    request.trace.spend(run.cost);
    run.forecast
}
