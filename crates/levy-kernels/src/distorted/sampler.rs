//! Blocks of weighted paths, of one process or of several independent ones.

use super::{
    Proposal, ProposedLaw,
    components::{Component, Components, Stretch},
    walk::{Course, Mark, WalkBuffers, walk},
    weights::Ratios,
};
use crate::{JumpDiffusion, Knots, Lanes, Skeleton, Variates, alias::Alias, draws::Draws, simd_level};
use fearless_simd::{dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;

/// The costs in the benchmark `distorted`: of a path, of each of its rows, and of each likelihood ratio.
const PATH_COST: f64 = 6.0;
const ROW_COST: f64 = 7.5;
const RATIO_COST: f64 = 0.5;

/// What comes with the paths of a chunk.
#[derive(Default)]
pub struct DistortedBuffers {
    /// For each block, the true density over the mixture's.
    pub weights: Vec<Lanes>,
    /// For each block in turn, each component's density over the true one, if `keeps_ratios`.
    pub ratios: Vec<Lanes>,
    pub keeps_ratios: bool,
    /// For each process.
    pub walks: Vec<WalkBuffers>,
}

pub struct Distorted {
    processes: Vec<Process>,
    components: Vec<Joint>,
    choice: Alias,
    knots: Knots,
    horizon: f64,
}

/// A proposal with one aim.
struct Joint {
    share: f64,
    /// The processes that it distorts, each with the place of its ratio among that one's factors.
    factors: Vec<(usize, usize)>,
}

struct Process {
    law: JumpDiffusion,
    /// `None` if no proposal distorts it.
    walked: Option<Walked>,
}

struct Walked {
    /// The true law, and the proposals that distort this process.
    mixture: Components,
    ratios: Ratios,
    mark_knots: Vec<u64>,
    /// For each joint component, its own.
    own: Vec<usize>,
}

impl Distorted {
    /// The knots must hold every mixture's [times](super::Mixture::times).
    pub fn new(laws: &[ProposedLaw], horizon: f64, knots: &Knots) -> Self {
        let is_distorted = |law: &ProposedLaw| law.mixture.proposals.iter().any(|own| !own.phases.is_empty());
        let aims = if laws.iter().any(|law| law.coarse.is_some() && is_distorted(law)) { 2 } else { 1 };
        let shares = &laws[0].mixture.shares;
        let total = shares.iter().sum::<f64>() * aims as f64;
        let mut components = Vec::new();
        for share in shares {
            components.extend((0..aims).map(|_| Joint { share: share / total, factors: Vec::new() }));
        }

        let mut processes = Vec::new();
        for (index, law) in laws.iter().enumerate() {
            let walked = is_distorted(law).then(|| Walked::new(law, aims, horizon, knots));
            if let Some(Walked { ratios, own, .. }) = &walked {
                for (joint, &own) in components.iter_mut().zip(own) {
                    joint.factors.extend(ratios.place(own).map(|place| (index, place)));
                }
            }
            processes.push(Process { law: law.fine.clone(), walked });
        }
        let choice = Alias::new(&Vec::from_iter(components.iter().map(|joint| joint.share)));
        Self { processes, components, choice, knots: knots.clone(), horizon }
    }

    /// The mean number of jumps that a path of one process has beyond the true law's, or 0 if that is more.
    pub fn further_jumps(&self, process: usize) -> f64 {
        let Some(Walked { mixture, own, .. }) = &self.processes[process].walked else { return 0.0 };
        let each =
            Vec::from_iter(mixture.components.iter().map(|own| further_jumps(mixture, own, self.horizon)));
        self.components.iter().zip(own).map(|(joint, &own)| joint.share * each[own]).sum::<f64>().max(0.0)
    }

    /// Whether no component could expect over this many jumps in a stretch.
    pub fn has_at_most(&self, jumps: f64) -> bool {
        self.processes.iter().flat_map(|process| &process.walked).all(|walked| {
            let Components { components, laws, times, .. } = &walked.mixture;
            let time = |mark: usize| times.get(mark).map_or(1.0, |time| time.value()) * self.horizon;
            let mut stretches = components.iter().flat_map(|component| &component.stretches);
            stretches
                .all(|stretch| laws[stretch.law].intensity * (time(stretch.to) - time(stretch.from)) <= jumps)
        })
    }

    /// The cost of drawing a path of one process with this many rows; `None` if it is drawn as usual.
    pub fn cost(&self, process: usize, rows: f64) -> Option<f64> {
        self.processes[process].walked.as_ref().map(|_| PATH_COST + ROW_COST * rows)
    }

    /// The cost of weighing a path.
    pub fn ratios_cost(&self) -> f64 {
        RATIO_COST * self.components.iter().map(|joint| joint.factors.len().max(1)).sum::<usize>() as f64
    }

    /// Replaces the contents of `out`, and of one skeleton for each process, with this many new blocks. All paths are
    /// independent.
    pub fn draw(
        &self,
        blocks: usize,
        variates: &mut Variates,
        skeletons: &mut [Skeleton],
        out: &mut DistortedBuffers,
    ) {
        out.weights.clear();
        out.ratios.clear();
        out.walks.resize_with(self.processes.len(), WalkBuffers::default);
        for ((process, skeleton), buffers) in self.processes.iter().zip(&mut *skeletons).zip(&mut out.walks) {
            buffers.added_normals.clear();
            match &process.walked {
                Some(Walked { mixture, .. }) => {
                    skeleton.clear();
                    buffers.marks.resize(mixture.aims.len() * mixture.marks(), Mark::default());
                }
                None => skeleton.draw(&process.law, &self.knots, blocks, variates),
            }
        }

        let draws = &mut Draws::new(variates);
        for _ in 0..blocks {
            let picks = draws.uniforms().0.map(|uniform| self.choice.pick(uniform));
            for ((process, skeleton), buffers) in
                self.processes.iter().zip(&mut *skeletons).zip(&mut out.walks)
            {
                let Some(Walked { mixture, ratios, mark_knots, own }) = &process.walked else { continue };
                let course =
                    Course { mixture, process: &process.law, widths: &self.knots.widths, mark_knots };
                let components = picks.map(|pick| &mixture.components[own[pick]]);
                dispatch!(simd_level(), simd => match mixture.aims.len() {
                    1 => walk::<_, 1>(simd, &course, components, draws, skeleton, buffers),
                    _ => walk::<_, 2>(simd, &course, components, draws, skeleton, buffers),
                });
                ratios.work_out(mixture, buffers);
            }
            dispatch!(simd_level(), simd => weigh(simd, &self.components, out));
        }
    }
}

impl Walked {
    /// Each proposal has this many joint components.
    fn new(law: &ProposedLaw, joint_aims: usize, horizon: f64, knots: &Knots) -> Self {
        let aims = if law.coarse.is_some() { 2 } else { 1 };
        let (true_law, mut own) = (Proposal::default(), Vec::new());
        let mut proposals = vec![&true_law];
        for proposal in &law.mixture.proposals {
            let place = if proposal.phases.is_empty() { 0 } else { proposals.len() };
            if place > 0 {
                proposals.push(proposal);
            }
            own.extend((0..joint_aims).map(|aim| place * aims + aim.min(aims - 1)));
        }
        let mixture = Components::new(law, &proposals, horizon);
        let passed = |time| knots.fractions.partition_point(|knot| knot <= time) as u64;
        Self {
            mark_knots: mixture.times.iter().map(passed).collect(),
            ratios: Ratios::new(&mixture),
            mixture,
            own,
        }
    }
}

/// The jumps that a component expects in a path beyond the true law's. A tilt that stops at a level is taken to last
/// as long as it would take to get there.
fn further_jumps(mixture: &Components, component: &Component, horizon: f64) -> f64 {
    let Components { laws, times, classes, .. } = mixture;
    let of_stretch = |stretch: &Stretch| {
        let law = &laws[stretch.law];
        let length = match mixture.level_at(stretch.to) {
            Some(distance) => (distance / classes.velocity(law.tilt)).abs().min(horizon),
            None => times[stretch.from].until(times[stretch.to], horizon),
        };
        (law.intensity - laws[0].intensity) * length
    };
    component.stretches.iter().map(of_stretch).sum::<f64>() + component.jumps.len() as f64
}

/// Appends the weights of the block whose factors have been worked out. Independent processes' ratios multiply.
#[simd]
fn weigh<S: Simd>(simd: S, components: &[Joint], out: &mut DistortedBuffers) {
    let mut density = f64x8::splat(simd, 0.0);
    for Joint { share, factors } in components {
        let mut ratio = f64x8::splat(simd, 1.0);
        for &(process, place) in factors {
            ratio = (ratio * out.walks[process].factors[place].load(simd)).min(1e300);
        }
        density = ratio.mul_add(*share, density);
        if out.keeps_ratios {
            out.ratios.push(Lanes::of(ratio));
        }
    }
    out.weights.push(Lanes::of(1.0 / density));
}
