//! Some of a problem's functionals, on one method.

use super::method::Method;
use crate::{
    error::Error,
    problem::{Derived, Problem},
    questions::{self, Priced},
    sampling::{Request, Scheme},
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub(crate) struct Part {
    /// The places in the whole problem of its outputs.
    pub outputs: Vec<usize>,
    pub method: Method,
    /// For [`Problem::part`] and [`Request::part`], as it will be restored.
    pub work: Work,
    pub derived: Derived,
}

pub(crate) enum Work {
    Done(Box<Priced>),
    ToSample(Box<Scheme>),
    /// A limit or a signal came before it had a plan.
    GivenUp,
}

/// All that a checkpoint or another machine needs to build a part again.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SavedPart {
    pub method: String,
    pub outputs: Vec<usize>,
    pub plan: Value,
    /// Files of 74cec5a and earlier have none.
    pub derived: Option<Derived>,
}

impl Work {
    fn new(method: Method, problem: &Problem, request: &Request) -> Result<Self, Error> {
        match method {
            Method::Engine(engine) => Ok(Self::ToSample(questions::plan(engine, problem, request)?.into())),
            Method::Pricer(pricer) => {
                let priced = questions::price(pricer, problem, request)?;
                if request.keep_going() {
                    priced.check_accuracy()?;
                }
                Ok(Self::Done(priced.into()))
            }
        }
    }

    /// A stage that is overdue fails, and that is no fault of the problem's.
    fn unless_overdue(request: &Request, work: impl FnOnce() -> Result<Self, Error>) -> Result<Self, Error> {
        match request.watch.check().and_then(|()| work()) {
            Err(_) if request.watch.is_overdue() => Ok(Self::GivenUp),
            other => other,
        }
    }
}

impl Part {
    /// `problem` and `request` are those of the whole run.
    pub(super) fn plan(
        method: Method,
        problem: &Problem,
        outputs: Vec<usize>,
        request: &Request,
    ) -> Result<Self, Error> {
        let (problem, request) = (&problem.part(&outputs), &request.part(&outputs));
        request.trace.about(problem.outputs.iter());
        request.trace.note("method", format_args!("trying {}", method.name()), &[]);
        let work = Work::unless_overdue(request, || Work::new(method, problem, request))?;
        Ok(Self { outputs, method, work, derived: problem.derived() })
    }

    pub(super) fn scheme(&self) -> Option<&Scheme> {
        match &self.work {
            Work::ToSample(scheme) => Some(scheme),
            Work::Done(_) | Work::GivenUp => None,
        }
    }

    /// A pricer's values are not saved, but worked out afresh for the target of the day.
    pub(super) fn saved(&self) -> SavedPart {
        SavedPart {
            method: self.method.name().into(),
            outputs: self.outputs.clone(),
            plan: self.scheme().map_or(json!({}), |scheme| scheme.facts.saved.clone()),
            derived: Some(self.derived.clone()),
        }
    }
}

impl SavedPart {
    /// See [`Engine::restore`](crate::sampling::Engine::restore). `problem` and `request` are those of the whole run.
    pub(super) fn restore(self, problem: &Problem, request: Option<&Request>) -> Result<Part, Error> {
        let Self { method: name, outputs, plan, derived } = self;
        let method = Method::named(&name)
            .map_err(|_| Error::Malformed(format!("has the method {name}, which this version lacks")))?;
        let problem = &part_of(problem, &outputs, derived.as_ref())
            .filter(|part| method.is_general() || part.model.apart().is_empty())
            .ok_or_else(|| Error::Malformed("has a damaged plan (it is not one for this problem)".into()))?;
        method.check(problem)?;
        let request = request.map(|request| request.part(&outputs));
        if let Some(request) = &request {
            request.trace.about(problem.outputs.iter());
            request.trace.note("method", format_args!("{name}, with the plan in the checkpoint"), &[]);
        }
        let work = match (method, &request) {
            (Method::Engine(engine), None) => {
                Work::ToSample(questions::restore(engine, problem, plan, None)?.into())
            }
            (Method::Engine(engine), Some(request)) => Work::unless_overdue(request, || {
                Ok(Work::ToSample(questions::restore(engine, problem, plan, Some(request))?.into()))
            })?,
            (Method::Pricer(pricer), Some(request)) => Work::unless_overdue(request, || {
                Ok(Work::Done(questions::price(pricer, problem, request)?.into()))
            })?,
            (Method::Pricer(_), None) => {
                return Err(Error::Malformed(format!("{name} has no samples to draw")));
            }
        };
        Ok(Part { outputs, method, work, derived: problem.derived() })
    }
}

/// The part of a problem that was saved. `None` if it can have no such part.
fn part_of(problem: &Problem, outputs: &[usize], derived: Option<&Derived>) -> Option<Problem> {
    let places = 0..problem.outputs.len();
    if !(1..=places.end).contains(&outputs.len()) || !outputs.iter().all(|place| places.contains(place)) {
        return None;
    }
    let mut part = problem.part(outputs);
    if part.outputs.iter().any(|output| output.model.horizon != part.model.horizon) {
        return None;
    }
    part = match derived {
        Some(derived) => part.with_derived(derived)?,
        None => part.with_first_rules()?,
    };
    (part.path_groups().len() == 1).then_some(part)
}
