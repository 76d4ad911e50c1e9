//! How a family is fitted to quotes. It has coordinates in a box, every point of which has a finite forward.

use std::f64::consts::TAU;

/// One coordinate, with its bounds. A positive one moves by factors.
#[derive(Clone, Copy)]
pub(crate) struct Coordinate {
    pub name: &'static str,
    pub least: f64,
    pub most: f64,
    /// Whether a tail is at its heaviest at the least value, and at the most.
    pub is_heavy_at: [bool; 2],
}

const fn within(name: &'static str, least: f64, most: f64) -> Coordinate {
    Coordinate { name, least, most, is_heavy_at: [false; 2] }
}

/// The rate at which a tail falls.
const fn rate(name: &'static str, least: f64, most: f64) -> Coordinate {
    Coordinate { name, least, most, is_heavy_at: [true, false] }
}

const SIGMA: Coordinate = within("sigma", 2e-3, 5.0);
const INTENSITY: Coordinate = within("intensity", 1e-3, 500.0);
const DELTA: Coordinate = within("delta", 1e-3, 500.0);
const JUMP_MEAN: Coordinate = Coordinate { is_heavy_at: [true, true], ..within("jump_mean", -5.0, 2.0) };
const JUMP_STD: Coordinate = Coordinate { is_heavy_at: [false, true], ..within("jump_std", 1e-3, 3.0) };
const LOWER_RATE: Coordinate = rate("the rate of the lower tail", 1e-3, 2000.0);
const UPPER_RATE: Coordinate = rate("the rate of the upper tail, less 1,", 1e-2, 2000.0);

pub(crate) struct Fitting {
    pub coordinates: &'static [Coordinate],
    /// From coordinates to the values of the keys.
    pub values: fn(&[f64]) -> Vec<f64>,
    /// Coordinates to start from, for a volatility and a [`Shape`].
    start: fn(f64, Shape) -> Vec<f64>,
}

/// A kind of smile: the rates of the two tails, and how active the jumps are, from 0 to 1.
#[derive(Clone, Copy)]
struct Shape {
    down: f64,
    up: f64,
    activity: f64,
    /// The deviation of a normal jump, over the sum of the tails' lengths.
    width: f64,
}

/// For a volatility of 20%: an index's crashes, its skew, a currency's smile, a commodity's, nearly none, and
/// jumps of nearly one size each way.
const SHAPES: [Shape; 7] = [
    Shape { down: 1.5, up: 15.0, activity: 0.6, width: 0.5 },
    Shape { down: 5.0, up: 20.0, activity: 0.2, width: 0.5 },
    Shape { down: 12.0, up: 12.0, activity: 0.45, width: 0.5 },
    Shape { down: 14.0, up: 6.0, activity: 0.3, width: 0.5 },
    Shape { down: 25.0, up: 40.0, activity: 0.8, width: 0.5 },
    Shape { down: 6.0, up: 40.0, activity: 0.5, width: 0.2 },
    Shape { down: 40.0, up: 6.0, activity: 0.5, width: 0.2 },
];

/// The c of a tempered stable law with this variance.
fn tempered(variance: f64, Shape { down, up, .. }: Shape, index: f64) -> f64 {
    variance / libm::tgamma(2.0 - index) / (down.powf(index - 2.0) + up.powf(index - 2.0))
}

pub(super) const BROWNIAN: Fitting =
    Fitting { coordinates: &[SIGMA], values: <[f64]>::to_vec, start: |sigma, _| vec![sigma] };

pub(super) const MERTON: Fitting = Fitting {
    coordinates: &[SIGMA, INTENSITY, JUMP_MEAN, JUMP_STD],
    values: <[f64]>::to_vec,
    start: |sigma, Shape { down, up, activity, width }| {
        let (mean, std) = (1.0 / up - 1.0 / down, width / up + width / down);
        vec![sigma * activity.sqrt(), sigma * sigma * (1.0 - activity) / (mean * mean + std * std), mean, std]
    },
};

