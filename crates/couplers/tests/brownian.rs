//! Whatever the target, the coupled path must be a Brownian motion, and it should stay close.

use couplers::{
    Comonotonic, Coupling, Dyadic, Endpoint, Increments, Independent, Martingale, Reordering, Stream,
};
use levy_kernels::{Variates, with_simd_level};
use levy_sim::{Band, CompoundPoisson, Process, TruncatedStable, internal::increment_sampler};
use mlmc_core::Moments;
use rand::SeedableRng;
use statrs::distribution::{ContinuousCDF, Normal};

const GROUP: usize = 64;

fn couplings() -> Vec<Box<dyn Coupling>> {
    let endpoints = [Endpoint::Fourier, Endpoint::Empirical, Endpoint::Batch, Endpoint::Independent];
    let mut all: Vec<Box<dyn Coupling>> =
        vec![Box::new(Independent::new()), Box::new(Comonotonic::new()), Box::new(Dyadic::new())];
    all.extend(endpoints.map(|endpoint| Box::new(Reordering::new(endpoint)) as _));
    all.push(Box::new(Reordering::default().then(2).then(3)));
    all
}

/// Skewed jumps, `jumps` of them on average, with a Brownian part of `smoothing` times their variance.
fn target(jumps: f64, smoothing: f64) -> Martingale {
    let process = Process::new(TruncatedStable::new(1.5, 0.9, 0.1, 1.0, 2.0).unwrap()).unwrap();
    process
        .martingale(Band::ALL, smoothing * process.variance(), jumps / process.jumps().moment(0, Band::ALL))
        .unwrap()
}

/// The increments of Z and of W, for `groups` groups of paths.
fn coupled(
    coupling: &dyn Coupling,
    target: &Martingale,
    cells: usize,
    groups: usize,
) -> (Vec<f64>, Vec<f64>) {
    let (coupler, sampler) = (coupling.prepare(target, cells).unwrap(), increment_sampler(target, cells));
    let (mut rng, mut noise, mut z, mut w) =
        (Stream::seed_from_u64(1), Increments::default(), vec![], vec![]);
    for _ in 0..groups {
        sampler.fill(noise.as_mut().reshape(GROUP, cells), &mut Variates::new(&mut rng));
        z.extend(noise.to_vec());
        coupler.couple(&mut noise, &mut rng);
        w.extend(noise.to_vec());
    }
    (z, w)
}

/// Tests the first four moments and the quartiles of some sums of increments, and every covariance.
/// Errors come from the means of groups, within which paths may be dependent. About 5,000 statistics
/// are tested in this file, so five standard errors fail by chance once in 350 times.
fn assert_brownian(w: &[f64], cells: usize, label: &str) {
    let check = |what: String, want: f64, statistic: &dyn Fn(&[f64]) -> f64| {
        let mean = |group: &[f64]| group.chunks(cells).map(statistic).sum::<f64>() / GROUP as f64;
        let moments = Moments::of(&w.chunks(GROUP * cells).map(mean).collect::<Vec<_>>());
        assert!(
            (moments.mean() - want).abs() < 5.0 * moments.std_error(),
            "{label}, {what}: {}",
            moments.mean()
        );
    };
    for span in [0..1, cells - 1..cells, 0..cells / 2, 0..cells] {
        let normal =
            |path: &[f64]| path[span.clone()].iter().sum::<f64>() * (cells as f64 / span.len() as f64).sqrt();
        for (power, want) in [(1, 0.0), (2, 1.0), (3, 0.0), (4, 3.0)] {
            check(format!("moment {power} of {span:?}"), want, &|path| normal(path).powi(power));
        }
        for point in [-0.7, 0.0, 0.7] {
            check(format!("law of {span:?}"), Normal::standard().cdf(point), &|path| {
                f64::from(normal(path) < point)
            });
        }
    }
    for (i, j) in (0..cells).flat_map(|i| (0..i).map(move |j| (i, j))) {
        check(format!("covariance {i}, {j}"), 0.0, &|path| path[i] * path[j]);
    }
    check("neighbouring squares".into(), 1.0, &|path| (path[0] * path[1] * cells as f64).powi(2));
}

