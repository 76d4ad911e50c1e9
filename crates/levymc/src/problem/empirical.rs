//! The claims of an `empirical` jump law.

use super::table::Table;
use crate::{
    claims::{Claims, ClaimsFormat},
    error::Error,
};

/// Gives the claims in the file of this name.
pub(super) type ReadClaims<'a> = dyn FnMut(&str, &ClaimsFormat) -> Result<Claims, Error> + 'a;

/// What a problem keeps of its claims, besides their sizes.
#[derive(Default)]
pub(super) struct Notes {
    pub warnings: Vec<String>,
    pub claims_record: Option<serde_json::Value>,
}

pub(super) fn read(table: &Table, read_claims: &mut ReadClaims, notes: &mut Notes) -> Result<Claims, Error> {
    let claims = if table.get("values").is_some() {
        listed(table)?
    } else if table.get("file").is_none() && table.get("count").is_some() {
        return Err(table.refuse("file", "must name the claims, which were too many to list in a result"));
    } else {
        let (format, file) = (format(table)?, table.text("file")?);
        let claims = read_claims(file, &format)?;
        notes.warnings.extend(claims.warnings().iter().map(|warning| format!("{file}: {warning}")));
        claims
    };
    check_unchanged(table, &claims)?;
    let mut record = claims.record();
    // What a problem's text could list, its result lists too.
    if table.get("values").is_some() {
        record["values"] = claims.sizes().into();
    }
    notes.claims_record = Some(record);
    Ok(claims)
}

fn listed(table: &Table) -> Result<Claims, Error> {
    let mut of_files = ["file", "column", "date_column", "skip_zeros"].into_iter().chain(ClaimsFormat::KEYS);
    if let Some(key) = of_files.find(|key| table.get(key).is_some()) {
        return Err(table.refuse(key, "is for a file of claims, and `values` takes the place of one"));
    }
    let number = |value: &toml::Value| value.as_float().or(value.as_integer().map(|whole| whole as f64));
    let list = table.get("values").and_then(toml::Value::as_array);
    list.and_then(|list| Claims::new(list.iter().map(number).collect::<Option<_>>()?).ok())
        .ok_or_else(|| table.refuse("values", "must be a list of one or more finite numbers"))
}

fn format(table: &Table) -> Result<ClaimsFormat, Error> {
    let mut format = ClaimsFormat::new(table.text("column")?);
    if table.get("date_column").is_some() {
        format = format.date_column(table.text("date_column")?);
    }
    for key in ClaimsFormat::KEYS.iter().filter(|key| table.get(key).is_some()) {
        format.set(key, table.text(key)?).map_err(|error| table.locate(error))?;
    }
    Ok(if table.flag("skip_zeros")? { format.skip_zeros() } else { format })
}

/// A problem taken from a result must not be run on other claims unawares.
fn check_unchanged(table: &Table, claims: &Claims) -> Result<(), Error> {
    let (count, advice) =
        (claims.sizes().len(), "to use them as they are now, remove `count` and `checksum`");
    if table.optional_number("count")?.is_some_and(|recorded| recorded != count as f64) {
        Err(table.refuse("count", format!("the claims have changed, and now number {count}; {advice}")))
    } else if table.get("checksum").is_some() && table.text("checksum")? != claims.checksum() {
        Err(table.refuse("checksum", format!("the claims have changed; {advice}")))
    } else {
        Ok(())
    }
}
