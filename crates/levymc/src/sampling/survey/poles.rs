//! Poles: points of a scan near which a functional grows as a power of the inverse distance, as 1 / |X| does.
//!
//! Much of its mean may then lie nearer to the pole than any sample comes. So the power is measured, and the pole is
//! given to the survey as ever narrower and taller [windows](super::windows), out to the edge of what a survey reaches.

use crate::error::Error;

/// A bracket is cut into this many parts at a time, until it is the next share of a deviation.
const PARTS: usize = 63;
const LOCATED: f64 = 1e-10;
/// The power is read between these distances, in deviations.
const DISTANCES: [f64; 3] = [1e-5, 1e-6, 1e-7];
/// Below this power, as for a logarithm, samples have four moments.
const LEAST_POWER: f64 = 0.25;
/// The two readings of a power agree within this share. Those of a narrow peak do not.
const STEADY: f64 = 0.2;
/// The rings begin at this distance, in deviations. Each is narrower by the next factor, and the last is beyond 1e-24.
const FIRST_RING: f64 = 1e-3;
const NARROWING: f64 = 16.0;
const RINGS: i32 = 19;

pub(super) struct Pole {
    pub place: f64,
    power: f64,
    /// The taller side's value at `distance`.
    value: f64,
    distance: f64,
    /// 2 if the other side is as tall, and 1 if it has no pole.
    sides: f64,
    deviation: f64,
}

/// The points whose distances from a pole are within a factor of [`NARROWING`].
pub(super) struct Ring {
    pub radius: f64,
    pub height: f64,
    /// That of a box with this height and its area.
    pub width: f64,
}

impl Pole {
    /// The one in a bracket, if any. `values` gives the functional at some points.
    pub(super) fn within(
        [mut from, mut to]: [f64; 2],
        deviation: f64,
        mut values: impl FnMut(&[f64]) -> Result<Vec<f64>, Error>,
    ) -> Result<Option<Self>, Error> {
        let size = |value: f64| if value.is_finite() { value.abs() } else { 0.0 };
        while to - from > LOCATED * deviation.max(1e-3 * to.abs()) {
            let step = (to - from) / PARTS as f64;
            let points = Vec::from_iter((0..=PARTS).map(|part| from + step * part as f64));
            let sizes = Vec::from_iter(values(&points)?.into_iter().map(size));
            let peak = (0..=PARTS).max_by(|&a, &b| sizes[a].total_cmp(&sizes[b])).unwrap_or(0);
            // A pole towers over all but the nearest points.
            if sizes.iter().filter(|&&size| size >= 0.9 * sizes[peak]).count() > PARTS / 8 {
                return Ok(None);
            }
            (from, to) = (points[peak] - step, points[peak] + step);
        }

        let (place, distances) = ((from + to) / 2.0, DISTANCES.map(|share| share * deviation));
        let mut sides = Vec::new();
        for sign in [-1.0, 1.0] {
            let found = values(&distances.map(|distance| place + sign * distance))?;
            let [far, near] = [0, 1].map(|step| (found[step + 1] / found[step]).log10());
            if near.is_finite() && near > LEAST_POWER && (far - near).abs() < STEADY * near {
                sides.push((found[1], far));
            }
        }
        let Some(&(value, power)) = sides.iter().max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())) else {
            return Ok(None);
        };
        let sides = sides.iter().map(|(own, _)| (own / value).abs()).sum();
        Ok(Some(Self { place, power, value, distance: distances[1], sides, deviation }))
    }

    pub(super) fn rings(&self) -> impl Iterator<Item = Ring> {
        (0..RINGS).map(|ring| {
            let radius = FIRST_RING * self.deviation * NARROWING.powi(-ring);
            // The midpoint rule in the logarithm of the distance.
            let middle = radius / NARROWING.sqrt();
            let height = self.value * (self.distance / middle).powf(self.power);
            Ring { radius, height, width: self.sides * middle * NARROWING.ln() }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pole(function: impl Fn(f64) -> f64) -> Option<Pole> {
        let values = |points: &[f64]| Ok(points.iter().map(|&point| function(point - 0.3)).collect());
        Pole::within([0.2999, 0.3002], 1.0, values).unwrap()
    }

    #[test]
    fn the_rings_of_a_pole_have_its_area() {
        for power in [0.4, 0.6, 0.8] {
            let exact = FIRST_RING.powf(1.0 - power) / (1.0 - power);
            let area = |pole: Pole| pole.rings().map(|ring| ring.height * ring.width).sum::<f64>();
            assert!((area(pole(|x| x.abs().powf(-power)).unwrap()) / (2.0 * exact) - 1.0).abs() < 0.12);
            assert!((area(pole(|x| -x.powf(-power)).unwrap()) / exact + 1.0).abs() < 0.12);
        }
    }

    #[test]
    fn a_peak_a_step_and_a_logarithm_are_no_poles() {
        assert!(pole(|x| 1.0 / (x * x + 1e-12)).is_none());
        assert!(pole(|x| f64::from(x.abs() < 1e-5)).is_none());
        assert!(pole(|x| x.abs().ln()).is_none());
        assert!(pole(f64::sqrt).is_none());
    }
}
