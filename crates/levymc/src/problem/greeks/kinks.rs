//! Where a payoff bends or steps with no randomness to smooth it. Its mean is then rough too, and a difference across
//! that place converges too slowly for its bias to be seen.
//!
//! An extreme counts the start itself, as does a date at time 0, and so meets a strike or a level there. And a process with
//! few jumps often keeps to its drift, which may end beside a strike.

use super::{By, Side};
use crate::{
    paths::{Layout, Stat},
    problem::{Problem, straight},
};
use levy_kernels::{Lanes, StraightPath, TimedJump};
use levy_sim::{Band, internal::has_atoms};
use std::sync::Arc;

/// The payoff is taken at this many offsets. A smooth one's fourth differences are then below the next share of its range.
const OFFSETS: usize = 17;
const ROUGH: f64 = 0.01;
const ROUNDING: f64 = 2e-12;
/// Some paths leave their starts at once for a fixed price, this many of the widest moves away.
const DISTANCES: [f64; 4] = [-4.0, -1.5, 1.5, 4.0];
/// Paths keep to their drift if they have fewer jumps than this before the first date, above the next share of a deviation.
const QUIET_JUMPS: f64 = 7.0;
const SMALL_JUMP: f64 = 0.01;
/// The large jumps are sought above this many halvings of a deviation.
const CUTOFFS: i32 = 16;

impl Problem {
    /// For a problem of one functional: how much its payoff changes on such paths, with a move of up to `size` to this
    /// side. `None` if it does not change smoothly.
    pub(super) fn sure_change(&self, by: &By, side: Side, size: f64, widest: f64) -> Option<f64> {
        let (distances, is_quiet) = (self.distances(by, widest), self.is_quiet());
        if distances.is_empty() && !is_quiet {
            return Some(0.0);
        }
        let [from, to] = match side {
            Side::Both => [-size, size],
            Side::Above => [0.0, size],
            Side::Below => [-size, 0.0],
        };
        let later = self.later_variables();
        let at_offset = |index: usize| {
            let moved = self.moved(by, from + (to - from) * index as f64 / (OFFSETS - 1) as f64).ok()?;
            let layout = Arc::new(Layout::new([&moved.outputs[0].needs], &moved.model, false).ok()?);
            let path = |slope: f64, size: f64| StraightPath {
                slope,
                jumps: [size, 0.0].map(|size| TimedJump { time: 1e-10 * self.horizon(), size }),
            };
            let leaving = distances.iter().map(|distance| path(0.0, distance - self.shift_to(&moved)));
            let quiet = moved.process().slope().filter(|_| is_quiet).map(|slope| path(slope, 0.0));
            straight::on_block(&moved, &layout, &Vec::from_iter(leaving.chain(quiet)), &later).pop()
        };
        let values: Vec<Vec<f64>> = (0..OFFSETS).map(at_offset).collect::<Option<_>>()?;
        let change = |path: usize| {
            let series = Vec::from_iter(values.iter().filter_map(|values| values.get(path).copied()));
            let range = series.iter().map(|value| (value - series[0]).abs()).fold(0.0, f64::max);
            let allowed = ROUGH * range + ROUNDING * series[0].abs().max(self.model.spot().unwrap_or(0.0));
            let is_rough = |near: &[f64]| {
                (near[0] - 4.0 * near[1] + 6.0 * near[2] - 4.0 * near[3] + near[4]).abs() > allowed
            };
            (!series.windows(5).any(is_rough)).then_some(range)
        };
        (0..values[0].len()).map(change).sum()
    }

    /// The values of X that paths leave the start for; none unless the functional reads a start that moves.
    fn distances(&self, by: &By, widest: f64) -> Vec<f64> {
        let needs = &self.outputs[0].needs;
        let has_extreme = needs.asks_for(Stat::Supremum) || needs.asks_for(Stat::Infimum);
        let reads_start = (has_extreme && needs.counts_start()) || needs.lists_start(self.horizon());
        if !(reads_start && matches!(by, By::Spot | By::Start(_))) {
            return Vec::new();
        }
        // The worst of several assets may follow only one of the two moves.
        let moves = [widest, -widest].into_iter().filter_map(|offset| self.moved(by, offset).ok());
        let furthest = moves.map(|moved| self.shift_to(&moved).abs()).reduce(f64::max);
        furthest.iter().flat_map(|furthest| DISTANCES.map(|distance| distance * furthest)).collect()
    }

    /// The value that each variable of a system leaves its start for, on each of those paths. It keeps its sign.
    fn later_variables(&self) -> Vec<Lanes> {
        let Some(driven) = self.model.driven().filter(|_| self.outputs[0].needs.variables != 0) else {
            return Vec::new();
        };
        let later = |variable: usize| {
            let (start, width) = driven.start_and_width(variable, self.horizon());
            let at = |distance: f64| match start {
                0.0 => distance * width,
                _ => start * (distance * (width / start).clamp(-1.0, 1.0)).exp(),
            };
            Lanes(std::array::from_fn(|path| at(DISTANCES[path % DISTANCES.len()])))
        };
        (0..driven.equations.variables()).map(later).collect()
    }

    /// For a problem of one functional: how many octaves below a [step's finest](super::Step::finest) its mean may still be
    /// rough, though those paths show nothing. Only a look at such steps can tell.
    pub(super) fn hidden_octaves(&self) -> f64 {
        let (model, process, output) = (&self.model, self.process(), &self.outputs[0]);
        let ends_on_atoms =
            process.diffusion() == 0.0 && process.slope().is_some() && has_atoms(process.jumps());
        // Drivers cancel in a spread. A script can do the like, as where it sums squares, and may read today's price too.
        if ends_on_atoms || model.driven().is_some() || output.is_arbitrary {
            return f64::INFINITY;
        }
        // Paths with no large jumps make a peak in the law, which only the rest smooths.
        let (deviation, share) =
            (model.deviation(), output.needs.first_time(self.horizon()) / self.horizon());
        let mut cutoffs = (0..CUTOFFS).map(|halvings| deviation * f64::from(-halvings).exp2());
        let cutoff = cutoffs.find(|&cutoff| share * model.jumps_above(cutoff) >= QUIET_JUMPS);
        let small_jumps = cutoff.map_or(0.0, |cutoff| process.jumps().moment(2, Band::up_to(cutoff)));
        let peak = (self.horizon() * (process.diffusion().powi(2) + small_jumps)).sqrt();
        (deviation / peak).log2().max(0.0)
    }

    fn is_quiet(&self) -> bool {
        let (model, process, horizon) = (&self.model, self.process(), self.horizon());
        let jumps = || {
            model.jumps_above(SMALL_JUMP * model.deviation()) * self.outputs[0].needs.first_time(horizon)
                / horizon
        };
        model.driven().is_none()
            && process.diffusion() == 0.0
            && process.slope().is_some()
            && jumps() < QUIET_JUMPS
    }

    /// Where the other problem's paths start, as a value of this one's X.
    pub(super) fn shift_to(&self, other: &Self) -> f64 {
        let (own, other) = (&self.model, &other.model);
        match own.origin().zip(other.origin()) {
            Some((own, other)) => other - own,
            None => own.spot().zip(other.spot()).map_or(0.0, |(own, other)| (other / own).ln()),
        }
    }
}
