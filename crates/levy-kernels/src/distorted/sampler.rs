//! Blocks of weighted paths.

use super::{
    Mixture,
    components::{Component, Components, Stretch},
    walk::{Course, DistortedBuffers, Mark, walk},
    weights::{Ratios, weigh},
};
use crate::{JumpDiffusion, Knots, Skeleton, Variates, alias::Alias, draws::Draws, simd_level};
use fearless_simd::dispatch;

/// The costs in the benchmark `distorted`: of a path, of each of its rows, and of each likelihood ratio.
const PATH_COST: f64 = 6.0;
const ROW_COST: f64 = 7.5;
const RATIO_COST: f64 = 0.5;

pub struct Distorted {
    process: JumpDiffusion,
    mixture: Components,
    ratios: Ratios,
    choice: Alias,
    widths: Vec<f64>,
    mark_knots: Vec<u64>,
    horizon: f64,
}

impl Distorted {
    /// The knots must hold the mixture's [times](Mixture::times). `coarse` is given if its paths will be
    /// made from these without tracking the band.
    pub fn new(
        fine: &JumpDiffusion,
        coarse: Option<&JumpDiffusion>,
        horizon: f64,
        knots: &Knots,
        mixture: &Mixture,
    ) -> Self {
        let mixture = Components::new(fine, coarse, horizon, mixture);
        let passed = |time| knots.fractions.partition_point(|knot| knot <= time) as u64;
        Self {
            process: fine.clone(),
            choice: Alias::new(&Vec::from_iter(mixture.components.iter().map(|component| component.share))),
            widths: knots.widths.clone(),
            mark_knots: mixture.times.iter().map(passed).collect(),
            ratios: Ratios::new(&mixture),
            horizon,
            mixture,
        }
    }

    /// The jumps that a component expects in a path beyond the true law's. A tilt that stops at a level is
    /// taken to last as long as it would take to get there.
    fn further_jumps_in(&self, component: &Component) -> f64 {
        let Components { laws, times, classes, .. } = &self.mixture;
        let of_stretch = |stretch: &Stretch| {
            let law = &laws[stretch.law];
            let length = match self.mixture.level_at(stretch.to) {
                Some(distance) => (distance / classes.velocity(law.tilt)).abs().min(self.horizon),
                None => times[stretch.from].until(times[stretch.to], self.horizon),
            };
            (law.intensity - laws[0].intensity) * length
        };
        component.stretches.iter().map(of_stretch).sum::<f64>() + component.jumps.len() as f64
    }

    /// Their mean over the mixture, or 0 if that is more.
    pub fn further_jumps(&self) -> f64 {
        let components = self.mixture.components.iter();
        components.map(|component| component.share * self.further_jumps_in(component)).sum::<f64>().max(0.0)
    }

    /// The most jumps that any component could expect in a path; infinite or NaN if a tilt is too strong.
    pub fn most_jumps(&self) -> f64 {
        let Components { components, laws, times, .. } = &self.mixture;
        let time = |mark: usize| times.get(mark).map_or(1.0, |time| time.value()) * self.horizon;
        let stretches = components.iter().flat_map(|component| &component.stretches);
        let jumps =
            stretches.map(|stretch| laws[stretch.law].intensity * (time(stretch.to) - time(stretch.from)));
        jumps.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
    }

    /// The cost of drawing and weighing a path with this many rows.
    pub fn cost(&self, rows: f64) -> f64 {
        PATH_COST + ROW_COST * rows + self.ratios_cost()
    }

    pub fn ratios_cost(&self) -> f64 {
        RATIO_COST * self.mixture.components.len() as f64
    }

    /// Replaces the contents of `skeleton` and `out` with this many new blocks. All paths are independent.
    pub fn draw(
        &self,
        blocks: usize,
        variates: &mut Variates,
        skeleton: &mut Skeleton,
        out: &mut DistortedBuffers,
    ) {
        let (mixture, mut draws) = (&self.mixture, Draws::new(variates));
        let course =
            Course { mixture, process: &self.process, widths: &self.widths, mark_knots: &self.mark_knots };
        skeleton.clear();
        [&mut out.weights, &mut out.ratios, &mut out.added_normals].into_iter().for_each(Vec::clear);
        out.marks.resize(mixture.aims.len() * mixture.marks(), Mark::default());
        for _ in 0..blocks {
            let components = draws.uniforms().0.map(|uniform| &mixture.components[self.choice.pick(uniform)]);
            dispatch!(simd_level(), simd => match mixture.aims.len() {
                1 => walk::<_, 1>(simd, &course, components, &mut draws, skeleton, out),
                _ => walk::<_, 2>(simd, &course, components, &mut draws, skeleton, out),
            });
            dispatch!(simd_level(), simd => weigh(simd, mixture, &self.ratios, out));
        }
    }
}
