//! The characteristic function, and what follows from it.
//!
//! Everything is an integral along a vertical line in the complex plane. The line passes near the saddle
//! point, which keeps the precision far out in the tails. Its panels grow geometrically, which copes with a
//! characteristic function that hardly decays, as over a short time.

mod bounded;
mod ceiling;
mod distribution;
mod exponents;
mod line;
mod numerical;
mod quantiles;
mod sum;

pub use bounded::Bounded;
pub use distribution::{Distribution, Payoff};
pub use quantiles::{Precision, Quantiles};
pub use sum::Increment;

use crate::{Band, Error, Process, process::Drift};
use ceiling::Ceiling;
use exponents::Exponents;
use levy_kernels::{NODES, Nodal, Panel, Support};
use num_complex::Complex64;
use numerical::{Numerical, Tilted};
use std::{
    collections::HashMap,
    hash::Hash,
    sync::{Arc, Mutex, PoisonError},
};

/// Each listed jump size is one more term at every frequency.
const MOST_ATOMS: usize = 256;
/// The relative error of a closed form.
const ROUNDING: f64 = 2e-15;

/// Values that are worked out once, on whichever thread asks first.
struct Memo<K, V>(Mutex<HashMap<K, V>>);

impl<K: Eq + Hash, V: Clone> Memo<K, V> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn get(&self, key: K, make: impl FnOnce() -> V) -> V {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = known().get(&key).cloned();
        found.unwrap_or_else(|| {
            let value = make();
            known().insert(key, value.clone());
            value
        })
    }
}

/// The transform of a [`Process`]: in closed form where its measure has one, and otherwise by quadrature.
///
/// ```
/// use levy_sim::{Payoff, Process, TemperedStable, Transform};
///
/// let process = Process::new(TemperedStable::gamma(1.0, 1.0)?)?.with_drift(0.0)?;
/// let tail = Transform::new(&process)?.increment(1.0)?.means(Payoff::Above, &[30.0])[0];
/// assert!((tail.value - (-30f64).exp()).abs() <= tail.error && tail.error < 1e-8 * tail.value);
/// # Ok::<(), levy_sim::Error>(())
/// ```
pub struct Transform {
    process: Process,
    numerical: Option<Numerical>,
    /// The part of the exponent that is a multiple of z. It is kept apart, since short paths stay near it.
    drift: f64,
    /// Whether paths follow that drift between their jumps.
    is_straight: bool,
    /// Of X(1) less that drift.
    mean: f64,
    variance: f64,
    /// Laws over different times use the same lines and panels.
    panels: Memo<[u64; 3], Exponents>,
    ceilings: Memo<[u64; 2], Arc<Ceiling>>,
    tilted: Memo<u64, Arc<Tilted>>,
}

impl Transform {
    /// Refuses jumps of fixed sizes with nothing to smooth them, whose laws have no transform that decays.
    pub fn new(process: &Process) -> Result<Self, Error> {
        let jumps = process.jumps();
        let atoms: usize = jumps.sides.iter().map(|side| side.atoms(Band::ALL).len()).sum();
        if atoms > 0 && process.diffusion() == 0.0 && jumps.are_finitely_many() {
            let cause = "its jumps have fixed sizes, with no Brownian part or small jumps to smooth them";
            return Err(Error::Measure(cause.into()));
        } else if process.variance().is_infinite() {
            return Err(Error::Measure("its jumps have an infinite variance".into()));
        } else if atoms > MOST_ATOMS {
            return Err(Error::Measure(format!(
                "its jumps have {atoms} fixed sizes, and the limit is {MOST_ATOMS}"
            )));
        }
        let mut transform = Self {
            process: process.clone(),
            numerical: jumps.measure.exponent(Complex64::ZERO).is_none().then(|| Numerical::new(jumps)),
            drift: 0.0,
            is_straight: false,
            mean: 0.0,
            variance: process.variance(),
            panels: Memo::new(),
            ceilings: Memo::new(),
            tilted: Memo::new(),
        };
        // A step along the imaginary axis gives a derivative without cancellation.
        let step = 2f64.powi(-140);
        transform.mean = transform.without_drift(Complex64::new(0.0, step)).im / step;
        let is_uncompensated = |_: &f64| {
            (transform.mean - jumps.moment(1, Band::ALL)).abs() <= 1e-8 * jumps.integral(Band::ALL, f64::abs)
        };
        let slope = process.slope().filter(is_uncompensated);
        transform.is_straight = slope.is_some() && process.diffusion() == 0.0;
        transform.drift = match (process.drift, slope) {
            (Drift::Growth(growth), _) => growth - transform.without_drift(Complex64::ONE).re,
            (Drift::Slope(_), Some(slope)) | (_, Some(slope @ 0.0)) => slope,
            _ => process.mean() - transform.mean,
        };
        if !(transform.drift + transform.mean).is_finite() {
            return Err(Error::Measure("its characteristic function is out of range".into()));
        }
        Ok(transform)
    }

