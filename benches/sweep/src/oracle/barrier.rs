//! Barrier options on a geometric Brownian motion, by the reflection principle.

use super::{Exact, Process, Side, normal_tail};

/// An undiscounted option on e^X with one continuous barrier.
#[derive(Clone, Copy, Debug)]
pub struct BarrierOption {
    /// A call (up) or a put (down).
    pub side: Side,
    /// The strike, over the spot.
    pub strike: f64,
    /// The barrier, over the spot.
    pub barrier: f64,
    /// T.
    pub horizon: f64,
}

impl BarrierOption {
    /// The mean payoff on the paths that reach the barrier, if the `process` has no jumps.
    pub fn knocked_in(&self, process: Process) -> Exact {
        if process.jumps_toward(Side::Up) || process.jumps_toward(Side::Down) {
            return Exact::UNKNOWN;
        }
        let level = self.barrier.ln();
        let far = Side::of(level);
        let likelihood = (2.0 * process.drift * level / process.variance()).exp();
        self.ending_on(far, process, 0.0) + self.ending_on(far.opposite(), process, 2.0 * level) * likelihood
    }

    /// The mean payoff on the paths from `start` that end on this side of the barrier.
    fn ending_on(&self, side: Side, process: Process, start: f64) -> Exact {
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        for (side, price) in [(side, self.barrier), (self.side, self.strike)] {
            match side {
                Side::Up => low = low.max(price.ln()),
                Side::Down => high = high.min(price.ln()),
            }
        }
        if low >= high {
            return Exact::new(0.0);
        }
        let (mean, variance) = (start + process.drift * self.horizon, process.variance() * self.horizon);
        let mass = |centre: f64| {
            let [from, to] = [low, high].map(|x| (x - centre) / variance.sqrt());
            let [inner, outer] = if from > 0.0 { [from, to] } else { [-to, -from] };
            Exact::closed_form(normal_tail(inner)) - Exact::closed_form(normal_tail(outer))
        };
        (mass(mean + variance) * (mean + variance / 2.0).exp() - mass(mean) * self.strike) * self.side.sign()
    }
}
