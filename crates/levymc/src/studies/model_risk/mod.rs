//! From claims to a bound on the ruin probability under model risk (the paper's §1.1).

mod brownian;
mod simulation;

use super::{CoupledPath, CouplingRow};
use crate::{
    claims::Claims,
    error::Error,
    functional::Builtin,
    problem::Problem,
    provenance::Provenance,
    result::{FORMAT, Outcome},
    run::Options,
};
use brownian::BrownianSupremum;
use levy_sim::{CompoundPoisson, Process};
use serde::Serialize;
use simulation::{Findings, Simulation};
use std::time::Instant;

/// Above this μ4, the largest claims are a visible part of the total's standard deviation.
const POOR_MU4: f64 = 0.05;
/// An error of this many times its target is worth a warning.
const ROUGH: f64 = 10.0;
/// The curve has this many steps. It reaches this multiple of the insurer's capital, and the capital at
/// which the Brownian model's ruin has this probability.
const CURVE_STEPS: usize = 12;
const CURVE_REACH: f64 = 1.5;
const CURVE_END: f64 = 1e-3;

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

/// How far the compound Poisson model of some claims is from its Brownian approximation. What a study that
/// was cut short did not finish is NaN or empty.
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
    /// Whether the observer or the limit on time stopped it early.
    pub interrupted: bool,
    /// What the user should know before relying on the result.
    pub warnings: Vec<String>,
    /// The relative distances from which k was chosen.
    pub search: Vec<CouplingRow>,
    /// The probabilities of ruin from a range of capitals, which has the insurer's own.
    pub curve: Vec<RuinAtCapital>,
    /// The problem of ruin under the compound Poisson model.
    #[serde(flatten)]
    pub provenance: Provenance,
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
    /// Under the compound Poisson model, by simulation or, with many claims, by inversion.
    pub compound_poisson: f64,
    /// The error of that.
    pub compound_poisson_rmse: f64,
    /// The largest under any model within the radius of the Brownian one.
    pub worst_case: f64,
}

/// One point of the curve of ruin against capital.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct RuinAtCapital {
    /// The starting capital.
    pub capital: f64,
    /// The probabilities of ruin from it.
    pub ruin: Ruin,
}

impl Claims {
    /// Couples the compound Poisson model with these claim sizes to its Brownian approximation, and bounds
    /// the ruin probability over all models as near to the Brownian one.
    pub fn model_risk(&self, insurer: &Insurer, options: &Options) -> Result<ModelRisk, Error> {
        let (Insurer { horizon, loading, capital, .. }, start) = (*insurer, Instant::now());
        options.deadline(start)?;
        let rate = self.checked_rate(insurer)?;
        let mean_claim = self.sizes().iter().sum::<f64>() / self.sizes().len() as f64;
        let losses = self.losses(rate, (1.0 + loading) * rate * mean_claim, horizon)?;
        let (deviation, mu4) = (losses.model.deviation(), losses.mu4());
        let supremum = BrownianSupremum { drift: -loading * rate * mean_claim * horizon / deviation };

        let capitals = capitals(capital, deviation * supremum.level_for(CURVE_END));
        let (own, seed) = (capitals.partition_point(|&other| other < capital), options.seed_or_random());
        let found = Simulation { losses: &losses, capitals: &capitals, own, options, seed, start }.run()?;
        let stopped = shortfall(&found)
            .map(|lack| format!("stopped early, so {lack}: {}", options.cause_of_stop(start)));
        let rough = found.ruin.as_ref().and_then(roughness);

        let distance = found.radius.as_ref().map(|study| &study.rows[0]);
        let relative_radius = distance.map_or(f64::NAN, |row| row.rms_distance);
        let point = |(place, &capital): (usize, &f64)| {
            let simulated: Option<&Outcome> = found.ruin.as_ref().filter(|_| place == own);
            let simulated = simulated.or(found.curve.get(place));
            let ruin = Ruin {
                brownian: supremum.exceeds(capital / deviation),
                compound_poisson: simulated.map_or(f64::NAN, |outcome| outcome.estimate),
                compound_poisson_rmse: simulated.map_or(f64::NAN, |outcome| outcome.rmse),
                worst_case: supremum.worst_case(capital / deviation, relative_radius),
            };
            RuinAtCapital { capital, ruin }
        };
        let curve = Vec::from_iter(capitals.iter().enumerate().map(point));
        let (k, search) = found.search.map(|study| (study.best, study.rows)).unwrap_or_default();
        Ok(ModelRisk {
            format: FORMAT,
            seed,
            claims: self.sizes().len(),
            mean_claim,
            claims_per_year: rate,
            horizon,
            loading,
            capital,
            mu4,
            k,
            radius: relative_radius * deviation,
            radius_std_error: distance.map_or(f64::NAN, |row| row.std_error * deviation),
            relative_radius,
            ruin: curve[own].ruin,
            interrupted: stopped.is_some(),
            warnings: stopped.into_iter().chain(rough).chain(self.cautions(insurer, mu4)).collect(),
            search,
            curve,
            provenance: losses.with(Builtin::crossing(capital).named("ruin"))?.provenance(),
            kept: found.radius.map(|study| study.kept).unwrap_or_default(),
        })
    }

