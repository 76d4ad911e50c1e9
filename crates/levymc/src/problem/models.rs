//! The `[model]` table.

use super::{
    Problem,
    catalogue::{jump_laws, models},
    empirical::{self, Notes, ReadClaims},
    slips,
    table::Table,
};
use crate::{
    error::Error,
    family::{FAMILIES, Family, LAWS, Law, recent, with_layer},
    model::Terms,
};
use levy_sim::Process;

pub(super) fn read(
    table: &Table,
    horizon: f64,
    market: Option<Terms>,
    custom_jumps: Option<&Process>,
    read_claims: &mut ReadClaims,
) -> Result<Problem, Error> {
    let mut notes = Notes::default();
    let (tail_key, mut process) = match custom_jumps {
        Some(jumps) => ("type", jumps.clone()),
        None => {
            let family = &FAMILIES[table.place(&models(), &["mean", "drift"])?];
            let process = if family.has_law() {
                read_claims_process(table, read_claims, &mut notes)?
            } else {
                read_process(table, family)?
            };
            (family.tail_key, process)
        }
    };
    if let Some(diffusion) = table.optional_number("diffusion")? {
        process = process.with_diffusion(diffusion).map_err(|error| table.locate(error))?;
    }
    let (mean, drift) = (table.optional_number("mean")?, table.optional_number("drift")?);
    let mut problem = match (mean, drift, market) {
        (None, None, Some(market)) => {
            let problem = Problem::on_terms(process, horizon, market)
                .map_err(|error| slips::blame_percentages(table, tail_key, error))?;
            Problem { warnings: slips::in_market(&problem.model, slips::of_percentages(table)), ..problem }
        }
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

fn read_process(table: &Table, family: &Family) -> Result<Process, Error> {
    let mut values = Vec::new();
    for key in family.required_keys() {
        let is_unneeded = |(switch, keys): &(&str, [&str; 2])| {
            keys.contains(&key) && table.number(switch).is_ok_and(|c| c == 0.0)
        };
        let is_left_out = table.get(key).is_none() && family.unneeded_at_zero.iter().any(is_unneeded);
        values.push(if is_left_out { 0.0 } else { table.number(key)? });
    }
    recent::process(family, &values).map_err(|error| table.locate(error))
}

fn read_claims_process(
    model: &Table,
    read_claims: &mut ReadClaims,
    notes: &mut Notes,
) -> Result<Process, Error> {
    let (intensity, table) = (model.number("intensity")?, model.table("jumps")?);
    let law = &LAWS[table.place(&jump_laws(), &["deductible", "limit"])?];
    let claims = if law.name == Law::OBSERVED {
        let claims = empirical::read(&table, read_claims, notes)?;
        notes.warnings.extend(claims.warning_of_zeros("intensity", intensity));
        (law.build)(intensity, claims.sizes())
    } else {
        let values = law.keys.split(' ').map(|key| table.number(key)).collect::<Result<Vec<_>, _>>()?;
        (law.build)(intensity, &values)
    };
    let (deductible, limit) = (table.optional_number("deductible")?, table.optional_number("limit")?);
    let process = claims.and_then(|claims| with_layer(claims, deductible, limit)).and_then(Process::new);
    process.map_err(|error| match error {
        levy_sim::Error::Invalid { key: "intensity", .. } => model.locate(error),
        levy_sim::Error::Measure(cause) if law.name == "pareto" => table.refuse("shape", cause),
        levy_sim::Error::Measure(_) => model.locate(error),
        _ => table.locate(error),
    })
}
