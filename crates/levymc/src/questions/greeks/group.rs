//! Greeks that are worked out together, and the problems that their differences need.

use crate::{
    error::Error,
    functional::Outline,
    model::By,
    problem::{Greek, Output, Problem},
};
use std::{collections::HashMap, sync::Arc};

/// Some Greeks, and the functionals that they are of.
#[derive(Clone)]
pub(super) struct Greeks {
    pub problem: Problem,
    /// Has each functional once.
    pub means: Problem,
    /// For each Greek, the place of its functional there.
    pub places: Vec<usize>,
    pub all: Vec<Arc<Greek>>,
}

impl Greeks {
    pub(super) fn for_pricer(problem: &Problem) -> Self {
        let all: Vec<_> = problem.outputs.iter().filter_map(|output| output.greek.clone()).collect();
        let (mut means, mut places, mut known) = (Vec::new(), Vec::new(), HashMap::new());
        for (output, greek) in problem.outputs.iter().zip(&all) {
            let place = *known.entry(greek.of).or_insert(means.len());
            if place == means.len() {
                means.push(Output { greek: None, ..output.clone() });
            } else {
                // A refusal of one mean is of all the Greeks that share it.
                means[place].name = format!("{} and {}", greek.name, means[place].name);
            }
            places.push(place);
        }
        Self { problem: problem.clone(), means: problem.with_outputs(means), places, all }
    }

    /// The same with no outlines, from which controls would be chosen. Those would need their means in every scenario.
    pub(super) fn for_engine(problem: &Problem) -> Self {
        let mut greeks = Self::for_pricer(problem);
        for output in &mut greeks.means.outputs {
            output.outline = Outline::Point;
        }
        greeks
    }

    /// The different points of all their stencils, in order, at these shares of the widest step.
    pub(super) fn offsets(&self, shares: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut offsets = Vec::new();
        for share in shares {
            offsets.extend(self.all.iter().flat_map(|greek| greek.points(share)).map(|(offset, _)| offset));
        }
        offsets.sort_by(f64::total_cmp);
        offsets.dedup();
        offsets
    }

    /// Has the functionals at each offset in turn. Only offsets of the spot, which share a law, may be several.
    pub(super) fn bumped(&self, offsets: &[f64]) -> Result<Problem, Error> {
        let by = &self.all[0].by;
        let moved =
            offsets.iter().map(|&offset| self.means.moved(by, offset)).collect::<Result<Vec<_>, _>>()?;
        let on = if *by == By::Spot { &self.means } else { &moved[0] };
        Ok(on.with_outputs(moved.iter().flat_map(|problem| problem.outputs.iter().cloned())))
    }
}
