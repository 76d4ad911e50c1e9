//! Input that is allowed, but probably asks another question than was meant.

use super::*;
use levymc::{Builtin, Claims, Curve, Insurer, Market, Process, System};

/// Those of reading the problem, which a run passes on.
fn warnings(problem: &Problem, about: &str) -> Vec<String> {
    let run = problem.levels(16, &[], &seeded()).unwrap();
    run.warnings.into_iter().filter(|warning| warning.contains(about)).collect()
}

fn in_market(model: Value) -> Value {
    json!({"model": model, "market": {"spot": 100, "rate": 0.05}, "functional": {"type": "terminal"}})
}

fn crossings(spot: f64, levels: &[f64]) -> Problem {
    let market = Market::new(spot, 0.0, 0.0).unwrap();
    let problem = Problem::in_market(Process::brownian(0.15).unwrap(), 1.0, market).unwrap();
    levels.iter().fold(problem, |problem, &level| problem.with(Builtin::crossing(level)).unwrap())
}

#[test]
fn a_level_that_looks_like_a_price_is_said_to_be_a_log_return() {
    for spot in [0.0067, 0.85, 1.0, 100.0, 40_000.0] {
        let ladder = [0.6, 0.9, 1.0, 1.06, 1.8].map(|ratio| ratio * spot);
        for level in ladder {
            let found = warnings(&crossings(spot, &[level]), "log return");
            let advice = format!("{:.6}", (level / spot).ln());
            assert!(found[0].contains(&advice) && found[0].contains("`barrier`"), "{found:?}");
        }
        assert_eq!(warnings(&crossings(spot, &ladder), "log return").len(), 1);
        assert_eq!(warnings(&crossings(spot, &[-0.9, -0.1, 0.0, 0.05, 0.3]), "log return"), [""; 0]);
    }
    let no_market =
        problem(json!({"model": brownian(0.15), "functional": {"type": "crossing", "level": 0.9}}));
    assert_eq!(warnings(&no_market, "log return"), [""; 0]);
}

#[test]
fn a_percentage_in_any_model_is_named_in_a_market() {
    for model in models() {
        assert_eq!(warnings(&problem(in_market(model.clone())), "%"), [""; 0]);
        let own =
            ["sigma", "jump_std", "jump_mean", "theta"].into_iter().filter(|key| model.get(key).is_some());
        for key in own.chain(model.get("sigma").is_none().then_some("diffusion")) {
            let mut slipped = model.clone();
            slipped[key] = json!((100.0 * model[key].as_f64().unwrap_or(0.2)).round());
            let said = match in_market(slipped.clone()).to_string().parse::<Problem>() {
                Ok(problem) => warnings(&problem, "%").join("\n"),
                Err(error) => error.to_string(),
            };
            assert!(said.starts_with(&format!("model.{key} = ")) && said.contains("00%; write 5%"), "{said}");
            let plain = json!({"model": slipped, "functional": {"type": "terminal"}});
            assert_eq!(warnings(&problem(plain), "read as"), [""; 0]);
        }
    }
    assert_eq!(warnings(&problem(in_market(brownian(1.2))), "%"), [""; 0]);
}

#[test]
fn a_huge_volatility_is_reported_where_no_key_is_to_blame() {
    let nig = problem(in_market(json!({"type": "nig", "alpha": 2, "beta": 0, "delta": 50})));
    assert!(warnings(&nig, "percent")[0].contains("volatility of 500%"));
    let market = Market::new(100.0, 0.05, 0.0).unwrap();
    let in_code = Problem::in_market(Process::brownian(20.0).unwrap(), 1.0, market).unwrap();
    assert!(warnings(&in_code.with(Builtin::terminal()).unwrap(), "percent")[0].contains("2000%"));
}

