//! What users are told of a survey's findings.

use super::Profile;

pub(crate) const STOPPED: &str =
    "the target was not reached: the run was stopped while it was being set up, and has no error bar";

pub(crate) fn edge(name: &str) -> String {
    format!(
        "`{name}` owes a part of its mean to events rarer than 1e-20, beyond which samples cannot follow it. Its mean \
         or variance may be infinite, and the estimate has no error bar"
    )
}

pub(crate) fn failures(profile: &Profile, name: &str) -> Option<String> {
    (profile.failures > 0.0).then(|| {
        format!(
            "`{name}` fails or is undefined on some rare paths, which the estimate and its error leave out"
        )
    })
}

pub(super) fn unmet(name: &str) -> String {
    format!(
        "`{name}` seems to move in a rare event that no sample has met, and nothing bounds how far, so it has no error bar"
    )
}
