//! The planner's decisions as text.

use crate::{numbers::scientific, text::printable};
use levymc::Decision;

/// A line for each decision, under the names of its functionals. `None` if there are none.
pub(crate) fn text(decisions: &[Decision]) -> Option<String> {
    let width = decisions.iter().map(|decision| decision.step.len()).max()?;
    let mut lines = Vec::new();
    for alike in decisions.chunk_by(|a, b| a.functionals == b.functionals) {
        lines.push(format!("Planning {}", printable(&alike[0].functionals)));
        for Decision { step, choice, numbers, work, .. } in alike {
            let mut notes =
                Vec::from_iter(numbers.iter().map(|(name, x)| format!("{name} = {}", number(*x))));
            if *work > 0.0 {
                notes.push(format!("after work {}", scientific(*work)));
            }
            let notes = if notes.is_empty() { String::new() } else { format!(" ({})", notes.join(", ")) };
            lines.push(format!("  {step:width$}  {}{notes}", printable(choice)));
        }
    }
    Some(lines.join("\n"))
}

/// Counts and round shares as they are, and the rest to three digits.
fn number(x: f64) -> String {
    let plain = x.to_string();
    if plain.len() <= 6 { plain } else { scientific(x) }
}
