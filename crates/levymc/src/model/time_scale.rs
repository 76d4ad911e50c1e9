//! The time σ²/μ² after which a drift μ has outrun a noise σ. Whatever goes against the drift happens within it.

use super::{Driven, Field, Model};
use levymc_formula::Formula;

/// Ordinary paths go as far as a share exp(−this) of them would.
const ORDINARY: f64 = 5.0;
/// The opening of a horizon lasts so many time scales, if that is within these shares of it.
const OPENING: f64 = 12.0;
const OPENING_SHARES: [f64; 2] = [1.0 / 4096.0, 0.2];
/// The share of a move over which a slope is taken.
const NUDGE: f64 = 1e-7;
const MOST_BREAKS: usize = 16;

/// How far the time and each variable would go by the horizon, if all the coefficients stayed as they are somewhere.
struct Moves {
    /// The time and the variables there.
    from: Vec<f64>,
    of_drift: Vec<f64>,
    /// For a deviation of each driver.
    of_noise: Vec<Vec<f64>>,
}

impl Model {
    /// How many times that fits into the horizon. For a system it is the shortest at the start or after one of its `breaks`.
    pub(crate) fn time_scales(&self, breaks: &[f64]) -> f64 {
        let Some(driven) = self.driven() else {
            return scales_in([self.leading().process.mean() * self.horizon, self.deviation()]);
        };
        let later = breaks.iter().take(MOST_BREAKS).map(|time| time + NUDGE * self.horizon);
        later.chain([0.0]).map(|time| driven.time_scales(time, self.horizon)).fold(0.0, f64::max)
    }
}

/// From how far a drift and a noise go by the horizon.
fn scales_in([drift, noise]: [f64; 2]) -> f64 {
    Some((drift / noise).powi(2)).filter(|count| count.is_finite()).unwrap_or(0.0)
}

impl Driven {
    /// The most of any state, and of any difference that a formula compares, such as a fund less its debts.
    fn time_scales(&self, time: f64, horizon: f64) -> f64 {
        let moves = self.moves(time, &Vec::from_iter(self.equations.system.starts()), horizon);
        let formulas =
            self.equations.fields().filter_map(Field::formula).chain(self.paths().map(|on| &on.formula));
        let of_margins = formulas.flat_map(Formula::margins).map(|margin| moves.of_formula(&margin));
        let of_states = (0..self.equations.states()).map(|state| moves.of_state(state));
        of_states.chain(of_margins).map(scales_in).fold(0.0, f64::max)
    }

    /// Whether a brief move against the drift may leave a mark on the states. Sums and products have no threshold to cross.
    pub(crate) fn may_mark_brief_moves(&self) -> bool {
        self.equations.fields().any(|field| match field {
            Field::Constant(_) => false,
            Field::Formula(formula) => !formula.is_polynomial(|column| column > 0),
            Field::Code(..) => true,
        })
    }

    /// Whether its path may change much with a small change in the drivers'.
    pub(crate) fn may_step(&self) -> bool {
        self.has_thresholds() || !self.on.formula.margins().is_empty()
    }

    /// Whether some coefficient may step or bend.
    pub(crate) fn has_thresholds(&self) -> bool {
        let reads_states = |margin: &Formula| (1..=self.equations.states()).any(|column| margin.uses(column));
        self.equations.fields().any(|field| match field {
            Field::Constant(_) => false,
            Field::Formula(formula) => formula.margins().iter().any(reads_states),
            Field::Code(..) => true,
        })
    }

    /// See [`Scales::opening`](super::Scales::opening).
    pub(crate) fn opening(&self, horizon: f64) -> Option<f64> {
        let ([least, most], share) = (OPENING_SHARES, OPENING / self.time_scales(0.0, horizon));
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
        let [drift, noise] = self.moves(0.0, &at_zero, horizon).of_state(variable);
        let exponent = (2.0 * drift * start).max(start * start / 2.0) / (noise * noise);
        drift.is_finite() && noise.is_finite() && exponent < ORDINARY
    }

    /// An asset's own drift is left out.
    fn moves(&self, time: f64, variables: &[f64], horizon: f64) -> Moves {
        let (equations, from) =
            (&self.equations, [&[self.equations.system.start_time + time], variables].concat());
        let mut of_drift = vec![horizon];
        of_drift.extend(equations.drifts.iter().map(|drift| drift.at(&from) * horizon));
        of_drift.resize(from.len(), 0.0);
        let mut of_noise = vec![vec![0.0; from.len()]; self.drivers.len()];
        for response in &equations.responses {
            let (size, driver) = (response.field.at(&from), &self.drivers[response.driver]);
            of_drift[1 + response.state] += size * driver.process.mean() * horizon;
            of_noise[response.driver][1 + response.state] = size * driver.deviation();
        }
        for (asset, column) in equations.assets.iter().zip(1 + equations.states()..) {
            for &(driver, loading) in &asset.loadings {
                of_noise[driver][column] = from[column] * loading * self.drivers[driver].deviation();
            }
        }
        Moves { from, of_drift, of_noise }
    }
}

impl Moves {
    /// The move of its drift, and the deviation of its noise.
    fn of_state(&self, state: usize) -> [f64; 2] {
        [self.of_drift[1 + state], self.of_noise.iter().map(|noise| noise[1 + state]).fold(0.0, f64::hypot)]
    }

    /// The same, by its slopes.
    fn of_formula(&self, formula: &Formula) -> [f64; 2] {
        let at = |moves: &[f64], share: f64| {
            let mut value = [0.0];
            let table = Vec::from_iter(self.from.iter().zip(moves).map(|(from, by)| from + share * by));
            formula.evaluate_table(&table, &mut value);
            value[0]
        };
        let change = |moves: &Vec<f64>| (at(moves, NUDGE) - at(moves, 0.0)) / NUDGE;
        [change(&self.of_drift), self.of_noise.iter().map(change).fold(0.0, f64::hypot)]
    }
}
