//! Many European prices under one set of parameters, quickly enough to be asked for thousands of times.
//!
//! Lewis's formula gives E min(S, K) as an integral along the line Re z = 1/2, where every model with a forward has
//! a transform. Unlike `fourier` it needs no tables of the measure, and its error is a share of the forward, not of
//! the price.

use super::families::Model;
use crate::quotes::Quote;
use levy_kernels::{NODES, Nodal, Panel};
use levy_sim::Complex64;
use std::f64::consts::PI;

/// The panels double in width from this one, until the rest is within the tolerance.
const FIRST_PANEL: f64 = 0.5;
const MOST_DOUBLINGS: usize = 40;
/// Jumps of nearly one size make the transform wave, and the panels are halved for that, up to so many times.
const MOST_SPLITS: usize = 120;

/// The exponent at the nodes of a panel. All maturities use the same ones.
struct Known {
    span: [f64; 2],
    exponents: Nodal,
}

struct Line<'a> {
    model: &'a Model,
    /// ln E e^X(1) with no drift, which the drift must undo.
    growth: f64,
    tolerance: f64,
    known: Vec<Known>,
}

/// What each quote is worth above its intrinsic value, to about `tolerance` times the forward. They must be in order
/// of maturity.
pub(super) fn time_values(model: &Model, quotes: &[Quote], tolerance: f64) -> Vec<f64> {
    let mut line = Line { model, growth: exponent(model, Complex64::ONE).re, tolerance, known: Vec::new() };
    let mut values = Vec::with_capacity(quotes.len());
    for expiry in quotes.chunk_by(|a, b| a.european.maturity == b.european.maturity) {
        let maturity = expiry[0].european.maturity;
        let panels = line.panels(maturity);
        for some in expiry.chunks(NODES) {
            let frequencies: [f64; NODES] = std::array::from_fn(|place| {
                let european = some[place.min(some.len() - 1)].european;
                (european.forward / european.strike).ln() - maturity * line.growth
            });
            values.extend(some.iter().zip(Panel::integrals(&panels, &frequencies)).map(
                |(Quote { european, .. }, integral)| {
                    let covered = (european.forward * european.strike).sqrt() * integral.re / PI;
                    european.discount * (european.forward.min(european.strike) - covered)
                },
            ));
        }
    }
    values
}

fn exponent(model: &Model, z: Complex64) -> Complex64 {
    model.jumps.exponent(z).unwrap_or(f64::NAN.into()) + (model.sigma * z).powi(2) / 2.0
}

impl Line<'_> {
    /// The integrand without its waves.
    fn panels(&mut self, maturity: f64) -> Vec<Panel> {
        let (mut panels, mut splits, mut span) = (Vec::new(), 0, [0.0, FIRST_PANEL]);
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
        let nodes = Panel::nodes(lo, hi);
        let place = self.known.iter().position(|known| known.span == span).unwrap_or_else(|| {
            let exponents = Nodal::from_fn(|node| {
                exponent(self.model, Complex64::new(0.5, nodes[node])) - self.growth / 2.0
            });
            self.known.push(Known { span, exponents });
            self.known.len() - 1
        });
        let transform = Nodal::from_fn(|node| maturity * self.known[place].exponents.at(node)).exp();
        Panel::new(lo, hi, &Nodal::from_fn(|node| transform.at(node) / (nodes[node].powi(2) + 0.25)), 0.0)
    }
}
