//! A model's transform along one vertical line of the complex plane, as panels for Filon's method.
//!
//! With ψ the exponent, F the forward and x = ln(K/F) + T ψ(1), the integral over u > 0 of
//!
//! F/π Re e^(T ψ(z) − T ψ(1) − (z − 1) x) / (z (z − 1)),  z = tilt + iu,
//!
//! is the undiscounted put for a tilt below 0, the call for one above 1, and the call less F in between.

use crate::{family::Triplet, quotes::European};
use levy_kernels::{NODES, Nodal, Panel};
use levy_sim::Complex64;
use std::f64::consts::PI;

/// The panels double in width from the first, until the rest is within the tolerance.
const MOST_DOUBLINGS: usize = 40;
/// Jumps of nearly one size make the transform wave, and the panels are halved for that, up to so many times.
const MOST_SPLITS: usize = 120;

/// ψ(z) − ψ(tilt) at the nodes of a panel. All maturities use the same ones.
struct Known {
    span: [f64; 2],
    exponents: Nodal,
}

pub(super) struct Line<'a> {
    model: &'a Triplet,
    tilt: f64,
    /// ψ(tilt).
    cumulant: f64,
    /// ψ(1), which the drift must undo.
    growth: f64,
    first_panel: f64,
    /// Of an integral, whose integrand is 1 on the real axis.
    tolerance: f64,
    known: Vec<Known>,
}

impl<'a> Line<'a> {
    pub(super) fn new(model: &'a Triplet, tilt: f64, first_panel: f64, tolerance: f64) -> Self {
        let [cumulant, growth] = [tilt, 1.0].map(|z| model.exponent(z.into()).re);
        Self { model, tilt, cumulant, growth, first_panel, tolerance, known: Vec::new() }
    }

    pub(super) fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// For options of the maturity of the `panels`.
    pub(super) fn integrals<'b>(
        &self,
        panels: &[Panel],
        options: impl Iterator<Item = &'b European>,
    ) -> Vec<f64> {
        let frequencies = Vec::from_iter(options.map(|option| -option.level(self.growth)));
        Panel::integrals(panels, &frequencies).into_iter().map(|integral| integral.re).collect()
    }

    /// The logarithm of what an integral of 1 is worth today, which may be too little for a float.
    pub(super) fn log_unit(&self, option: &European) -> f64 {
        let (tilt, level) = (self.tilt, option.level(self.growth));
        let scale = option.discount * option.forward / (PI * (tilt * (tilt - 1.0)).abs());
        scale.ln() + option.maturity * (self.cumulant - self.growth) - (tilt - 1.0) * level
    }

    /// The integrand without its waves.
    pub(super) fn panels(&mut self, maturity: f64) -> Vec<Panel> {
        let (mut panels, mut splits, mut span) = (Vec::new(), 0, [0.0, self.first_panel]);
        for _ in 0..MOST_DOUBLINGS {
            let (mut open, mut size) = (vec![span], 0.0);
            while let Some([lo, hi]) = open.pop() {
                let panel = self.panel([lo, hi], maturity);
                if panel.error() > self.tolerance && splits < MOST_SPLITS {
                    open.extend([[lo.midpoint(hi), hi], [lo, lo.midpoint(hi)]]);
                    splits += 1;
                } else {
                    size += panel.size();
                    panels.push(panel);
                }
            }
            if size < self.tolerance || size.is_nan() {
                break;
            }
            span = [span[1], 2.0 * span[1]];
        }
        panels
    }

    fn panel(&mut self, span @ [lo, hi]: [f64; 2], maturity: f64) -> Panel {
        let (nodes, tilt) = (Panel::nodes(lo, hi), self.tilt);
        let z = |node: usize| Complex64::new(tilt, nodes[node]);
        let place = self.known.iter().position(|known| known.span == span).unwrap_or_else(|| {
            let exponents = Nodal::from_fn(|node| self.model.exponent(z(node)) - self.cumulant);
            self.known.push(Known { span, exponents });
            self.known.len() - 1
        });
        let exponents = &self.known[place].exponents;
        // A tilted law lies far from 0, so its transform turns quickly. The panel takes a steady turn exactly.
        let rotation = maturity * (exponents.im[NODES - 1] - exponents.im[0]) / (nodes[NODES - 1] - nodes[0]);
        let turn = |node: usize| Complex64::new(0.0, rotation * (nodes[node] - lo.midpoint(hi)));
        let transform = Nodal::from_fn(|node| maturity * exponents.at(node) - turn(node)).exp();
        let kernel = |node: usize| tilt * (tilt - 1.0) / (z(node) * (z(node) - 1.0));
        Panel::new(lo, hi, &Nodal::from_fn(|node| transform.at(node) * kernel(node)), rotation)
    }
}
