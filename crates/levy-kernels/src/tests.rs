//! Each kernel against plain scalar code, on every instruction set of the machine.

use crate::{xoshiro::Xoshiro, *};
use approx::assert_abs_diff_eq;
use fearless_simd::{dispatch, f64x8, prelude::*};
use rand::{Rng, RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_chacha::ChaCha8Rng;
use statrs::distribution::{ContinuousCDF, Exp, Normal};
use std::sync::Arc;

fn variates(seed: u64) -> Variates {
    Variates::new(&mut ChaCha8Rng::seed_from_u64(seed))
}

fn normal_tail(z: f64) -> f64 {
    libm::erfc(z / 2f64.sqrt()) / 2.0
}

/// Kolmogorov's statistic, which exceeds 1.95 once in a thousand times.
fn kolmogorov(values: &mut [f64], cdf: impl Fn(f64) -> f64) -> f64 {
    values.sort_by(f64::total_cmp);
    let n = values.len() as f64;
    values.iter().enumerate().map(|(i, &x)| (cdf(x) - (i as f64 + 0.5) / n).abs()).fold(0.0, f64::max)
        * n.sqrt()
}

#[test]
fn each_lane_of_the_vector_generator_is_xoshiro() {
    with_simd_level(|_| {
        let state: [[u64; 8]; 4] = ChaCha8Rng::seed_from_u64(1).random();
        let of_lane = |lane: usize| bytemuck::cast(state.map(|word| word[lane].to_le_bytes()));
        let mut theirs: [_; 8] = std::array::from_fn(|lane| Xoshiro256PlusPlus::from_seed(of_lane(lane)));
        let mut ours = Xoshiro::new(state);
        for _ in 0..3 {
            for word in dispatch!(simd_level(), simd => ours.next(simd).map(|word| word.to_array())) {
                assert_eq!(word, theirs.each_mut().map(Rng::next_u64));
            }
        }
    });
}

#[test]
fn elementary_functions_match_scalar_ones() {
    with_simd_level(|_| {
        for u in (0..=2000).map(|i| f64::from(i) / 2000.0) {
            let (wide, angle, z) = (1200.0 * (u - 0.5), (u - 0.5) * std::f64::consts::FRAC_PI_2, 9.0 * u);
            let [ln, exp, sin, cos, quantile, tail] = dispatch!(simd_level(), simd => {
                let all = |x: f64| f64x8::splat(simd, x);
                let (sin, cos) = math::sin_cos(all(angle));
                let (quantile, tail) = (math::upper_quantile(all(normal_tail(z))), math::upper_tail(all(3.0 * z - 9.0)));
                [math::ln(all(wide.exp())), math::exp(all(wide)), sin, cos, quantile, tail].map(|v| v[5])
            });
            let pairs =
                [(ln, wide), (exp / wide.exp(), 1.0), (sin, angle.sin()), (cos, angle.cos()), (quantile, z)];
            for (got, want) in pairs.into_iter().chain([(tail / normal_tail(3.0 * z - 9.0), 1.0)]) {
                assert_abs_diff_eq!(got, want, epsilon = 1e-10);
            }
        }
    });
}

#[test]
fn variates_have_their_laws() {
    with_simd_level(|_| {
        let mut rows = vec![Lanes::default(); 50_001];
        variates(1).normals(&mut rows);
        let mut sums: Vec<f64> =
            rows.chunks_exact(2).flat_map(|pair| (0..LANES).map(|l| pair[0].0[l] + pair[1].0[l])).collect();
        assert!(kolmogorov(&mut sums, |x| Normal::standard().cdf(x / 2f64.sqrt())) < 1.95);
        assert!(kolmogorov(Lanes::flat_mut(&mut rows), |x| Normal::standard().cdf(x)) < 1.95);
        variates(2).exponentials(&mut rows);
        assert!(kolmogorov(Lanes::flat_mut(&mut rows), |x| Exp::new(1.0).unwrap().cdf(x)) < 1.95);
    });
}

/// Four jumps a year, of either sign, and some of them small.
fn jump_diffusion() -> JumpDiffusion {
    let bins = vec![
        Bin { mass: 3.0, cubic: [-0.05, -0.3, 0.0, 0.0] },
        Bin { mass: 1.0, cubic: [0.05, 0.2, 0.0, 0.0] },
    ];
    let sizes = Arc::new(SizeTable::new(bins));
    JumpDiffusion { cutoff: 0.05, slope: 0.65, sigma: 0.27, mean: 0.2, intensity: 4.0, sizes }
}

/// What one lane of a block does in one row.
struct Step {
    row: usize,
    start: f64,
    dt: f64,
    rise: f64,
    at_knot: bool,
}

fn steps(paths: &PathRows, block: usize, lane: usize) -> Vec<Step> {
    let mut x = 0.0;
    let step = |row: usize| {
        let (start, rise, jump) = (x, paths.rise[row].0[lane], paths.jump[row].0[lane]);
        x += rise + if jump.abs() > paths.cutoff { jump } else { 0.0 };
        Step { row, start, dt: paths.dt[row].0[lane], rise, at_knot: jump == 0.0 }
    };
    paths.rows_of(block).map(step).filter(|step| step.dt > 0.0).collect()
}

/// The steps with a straight line added that ends at `shift`.
fn tilted(steps: &[Step], shift: f64) -> Vec<Step> {
    let (slope, mut time) = (shift / steps.iter().map(|step| step.dt).sum::<f64>(), 0.0);
    let tilt = |step: &Step| {
        time += step.dt;
        Step { start: step.start + slope * (time - step.dt), rise: step.rise + slope * step.dt, ..*step }
    };
    steps.iter().map(tilt).collect()
}

fn survival_by_sine_series(step: &Step, variance: f64, lower: f64, upper: f64) -> f64 {
    let (a, b, width) = (step.start - lower, step.start + step.rise - lower, upper - lower);
    if a.min(b) < 0.0 || a.max(b) > width {
        return 0.0;
    }
    let modes = (1..4000).map(|n| f64::from(n) * std::f64::consts::PI / width);
    let killed: f64 =
        modes.map(|k| 2.0 / width * (k * a).sin() * (k * b).sin() * (-k * k * variance / 2.0).exp()).sum();
    killed * (std::f64::consts::TAU * variance).sqrt() * (step.rise.powi(2) / (2.0 * variance)).exp()
}

#[test]
fn path_kernels_match_scalar_walks() {
    const BLOCKS: usize = 5;
    let process = jump_diffusion();
    with_simd_level(|_| {
        for grids in [&[1][..], &[6], &[4, 3]] {
            let (knots, mut skeleton, mut variates) =
                (Knots::new(2.0, grids), Skeleton::default(), variates(3));
            skeleton.draw(&process, &knots, BLOCKS, &mut variates);
            let drawn = skeleton.paths(process.sigma);
            let paths = drawn.with(drawn.rise, 0.1, process.sigma);
            let mut noise = [0; 3].map(|_| vec![Lanes::default(); skeleton.rows()]);
            noise[..2].iter_mut().for_each(|column| variates.exponentials(column));
            let stride = knots.count() + 1;
            let mut at_knots = vec![Lanes::default(); BLOCKS * stride];
            paths.values_at_knots(&knots, &mut at_knots);
            let mut out = [[Lanes::default(); BLOCKS]; 8];
            let [end, rises, high, low, integral, growth, drawdown, between] = &mut out;
            paths.ends(end, rises);
            paths.extreme(Extreme::Highest, &noise[0], high);
            paths.extreme(Extreme::Lowest, &noise[1], low);
            paths.integral(&noise[2], integral);
            paths.drawdown(&noise[0], &noise[1], drawdown);
            paths.survival(-0.4, 0.7, between);
            let mut shifts = [[Lanes::default(); BLOCKS]; 2];
            paths.touching_shift(
                Barrier { level: 0.3, touched_by: Extreme::Highest },
                2.0,
                &noise[0],
                &mut shifts[0],
            );
            paths.touching_shift(
                Barrier { level: -0.2, touched_by: Extreme::Lowest },
                2.0,
                &noise[1],
                &mut shifts[1],
            );
            let mut merged = Merged::default();
            let keep: Vec<f64> = (0..stride).map(|knot| f64::from(knot + 2 >= stride)).collect();
            let MergedPaths { rows: joined, areas } = paths.merge(&knots, &keep, &noise[2], &mut merged);
            joined.integral_with_areas(areas, rises);
            paths.with(paths.rise, 0.1, 0.0).exp_integral(&noise[2], growth);

            for (block, lane) in (0..BLOCKS).flat_map(|block| (0..LANES).map(move |lane| (block, lane))) {
                let steps = steps(&paths, block, lane);
                let variance = |s: &Step| process.sigma.powi(2) * s.dt;
                let reach = |s: &Step, side: usize| {
                    (s.rise.powi(2) + 2.0 * variance(s) * noise[side][s.row].0[lane]).sqrt()
                };
                let top = |s: &Step| s.start + (s.rise + reach(s, 0)) / 2.0;
                let bottom = |s: &Step| s.start + (s.rise - reach(s, 1)) / 2.0;
                let fall = |i: usize| {
                    let before = steps[..i].iter().map(top).fold(steps[i].start, f64::max);
                    (before - bottom(&steps[i])).max(top(&steps[i]) - steps[i].start - steps[i].rise)
                };
                let [up, down] = shifts.map(|column| column[block].0[lane]);
                let extremes = [
                    tilted(&steps, up).iter().map(top).fold(0.0, f64::max),
                    tilted(&steps, down).iter().map(bottom).fold(0.0, f64::min),
                ];
                assert_abs_diff_eq!(&extremes[..], &[0.3, -0.2][..], epsilon = 1e-9);
                let knot_values: Vec<f64> =
                    steps.iter().filter(|s| s.at_knot).map(|s| s.start + s.rise).collect();
                let area: f64 = steps.iter().map(|s| s.dt * (s.start + s.rise / 2.0)).sum();
                let want = [
                    knot_values[knots.count() - 1],
                    area,
                    steps.iter().map(top).fold(0.0, f64::max),
                    steps.iter().map(bottom).fold(0.0, f64::min),
                    area,
                    steps.iter().map(|s| s.dt * s.start.exp() * s.rise.exp_m1() / s.rise).sum(),
                    (0..steps.len()).map(fall).fold(0.0, f64::max),
                    steps.iter().map(|s| survival_by_sine_series(s, variance(s), -0.4, 0.7)).product(),
                ];
                assert_abs_diff_eq!(&out.map(|column| column[block].0[lane])[..], &want[..], epsilon = 1e-9);
                assert_abs_diff_eq!(steps.iter().map(|s| s.dt).sum::<f64>(), 2.0, epsilon = 1e-12);
                let got: Vec<f64> =
                    at_knots[block * stride..][..stride - 1].iter().map(|row| row.0[lane]).collect();
                assert_abs_diff_eq!(&got[..], &knot_values[..], epsilon = 1e-12);
            }
        }
    });
}

/// Without jumps, sixteen rows are joined into four.
#[test]
fn joined_bridges_have_independent_extremes_of_which_one_is_the_shared_rows_own() {
    const BLOCKS: usize = 1000;
    with_simd_level(|_| {
        let (knots, mut skeleton, mut variates) = (Knots::new(2.0, &[16]), Skeleton::default(), variates(5));
        let mut scores = vec![Lanes::default(); 16 * BLOCKS];
        variates.normals(&mut scores);
        skeleton.walk(&knots, 0.3, 0.7, &scores);
        let (paths, mut noise) = (skeleton.paths(0.7), BridgeNoise::default());
        noise.resize(
            BridgeNeeds { peaks: true, troughs: true, ..BridgeNeeds::default() },
            16 * BLOCKS,
            BLOCKS,
        );
        noise.draw(&mut variates);
        let (keep, mut merged) =
            (Vec::from_iter((0..17).map(|knot| f64::from(knot % 4 == 3))), Merged::default());
        let (joined, own) = paths.merge_with_extremes(&knots, &keep, &noise, &mut merged);

        let at_ends =
            |column: &[Lanes]| Vec::from_iter(column.iter().skip(3).step_by(4).flat_map(|row| row.0));
        let (peaks, troughs) = (at_ends(&own.peaks), at_ends(&own.troughs));
        let least = Vec::from_iter(peaks.iter().zip(&troughs).map(|(peak, trough)| 2.0 * peak.min(*trough)));
        for mut exponentials in [peaks, troughs, least] {
            assert!(kolmogorov(&mut exponentials, |x| -(-x).exp_m1()) < 1.95);
        }

        let mut highest = [vec![Lanes::default(); BLOCKS], vec![Lanes::default(); BLOCKS]];
        paths.extreme(Extreme::Highest, &noise.peaks, &mut highest[0]);
        joined.rows.extreme(Extreme::Highest, &own.peaks, &mut highest[1]);
        let pairs = Lanes::flat(&highest[0]).iter().zip(Lanes::flat(&highest[1]));
        let same = pairs.filter(|(shared, joined)| (*shared - *joined).abs() < 1e-9).count();
        assert!(same > LANES * BLOCKS * 8 / 10, "{same}");
    });
}
