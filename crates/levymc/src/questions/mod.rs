//! What is asked of a functional: its mean, a Greek, a quantile or a shortfall.
//!
//! Engines plan for means, and pricers compute them. Each other question is turned into means here, so that every
//! method can answer it.

mod greeks;
mod priced;
mod quantile;

pub(crate) use priced::{Price, Priced, Verdict};

use crate::{
    error::Error,
    functional::Statistic,
    pricers::Pricer,
    problem::Problem,
    sampling::{Engine, Request, Scheme},
};
use serde_json::Value;

/// What all the outputs of a [part](Problem::part) ask.
enum Question {
    Means,
    Greeks,
    /// Of its one output.
    Statistic(Statistic),
}

impl Question {
    fn of(problem: &Problem) -> Self {
        let first = &problem.outputs[0];
        match first.statistic {
            Some(statistic) => Self::Statistic(statistic),
            None if first.greek.is_some() => Self::Greeks,
            None => Self::Means,
        }
    }
}

pub(crate) fn plan(engine: &dyn Engine, problem: &Problem, request: &Request) -> Result<Scheme, Error> {
    match Question::of(problem) {
        Question::Means => Ok(Scheme::of_means(engine.plan(problem, request)?, Some(request))),
        Question::Greeks => greeks::plan(engine, problem, request),
        Question::Statistic(statistic) => quantile::plan(statistic, engine, problem, request),
    }
}

/// See [`Engine::restore`].
pub(crate) fn restore(
    engine: &dyn Engine,
    problem: &Problem,
    saved: Value,
    request: Option<&Request>,
) -> Result<Scheme, Error> {
    match Question::of(problem) {
        Question::Means => Ok(Scheme::of_means(engine.restore(problem, saved, request)?, request)),
        Question::Greeks => greeks::restore(engine, problem, saved, request),
        Question::Statistic(statistic) => quantile::restore(statistic, engine, problem, saved, request),
    }
}

pub(crate) fn price(pricer: &dyn Pricer, problem: &Problem, request: &Request) -> Result<Priced, Error> {
    let prices = match Question::of(problem) {
        Question::Means => priced::means(pricer, problem, request)?,
        Question::Greeks => greeks::price(pricer, problem, request)?,
        Question::Statistic(statistic) => vec![quantile::price(statistic, pricer, problem, request)?],
    };
    Ok(Priced { problem: problem.clone(), method: pricer.name(), prices })
}
