//! Fine and coarse paths, through the public interface alone.

use couplers::{Comonotonic, Coupling, Dyadic, Independent, Pair, PairSettings, Reordering, Stream};
use levy_sim::{Approximation, Process, SmallJumps, TemperedStable};
use mlmc_core::Moments;
use rand::SeedableRng;

const PAIRS: usize = 40_001;

fn skewed() -> Process {
    Process::new(TemperedStable::cgmy(0.1, 2.0, 12.0, 1.5).unwrap()).unwrap()
}

fn at(process: &Process, cutoff: f64) -> Approximation {
    process.approximate(cutoff, SmallJumps::Brownian).unwrap()
}

#[test]
fn the_coarse_path_has_its_own_law_and_stays_near_the_fine_one() {
    let (process, mut rng) = (skewed(), Stream::seed_from_u64(1));
    let (fine, coarse) = (at(&process, 0.02), at(&process, 0.3));
    let alone = Moments::of(&coarse.paths(1.0, 10 * PAIRS, &mut rng).unwrap().supremum());
    let couplings: [&dyn Coupling; 4] =
        [&Independent::new(), &Reordering::default(), &Comonotonic::new(), &Dyadic::new()];
    let distances = couplings.map(|coupling| {
        let paths = Pair::new(&fine, &coarse, 1.0, coupling).unwrap().paths(PAIRS, &mut rng).unwrap();
        let paired = Moments::of(&paths.coarse.supremum());
        assert!((paired.mean() - alone.mean()).abs() < 4.0 * paired.std_error().hypot(alone.std_error()));
        let squares = Moments::of(&Vec::from_iter(paths.coarse.integral().iter().map(|area| area * area)));
        assert!((squares.mean() - process.variance() / 3.0).abs() < 4.0 * squares.std_error());
        for path in 0..100 {
            let large =
                Vec::from_iter(paths.fine.jumps(path).into_iter().filter(|jump| jump.size.abs() > 0.3));
            assert_eq!(paths.coarse.jumps(path), large);
        }
        let gaps = paths
            .fine
            .supremum()
            .into_iter()
            .zip(paths.coarse.supremum())
            .map(|(fine, coarse)| fine - coarse);
        Moments::of(&Vec::from_iter(gaps)).variance()
    });
    assert!(distances[1..].iter().all(|&distance| distance < distances[0] / 2.0), "{distances:?}");
}

#[test]
fn approximations_that_do_not_belong_together_are_refused() {
    let process = skewed();
    let (fine, coarse, plain) = (at(&process, 0.02), at(&process, 0.3), PairSettings::new());
    let without_brownian = process.approximate(0.02, SmallJumps::Mean).unwrap();
    for (fine, coarse, horizon, settings, key) in [
        (&coarse, &fine, 1.0, plain, "coarse"),
        (&fine, &at(&skewed(), 0.3), 1.0, plain, "coarse"),
        (&without_brownian, &coarse, 1.0, plain, "coarse"),
        (&fine, &coarse, f64::NAN, plain, "horizon"),
        (&fine, &coarse, 1.0, plain.cells(0), "cells"),
        (&fine, &coarse, 1.0, plain.most_brownian(2.0), "most_brownian"),
    ] {
        let refusal = Pair::with_settings(fine, coarse, horizon, &Dyadic::new(), settings).err().unwrap();
        assert!(refusal.to_string().starts_with(&format!("{key} = ")), "{refusal}");
    }
}
