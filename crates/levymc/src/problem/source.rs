//! The text and the claims behind a problem.

use levy_sim::Process;

/// What a problem was read from: all that a machine without its files needs to read it again.
#[derive(Default)]
pub struct Source {
    /// The problem file's text.
    pub text: String,
    /// The sizes in the claims file that the text names, if it names one.
    pub claims: Vec<f64>,
    /// The jumps of a model of the type `custom`, which no text can describe.
    pub custom_jumps: Option<Process>,
}
