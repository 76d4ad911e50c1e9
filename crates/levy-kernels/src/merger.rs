//! Putting paths that were drawn apart on the same rows, so that each stops wherever any of them jumps.
//!
//! A row that another path's jump cuts in two has its rise shared out by a Brownian bridge. Given a rise R over a length
//! L, that over the first t is normal, with the mean R t / L and the variance σ² t (L − t) / L. That holds under any
//! drift, and so for tilted paths too.

use crate::{ELSEWHERE, Knots, LANES, Lanes, Skeleton, Variates, resized, skeleton::Step};

/// In place of the path that jumps: a knot, which ends the rows of all, and a row after the last knot.
const KNOT: usize = usize::MAX;
const PADDING: usize = usize::MAX - 1;

#[derive(Default)]
pub struct Merger {
    /// Has the merged rows, with no moves.
    clock: Skeleton,
    /// For each of those and each lane, the path whose jump ends it.
    owners: Vec<[usize; LANES]>,
    merged: Skeleton,
}

impl Merger {
    /// The cost of a merged row for each path.
    pub const COST: f64 = 5.0;

    /// Works out the merged rows, which the other methods then use.
    pub fn plan(&mut self, skeletons: &[Skeleton], knots: &Knots) {
        self.clock.clear();
        self.owners.clear();
        let mut cursors = vec![(0, 0.0); skeletons.len()];
        for block in 0..skeletons[0].blocks() {
            for lane in 0..LANES {
                for (cursor, skeleton) in cursors.iter_mut().zip(skeletons) {
                    *cursor = (skeleton.starts[block], 0.0);
                }
                self.plan_lane(skeletons, lane, knots.count(), &mut cursors);
            }
            self.clock.end_block();
        }
    }

    /// Each cursor has a path's row, and the time that has passed in it.
    fn plan_lane(&mut self, skeletons: &[Skeleton], lane: usize, knots: usize, cursors: &mut [(usize, f64)]) {
        let (mut row, mut knot) = (self.clock.rows(), 0);
        while knot < knots {
            let left = |path: usize| (skeletons[path].dt[cursors[path].0].0[lane] - cursors[path].1).max(0.0);
            let jumping =
                (0..skeletons.len()).filter(|&path| skeletons[path].jump[cursors[path].0].0[lane] != 0.0);
            let first = jumping.min_by(|&a, &b| left(a).total_cmp(&left(b)));
            let (owner, dt) = (first.unwrap_or(KNOT), left(first.unwrap_or(0)));
            self.clock.write(
                row,
                lane,
                Step { dt, rise: 0.0, jump: if owner == KNOT { 0.0 } else { ELSEWHERE } },
            );
            self.owners.resize(self.clock.dt.len(), [PADDING; LANES]);
            self.owners[row][lane] = owner;
            for (path, cursor) in cursors.iter_mut().enumerate() {
                *cursor = if owner == path || owner == KNOT {
                    (cursor.0 + 1, 0.0)
                } else {
                    (cursor.0, cursor.1 + dt)
                };
            }
            row += 1;
            knot += usize::from(owner == KNOT);
        }
    }

    /// Puts the skeleton at this place on the merged rows. `normals` has one for each of its rows, of a further
    /// Brownian motion, or is empty.
    pub fn apply(
        &mut self,
        path: usize,
        sigma: f64,
        skeleton: &mut Skeleton,
        normals: &mut Vec<Lanes>,
        variates: &mut Variates,
    ) {
        let mut merged = std::mem::take(&mut self.merged);
        merged.follow(&self.clock);
        if !normals.is_empty() {
            scale_by_roots(normals, &skeleton.dt, |normal, root| normal * root);
            self.split(path, skeleton, normals, 1.0, variates, &mut merged.rise);
            normals.clear();
            normals.extend_from_slice(&merged.rise[..self.clock.rows()]);
            scale_by_roots(normals, &self.clock.dt, |rise, root| if root > 0.0 { rise / root } else { 0.0 });
        }
        self.split(path, skeleton, &skeleton.rise, sigma, variates, &mut merged.rise);

        merged.jump.clone_from(&self.clock.jump);
        self.walk(path, skeleton, |row, lane, own_row, ends| {
            if ends {
                merged.jump[row].0[lane] = skeleton.jump[own_row].0[lane];
            }
        });
        self.merged = std::mem::replace(skeleton, merged);
    }

    /// Shares out the `rises` of a skeleton's rows among the merged ones.
    fn split(
        &self,
        path: usize,
        skeleton: &Skeleton,
        rises: &[Lanes],
        sigma: f64,
        variates: &mut Variates,
        out: &mut Vec<Lanes>,
    ) {
        let out = resized(out, self.clock.rows());
        if sigma > 0.0 {
            variates.normals(out);
        } else {
            out.fill(Lanes::default());
        }
        let (mut risen, mut passed) = (0.0, 0.0);
        self.walk(path, skeleton, |row, lane, own_row, ends| {
            let (rest, left) = (rises[own_row].0[lane] - risen, skeleton.dt[own_row].0[lane] - passed);
            let (dt, rise) = (self.clock.dt[row].0[lane], &mut out[row].0[lane]);
            if ends {
                (*rise, risen, passed) = (rest, 0.0, 0.0);
                return;
            }
            let share = if left > dt { dt / left } else { 1.0 };
            *rise = rest * share + sigma * (dt * (1.0 - share)).sqrt() * *rise;
            (risen, passed) = (risen + *rise, passed + dt);
        });
        for (rises, owners) in out.iter_mut().zip(&self.owners) {
            for (rise, _) in rises.0.iter_mut().zip(owners).filter(|(_, owner)| **owner == PADDING) {
                *rise = 0.0;
            }
        }
    }

