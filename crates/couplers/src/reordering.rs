//! Independent Brownian increments, put in the order of the target's.

use crate::{
    Coupler, Coupling, Endpoint, Error, Increments, Martingale, Stream,
    endpoint::{Ends, REFERENCE_SIZE},
    error::check_cells,
    sort::{random_ranks, sort_lanes},
};
use fearless_simd::{dispatch, f64x8, prelude::*, u64x8};
use fearless_simd_macros::simd;
use levy_kernels::{Cells, LANES, Lanes, Variates, resized, simd_level};
use rand::Rng;

/// Increments that differ by less than this share of the path's total variation are equal but for rounding.
const TIE: f64 = 1e-13;

/// The paper's coupling (§1.2 and §2.2): draw a Brownian motion whose endpoint is coupled with Z(1), and
/// reorder its increments to match the ranks of Z's. It needs no law but that of the endpoint.
#[derive(Clone, Debug, Default)]
pub struct Reordering {
    endpoint: Endpoint,
    inner: Vec<usize>,
    reference_size: Option<usize>,
}

impl Reordering {
    /// Reordering on one level, with this coupling of the endpoints.
    pub fn new(endpoint: Endpoint) -> Self {
        Self { endpoint, ..Self::default() }
    }

    /// Reorders again within each cell, in `parts` parts (the paper's Remark 1.2). It can be repeated to
    /// any depth. The `cells` of [`prepare`](Coupling::prepare) then count the smallest parts, and a level
    /// whose `parts` do not divide them is left out.
    #[must_use]
    pub fn then(mut self, parts: usize) -> Self {
        self.inner.push(parts);
        self
    }

    /// Sets the size of the sample behind an empirical endpoint; 1,024 by default, and from 1 to 2²⁴.
    #[must_use]
    pub fn reference_size(self, size: usize) -> Self {
        Self { reference_size: Some(size.clamp(1, 1 << 24)), ..self }
    }
}

impl Coupling for Reordering {
    fn name(&self) -> &str {
        "reordering"
    }

    fn prepare(&self, target: &Martingale, cells: usize) -> Result<Box<dyn Coupler<Increments>>, Error> {
        check_cells(cells)?;
        let mut splits = vec![cells];
        for &parts in self.inner.iter().rev() {
            if splits[0].is_multiple_of(parts) {
                splits[0] /= parts;
                splits.insert(1, parts);
            }
        }
        let ends = Ends::new(self.endpoint, self.reference_size.unwrap_or(REFERENCE_SIZE), target)?;
        Ok(Box::new(Reorderer { ends, splits, ties: target.gaussian_share() < 1e-8 }))
    }

    fn cells(&self, jumps: f64) -> f64 {
        let inner: f64 = self.inner.iter().map(|&parts| parts as f64).product();
        (jumps.powf(0.88) / inner).ceil() * inner
    }

    /// Enough to break ties and remove the atom. More makes the target's ranks those of the Brownian part.
    fn smoothing(&self) -> f64 {
        0.05
    }

    fn joins_paths(&self) -> bool {
        matches!(self.endpoint, Endpoint::Empirical | Endpoint::Batch)
    }
}

struct Reorderer {
    ends: Ends,
    splits: Vec<usize>,
    ties: bool,
}

impl Coupler<Increments> for Reorderer {
    fn couple(&self, noise: &mut Increments, rng: &mut Stream) {
        let (paths, cells, mut variates) = (noise.paths(), noise.cells(), Variates::new(rng));
        let (rows, [ends, ..]) = noise.cells.rows_and_scratch();
        let ends = resized(ends, paths.div_ceil(LANES));
        ends.iter_mut().zip(rows.chunks(cells)).for_each(|(end, path)| *end = Lanes::sum(path));
        self.ends.couple(ends, paths, &mut variates, rng);
        descend(&mut noise.cells, &self.splits, self.ties.then_some(rng), &mut variates);
    }

    fn cost(&self) -> f64 {
        let mut cells = 1.0;
        let stage = |&parts: &usize| {
            cells *= parts as f64;
            cells * (1.5 + 0.045 * (parts as f64).log2().powi(2))
        };
        self.ends.cost() + self.splits.iter().map(stage).sum::<f64>()
    }

    fn error(&self) -> f64 {
        self.ends.error()
    }
}

