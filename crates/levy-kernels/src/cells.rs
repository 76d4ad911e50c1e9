//! The increments of blocks of paths over equal cells.

use crate::{LANES, Lanes, Variates, resized};

#[derive(Clone, Default)]
pub struct Cells {
    /// One row for each cell of each block.
    rows: Vec<Lanes>,
    pub paths: usize,
    pub per_path: usize,
    /// Working space for couplers, kept from call to call.
    scratch: [Vec<Lanes>; 3],
}

impl Cells {
    /// Lets `change` read and rewrite the increments of each path in turn.
    pub fn for_each_path(&mut self, mut change: impl FnMut(&mut [f64])) {
        let path = &mut Lanes::flat_mut(resized(&mut self.scratch[0], self.per_path.div_ceil(LANES)))
            [..self.per_path];
        for index in 0..self.paths {
            let (rows, lane) =
                (&mut self.rows[index / LANES * self.per_path..][..self.per_path], index % LANES);
            path.iter_mut().zip(&*rows).for_each(|(value, row)| *value = row.0[lane]);
            change(path);
            path.iter().zip(rows).for_each(|(value, row)| row.0[lane] = *value);
        }
    }

    /// All the increments, one path after another.
    pub fn to_vec(&self) -> Vec<f64> {
        let path = |path: usize| {
            self.rows[path / LANES * self.per_path..][..self.per_path]
                .iter()
                .map(move |row| row.0[path % LANES])
        };
        (0..self.paths).flat_map(path).collect()
    }

    /// Sets the shape, and returns the rows to be filled.
    pub fn reshape(&mut self, paths: usize, cells: usize) -> &mut [Lanes] {
        (self.paths, self.per_path) = (paths, cells);
        resized(&mut self.rows, paths.div_ceil(LANES) * cells)
    }

    pub fn rows(&self) -> &[Lanes] {
        &self.rows[..self.paths.div_ceil(LANES) * self.per_path]
    }

    pub fn rows_and_scratch(&mut self) -> (&mut [Lanes], &mut [Vec<Lanes>; 3]) {
        (&mut self.rows[..self.paths.div_ceil(LANES) * self.per_path], &mut self.scratch)
    }

    /// The sums over `cells` wider cells, which must divide these.
    pub fn coarsened(&self, cells: usize) -> Self {
        let mut wide = Self::default();
        let runs = self.rows().chunks(self.per_path / cells);
        wide.reshape(self.paths, cells).iter_mut().zip(runs).for_each(|(sum, run)| *sum = Lanes::sum(run));
        wide
    }

    /// These Brownian increments cut into `cells` narrower ones by independent bridges.
    pub fn bridged(&self, cells: usize, variates: &mut Variates) -> Self {
        let (mut narrow, run) = (Self::default(), cells / self.per_path);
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
