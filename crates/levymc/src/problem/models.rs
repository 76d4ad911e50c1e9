//! The `[model]` table.

use super::{
    Problem,
    catalogue::{JUMP_LAWS, MODELS},
    empirical::{self, Notes, ReadClaims},
    slips,
    table::{CUSTOM, Table},
};
use crate::{error::Error, setting::Terms};
use levy_sim::{CompoundPoisson, Meixner, Nig, Process, TemperedStable, TruncatedStable};

pub(super) fn read(
    table: &Table,
    horizon: f64,
    market: Option<Terms>,
    custom_jumps: Option<&Process>,
    read_claims: &mut ReadClaims,
) -> Result<Problem, Error> {
    let mut notes = Notes::default();
    let (kind, mut process) = match custom_jumps {
        Some(jumps) => (CUSTOM, jumps.clone()),
        None => {
            let kind = table.kind(MODELS, &["mean", "drift"])?;
            (kind, read_process(table, kind, read_claims, &mut notes)?)
        }
    };
    if let Some(diffusion) = table.optional_number("diffusion")? {
        process = process.with_diffusion(diffusion).map_err(|error| table.locate(error))?;
    }
    let (mean, drift) = (table.optional_number("mean")?, table.optional_number("drift")?);
    let mut problem = match (mean, drift, market) {
        (None, None, Some(market)) => slips::blame_percentages(
            table,
            upper_tail_key(kind),
            Problem::on_terms(process, horizon, market),
        )?,
        (Some(mean), None, None) => {
            Problem::new(process.with_mean(mean).map_err(|error| table.locate(error))?, horizon)?
        }
        (None, Some(drift), None) => {
            Problem::new(process.with_drift(drift).map_err(|error| table.locate(error))?, horizon)?
        }
        (None, None, None) => Problem::new(process, horizon)?,
        _ => {
            let key = if drift.is_some() { "drift" } else { "mean" };
            return Err(table.refuse(key, "at most one of `mean`, `drift` and [market] may set the drift"));
        }
    };
    problem.warnings.extend(notes.warnings);
    problem.claims_record = notes.claims_record;
    Ok(problem)
}

/// The key to blame for an infinite forward.
fn upper_tail_key(kind: &str) -> &'static str {
    match kind {
        "cgmy" => "m",
        "tempered-stable" => "lambda_up",
        "truncated-stable" => "max_jump",
        "variance-gamma" => "theta",
        "nig" | "meixner" => "beta",
        "gamma" => "rate",
        "kou" => "eta_up",
        "merton" => "jump_mean",
        CUSTOM => "type",
        _ => "jumps",
    }
}

fn read_process(
    table: &Table,
    kind: &str,
    read_claims: &mut ReadClaims,
    notes: &mut Notes,
) -> Result<Process, Error> {
    let with_brownian = |jumps: Result<CompoundPoisson, levy_sim::Error>, sigma: f64| {
        Process::brownian(sigma)?;
        Process::new(jumps?)?.with_diffusion(sigma)
    };
    let process = match kind {
        "cgmy" => {
            let [c, g, m, y] = table.numbers(["c", "g", "m", "y"])?;
            TemperedStable::cgmy(c, g, m, y).and_then(Process::new)
        }
        "tempered-stable" => {
            let side = |name: &str| {
                let c = table.number(&format!("c_{name}"))?;
                let shape = |key: String| {
                    if c == 0.0 && table.get(&key).is_none() { Ok(0.0) } else { table.number(&key) }
                };
                Ok::<_, Error>((c, shape(format!("alpha_{name}"))?, shape(format!("lambda_{name}"))?))
            };
            TemperedStable::new(side("up")?, side("down")?).and_then(Process::new)
        }
        "truncated-stable" => {
            let [alpha, up, down, min, max] =
                table.numbers(["alpha", "c_up", "c_down", "min_jump", "max_jump"])?;
            TruncatedStable::new(alpha, up, down, min, max).and_then(Process::new)
        }
        "variance-gamma" => {
            let [sigma, nu, theta] = table.numbers(["sigma", "nu", "theta"])?;
            TemperedStable::variance_gamma(sigma, nu, theta).and_then(Process::new)
        }
        "nig" | "meixner" => match (kind, table.numbers(["alpha", "beta", "delta"])?) {
            ("nig", [alpha, beta, delta]) => Nig::new(alpha, beta, delta).and_then(Process::new),
            (_, [alpha, beta, delta]) => Meixner::new(alpha, beta, delta).and_then(Process::new),
        },
        "gamma" => {
            TemperedStable::gamma(table.number("shape")?, table.number("rate")?).and_then(Process::new)
        }
        "brownian" => Process::brownian(table.number("sigma")?),
        "merton" => {
            let [sigma, intensity, mean, std] =
                table.numbers(["sigma", "intensity", "jump_mean", "jump_std"])?;
            with_brownian(CompoundPoisson::normal(intensity, mean, std), sigma)
        }
        "kou" => {
            let [sigma, intensity, p_up, up, down] =
                table.numbers(["sigma", "intensity", "p_up", "eta_up", "eta_down"])?;
            with_brownian(CompoundPoisson::double_exponential(intensity, p_up, up, down), sigma)
        }
        _ => return read_claims_process(table, read_claims, notes),
    };
    process.map_err(|error| table.locate(error))
}

fn read_claims_process(
    model: &Table,
    read_claims: &mut ReadClaims,
    notes: &mut Notes,
) -> Result<Process, Error> {
    let (intensity, table) = (model.number("intensity")?, model.table("jumps")?);
    let kind = table.kind(JUMP_LAWS, &["deductible", "limit"])?;
    let mut jumps = match kind {
        "exponential" => CompoundPoisson::exponential(intensity, table.number("mean")?),
        "constant" => CompoundPoisson::constant(intensity, table.number("size")?),
        "lognormal" => CompoundPoisson::lognormal(intensity, table.number("mu")?, table.number("sigma")?),
        "gamma" => CompoundPoisson::gamma(intensity, table.number("shape")?, table.number("rate")?),
        "pareto" => CompoundPoisson::pareto(intensity, table.number("shape")?, table.number("scale")?),
        "weibull" => CompoundPoisson::weibull(intensity, table.number("shape")?, table.number("scale")?),
        _ => {
            let claims = empirical::read(&table, read_claims, notes)?;
            notes.warnings.extend(claims.warning_of_zeros("intensity", intensity));
            CompoundPoisson::empirical(intensity, claims.sizes())
        }
    };
    if let Some(deductible) = table.optional_number("deductible")? {
        jumps = jumps.and_then(|jumps| jumps.with_deductible(deductible));
    }
    if let Some(limit) = table.optional_number("limit")? {
        jumps = jumps.and_then(|jumps| jumps.with_limit(limit));
    }
    jumps.and_then(Process::new).map_err(|error| match error {
        levy_sim::Error::Invalid { key: "intensity", .. } => model.locate(error),
        levy_sim::Error::Measure(cause) if kind == "pareto" => table.refuse("shape", cause),
        levy_sim::Error::Measure(_) => model.locate(error),
        _ => table.locate(error),
    })
}
