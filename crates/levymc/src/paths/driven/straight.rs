//! Straight paths of one driver, beside which the others keep to their drifts.

use crate::{model::Driver, paths::Motion};
use levy_kernels::{Knots, Skeleton, StraightPath};

#[derive(Default)]
pub(crate) struct Straight {
    own: Skeleton,
    others: Vec<Skeleton>,
}

impl Straight {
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
                other.trace_beside(&self.own, process.slope().unwrap_or(process.mean()));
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
