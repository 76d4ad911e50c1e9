//! Narrow windows: ranges of one summary in which a functional stands out, and which a survey may never meet.
//!
//! Straight paths are so cheap that they can scan a summary far more finely than a survey does. A window that they
//! show is then lent the survey's paths on both sides of it, each with the part of its weight that would fall inside.

use super::Survey;
use crate::{
    error::Error,
    paths::{Drawn, Layout, Paths, Stat},
    problem::{Output, Problem, straight::Tracer},
    watch::Watch,
};
use levy_kernels::{LANES, Lanes, StraightPath, TimedJump, exp_in_place};
use std::{
    ops::RangeInclusive,
    sync::{Arc, OnceLock},
};

/// The paths in one scan, within this count of rows and values.
const POINTS: RangeInclusive<usize> = 2048..=49_152;
const SCAN_NUMBERS: usize = 800_000;
/// A scan goes this many deviations of X(T) beyond the jumps that a path meets with this chance.
const REACH: f64 = 15.0;
const FURTHEST_CHANCE: f64 = 1e-15;
/// A window stands out from the values this far to each side, in deviations or, further out, as a share of its
/// distance from the mean.
const SURROUNDINGS: f64 = 0.05;
/// Smaller differences, as a share of the value, may be rounding.
const ROUNDING: f64 = 1e-13;
/// The tallest of a scan, and the narrowest of all.
const MOST_IN_A_SCAN: usize = 8;
const MOST_WINDOWS: usize = 256;
/// The paths lent from each side. A window that holds this many needs none.
const NEIGHBOURS: usize = 32;

#[derive(Clone, Copy)]
pub(crate) struct Window {
    output: usize,
    /// `None` for the end.
    summary: Option<Stat>,
    from: f64,
    to: f64,
    /// The value that stands out most, less that of its surroundings.
    height: f64,
    /// The width of a box with that height and its area.
    width: f64,
}

impl Window {
    /// Where some paths lie, in the summary that it is a range of.
    pub(crate) fn positions<'a>(&self, drawn: &'a Drawn<'a>) -> &'a [f64] {
        let paths = Paths::new(drawn, self.output);
        self.summary.map_or(paths.end(), |stat| paths.stat(stat))
    }

    /// The paths nearest to it, and the share of their span that it takes. `None` if it needs no such help, or
    /// lies beyond all the paths.
    fn neighbours(&self, positions: &[f64]) -> Option<Loan> {
        if positions.iter().filter(|position| (self.from..=self.to).contains(position)).count() >= NEIGHBOURS
        {
            return None;
        }
        let (mut paths, mut span) = (Vec::new(), 0.0);
        for sign in [-1.0, 1.0] {
            let distance = |path: &usize| sign * (positions[*path] - (self.from + self.to) / 2.0);
            let mut side = Vec::from_iter((0..positions.len()).filter(|path| distance(path) > 0.0));
            let last = side.len().min(NEIGHBOURS).checked_sub(1)?;
            span += distance(side.select_nth_unstable_by(last, |a, b| distance(a).total_cmp(&distance(b))).1);
            paths.extend_from_slice(&side[..=last]);
        }
        Some(Loan { paths, share: (self.width / span).min(1.0) })
    }
}

struct Loan {
    paths: Vec<usize>,
    share: f64,
}

impl Survey {
    /// Adds paths that stand for the windows which few have met. It must hold the `positions` for each.
    pub(crate) fn fill(&mut self, windows: &[Window]) {
        let drawn = self.weights.len();
        for (window, positions) in windows.iter().zip(std::mem::take(&mut self.positions)) {
            let Some(Loan { paths, share }) = window.neighbours(&positions) else { continue };
            for path in paths {
                self.weights.push(share * self.weights[path]);
                self.densities.iter_mut().for_each(|column| column.push(share as f32 * column[path]));
                for (output, values) in self.values.iter_mut().enumerate() {
                    let is_lifted =
                        output == window.output && !(window.from..=window.to).contains(&positions[path]);
                    values.push(values[path] + if is_lifted { window.height } else { 0.0 });
                }
            }
        }
        self.count_as_before(drawn);
    }
}

/// Those of all the outputs that users wrote, found when a survey first needs them.
#[derive(Default)]
pub(crate) struct Windows(OnceLock<Vec<Window>>);

impl Windows {
    pub(crate) fn get(
        &self,
        problem: &Problem,
        layout: &Arc<Layout>,
        watch: &dyn Watch,
    ) -> Result<&[Window], Error> {
        if let Some(known) = self.0.get() {
            return Ok(known);
        }
        let found = find(problem, layout, watch)?;
        Ok(self.0.get_or_init(|| found))
    }
}

fn find(problem: &Problem, layout: &Arc<Layout>, watch: &dyn Watch) -> Result<Vec<Window>, Error> {
    let summaries =
        [None, Some(Stat::Supremum), Some(Stat::Infimum), Some(Stat::Integral), Some(Stat::MeanExp)];
    let (mut tracer, mut windows) = (Tracer::new(problem, layout), Vec::new());
    for summary in
        summaries.into_iter().filter(|_| problem.model.deviation() > 0.0 && problem.model.driven().is_none())
    {
        // A barrier makes a window's paths far rarer than its neighbours.
        let reads = |&output: &usize| {
            let Output { needs, is_arbitrary, .. } = &problem.outputs[output];
            *is_arbitrary
                && !needs.asks_for(Stat::Survival)
                && summary.is_none_or(|stat| needs.asks_for(stat))
        };
        let outputs = Vec::from_iter((0..problem.outputs.len()).filter(reads));
        if !outputs.is_empty() {
            windows.extend(scan(&mut tracer, summary, &outputs, watch)?);
        }
    }
    windows.sort_by(|a, b| a.width.total_cmp(&b.width));
    windows.truncate(MOST_WINDOWS);
    Ok(windows)
}

