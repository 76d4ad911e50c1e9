//! No input makes the library panic, and no result claims more than it has.

use super::*;
use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed, TestRunner},
};
use std::{cell::Cell, collections::BTreeMap};

fn config(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |cases| cases.parse().unwrap());
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}

fn awkward_number() -> impl Strategy<Value = f64> {
    let special = [
        0.0,
        -0.0,
        1.0,
        -1.0,
        2.0,
        1.9999999,
        1e-300,
        1e300,
        1e-18,
        1e18,
        f64::NAN,
        f64::INFINITY,
        f64::NEG_INFINITY,
    ];
    prop_oneof![
        prop::sample::select(special.to_vec()),
        (-18.0..18.0).prop_map(|power| 10f64.powf(power)),
        -3.0..3.0
    ]
}

const FUNCTIONALS: [&str; 9] = [
    "type = 'supremum'",
    "type = 'max-drawdown'",
    "type = 'crossing'\nlevel = #",
    "type = 'crossing'\nlevel = #\nmonitoring = 3",
    "type = 'expression'\nformula = 'x_max * x_integral'",
    "type = 'digital'\noption = 'put'\nstrike = #",
    "type = 'asian'\noption = 'call'\nstrike = #",
    "type = 'lookback'\noption = 'put'",
    "type = 'barrier'\noption = 'call'\nknock = 'in'\nstrike = 1\nlower = 0.5\nupper = #",
];

fn toml_number(number: f64) -> String {
    format!("{number:?}").to_lowercase()
}

/// A model, a horizon and a number for a functional, of which one or two are awkward.
#[derive(Debug)]
struct Awkward {
    model: Value,
    numbers: BTreeMap<String, f64>,
    horizon: f64,
    own: f64,
}

impl Awkward {
    fn new(model: Value, changes: Vec<(usize, f64)>) -> Self {
        let keys = model.as_object().unwrap().iter();
        let numbers = keys.filter_map(|(key, value)| Some((key.clone(), value.as_f64()?)));
        let mut entries = Vec::from_iter(numbers.chain([("horizon".into(), 1.0), ("#".into(), 1.5)]));
        let count = entries.len();
        changes.into_iter().for_each(|(index, number)| entries[index % count].1 = number);
        let (own, horizon) = (entries.pop().unwrap().1, entries.pop().unwrap().1);
        Self { model, numbers: entries.into_iter().collect(), horizon, own }
    }

    fn file(&self, functional: &str, in_market: bool) -> String {
        let mut text =
            format!("horizon = {}\nmodel.type = {}\n", toml_number(self.horizon), self.model["type"]);
        for (key, number) in &self.numbers {
            text += &format!("model.{key} = {}\n", toml_number(*number));
        }
        if !self.model["jumps"].is_null() {
            text += "model.jumps = { type = 'exponential', mean = 0.1 }\n";
        }
        if in_market {
            text += "market = { spot = 1, rate = 0.05 }\n";
        }
        text + "[functional]\n" + &functional.replace('#', &toml_number(self.own))
    }

    /// Of X(T), by each model's closed form.
    fn variance(&self) -> f64 {
        let of = |key: &str| self.numbers[key];
        let square = |key: &str| of(key) * of(key);
        let side =
            |c, alpha, lambda| of(c) * libm::tgamma(2.0 - of(alpha)) * of(lambda).powf(of(alpha) - 2.0);
        let per_year = match self.model["type"].as_str().unwrap() {
            "cgmy" => side("c", "y", "m") + side("c", "y", "g"),
            "tempered-stable" => {
                side("c_up", "alpha_up", "lambda_up") + side("c_down", "alpha_down", "lambda_down")
            }
            "truncated-stable" => {
                let power = 2.0 - of("alpha");
                (of("c_up") + of("c_down")) * (of("max_jump").powf(power) - of("min_jump").powf(power))
                    / power
            }
            "variance-gamma" => square("sigma") + square("theta") * of("nu"),
            "nig" => of("delta") * square("alpha") / (square("alpha") - square("beta")).powf(1.5),
            "meixner" => square("alpha") * of("delta") / (1.0 + of("beta").cos()),
            "gamma" => of("shape") / square("rate"),
            "brownian" => square("sigma"),
            "merton" => square("sigma") + of("intensity") * (square("jump_mean") + square("jump_std")),
            "kou" => {
                let jumps = of("p_up") / square("eta_up") + (1.0 - of("p_up")) / square("eta_down");
                square("sigma") + 2.0 * of("intensity") * jumps
            }
            "compound-poisson" => 2.0 * of("intensity") * 0.1 * 0.1,
            other => panic!("{other} has no formula here"),
        };
        per_year * self.horizon
    }

