//! One vertical line of integration, which serves all the levels near its saddle point.

use super::{Bounded, ceiling::OCTAVES, sum::Sum};
use levy_kernels::{NODES, Nodal, Panel};
use num_complex::Complex64;
use std::f64::consts::PI;

/// The most panels that are tried on a line. What is then left goes into the error.
const MOST_PANELS: usize = 700;
/// The nodes may have missed a peak of the transform if its logarithm is rougher than this, or falls by
/// more than the next from one node to its neighbour.
const UNRESOLVED: f64 = 0.3;
const STEEP: f64 = 2.0;
/// The relative error of the kernels' exponentials and sums.
const ROUNDING: f64 = 2e-14;

/// A payoff's own transform. With Y's at z, its integral times e^(-zx) gives a mean that lies beyond x, on the
/// side of its poles on which the line runs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kernel {
    /// 1/z, for a probability. Below x it has a minus sign.
    Step,
    /// The same, with the transform of Y weighted by the mean of e^X.
    PricedStep,
    /// 1/z², for the distance from x.
    Ramp,
    /// e^x / (z (z − 1)), for the distance of e^Y from e^x.
    Price,
}

impl Kernel {
    /// The pole that is nearest to the lines on this side.
    pub(super) fn pole(self, sign: f64) -> f64 {
        if self == Self::Price && sign > 0.0 { 1.0 } else { 0.0 }
    }

    pub(super) fn is_step(self) -> bool {
        matches!(self, Self::Step | Self::PricedStep)
    }

    /// What it adds to the tilt of an increment, at most.
    pub(super) fn further_tilt(self) -> f64 {
        f64::from(self == Self::PricedStep)
    }

    pub(super) fn at(self, z: Complex64) -> Complex64 {
        match self {
            Self::Step | Self::PricedStep => z.inv(),
            Self::Ramp => z.inv().powi(2),
            Self::Price => z.inv() * (z - 1.0).inv(),
        }
    }
}

/// How finely a line is integrated.
#[derive(Clone, Copy)]
pub(super) struct Fineness {
    /// Relative to the integral of the integrand's size.
    pub tolerance: f64,
    /// Levels this near to the drift are still told from it.
    pub resolution: f64,
}

pub(super) struct Line {
    pub kernel: Kernel,
    pub tilt: f64,
    /// The cumulant at the tilt, by which the integrand has been divided.
    pub cumulant: f64,
    panels: Vec<Panel>,
    size: f64,
    error: f64,
    /// The highest frequency, and the most that the integrand's size can be there.
    end: f64,
    size_at_end: f64,
}

impl Line {
    pub(super) fn new(sum: &Sum, kernel: Kernel, tilt: f64, cumulant: f64, fineness: Fineness) -> Self {
        let gap = (tilt - kernel.pole(tilt)).abs();
        let first = (gap / 4.0).log2().floor() as i32;
        // Where the transform does not decay, the integral converges only as e^(-iux) oscillates.
        let last =
            ((gap.max(fineness.resolution.recip()) / fineness.tolerance).log2() as i32).min(OCTAVES - 20);
        let ceilings = sum.ceilings(tilt, kernel.further_tilt(), first..=last + 1);
        let weight =
            if kernel == Kernel::PricedStep { sum.priced_on_panel(tilt, 0.0, 0.0).1.re[0] } else { 1.0 };
        let height = |octave: i32| {
            let ceiling = weight * ceilings[(octave - first) as usize];
            if ceiling > 0.0 {
                ceiling * kernel.at(Complex64::new(tilt, 2f64.powi(octave))).l1_norm()
            } else {
                0.0
            }
        };
        let mut rests = vec![0.0; ceilings.len()];
        for (index, octave) in (first..last + 1).enumerate().rev() {
            rests[index] = rests[index + 1] + height(octave) * 2f64.powi(octave);
        }

        let (end, size_at_end) = (2f64.powi(last + 1), height(last + 1));
        let mut line =
            Self { kernel, tilt, cumulant, panels: Vec::new(), size: 0.0, error: 0.0, end, size_at_end };
        let mut budget = MOST_PANELS;
        line.cover(
            sum,
            [0.0, 2f64.powi(first)],
            weight * kernel.at(tilt.into()).norm(),
            fineness.tolerance,
            &mut budget,
        );
        for (octave, rest) in (first..=last).zip(rests) {
            if rest <= fineness.tolerance * line.size || budget == 0 {
                line.error += rest;
                break;
            }
            let span = [2f64.powi(octave), 2f64.powi(octave + 1)];
            line.cover(sum, span, height(octave), fineness.tolerance, &mut budget);
        }
        line
    }

