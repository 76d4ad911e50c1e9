//! The ladder of a run, written out so that a checkpoint or another machine can rebuild it.

use super::{Setup, pooling::Pooling, spacing::LONG_PATH, tilting::Tilting};
use crate::{
    error::Error,
    model::{MAX_EVENTS, Model},
    paths::Detail,
    problem::Problem,
    sampling::controls::Controls,
};
use couplers::Coupling;
use levy_kernels::LANES;
use levy_sim::SmallJumps;
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

/// The levels that it takes to judge a bias.
const MIN_LEVELS: usize = 4;
/// A traced path has a bias from its steps and another from the bridges between them. On fewer steps than this
/// the two may cancel, and pass for means that have died out.
const TRACED_STEPS: f64 = 256.0;
/// The points in one scrambling, which are a power of two.
pub(super) const NET_POINTS: RangeInclusive<usize> = 64..=1 << 17;
/// A group whose paths are ranked together has up to this many blocks.
const MOST_JOINED_BLOCKS: usize = 32;

/// One approximation, and how it is coupled with the one before.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LevelPlan {
    pub cutoff: f64,
    /// The steps of the grid, or 0 if there is none.
    pub grid: usize,
    pub cells: usize,
    /// The paths that count as one sample. On level 0, several are one scrambling of Sobol points.
    pub group: usize,
}

/// Each level's mean is fixed by the cutoffs, the grids, `gaussian`, `one_way`, the controls, the pooling, and whether
/// there are weights, under which no call is priced by parity. The rest affects only its variance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LadderPlan {
    pub coupler: String,
    pub endpoint: String,
    /// Whether the small jumps leave a Brownian motion as well as their mean.
    pub gaussian: bool,
    /// For each driver of a system, whether it must stay monotone, so that its small jumps leave only their mean.
    /// Older checkpoints have none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub one_way: Vec<bool>,
    /// Whether every level keeps all the jumps.
    pub exact: bool,
    #[serde(rename = "rungs")]
    pub levels: Vec<LevelPlan>,
    /// The paths on which control variates are fitted, or 0 for none.
    pub pilot: usize,
    pub seed: u64,
    pub expected_alpha: f64,
    pub min_levels: usize,
    /// `None` for plain samples.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub weighting: Option<Tilting>,
    #[serde(default, skip_serializing_if = "Controls::is_empty")]
    pub controls: Controls,
    /// Whether a sample is the mean of the values on a path and on that path run backwards, which has its law.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub reversed: bool,
    /// Whether a remainder may be added to an estimate. Older plans lack it, and so give the estimates that they gave.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub extrapolates: bool,
    /// The rest of the plan is for the process that this leaves.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pooling: Option<Pooling>,
    /// For each output, whether its differences still rose on the finest grid of the audit. Empty if none did.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unresolved: Vec<bool>,
}