#[test]
fn the_coupled_path_is_brownian() {
    let lattice = Process::new(CompoundPoisson::constant(2.0, 0.1).unwrap())
        .unwrap()
        .martingale(Band::ALL, 0.0, 1.0)
        .unwrap();
    let targets = [
        target(20.0, 2.4),
        target(0.4, 6.0),
        target(20.0, 0.0),
        target(0.4, 0.05),
        target(0.4, 0.0),
        lattice,
    ];
    for (index, coupling) in couplings().iter().enumerate() {
        // Rare jumps with hardly any Brownian part are beyond the dyadic tables, as a test below shows.
        let cases = if coupling.name() == "dyadic" { 3 } else { targets.len() };
        for (case, target) in targets[..cases].iter().enumerate() {
            assert_brownian(
                &coupled(&**coupling, target, 12, 1000).1,
                12,
                &format!("coupling {index}, target {case}"),
            );
        }
    }
}

#[test]
fn dyadic_tables_that_cannot_reach_their_accuracy_say_so() {
    let refusal = Dyadic::new().prepare(&target(0.4, 0.0), 12).err().unwrap();
    assert!(refusal.to_string().contains("accuracy"));
}

#[test]
fn every_instruction_set_gives_the_same_paths() {
    for coupling in couplings() {
        let mut first = None;
        with_simd_level(|name| {
            let w = coupled(&*coupling, &target(20.0, 1.0), 12, 3).1;
            let gap = w
                .iter()
                .zip(first.get_or_insert(w.clone()).iter())
                .map(|(a, b)| (a - b).abs())
                .fold(0.0, f64::max);
            assert!(gap < 1e-6, "{} with {name}: {gap}", coupling.name());
        });
    }
}

#[test]
fn better_couplings_stay_closer() {
    let distance = |coupling: &dyn Coupling| {
        let (z, w) = coupled(coupling, &target(200.0, 2.4), 128, 20);
        let gaps: Vec<f64> = z.iter().zip(&w).map(|(z, w)| z - w).collect();
        let middles = gaps.chunks(128).map(|path| path[..64].iter().sum::<f64>().powi(2));
        Moments::of(&middles.collect::<Vec<_>>())
    };
    let distances = [
        distance(&Independent::new()),
        distance(&Reordering::default()),
        distance(&Comonotonic::new()),
        distance(&Dyadic::new()),
    ];
    assert!((distances[0].mean() - 1.0).abs() < 3.5 * distances[0].std_error());
    for pair in distances.windows(2) {
        assert!(
            pair[0].mean() - pair[1].mean() > 3.5 * (pair[0].std_error() + pair[1].std_error()),
            "{pair:?}"
        );
    }
}

#[test]
fn ties_hidden_by_rounding_are_broken_at_random() {
    // A pure drift, whose increments differ only in their last bits.
    let drift: Vec<f64> = (0..12).map(|i| 0.1 * f64::from(i + 1) - 0.1 * f64::from(i)).collect();
    let (mut rng, mut w) = (Stream::seed_from_u64(2), Vec::new());
    for _ in 0..300 * GROUP {
        let end = Normal::standard().inverse_cdf(rand::RngExt::random(&mut rng));
        w.extend(couplers::reorder(&drift, &[3, 2], end, &mut rng).unwrap());
    }
    assert_brownian(&w, 12, "drift");
}

#[test]
fn single_calls_keep_ranks_and_refuse_bad_input() {
    let (mut rng, x) = (Stream::seed_from_u64(3), [0.5, -0.2, 0.1, -0.6, 0.9, 0.3]);
    let w = couplers::comonotonic(&x, &target(20.0, 1.0).law(1.0 / 6.0).unwrap(), &mut rng).unwrap();
    assert!((0..6).all(|i| (0..6).all(|j| (x[i] < x[j]) == (w[i] < w[j]))));
    let w = couplers::reorder(&x, &[3, 2], 0.0, &mut rng).unwrap();
    assert!(
        w[2] + w[3] < w[0] + w[1] && w[0] + w[1] < w[4] + w[5] && w[1] < w[0] && w[3] < w[2] && w[5] < w[4]
    );
    for (x, k) in [(&x[..], &[4][..]), (&x, &[0]), (&x, &[]), (&[], &[1]), (&[f64::NAN], &[1])] {
        assert!(couplers::reorder(x, k, 0.0, &mut rng).is_err());
    }
}
