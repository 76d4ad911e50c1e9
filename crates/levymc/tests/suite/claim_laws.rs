//! Laws of claims, their layers and their heavy tails, against closed forms and Panjer's recursion.

use super::*;
use levymc::{CompoundPoisson, CouplingPlan, Process};

type Survival = fn(f64) -> f64;

fn laws() -> Vec<(Value, Survival)> {
    vec![
        (json!({"type": "exponential", "mean": 2}), |y| (-y / 2.0).exp()),
        (json!({"type": "gamma", "shape": 2, "rate": 1.5}), |y| (1.0 + 1.5 * y) * (-1.5 * y).exp()),
        (json!({"type": "gamma", "shape": 0.5, "rate": 0.4}), |y| libm::erfc((0.4 * y).sqrt())),
        (json!({"type": "pareto", "shape": 1.4, "scale": 0.8}), |y| (1.0 + y / 0.8).powf(-1.4)),
        (json!({"type": "pareto", "shape": 3.5, "scale": 4}), |y| (1.0 + y / 4.0).powf(-3.5)),
        (json!({"type": "weibull", "shape": 0.6, "scale": 1}), |y| (-y.powf(0.6)).exp()),
        (json!({"type": "weibull", "shape": 7, "scale": 2}), |y| (-(y / 2.0).powi(7)).exp()),
        (json!({"type": "lognormal", "mu": 0.2, "sigma": 1.1}), |y| normal_cdf((0.2 - y.ln()) / 1.1)),
        (json!({"type": "empirical", "values": [0.25, 1, 3.5]}), |y| {
            [0.25, 1.0, 3.5].iter().filter(|&&size| size > y).count() as f64 / 3.0
        }),
    ]
}

/// P(the total of the claims > `level`), on a lattice with the level midway between two points.
fn panjer_tail(intensity: f64, survival: impl Fn(f64) -> f64, level: f64) -> f64 {
    const POINTS: usize = 4000;
    let step = level / (POINTS as f64 - 0.5);
    let passes = |point: usize| survival((point as f64 + 0.5) * step);
    let weighted =
        Vec::from_iter((1..POINTS).map(|point| point as f64 * (passes(point - 1) - passes(point))));
    let mut masses = vec![(-intensity * passes(0)).exp()];
    for point in 1..POINTS {
        let sum: f64 = weighted.iter().zip(masses.iter().rev()).map(|(claim, rest)| claim * rest).sum();
        masses.push(intensity * sum / point as f64);
    }
    1.0 - masses.iter().sum::<f64>()
}

#[test]
fn totals_have_panjer_s_tail_in_every_layer() {
    for (law, survival) in laws() {
        for (deductible, limit) in [(0.0, f64::INFINITY), (0.5, f64::INFINITY), (0.0, 1.5), (0.5, 2.0)] {
            let mut jumps = law.clone();
            (jumps["deductible"], jumps["limit"]) = (json!(deductible), json!(limit));
            let layered = |y: f64| if y < limit { survival(y + deductible) } else { 0.0 };
            let total =
                problem(json!({"model": claims(3.0, jumps, 0.0), "functional": formula("x_end > 7.13")}));
            let run = total.estimate_to(Target::relative(0.01), &seeded()).unwrap();
            assert!(run.converged, "{run}{:?}", run.warnings);
            let exact = panjer_tail(3.0, layered, 7.13);
            assert_near_known(&run.results[0], exact, 2e-3 * exact);
            let again: Problem = run.provenance.problem.to_string().parse().unwrap();
            assert_eq!(again.process().mean(), total.process().mean(), "{run}");
        }
    }
}

#[test]
fn a_pareto_law_has_its_moments_however_slowly_they_converge() {
    for shape in [1.01, 1.3, 2.0, 2.02, 5.0, 300.0] {
        let process =
            Process::new(CompoundPoisson::pareto(2.0, shape, 3.0).unwrap()).unwrap().with_drift(0.0).unwrap();
        assert!((process.mean() * (shape - 1.0) / 6.0 - 1.0).abs() < 1e-8, "{shape}");
        match process.variance() * (shape - 1.0) * (shape - 2.0) / 36.0 {
            ratio if shape > 2.0 => assert!((ratio - 1.0).abs() < 1e-8, "{shape}"),
            _ => assert!(process.variance().is_infinite(), "{shape}"),
        }
    }
}

#[test]
fn a_mean_is_found_where_the_variance_is_infinite() {
    for shape in [1.5, 1.9, 2.3] {
        let model = claims(2.0, json!({"type": "pareto", "shape": shape, "scale": 1}), 0.0);
        let total = problem(json!({"model": model, "functional": {"type": "terminal"}}));
        assert_near(&converged_with(&total, 0.02, &seeded())[0], 2.0 / (shape - 1.0));
    }
}

#[test]
fn what_does_not_exist_is_refused_by_name() {
    let pareto = |shape: f64| claims(2.0, json!({"type": "pareto", "shape": shape, "scale": 1}), 3.0);
    let layered =
        |jumps: Value| json!({"model": claims(1.0, jumps, 0.0), "functional": {"type": "terminal"}});
    for (file, words) in [
        (
            json!({"model": pareto(0.9), "functional": {"type": "supremum"}}),
            "model.jumps.shape = 0.9: the mean",
        ),
        (json!({"model": pareto(1.0), "functional": {"type": "supremum"}}), "need a limit"),
        (
            json!({"model": pareto(1.6), "functional": formula("x_end^2")}),
            "its mean and its shortfall are infinite",
        ),
        (
            json!({"model": pareto(3.0), "functional": at("shortfall", 0.9, formula("x_max^3"))}),
            "are infinite",
        ),
        (json!({"model": pareto(3.0), "functional": formula("exp(x_end / 1000)")}), "mean is infinite"),
        (
            json!({"model": pareto(3.0), "market": {"spot": 1, "rate": 0}, "functional": formula("s_end")}),
            "model.",
        ),
        (
            layered(json!({"type": "constant", "size": -1, "limit": 2})),
            "model.jumps.limit = 2: is for claims",
        ),
        (
            layered(json!({"type": "empirical", "values": [1, -1], "deductible": 2})),
            "model.jumps.deductible = 2",
        ),
        (layered(json!({"type": "gamma", "shape": 1, "rate": 1, "limit": 0})), "model.jumps.limit = 0"),
        (
            layered(json!({"type": "gamma", "shape": 1, "rate": 1, "deductible": -1})),
            "model.jumps.deductible = -1",
        ),
        (layered(json!({"type": "weibull", "shape": 0, "scale": 1})), "model.jumps.shape = 0"),
    ] {
        let message = refusal(file);
        assert!(message.contains(words), "{message}");
    }
    let coupled = problem(json!({"model": pareto(1.6)})).couple(&CouplingPlan::new(), &seeded());
    assert!(coupled.unwrap_err().to_string().contains("infinite variance"));
}

#[test]
fn a_limit_far_above_the_capital_leaves_ruin_as_it_is() {
    let ruin = |shape: f64, limit: f64| {
        let model = claims(2.0, json!({"type": "pareto", "shape": shape, "scale": 1, "limit": limit}), 9.0);
        converged_with(
            &problem(json!({"model": model, "functional": {"type": "crossing", "level": 50}})),
            3e-4,
            &seeded(),
        )
    };
    for shape in [0.7, 1.2] {
        assert_agree(&ruin(shape, 60.0)[0], &ruin(shape, 1e15)[0]);
    }
}