/// Splits the values of W(1), which are in the first scratch column, down to the cells of `noise`.
fn descend(noise: &mut Cells, splits: &[usize], mut ties: Option<&mut impl Rng>, variates: &mut Variates) {
    let cells = noise.per_path;
    let (rows, [totals, keys, normals]) = noise.rows_and_scratch();
    let mut stage_cells = 1;
    for (stage, &parts) in splits.iter().enumerate() {
        stage_cells *= parts;
        let run = cells / stage_cells;
        let (keys, normals) = (resized(keys, rows.len() / run), resized(normals, rows.len() / run));
        if run == 1 {
            keys.copy_from_slice(rows);
        } else {
            keys.iter_mut().zip(rows.chunks(run)).for_each(|(key, run)| *key = Lanes::sum(run));
        }
        if let Some(rng) = &mut ties {
            for (keys, path) in keys.chunks_mut(stage_cells).zip(rows.chunks(cells)) {
                break_ties(keys, path, rng);
            }
        }
        variates.normals(normals);
        let deviation = (stage_cells as f64).sqrt().recip();
        if stage + 1 == splits.len() {
            dispatch!(simd_level(), simd => assign(simd, parts, totals, keys, normals, deviation, rows));
        } else {
            let mut narrower = vec![Lanes::default(); keys.len()];
            dispatch!(simd_level(), simd => assign(simd, parts, totals, keys, normals, deviation, &mut narrower));
            *totals = narrower;
        }
    }
}

fn break_ties(keys: &mut [Lanes], path: &[Lanes], rng: &mut impl Rng) {
    for lane in 0..LANES {
        let mut ranks: Vec<f64> = keys.iter().map(|key| key.0[lane]).collect();
        random_ranks(&mut ranks, TIE * path.iter().map(|row| row.0[lane].abs()).sum::<f64>(), rng);
        keys.iter_mut().zip(ranks).for_each(|(key, rank)| key.0[lane] = rank + 1.0);
    }
}

/// Cuts each total into `parts` increments of a Brownian bridge, in the order of their keys.
#[simd]
fn assign<S: Simd>(
    simd: S,
    parts: usize,
    totals: &[Lanes],
    keys: &mut [Lanes],
    normals: &mut [Lanes],
    deviation: f64,
    out: &mut [Lanes],
) {
    // A key carries its cell in its lowest bits, so that sorting the keys gives the permutation.
    let (cell_bits, per_part) = (parts.next_power_of_two() as u64 - 1, (parts as f64).recip());
    let groups =
        keys.chunks_exact_mut(parts).zip(normals.chunks_exact_mut(parts)).zip(out.chunks_exact_mut(parts));
    for (((keys, normals), out), total) in groups.zip(totals) {
        let mut sum = f64x8::splat(simd, 0.0);
        for (cell, (key, normal)) in keys.iter_mut().zip(&*normals).enumerate() {
            key.store::<S>((key.load(simd).bitcast::<u64x8<S>>() & !cell_bits | cell as u64).bitcast());
            sum += normal.load(simd);
        }
        let shift = (total.load(simd) - sum * deviation) * per_part;
        sort_lanes(simd, keys, normals);
        for (key, normal) in keys.iter().zip(&*normals) {
            let increment = normal.load(simd).mul_add(deviation, shift).to_array();
            for lane in 0..LANES {
                out[(key.0[lane].to_bits() & cell_bits) as usize].0[lane] = increment[lane];
            }
        }
    }
}

/// The increments of a standard Brownian motion on [0, 1] that tracks a path with these `increments`.
///
/// `k` gives the number of parts reordered on each level, such as `[64]` or `[64, 16]`. Their product
/// must divide the number of increments, and independent bridges fill in the rest. `end` is W(1): a
/// standard normal, best made from the path's own end by [`Law::score`](crate::Law::score). Increments
/// that are equal up to rounding are ordered at random.
pub fn reorder(increments: &[f64], k: &[usize], end: f64, rng: &mut impl Rng) -> Result<Vec<f64>, Error> {
    let path = Increments::new(increments, increments.len())?;
    let cells = k.iter().try_fold(1usize, |product, &parts| product.checked_mul(parts));
    let cells =
        cells.filter(|&cells| !k.is_empty() && increments.len().is_multiple_of(cells)).ok_or_else(|| {
            Error::invalid(
                "k",
                format!("{k:?}"),
                format!("the product must divide the {} increments", increments.len()),
            )
        })?;
    if !end.is_finite() {
        return Err(Error::invalid("end", end, "must be finite"));
    }
    let (mut coupled, mut variates) = (path.cells.coarsened(cells), Variates::new(rng));
    coupled.rows_and_scratch().1[0] = vec![Lanes::splat(end)];
    descend(&mut coupled, k, Some(rng), &mut variates);
    Ok(coupled.bridged(increments.len(), &mut variates).to_vec())
}
