//! The kernels one by one, on each instruction set of the machine. Times are per number or per event.
#![allow(missing_docs, reason = "criterion's macros define public functions")]

use couplers::{Comonotonic, Coupling, Dyadic, Increments, Reordering, Stream};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use levy_kernels::{
    Distorted, DistortedBuffers, Extreme, Fraction, JumpDiffusion, Knots, LANES, Lanes, Mixture, NetBuffers,
    NetPaths, Phase, Proposal, ProposedLaw, Skeleton, Tilt, Variates, with_simd_level,
};
use levy_sim::{Band, Process, SmallJumps, TemperedStable, internal::increment_sampler};
use rand::SeedableRng;
use std::{hint::black_box, time::Duration};

const ROWS: usize = 256;
const BLOCKS: usize = 32;
/// About 270 jumps per path.
const CUTOFF: f64 = 1.0 / 256.0;

/// The true law, and ever stronger tilts.
fn tilts(count: usize) -> Mixture {
    let tilted = |index: usize| {
        let tilt = Tilt { body: index as f64 / count as f64, tail: 0.0 };
        Proposal {
            phases: vec![Phase { from: Fraction::ZERO, to: Fraction::ONE, tilt, jump: None }],
            stop: None,
        }
    };
    let proposals = [Proposal::default()].into_iter().chain((1..count).map(tilted)).collect();
    Mixture { clip: [1.0; 2], proposals, shares: vec![1.0 / count as f64; count], checks: Vec::new() }
}

fn kernels(criterion: &mut Criterion) {
    let process = TemperedStable::cgmy(0.05, 1.0, 1.0, 1.5).and_then(Process::new).expect("a valid model");
    let approximate = || process.approximate(CUTOFF, SmallJumps::Brownian).expect("a valid cutoff");
    let (approximation, knots): (JumpDiffusion, _) = (approximate().as_ref().clone(), Knots::new(1.0, &[1]));
    let (mut rng, mut skeleton) = (Stream::seed_from_u64(1), Skeleton::default());
    let (mut variates, mut rows) = (Variates::new(&mut rng), vec![Lanes::default(); 2 * ROWS]);
    let band = Band { lo: CUTOFF, hi: 2.0 * CUTOFF };
    let target = process.martingale(band, approximation.sigma.powi(2), 1.0).expect("a band with jumps");
    let mut increments = Increments::default();
    increment_sampler(&target, ROWS).fill(increments.as_mut().reshape(LANES, ROWS), &mut variates);

    with_simd_level(|name| {
        let mut group = criterion.benchmark_group(name);
        group.warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
        group.throughput(Throughput::Elements((ROWS * LANES) as u64));
        group.bench_function("normals", |b| b.iter(|| variates.normals(&mut rows[..ROWS])));
        group.bench_function("exponentials", |b| b.iter(|| variates.exponentials(&mut rows[..ROWS])));
        for coupling in [&Reordering::default() as &dyn Coupling, &Comonotonic::new(), &Dyadic::new()] {
            let (coupler, mut work) =
                (coupling.prepare(&target, ROWS).expect("a smooth target"), increments.clone());
            group.bench_function(coupling.name(), |b| {
                b.iter(|| {
                    work.as_mut().reshape(LANES, ROWS).copy_from_slice(increments.as_mut().rows());
                    coupler.couple(&mut work, &mut rng);
                })
            });
        }

        group.throughput(Throughput::Elements(approximation.intensity as u64 * LANES as u64));
        group.bench_function("skeleton", |b| {
            b.iter(|| skeleton.draw(&approximation, &knots, 1, &mut variates))
        });
        skeleton.draw(&approximation, &knots, 1, &mut variates);
        variates.exponentials(&mut rows);
        let (paths, mut out) = (skeleton.paths(approximation.sigma), [Lanes::default()]);
        group.bench_function("supremum", |b| {
            b.iter(|| paths.extreme(Extreme::Highest, &rows, black_box(&mut out)))
        });
        group.bench_function("survival", |b| b.iter(|| paths.survival(-0.5, 0.5, black_box(&mut out))));

        // Per path, on short paths as surveys and level 0 have them.
        group.throughput(Throughput::Elements((BLOCKS * LANES) as u64));
        for cutoff in [0.05, 0.02] {
            let short = process.approximate(cutoff, SmallJumps::Brownian).expect("a valid cutoff");
            let (short, mut skeleton) = (short.as_ref(), Skeleton::default());
            let rows = short.rows(1.0, &knots).round();
            for count in [2, 400] {
                let distorted = Distorted::new(
                    &[ProposedLaw { fine: short, coarse: None, mixture: &tilts(count) }],
                    1.0,
                    &knots,
                );
                let mut weights = DistortedBuffers::default();
                group.bench_function(format!("distorted, {rows} rows, {count} laws"), |b| {
                    b.iter(|| {
                        distorted.draw(
                            BLOCKS,
                            &mut variates,
                            std::slice::from_mut(&mut skeleton),
                            &mut weights,
                        )
                    })
                });
            }
            let (paths, mut buffers) =
                (NetPaths::new(std::slice::from_ref(short), 1.0, &knots), NetBuffers::default());
            group.bench_function(format!("net paths, {rows} rows"), |b| {
                b.iter(|| {
                    paths.draw(
                        BLOCKS,
                        &mut paths.points(&mut rng),
                        &mut variates,
                        std::slice::from_mut(&mut skeleton),
                        &mut buffers,
                    )
                })
            });
            group.bench_function(format!("plain paths, {rows} rows"), |b| {
                b.iter(|| skeleton.draw(short, &knots, BLOCKS, &mut variates))
            });
        }

        group.throughput(Throughput::Elements(1));
        group.bench_function("dyadic tables", |b| b.iter(|| Dyadic::new().prepare(&target, ROWS)));
        group.bench_function("size table", |b| b.iter(approximate));
    });
}

criterion_group!(benches, kernels);
criterion_main!(benches);
