//! Carrying the drivers' paths over to a nearby system, before its states are stepped.

use crate::{
    engines::coupled::{
        Setup,
        row_map::{Clock, MappedRows, RowMap, even_ratios},
    },
    error::Error,
    paths::driven::Motion,
};
use levy_kernels::{Lanes, Variates, resized};
use levy_sim::SmallJumps;
use mlmc_core::Stream;
use std::ops::Range;

/// From one system to another.
pub(crate) struct Change<'a> {
    pub from: &'a Setup,
    pub to: &'a Setup,
    pub small_jumps: SmallJumps,
    pub clock: Clock,
    /// Those whose law differs.
    pub drivers: Range<usize>,
}

/// For the drivers whose law differs, each with its place.
#[derive(Default)]
pub(super) struct DriverMaps(Vec<(usize, RowMap)>);

#[derive(Default)]
pub(super) struct MappedDrivers {
    rows: Vec<MappedRows>,
    uniforms: Vec<Lanes>,
    ratios: Vec<Lanes>,
}

impl DriverMaps {
    /// For paths whose leading driver has this cutoff.
    pub(super) fn new(change: &Change, cutoff: f64) -> Result<Self, Error> {
        let Change { from, to, small_jumps, clock, .. } = *change;
        let map = |driver: usize| {
            let approximation = from.approximate_source(driver, cutoff, small_jumps)?;
            let process = &to.problem.model.drivers()[driver].process;
            Ok((
                driver,
                RowMap::new(&approximation, process, from.small_jumps_of(driver, small_jumps), clock)?,
            ))
        };
        change.drivers.clone().map(map).collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `rows` has a count for each driver.
    pub(super) fn cost(&self, rows: &[f64]) -> f64 {
        self.0.iter().map(|(driver, map)| map.cost(rows[*driver])).sum()
    }

    /// Gives the paths' weights, unless there is nothing to map. Fine and coarse paths must have the same `stream`.
    pub(super) fn apply<'a>(
        &self,
        motions: &mut [Motion<'a>],
        stream: Option<Stream>,
        MappedDrivers { rows, uniforms, ratios }: &'a mut MappedDrivers,
    ) -> Option<&'a [Lanes]> {
        let mut variates = Variates::new(&mut stream?);
        let ratios = even_ratios(ratios, motions[0].rows.blocks());
        rows.resize_with(self.0.len(), MappedRows::default);
        for ((driver, map), out) in self.0.iter().zip(rows) {
            let old = motions[*driver].rows;
            let uniforms = resized(uniforms, old.dt.len());
            if map.warp.has_atoms() {
                variates.fill_uniforms(uniforms);
            }
            motions[*driver] = Motion { rows: map.apply(old, uniforms, ratios, out), slope: map.warp.slope };
        }
        Some(ratios)
    }
}
