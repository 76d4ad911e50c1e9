//! The Komlós–Major–Tusnády construction, made practical by tables.

mod table;

use crate::{Coupler, Coupling, Error, Increments, Law, Martingale, Stream, error::check_cells};
use fearless_simd::{dispatch, prelude::*};
use fearless_simd_macros::simd;
use levy_kernels::{Lanes, Variates, resized, simd_level};
use table::SplitTable;

/// Brownian noise added to a target that is too uneven for the tables, tried in turn. It costs tracking
/// but not exactness.
const BLURS: [f64; 4] = [0.0, 0.1, 0.2, 0.4];

/// Conditional quantiles on a binary tree.
///
/// W(1) is comonotonic with Z(1). Then, given Z's move over an interval, the rank of its move over the
/// left half decides W's move over that half, and so on down to single cells. The ranks are independent
/// uniforms, so W is a Brownian motion. A number of cells that is not a power of two is covered by one
/// tree for each of its binary digits.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Dyadic;

impl Dyadic {
    /// The coupling, which has no settings.
    pub fn new() -> Self {
        Self
    }
}

impl Coupling for Dyadic {
    fn name(&self) -> &str {
        "dyadic"
    }

    fn prepare(&self, target: &Martingale, cells: usize) -> Result<Box<dyn Coupler<Increments>>, Error> {
        check_cells(cells)?;
        let trees = BLURS.iter().find_map(|&blur| Trees::new(target, cells, blur).ok());
        Ok(Box::new(trees.ok_or(levy_sim::Error::Resolution)?))
    }

    fn cells(&self, jumps: f64) -> f64 {
        jumps.log2().round().exp2()
    }
}

struct Trees {
    cells: usize,
    blur: f64,
    /// For each height, the table that joins two nodes of that height.
    splits: Vec<SplitTable>,
    /// The height of each tree, and the law of its root.
    roots: Vec<(u32, Law)>,
}

impl Trees {
    fn new(target: &Martingale, cells: usize, blur: f64) -> Result<Self, levy_sim::Error> {
        let (target, duration) = (target.blurred(blur), |height: u32| f64::from(1 << height) / cells as f64);
        let splits = (0..cells.ilog2())
            .map(|height| SplitTable::new(&target, duration(height)))
            .collect::<Result<_, _>>()?;
        let heights = (0..=cells.ilog2()).filter(|height| cells >> height & 1 == 1);
        let roots =
            heights.map(|height| Ok((height, target.law(duration(height))?))).collect::<Result<_, _>>()?;
        Ok(Self { cells, blur, splits, roots })
    }
}

impl Coupler<Increments> for Trees {
    fn couple(&self, noise: &mut Increments, rng: &mut Stream) {
        let (cells, mut variates) = (self.cells, Variates::new(rng));
        let (rows, [roots, ..]) = noise.cells.rows_and_scratch();
        if self.blur > 0.0 {
            let keep = self.blur.hypot(1.0).recip();
            variates.add_normals(rows, keep, keep * self.blur / (cells as f64).sqrt());
        }
        // In place, as in a Haar transform: a node's sum sits in its first cell, and the score of its
        // split in the first cell of its right half.
        for (height, table) in self.splits.iter().enumerate() {
            dispatch!(simd_level(), simd => join(simd, table, rows, cells, 1 << height));
        }
        let roots = resized(roots, rows.len() / cells);
        for (height, law) in &self.roots {
            let first = cells >> (height + 1) << (height + 1);
            roots.iter_mut().zip(rows.chunks(cells)).for_each(|(root, path)| *root = path[first]);
            law.as_ref().to_scores(roots, (f64::from(1 << height) / cells as f64).sqrt(), &mut variates);
            roots.iter().zip(rows.chunks_mut(cells)).for_each(|(root, path)| path[first] = *root);
        }
        dispatch!(simd_level(), simd => split(simd, rows, cells));
    }

    fn cost(&self) -> f64 {
        2.5 * self.cells as f64
    }

    fn error(&self) -> f64 {
        // One height moves each midpoint by √h/2 times an error, and the largest of those moves is at
        // most the root of their summed squares.
        self.splits
            .iter()
            .map(|table| table.error() / 2.0)
            .chain(self.roots.iter().map(|root| root.1.error()))
            .sum()
    }
}

#[simd]
fn join<S: Simd>(simd: S, table: &SplitTable, rows: &mut [Lanes], cells: usize, half: usize) {
    for path in rows.chunks_exact_mut(cells) {
        let mut first = 0;
        while first + 2 * half <= cells {
            let (left, right) = (path[first].load(simd), path[first + half].load(simd));
            path[first].store(left + right);
            path[first + half].store(table.score(left, right));
            first += 2 * half;
        }
    }
}

#[simd]
fn split<S: Simd>(simd: S, rows: &mut [Lanes], cells: usize) {
    for half in (0..cells.ilog2()).rev().map(|height| 1 << height) {
        let deviation = (half as f64 / (2 * cells) as f64).sqrt();
        for path in rows.chunks_exact_mut(cells) {
            let mut first = 0;
            while first + 2 * half <= cells {
                let (mean, swing) = (path[first].load(simd) * 0.5, path[first + half].load(simd) * deviation);
                path[first].store(mean + swing);
                path[first + half].store(mean - swing);
                first += 2 * half;
            }
        }
    }
}
