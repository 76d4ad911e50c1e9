//! The summaries of paths that are known only through exact increments.

use super::{Drawn, Shift, Stat, Summaries, Summariser, layout::Column};
use levy_kernels::{Extreme, Lanes, PathRows, pieces, resized};

impl Summariser {
    /// From the increments between the knots, for functionals of dates.
    pub(crate) fn of_steps<'a>(&'a self, steps: &[Lanes], count: usize, out: &'a mut Summaries) -> Drawn<'a> {
        let knots = self.schedule.knots.count();
        self.make_room(steps.len() / knots, count, out);
        let at_knots = resized(&mut out.at_knots, out.blocks * (knots + 1));
        pieces::walk(steps, out.blocks, at_knots);
        out.columns.iter_mut().zip(at_knots.chunks(knots + 1)).for_each(|(end, values)| *end = values[knots]);
        self.of_known(out)
    }

    /// From the increments over sticks. Each extreme has its true law jointly with the end, but not with the
    /// other extreme.
    pub(crate) fn of_sticks<'a>(
        &'a self,
        increments: &[Lanes],
        blocks: usize,
        count: usize,
        out: &'a mut Summaries,
    ) -> Drawn<'a> {
        self.make_room(blocks, count, out);
        let (highest, lowest) = resized(&mut out.extremes, 2 * blocks).split_at_mut(blocks);
        pieces::sum_by_sign(increments, highest, lowest);
        let extremes = Lanes::flat(highest).iter().zip(Lanes::flat(lowest));
        Lanes::flat_mut(&mut out.columns)
            .iter_mut()
            .zip(extremes)
            .for_each(|(end, (high, low))| *end = high + low);
        self.of_known(out)
    }

    fn make_room(&self, blocks: usize, count: usize, out: &mut Summaries) {
        (out.count, out.blocks) = (count, blocks);
        resized(&mut out.columns, self.layout.columns.len() * blocks);
        resized(&mut out.no_shifts, blocks);
    }

    fn of_known<'a>(&'a self, out: &'a mut Summaries) -> Drawn<'a> {
        let (blocks, shift) = (out.blocks, Shift { values: &out.no_shifts, deviation: 0.0 });
        for (index, &column) in self.layout.columns.iter().enumerate() {
            let (earlier, values) = out.columns[..(index + 1) * blocks].split_at_mut(index * blocks);
            if !self.fill_plain(column, earlier, &out.at_knots, shift, values) {
                let (highest, lowest) = out.extremes.split_at(blocks);
                fill_from_extremes(
                    column,
                    Lanes::flat(highest),
                    Lanes::flat(lowest),
                    Lanes::flat_mut(values),
                );
            }
        }
        let (rows, columns, at_knots) = (PathRows::default(), &out.columns, &out.at_knots);
        Drawn { rows, blocks, count: out.count, summariser: self, own_grid: None, shift, columns, at_knots }
    }
}

fn fill_from_extremes(column: Column, highest: &[f64], lowest: &[f64], values: &mut [f64]) {
    let paths = values.iter_mut().zip(highest.iter().zip(lowest));
    match column {
        Column::Stat { stat: Stat::Supremum, .. } => paths.for_each(|(value, (high, _))| *value = *high),
        Column::Stat { stat: Stat::Infimum, .. } => paths.for_each(|(value, (_, low))| *value = *low),
        Column::Stat { stat: Stat::Survival, barriers, .. } => paths.for_each(|(value, (&high, &low))| {
            *value = f64::from(barriers.lower <= low && high <= barriers.upper)
        }),
        Column::Touch { barrier, .. } => paths.for_each(|(value, (high, low))| {
            *value = barrier.level - if barrier.touched_by == Extreme::Highest { high } else { low }
        }),
        _ => paths.for_each(|(value, _)| *value = f64::NAN),
    }
}
