//! A problem with no units: the horizon is 1, and the driver has the variance 1 over it.

use crate::dice::Dice;

#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub noise: Noise,
    pub dynamics: Dynamics,
    /// How many of the dynamics' own time scales fit into the horizon.
    pub pace: f64,
    pub start: f64,
    pub functional: Functional,
    /// The functional looks beyond this level, which is above the start or below it.
    pub level: f64,
    is_rare: bool,
}

/// Each with its number of sizeable jumps.
#[derive(Clone, Copy, Debug)]
pub(super) enum Noise {
    Brownian,
    Nig(f64),
    Kou(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Dynamics {
    Drifting,
    Reverting,
    DoubleWell,
    Logistic,
    SquareRoot,
    ThreeHalves,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Functional {
    Step,
    Call,
    Crossing,
    /// The time beyond the level, in time scales.
    Occupation,
    /// The chance of being stopped at the rate 3 in each time scale beyond the level.
    Hazard,
    /// A script that counts which of so many dates are beyond the level.
    Count(u32),
    /// A script for a call on the mean square of so many moves, each in its usual size, with this strike.
    Squares(u32, f64),
}

impl Shape {
    pub(super) fn draw(dice: &mut Dice) -> Self {
        use Dynamics::*;
        let dynamics = dice.pick(&[
            Drifting,
            Drifting,
            Reverting,
            Reverting,
            DoubleWell,
            Logistic,
            SquareRoot,
            ThreeHalves,
        ]);
        let (is_rare, dates) = (dice.chance(0.25), dice.pick(&[12, 52, 250]));
        let pace = dice.magnitude(0.3, if matches!(dynamics, Drifting | Reverting) { 1000.0 } else { 100.0 });
        let jumps = pace.max(1.0).sqrt() * dice.magnitude(1.0, 30.0);
        let noise = match dynamics {
            Drifting | Reverting | DoubleWell => {
                dice.pick(&[Noise::Brownian, Noise::Brownian, Noise::Nig(jumps), Noise::Kou(jumps)])
            }
            _ => Noise::Brownian,
        };
        let excess = if is_rare { dice.uniform(4.0, 6.0) } else { dice.uniform(0.0, 1.0) };
        let squares = Functional::Squares(dates, 1.0 + excess * (2.0 / f64::from(dates)).sqrt());
        let functional = match dice.below(8) {
            0 if dynamics != Drifting => Functional::Step,
            1 if dynamics != Drifting => Functional::Call,
            2 => Functional::Crossing,
            3 => Functional::Count(dates),
            4 if matches!(dynamics, Drifting | Reverting) => squares,
            5 | 6 => Functional::Hazard,
            _ => Functional::Occupation,
        };
        // How far a path strays within one time scale, or within the horizon if that is shorter.
        let reach =
            pace.min(1.0).sqrt() * if is_rare { dice.uniform(3.0, 5.0) } else { dice.uniform(0.1, 1.5) };
        let (start, level) = match dynamics {
            Drifting => (0.0, -reach),
            Reverting => (0.0, reach),
            DoubleWell => (-1.0, -1.0 + 0.7 * reach),
            Logistic | SquareRoot | ThreeHalves => (1.0, (0.45 * reach).exp()),
        };
        Self { noise, dynamics, pace, start, functional, level, is_rare }
    }

    /// The drift and the noise in one time scale, as formulas of `y`.
    pub(super) fn coefficients(&self, y: &str) -> [String; 2] {
        match self.dynamics {
            Dynamics::Drifting => ["1".into(), "1".into()],
            Dynamics::Reverting => [format!("-{y}"), "sqrt(2)".into()],
            Dynamics::DoubleWell => [format!("{y} - {y}^3"), "1".into()],
            Dynamics::Logistic => [format!("{y} * (1 - {y})"), format!("0.7 * {y}")],
            Dynamics::SquareRoot => [format!("1 - {y}"), format!("0.8 * sqrt(max({y}, 0))")],
            Dynamics::ThreeHalves => [format!("{y} * (1 - {y})"), format!("0.7 * {y} * sqrt(max({y}, 0))")],
        }
    }

    /// The mean square of a move between two of so many dates.
    pub(super) fn square_of_a_move(&self, dates: u32) -> f64 {
        let step = self.pace / f64::from(dates);
        if self.dynamics == Dynamics::Drifting { step + step * step } else { -2.0 * (-step).exp_m1() }
    }

    /// About how large its value is, unless it is rare.
    pub(super) fn size(&self) -> Option<f64> {
        let lasting = if self.dynamics == Dynamics::Drifting { self.pace.min(1.0) } else { self.pace };
        let size = match self.functional {
            Functional::Step | Functional::Crossing | Functional::Hazard => 0.3,
            Functional::Call => 0.2 * self.pace.min(1.0).sqrt(),
            Functional::Occupation => 0.3 * lasting,
            Functional::Count(dates) => 0.3 * f64::from(dates) * lasting / self.pace,
            Functional::Squares(dates, _) => 0.3 * (2.0 / f64::from(dates)).sqrt(),
        };
        (!self.is_rare).then_some(size)
    }

    /// Whether it can be had from the other side of its level, with a noise that its target can bear.
    pub(super) fn has_complement(&self) -> bool {
        !self.is_rare && !matches!(self.functional, Functional::Crossing | Functional::Hazard)
    }

    pub(super) fn kinds(&self) -> [&'static str; 2] {
        let dynamics = match self.dynamics {
            Dynamics::Drifting => "a drift",
            Dynamics::Reverting => "mean reversion",
            Dynamics::DoubleWell | Dynamics::Logistic | Dynamics::ThreeHalves => "fast growth",
            Dynamics::SquareRoot => "a root",
        };
        let functional = match self.functional {
            _ if self.is_rare => "a rare event",
            Functional::Step | Functional::Call => "the end",
            Functional::Crossing => "a crossing",
            Functional::Occupation | Functional::Hazard => "an occupation time",
            Functional::Count(_) | Functional::Squares(..) => "a script",
        };
        [dynamics, functional]
    }
}
