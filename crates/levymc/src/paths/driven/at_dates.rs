//! A system's variables at the functionals' dates.

use super::{Faults, Table, Variables};
use crate::{
    model::{Driven, Underlier},
    paths::{Drawn, Layout, Schedule, Summaries, Summariser},
};
use fearless_simd::dispatch;
use levy_kernels::{Lanes, math, simd_level};
use std::sync::Arc;

/// The costs at one date of any column, of an asset, and of each of its loadings.
const COLUMN_COST: f64 = 0.15;
const ASSET_COST: f64 = 0.6;
const LOADING_COST: f64 = 0.1;

/// Each block has an entry for each date, and then one for the start.
pub(super) struct AtDates {
    driven: Driven,
    pub schedule: Arc<Schedule>,
    times: Vec<f64>,
    /// The assets that are read, each with its trend at those times.
    trends: Vec<(usize, Vec<f64>)>,
}

/// A chunk of paths at the dates.
#[derive(Default)]
pub(super) struct Values {
    pub drivers: Vec<Lanes>,
    /// The time and each variable.
    pub variables: Table,
    /// Those of the states and the assets.
    pub faults: Faults,
}

/// One block of paths, on which each variable leaves its start at once for a value that it then keeps.
pub(crate) struct Held {
    at_dates: AtDates,
    values: Values,
}

impl Held {
    pub(crate) fn new(driven: &Driven, layout: &Layout, count: usize, later: &[Lanes]) -> Self {
        let (at_dates, mut values) = (AtDates::new(driven, layout), Values::default());
        at_dates.begin(1, count, &mut values);
        let dates = at_dates.times.len() - 1;
        later.iter().zip(1..).for_each(|(&value, column)| values.variables[column][..dates].fill(value));
        Self { at_dates, values }
    }

    pub(crate) fn added_to<'a>(&'a self, drawn: Drawn<'a>) -> Drawn<'a> {
        let Values { variables, faults, .. } = &self.values;
        Drawn { variables: Some(self.at_dates.variables(&self.at_dates.driven, variables, faults)), ..drawn }
    }
}

impl AtDates {
    pub(super) fn new(driven: &Driven, layout: &Layout) -> Self {
        let schedule = Arc::new(Schedule::of_dates(layout));
        let times = Vec::from_iter(
            schedule.knots.times().iter().map(|date| date.value() * schedule.horizon).chain([0.0]),
        );
        let (assets, read) = (
            driven.equations.assets.iter().enumerate(),
            layout.variables() >> driven.equations.states().min(63),
        );
        let assets = assets.filter(|(index, _)| read >> index & 1 == 1);
        let trends = assets
            .map(|(index, asset)| (index, times.iter().map(|&time| asset.trend(time)).collect()))
            .collect();
        Self { driven: driven.clone(), schedule, times, trends }
    }

    pub(super) fn reads_assets(&self) -> bool {
        !self.trends.is_empty()
    }

    pub(super) fn cost(&self) -> f64 {
        let Driven { equations, drivers, .. } = &self.driven;
        let paths: f64 = self.driven.paths().map(|on| on.formula.cost()).sum();
        let asset = |(index, _): &(usize, _)| {
            ASSET_COST + LOADING_COST * equations.assets[*index].loadings.len() as f64
        };
        let columns = COLUMN_COST * (2 + equations.variables() + drivers.len()) as f64;
        self.times.len() as f64 * (columns + paths + self.trends.iter().map(asset).sum::<f64>())
    }

    /// Makes room, with every variable at its start.
    pub(super) fn begin(&self, blocks: usize, count: usize, values: &mut Values) {
        let (system, length) = (&self.driven.equations.system, blocks * self.times.len());
        values.faults.reset(count);
        values.drivers.resize(self.driven.drivers.len() * length, Lanes::default());
        values.variables.reset(1 + self.driven.equations.variables(), length);
        for (out, time) in values.variables[0].iter_mut().zip(self.times.iter().cycle()) {
            *out = Lanes::splat(system.start_time + time);
        }
        system
            .starts()
            .zip(1..)
            .for_each(|(start, column)| values.variables[column].fill(Lanes::splat(start)));
    }

    /// From the drivers' values.
    pub(super) fn price_assets(&self, Values { drivers, variables, faults, .. }: &mut Values) {
        let (equations, length, dates) = (&self.driven.equations, variables.length(), self.times.len() - 1);
        dispatch!(simd_level(), simd => for (asset, trend) in &self.trends {
            let (variable, loadings) = (equations.states() + asset, &equations.assets[*asset].loadings);
            for (block, prices) in variables[1 + variable].chunks_mut(dates + 1).enumerate() {
                for (date, price) in prices[..dates].iter_mut().enumerate() {
                    let mut logarithm = Lanes::splat(trend[date]).load(simd);
                    for &(driver, loading) in loadings {
                        logarithm += drivers[driver * length + block * (dates + 1) + date].load(simd) * loading;
                    }
                    price.store(math::exp(logarithm));
                    faults.check(Some(variable), block, price.load(simd), &Lanes::splat(self.times[date]));
                }
            }
        });
    }

    /// `driven` is on the path that the functionals read.
    pub(super) fn variables<'a>(
        &'a self,
        driven: &'a Driven,
        table: &'a Table,
        faults: &'a Faults,
    ) -> Variables<'a> {
        Variables { driven, dates: &self.schedule.knots, table, faults }
    }

    /// Summarises a path that is read at the dates alone, once the variables are known there.
    pub(super) fn summarise<'a>(
        &self,
        on: &Underlier,
        summariser: &'a Summariser,
        variables: &Table,
        faults: &mut Faults,
        out: &'a mut Summaries,
    ) -> Drawn<'a> {
        let (blocks, count) = (variables.length() / self.times.len(), faults.has_failed().len());
        summariser.of_values(blocks, count, out, |values| {
            super::trace::evaluate(on, variables, values);
            dispatch!(simd_level(), simd => for (block, values) in values.chunks_mut(self.times.len()).enumerate() {
                for (value, &time) in values.iter().zip(&self.times) {
                    faults.check(None, block, value.load(simd), &Lanes::splat(time));
                }
                values[self.times.len() - 1] = Lanes::default();
            });
        })
    }
}
