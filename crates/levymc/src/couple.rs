//! How closely a Brownian motion can be made to follow a whole process (the paper's §6.1).

use crate::{Error, Options, Problem, engine::Setup, result::FORMAT};
use couplers::{Coupler, Coupling, Endpoint, Increments, Martingale, Reordering, Stream};
use levy_sim::kernel::{Band, IncrementSampler, Variates};
use mlmc_core::{Moments, Threads};
use rand::SeedableRng;
use serde::Serialize;
use std::{ops::Range, time::Instant};

const MAX_GRID: usize = 1 << 20;
/// The most numbers that a job returns or holds in one piece.
pub(crate) const MAX_VALUES: usize = 1 << 27;
/// The increments in a chunk of paths, and in a group of paths whose endpoints are coupled together.
const CHUNK_VALUES: usize = 1 << 17;
const GROUP_VALUES: usize = 1 << 22;
/// The size of the empirical law of X(1), as in the paper, if its jumps stay within this count.
const REFERENCE: (f64, f64) = (30_000.0, 3e7);

/// What [`Problem::couple`] measures.
#[derive(Clone, Debug)]
#[must_use]
pub struct CouplingPlan {
    k: Vec<String>,
    paths: usize,
    grid: usize,
    keep_paths: usize,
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

    fn splits(&self, nested: bool) -> Result<Vec<Vec<usize>>, Error> {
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

/// The distance between X and a coupled Brownian motion, with X scaled to mean 0 and variance 1 at the
/// horizon.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CouplingStudy {
    format: u32,
    /// The seed that gives these numbers again.
    pub seed: u64,
    /// The coupler used.
    pub coupler: String,
    /// The fourth moment of the scaled Lévy measure. The smaller, the nearer X is to a Brownian motion.
    pub mu4: f64,
    /// The k with the smallest distance.
    pub best: String,
    /// √(|ln μ4| / μ4), the k of the paper's Corollary 3.3. It is a rate, and usually too small.
    pub corollary_k: f64,
    /// The pairs of paths drawn.
    pub paths: usize,
    /// The steps at which they are compared.
    pub grid: usize,
    /// Whether the observer stopped it before all the pairs were drawn.
    pub interrupted: bool,
    /// What was skipped or assumed in reading the problem.
    pub warnings: Vec<String>,
    /// One for each k.
    pub rows: Vec<CouplingRow>,
    /// The pairs asked for by [`CouplingPlan::keep_paths`]. They are not in the JSON.
    #[serde(skip)]
    pub kept: Vec<CoupledPath>,
}

/// The distances for one k.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CouplingRow {
    /// The number of cells, on each level.
    pub k: String,
    /// The root mean square of the largest distance on the grid.
    pub rms_distance: f64,
    /// Its standard error.
    pub std_error: f64,
    /// The root mean square of the distance at the horizon.
    pub endpoint_rms: f64,
}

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

struct Study {
    sampler: IncrementSampler,
    couplers: Vec<(usize, Box<dyn Coupler<Increments>>)>,
    seed: u64,
    grid: usize,
    paths: usize,
    chunk: usize,
}

impl Study {
    /// Calls `visit` with the increments of a chunk of X, and of W for each of `rows`. The same X serves all.
    fn draw(&self, chunk: usize, rows: Range<usize>, mut visit: impl FnMut(&Increments, &Increments)) {
        let stream = |row: usize| {
            let mut rng = Stream::seed_from_u64(self.seed);
            rng.set_stream((chunk as u64) << 8 | row as u64);
            rng
        };
        let mut levy = Increments::default();
        self.sampler.fill(
            levy.reshape(self.chunk.min(self.paths - chunk * self.chunk), self.grid),
            &mut Variates::new(&mut stream(0)),
        );
        for row in rows {
            let ((cells, coupler), mut rng) = (&self.couplers[row], stream(row + 1));
            let mut brownian = levy.coarsened(*cells);
            coupler.couple(&mut brownian, &mut rng);
            visit(&levy, &brownian.bridged(self.grid, &mut Variates::new(&mut rng)));
        }
    }

    /// Measures chunk after chunk for as long as `go_on` says, given the share that is done.
    fn measure_all(&self, threads: &Threads, go_on: impl Fn(f64) -> bool) -> Vec<[Moments; 2]> {
        // A large chunk is measured one k at a time, so that the job can stop promptly.
        let rows = self.couplers.len();
        let step = if self.chunk * self.grid > 2 * CHUNK_VALUES { 1 } else { rows };
        let chunks = 0..self.paths.div_ceil(self.chunk);
        let tasks: Vec<(usize, usize)> =
            chunks.flat_map(|chunk| (0..rows).step_by(step).map(move |row| (chunk, row))).collect();
        let (mut totals, mut done) = (vec![[Moments::default(); 2]; rows], 0);
        for wave in tasks.chunks(threads.count() * step.min(2)) {
            for (&(_, first), measured) in
                wave.iter().zip(threads.map(wave, |&(chunk, first)| self.measure(chunk, first..first + step)))
            {
                totals[first..]
                    .iter_mut()
                    .flatten()
                    .zip(measured.iter().flatten())
                    .for_each(|(total, part)| total.merge(part));
            }
            done += wave.len();
            if !go_on(done as f64 / tasks.len() as f64) {
                break;
            }
        }
        totals
    }

