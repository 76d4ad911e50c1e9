//! From claims to a bound on the ruin probability under model risk (the paper's §1.1).

use super::{CoupledPath, CouplingPlan, CouplingRow, Options};
use crate::{
    claims::Claims,
    error::Error,
    functional::Builtin,
    problem::Problem,
    result::FORMAT,
    setting::{CrowdedJumps, MAX_EVENTS},
};
use levy_sim::{CompoundPoisson, Process};
use mlmc_core::Stop;
use serde::Serialize;
use std::f64::consts::SQRT_2;

/// Above this μ4, the largest claims are a visible part of the total's standard deviation.
const POOR_MU4: f64 = 0.05;
const GRID: usize = 16_384;
/// The pairs of paths that choose k and that measure the radius, if their claims stay within this count.
const SEARCH_PATHS: f64 = 600.0;
const RADIUS_PATHS: f64 = 4000.0;
const MOST_CLAIMS: f64 = 1e9;
/// The compound Poisson ruin probability is estimated to 1% of itself, within these errors and this work.
const LEAST_RUIN_ERROR: f64 = 2e-5;
const GREATEST_RUIN_ERROR: f64 = 5e-4;
const RUIN_COST: f64 = 4e9;

/// An insurer's position: the terms on which [`Claims::model_risk`] judges it.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Insurer {
    horizon: f64,
    loading: f64,
    capital: f64,
    claims_per_year: Option<f64>,
}

impl Insurer {
    /// A `horizon` in years, a premium of (1 + `loading`) times the expected claims, and a starting
    /// `capital` in the claims' unit.
    pub fn new(horizon: f64, loading: f64, capital: f64) -> Self {
        Self { horizon, loading, capital, claims_per_year: None }
    }

    /// Sets the rate of claims, which otherwise comes from their dates.
    pub fn claims_per_year(self, rate: f64) -> Self {
        Self { claims_per_year: Some(rate), ..self }
    }
}

/// How far the compound Poisson model of some claims is from its Brownian approximation.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ModelRisk {
    format: u32,
    /// The seed that gives these numbers again.
    pub seed: u64,
    /// The number of claims.
    pub claims: usize,
    /// Their mean.
    pub mean_claim: f64,
    /// Their rate.
    pub claims_per_year: f64,
    /// The horizon in years.
    pub horizon: f64,
    /// The premium's loading.
    pub loading: f64,
    /// The starting capital.
    pub capital: f64,
    /// See [`CouplingStudy::mu4`](crate::CouplingStudy::mu4).
    pub mu4: f64,
    /// The number of cells that coupled the two models best.
    pub k: String,
    /// The root-mean-square largest distance between the coupled models, in the claims' unit. It bounds
    /// their Wasserstein distance in the supremum norm.
    pub radius: f64,
    /// Its standard error.
    pub radius_std_error: f64,
    /// The radius over the standard deviation of the total at the horizon.
    pub relative_radius: f64,
    /// The probabilities of ruin within the horizon.
    pub ruin: Ruin,
    /// Whether the observer stopped it early.
    pub interrupted: bool,
    /// What the user should know before relying on the result.
    pub warnings: Vec<String>,
    /// The relative distances from which k was chosen.
    pub search: Vec<CouplingRow>,
    /// A few coupled pairs, scaled to variance 1. They are not in the JSON.
    #[serde(skip)]
    pub kept: Vec<CoupledPath>,
}

/// Probabilities that the claims exceed the capital and the premiums at some time.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Ruin {
    /// Under the Brownian model, exactly.
    pub brownian: f64,
    /// Under the compound Poisson model, by simulation.
    pub compound_poisson: f64,
    /// The error of that.
    pub compound_poisson_rmse: f64,
    /// The largest under any model within the radius of the Brownian one.
    pub worst_case: f64,
}

