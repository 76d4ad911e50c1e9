//! A `[functional]` table.

use super::{catalogue::FUNCTIONALS, table::Table};
use crate::{
    error::Error,
    functional::{Average, Builtin, Knock, OptionType},
    paths::MAX_DATES,
};
use mlmc_core::Target;

/// One of `several` functionals gets a default name that tells it from the others.
pub(super) fn read(table: &Table, several: bool) -> Result<Builtin, Error> {
    let kind = table.kind(FUNCTIONALS, &["name", "rmse", "relative"])?;
    let option = || table.choice("option", &[("call", OptionType::Call), ("put", OptionType::Put)], None);
    let strike = || table.number("strike");
    let mut builtin = match kind {
        "terminal" => Builtin::terminal(),
        "supremum" => Builtin::supremum(),
        "infimum" => Builtin::infimum(),
        "range" => Builtin::range(),
        "max-drawdown" => Builtin::max_drawdown(),
        "integral" => Builtin::integral(),
        "crossing" => Builtin::crossing(table.number("level")?),
        "expression" => Builtin::expression(table.text("formula")?),
        "european" => Builtin::european(option()?, strike()?),
        "digital" => Builtin::digital(option()?, strike()?),
        "lookback" => Builtin::lookback(option()?, table.optional_number("strike")?),
        "asian" => {
            let averages = [("arithmetic", Average::Arithmetic), ("geometric", Average::Geometric)];
            Builtin::asian(
                option()?,
                strike()?,
                table.choice("average", &averages, Some(Average::Arithmetic))?,
            )
        }
        _ => {
            let knock = table.choice("knock", &[("out", Knock::Out), ("in", Knock::In)], None)?;
            Builtin::barrier(
                option()?,
                strike()?,
                knock,
                table.optional_number("lower")?,
                table.optional_number("upper")?,
            )
        }
    };
    if table.choice("monitoring", &[("continuous", ())], Some(())).is_err() {
        let dates = table
            .number("monitoring")
            .ok()
            .filter(|n| n.fract() == 0.0 && (1.0..=MAX_DATES as f64).contains(n));
        let allowed = format!("must be \"continuous\" or a whole number of dates from 1 to {MAX_DATES}");
        builtin = builtin.monitoring(dates.ok_or_else(|| table.refuse("monitoring", allowed))? as usize);
    }
    if table.flag("include_start")? {
        builtin = builtin.include_start();
    }
    if let Some(p) = table.optional_number("grid_exponent")? {
        builtin = builtin.grid_exponent(p);
    }
    Ok(match table.get("name") {
        Some(_) => builtin.named(table.text("name")?),
        None if several => {
            let side = option().ok().map(|option| format!(" {option:?}").to_lowercase());
            let number = strike().or_else(|_| table.number("level")).ok().map(|number| format!(" {number}"));
            builtin.named(&format!("{kind}{}{}", side.unwrap_or_default(), number.unwrap_or_default()))
        }
        None => builtin,
    })
}

/// The functional's own target, if it has one.
pub(super) fn target(table: &Table) -> Result<Option<Target>, Error> {
    let absolute = table.optional_number("rmse")?.map_or(Target::default(), Target::rmse);
    let target = table.optional_number("relative")?.into_iter().fold(absolute, Target::or_relative);
    Ok(Some(target).filter(|&target| target != Target::default()))
}
