//! Narrow windows: ranges of one summary in which a functional stands out, and which a survey may never meet.
//!
//! Straight paths are so cheap that they can scan a summary far more finely than a survey does. A window that they
//! show is then lent the survey's paths on both sides of it, each with the part of its weight that would fall inside.

use super::{Survey, poles::Pole};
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
    /// Whether it may lie where an extreme starts, with paths on one side alone.
    may_be_at_start: bool,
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
            if side.is_empty() && self.may_be_at_start {
                continue;
            }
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
        bumps.truncate(MOST_IN_A_SCAN);
        let (mut scan, sizes) = (Scan { tracer, pattern, summary, output, watch }, Lanes::flat(&sizes));
        for &Bump { first, last, height, area, .. } in &bumps {
            let mut window = scan.window([sizes[first - 1], sizes[last + 1]], height);
            window.width *= area / (height.abs() * (last + 2 - first) as f64);
            windows.push(window);
        }
        let peaks = bumps.iter().map(|bump| [sizes[bump.peak - 1], sizes[bump.peak + 1]]);
        let is_edge = |index: &usize| values[*index - 1].is_finite() != values[*index].is_finite();
        let edges = (1..values.len()).filter(is_edge).take(MOST_IN_A_SCAN);
        for bracket in peaks.chain(edges.map(|index| [sizes[index - 1], sizes[index]])) {
            windows.extend(scan.rings(bracket)?);
        }
    }
    windows.retain(|window| window.width.is_normal());
    Ok(windows)
}

/// One output on the multiples of a [`pattern`].
struct Scan<'a, 'p> {
    tracer: &'a mut Tracer<'p>,
    pattern: StraightPath,
    summary: Option<Stat>,
    output: usize,
    watch: &'a dyn Watch,
}

impl Scan<'_, '_> {
    /// A box between two multiples.
    fn window(&mut self, [first, last]: [f64; 2], height: f64) -> Window {
        let Self { summary, output, .. } = *self;
        let window =
            Window { output, summary, from: 0.0, to: 0.0, height, width: 0.0, may_be_at_start: false };
        let edges = window.positions(&self.tracer.multiples(self.pattern, &blocks(&[first, last]))).to_vec();
        Window { from: edges[0], to: edges[1], width: edges[1] - edges[0], ..window }
    }

    /// Those of a pole between two multiples, if there is one.
    fn rings(&mut self, bracket: [f64; 2]) -> Result<Vec<Window>, Error> {
        let model = &self.tracer.problem.model;
        let values = |sizes: &[f64]| {
            Ok(self.tracer.on_multiples(self.pattern, &blocks(sizes), &[self.output], self.watch)?.concat())
        };
        let Some(pole) = Pole::within(bracket, model.deviation(), values)? else { return Ok(Vec::new()) };

        // An extreme stays at its start on one side.
        let step = bracket[1] - bracket[0];
        let [below, above] = [-step, step].map(|step| self.window([pole.place, pole.place + step], 0.0));
        let (centre, slope) = (above.from, above.width.max(-below.width) / step);
        let may_be_at_start =
            above.width.min(-below.width) < slope * step / 2.0 && model.leading().direction().is_none();
        let windows = pole.rings().map(|ring| Window {
            from: centre - slope * ring.radius,
            to: centre + slope * ring.radius,
            height: ring.height,
            width: slope * ring.width,
            may_be_at_start,
            ..above
        });
        Ok(windows.collect())
    }
}

/// The last is repeated to fill its block.
fn blocks(sizes: &[f64]) -> Vec<Lanes> {
    sizes
        .chunks(LANES)
        .map(|some| Lanes(std::array::from_fn(|lane| some[lane.min(some.len() - 1)])))
        .collect()
}

/// A run of values that all lie above their surroundings, or all below.
struct Bump {
    first: usize,
    last: usize,
    peak: usize,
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
                if excess.abs() > bump.height.abs() {
                    (bump.peak, bump.height) = (index, excess);
                }
            }
            None => bumps.push(Bump {
                first: index,
                last: index,
                peak: index,
                height: excess,
                area: excess.abs(),
            }),
        }
    }
    bumps
}
