//! The estimator on problems whose answers are known, and on inputs that have broken other libraries.

mod milstein;

use mlmc_core::{BoxError, Error, Estimator, Hierarchy, Level, Recorder, Run, Stop, Stream, Threads};
use rand::RngExt;
use rand_distr::StandardNormal;
use std::{ops::ControlFlow, time::Instant};

/// Corrections from a function of the level and a standard normal. Output `i` is 100^i times that.
struct Toy<F>(usize, F);

impl<F: Fn(usize, f64) -> f64 + Sync> Hierarchy for Toy<F> {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(Box::new(ToyLevel(self, index)))
    }

    fn outputs(&self) -> usize {
        self.0
    }
}

struct ToyLevel<'a, F>(&'a Toy<F>, usize);

impl<F: Fn(usize, f64) -> f64 + Sync> Level for ToyLevel<'_, F> {
    fn cost(&self) -> f64 {
        20.0 * 1.3f64.powi(self.1 as i32)
    }

    fn sample(&self, count: usize, rng: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
        let mut values: Vec<f64> =
            (0..count).map(|_| (self.0.1)(self.1, rng.sample(StandardNormal))).collect();
        for output in 0..self.0.0 {
            out.record(output, &values, &values)?;
            values.iter_mut().for_each(|value| *value *= 100.0);
        }
        Ok(())
    }
}

/// Means that sum to 2.
fn halving(level: usize, z: f64) -> f64 {
    (1.0 + z) * 0.5f64.powi(level as i32)
}

fn run(estimator: Estimator, hierarchy: &dyn Hierarchy) -> Result<Run, Error> {
    estimator.run(hierarchy, &mut Threads::new(2)?)
}

#[test]
fn milstein_call_matches_black_scholes() {
    let run = run(Estimator::new(0.01).seed(1), &milstein::Call).unwrap();
    assert!(run.converged() && run.outputs[0].rmse <= 0.01);
    assert!((run.outputs[0].estimate - 10.450584).abs() < 0.035, "{}", run.outputs[0].estimate);
}

#[test]
fn milstein_variances_match_the_published_ones() {
    // From the R package mlmc (Aslett, after Giles's code), which gives them to three digits from
    // samples of its own. Its sampling error is taken to be that of 20,000 samples.
    let published = [197.0, 0.165, 0.0418, 0.0123, 0.00323, 0.000826];
    let run = run(Estimator::fixed(vec![200_000; 6]).seed(2), &milstein::Call).unwrap();
    for (level, want) in run.outputs[0].levels.iter().zip(published) {
        let noise = ((level.correction.kurtosis() - 1.0) * (1.0 / 200_000.0 + 1.0 / 20_000.0)).sqrt();
        assert!((level.correction.variance() / want - 1.0).abs() < 3.5 * noise, "{level:?} against {want}");
        assert!(level.consistency.is_nan() || level.consistency < 1.0);
    }
    let rates = run.outputs[0].rates;
    assert!((rates.beta - 1.94).abs() < 0.1 && (rates.gamma - 1.0).abs() < 1e-9, "{rates:?}");
}

#[test]
fn the_consistency_check_sees_a_wrong_coarse_law() {
    // The toy reports each correction as its fine value too, so its means cannot telescope.
    let run = run(Estimator::fixed(vec![10_000; 3]), &Toy(1, halving)).unwrap();
    assert!(run.outputs[0].levels[1].consistency > 1.0);
}

#[test]
fn threads_do_not_change_a_bit() {
    let state = |threads| {
        Estimator::new(0.02).seed(3).run(&milstein::Call, &mut Threads::new(threads).unwrap()).unwrap().state
    };
    assert_eq!(state(1), state(2));
    assert_eq!(state(1), state(7));
}

#[test]
fn every_sample_is_counted_once() {
    for (samples, threads) in [(101, 4), (1, 8), (123_457, 3)] {
        let run = Estimator::fixed(vec![samples; 2])
            .run(&Toy(1, halving), &mut Threads::new(threads).unwrap())
            .unwrap();
        let counts: Vec<u64> = run.outputs[0].levels.iter().map(|level| level.correction.count()).collect();
        assert_eq!(counts, [samples; 2]);
    }
}

#[test]
fn a_pilot_of_zeros_is_not_believed() {
    // P(Z > 3.5) = 2.3263e-4.
    let rare = Toy(1, |level, z| if level == 0 && z > 3.5 { 100.0 } else { 0.0 });
    for seed in 0..10 {
        let run = run(Estimator::new(4e-3).seed(seed), &rare).unwrap();
        assert!((run.outputs[0].estimate - 0.023263).abs() < 3.5 * 4e-3, "seed {seed}: {:?}", run.outputs[0]);
    }
}

