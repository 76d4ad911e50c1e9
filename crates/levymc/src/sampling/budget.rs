//! The shares of a target that errors other than the samples' may take.
//!
//! Each such error is added to the reported bias, and the estimator gives the variance whatever the bias leaves. So the
//! shares need not add up to 1: they decide what is worth refining, and never make an error bar smaller.

use super::Trace;

pub(crate) struct Budget {
    /// A pricer's bound. With more, the functional is left to sampling.
    pub pricer: f64,
    /// What a pricer's Greeks and quantiles aim at, since a further digit costs it little.
    pub pricer_aim: f64,
    /// The bias of the tables of increments or sticks: what they are refined to, and the most that is accepted.
    pub tables: f64,
    pub most_for_tables: f64,
    /// Events at the edge of those tables, or of what a survey reaches. With more, what lies beyond cannot be told.
    pub edge: f64,
    /// The bias of pooling small claims: in a new plan, and in a stored one before it is made again.
    pub pooling: f64,
    pub most_for_pooling: f64,
    /// The errors of the controls' means.
    pub controls: f64,
    /// A step in the payoff that no level resolves.
    pub unresolved_step: f64,
    /// A shortfall's distance from its quantile.
    pub shortfall: f64,
    /// The numerical errors of means, as a finite difference magnifies them.
    pub differences: f64,
    /// The error of the tables of likelihood ratios.
    pub likelihood_ratios: f64,
    /// A stored plan for Greeks or a quantile serves a target down to this share of the one that it was made for.
    pub tightest_resumed: f64,
}

pub(crate) const BUDGET: Budget = Budget {
    pricer: 0.7,
    pricer_aim: 0.1,
    tables: 0.3,
    most_for_tables: 0.5,
    edge: 0.05,
    pooling: 0.25,
    most_for_pooling: 0.6,
    controls: 0.1,
    unresolved_step: 0.1,
    shortfall: 0.2,
    differences: 0.3,
    likelihood_ratios: 0.2,
    tightest_resumed: 0.6,
};

impl Budget {
    pub(crate) fn note(&self, trace: &Trace) {
        let shares = [
            ("pricer", self.pricer),
            ("tables", self.tables),
            ("pooling", self.pooling),
            ("controls", self.controls),
            ("shortfall", self.shortfall),
            ("differences", self.differences),
            ("likelihood_ratios", self.likelihood_ratios),
        ];
        trace.note(
            "budget",
            "the shares of a target that each bias may take; the variance gets the rest",
            &shares,
        );
    }
}
