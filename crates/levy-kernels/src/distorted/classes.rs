//! Jump sizes in classes, each of which a tilt favours as a whole.

use super::Tilt;
use crate::{Bin, JumpDiffusion, alias::Alias, exp_in_place};

/// Classes to each factor of e in size, among jumps above the typical one.
const CLASSES_PER_E: f64 = 20.0;

/// A move, or the part of it that a tilt sees, on either side of the clip.
#[derive(Clone, Copy, Default)]
struct Score {
    body: f64,
    tail: f64,
}

impl Tilt {
    fn exponent(self, score: Score) -> f64 {
        self.body * score.body + self.tail * score.tail
    }
}

pub(super) struct Class {
    /// The expected number of jumps per unit of time.
    pub mass: f64,
    pub centre: f64,
    score: Score,
    first_bin: usize,
    /// Picks one of its bins.
    alias: Alias,
}

impl Class {
    /// Whether it has the sign of `size`, and is at least as large.
    pub(super) fn is_beyond(&self, size: f64) -> bool {
        self.centre * size.signum() >= size.abs()
    }
}

/// An approximation as tilts see it.
pub struct JumpClasses {
    /// By size, from the furthest down to the furthest up.
    pub(super) classes: Vec<Class>,
    bins: Vec<Bin>,
    pub(super) clip: [f64; 2],
    slope: f64,
    variance: f64,
}

impl JumpClasses {
    pub fn new(process: &JumpDiffusion, [down, up]: [f64; 2]) -> Self {
        let bins = process.sizes.bins_by_size();
        let total: f64 = bins.iter().map(|bin| bin.mass).sum();
        let typical = bins.iter().map(|bin| bin.mass * bin.size(0.5).abs()).sum::<f64>() / total;
        let place = |bin: &Bin| ((bin.size(0.5) / typical).asinh() * CLASSES_PER_E).floor();
        let places: Vec<f64> = bins.iter().map(place).collect();

        let (mut classes, mut first_bin) = (Vec::new(), 0);
        for run in places.chunk_by(|a, b| a == b) {
            let members = &bins[first_bin..first_bin + run.len()];
            let masses = Vec::from_iter(members.iter().map(|bin| bin.mass));
            let (mass, alias) = (masses.iter().sum::<f64>(), Alias::new(&masses));
            let centre = members.iter().map(|bin| bin.mass / mass * bin.size(0.5)).sum::<f64>();
            let body = centre.clamp(-down, up);
            let score = Score { body, tail: centre - body };
            classes.push(Class { mass: mass * process.intensity / total, centre, score, first_bin, alias });
            first_bin += run.len();
        }
        Self {
            classes,
            bins,
            clip: [down, up],
            slope: process.slope,
            variance: process.sigma * process.sigma,
        }
    }

    /// A size in a class. The first digits of a uniform number pick its bin, and the last its place there.
    #[inline(always)]
    pub(super) fn size(&self, class: &Class, uniform: f64) -> f64 {
        const FIRST_DIGITS: f64 = (1 << 26) as f64;
        self.bins[class.first_bin + class.alias.pick(uniform)].size((uniform * FIRST_DIGITS).fract())
    }

    /// Each class's mass under a tilt that sees only the jumps above a cutoff.
    pub(super) fn tilted_masses(&self, tilt: Tilt, cutoff: f64) -> Vec<f64> {
        let exponent =
            |class: &Class| if class.centre.abs() > cutoff { tilt.exponent(class.score) } else { 0.0 };
        let mut masses = Vec::from_iter(self.classes.iter().map(exponent));
        exp_in_place(&mut masses);
        masses.iter_mut().zip(&self.classes).for_each(|(mass, class)| *mass *= class.mass);
        masses
    }

    /// The relative entropy of the tilted law per unit of time: the logarithm of how rare its paths are.
    pub fn entropy(&self, tilt: Tilt) -> f64 {
        let of_class = |(class, tilted): (&Class, f64)| match tilt.exponent(class.score) {
            small if small.abs() < 1e-4 => class.mass * small * small / 2.0,
            exponent => class.mass + (exponent - 1.0) * tilted,
        };
        let jumps = self.classes.iter().zip(self.tilted_masses(tilt, 0.0)).map(of_class);
        tilt.body * tilt.body * self.variance / 2.0 + jumps.sum::<f64>()
    }

    /// The logarithm of the mean of e^(θ X(1)), as the tilt sees X.
    pub fn cumulant(&self, tilt: Tilt) -> f64 {
        let jumps = self.classes.iter().map(|class| class.mass * tilt.exponent(class.score).exp_m1());
        tilt.body * (self.slope + tilt.body * self.variance / 2.0) + jumps.sum::<f64>()
    }

    /// The mean of the tilted process at time 1.
    pub fn velocity(&self, tilt: Tilt) -> f64 {
        let of_class = |class: &Class| class.mass * tilt.exponent(class.score).exp() * class.centre;
        self.slope + tilt.body * self.variance + self.classes.iter().map(of_class).sum::<f64>()
    }

    /// The expected number of jumps per unit of time that have the sign of `size`, and are as large.
    pub fn rate_beyond(&self, size: f64) -> f64 {
        self.classes.iter().filter(|class| class.is_beyond(size)).map(|class| class.mass).sum()
    }

    /// The largest size of this sign that jumps reach at this rate or more, or else the smallest size.
    pub fn size_at_rate(&self, sign: f64, rate: f64) -> Option<f64> {
        let count = self.classes.len();
        let inwards =
            (0..count).map(|index| &self.classes[if sign > 0.0 { count - 1 - index } else { index }]);
        let (mut beyond, mut size) = (0.0, None);
        for class in inwards.take_while(|class| class.centre * sign > 0.0) {
            // A little inside the centre, so that rounding cannot leave the class out at another cutoff.
            (beyond, size) = (beyond + class.mass, Some(class.centre * (1.0 - 1e-6)));
            if beyond >= rate {
                break;
            }
        }
        size
    }
}