#[test]
fn zeros_that_thin_out_a_given_rate_are_counted_and_can_be_skipped() {
    let folder = tempfile::tempdir().unwrap();
    let read = |zeros: usize, skip: bool| {
        std::fs::write(
            folder.path().join("a.csv"),
            format!("paid\n{}{}", "0\n".repeat(zeros), "3\n".repeat(20)),
        )
        .unwrap();
        let jumps = json!({"type": "empirical", "file": "a.csv", "column": "paid", "skip_zeros": skip});
        let model = json!({"type": "compound-poisson", "intensity": 10, "drift": 0, "jumps": jumps});
        let text = json!({"model": model, "functional": {"type": "terminal"}}).to_string();
        Problem::from_text(&text, folder.path()).unwrap()
    };
    for zeros in [5, 20, 1980] {
        let (kept, skipped) = (read(zeros, false), read(zeros, true));
        assert!(warnings(&kept, "skip_zeros")[0].contains(&format!("{zeros} of the {} amounts", zeros + 20)));
        assert!((kept.process().mean() - 600.0 / (zeros + 20) as f64).abs() < 1e-9);
        assert!((skipped.process().mean() - 30.0).abs() < 1e-9);
        assert_eq!(warnings(&skipped, "zeros"), [""; 0]);
    }
    assert_eq!(warnings(&read(1, false), "zeros"), [""; 0]);

    let claims = Claims::new([vec![0.0; 99], vec![5.0]].concat()).unwrap();
    let risk = claims.model_risk(&Insurer::new(1.0, 0.1, 100.0).claims_per_year(50.0), &seeded()).unwrap();
    assert!(risk.warnings[0].starts_with("99 of the 100 amounts are 0"), "{:?}", risk.warnings);
}

#[test]
fn a_dividend_that_looks_like_cash_is_said_to_be_a_yield() {
    let in_file = |dividend: &Value| {
        let mut file = in_market(brownian(0.2));
        (file["today"], file["market"]["dividend"]) = (json!("2027-01-15"), dividend.clone());
        warnings(&problem(file), "cash").len()
    };
    let quarterly = |first: f64, second: f64| json!([["2027-03-15", first], ["2027-06-15", second]]);
    for cash in [quarterly(0.25, 0.25), quarterly(0.05, 0.1), quarterly(1.5, 1.6), json!(0.25), json!(2)] {
        assert_eq!(in_file(&cash), 1, "{cash}");
    }
    for rate in [quarterly(0.02, 0.08), quarterly(-0.3, 0.01), json!(0.15)] {
        assert_eq!(in_file(&rate), 0, "{rate}");
    }

    let (cash, process) =
        (Curve::new(&[(0.25, 0.15), (0.5, 0.15)]).unwrap(), Process::brownian(0.2).unwrap());
    let system =
        System::new().driver("z", process.clone()).rate(0.05).asset("a", 100.0, cash.clone(), &[("z", 1.0)]);
    for (key, in_code) in [
        ("market.dividend", Problem::on_curves(process, 1.0, 100.0, &Curve::flat(0.05), &cash)),
        ("asset.a.dividend", Problem::of_system(&system, 1.0)),
    ] {
        let found = warnings(&in_code.unwrap().with(Builtin::terminal()).unwrap(), "cash");
        assert!(found[0].starts_with(&format!("{key} = 0.15 is read as 15%")), "{found:?}");
    }
    for key in ["dividends", "cash_dividends", "divs"] {
        let mut file = in_market(brownian(0.2));
        file["market"][key] = json!([[0.25, 0.25]]);
        assert!(refusal(file).contains("cash dividends are not supported"));
    }
}

#[test]
fn a_shortfall_at_a_small_probability_keeps_its_value_and_gets_a_hint() {
    let run = |statistic: &str, probability: Value| {
        let functional = at(statistic, probability, json!({"type": "terminal"}));
        problem(json!({"model": brownian(1.0), "functional": functional})).estimate(1e-3, &seeded()).unwrap()
    };
    let low = run("shortfall", json!([0.05, 0.01]));
    // The normal density at its 5% point, over 0.95.
    assert_near_known(&low.results[0], 0.103_135_64 / 0.95, 1e-8);
    let [hint] = &low.warnings[..] else { panic!("{:?}", low.warnings) };
    assert!(hint.contains("highest 95% ") && hint.ends_with("probability = 0.95"), "{hint}");
    assert_eq!(run("shortfall", json!([0.5, 0.95])).warnings, [""; 0]);
    assert_eq!(run("quantile", json!(0.05)).warnings, [""; 0]);
}
