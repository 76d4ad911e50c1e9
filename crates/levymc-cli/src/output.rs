//! Results to standard output, and warnings to standard error.

use crate::{args::Common, ending::Failure, watch::tell};
use serde::Serialize;
use std::io::{ErrorKind, Write};

pub fn print(text: &str) -> Result<(), Failure> {
    match writeln!(std::io::stdout(), "{}", levymc_table::printable_lines(text)) {
        // A reader such as `head` has seen all that it wants.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Output(format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn show<T: Serialize>(
    result: &T,
    as_text: fn(&T) -> String,
    warnings: &[String],
    common: &Common,
) -> Result<(), Failure> {
    let as_json = || serde_json::to_string_pretty(result).map_err(|error| Failure::Output(error.to_string()));
    print(&if common.json { as_json()? } else { as_text(result) })?;
    warnings.iter().for_each(|warning| tell(format!("warning: {warning}")));
    Ok(())
}
