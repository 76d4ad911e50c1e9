//! The table of increments over any time, whose spans are halved where the law changes fast.

use super::truncation::STICKS_PER_OCTAVE;
use crate::{
    engines::tabulated::Ground,
    error::Error,
    sampling::{Request, map_on},
};
use levy_kernels::{CUBIC_POINTS, QuantileSpan, QuantileSurface, cubic_at, cubic_through};
use levy_sim::{Precision, Quantiles, internal::Tabulate};

/// A span's cells are doubled from the first number until it is precise enough, up to the second.
const FEWEST_CELLS: usize = 18;
const MOST_CELLS: usize = FEWEST_CELLS << 7;

pub(super) struct Surface {
    pub table: QuantileSurface,
    /// The sum over a path's sticks, as the precision measures it.
    pub error: f64,
}

struct Builder<'a> {
    ground: &'a Ground,
    /// For one stick.
    precision: Precision,
}

/// A span, and what it adds to the error.
struct Built {
    span: QuantileSpan,
    error: f64,
}

impl Surface {
    /// `precision` is for one stick.
    pub(super) fn new(
        ground: &Ground,
        octaves: i32,
        precision: Precision,
        request: Option<&Request>,
    ) -> Result<Self, Error> {
        let (builder, roots) =
            (Builder { ground, precision }, Vec::from_iter((0..=octaves).map(|octave| 2f64.powi(-octave))));
        let edges = map_on(request, &roots, |&root| builder.quantiles(root))?
            .into_iter()
            .collect::<Result<Vec<_>, _>>()?;
        let in_octave = |&octave: &usize| {
            let mut spans = Vec::new();
            builder
                .cover(
                    [roots[octave + 1], roots[octave]],
                    [&edges[octave + 1], &edges[octave]],
                    0,
                    &mut spans,
                )
                .map(|()| spans)
        };
        let built = map_on(request, &Vec::from_iter(0..octaves as usize), in_octave)?
            .into_iter()
            .collect::<Result<Vec<_>, _>>()?;
        let (spans, errors): (Vec<_>, Vec<f64>) =
            built.into_iter().flatten().map(|Built { span, error }| (span, error)).unzip();
        let drift = ground.transform.drift() * ground.model.horizon;
        Ok(Self {
            table: QuantileSurface::new(&spans, edges[0].support(), drift),
            error: errors.iter().sum(),
        })
    }
}

impl Builder<'_> {
    fn quantiles(&self, root: f64) -> Result<Quantiles, Error> {
        Ok(self
            .ground
            .transform
            .increment(self.ground.model.horizon * root * root)?
            .quantiles(self.precision))
    }

    /// Appends the spans between two roots, the longer times first.
    fn cover(
        &self,
        roots: [f64; 2],
        ends: [&Quantiles; 2],
        halvings: u32,
        spans: &mut Vec<Built>,
    ) -> Result<(), Error> {
        let ([lo, hi], tolerance) = (roots, self.precision.tolerance);
        let at = |place: f64| self.quantiles(lo + place * (hi - lo));
        let (inner, middle) = ([at(CUBIC_POINTS[1])?, at(CUBIC_POINTS[2])?], at(0.5)?);
        let curves = [ends[0], &inner[0], &inner[1], ends[1]];
        let of_points = curves.iter().map(|curve| curve.error()).fold(0.0, f64::max);
        let between = |values: [f64; 4]| cubic_at(cubic_through(values), 0.5);

        // A cubic through Chebyshev's points is as far off in the middle as anywhere.
        let in_time = middle.distance(|score| between(curves.map(|curve| curve.at(score))));
        if in_time > tolerance + 4.0 * of_points && halvings < QuantileSurface::HALVINGS {
            self.cover([(lo + hi) / 2.0, hi], [&middle, ends[1]], halvings + 1, spans)?;
            return self.cover([lo, (lo + hi) / 2.0], [ends[0], &middle], halvings + 1, spans);
        }
        let mut cells = FEWEST_CELLS;
        loop {
            let rows = curves.map(|curve| curve.row(cells));
            let distance = middle.distance(|score| between(rows.each_ref().map(|row| row.at(score))));
            if distance <= 1.2 * in_time + tolerance.max(of_points) || cells == MOST_CELLS {
                let error = STICKS_PER_OCTAVE * (hi / lo).log2() * (distance + middle.error());
                spans.push(Built { span: QuantileSpan { roots, rows }, error });
                return Ok(());
            }
            cells *= 2;
        }
    }
}
