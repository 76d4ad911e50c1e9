//! What `increments` and `sticks` share: one level, whose paths are made of a few [`Pieces`] with exact laws.
//!
//! Each piece is a tabulated function of a normal score. So Sobol points, surveys and importance sampling all
//! work on the scores, whatever the model.

mod bias;
mod bumped;
mod dictionary;
mod draft;
mod mixture;
mod planned;
mod points;
mod saved;
mod scored;
mod source;

pub(super) use draft::{plan, restore};
pub(super) use points::Points;

use crate::{
    error::Error,
    model::Model,
    paths::{Drawn, Layout, Needs, Observed, Schedule, Summariser},
    problem::Problem,
    sampling::{Engine, Request, survey::steps::Steps},
};
use levy_kernels::Lanes;
use levy_sim::{Precision, Transform};
use std::{ops::Range, sync::Arc};

/// A way of cutting paths into pieces.
pub(super) trait Cutter: Engine {
    /// The tolerance of the tables that the first survey uses.
    fn first_tolerance(&self) -> f64;

    /// The smallest change in an increment that a functional with these steps must be able to feel.
    fn finest_move(&self, model: &Model, needs: &Needs, steps: &Steps, least_height: f64) -> f64;

    /// Builds the tables, or says why it cannot.
    fn pieces(
        &self,
        ground: &Ground,
        precision: Precision,
        request: Option<&Request>,
    ) -> Result<Arc<dyn Pieces>, String>;
}

/// What tables are built on.
pub(super) struct Ground {
    pub model: Model,
    pub transform: Transform,
    pub layout: Arc<Layout>,
    pub schedule: Arc<Schedule>,
    /// The [depth](Shape::depth) that the pieces must have, if it is not theirs to choose.
    pub depth: Option<usize>,
}

impl Ground {
    fn new(method: &str, problem: &Problem) -> Result<Self, Error> {
        let model = Model::clone(&problem.model);
        let transform = Transform::new(&model.leading().process)
            .map_err(|error| Error::refused(method, &problem.outputs[0].name, error))?;
        let layout =
            Arc::new(Layout::new(problem.outputs.iter().map(|output| &output.needs), &model, false)?);
        let schedule = Arc::new(Schedule::new(&layout, &[], 1, &[]));
        Ok(Self { model, transform, layout, schedule, depth: None })
    }
}

/// The scores of a chunk of paths: all the blocks of one piece, and then the next's.
#[derive(Default)]
pub(super) struct Scores {
    pub blocks: usize,
    pub values: Vec<Lanes>,
    /// Each piece's share of the horizon, if that is random.
    pub shares: Vec<Lanes>,
    pub scratch: Vec<Lanes>,
}

/// What some pieces are like.
pub(super) struct Shape {
    pub count: usize,
    /// The most between two knots.
    pub depth: usize,
    /// The sum of their errors, as a [`Precision`] measures them.
    pub error: f64,
    /// The Sobol coordinates that they can use.
    pub dimensions: usize,
    /// The work of one path, without Sobol points and with them.
    pub costs: [f64; 2],
    /// Runs of pieces that a rare event may owe itself to.
    pub windows: Vec<Range<usize>>,
    /// If their lengths are random, the shares of the horizon over which a path may climb to an extreme.
    pub climbs: Vec<f64>,
    /// The pieces at which a path may go back the other way.
    pub turns: Vec<usize>,
}

pub(super) trait Pieces: Send + Sync {
    fn shape(&self) -> Shape;

    /// Draws scores under the true law.
    fn draw(&self, points: &mut Points, scores: &mut Scores);

    /// Uses up the scores.
    fn summarise<'a>(
        &'a self,
        scores: &mut Scores,
        summariser: &'a Summariser,
        count: usize,
        out: &'a mut Observed,
    ) -> Drawn<'a>;
}
