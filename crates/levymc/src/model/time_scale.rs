//! The time σ²/μ² after which a drift μ has outrun a noise σ. Whatever goes against the drift happens within it.

use super::{Driven, Field, Model};

/// Ordinary paths go as far as a share exp(−this) of them would.
const ORDINARY: f64 = 5.0;
/// The opening of a horizon lasts so many time scales, if that is within these shares of it.
const OPENING: f64 = 12.0;
const OPENING_SHARES: [f64; 2] = [1.0 / 4096.0, 0.2];

impl Model {
    /// How many times that fits into the horizon. For a system it is the shortest of the states', at their start.
    pub(crate) fn time_scales(&self) -> f64 {
        match self.driven() {
            Some(driven) => driven.time_scales(self.horizon),
            None => most_scales(&[[self.leading().process.mean() * self.horizon, self.deviation()]]),
        }
    }
}

/// From how far each drift and its noise go by the horizon.
fn most_scales(moves: &[[f64; 2]]) -> f64 {
    let counts = moves.iter().map(|[drift, noise]| (drift / noise).powi(2));
    counts.filter(|count| count.is_finite()).fold(0.0, f64::max)
}

impl Driven {
    fn time_scales(&self, horizon: f64) -> f64 {
        most_scales(&self.moves_from(&Vec::from_iter(self.equations.system.starts()), horizon))
    }

    /// See [`Scales::opening`](super::Scales::opening).
    pub(crate) fn opening(&self, horizon: f64) -> Option<f64> {
        let ([least, most], share) = (OPENING_SHARES, OPENING / self.time_scales(horizon));
        (share <= most).then_some(share.max(least))
    }

    /// Whether a variable is a state that ordinary paths carry across 0, as a Gaussian short rate is. A Brownian
    /// motion goes a distance y against its drift with the chance exp(−2 μ y / σ²).
    pub(crate) fn crosses_zero(&self, variable: usize, horizon: f64) -> bool {
        let mut responses = self.equations.responses.iter().filter(|response| response.state == variable);
        if !responses.any(|response| self.drivers[response.driver].direction().is_none()) {
            return false;
        }
        let mut at_zero = Vec::from_iter(self.equations.system.starts());
        let start = std::mem::take(&mut at_zero[variable]);
        let [drift, noise] = self.moves_from(&at_zero, horizon)[variable];
        let exponent = (2.0 * drift * start).max(start * start / 2.0) / (noise * noise);
        drift.is_finite() && noise.is_finite() && exponent < ORDINARY
    }

    /// How far each state's drift and its noise would take it by the horizon, if they stayed as they are at these values.
    fn moves_from(&self, values: &[f64], horizon: f64) -> Vec<[f64; 2]> {
        let table = [&[self.equations.system.start_time], values].concat();
        let there = |field: &Field| {
            let mut value = [0.0];
            field.evaluate(&table, &mut value).map_or(f64::NAN, |()| value[0])
        };
        let mut moves =
            Vec::from_iter(self.equations.drifts.iter().map(|drift| [there(drift) * horizon, 0.0]));
        for response in &self.equations.responses {
            let (size, driver) = (there(&response.field), &self.drivers[response.driver]);
            let [drift, noise] = &mut moves[response.state];
            *drift += size * driver.process.mean() * horizon;
            *noise = noise.hypot(size * driver.deviation());
        }
        moves
    }
}
