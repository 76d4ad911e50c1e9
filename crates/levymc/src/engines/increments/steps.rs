//! The steps between a problem's dates, with a table for each length.

use super::table::Table;
use crate::{
    engines::tabulated::{Ground, Pieces, Points, Scores, Shape},
    paths::{Drawn, Observed, Summariser},
    sampling::Request,
};
use levy_kernels::{
    Lanes, Net, QuantileRow, Variates,
    pieces::{self, Components},
};
use levy_sim::Precision;
use std::{ops::Range, sync::Arc};

const MOST_LENGTHS: usize = 128;
/// Of more steps than a net has dimensions, this many principal components get Sobol points.
const LEADING_COMPONENTS: usize = 16;
/// Up to this many steps, each is a window of its own.
const FEW_STEPS: usize = 12;

pub(super) struct TabulatedSteps {
    tables: Vec<Arc<Table>>,
    /// Neighbouring steps of one length: their table, and their number.
    runs: Vec<(usize, usize)>,
    count: usize,
    components: Components,
}

impl TabulatedSteps {
    /// It shares a net's dimensions with this many `others`.
    pub(super) fn new(
        ground: &Ground,
        mut precision: Precision,
        others: usize,
        request: Option<&Request>,
    ) -> Result<Self, String> {
        let widths = ground.schedule.knots.widths();
        let is_same = |a: &f64, b: &f64| (a - b).abs() <= 8.0 * f64::EPSILON * a;
        let (mut lengths, mut runs) = (Vec::new(), Vec::new());
        for run in widths.chunk_by(is_same) {
            let table = lengths.iter().position(|length| is_same(length, &run[0])).unwrap_or(lengths.len());
            lengths.extend((table == lengths.len()).then_some(run[0]));
            runs.push((table, run.len()));
            if lengths.len() > MOST_LENGTHS {
                return Err(format!(
                    "the steps between the problem's dates have over {MOST_LENGTHS} different lengths"
                ));
            }
        }
        let count = widths.len();
        precision.tolerance /= count as f64;
        let tables = Table::of_lengths(ground, &lengths, precision, request)?;
        // One dimension is left for a mixture to choose by.
        let own = (Net::DIMENSIONS - 1) / (1 + others);
        let components =
            Components::new(count, if count <= own { count } else { LEADING_COMPONENTS.min(own) });
        Ok(Self { tables, runs, count, components })
    }

    pub(super) fn draw_into(&self, points: &mut Points, scores: &mut [Lanes], scratch: &mut Vec<Lanes>) {
        let blocks = scores.len() / self.count;
        if points.is_qmc() && self.components.are_all() {
            scores.fill(Lanes::default());
        } else {
            points.variates.normals(scores);
        }
        if points.is_qmc() {
            scratch.resize(self.dimensions() * blocks, Lanes::default());
            scratch.chunks_mut(blocks).for_each(|component| points.uniforms(component));
            pieces::uniforms_to_scores(scratch);
            self.components.impose(scratch, scores);
        }
    }

    /// Turns scores into increments.
    pub(super) fn look_up(&self, mut scores: &mut [Lanes]) {
        let blocks = scores.len() / self.count;
        for &(table, steps) in &self.runs {
            let (Table { row, support, drift, .. }, (run, later)) =
                (&*self.tables[table], scores.split_at_mut(steps * blocks));
            row.look_up(run, *support, *drift);
            scores = later;
        }
    }

    pub(super) fn count(&self) -> usize {
        self.count
    }

    pub(super) fn error(&self) -> f64 {
        self.runs.iter().map(|&(table, steps)| steps as f64 * self.tables[table].error).sum()
    }

    pub(super) fn dimensions(&self) -> usize {
        self.components.count()
    }

    pub(super) fn cost(&self, is_qmc: bool) -> f64 {
        let normals = if is_qmc && self.components.are_all() { 0.0 } else { Variates::NORMAL_COST };
        let even = self.dimensions() as f64 * (Net::COST + pieces::SCORE_COST) + self.components.cost();
        self.count as f64 * (normals + QuantileRow::COST + pieces::SUM_COST) + if is_qmc { even } else { 0.0 }
    }

    /// Ever shorter beginnings and ends, the middle, and each step if they are few.
    fn windows(&self) -> Vec<Range<usize>> {
        let (count, mut windows) = (self.count, Vec::new());
        let lengths = std::iter::successors(Some(count / 2), |length| Some(length / 3))
            .take_while(|&length| length > 1);
        for length in lengths.chain([1]) {
            windows.extend([0..length, count - length..count]);
        }
        windows.extend([count / 4..count / 2, count / 2..3 * count / 4, count / 4..3 * count / 4]);
        windows.extend((0..count).filter(|_| count <= FEW_STEPS).map(|step| step..step + 1));
        windows.retain(|window| (1..count).contains(&window.len()));
        windows.sort_by_key(|window| (window.start, window.end));
        windows.dedup();
        windows
    }

    fn turns(&self) -> Vec<usize> {
        let mut turns =
            Vec::from_iter((1..4).map(|quarter| quarter * self.count / 4).filter(|&step| step > 0));
        turns.dedup();
        turns
    }
}

impl Pieces for TabulatedSteps {
    fn shape(&self) -> Shape {
        Shape {
            count: self.count(),
            depth: 1,
            error: self.error(),
            dimensions: self.dimensions(),
            costs: [false, true].map(|is_qmc| self.cost(is_qmc)),
            windows: self.windows(),
            climbs: Vec::new(),
            turns: self.turns(),
        }
    }

    fn draw(&self, points: &mut Points, scores: &mut Scores) {
        scores.values.resize(self.count * scores.blocks, Lanes::default());
        self.draw_into(points, &mut scores.values, &mut scores.scratch);
    }

    fn summarise<'a>(
        &'a self,
        scores: &mut Scores,
        summariser: &'a Summariser,
        count: usize,
        out: &'a mut Observed,
    ) -> Drawn<'a> {
        self.look_up(&mut scores.values);
        summariser.of_steps(&scores.values, count, &mut out.summaries)
    }
}
