//! Straight paths of one driver, beside which the others keep to their drifts.

use super::Motion;
use crate::model::Driven;
use levy_kernels::{Knots, Skeleton, StraightPath};

#[derive(Default)]
pub(crate) struct Straight {
    own: Skeleton,
    others: Vec<Skeleton>,
}

impl Straight {
    pub(crate) fn trace(
        &mut self,
        driven: &Driven,
        driver: usize,
        knots: &Knots,
        paths: &[StraightPath],
    ) -> Vec<Motion<'_>> {
        self.own.trace(knots, paths);
        self.others.resize_with(driven.drivers.len(), Skeleton::default);
        for (other, driver) in self.others.iter_mut().zip(&*driven.drivers) {
            other.trace_beside(&self.own, driver.process.slope().unwrap_or(driver.process.mean()));
        }
        let skeletons = self
            .others
            .iter()
            .enumerate()
            .map(|(index, other)| if index == driver { &self.own } else { other });
        skeletons.map(|skeleton| Motion { rows: skeleton.paths(0.0), slope: 0.0 }).collect()
    }
}