    /// ln E e^(z X(1)), for a real part of z within the tail rates. The characteristic function of X(t) at u
    /// is the exponential of t times its value at iu.
    pub fn exponent(&self, z: Complex64) -> Complex64 {
        let (down, up) = self.process.jumps().tail_rates();
        if z.re == 0.0 || (-down < z.re && z.re < up) {
            self.without_drift(z) + z * self.drift
        } else {
            f64::INFINITY.into()
        }
    }

    /// The speed of the line near which X stays over short times: its slope, if the jumps have an
    /// index below 0.9. [`Quantiles`] are measured from that line.
    pub fn drift(&self) -> f64 {
        self.drift
    }

    /// E X(1), to more digits than [`Process::mean`] has where there is a closed form.
    pub fn mean(&self) -> f64 {
        self.drift + self.mean
    }

    /// Of X less its drift.
    fn support(&self) -> Support {
        let jumps = self.process.jumps();
        let [least, most] = jumps
            .sides
            .each_ref()
            .map(|side| if self.is_straight && side.is_empty() { 0.0 } else { side.sign * f64::INFINITY });
        Support { least, most }
    }

    fn without_drift(&self, z: Complex64) -> Complex64 {
        self.along(z.re, &[z.im; NODES]).values.at(0)
    }

    /// The exponent less the drift on the real axis, to a few digits at least.
    fn rough_cumulant(&self, tilt: f64) -> f64 {
        let jumps = self.process.jumps();
        let of_jumps = match &self.numerical {
            Some(numerical) => numerical.rough_cumulant(jumps, tilt),
            None => jumps.measure.exponent(tilt.into()).map_or(f64::NAN, |exponent| exponent.re),
        };
        of_jumps + (tilt * self.process.diffusion()).powi(2) / 2.0
    }

    /// The exponent less the drift, at `tilt` plus i times each frequency.
    fn along(&self, tilt: f64, frequencies: &[f64; NODES]) -> Exponents {
        let (jumps, z) = (self.process.jumps(), |node: usize| Complex64::new(tilt, frequencies[node]));
        let Exponents { values, error } = match &self.numerical {
            Some(numerical) => {
                let tilted = self.tilted.get(tilt.to_bits(), || Arc::new(Tilted::new(jumps, tilt)));
                numerical.along(jumps, &tilted, frequencies)
            }
            None => {
                let values =
                    Nodal::from_fn(|node| jumps.measure.exponent(z(node)).unwrap_or(f64::NAN.into()));
                Exponents { values, error: 0.0 }
            }
        };
        let values =
            Nodal::from_fn(|node| values.at(node) + (z(node) * self.process.diffusion()).powi(2) / 2.0);
        Exponents { values, error: error + ROUNDING * values.at(NODES - 1).l1_norm() }
    }

    fn on_panel(&self, tilt: f64, lo: f64, hi: f64) -> Exponents {
        self.panels.get([tilt, lo, hi].map(f64::to_bits), || self.along(tilt, &Panel::nodes(lo, hi)))
    }

    /// For tilts between these two.
    fn ceiling(&self, tilts: [f64; 2]) -> Arc<Ceiling> {
        self.ceilings.get(tilts.map(f64::to_bits), || Arc::new(Ceiling::new(&self.process, tilts)))
    }
}