/// Dear corrections that are smooth noise of one size, plus a step of 1 with one chance. Both fall by 0.6 a level.
struct Steps {
    noise: f64,
    chance: f64,
}

struct StepsLevel<'a>(&'a Steps, i32);

impl Hierarchy for Steps {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(Box::new(StepsLevel(self, index as i32)))
    }

    fn scale(&self, _: usize) -> Option<f64> {
        Some(1.0)
    }
}

impl Level for StepsLevel<'_> {
    fn cost(&self) -> f64 {
        2000.0 * 3f64.powi(self.1)
    }

    fn sample(&self, count: usize, rng: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
        let [noise, chance] = [self.0.noise, self.0.chance].map(|first| first * 0.6f64.powi(self.1));
        let draw = |_| noise * rng.sample::<f64, _>(StandardNormal) + f64::from(rng.random_bool(chance));
        let values = Vec::from_iter((0..count).map(draw));
        out.record(0, &values, &values)
    }
}

#[test]
fn steps_that_hide_in_a_new_level_s_noise_are_suspected_from_the_level_before() {
    const SEEDS: u64 = 200;
    for (noise, chance, target) in [(0.03, 0.02, 4e-3), (0.003, 0.003, 4e-4), (0.02, 0.1, 2e-3)] {
        let square = |seed| {
            let run = run(Estimator::new(target).seed(seed), &Steps { noise, chance }).unwrap();
            ((run.outputs[0].estimate - chance / 0.4) / target).powi(2)
        };
        let squares: f64 = (0..SEEDS).map(square).sum();
        assert!(squares < SEEDS as f64 + 3.5 * (2.0 * SEEDS as f64).sqrt(), "{noise}, {chance}: {squares}");
    }
}

#[test]
fn zero_corrections_finish_normally() {
    let one_gap =
        run(Estimator::new(0.01), &Toy(1, |l, z| if l == 2 { 0.0 } else { halving(l, z) })).unwrap();
    let all_zero = run(Estimator::new(0.01), &Toy(1, |l, z| if l == 0 { z } else { 0.0 })).unwrap();
    let constant = run(Estimator::new(0.01), &Toy(1, |l, _| if l == 0 { 12345678.9 } else { 0.0 })).unwrap();
    for (run, want) in [(one_gap, 1.75), (all_zero, 0.0), (constant, 12345678.9)] {
        assert!(run.converged() && (run.outputs[0].estimate - want).abs() < 0.035, "{run:?}");
    }
}

#[test]
fn a_rare_nan_is_an_error_that_names_its_level() {
    let toy = Toy(1, |level, z| if level == 1 && z > 3.09 { f64::NAN } else { halving(level, z) });
    let message = run(Estimator::new(1e-3), &toy).unwrap_err().to_string();
    assert!(message.contains("level 1") && message.contains("NaN"), "{message}");
}

#[test]
fn a_panic_reaches_the_caller() {
    let toy = Toy(1, |level, z| if z > 3.0 { panic!("no such payoff") } else { halving(level, z) });
    assert!(run(Estimator::new(1e-3), &toy).unwrap_err().to_string().contains("no such payoff"));
}

#[test]
fn outputs_of_different_sizes_both_meet_the_target() {
    let run = run(Estimator::new(0.2), &Toy(2, halving)).unwrap();
    for (output, want) in run.outputs.iter().zip([2.0, 200.0]) {
        assert!(output.rmse <= 0.2 && (output.estimate - want).abs() < 3.5 * output.rmse, "{output:?}");
    }
}

#[test]
fn a_slow_bias_is_covered() {
    let factor = 0.5f64.powf(0.25);
    let slow = Toy(1, |level, z| 0.1 * factor.powi(level as i32) + z * 0.7f64.powi(level as i32));
    for seed in 0..10 {
        let run = run(Estimator::new(0.01).seed(seed), &slow).unwrap();
        let output = &run.outputs[0];
        let true_bias = 0.1 * factor.powi(output.levels.len() as i32) / (1.0 - factor);
        assert!(run.converged() && true_bias.hypot(output.std_error) < 0.0105, "seed {seed}: {true_bias}");
        assert!(output.bias > 0.8 * true_bias, "seed {seed}: {} against {true_bias}", output.bias);
    }
}

