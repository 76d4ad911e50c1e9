//! Some of a problem's functionals, on one method.

use super::{Method, Request, Scheme, greeks, named, statistic};
use crate::{
    error::Error,
    problem::{Derived, Problem},
};
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub(crate) struct Part {
    /// The places in the whole problem of the scheme's outputs.
    pub outputs: Vec<usize>,
    /// Planned for [`Problem::part`] and [`Request::part`], as it will be restored.
    pub scheme: Box<dyn Scheme>,
    pub derived: Derived,
}

/// All that a checkpoint or another machine needs to build a part again.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SavedPart {
    pub method: String,
    pub outputs: Vec<usize>,
    pub plan: Value,
    /// Files of 74cec5a and earlier have none.
    pub derived: Option<Derived>,
}

impl Part {
    /// `problem` and `request` are those of the whole run.
    pub(crate) fn plan(
        method: &dyn Method,
        problem: &Problem,
        outputs: Vec<usize>,
        request: &Request,
    ) -> Result<Self, Error> {
        let (problem, request) = (&problem.part(&outputs), &request.part(&outputs));
        let scheme = match problem.outputs[0].statistic {
            Some(wanted) => statistic::plan(wanted, method, problem, request)?,
            None if problem.outputs[0].greek.is_some() => greeks::plan(method, problem, request)?,
            None => method.plan(problem, request)?,
        };
        Ok(Self { outputs, scheme, derived: problem.derived() })
    }

    pub(crate) fn saved(&self) -> SavedPart {
        let (method, plan) = (self.scheme.method().into(), self.scheme.saved());
        SavedPart { method, outputs: self.outputs.clone(), plan, derived: Some(self.derived.clone()) }
    }
}

/// The part of a problem that was saved. `None` if it can have no such part.
fn part_of(problem: &Problem, outputs: &[usize], derived: Option<&Derived>) -> Option<Problem> {
    let places = 0..problem.outputs.len();
    if !(1..=places.end).contains(&outputs.len()) || !outputs.iter().all(|place| places.contains(place)) {
        return None;
    }
    let mut part = problem.part(outputs);
    if part.outputs.iter().any(|output| output.setting.key() != part.setting.key()) {
        return None;
    }
    if let Some(derived) = derived {
        part = part.with_derived(derived)?;
    }
    (part.by_maturity().len() == 1).then_some(part)
}

impl SavedPart {
    /// See [`Method::restore`]. `problem` and `request` are those of the whole run.
    pub(crate) fn restore(self, problem: &Problem, request: Option<&Request>) -> Result<Part, Error> {
        let Self { method: name, outputs, plan, derived } = self;
        let method = named(&name)
            .map_err(|_| Error::Malformed(format!("has the method {name}, which this version lacks")))?;
        if let Some(asked) = request.and_then(|request| request.method)
            && asked.name() != method.name()
        {
            return Err(Error::Malformed(format!("was made with the method {name}, not {}", asked.name())));
        }
        let problem = &part_of(problem, &outputs, derived.as_ref())
            .ok_or_else(|| Error::Malformed("has a damaged plan (it is not one for this problem)".into()))?;
        let request = request.map(|request| request.part(&outputs));
        let scheme = match problem.outputs[0].statistic {
            Some(wanted) => statistic::restore(wanted, method, problem, plan, request.as_ref())?,
            None if problem.outputs[0].greek.is_some() => {
                greeks::restore(method, problem, plan, request.as_ref())?
            }
            None => method.restore(problem, plan, request.as_ref())?,
        };
        Ok(Part { outputs, scheme, derived: problem.derived() })
    }
}
