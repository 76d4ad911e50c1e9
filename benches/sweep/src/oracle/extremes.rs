//! The extremes of a path, from the laws of X(t) by the identities of fluctuation theory.

use super::{Exact, Process, Side, quadrature::over_time};

impl Process {
    /// The probability that X passes `level` by the `horizon`, if all its jumps go one way.
    pub fn crossing(self, horizon: f64, level: f64) -> Exact {
        let (side, back) = (Side::of(level), Side::of(level).opposite());
        if self.only_moves(side) {
            self.at(horizon).beyond(side, level)
        } else if !self.jumps_toward(back) {
            // Seal's formula: a path ends beyond the level, or else creeps back over it for a last time.
            let last_return =
                |time, rest| self.at(time).density(level) * self.at(rest).excess(back, 0.0, 1) * (1.0 / rest);
            self.at(horizon).beyond(side, level) + over_time(horizon, last_return)
        } else if !self.jumps_toward(side) && !self.has_finite_variation() {
            // Kendall's identity for the density of the time of the crossing.
            over_time(horizon, |time, _| self.at(time).density(level) * (level.abs() / time))
        } else {
            Exact::UNKNOWN
        }
    }

    /// Whether paths are monotone.
    pub fn only_moves(self, side: Side) -> bool {
        self.has_finite_variation() && !self.jumps_toward(side.opposite()) && side.sign() * self.drift >= 0.0
    }

    /// The mean of the supremum (up) or the infimum (down), perhaps over some `dates`, by Spitzer's identity.
    pub fn extreme(self, side: Side, horizon: f64, dates: Option<usize>) -> Exact {
        let growth = |time: f64| self.at(time).excess(side, 0.0, 1) * (side.sign() / time);
        match dates {
            None => over_time(horizon, |time, _| growth(time)),
            Some(dates) => {
                let step = horizon / dates as f64;
                (1..=dates).map(|date| growth(date as f64 * step) * step).sum()
            }
        }
    }

    /// The mean of the greatest (up) or least (down) e^X over the start and the `dates`, by Spitzer's recursion.
    pub fn extreme_price(self, side: Side, horizon: f64, dates: usize) -> Exact {
        let clipped_price = |date: usize| {
            Exact::new(1.0) + self.at(horizon * date as f64 / dates as f64).option(side, 1.0, 1) * side.sign()
        };
        let clipped_prices: Vec<Exact> = (1..=dates).map(clipped_price).collect();
        let mut extremes = vec![Exact::new(1.0)];
        for date in 1..=dates {
            let products =
                extremes.iter().rev().zip(&clipped_prices).map(|(&extreme, &price)| extreme * price);
            extremes.push(products.sum::<Exact>() * (1.0 / date as f64));
        }
        extremes[dates]
    }
}
