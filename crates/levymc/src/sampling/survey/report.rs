//! What `--explain` says of a survey.

use super::Profile;
use crate::{problem::Output, sampling::Trace};

/// Gives the output that would take the most paths, with these `samples` and no other way of reducing variance.
pub(crate) fn note_survey<'a>(
    samples: &str,
    outputs: impl Iterator<Item = (&'a Output, &'a Profile)>,
    trace: &Trace,
) {
    let hardest = outputs.max_by(|a, b| a.1.paths_needed().total_cmp(&b.1.paths_needed()));
    let Some((output, profile)) = hardest else { return };
    let numbers = [
        ("deviation", profile.variance.sqrt()),
        ("target", profile.tolerance),
        ("paths_needed", profile.paths_needed()),
    ];
    trace.note("survey", format_args!("with {samples}, the hardest is {}", output.name), &numbers);
}