impl LadderPlan {
    /// A plan with no control variates, which ends where the grid would outgrow its limit.
    pub(crate) fn new(setup: &Setup, cutoffs: &[f64], coupling: &dyn Coupling, cell_factor: f64) -> Self {
        let (problem, exact) = (&setup.problem, setup.exact_cutoff.is_some());
        let halvings = |level: usize| if exact { level as f64 } else { (cutoffs[0] / cutoffs[level]).log2() };
        let per_level = if cutoffs.len() > 1 { halvings(1) } else { 1.0 };
        let GridRates { exponent, alpha: grid_alpha } = grid_rates(setup, per_level);
        let (mut levels, mut first_grid) = (Vec::new(), setup.first_grid() as f64);
        for (level, &cutoff) in cutoffs.iter().enumerate() {
            // Grids that at least double are kept to powers of two, so that each contains the one before.
            let doublings = exponent * halvings(level);
            let growth = if exponent * per_level > 0.999 { doublings.round() } else { doublings }.exp2();
            let jumps = problem.model.jumps_above(cutoff);
            let band = if level == 0 { 0.0 } else { jumps - problem.model.jumps_above(cutoffs[level - 1]) };
            // A system steps at its jumps too, and a level that hardly shortened the steps would show none of their
            // bias. So the grid makes up for what the jumps lack of doubling. One of its points is worth two jumps.
            let lacking = if level > 0 && setup.layout.is_stepped() { jumps / 2.0 - band } else { 0.0 };
            while first_grid * growth < lacking {
                first_grid *= 2.0;
            }
            let grid = (first_grid * growth).ceil();
            if setup.layout.refines_grid() && grid > MAX_EVENTS {
                break;
            }
            let grid = if setup.layout.refines_grid() { grid as usize } else { 0 };
            let wanted =
                (cell_factor * coupling.cells(band)).min((band / 8.0).log2().round().exp2().max(LONG_PATH));
            let cells = fit_cells(setup, wanted, grid);
            let rows = jumps + (cells + grid + setup.layout.dates()) as f64;
            let group = if coupling.joins_paths() && band > 0.0 {
                LANES * ((65_536.0 / rows) as usize).clamp(1, MOST_JOINED_BLOCKS)
            } else {
                1
            };
            levels.push(LevelPlan { cutoff, grid, cells, group });
        }

        Self {
            coupler: coupling.name().into(),
            endpoint: couplers::Endpoint::default().to_string(),
            gaussian: setup.gaussian,
            one_way: setup.keeps_direction.clone(),
            exact,
            pilot: 0,
            seed: 0,
            expected_alpha: per_level * if exact { grid_alpha } else { grid_alpha.min(1.0) },
            min_levels: min_levels(setup, &levels),
            weighting: None,
            controls: Controls::default(),
            reversed: false,
            extrapolates: true,
            pooling: None,
            unresolved: Vec::new(),
            levels,
        }
    }

    pub(crate) fn small_jumps(&self) -> SmallJumps {
        if self.gaussian { SmallJumps::Brownian } else { SmallJumps::Mean }
    }

    /// See [`Hierarchy::depth`](mlmc_core::Hierarchy::depth). One step is the first ratio of cutoffs.
    pub(crate) fn depth(&self, level: usize) -> f64 {
        let last = self.levels.len() - 1;
        if self.exact || last == 0 {
            return level as f64;
        }
        self.depth_at(self.levels[level.min(last)].cutoff) + level.saturating_sub(last) as f64
    }

    /// The depth of any cutoff, in a plan with at least two different ones.
    pub(crate) fn depth_at(&self, cutoff: f64) -> f64 {
        let fall = |cutoff: f64| (self.levels[0].cutoff / cutoff).ln();
        fall(cutoff) / fall(self.levels[1].cutoff)
    }

    /// Reads a plan from outside, and refuses one that would take more than the limits allow. It comes with
    /// the problem that its levels are of.
    pub(crate) fn read(saved: serde_json::Value, problem: &Problem) -> Result<(Self, Problem), Error> {
        let damaged =
            |cause: &dyn std::fmt::Display| Error::Malformed(format!("has a damaged plan ({cause})"));
        let plan: Self = serde_json::from_value(saved).map_err(|error| damaged(&error))?;
        let (drivers, outputs) = (problem.model.drivers().len(), problem.outputs.len());
        let weighting = plan.weighting.iter().all(|tilting| tilting.is_sound(drivers, outputs));
        let pooling = plan
            .pooling
            .iter()
            .all(|pooling| pooling.errors.len() == outputs && pooling.sizes().len() == drivers);
        let problem = match &plan.pooling {
            Some(pooling) => problem.pooled(&pooling.sizes()).map_err(|error| damaged(&error))?,
            None => problem.clone(),
        };
        if weighting && pooling && plan.controls.is_sound(&problem) && plan.is_sound(&problem.model) {
            Ok((plan, problem))
        } else {
            Err(damaged(&"its levels are not valid for this problem"))
        }
    }

