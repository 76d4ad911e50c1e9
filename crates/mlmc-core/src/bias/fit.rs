//! The level means, and what one rate makes of them.

/// A mean square would be ruled by rates near 0, which noisy means can never quite exclude.
pub(super) const QUANTILE: f64 = 0.75;

/// A level's mean correction and its standard error.
#[derive(Clone, Copy)]
pub(crate) struct Mean {
    pub value: f64,
    pub std_error: f64,
    /// The depths of its coarse and its fine approximation.
    pub depths: [f64; 2],
}

impl Mean {
    pub(super) fn stands_out(&self) -> bool {
        self.value.abs() > 3.0 * self.std_error
    }

    /// What it would be if the bias were 1 at the depth `last`, and fell by `factor` per step.
    pub(super) fn shape(&self, factor: f64, last: f64) -> f64 {
        factor.powf(self.depths[0] - last) - factor.powf(self.depths[1] - last)
    }
}

/// One candidate rate: its weight, its factor per step, and the bias that it implies.
pub(super) struct Fit {
    pub weight: f64,
    pub factor: f64,
    pub bias: f64,
    pub variance: f64,
    /// Its χ².
    pub misfit: f64,
}

/// The value below which lies this share of the weights; 0 if there are none.
pub(super) fn quantile(weighted: impl Iterator<Item = (f64, f64)>, share: f64) -> f64 {
    let mut weighted = Vec::from_iter(weighted);
    weighted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut below = 0.0;
    let found = weighted.into_iter().find(|(_, weight)| {
        below += weight;
        below >= share
    });
    found.map_or(0.0, |(value, _)| value)
}
