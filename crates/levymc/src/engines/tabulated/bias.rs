//! What the tables' errors do to a mean, and how fine they must be.
//!
//! A table's error is a weighted distance from the true quantiles, in deviations of X. The bias is taken to be that
//! times the functional's spread, times the factors below. They are heuristics, and would fail for a payoff that swings
//! in step with the tables' own cells.

use super::saved::{FINEST_MOVE, FINEST_TOLERANCE, Tables};
use crate::{
    model::Driver,
    sampling::{BUDGET, survey::Finding},
};
use levy_sim::Band;

/// A functional is taken to move by at most this many times its spread, per deviation of X.
const SENSITIVITY: f64 = 4.0;
/// One whose variance lies in events rarer than this may be a narrow window, which feels how a table's error changes
/// from one score to the next.
const NARROW: f64 = 0.1;
/// That multiplies the error of a lone piece by at most this.
const LONE_ROUGHNESS: f64 = 200.0;
/// Further pieces blur those changes, down to this.
const BLURRED_ROUGHNESS: f64 = 3.0;
/// The peak of a law is made of the jumps below the size that a path exceeds this often.
const CORE_JUMPS: f64 = 0.3;
/// The sensitivity allows for a peak that is this many times narrower than the law.
const CORE_WIDTHS: f64 = 2.0;
/// Paths of finite variation may have a peak of no width. Nearer than this, they are probed beside their drift.
const LEAST_CORE_BESIDE_DRIFT: f64 = 0.1;

/// Some tables as they came out.
#[derive(Clone, Copy)]
pub(super) struct Accuracy {
    pub tables: Tables,
    /// See [`SavedPlan::error`](super::saved::SavedPlan::error).
    pub error: f64,
    pub pieces: usize,
}

impl Accuracy {
    pub(super) fn bias(&self, finding: &Finding) -> f64 {
        if finding.profile.spread > 0.0 {
            self.error * self.sensitivity(finding, self.tables.rarity)
        } else {
            0.0
        }
    }

    /// The bias for each unit of error, of tables that weigh their tails out to this rarity.
    fn sensitivity(&self, finding: &Finding, rarity: f64) -> f64 {
        let most_roughness = (LONE_ROUGHNESS / (self.pieces as f64).powi(2)).max(BLURRED_ROUGHNESS);
        let roughness = (NARROW / finding.rarity).clamp(1.0, most_roughness);
        SENSITIVITY * finding.profile.spread * roughness * (rarity / finding.rarity).max(1.0)
    }

    /// `None` if these are fine enough, or finer ones would not help.
    pub(super) fn finer(&self, findings: &[Finding]) -> Option<Tables> {
        let allowed = |finding: &Finding| BUDGET.tables * finding.profile.tolerance;
        let biased = || findings.iter().filter(|finding| self.bias(finding) > allowed(finding));
        let rarity = biased().map(|finding| finding.rarity / 2.0).fold(self.tables.rarity, f64::min);
        let rarity = rarity.max(f64::MIN_POSITIVE);
        let needed =
            biased().map(|finding| allowed(finding) / self.sensitivity(finding, rarity)).reduce(f64::min)?;
        let tolerance = (0.6 * needed).min(self.tables.tolerance / 2.0).max(FINEST_TOLERANCE);
        let is_stuck = self.error > 30.0 * self.tables.tolerance;
        Some(Tables { tolerance, rarity, ..self.tables }).filter(|finer| *finer != self.tables && !is_stuck)
    }
}

/// The width of the peak of the law of a driver's end, in deviations. Over a short time, rare jumps make it far less
/// than 1.
pub(super) fn core(driver: &Driver) -> f64 {
    let (process, typical_jump) = (&driver.process, driver.cutoff_for(CORE_JUMPS));
    let variance = process.diffusion().powi(2) + process.jumps().moment(2, Band::up_to(typical_jump));
    let least = match process.slope().filter(|_| process.diffusion() == 0.0) {
        None => FINEST_MOVE,
        Some(_) if driver.jumps_above(0.0) <= CORE_JUMPS => 1.0,
        Some(_) => LEAST_CORE_BESIDE_DRIFT,
    };
    (CORE_WIDTHS * (variance / process.variance()).sqrt()).clamp(least, 1.0)
}
