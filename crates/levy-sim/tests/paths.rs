//! Approximations and their paths, through the public interface alone.

use levy_sim::{Band, CompoundPoisson, Process, SmallJumps, TemperedStable};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

const PATHS: usize = 100_003;

#[track_caller]
fn assert_mean(values: impl IntoIterator<Item = f64>, want: f64) {
    let values: Vec<f64> = values.into_iter().collect();
    let mean = values.iter().sum::<f64>() / PATHS as f64;
    let std_error = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>().sqrt() / PATHS as f64;
    assert!(
        values.len() == PATHS && (mean - want).abs() < 4.0 * std_error,
        "{mean} ± {std_error} against {want}"
    );
}

#[test]
fn a_brownian_motion_has_its_exact_supremum_and_integral() {
    let approximation = Process::brownian(0.5).unwrap().approximate(0.0, SmallJumps::Mean).unwrap();
    let paths = approximation.paths(4.0, PATHS, &mut ChaCha8Rng::seed_from_u64(1)).unwrap();
    assert_mean(paths.supremum(), std::f64::consts::FRAC_2_PI.sqrt());
    assert_mean(paths.integral().iter().map(|area| area * area), 16.0 / 3.0);
}

#[test]
fn paths_have_the_moments_of_the_process() {
    let process =
        Process::new(TemperedStable::cgmy(0.1, 2.0, 12.0, 1.5).unwrap()).unwrap().with_mean(0.3).unwrap();
    for cutoff in [1.0, 0.1, 0.02] {
        let approximation = process.approximate(cutoff, SmallJumps::Brownian).unwrap();
        let paths = approximation.paths(2.0, PATHS, &mut ChaCha8Rng::seed_from_u64(2)).unwrap();
        assert_mean(paths.end(), 0.6);
        assert_mean(paths.end().iter().map(|end| (end - 0.6).powi(2)), 2.0 * process.variance());
        assert_mean(paths.integral(), 0.6);
        // Jumps come evenly over [0, 2], where times add up to twice the intensity.
        let times = (0..PATHS).map(|path| paths.jumps(path).iter().map(|jump| jump.time).sum());
        assert_mean(times, 2.0 * approximation.intensity());
        assert!(paths.jumps(PATHS).is_empty());
    }
}

#[test]
fn bad_arguments_are_named() {
    let cgmy = Process::new(TemperedStable::cgmy(0.1, 2.0, 12.0, 1.5).unwrap()).unwrap();
    for cutoff in [0.0, -1.0, f64::NAN] {
        assert!(
            cgmy.approximate(cutoff, SmallJumps::Brownian).unwrap_err().to_string().starts_with("cutoff = ")
        );
    }
    let claims = Process::new(CompoundPoisson::constant(1e6, 1.0).unwrap()).unwrap();
    let paths = |horizon, count| {
        let approximation = claims.approximate(0.0, SmallJumps::Mean).unwrap();
        approximation.paths(horizon, count, &mut ChaCha8Rng::seed_from_u64(3)).err().unwrap().to_string()
    };
    assert!(paths(-1.0, 1).starts_with("horizon = -1") && paths(1.0, usize::MAX).starts_with("count = "));
    let martingale = |band, brownian| cgmy.martingale(band, brownian, 1.0).err().unwrap().to_string();
    assert!(martingale(Band::ALL, 1.0).starts_with("band.lo = 0"));
    assert!(martingale(Band { lo: 0.2, hi: 0.1 }, 0.0).starts_with("brownian = 0"));
}