    /// Visits each lane's merged rows in order, with the skeleton's own row and whether that ends there too.
    fn walk(&self, path: usize, skeleton: &Skeleton, mut visit: impl FnMut(usize, usize, usize, bool)) {
        for (rows, &first) in self.clock.starts.windows(2).zip(&skeleton.starts) {
            for lane in 0..LANES {
                let mut own_row = first;
                for row in (rows[0]..rows[1]).take_while(|&row| self.owners[row][lane] != PADDING) {
                    let ends = [path, KNOT].contains(&self.owners[row][lane]);
                    visit(row, lane, own_row, ends);
                    own_row += usize::from(ends);
                }
            }
        }
    }
}

fn scale_by_roots(values: &mut [Lanes], lengths: &[Lanes], scale: impl Fn(f64, f64) -> f64) {
    for (value, length) in Lanes::flat_mut(values).iter_mut().zip(Lanes::flat(lengths)) {
        *value = scale(*value, length.sqrt());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Bin, JumpDiffusion, SizeTable};
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;
    use std::sync::Arc;

    const BLOCKS: usize = 2000;

    /// Each merged rise, in units of the law that it should have.
    fn assert_standard(scores: impl Iterator<Item = f64>) {
        let scores = Vec::from_iter(scores.filter(|score| score.is_finite()));
        let count = scores.len() as f64;
        let mean = |term: &dyn Fn(&[f64]) -> f64| scores.windows(2).map(term).sum::<f64>() / count;
        assert!(mean(&|pair| pair[0]).abs() < 4.0 / count.sqrt());
        assert!((mean(&|pair| pair[0] * pair[0]) - 1.0).abs() < 4.0 * (2.0 / count).sqrt());
        assert!(mean(&|pair| pair[0] * pair[1]).abs() < 4.0 / count.sqrt());
    }

    #[test]
    fn merged_paths_keep_their_values_at_the_knots_and_are_brownian_between() {
        let sizes = Arc::new(SizeTable::new(vec![Bin { mass: 1.0, cubic: [0.1, 0.3, 0.0, 0.0] }]));
        let process = |slope, sigma, intensity| JumpDiffusion {
            cutoff: 0.05,
            slope,
            sigma,
            mean: 0.0,
            intensity,
            sizes: sizes.clone(),
        };
        let processes = [process(0.5, 0.3, 1.0), process(-2.0, 0.0, 4.0), process(1.0, 2.0, 0.0)];
        let (knots, mut variates) = (Knots::new(2.0, &[3]), Variates::new(&mut ChaCha8Rng::seed_from_u64(1)));
        let mut skeletons = [(); 3].map(|()| Skeleton::default());
        for (skeleton, process) in skeletons.iter_mut().zip(&processes) {
            skeleton.draw(process, &knots, BLOCKS, &mut variates);
        }
        let at_knots = |skeleton: &Skeleton| {
            let mut values = vec![Lanes::default(); 4 * BLOCKS];
            skeleton.paths(0.0).values_at_knots(&knots, &mut values);
            Vec::from_iter(values.chunks(4).flat_map(|at| Lanes::flat(&at[..3]).to_vec()))
        };

        let mut merger = Merger::default();
        merger.plan(&skeletons, &knots);
        for (path, (skeleton, process)) in skeletons.iter_mut().zip(&processes).enumerate() {
            let (before, mut normals) = (at_knots(skeleton), vec![Lanes::default(); skeleton.rows()]);
            variates.normals(&mut normals);
            merger.apply(path, process.sigma, skeleton, &mut normals, &mut variates);
            assert!(
                before.iter().zip(at_knots(skeleton)).all(|(before, after)| (before - after).abs() < 1e-12)
            );

            let cells = || (0..LANES).flat_map(|lane| (0..skeleton.rows()).map(move |row| (row, lane)));
            let cells = || cells().filter(|&(row, lane)| skeleton.dt[row].0[lane] > 0.0);
            let brownian = |(row, lane): (usize, usize)| {
                let dt = skeleton.dt[row].0[lane];
                (skeleton.rise[row].0[lane] - process.slope * dt) / dt.sqrt()
            };
            assert_standard(cells().map(|(row, lane)| normals[row].0[lane]));
            if process.sigma > 0.0 {
                assert_standard(cells().map(|cell| brownian(cell) / process.sigma));
            } else {
                assert!(cells().all(|cell| brownian(cell).abs() < 1e-9));
            }
        }
        assert!(skeletons.iter().all(|skeleton| Lanes::flat(&skeleton.dt) == Lanes::flat(&skeletons[0].dt)));
    }
}
