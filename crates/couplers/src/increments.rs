//! The increments of several paths over one grid.

use crate::{Error, coupling::check_cells};
use levy_sim::kernel::{LANES, Lanes, Variates, resized};

/// The increments of several paths over equal cells of [0, 1]. A coupler changes them in place.
#[derive(Clone, Default)]
pub struct Increments {
    /// One row for each cell of each block of eight paths.
    rows: Vec<Lanes>,
    paths: usize,
    cells: usize,
    /// Working space for couplers, kept from call to call.
    scratch: [Vec<Lanes>; 3],
}

impl Increments {
    /// Takes paths of `cells` increments each, one path after another.
    pub fn new(values: &[f64], cells: usize) -> Result<Self, Error> {
        check_cells(cells)?;
        if !values.len().is_multiple_of(cells) {
            return Err(Error::invalid(
                "cells",
                cells,
                format!("must divide the {} increments", values.len()),
            ));
        }
        if let Some(index) = values.iter().position(|value| value.is_nan() || value.abs() > 1e150) {
            return Err(Error::invalid("increments", values[index], format!("entry {index} must be finite")));
        }
        let (mut increments, mut paths) = (Self::default(), values.chunks(cells));
        increments.reshape(values.len() / cells, cells);
        increments.for_each_path(|path| path.copy_from_slice(paths.next().unwrap_or_default()));
        Ok(increments)
    }

    /// The number of paths.
    pub fn paths(&self) -> usize {
        self.paths
    }

    /// The number of increments in each path.
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// Lets `change` read and rewrite the increments of each path in turn.
    pub fn for_each_path(&mut self, mut change: impl FnMut(&mut [f64])) {
        let path =
            &mut Lanes::flat_mut(resized(&mut self.scratch[0], self.cells.div_ceil(LANES)))[..self.cells];
        for index in 0..self.paths {
            let (rows, lane) = (&mut self.rows[index / LANES * self.cells..][..self.cells], index % LANES);
            path.iter_mut().zip(&*rows).for_each(|(value, row)| *value = row.0[lane]);
            change(path);
            path.iter().zip(rows).for_each(|(value, row)| row.0[lane] = *value);
        }
    }

    /// All the increments, one path after another.
    pub fn to_vec(&self) -> Vec<f64> {
        let path = |path: usize| {
            self.rows[path / LANES * self.cells..][..self.cells].iter().map(move |row| row.0[path % LANES])
        };
        (0..self.paths).flat_map(path).collect()
    }

    /// Sets the shape, and returns the rows to be filled.
    #[doc(hidden)]
    pub fn reshape(&mut self, paths: usize, cells: usize) -> &mut [Lanes] {
        (self.paths, self.cells) = (paths, cells);
        resized(&mut self.rows, paths.div_ceil(LANES) * cells)
    }

    #[doc(hidden)]
    pub fn rows(&self) -> &[Lanes] {
        &self.rows[..self.paths.div_ceil(LANES) * self.cells]
    }

    pub(crate) fn rows_and_scratch(&mut self) -> (&mut [Lanes], &mut [Vec<Lanes>; 3]) {
        (&mut self.rows[..self.paths.div_ceil(LANES) * self.cells], &mut self.scratch)
    }

    /// The sums over `cells` wider cells, which must divide these.
    #[doc(hidden)]
    pub fn coarsened(&self, cells: usize) -> Self {
        let mut wide = Self::default();
        let runs = self.rows().chunks(self.cells / cells);
        wide.reshape(self.paths, cells).iter_mut().zip(runs).for_each(|(sum, run)| *sum = Lanes::sum(run));
        wide
    }

    /// These Brownian increments cut into `cells` narrower ones by independent bridges.
    #[doc(hidden)]
    pub fn bridged(&self, cells: usize, variates: &mut Variates) -> Self {
        let (mut narrow, run) = (Self::default(), cells / self.cells);
        let rows = narrow.reshape(self.paths, cells);
        variates.add_normals(rows, 0.0, (cells as f64).sqrt().recip());
        for (rows, total) in rows.chunks_mut(run).zip(self.rows()) {
            let sum = Lanes::sum(rows);
            for row in rows {
                row.0 = std::array::from_fn(|lane| row.0[lane] + (total.0[lane] - sum.0[lane]) / run as f64);
            }
        }
        narrow
    }
}
