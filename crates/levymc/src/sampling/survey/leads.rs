//! What particles have found, as it serves the surveys that follow.
//!
//! A survey's mean is unbiased, but is mostly far too small for an event that its proposals cover only in part. So where
//! it has far less than the particles found, they join it as paths that no proposal reaches.
//! The event then counts in every variance.

use super::{Scored, Survey, guides::Guide};
use crate::sampling::Explorer;
use levy_kernels::{LANES, Lanes};

/// A survey lacks an event if it has under this share of the particles' estimate.
const LACKING: f64 = 1.0 / 3.0;
/// That estimate is then all that is known, and is skewed like the survey's. So the event counts this many times.
const UNDERRATED: f64 = 4.0;

#[derive(Clone, Default)]
pub(crate) struct Leads {
    pub(super) guides: Vec<Guide>,
    pub(super) events: Vec<Event>,
    /// The output and the height of each event that a survey lacked, even if the particles' chance for it is not trusted.
    pub(super) hidden: Vec<(usize, f64)>,
}

/// The paths on which an output is at least `height` from its baseline.
#[derive(Clone)]
pub(super) struct Event {
    pub output: usize,
    pub baseline: f64,
    pub height: f64,
    /// The particles, as [`Scored::values`] takes them, and the chance that each stands for.
    pub scores: Vec<Lanes>,
    pub chances: Vec<f64>,
    /// The output's mean square distance, by the particles.
    pub variance: f64,
}

impl Leads {
    /// The most variance that each event may give its output, by the particles.
    pub(super) fn variances(&self) -> impl Iterator<Item = (usize, f64)> {
        self.events.iter().map(|event| (event.output, UNDERRATED * event.variance))
    }

    /// How far the events that a survey lacked move an output; `None` if it lacked none.
    pub(super) fn hidden_height(&self, output: usize) -> Option<f64> {
        self.hidden.iter().filter(|event| event.0 == output).map(|event| event.1).reduce(f64::max)
    }

    /// Whether they followed an output's event, and found no more of it than the survey had.
    pub(super) fn confirm(&self, output: usize) -> bool {
        self.events.iter().any(|event| event.output == output) && self.hidden_height(output).is_none()
    }

    /// Adds the proposals that follow the guides to the `known` ones.
    pub(crate) fn follow<P: PartialEq>(&self, explorer: &dyn Explorer<P>, known: &mut Vec<P>) {
        let Some(paths) = self.guides.first().and_then(|_| explorer.scored()) else { return };
        for proposal in self.guides.iter().flat_map(|guide| paths.proposals(guide)) {
            if !known.contains(&proposal) {
                known.push(proposal);
            }
        }
    }

    /// Adds to a survey each event that it lacks.
    pub(super) fn complete<P>(&self, explorer: &dyn Explorer<P>, survey: &mut Survey) {
        if let Some(mut paths) = self.events.first().and_then(|_| explorer.scored()) {
            self.events.iter().for_each(|event| event.complete(&mut *paths, survey));
        }
    }
}

impl Event {
    fn complete<P>(&self, paths: &mut dyn Scored<P>, survey: &mut Survey) {
        let shape = paths.shape();
        if self.scores.len() * LANES != self.chances.len() * shape.drivers * shape.steps {
            return;
        }
        let values = paths.values(&self.scores);
        let distances = values[self.output].iter().map(|value| (value - self.baseline).abs());
        let inside = Vec::from_iter(distances.enumerate().filter(|(_, distance)| *distance >= self.height));
        let mass: f64 = inside.iter().map(|&(particle, distance)| self.chances[particle] * distance).sum();
        let seen = survey.moment_beyond(self.output, self.baseline, self.height, 1);
        if seen >= LACKING * mass {
            return;
        }

        let drawn = survey.weights.len();
        for (particle, _) in inside {
            survey.weights.push(UNDERRATED * self.chances[particle] * drawn as f64);
            survey.values.iter_mut().zip(&values).for_each(|(all, own)| all.push(own[particle]));
            survey.densities.iter_mut().for_each(|densities| densities.push(0.0));
        }
        survey.count_as_before(drawn);
    }
}
