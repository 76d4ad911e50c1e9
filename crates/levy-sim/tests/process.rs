//! Integrals and laws computed from the densities, against closed forms.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use levy_sim::{Band, CompoundPoisson, LevyMeasure, Meixner, Nig, Process, TemperedStable};
use statrs::distribution::{ContinuousCDF, Discrete, Normal, Poisson};

fn centred(process: &Process, theta: f64) -> f64 {
    process.cumulant(theta) - theta * process.mean()
}

fn cgmy(c: f64, g: f64, m: f64, y: f64) -> Process {
    Process::new(TemperedStable::cgmy(c, g, m, y).unwrap()).unwrap()
}

#[test]
fn cgmy_variance_is_all_there_for_every_index() {
    for y in [-3.0, -0.01, 0.0, 0.5, 1.0 - 1e-15, 1.0, 1.0 + 1e-8, 1.5, 1.98, 1.9999] {
        let want = 0.7 * libm::tgamma(2.0 - y) * (4f64.powf(y - 2.0) + 9f64.powf(y - 2.0));
        assert_relative_eq!(cgmy(0.7, 4.0, 9.0, y).variance(), want, max_relative = 1e-9);
    }
}

#[test]
fn cumulants_match_closed_forms() {
    let side = |rate: f64, theta: f64, y: f64| {
        (rate - theta).powf(y) - rate.powf(y) + theta * y * rate.powf(y - 1.0)
    };
    for (m, y) in [(9.0, 0.5), (1.001, 0.3), (5.0, 1.98), (2.0, -1.5)] {
        let want = libm::tgamma(-y) * (side(m, 1.0, y) + side(4.0, -1.0, y));
        assert_relative_eq!(centred(&cgmy(1.0, 4.0, m, y), 1.0), want, max_relative = 1e-9);
    }
    let gamma = |beta: f64| (225.0 - beta * beta).sqrt();
    let (nig, meixner) = (Nig::new(15.0, -5.0, 0.5).unwrap(), Meixner::new(0.4, -1.5, 0.35).unwrap());
    let variance_gamma = TemperedStable::variance_gamma(0.12, 0.2, -0.14).unwrap();
    let narrow = CompoundPoisson::normal(2.0, -0.9, 1e-4).unwrap();
    for (process, want) in [
        (Process::new(nig), 0.5 * (gamma(-5.0) - gamma(-3.0)) + 5.0 / gamma(-5.0)),
        (Process::new(meixner), 0.7 * (0.75f64.cos() / 0.35f64.cos()).ln() + 0.28 * 0.75f64.tan()),
        (Process::new(variance_gamma), -(1.0f64 + 0.056 - 0.4 * 0.0144).ln() / 0.2 + 0.28),
        (Process::new(narrow), 2.0 * ((-1.8f64 + 2e-8).exp_m1() + 1.8)),
    ] {
        assert_relative_eq!(centred(&process.unwrap(), 2.0), want, max_relative = 1e-9);
    }
}

#[test]
fn tail_rates_are_read_off_a_bare_density() {
    let (g, m) = (|x: f64| (if x > 0.0 { -2.5 * x } else { 7.0 * x }).exp() / x.abs().powf(2.2)).tail_rates();
    assert_abs_diff_eq!(&[g, m][..], &[7.0, 2.5][..], epsilon = 1e-6);
    assert_eq!((|x: f64| f64::from(x.abs() < 0.3)).tail_rates().1, f64::INFINITY);
    assert!((|x: f64| (1.0 + x * x).powi(-3)).tail_rates().1 < 1e-9);
}

#[test]
fn unusable_measures_are_refused() {
    let message = |process: Result<Process, _>| format!("{}", process.unwrap_err());
    assert!(message(Process::new(|x: f64| x.abs().powf(-2.5))).contains("variance"));
    assert!(message(Process::new(|x: f64| x * (-x * x).exp())).contains("not negative"));
    assert!(message(cgmy(1.0, 5.0, 1.0, 0.5).with_growth(0.05)).contains("forward is infinite"));
    assert!(message(cgmy(1.0, 5.0, 5.0, 1.0).with_drift(0.1)).starts_with("drift = 0.1"));
}

#[test]
fn the_fourier_law_of_a_poisson_mixture_is_exact() {
    let process = Process::new(CompoundPoisson::constant(3.0, 1.0).unwrap()).unwrap();
    for gaussian in [1.0, 0.05, 0.0] {
        let law = process.martingale(Band::ALL, gaussian, 1.0).unwrap().law(0.5).unwrap();
        let scale = (3.0f64 + gaussian).sqrt();
        let noise = (gaussian * 0.5 + (law.blur() * scale).powi(2)).sqrt();
        assert_eq!(law.blur() > 0.0, gaussian == 0.0);
        for x in (0..5).flat_map(|atom| [-1.3, 0.0, 0.4].map(|z| f64::from(atom) - 1.5 + z * noise)) {
            let term = |n: u64| {
                Poisson::new(1.5).unwrap().pmf(n) * Normal::standard().cdf((x + 1.5 - n as f64) / noise)
            };
            let want = Normal::standard().inverse_cdf((0..40).map(term).sum());
            assert_abs_diff_eq!(law.score(x / scale), want, epsilon = 2e-6);
        }
    }
}

#[test]
fn a_bare_pareto_density_is_the_built_in_law() {
    for (shape, scale) in [(1.05, 1e9), (1.5, 1.0), (2.1, 1.0), (2.2, 3e4), (3.5, 0.01)] {
        let density = move |x: f64| {
            if x > 0.0 { 1e18 * shape / scale * (1.0 + x / scale).powf(-shape - 1.0) } else { 0.0 }
        };
        let bare = Process::new(density).unwrap();
        let built_in = Process::new(CompoundPoisson::pareto(1e18, shape, scale).unwrap()).unwrap();
        assert_relative_eq!(bare.jumps().tail_indices().1, shape, max_relative = 1e-9);
        assert_relative_eq!(bare.variance(), built_in.variance(), max_relative = 1e-9);
        assert_eq!(bare.jumps().tail_rates(), built_in.jumps().tail_rates());
    }
}