#[test]
fn limits_are_never_reported_as_success() {
    let toy = Toy(1, halving);
    let capped = run(Estimator::new(1e-3).max_levels(4), &toy).unwrap();
    assert_eq!(capped.stop, Stop::LevelLimit);
    assert!(capped.outputs[0].interval[1] > 2.0);
    assert_eq!(run(Estimator::new(1e-3).max_levels(1), &toy).unwrap().stop, Stop::LevelLimit);
    let poor = run(Estimator::new(1e-6).max_cost(1e7), &toy).unwrap();
    assert!(poor.stop == Stop::CostLimit && poor.cost <= 1e7 && poor.outputs[0].rmse > 1e-6);
    assert_eq!(run(Estimator::new(1e-6).deadline(Instant::now()), &toy).unwrap().stop, Stop::TimeLimit);
}

#[test]
fn a_run_resumed_from_anywhere_ends_on_the_same_bits() {
    let toy = Toy(1, halving);
    let mut states = Vec::new();
    let observed = Estimator::new(2e-3).seed(5).observe(|progress| {
        states.push(progress.state().clone());
        ControlFlow::Continue(())
    });
    let whole = run(observed, &toy).unwrap();
    assert!(states.len() > 10);
    for state in states {
        assert_eq!(run(Estimator::new(2e-3).resume(state), &toy).unwrap().state, whole.state);
    }
}

#[test]
fn bad_settings_are_named() {
    for rmse in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(run(Estimator::new(rmse), &Toy(1, halving)).unwrap_err().to_string().starts_with("rmse = "));
    }
}

#[test]
fn dear_levels_are_added_only_as_the_bias_demands() {
    struct Dear<H>(H, usize);

    impl<H: Hierarchy> Hierarchy for Dear<H> {
        fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
            self.0.level(index)
        }

        fn cheap_levels(&self) -> usize {
            self.1
        }
    }

    // After n levels the bias is 2^(1 − n), so nine are the fewest that leave it 70% of the target.
    const TARGET: f64 = 0.008;
    let levels = |cheap| {
        let found = run(Estimator::new(TARGET).seed(1), &Dear(Toy(1, halving), cheap)).unwrap();
        assert!(found.converged() && (found.outputs[0].estimate - 2.0).abs() < 3.5 * TARGET);
        found.state.levels()
    };
    assert!(levels(0) == 9 && levels(usize::MAX) > 9);
}

#[test]
fn means_that_grow_say_nothing_of_the_bias() {
    for peak in [4, 6, 9] {
        // They double up to the peak, from far below the target, and then halve.
        let mean = move |level: usize| 0.5f64.powi(level.abs_diff(peak) as i32);
        let hierarchy = Toy(1, move |level: usize, z: f64| mean(level) * (1.0 + 0.1 * z));
        let found = run(Estimator::new(0.2).seed(1), &hierarchy).unwrap();
        let want: f64 = (0..60).map(mean).sum();
        assert!(found.converged() && (found.outputs[0].estimate - want).abs() < 0.3, "{:?}", found.outputs);

        let cut_short = run(Estimator::new(0.2).seed(1).max_levels(peak), &hierarchy).unwrap();
        assert!(cut_short.stop == Stop::LevelLimit && cut_short.outputs[0].rmse.is_nan());
    }
}

/// Each stage of a run to `rmse` as its observer sees it, and the run.
fn watched(rmse: f64, seed: u64, max_levels: usize, hierarchy: &dyn Hierarchy) -> (Vec<Run>, Run) {
    let mut stages = Vec::new();
    let estimator = Estimator::new(rmse).seed(seed).max_levels(max_levels).observe(|progress| {
        stages.push(progress.snapshot());
        ControlFlow::Continue(())
    });
    let run = estimator.run(hierarchy, &mut Threads::new(1).unwrap()).unwrap();
    (stages, run)
}

#[test]
fn a_narrow_range_of_forecasts_is_near_the_real_work() {
    let noisy = |level: usize, z: f64| 0.1 * 0.5f64.powi(level as i32) + z * 0.9f64.powi(level as i32);
    let rare = |level: usize, z: f64| f64::from(z > 3.0) * 0.5f64.powi(level as i32);
    let cases: [(&dyn Hierarchy, f64, usize); 4] = [
        (&Toy(1, halving), 3e-3, 40),
        (&Toy(1, noisy), 1e-2, 40),
        (&Toy(1, rare), 1e-4, 40),
        // This one gives up its target, far sooner than it would have reached it.
        (&Toy(1, halving), 1e-7, 8),
    ];
    for (case, (hierarchy, rmse, max_levels)) in cases.into_iter().enumerate() {
        let mut ratios = Vec::new();
        for seed in 0..10 {
            let (stages, run) = watched(rmse, seed, max_levels, hierarchy);
            let is_narrow = |stage: &&Run| stage.forecast_range[1] <= 4.0 * stage.forecast_range[0];
            assert!(stages.iter().any(|stage| is_narrow(&stage) && stage.cost < run.cost / 2.0), "{case}");
            ratios.extend(stages.iter().filter(is_narrow).map(|stage| stage.forecast / run.cost));
        }
        // Late noise in a mean can ask for levels that nothing foretold.
        let misses = ratios.iter().filter(|ratio| !(1.0 / 3.0..3.0).contains(*ratio)).count();
        assert!(misses <= ratios.len() / 100, "case {case}: {misses} of {}", ratios.len());
    }
}

