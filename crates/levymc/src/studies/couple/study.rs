//! Drawing coupled pairs of paths, and measuring their distances.

use couplers::{Coupler, Increments, Stream};
use levy_kernels::{Cells, IncrementSampler, Variates};
use mlmc_core::{Moments, Threads};
use rand::SeedableRng;
use std::ops::Range;

/// The increments in a chunk of paths.
pub(super) const CHUNK_VALUES: usize = 1 << 17;

/// One pair of paths at the times 0, 1/grid, …, 1.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CoupledPath {
    /// The scaled process.
    pub levy: Vec<f64>,
    /// The Brownian motion.
    pub brownian: Vec<f64>,
    /// The largest distance between them.
    pub distance: f64,
}

/// A coupler for one k.
pub(super) struct Entrant {
    pub cells: usize,
    pub coupler: Box<dyn Coupler<Increments>>,
}

/// The moments of the squared largest and final distances.
#[derive(Clone, Copy, Default)]
pub(super) struct Distances {
    pub largest: Moments,
    pub last: Moments,
}

pub(super) struct Study {
    pub sampler: IncrementSampler,
    pub couplers: Vec<Entrant>,
    pub seed: u64,
    pub grid: usize,
    pub paths: usize,
    pub chunk: usize,
}

impl Study {
    /// Calls `visit` with the increments of a chunk of X, and of W for each of `rows`. The same X serves all.
    fn draw(&self, chunk: usize, rows: Range<usize>, mut visit: impl FnMut(&Cells, &Cells)) {
        let stream = |row: usize| {
            let mut rng = Stream::seed_from_u64(self.seed);
            rng.set_stream((chunk as u64) << 8 | row as u64);
            rng
        };
        let mut levy = Cells::default();
        self.sampler.fill(
            levy.reshape(self.chunk.min(self.paths - chunk * self.chunk), self.grid),
            &mut Variates::new(&mut stream(0)),
        );
        for row in rows {
            let (Entrant { cells, coupler }, mut rng) = (&self.couplers[row], stream(row + 1));
            let mut brownian = Increments::default();
            *brownian.as_mut() = levy.coarsened(*cells);
            coupler.couple(&mut brownian, &mut rng);
            visit(&levy, &brownian.as_mut().bridged(self.grid, &mut Variates::new(&mut rng)));
        }
    }

    /// Measures chunk after chunk for as long as `go_on` says, given the share that is done.
    pub(super) fn measure_all(&self, threads: &Threads, go_on: impl Fn(f64) -> bool) -> Vec<Distances> {
        // A large chunk is measured one k at a time, so that the job can stop promptly.
        let rows = self.couplers.len();
        let step = if self.chunk * self.grid > 2 * CHUNK_VALUES { 1 } else { rows };
        let chunks = 0..self.paths.div_ceil(self.chunk);
        let tasks: Vec<(usize, usize)> =
            chunks.flat_map(|chunk| (0..rows).step_by(step).map(move |row| (chunk, row))).collect();
        let (mut totals, mut done) = (vec![Distances::default(); rows], 0);
        for wave in tasks.chunks(threads.count() * step.min(2)) {
            for (&(_, first), measured) in
                wave.iter().zip(threads.map(wave, |&(chunk, first)| self.measure(chunk, first..first + step)))
            {
                for (total, part) in totals[first..].iter_mut().zip(&measured) {
                    total.largest.merge(&part.largest);
                    total.last.merge(&part.last);
                }
            }
            done += wave.len();
            if !go_on(done as f64 / tasks.len() as f64) {
                break;
            }
        }
        totals
    }

    fn measure(&self, chunk: usize, rows: Range<usize>) -> Vec<Distances> {
        let mut moments = Vec::new();
        self.draw(chunk, rows, |levy, brownian| {
            let (mut largest, mut last) = (Vec::new(), Vec::new());
            for (x, w) in levy.rows().chunks(self.grid).zip(brownian.rows().chunks(self.grid)) {
                let (mut gap, mut widest) = ([0.0; 8], [0f64; 8]);
                for (x, w) in x.iter().zip(w) {
                    gap = std::array::from_fn(|lane| gap[lane] + x.0[lane] - w.0[lane]);
                    widest = std::array::from_fn(|lane| widest[lane].max(gap[lane] * gap[lane]));
                }
                largest.extend(widest);
                last.extend(gap.map(|gap| gap * gap));
            }
            let [largest, last] = [largest, last].map(|squares| Moments::of(&squares[..levy.paths]));
            moments.push(Distances { largest, last });
        });
        moments
    }

    pub(super) fn pairs(&self, row: usize, count: usize) -> Vec<CoupledPath> {
        let mut pairs = Vec::new();
        for chunk in 0..count.div_ceil(self.chunk) {
            self.draw(chunk, row..row + 1, |levy, brownian| {
                let (levy, brownian) = (levy.to_vec(), brownian.to_vec());
                pairs.extend(
                    levy.chunks(self.grid).zip(brownian.chunks(self.grid)).take(count - pairs.len()).map(
                        |(x, w)| {
                            let (levy, brownian): (Vec<f64>, Vec<f64>) =
                                (running_sums(x).collect(), running_sums(w).collect());
                            let distance =
                                levy.iter().zip(&brownian).map(|(x, w)| (x - w).abs()).fold(0.0, f64::max);
                            CoupledPath { levy, brownian, distance }
                        },
                    ),
                );
            });
        }
        pairs
    }
}

/// 0, and then the sums so far.
pub(crate) fn running_sums(increments: &[f64]) -> impl Iterator<Item = f64> {
    [0.0].iter().chain(increments).scan(0.0, |sum, increment| {
        *sum += increment;
        Some(*sum)
    })
}
