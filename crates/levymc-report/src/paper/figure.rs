//! One figure, with what it finds of the paper's statements.

use crate::chart::Chart;
use serde::{Serialize, Serializer};

#[derive(Debug, Serialize)]
pub(super) struct Figure {
    /// Where the paper has it.
    pub place: &'static str,
    pub title: &'static str,
    /// What was computed, and how that departs from the paper's method.
    pub method: String,
    pub findings: Vec<Finding>,
    /// Each under the name of its files.
    #[serde(serialize_with = "names_only")]
    pub charts: Vec<(String, Chart)>,
}

/// One of the paper's statements beside our measurement.
#[derive(Debug, Serialize)]
pub(super) struct Finding {
    pub quantity: String,
    pub paper: String,
    pub ours: String,
    pub verdict: Verdict,
}

impl Finding {
    pub(super) fn new(
        quantity: impl ToString,
        paper: impl ToString,
        ours: impl ToString,
        verdict: Verdict,
    ) -> Self {
        Self { quantity: quantity.to_string(), paper: paper.to_string(), ours: ours.to_string(), verdict }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Verdict {
    Agrees,
    /// Clearly better than the paper's bound, which does not contradict it.
    BeatsBound,
    Differs,
    /// The paper has nothing to compare it with.
    New,
}

impl Verdict {
    pub(super) fn agrees_if(condition: bool) -> Self {
        if condition { Self::Agrees } else { Self::Differs }
    }

    /// For a result that is better than a bound by `margin`.
    pub(super) fn against_bound(margin: f64, tolerance: f64) -> Self {
        if margin > tolerance { Self::BeatsBound } else { Self::agrees_if(margin >= -tolerance) }
    }
}

fn names_only<S: Serializer>(charts: &[(String, Chart)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(charts.iter().map(|(name, _)| name))
}