impl Claims {
    /// Couples the compound Poisson model with these claim sizes to its Brownian approximation, and bounds
    /// the ruin probability over all models as near to the Brownian one.
    pub fn model_risk(&self, insurer: &Insurer, options: &Options) -> Result<ModelRisk, Error> {
        let (Insurer { horizon, loading, capital, .. }, sizes) = (*insurer, self.sizes());
        let rate = self.checked_rate(insurer)?;
        let mean_claim = sizes.iter().sum::<f64>() / sizes.len() as f64;
        let process = Process::new(CompoundPoisson::empirical(rate, sizes)?)?
            .with_drift(-(1.0 + loading) * rate * mean_claim)?;
        let mut problem = Problem::new(process, horizon)?.with(Builtin::crossing(capital))?;
        problem.setting.crowded_jumps = CrowdedJumps::Refuse;

        // Choosing k on the paths that measure the radius would make it too small.
        let seed = options.seed_or_random();
        let seeded = |part: u64| options.clone().seed(seed ^ part << 62);
        let paths =
            |wanted: f64| (wanted * (MOST_CLAIMS / (RADIUS_PATHS * rate * horizon)).min(1.0)) as usize;
        let plan = CouplingPlan::new().grid(GRID / 4).paths(paths(SEARCH_PATHS));
        let search = problem.couple(&plan, &seeded(1))?;
        let measured = problem.couple(
            &plan.k([&search.best]).grid(GRID).paths(paths(RADIUS_PATHS)).keep_paths(3),
            &seeded(2),
        )?;
        let rough =
            problem.estimate(4.0 * GREATEST_RUIN_ERROR, &seeded(0).max_cost(RUIN_COST / 16.0))?.results[0]
                .estimate;
        let simulated = problem.estimate(
            (rough.max(0.0) / 100.0).clamp(LEAST_RUIN_ERROR, GREATEST_RUIN_ERROR),
            &seeded(3).max_cost(RUIN_COST),
        )?;

        let (deviation, distance) = (problem.setting.deviation(), &measured.rows[0]);
        let supremum = BrownianSupremum { drift: -loading * rate * mean_claim * horizon / deviation };
        let ruin = Ruin {
            brownian: supremum.exceeds(capital / deviation),
            compound_poisson: simulated.results[0].estimate.clamp(0.0, 1.0),
            compound_poisson_rmse: simulated.results[0].rmse,
            worst_case: supremum.worst_case(capital / deviation, distance.rms_distance),
        };
        let mut warnings = self.warnings().to_vec();
        warnings
            .extend(insurer.claims_per_year.and_then(|rate| self.warning_of_zeros("claims_per_year", rate)));
        if loading > 1.0 {
            warnings.push(format!("loading = {loading} is read as {}%; write 10% as 0.1", 100.0 * loading));
        }
        if search.mu4 > POOR_MU4 {
            warnings.push(format!(
                "mu4 = {:.3} is above {POOR_MU4}: a few large claims matter over this horizon, so the Brownian approximation is poor and the worst case is loose",
                search.mu4
            ));
        }
        Ok(ModelRisk {
            format: FORMAT,
            seed,
            claims: sizes.len(),
            mean_claim,
            claims_per_year: rate,
            horizon,
            loading,
            capital,
            mu4: search.mu4,
            radius: distance.rms_distance * deviation,
            radius_std_error: distance.std_error * deviation,
            relative_radius: distance.rms_distance,
            ruin,
            interrupted: search.interrupted || measured.interrupted || simulated.stop == Stop::Interrupted,
            warnings,
            k: search.best,
            search: search.rows,
            kept: measured.kept,
        })
    }