/// A path that moves this summary by about 1, and moves no other further than a likelier path would.
fn pattern(problem: &Problem, layout: &Layout, summary: Option<Stat>) -> StraightPath {
    let at = |share: f64, size: f64| TimedJump { time: share * problem.horizon(), size };
    let (early, late) = (1e-9, 1.0 - 1e-9);
    let first_date = if layout.dates() == 0 { 0.0 } else { layout.periods()[1].value() };
    let jumps = match summary {
        None => [at(early, 0.0), at(late, 1.0)],
        Some(Stat::Supremum | Stat::Infimum) => {
            [at(early, 1.0), at((first_date + 2.0 * early).min(late), -1.0)]
        }
        Some(_) => [at(early, 1.0), at(late, -1.0)],
    };
    StraightPath { slope: 0.0, jumps }
}

/// Moves that are even near the mean of X(T) and in proportion further out.
struct Moves {
    sizes: Vec<Lanes>,
    /// The number of them within [`SURROUNDINGS`].
    stride: usize,
}

impl Moves {
    fn new(problem: &Problem, summary: Option<Stat>, count: usize) -> Self {
        let (model, deviation) = (&problem.model, problem.model.deviation());
        let (drift, jumps) =
            (model.leading().process.mean() * model.horizon, model.leading().process.jumps());
        // Other summaries lie anywhere from the start to the end.
        let (centre, further) = if summary.is_none() { (drift, 0.0) } else { (0.0, drift.abs()) };
        let [down, up] = [-1.0, 1.0].map(|sign: f64| {
            let jump = jumps.cutoff_for(FURTHEST_CHANCE / model.horizon, |size| f64::from(size * sign > 0.0));
            (REACH + (jump + further) / deviation).asinh()
        });
        let (mut sizes, step) = (vec![Lanes::default(); count / LANES], (down + up) / count as f64);
        let flat = Lanes::flat_mut(&mut sizes);
        flat.iter_mut().zip(0..).for_each(|(size, index)| *size = f64::from(index) * step - down);
        exp_in_place(flat);
        flat.iter_mut().for_each(|size| *size = centre + deviation * (*size - 1.0 / *size) / 2.0);
        Self { sizes, stride: (SURROUNDINGS / step).ceil() as usize }
    }
}

fn scan(
    tracer: &mut Tracer,
    summary: Option<Stat>,
    outputs: &[usize],
    watch: &dyn Watch,
) -> Result<Vec<Window>, Error> {
    let (problem, pattern) = (tracer.problem, pattern(tracer.problem, tracer.layout(), summary));
    let count = (SCAN_NUMBERS / (tracer.rows() + outputs.len())).clamp(*POINTS.start(), *POINTS.end());
    let (Moves { sizes, stride }, mut windows) = (Moves::new(problem, summary, count), Vec::new());
    for (&output, values) in outputs.iter().zip(tracer.on_multiples(pattern, &sizes, outputs, watch)?) {
        let mut bumps = bumps(&values, stride);
        bumps.sort_by(|a, b| b.height.abs().total_cmp(&a.height.abs()));
        for Bump { first, last, height, area } in bumps.into_iter().take(MOST_IN_A_SCAN) {
            let mut window = Window { output, summary, from: 0.0, to: 0.0, height, width: 0.0 };
            let edges = Lanes(std::array::from_fn(|lane| {
                Lanes::flat(&sizes)[if lane == 0 { first - 1 } else { last + 1 }]
            }));
            let edges = window.positions(&tracer.multiples(pattern, &[edges])).to_vec();
            (window.from, window.to) = (edges[0], edges[1]);
            window.width = (window.to - window.from) * area / (height.abs() * (last + 2 - first) as f64);
            windows.extend(window.width.is_normal().then_some(window));
        }
    }
    Ok(windows)
}

/// A run of values that all lie above their surroundings, or all below.
struct Bump {
    first: usize,
    last: usize,
    height: f64,
    area: f64,
}

/// A functional that only rises or only falls has none, whatever its steps.
fn bumps(values: &[f64], stride: usize) -> Vec<Bump> {
    let mut bumps = Vec::<Bump>::new();
    for (index, run) in (stride..).zip(values.windows(2 * stride + 1)) {
        let (before, value, after) = (run[0], run[stride], run[2 * stride]);
        let (rise, fall) = (value - before, value - after);
        if rise * fall <= 0.0 {
            continue;
        }
        let excess = if rise.abs() < fall.abs() { rise } else { fall };
        if !(excess.is_finite() && excess.abs() > ROUNDING * value.abs()) {
            continue;
        }
        match bumps.last_mut().filter(|bump| bump.last + 1 == index && bump.height * excess > 0.0) {
            Some(bump) => {
                (bump.last, bump.area) = (index, bump.area + excess.abs());
                bump.height = if excess.abs() > bump.height.abs() { excess } else { bump.height };
            }
            None => bumps.push(Bump { first: index, last: index, height: excess, area: excess.abs() }),
        }
    }
    bumps
}
