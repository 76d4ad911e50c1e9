//! Straight paths of one driver, beside which the others keep to their drifts, or to straight moves from them.

use crate::{model::Driver, paths::Motion};
use levy_kernels::{Knots, Skeleton, StraightPath};

#[derive(Default)]
pub(crate) struct Straight {
    own: Skeleton,
    others: Vec<Skeleton>,
    /// For each driver, what is added to its slope. Empty if nothing is.
    pushes: Vec<f64>,
}

impl Straight {
    pub(crate) fn with_pushes(pushes: &[f64]) -> Self {
        Self { pushes: pushes.into(), ..Self::default() }
    }

    pub(crate) fn trace(
        &mut self,
        drivers: &[Driver],
        driver: usize,
        knots: &Knots,
        paths: &[StraightPath],
    ) -> Vec<Motion<'_>> {
        self.own.trace(knots, paths);
        self.others.resize_with(drivers.len(), Skeleton::default);
        for (index, (other, Driver { process, .. })) in self.others.iter_mut().zip(drivers).enumerate() {
            if index != driver {
                let push = self.pushes.get(index).unwrap_or(&0.0);
                other.trace_beside(&self.own, process.slope().unwrap_or(process.mean()) + push);
            }
        }
        let skeletons = self
            .others
            .iter()
            .enumerate()
            .map(|(index, other)| if index == driver { &self.own } else { other });
        skeletons.map(|skeleton| Motion { rows: skeleton.paths(0.0), slope: 0.0 }).collect()
    }
}