    /// For each of `rows`, the moments of the squared largest and final distances.
    fn measure(&self, chunk: usize, rows: Range<usize>) -> Vec<[Moments; 2]> {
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
            moments.push([largest, last].map(|squares| Moments::of(&squares[..levy.paths()])));
        });
        moments
    }

    fn pairs(&self, row: usize, count: usize) -> Vec<CoupledPath> {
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

impl Problem {
    /// Couples the whole process with a Brownian motion for each k, and measures their distance. The
    /// coupler is `reordering` unless the options name another. No functional is needed.
    pub fn couple(&self, plan: &CouplingPlan, options: &Options) -> Result<CouplingStudy, Error> {
        let (start, fixed) = (Instant::now(), options.fixed_coupling()?);
        let own =
            fixed.filter(|coupling| coupling.name() != "reordering" || options.own_coupling().is_some());
        let (splits, target) = (plan.splits(own.is_none())?, self.whole_martingale(plan.grid)?);
        let reference = (REFERENCE.1 / target.expected_jumps()).clamp(64.0, REFERENCE.0) as usize;
        let reordering = |parts: &[usize]| {
            parts[1..]
                .iter()
                .fold(Reordering::new(options.endpoint).reference_size(reference), |r, &p| r.then(p))
        };
        let threads = options.executor()?;
        let couplers = threads.map(&splits, |parts| {
            let cells = parts.iter().product();
            let coupler = own
                .as_ref()
                .map_or_else(|| reordering(parts).prepare(&target, cells), |own| own.prepare(&target, cells));
            coupler.map(|coupler| (cells, coupler))
        });
        // Of the default list, the k that a coupler's tables cannot reach are left out.
        let usable = splits
            .iter()
            .zip(couplers)
            .filter(|(parts, made)| made.is_ok() || !plan.k.is_empty() || parts[0] == 1);
        let name = |parts: &[usize]| parts.iter().map(usize::to_string).collect::<Vec<_>>().join("x");
        let named = usable.map(|(parts, made)| {
            made.map(|coupler| (name(parts), coupler))
                .map_err(|error| Error::invalid("k", name(parts), error))
        });
        let (names, couplers): (Vec<String>, _) = named.collect::<Result<_, Error>>()?;

        let joined =
            own.as_ref().map_or(matches!(options.endpoint, Endpoint::Batch | Endpoint::Empirical), |own| {
                own.joins_paths()
            });
        let events = plan.grid + target.expected_jumps() as usize / 8;
        let chunk =
            (if joined { GROUP_VALUES } else { CHUNK_VALUES } / events).clamp(1, 4096).next_multiple_of(8);
        let study = Study {
            sampler: target.sampler(plan.grid),
            couplers,
            seed: options.seed_or_random(),
            grid: plan.grid,
            paths: plan.paths,
            chunk,
        };
        let totals = study.measure_all(&threads, |fraction| options.report(fraction, start));

        let row = |(k, [largest, last]): (String, &[Moments; 2])| {
            let rms_distance = largest.mean().sqrt();
            CouplingRow {
                k,
                rms_distance,
                std_error: largest.std_error() / (2.0 * rms_distance),
                endpoint_rms: last.mean().sqrt(),
            }
        };
        let rows: Vec<CouplingRow> = names.into_iter().zip(&totals).map(row).collect();
        let best = (0..rows.len())
            .filter(|&row| rows[row].rms_distance.is_finite())
            .min_by(|&a, &b| rows[a].rms_distance.total_cmp(&rows[b].rms_distance))
            .unwrap_or(0);
        let (paths, mu4) = (
            totals[rows.len() - 1][0].count() as usize,
            self.process().martingale(Band::ALL, self.process().diffusion().powi(2), self.horizon()).mu4(),
        );
        Ok(CouplingStudy {
            format: FORMAT,
            seed: study.seed,
            coupler: own.map_or("reordering".into(), |own| own.name().into()),
            mu4,
            best: rows[best].k.clone(),
            corollary_k: (mu4.ln().abs() / mu4).sqrt().round().max(1.0),
            paths,
            grid: plan.grid,
            interrupted: paths < plan.paths,
            kept: study.pairs(best, plan.keep_paths.min(paths)),
            warnings: self.warnings.clone(),
            rows,
        })
    }

    /// The cutoff for whole paths on a grid, and whether a Brownian motion replaces the jumps below it.
    /// With several jumps to each step, the grid hardly shows the difference.
    pub(crate) fn cutoff_for_grid(&self, steps: usize) -> Result<(f64, bool), Error> {
        let jumps = (4.0 * steps as f64).clamp(1024.0, 65_536.0);
        Ok(match Setup::exact_cutoff(self)? {
            Some(cutoff) => (cutoff, false),
            None => (
                self.process()
                    .jumps()
                    .cutoff_for(jumps / self.horizon(), |_| 1.0)
                    .max(1e-12 * self.deviation()),
                true,
            ),
        })
    }

    fn whole_martingale(&self, grid: usize) -> Result<Martingale, Error> {
        if self.deviation() == 0.0 {
            return Err(Error::invalid(
                "model",
                "a constant",
                "only a process with some variance can be coupled",
            ));
        }
        let (cutoff, gaussian) = self.cutoff_for_grid(grid)?;
        let small = if gaussian { self.process().jumps().moment(2, Band::up_to(cutoff)) } else { 0.0 };
        Ok(self.process().martingale(
            Band::above(cutoff),
            self.process().diffusion().powi(2) + small,
            self.horizon(),
        ))
    }
}