pub(super) const KOU: Fitting = Fitting {
    coordinates: &[
        SIGMA,
        INTENSITY,
        within("p_up", 0.0, 1.0),
        rate("eta_up - 1", 1e-2, 1e3),
        rate("eta_down", 1e-2, 1e3),
    ],
    values: |c| vec![c[0], c[1], c[2], 1.0 + c[3], c[4]],
    start: |sigma, Shape { down, up, activity, .. }| {
        let p_up = down / (down + up);
        let square = 2.0 * (p_up / (up * up) + (1.0 - p_up) / (down * down));
        vec![sigma * activity.sqrt(), sigma * sigma * (1.0 - activity) / square, p_up, up, down]
    },
};

pub(super) const VARIANCE_GAMMA: Fitting = Fitting {
    coordinates: &[within("nu", 1e-3, 50.0), LOWER_RATE, UPPER_RATE],
    values: |c| {
        let (nu, down, up) = (c[0], c[1], 1.0 + c[2]);
        vec![(2.0 / (nu * down * up)).sqrt(), nu, (1.0 / up - 1.0 / down) / nu]
    },
    start: |sigma, shape| vec![tempered(sigma * sigma, shape, 0.0).recip(), shape.down, shape.up],
};

pub(super) const NIG: Fitting = Fitting {
    coordinates: &[DELTA, LOWER_RATE, UPPER_RATE],
    values: |c| vec![(c[1] + c[2] + 1.0) / 2.0, (c[1] - c[2] - 1.0) / 2.0, c[0]],
    start: |sigma, Shape { down, up, .. }| {
        vec![sigma * sigma * (down * up).powf(1.5) / down.midpoint(up).powi(2), down, up]
    },
};

pub(super) const MEIXNER: Fitting = Fitting {
    coordinates: &[DELTA, LOWER_RATE, UPPER_RATE],
    values: |c| {
        let alpha = TAU / (c[1] + c[2] + 1.0);
        vec![alpha, alpha * (c[1] - c[2] - 1.0) / 2.0, c[0]]
    },
    start: |sigma, Shape { down, up, .. }| {
        let alpha = TAU / (down + up);
        vec![2.0 * (sigma / alpha * (alpha * (down - up) / 4.0).cos()).powi(2), down, up]
    },
};

pub(super) const CGMY: Fitting = Fitting {
    coordinates: &[
        within("c", 1e-6, 1e4),
        rate("g", 1e-4, 2000.0),
        rate("m - 1", 1e-2, 2000.0),
        within("y", -1.0, 1.98),
    ],
    values: |c| vec![c[0], c[1], 1.0 + c[2], c[3]],
    start: |sigma, shape| {
        vec![tempered(sigma * sigma, shape, 2.0 * shape.activity), shape.down, shape.up, 2.0 * shape.activity]
    },
};

pub(super) const TEMPERED_STABLE: Fitting = Fitting {
    coordinates: &[
        within("c_up", 1e-6, 1e4),
        within("alpha_up", -1.0, 1.98),
        rate("lambda_up - 1", 1e-2, 2000.0),
        within("c_down", 1e-6, 1e4),
        within("alpha_down", -1.0, 1.98),
        rate("lambda_down", 1e-4, 2000.0),
    ],
    values: |c| vec![c[0], c[1], 1.0 + c[2], c[3], c[4], c[5]],
    start: |sigma, shape| {
        let (c, index) = (tempered(sigma * sigma, shape, 2.0 * shape.activity), 2.0 * shape.activity);
        vec![c, index, shape.up, c, index, shape.down]
    },
};

impl Fitting {
    pub(crate) fn starts(&self, volatility: f64) -> Vec<Vec<f64>> {
        let scaled = |shape: Shape| Shape {
            down: shape.down * 0.2 / volatility,
            up: (shape.up * 0.2 / volatility).max(1.5),
            ..shape
        };
        let mut starts = Vec::from(SHAPES.map(|shape| (self.start)(volatility, scaled(shape))));
        starts.dedup();
        starts
    }
}

impl Coordinate {
    pub(crate) fn is_positive(self) -> bool {
        self.least > 0.0
    }

    /// Where a value lies, from 0 at one bound to 1 at the other.
    pub(crate) fn share(self, value: f64) -> f64 {
        if self.is_positive() {
            (value / self.least).ln() / (self.most / self.least).ln()
        } else {
            (value - self.least) / (self.most - self.least)
        }
    }

    pub(crate) fn at(self, share: f64) -> f64 {
        if self.is_positive() {
            self.least * (self.most / self.least).powf(share)
        } else {
            self.least + share * (self.most - self.least)
        }
    }
}
