//! Amounts of 0, which thin out a rate that was meant for the other claims.

use super::Claims;

/// A few claims that were closed without payment are usual, and move the rate less than its own error.
const NOTABLE_SHARE: f64 = 0.1;

impl Claims {
    /// A warning if many sizes are 0, for claims whose `rate` was given as `key`. A rate that is counted from
    /// dates needs none, since it counts the zeros too.
    pub(crate) fn warning_of_zeros(&self, key: &str, rate: f64) -> Option<String> {
        let (zeros, all) = (self.sizes.iter().filter(|&&size| size == 0.0).count(), self.sizes.len());
        let share = zeros as f64 / all as f64;
        (share >= NOTABLE_SHARE).then(|| {
            format!(
                "{zeros} of the {all} amounts are 0, and count as claims: of {key} = {rate}, only {:.1}% cost \
                 anything. If the zeros are not claims, leave them out with --skip-zeros (skip_zeros = true)",
                100.0 * (1.0 - share)
            )
        })
    }
}
