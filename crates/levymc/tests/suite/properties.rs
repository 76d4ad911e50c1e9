//! No input makes the library panic, and no result claims more than it has.

use super::*;
use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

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

proptest! {
    #![proptest_config(config(600))]

    #[test]
    #[ignore = "long"]
    fn awkward_parameters_give_an_error_or_an_honest_result(
        model in 0..models().len(),
        changes in prop::collection::vec((0..9usize, awkward_number()), 1..3),
        functional in 0..FUNCTIONALS.len(),
        coupler in 0..COUPLERS.len(),
        method in 0..METHODS.len(),
    ) {
        let model = &models()[model];
        let numbers = model.as_object().unwrap().iter().filter_map(|(key, value)| Some((format!("model.{key}"), value.as_f64()?)));
        let mut entries: Vec<(String, f64)> = numbers.chain([("horizon".into(), 1.0), ("#".into(), 1.5)]).collect();
        let count = entries.len();
        changes.into_iter().for_each(|(index, number)| entries[index % count].1 = number);
        let own = entries.pop().unwrap().1;
        let mut text: String = entries.iter().map(|(key, number)| format!("{key} = {}\n", toml_number(*number))).collect();
        text += &format!("model.type = {}\n", model["type"]);
        text += if model["jumps"].is_null() { "" } else { "model.jumps = { type = 'exponential', mean = 0.1 }\n" };
        text += if functional >= 5 { "market = { spot = 1, rate = 0.05 }\n" } else { "" };
        text += &format!("[functional]\n{}", FUNCTIONALS[functional].replace('#', &toml_number(own)));

        let limits = seeded().threads(1).max_cost(3e6);
        let method = if METHODS[method] == "coupled" { "auto" } else { METHODS[method] };
        for options in [limits.clone().coupler(COUPLERS[coupler]), limits.method(method)] {
            match text.parse::<Problem>().and_then(|problem| problem.estimate(0.02, &options)) {
                Ok(run) => prop_assert!(!run.converged || (run.results[0].rmse <= 0.02 && run.results[0].estimate.is_finite()), "{text}"),
                Err(error) => prop_assert!(!error.to_string().contains("panicked"), "{text}\n{error}"),
            }
        }
    }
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