    /// Adds panels for a span on which the integrand's size is at most `height`.
    fn cover(&mut self, sum: &Sum, span: [f64; 2], height: f64, tolerance: f64, budget: &mut usize) {
        let mut open = vec![span];
        while let Some([lo, hi]) = open.pop() {
            let (logs, weights) = match self.kernel {
                Kernel::PricedStep => sum.priced_on_panel(self.tilt, lo, hi),
                _ => (sum.on_panel(self.tilt, lo, hi), Nodal { re: [1.0; NODES], im: [0.0; NODES] }),
            };
            let nodes = Panel::nodes(lo, hi);
            let rotation = (logs.values.im[NODES - 1] - logs.values.im[0]) / (nodes[NODES - 1] - nodes[0]);
            let steady =
                |node: usize| Complex64::new(self.cumulant, rotation * (nodes[node] - (lo + hi) / 2.0));
            let slow = Nodal::from_fn(|node| logs.values.at(node) - steady(node));
            let transform = slow.exp();
            let integrand = Nodal::from_fn(|node| {
                transform.at(node) * weights.at(node) * self.kernel.at(Complex64::new(self.tilt, nodes[node]))
            });
            let panel = Panel::new(lo, hi, &integrand, rotation);

            let noise = panel.size() * (logs.error + ROUNDING);
            let hidden = hidden_peak(&slow)
                * weights.at(0).l1_norm()
                * self.kernel.at(Complex64::new(self.tilt, lo)).l1_norm();
            let error = panel.error() + hidden.min(height) * (hi - lo);
            *budget = budget.saturating_sub(1);
            if error > tolerance * (self.size + panel.size()) + 4.0 * noise && *budget > 0 {
                open.extend([[(lo + hi) / 2.0, hi], [lo, (lo + hi) / 2.0]]);
            } else {
                (self.size, self.error) = (self.size + panel.size(), self.error + error + noise);
                self.panels.push(panel);
            }
        }
    }

    /// The integral for each level, which is measured from the drift.
    pub(super) fn integrals(&self, levels: &[f64]) -> impl Iterator<Item = Bounded> {
        let frequencies = Vec::from_iter(levels.iter().map(|level| -level));
        Panel::integrals(&self.panels, &frequencies).into_iter().zip(levels).map(|(integral, level)| {
            let rate = self.tilt - self.kernel.pole(1.0);
            let factor = (self.cumulant - rate * level).exp() / PI;
            // By parts, or else as if the transform went on for another hundred e-folds.
            let beyond_end = self.size_at_end * (2.0 / level.abs()).min(100.0 * self.end);
            let rounding = f64::EPSILON * (self.cumulant.abs() + (rate * level).abs()) * self.size;
            Bounded::new(factor * integral.re, factor * (self.error + beyond_end + rounding))
        })
    }
}

/// How high the transform with these logarithms may be between the nodes, unseen.
fn hidden_peak(logs: &Nodal) -> f64 {
    if logs.roughness() > UNRESOLVED {
        return f64::MAX;
    }
    let beside = |node: usize| {
        let falls =
            [node.saturating_sub(1), (node + 1).min(NODES - 1)].map(|other| logs.re[node] - logs.re[other]);
        let fall = falls[0].max(falls[1]);
        if falls[0].min(falls[1]) >= 0.0 && fall > STEEP { (logs.re[node] + fall).exp() } else { 0.0 }
    };
    (0..NODES).map(beside).fold(0.0, f64::max)
}
