//! The transform of a weighted sum of independent increments, less its drift.

use super::{Exponents, Transform};
use levy_kernels::{Nodal, Panel};

/// `weight` times the change in X over a span of this length.
#[derive(Clone, Copy, Debug)]
pub struct Increment {
    pub(super) time: f64,
    pub(super) weight: f64,
}

impl Increment {
    /// Both must be positive.
    pub fn new(time: f64, weight: f64) -> Self {
        Self { time, weight }
    }
}

pub(super) struct Sum<'a> {
    pub transform: &'a Transform,
    increments: Vec<Increment>,
    pub heaviest: f64,
    /// What the drift adds.
    pub location: f64,
    pub mean: f64,
    pub deviation: f64,
}

impl<'a> Sum<'a> {
    pub(super) fn new(transform: &'a Transform, increments: &[Increment]) -> Self {
        let total =
            |power: i32| increments.iter().map(|part| part.time * part.weight.powi(power)).sum::<f64>();
        Self {
            transform,
            increments: increments.into(),
            heaviest: increments.iter().map(|part| part.weight).fold(0.0, f64::max),
            location: transform.drift * total(1),
            mean: transform.mean * total(1),
            deviation: (transform.variance * total(2)).sqrt(),
        }
    }

    /// The rate at which the tail of this sign falls.
    pub(super) fn tail_rate(&self, sign: f64) -> f64 {
        let (down, up) = self.transform.process.jumps().tail_rates();
        (if sign > 0.0 { up } else { down }) / self.heaviest
    }

    pub(super) fn rough_cumulant(&self, tilt: f64) -> f64 {
        self.increments.iter().map(|part| part.time * self.transform.rough_cumulant(tilt * part.weight)).sum()
    }

    /// ln E e^(z times the sum) at the nodes of a panel, where z is `tilt` plus i times the node.
    pub(super) fn on_panel(&self, tilt: f64, lo: f64, hi: f64) -> Exponents {
        let mut total = Exponents::default();
        for &Increment { time, weight } in &self.increments {
            let Exponents { values, error } = match self.increments.len() {
                1 => self.transform.on_panel(tilt * weight, lo * weight, hi * weight),
                _ => self.transform.along(tilt * weight, &Panel::nodes(lo * weight, hi * weight)),
            };
            total.values = Nodal::from_fn(|node| total.values.at(node) + time * values.at(node));
            total.error += time * error;
        }
        total
    }

    /// For each octave of frequencies, the most that the transform's size can be over its size at 0.
    pub(super) fn ceilings(&self, tilt: f64, octaves: std::ops::RangeInclusive<i32>) -> Vec<f64> {
        // The increments whose weights are within a factor of two of the heaviest say enough.
        let heavy = || self.increments.iter().filter(|part| part.weight >= self.heaviest / 2.0);
        let (time, lightest) = (
            heavy().map(|part| part.time).sum::<f64>(),
            heavy().map(|part| part.weight).fold(f64::MAX, f64::min),
        );
        let ceiling = self.transform.ceiling([tilt * lightest, tilt * self.heaviest]);
        let shifts = lightest.log2().floor() as i32..=self.heaviest.log2().ceil() as i32;
        let decay =
            |octave: i32| shifts.clone().map(|shift| ceiling.decay(octave + shift)).fold(f64::MAX, f64::min);
        octaves
            .map(|octave| time * decay(octave))
            .map(|decay| if decay > 100.0 { 0.0 } else { (-decay).exp() })
            .collect()
    }
}