    /// The claims less the premiums.
    fn losses(&self, rate: f64, premium: f64, horizon: f64) -> Result<Problem, Error> {
        let process = Process::new(CompoundPoisson::empirical(rate, self.sizes())?)?.with_drift(-premium)?;
        let mut problem = Problem::new(process, horizon)?;
        problem.claims_record = Some(self.record());
        Ok(problem)
    }

    fn cautions(&self, insurer: &Insurer, mu4: f64) -> Vec<String> {
        let (mut warnings, loading) = (self.warnings().to_vec(), insurer.loading);
        warnings
            .extend(insurer.claims_per_year.and_then(|rate| self.warning_of_zeros("claims_per_year", rate)));
        if loading > 1.0 {
            warnings.push(format!("loading = {loading} is read as {}%; write 10% as 0.1", 100.0 * loading));
        }
        if mu4 > POOR_MU4 {
            warnings.push(format!(
                "mu4 = {mu4:.3} is above {POOR_MU4}: a few large claims matter over this horizon, so the Brownian approximation is poor and the worst case is loose"
            ));
        }
        warnings
    }

    fn checked_rate(&self, insurer: &Insurer) -> Result<f64, Error> {
        let Insurer { horizon, loading, capital, claims_per_year } = *insurer;
        let rate = claims_per_year.or(self.per_year());
        let rate = rate.ok_or_else(|| {
            Error::Malformed("claims_per_year is missing: give it, or a date_column to count it from".into())
        })?;
        let events = "times the claims per year, it must be from 1e-6 to 1e12 claims";
        for (key, value, sound, allowed) in [
            ("claims_per_year", rate, (1e-9..1e15).contains(&rate), "must be positive"),
            ("horizon", horizon, (1e-6..=1e12).contains(&(rate * horizon)), events),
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

/// Rising capitals at even steps from 0, with the nearest moved to the insurer's `own`.
fn capitals(own: f64, nearly_safe: f64) -> Vec<f64> {
    let step = nearly_safe.max(CURVE_REACH * own) / CURVE_STEPS as f64;
    let nearest = (own / step).round() as usize;
    (0..=CURVE_STEPS).map(|place| if place == nearest { own } else { place as f64 * step }).collect()
}

/// What a study that was cut short lacks.
fn shortfall(found: &Findings) -> Option<&'static str> {
    if found.curve.is_empty() {
        Some("the simulated ruin probability, the radius and the worst case are left out")
    } else if found.radius.is_none() {
        Some("the simulated ruin probability is rough, and the radius and the worst case are left out")
    } else {
        found.ruin.is_none().then_some("the simulated ruin probability is rough")
    }
}

/// A warning if the simulation fell far short of its target.
fn roughness(ruin: &Outcome) -> Option<String> {
    let Outcome { estimate, rmse, target_rmse, .. } = *ruin;
    if rmse.is_nan() {
        Some("the simulated ruin probability has no error bar that can be trusted".into())
    } else {
        (estimate > 0.0 && rmse > ROUGH * target_rmse).then(|| {
            "the simulated ruin probability is rough; `estimate` takes the problem in this result further"
                .into()
        })
    }
}
