//! The settings of a study of couplings.

use crate::error::Error;

/// The most numbers that a job returns or holds in one piece.
pub(crate) const MAX_VALUES: usize = 1 << 27;
const MAX_GRID: usize = 1 << 20;

/// What [`Problem::couple`](crate::Problem::couple) measures.
#[derive(Clone, Debug)]
#[must_use]
pub struct CouplingPlan {
    pub(super) k: Vec<String>,
    pub(super) paths: usize,
    pub(super) grid: usize,
    pub(super) keep_paths: usize,
}

impl Default for CouplingPlan {
    fn default() -> Self {
        Self { k: Vec::new(), paths: 1000, grid: 4096, keep_paths: 0 }
    }
}

impl CouplingPlan {
    /// 1,000 paths on a grid of 4,096 steps, for every power of two as k.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the numbers of cells, such as `"128"`, or `"64x16"` for reordering on two levels. Each must
    /// divide the grid.
    pub fn k(self, k: impl IntoIterator<Item: ToString>) -> Self {
        Self { k: k.into_iter().map(|k| k.to_string()).collect(), ..self }
    }

    /// Sets the number of pairs of paths.
    pub fn paths(self, paths: usize) -> Self {
        Self { paths, ..self }
    }

    /// Sets the number of steps at which the paths are compared.
    pub fn grid(self, grid: usize) -> Self {
        Self { grid, ..self }
    }

    /// Returns this many of the pairs with the best k.
    pub fn keep_paths(self, keep_paths: usize) -> Self {
        Self { keep_paths, ..self }
    }

    pub(super) fn splits(&self, nested: bool) -> Result<Vec<Vec<usize>>, Error> {
        let grid = self.grid;
        if !(1..=MAX_GRID).contains(&grid) {
            return Err(Error::invalid("grid", grid, format!("must be from 1 to {MAX_GRID}")));
        } else if !(1..=10_000_000).contains(&self.paths) {
            return Err(Error::invalid("paths", self.paths, "must be from 1 to 10,000,000"));
        } else if self.keep_paths > self.paths.min(MAX_VALUES / (2 * grid + 2)) {
            return Err(Error::invalid(
                "keep_paths",
                self.keep_paths,
                format!("must be at most `paths`, and hold at most {MAX_VALUES} numbers"),
            ));
        } else if self.k.len() > 64 {
            return Err(Error::invalid("k", format!("{} values", self.k.len()), "there may be at most 64"));
        } else if self.k.is_empty() {
            return Ok((0..=grid.trailing_zeros()).map(|power| vec![1 << power]).collect());
        }
        let parse = |k: &String| {
            let parts: Option<Vec<usize>> =
                k.split(['x', 'X', '×']).map(|part| part.trim().parse().ok()).collect();
            let divides = |parts: &Vec<usize>| {
                parts
                    .iter()
                    .try_fold(1usize, |all, &part| all.checked_mul(part))
                    .is_some_and(|all| grid.is_multiple_of(all))
            };
            match parts.filter(divides) {
                Some(parts) if parts.len() > 1 && !nested => {
                    Err(Error::invalid("k", k, "only the reordering coupler works on several levels"))
                }
                Some(parts) => Ok(parts),
                None => Err(Error::invalid(
                    "k",
                    k,
                    format!(
                        "must be a count such as 128 or a product such as 64x16, and divide the grid of {grid}"
                    ),
                )),
            }
        };
        self.k.iter().map(parse).collect()
    }
}