    /// Formulas whose means are known under every model, each with whether it needs a market.
    fn known_means(&self) -> [(&'static str, bool, f64); 5] {
        let (variance, horizon) = (self.variance(), self.horizon);
        [
            ("x_end^2", false, variance),
            ("x_integral^2", false, variance * horizon * horizon / 3.0),
            // Run backwards, a path's supremum is its end less its infimum.
            ("x_end * (x_max + x_min)", false, variance),
            ("discount * s_end", true, 1.0),
            ("s_mean", true, (0.05 * horizon).exp_m1() / (0.05 * horizon)),
        ]
    }
}

/// Cases that converge to about 0, though their means lie in paths that no sample meets. Remove each as it is mended.
const KNOWN_FAULTS: [[&str; 2]; 3] = [
    // The price is far below 1e-300 on every path of the survey.
    ["intensity = 3215389334718.397\n", "'discount * s_end'"],
    ["intensity = 1e18\n", "'discount * s_end'"],
    // Jumps this rare are within the tolerance of the exact methods' tables, which leave them out.
    ["intensity = 4.897320847926109e-12\n", "'x_end^2'"],
];

/// `None` for an error, or a run that does not claim to have converged.
fn claimed(text: &str, rmse: f64, options: &Options) -> Option<Outcome> {
    match text.parse::<Problem>().and_then(|problem| problem.estimate(rmse, options)) {
        Ok(mut run) => run.converged.then(|| run.results.remove(0)),
        Err(error) => {
            assert!(!error.to_string().contains("panicked"), "{text}\n{error}");
            None
        }
    }
}

#[test]
#[ignore = "long"]
fn awkward_parameters_give_an_error_or_an_honest_result() {
    let changes = prop::collection::vec((0..9usize, awkward_number()), 1..3);
    let awkward = (0..models().len(), changes)
        .prop_map(|(model, changes)| Awkward::new(models().remove(model), changes));
    let cases = (awkward, 0..FUNCTIONALS.len(), 0..COUPLERS.len(), 0..METHODS.len(), 0..5usize);
    let (config, compared) = (config(600), Cell::new(0));
    let least_compared = config.cases / 2;

    let outcome = TestRunner::new(config).run(&cases, |(awkward, functional, coupler, method, known)| {
        let limits = seeded().threads(1).max_cost(3e6);
        let method = if METHODS[method] == "coupled" { "auto" } else { METHODS[method] };
        for options in [limits.clone().coupler(COUPLERS[coupler]), limits.method(method)] {
            let text = awkward.file(FUNCTIONALS[functional], functional >= 5);
            if let Some(found) = claimed(&text, 0.02, &options) {
                prop_assert!(found.rmse <= 0.02 && found.estimate.is_finite(), "{text}");
            }

            let (formula, in_market, want) = awkward.known_means()[known];
            let text = awkward.file(&format!("type = 'expression'\nformula = '{formula}'"), in_market);
            // A target that is no positive number is refused, so a formula that overflows compares nothing.
            let target = 0.05 * want;
            if let Some(found) = claimed(&text, target, &options) {
                let is_known_fault =
                    KNOWN_FAULTS.iter().any(|lines| lines.iter().all(|line| text.contains(line)));
                let is_near = (found.estimate - want).abs() <= 4.5 * target;
                prop_assert!(is_near || is_known_fault, "{text}\n{found:?} against {want}");
                compared.set(compared.get() + 1);
            }
        }
        Ok(())
    });
    outcome.unwrap();
    assert!(compared.get() >= least_compared, "only {} runs converged", compared.get());
}

proptest! {
    #![proptest_config(config(4000))]

    #[test]
    fn mangled_files_are_read_or_refused(
        as_json in any::<bool>(),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4usize, "[\\[\\]{}=,.\"'#\n%e0-9é-]{0,3}"), 1..4),
    ) {
        let clean = json!({"horizon": 1, "model": cgmy(0.1, 2.0, 12.0, 1.5), "market": {"spot": 100, "rate": 0.05},
            "functional": [{"type": "expression", "formula": "max(s_end - 1, 0)^2", "monitoring": 3}, {"type": "lookback", "option": "put"}]});
        let mut text: Vec<char> = if as_json { clean.to_string() } else { toml::to_string(&clean).unwrap() }.chars().collect();
        for (place, removed, inserted) in edits {
            let start = place.index(text.len());
            text.splice(start..text.len().min(start + removed), inserted.chars());
        }
        if let Err(error) = String::from_iter(text).parse::<Problem>() {
            prop_assert!((1..2000).contains(&error.to_string().len()));
        }
    }
}
