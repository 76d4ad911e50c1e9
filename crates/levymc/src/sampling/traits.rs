//! What the planner asks of an engine: ways of drawing paths, and a few facts about their cost.

use super::{
    Group, Mixture, PathSource,
    survey::{Profile, Scored, Survey, growth::Moments, windows::Window},
};
use crate::{error::Error, problem::Problem, watch::Watch};
use std::ops::RangeInclusive;

/// A correction that has not been measured is taken to have this share of the root work of level 0.
const CORRECTION_SHARE: f64 = 0.7;
/// The work that the corrections take to rule out rare events, in paths of level 0 for each target that those are high.
const SPIKE_COST: f64 = 70.0;

/// What an engine's paths are like, for one problem.
pub(crate) struct Traits<'a> {
    pub problem: &'a Problem,
    /// For each output.
    pub moments: &'a [Moments],
    /// Roughly the work of one plain path of level 0, and how many times as much a weighted one takes.
    pub path_cost: f64,
    pub cost_of_weights: f64,
    pub corrections: Corrections,
    /// Which control variates from transforms are tried, if any.
    pub controls: Option<Scope>,
    /// Whether its levels have control variates of their own, so that only a pilot shows their variance.
    pub has_path_controls: bool,
    /// What those and QMC typically leave of the work of plain paths.
    pub typical_gain: f64,
    /// Whether weighted paths price a call as it is written, and not by parity.
    pub weights_replace_parity: bool,
    pub qmc: Option<QmcLimits>,
}

/// The levels after the first that every run draws.
#[derive(Clone, Copy, Default)]
pub(crate) struct Corrections {
    pub count: f64,
    /// √(variance × cost) of a typical one in units of the target, if a pilot has measured it.
    pub root_work: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    /// Options on the end or an average, in a long run with no rare event. The built-in summaries get none, so that a
    /// ladder's levels show them.
    Options,
    /// The extremes as well, on every functional and in every run, since they take bias from tables too.
    All,
}

pub(crate) struct QmcLimits {
    /// The Sobol points in one scrambling, which are a power of two.
    pub points: RangeInclusive<usize>,
    /// The work of one scrambling.
    pub most_work: f64,
    pub takes_weights: bool,
}

impl Corrections {
    /// Their root work in all, beside a level 0 that has this one.
    pub(super) fn total(self, first: f64) -> f64 {
        self.count * self.root_work.unwrap_or(CORRECTION_SHARE * first)
    }

    /// The work of a run whose level 0 would take this much if it were alone (Giles 2008, Theorem 3.1).
    pub(super) fn whole_run(self, alone: f64) -> f64 {
        (alone.sqrt() + self.total(alone.sqrt())).powi(2)
    }

    /// The work that they take to rule out an output's rare events, in paths of level 0.
    pub(super) fn spike_paths(self, profile: &Profile) -> f64 {
        if self.count > 0.0 { SPIKE_COST * profile.scale / profile.tolerance } else { 0.0 }
    }
}

/// Draws surveys on one approximation of the paths.
pub(crate) trait Explorer<P> {
    /// The proposals for functionals of which nothing is known. The first group is the true law.
    fn dictionary(&self) -> Vec<Group<P>>;

    /// Further proposals that may do better than those which a search has picked, the most useful first.
    fn neighbours(&self, _picks: &[P], _from: &Surveyed<P>) -> Vec<P> {
        Vec::new()
    }

    /// Its paths as a function of normal scores, or a likeness of them, if they have one.
    fn scored(&self) -> Option<Box<dyn Scored<P> + '_>>;

    /// Those without which a variance is infinite.
    fn required(&self) -> Vec<P> {
        Vec::new()
    }

    /// With `is_search` the paths keep every proposal's ratio, and no payoff is smoothed.
    fn paths(&self, mixture: &Mixture<P>, is_search: bool) -> Result<SurveyPaths<'_>, Error>;

    /// The narrow windows of the functionals.
    fn windows(&self, watch: &dyn Watch) -> Result<&[Window], Error>;
}

pub(crate) struct SurveyPaths<'a> {
    pub source: Box<dyn PathSource + 'a>,
    /// The part of its cost that grows with the number of proposals.
    pub ratios_cost: f64,
}

/// A survey with all its proposals' densities.
pub(crate) struct Surveyed<P> {
    pub mixture: Mixture<P>,
    pub survey: Survey,
    pub profiles: Vec<Profile>,
}

/// One explorer, whose tails are nearly the true ones, and another for a plain level 0 if that is coarser.
pub(crate) struct Explorers<'a, P> {
    pub faithful: Box<dyn Explorer<P> + 'a>,
    pub of_first_level: Option<Box<dyn Explorer<P> + 'a>>,
}
