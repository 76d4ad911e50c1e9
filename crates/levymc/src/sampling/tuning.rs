//! The planner's heuristics, as data. None of them is a theorem, and none decides what a level estimates.
//!
//! Work is counted in the estimator's unit, of about a nanosecond. The sweep's `--tune` varies any of them.

use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Tuning {
    /// The work of the first survey, which every run can afford.
    pub survey_work: f64,
    /// Built-in functionals of one process get a smaller one before that, which may show that they need no more.
    pub glance_work: f64,
    /// While an output is unsettled, each further survey has this many times the work of the last.
    pub survey_growth: f64,
    pub survey_rounds: u64,
    /// A survey may have this share of the work that the run is expected to take, up to `most_survey_work`.
    pub survey_share: f64,
    pub most_survey_work: f64,
    /// The work that the run is known not to exceed by much, whatever its targets.
    pub longest_run: f64,

    /// The work on each stage of an audit of the grid. One that is unclear is drawn again until it has had the next.
    pub audit_work: f64,
    pub most_audit_work: f64,

    /// The least work of plain samples that repays control variates on a ladder.
    pub worth_controls: f64,

    /// Weights are looked for where they might divide the work by this much, in a run of `worth_weights` or more.
    pub least_gain: f64,
    pub worth_weights: f64,
    /// Up to this work, plain samples take on a bounded output that the surveys could not pin down, such as a window.
    pub brute_work: f64,
    pub most_stages: u64,
    /// A search goes on while each stage divides the paths needed by this.
    pub progress: f64,
    /// The share of a survey that goes to the proposals picked so far, and to their neighbours.
    pub known_share: f64,
    /// A choice is fitted to one survey's paths and may have gaps between them, so the one before keeps this share.
    /// An event in both tails needs it.
    pub kept_share: f64,
    /// The first choice keeps this to the end. It is the broadest, and bounds the weights where later ones are sharp,
    /// as for a far stop-loss.
    pub broad_share: f64,

    /// The scramblings that a run aims at. The estimator draws at least 32.
    pub scramblings: f64,
    /// Pilots of ever larger scramblings go on while they are within this share of the run.
    pub qmc_pilot_share: f64,

    /// The least work of a ladder's run that repays pilots of other couplers and cutoffs.
    pub worth_tuning: f64,
    /// The least work for which `auto` plans a second method, and Greeks try likelihood ratios.
    pub worth_comparing: f64,
    pub worth_likelihood_ratios: f64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            survey_work: 2e6,
            glance_work: 2.5e5,
            survey_growth: 4.0,
            survey_rounds: 3,
            survey_share: 0.02,
            most_survey_work: 1e8,
            longest_run: f64::INFINITY,
            audit_work: 3e5,
            most_audit_work: 1e7,
            worth_controls: 1e9,
            least_gain: 15.0,
            worth_weights: 1e8,
            brute_work: 3e9,
            most_stages: 8,
            progress: 1.2,
            known_share: 0.5,
            kept_share: 0.2,
            broad_share: 0.15,
            scramblings: 38.0,
            qmc_pilot_share: 0.12,
            worth_tuning: 6e7,
            worth_comparing: 6e8,
            worth_likelihood_ratios: 3e7,
        }
    }
}