    fn is_sound(&self, model: &Model) -> bool {
        let limit = 4 * MAX_EVENTS as usize;
        let sound = |level: &LevelPlan| {
            (level.cutoff >= 0.0 && model.jumps_above(level.cutoff) <= 1.001 * MAX_EVENTS)
                && (level.grid <= limit && (1..=limit).contains(&level.cells))
        };
        let is_group = |(index, level): (usize, &LevelPlan)| match (index, level.group) {
            (_, 1) => true,
            (0, points) => {
                self.weighting.is_none() && points.is_power_of_two() && NET_POINTS.contains(&points)
            }
            (_, paths) => paths.is_multiple_of(LANES) && (1..=MOST_JOINED_BLOCKS).contains(&(paths / LANES)),
        };
        let ordered = self
            .levels
            .windows(2)
            .all(|pair| pair[1].cutoff < pair[0].cutoff || (self.exact && pair[1].cutoff == pair[0].cutoff));
        let pilot = self.pilot <= 1 << 16 && self.pilot.is_multiple_of(16);
        !self.levels.is_empty()
            && (self.one_way.is_empty() || self.one_way.len() == model.drivers().len())
            && ordered
            && pilot
            && self.expected_alpha > 0.0
            && self.levels.iter().all(sound)
            && self.levels.iter().enumerate().all(is_group)
            && !(self.reversed && self.weighting.is_some())
    }
}

struct GridRates {
    /// The paper's p: the grid is refined as this power of the cutoff.
    exponent: f64,
    /// The power of the cutoff at which its bias is expected to fall.
    alpha: f64,
}

/// The cutoff halves `per_level` times with each level.
fn grid_rates(setup: &Setup, per_level: f64) -> GridRates {
    let needs = || setup.problem.outputs.iter().map(|output| &output.needs);
    let plain = needs().any(|needs| needs.grid);
    let default = match setup.layout.is_stepped() {
        _ if plain => setup.problem.process().jumps().index().max(1.0),
        // A system's first grid is fine already, and its paths step at their jumps too, so it need only double.
        true => per_level.max(1.0).recip(),
        false => 1.0,
    };
    let exponent = needs().filter_map(|needs| needs.grid_exponent).reduce(f64::max).unwrap_or(default);
    // Bare points miss the extremes by √h. Bridges between them do better than h.
    let alpha = match setup.layout.detail {
        Detail::RefiningGrid if plain => exponent / 2.0,
        _ if setup.layout.is_stepped() => exponent,
        Detail::RefiningGrid => 1.5 * exponent,
        _ => 1.0,
    };
    GridRates { exponent, alpha }
}

fn min_levels(setup: &Setup, levels: &[LevelPlan]) -> usize {
    let steps = |level: &LevelPlan| level.grid as f64 + setup.problem.model.jumps_above(level.cutoff);
    let coarse = levels.iter().filter(|level| setup.layout.is_traced() && steps(level) < TRACED_STEPS);
    MIN_LEVELS.max(coarse.count() + 1)
}

/// The number of cells near `wanted`, with edges that add no irregular knots if there is such a number.
fn fit_cells(setup: &Setup, wanted: f64, grid: usize) -> usize {
    let layout = &setup.layout;
    let base = layout.min_knots.next_multiple_of(layout.regular_dates().unwrap_or(1).max(grid));
    // A functional of dates alone gains nothing from cells between them, if those are edges of cells.
    let reads_cells =
        layout.detail > Detail::Dates || layout.is_stepped() || layout.regular_dates().is_none();
    let wanted = wanted.max(1.0).min(if reads_cells { MAX_EVENTS } else { base as f64 });
    if wanted >= base as f64 {
        return base * (wanted / base as f64).round() as usize;
    }
    let divisors = (1..=base.isqrt()).filter(|&d| base.is_multiple_of(d)).flat_map(|d| [d, base / d]);
    // Cells that coincide with knots cost little, so err on the fine side.
    let distance = |cells: &usize| (*cells as f64 / (1.5 * wanted)).ln().abs();
    let nearest = divisors.min_by(|a, b| distance(a).total_cmp(&distance(b)));
    nearest.filter(|cells| distance(cells) < 0.7).unwrap_or(wanted.round() as usize)
}
