//! A Lévy density written in Python, as the table that `levymc._chebyshev` makes of it.
//!
//! The library asks for one point at a time, very often and from many threads, so it never calls Python.

use levymc::LevyMeasure;
use pyo3::prelude::*;

/// The attributes of `levymc._measure.Measure`.
#[derive(FromPyObject)]
pub struct Measure {
    down: Side,
    up: Side,
    landmarks: Vec<f64>,
    atoms: Vec<(f64, f64)>,
    tail_rates: Option<(f64, f64)>,
}

/// The attributes of `levymc._chebyshev.Pieces`: the logarithm of the density, by the size of a jump.
#[derive(FromPyObject)]
struct Side {
    /// Of the pieces, in order.
    edges: Vec<f64>,
    /// ln(upper edge / lower edge) of each piece.
    widths: Vec<f64>,
    /// A Chebyshev series in the logarithm of the size for each piece; an empty one where the density is 0.
    series: Vec<Vec<f64>>,
}

impl Side {
    fn log_density(&self, size: f64) -> f64 {
        // The last piece includes its upper edge, where the library looks for a tail that falls as a power.
        let is_last_edge = self.edges.last() == Some(&size);
        let piece =
            self.edges.partition_point(|&edge| edge <= size).checked_sub(1 + usize::from(is_last_edge));
        let series = piece.and_then(|piece| self.series.get(piece)?.split_first());
        let (Some(piece), Some((constant, higher))) = (piece, series) else { return f64::NEG_INFINITY };
        let edge = self.edges[piece];
        // The difference keeps its digits on a narrow piece, which ln(size / edge) would not.
        let place = 2.0 * ((size - edge) / edge).ln_1p() / self.widths[piece] - 1.0;
        // Clenshaw's recurrence.
        let (mut next, mut after) = (0.0, 0.0);
        for coefficient in higher.iter().rev() {
            (next, after) = (coefficient - after + 2.0 * place * next, next);
        }
        constant + (place * next - after)
    }
}

impl LevyMeasure for Measure {
    fn density(&self, x: f64) -> f64 {
        self.log_density(x).exp()
    }

    fn log_density(&self, x: f64) -> f64 {
        if x < 0.0 { self.down.log_density(-x) } else { self.up.log_density(x) }
    }

    fn landmarks(&self) -> Vec<f64> {
        self.landmarks.clone()
    }

    fn atoms(&self) -> Vec<(f64, f64)> {
        self.atoms.clone()
    }

    fn tail_rates(&self) -> (f64, f64) {
        // A closure is a measure with the trait's default, which reads them off the tails.
        self.tail_rates.unwrap_or_else(|| (|x| self.density(x)).tail_rates())
    }
}