    fn checked_rate(&self, insurer: &Insurer) -> Result<f64, Error> {
        let Insurer { horizon, loading, capital, claims_per_year } = *insurer;
        let rate = claims_per_year.or(self.per_year());
        let rate = rate.ok_or_else(|| {
            Error::Malformed("claims_per_year is missing: give it, or a date_column to count it from".into())
        })?;
        let events = format!("times the claims per year, it must be from 1e-6 to {MAX_EVENTS} claims");
        for (key, value, sound, allowed) in [
            ("claims_per_year", rate, (1e-9..1e15).contains(&rate), "must be positive"),
            ("horizon", horizon, (1e-6..=MAX_EVENTS).contains(&(rate * horizon)), &events),
            (
                "loading",
                loading,
                loading > -1.0 && loading <= 1e3,
                "must be above -1 and at most 1000 (10% is 0.1)",
            ),
            ("capital", capital, (0.0..1e30).contains(&capital), "must be 0 or positive"),
        ] {
            if !sound {
                return Err(Error::invalid(key, value, allowed));
            }
        }
        match self.sizes().iter().enumerate().find(|(_, size)| **size < 0.0) {
            Some((index, size)) => {
                let place = self
                    .negative_row
                    .map_or(format!("claims[{index}]"), |row| format!("the claim in row {row}"));
                Err(Error::invalid(place, size, "must not be negative; net a recovery against its claim"))
            }
            None if self.sizes().iter().all(|&size| size == 0.0) => {
                Err(Error::invalid("claims", 0, "at least one must be positive"))
            }
            None => Ok(rate),
        }
    }
}

/// The supremum M over [0, 1] of a standard Brownian motion with a drift.
struct BrownianSupremum {
    drift: f64,
}

impl BrownianSupremum {
    fn exceeds(&self, level: f64) -> f64 {
        let tail = |z: f64| libm::erfc(z / SQRT_2) / 2.0;
        let reflected = (2.0 * self.drift * level + tail(level + self.drift).ln()).exp();
        if level <= 0.0 { 1.0 } else { (tail(level - self.drift) + reflected).min(1.0) }
    }

    /// E[(u − M)²; 0 < u − M ≤ a]: the cost of lifting to ruin every path that ends within `a` of it.
    fn lifting_cost(&self, capital: f64, a: f64) -> f64 {
        // By parts it is ∫ 2y (P(M ≥ u − a) − P(M ≥ u − y)) dy. M's law lies within a few units of u − a,
        // so the points crowd towards y = a.
        const POINTS: usize = 2000;
        let reached = self.exceeds(capital - a);
        let term = |point: usize| {
            let s = (point as f64 + 0.5) / POINTS as f64;
            let y = a * (1.0 - s * s * s);
            2.0 * y * (reached - self.exceeds(capital - y)) * 3.0 * a * s * s
        };
        (0..POINTS).map(term).sum::<f64>() / POINTS as f64
    }

    /// The largest ruin probability within a Wasserstein `radius` (Blanchet and Murthy, 2019).
    fn worst_case(&self, capital: f64, radius: f64) -> f64 {
        let (mut low, mut high) = (0.0, capital);
        for _ in 0..60 {
            let middle = (low + high) / 2.0;
            *(if self.lifting_cost(capital, middle) < radius * radius { &mut low } else { &mut high }) =
                middle;
        }
        self.exceeds(capital - high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    #[test]
    fn the_worst_case_solves_its_equation() {
        // With no drift M is |Z|, and E[(2 − M)²; 1 ≤ M < 2] follows from the normal's partial moments.
        let (density, mass) = (
            |z: f64| (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt(),
            libm::erfc(1.0 / SQRT_2) - libm::erfc(SQRT_2),
        );
        let cost = 5.0 * mass + 2.0 * (2.0 * density(2.0) - 3.0 * density(1.0));
        let supremum = BrownianSupremum { drift: 0.0 };
        assert_abs_diff_eq!(supremum.worst_case(2.0, cost.sqrt()), libm::erfc(1.0 / SQRT_2), epsilon = 1e-6);
        assert_eq!(supremum.worst_case(2.0, 1.5), 1.0);
        // Over a long time, ruin has the probability e^(2 drift level).
        assert_abs_diff_eq!(BrownianSupremum { drift: -20.0 }.exceeds(0.1), (-4f64).exp(), epsilon = 1e-12);
    }
}