#[test]
fn a_rehearsal_costs_what_the_run_does() {
    struct Rehearsal;
    impl mlmc_core::Executor for Rehearsal {
        fn execute(&mut self, round: &mut mlmc_core::Round) -> Result<(), Error> {
            mlmc_core::internal::rehearse(round, |level, _| {
                let size = 0.5f64.powi(level as i32);
                (size, size * size, 3.0)
            })
        }
    }
    let rehearsed = |estimator: Estimator| estimator.run(&Toy(1, halving), &mut Rehearsal).unwrap();
    let real = run(Estimator::new(3e-3).seed(1), &Toy(1, halving)).unwrap();
    assert!((rehearsed(Estimator::new(3e-3)).cost / real.cost - 1.0).abs() < 0.1);
    let limited = rehearsed(Estimator::new(1e-8).max_cost(1e12));
    assert!(limited.stop == Stop::CostLimit && limited.cost <= 1e12);
    assert!(Estimator::new(0.1).run(&Toy(2, halving), &mut Rehearsal).is_err());
}

/// One exact level, whose samples are means of 4,096 paths that have so far all been 0.
struct Quiet {
    numerical_error: f64,
}

impl Hierarchy for Quiet {
    fn level(&self, _: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(Box::new(self))
    }

    fn exact_level(&self, _: usize) -> Option<usize> {
        Some(0)
    }

    fn scale(&self, _: usize) -> Option<f64> {
        Some(1.0)
    }

    fn numerical_error(&self, _: usize) -> f64 {
        self.numerical_error
    }
}

impl Level for &Quiet {
    fn cost(&self) -> f64 {
        1e7
    }

    fn group(&self) -> usize {
        4096
    }

    fn sample(&self, count: usize, _: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
        assert_eq!(count, 1, "so dear a sample is a batch of its own");
        out.record(0, &[0.0], &[0.0])
    }
}

#[test]
fn groups_rule_out_rare_events_by_their_paths() {
    let run = run(Estimator::new(1e-6), &Quiet { numerical_error: 0.0 }).unwrap();
    let paths = 4096.0 * run.outputs[0].levels[0].correction.count() as f64;
    assert!(run.converged() && (1.4e6..1.5e6).contains(&paths), "{paths}");
}

#[test]
fn a_numerical_error_is_a_floor_under_the_bias() {
    let within = run(Estimator::new(1e-3), &Quiet { numerical_error: 1e-4 }).unwrap();
    assert!(within.converged() && within.outputs[0].bias == 1e-4);
    assert_eq!(run(Estimator::new(1e-3), &Quiet { numerical_error: 2e-3 }).unwrap().stop, Stop::BiasFloor);
}

/// As for a difference over ever finer steps: the means quarter, and the variances double.
struct Noisier(Toy<fn(usize, f64) -> f64>);

impl Hierarchy for Noisier {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        self.0.level(index)
    }

    fn cheap_levels(&self) -> usize {
        0
    }

    fn min_levels(&self) -> usize {
        2
    }

    fn expected_alpha(&self) -> f64 {
        2.0
    }
}

#[test]
fn noise_in_the_last_level_does_not_call_for_a_noisier_one() {
    const SEEDS: u64 = 300;
    let noisier =
        Noisier(Toy(1, |level, z| 0.2 * 0.25f64.powi(level as i32) + z * 2f64.powi(level as i32).sqrt()));
    for target in [0.1, 0.04, 0.02] {
        let estimator = |seed| Estimator::new(target).seed(seed).max_levels(8);
        let runs = Vec::from_iter((0..SEEDS).map(|seed| run(estimator(seed), &noisier).unwrap()));
        assert!(runs.iter().all(Run::converged));
        let squares: f64 =
            runs.iter().map(|run| ((run.outputs[0].estimate - 0.8 / 3.0) / target).powi(2)).sum();
        assert!(squares < SEEDS as f64 + 3.0 * (2.0 * SEEDS as f64).sqrt(), "{target}: {squares}");
        // Four levels leave a bias of a twentieth of the least target.
        let deep = runs.iter().filter(|run| run.outputs[0].levels.len() > 4).count();
        assert!(deep <= 3, "{target}: {deep}");
    }
}
