//! The increments of several paths over one grid.

use crate::error::{Error, check_cells};
use levy_kernels::Cells;

/// The increments of several paths over equal cells of [0, 1]. A coupler changes them in place.
#[derive(Clone, Default)]
pub struct Increments {
    pub(crate) cells: Cells,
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
        increments.cells.reshape(values.len() / cells, cells);
        increments.for_each_path(|path| path.copy_from_slice(paths.next().unwrap_or_default()));
        Ok(increments)
    }

    /// The number of paths.
    pub fn paths(&self) -> usize {
        self.cells.paths
    }

    /// The number of increments in each path.
    pub fn cells(&self) -> usize {
        self.cells.per_path
    }

    /// Lets `change` read and rewrite the increments of each path in turn.
    pub fn for_each_path(&mut self, change: impl FnMut(&mut [f64])) {
        self.cells.for_each_path(change);
    }

    /// All the increments, one path after another.
    pub fn to_vec(&self) -> Vec<f64> {
        self.cells.to_vec()
    }
}

/// For levymc's own kernels.
impl AsMut<Cells> for Increments {
    fn as_mut(&mut self) -> &mut Cells {
        &mut self.cells
    }
}
