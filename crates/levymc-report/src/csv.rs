//! Results as CSV that a spreadsheet will not mistake for formulas.

use crate::text::printable;
use levymc::{CoupledPath, Estimate};
use std::io::{self, Write};

const ESTIMATE_HEADER: &str = "name,type,method,estimate,rmse,std_error,bias,interval_low,interval_high,target_rmse,reached,maturity,implied_volatility";

/// A cell that stays text, on one line.
pub(crate) fn text(text: &str) -> String {
    whole_text(&printable(text))
}

/// A cell that stays text, with every character. Quotes alone would not stop a spreadsheet from running `=…`.
fn whole_text(text: &str) -> String {
    let may_run = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    let guard = if may_run { "'" } else { "" };
    if text.contains([',', ';', '"', '\t', '\r', '\n']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

/// A cell that reads back as the same number, or is empty if there is none.
pub(crate) fn number(value: f64) -> String {
    if value.is_finite() { format!("{value:?}").trim_end_matches(".0").into() } else { String::new() }
}

pub(crate) fn row<const N: usize>(cells: [String; N]) -> String {
    cells.join(",") + "\n"
}

/// One row for each functional. Maturities are in years. Each Greek adds its value, its error and its verdict.
pub fn estimate(estimate: &Estimate) -> String {
    let horizon = &estimate.provenance.problem["horizon"];
    let rows = estimate.results.iter().zip(estimate.provenance.functionals()).map(|(outcome, table)| {
        let cells = [
            whole_text(&outcome.name),
            text(table["type"].as_str().unwrap_or_default()),
            text(&outcome.method),
            number(outcome.estimate),
            number(outcome.rmse),
            number(outcome.std_error),
            number(outcome.bias),
            number(outcome.interval[0]),
            number(outcome.interval[1]),
            number(outcome.target_rmse),
            outcome.reached.to_string(),
            number(table.get("maturity").unwrap_or(horizon).as_f64().unwrap_or(f64::NAN)),
            number(outcome.implied_volatility),
        ];
        let greeks = outcome
            .greeks
            .iter()
            .flat_map(|greek| [number(greek.estimate), number(greek.rmse), greek.reached.to_string()]);
        Vec::from_iter(cells.into_iter().chain(greeks)).join(",") + "\n"
    });
    let greeks = estimate.results.iter().take(1).flat_map(|outcome| &outcome.greeks);
    let titles = greeks
        .flat_map(|greek| ["", "_rmse", "_reached"].map(|ending| text(&format!("{}{ending}", greek.name))));
    let header = Vec::from_iter([ESTIMATE_HEADER.into()].into_iter().chain(titles)).join(",") + "\n";
    [header].into_iter().chain(rows).collect()
}

/// Writes one row for each time of each pair. Times are fractions of the horizon.
pub fn write_pairs(pairs: &[CoupledPath], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "pair,time,levy,brownian")?;
    for (index, pair) in pairs.iter().enumerate() {
        let steps = pair.levy.len() as f64 - 1.0;
        for (step, (&levy, &brownian)) in pair.levy.iter().zip(&pair.brownian).enumerate() {
            let cells = [index as f64 + 1.0, step as f64 / steps, levy, brownian];
            out.write_all(row(cells.map(number)).as_bytes())?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_never_a_formula() {
        assert_eq!(text("=1+1"), "'=1+1");
        assert_eq!(text("\t@SUM(A1)"), "' @SUM(A1)");
        assert_eq!(text("-x,\"y\"\n=2"), "\"'-x,\"\"y\"\" =2\"");
        assert_eq!(text("a;=1"), "\"a;=1\"");
    }

    #[test]
    fn whole_text_keeps_every_character() {
        assert_eq!(whole_text("\tx"), "\"'\tx\"");
        assert_eq!(whole_text("\r=1"), "\"'\r=1\"");
        assert_eq!(whole_text("é\n\"b\""), "\"é\n\"\"b\"\"\"");
    }

    #[test]
    fn numbers_read_back_exactly() {
        for value in [0.0, 100.0, -0.1, 1.0 / 3.0, 1e-300, 1e20] {
            assert_eq!(number(value).parse(), Ok(value));
        }
        assert_eq!(number(f64::NAN), "");
    }
}
