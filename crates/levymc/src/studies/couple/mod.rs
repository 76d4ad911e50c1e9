//! How closely a Brownian motion can be made to follow a whole process (the paper's §6.1).

mod plan;
mod study;

pub use plan::CouplingPlan;
pub(super) use plan::MAX_VALUES;
pub use study::CoupledPath;
pub(super) use study::running_sums;

use super::sample::OnGrid;
use crate::{error::Error, problem::Problem, provenance::Provenance, result::FORMAT, run::Options};
use couplers::{Coupling, Endpoint, Martingale, Reordering};
use levy_sim::{Band, SmallJumps, internal::increment_sampler};
use serde::Serialize;
use std::time::Instant;
use study::{CHUNK_VALUES, Distances, Entrant, Study};

/// The increments in a group of paths whose endpoints are coupled together.
const GROUP_VALUES: usize = 1 << 22;
/// The size of the empirical law of X(1), as in the paper, if its jumps stay within this count.
const REFERENCE_SIZE: f64 = 30_000.0;
const REFERENCE_JUMPS: f64 = 3e7;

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
    /// Whether the observer or the limit on time stopped it before all the pairs were drawn.
    pub interrupted: bool,
    /// What the user should know before relying on the result.
    pub warnings: Vec<String>,
    /// One for each k.
    pub rows: Vec<CouplingRow>,
    /// The problem that this answers.
    #[serde(flatten)]
    pub provenance: Provenance,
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

impl Problem {
    /// Couples the whole process with a Brownian motion for each k, and measures their distance. The
    /// coupler is `reordering` unless the options name another. No functional is needed.
    pub fn couple(&self, plan: &CouplingPlan, options: &Options) -> Result<CouplingStudy, Error> {
        let (start, fixed) = (Instant::now(), options.fixed_coupling()?);
        options.deadline(start)?;
        let own =
            fixed.filter(|coupling| coupling.name() != "reordering" || options.own_coupling().is_some());
        let (splits, target) = (plan.splits(own.is_none())?, self.whole_martingale(plan.grid)?);
        let reference = (REFERENCE_JUMPS / target.expected_jumps()).clamp(64.0, REFERENCE_SIZE) as usize;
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
            coupler.map(|coupler| Entrant { cells, coupler })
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
            sampler: increment_sampler(&target, plan.grid),
            couplers,
            seed: options.seed_or_random(),
            grid: plan.grid,
            paths: plan.paths,
            chunk,
        };
        // Building the couplers' tables says nothing of the pace.
        let sampling = Instant::now();
        let go_on = |fraction| options.report(fraction, sampling) && !options.is_out_of_time(start);
        let totals = study.measure_all(&threads, go_on);

        let row = |(k, Distances { largest, last }): (String, &Distances)| {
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
        let (paths, mu4) = (totals[rows.len() - 1].largest.count() as usize, self.mu4());
        let stopped = (paths < plan.paths).then(|| {
            format!("stopped after {paths} of {} pairs: {}", plan.paths, options.cause_of_stop(start))
        });
        Ok(CouplingStudy {
            format: FORMAT,
            seed: study.seed,
            coupler: own.map_or("reordering".into(), |own| own.name().into()),
            mu4,
            best: rows[best].k.clone(),
            corollary_k: (mu4.ln().abs() / mu4).sqrt().round().max(1.0),
            paths,
            grid: plan.grid,
            interrupted: stopped.is_some(),
            kept: study.pairs(best, plan.keep_paths.min(paths)),
            warnings: stopped.into_iter().chain(self.warnings.clone()).collect(),
            rows,
            provenance: self.provenance(),
        })
    }

    /// See [`CouplingStudy::mu4`].
    pub(super) fn mu4(&self) -> f64 {
        let process = self.process();
        process.jumps().moment(4, Band::ALL) / (self.horizon() * process.variance().powi(2))
    }

    fn whole_martingale(&self, grid: usize) -> Result<Martingale, Error> {
        self.check_one_process("couple")?;
        match self.process().variance() {
            0.0 => {
                return Err(Error::invalid(
                    "model",
                    "a constant",
                    "only a process with some variance can be coupled",
                ));
            }
            f64::INFINITY => {
                let allowed = "have an infinite variance, so no Brownian motion is near; give them a limit";
                return Err(Error::invalid("model.jumps", "these sizes", allowed));
            }
            _ => {}
        }
        let OnGrid { process, cutoff, small_jumps } = OnGrid::new(&self.model, grid)?;
        let is_replaced = small_jumps == SmallJumps::Brownian;
        let small = if is_replaced { process.jumps().moment(2, Band::up_to(cutoff)) } else { 0.0 };
        Ok(process.martingale(Band::above(cutoff), process.diffusion().powi(2) + small, self.horizon())?)
    }
}
