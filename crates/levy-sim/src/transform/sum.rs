//! The transform of a weighted sum of independent increments, less its drift.

use super::{Transform, exponents::Exponents};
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

    /// The rate at which the tail of this sign falls, once each increment has a further tilt.
    pub(super) fn tail_rate(&self, sign: f64, further: f64) -> f64 {
        let (down, up) = self.transform.process.jumps().tail_rates();
        (if sign > 0.0 { up - further } else { down }) / self.heaviest
    }

    pub(super) fn rough_cumulant(&self, tilt: f64) -> f64 {
        self.increments.iter().map(|part| part.time * self.transform.rough_cumulant(tilt * part.weight)).sum()
    }

    /// ln E e^(z times the sum) at the nodes of a panel, where z is `tilt` plus i times the node.
    pub(super) fn on_panel(&self, tilt: f64, lo: f64, hi: f64) -> Exponents {
        let mut total = Exponents::default();
        for &Increment { time, weight } in &self.increments {
            let exponents = match self.increments.len() {
                1 => self.transform.on_panel(tilt * weight, lo * weight, hi * weight),
                _ => self.transform.along(tilt * weight, &Panel::nodes(lo * weight, hi * weight)),
            };
            total.add(time, &exponents);
        }
        total
    }

    /// The same, with the factor by which the transform changes if outcomes are weighted by the mean of e^X
    /// over the ends of the increments. Each end tilts the increments before it by 1.
    pub(super) fn priced_on_panel(&self, tilt: f64, lo: f64, hi: f64) -> (Exponents, Nodal) {
        let (mut total, mut change, mut factor, mut elapsed) =
            (Exponents::default(), Exponents::default(), Nodal::default(), 0.0);
        let whole: f64 = self.increments.iter().map(|part| part.time).sum();
        for &Increment { time, weight } in &self.increments {
            let nodes = Panel::nodes(lo * weight, hi * weight);
            let plain = self.transform.along(tilt * weight, &nodes);
            total.add(time, &plain);
            change.add(time, &self.transform.along(tilt * weight + 1.0, &nodes));
            change.add(-time, &plain);
            elapsed += time;
            let (share, at_end) =
                (time / whole * (self.transform.drift * elapsed).exp(), change.values.exp());
            factor = Nodal::from_fn(|node| factor.at(node) + share * at_end.at(node));
        }
        (Exponents { error: total.error + change.error, ..total }, factor)
    }

    /// For each octave of frequencies, the most that the transform's size can be over its size at 0.
    pub(super) fn ceilings(
        &self,
        tilt: f64,
        further: f64,
        octaves: std::ops::RangeInclusive<i32>,
    ) -> Vec<f64> {
        // The increments whose weights are within a factor of two of the heaviest say enough.
        let heavy = || self.increments.iter().filter(|part| part.weight >= self.heaviest / 2.0);
        let (time, lightest) = (
            heavy().map(|part| part.time).sum::<f64>(),
            heavy().map(|part| part.weight).fold(f64::MAX, f64::min),
        );
        let [weak, strong] = [tilt * lightest, tilt * self.heaviest];
        let ceiling = self.transform.ceiling([weak.min(strong), weak.max(strong) + further]);
        let shifts = lightest.log2().floor() as i32..=self.heaviest.log2().ceil() as i32;
        let decay =
            |octave: i32| shifts.clone().map(|shift| ceiling.decay(octave + shift)).fold(f64::MAX, f64::min);
        octaves
            .map(|octave| time * decay(octave))
            .map(|decay| if decay > 100.0 { 0.0 } else { (-decay).exp() })
            .collect()
    }
}
