//! Fits to synthetic quotes. They are priced by `fourier`, which shares no inversion with the fit.

mod quote_files;

use crate::{black_scholes_call, brownian, models, problem, seeded};
use levymc::{Calibration, CalibrationPlan, Error, Fit, OptionType, Options, Outcome, Quotes};
use serde_json::{Value, json};

/// Days from 15 January 2027, with their dates.
const EXPIRIES: [(f64, &str); 4] =
    [(35.0, "2027-02-19"), (91.0, "2027-04-16"), (182.0, "2027-07-16"), (371.0, "2028-01-21")];

struct Listed {
    maturity: f64,
    date: &'static str,
    strike: f64,
    call: f64,
    put: f64,
}

fn market(spot: f64) -> Value {
    json!({"spot": spot, "rate": 0.04, "dividend": 0.015})
}

fn chain(model: &Value, market: &Value) -> Vec<Listed> {
    let of_expiry = |(days, date): (f64, &'static str)| {
        let (maturity, spot) = (days / 365.0, market["spot"].as_f64().unwrap());
        let strikes = Vec::from_iter(
            (-8..=6).map(|step| spot * (100.0 + f64::from(step) * (5.0 * maturity.sqrt()).round()) / 100.0),
        );
        let [calls, puts] = ["call", "put"].map(|option| {
            let functional = json!({"type": "european", "option": option, "strike": strikes});
            let file =
                json!({"horizon": maturity, "model": model, "market": market, "functional": functional});
            problem(file).estimate(1e-9 * spot, &seeded().method("fourier")).unwrap().results
        });
        let listed = |place: usize| Listed {
            maturity,
            date,
            strike: strikes[place],
            call: calls[place].estimate,
            put: puts[place].estimate,
        };
        Vec::from_iter((0..strikes.len()).map(listed))
    };
    EXPIRIES.into_iter().flat_map(of_expiry).collect()
}

fn nig() -> Value {
    json!({"type": "nig", "alpha": 9, "beta": -4, "delta": 0.3})
}

fn on_market(models: &str, spot: f64) -> CalibrationPlan {
    CalibrationPlan::new(models.split(',')).spot(spot).rate(0.04).dividend(0.015)
}

fn fit_text(text: &str, plan: &CalibrationPlan) -> Result<Calibration, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Quotes::read(&file)?.calibrate(plan, &Options::new())
}

#[track_caller]
fn assert_recovered(found: &Value, model: &Value, share: f64) {
    for (key, value) in model.as_object().unwrap() {
        match value.as_f64() {
            Some(value) => {
                assert!((found[key].as_f64().unwrap() / value - 1.0).abs() < share, "{found} for {model}")
            }
            None => assert_eq!(&found[key], value),
        }
    }
}

#[test]
fn exact_prices_give_back_every_model_in_any_unit() {
    let unfitted = ["truncated-stable", "gamma", "compound-poisson"];
    let narrow = |mean: f64| json!({"type": "merton", "sigma": 0.15, "intensity": 1.2, "jump_mean": mean, "jump_std": 0.03});
    for (model, spot) in [models(), vec![narrow(0.12), narrow(-0.15)]]
        .concat()
        .iter()
        .zip([100.0, 0.01, 7000.0].into_iter().cycle())
    {
        let Some(name) = model["type"].as_str().filter(|name| !unfitted.contains(name)) else { continue };
        let side = |one: &Listed| match one.strike < spot {
            true => (one.maturity, one.strike, OptionType::Put, one.put),
            false => (one.maturity, one.strike, OptionType::Call, one.call),
        };
        let quotes = Quotes::new(chain(model, &market(spot)).iter().map(side));
        for plan in [on_market(name, spot), on_market(name, spot).fit_prices()] {
            assert_recovered(&quotes.calibrate(&plan, &Options::new()).unwrap().fits[0].model, model, 0.01);
        }
    }
}

#[test]
fn the_true_model_ranks_first_and_every_fit_prices_as_it_says() {
    let quotes = Quotes::new(
        chain(&nig(), &market(100.0))
            .iter()
            .map(|one| (one.maturity, one.strike, OptionType::Call, one.call)),
    );
    let found = quotes.calibrate(&on_market("all", 100.0), &Options::new()).unwrap();
    assert!(found.fits.len() == 8 && found.fits.is_sorted_by_key(|fit| fit.volatility_rmse));
    assert_recovered(&found.fits[0].model, &nig(), 0.01);
    for fit in &found.fits {
        let point = fit.points[20];
        let call = format!(
            "[functional]\ntype = 'european'\noption = 'call'\nstrike = {}\nmaturity = {}",
            point.strike, point.maturity
        );
        let priced =
            (fit.to_toml() + &call).parse::<levymc::Problem>().unwrap().estimate(1e-7, &seeded()).unwrap();
        assert!((priced.results[0].estimate - point.fitted_price).abs() < 1e-6, "{}", fit.model);
        assert!(
            (priced.results[0].implied_volatility - point.fitted_volatility).abs() < 1e-6,
            "{}",
            fit.model
        );
    }
}

/// From the maturity, the strike and the volatility of each quote.
fn fit_smiles(quotes: impl IntoIterator<Item = [f64; 3]>, plan: &CalibrationPlan) -> Calibration {
    let rows = quotes
        .into_iter()
        .map(|[maturity, strike, volatility]| format!("{maturity},{strike},{volatility}\n"));
    fit_text(&format!("maturity,strike,volatility\n{}", String::from_iter(rows)), plan).unwrap()
}

#[test]
fn a_brownian_fit_is_the_mean_volatility_however_small_its_prices() {
    // In all but the first two, the model's price in the wing underflows.
    for [maturity, strike, wing, middle] in [
        [1.0 / 12.0, 70.0, 0.5, 0.1],
        [1.0 / 12.0, 140.0, 0.1, 0.5],
        [1.0 / 52.0, 30.0, 0.08, 0.05],
        [1e-4, 1000.0, 0.01, 0.02],
        [1e-6, 1.0, 0.003, 0.004],
    ] {
        let found =
            fit_smiles([[maturity, strike, wing], [maturity, 100.0, middle]], &on_market("brownian", 100.0));
        let fit = &found.fits[0];
        assert_recovered(&fit.model, &brownian(f64::midpoint(wing, middle)), 1e-4);
        assert!((fit.volatility_rmse / (wing - middle).abs() - 0.5).abs() < 1e-6, "{fit:?}");
        let sigma = fit.model["sigma"].as_f64().unwrap();
        assert!(
            fit.points.iter().all(|point| (point.fitted_volatility / sigma - 1.0).abs() < 1e-6),
            "{fit:?}"
        );
    }
}

const WINGS: [f64; 12] = [20.0, 40.0, 55.0, 70.0, 85.0, 95.0, 100.0, 105.0, 120.0, 150.0, 200.0, 400.0];

fn by_fourier(model: &Value, maturity: f64, option: impl Fn(f64) -> &'static str) -> Vec<Outcome> {
    let options = WINGS.map(|strike| json!({"type": "european", "option": option(strike), "strike": strike}));
    let file = json!({"horizon": maturity, "model": model, "market": market(100.0), "functional": options});
    problem(file).estimate(1e-9, &seeded().method("fourier")).unwrap().results
}

#[test]
fn every_model_s_wing_prices_have_relative_precision() {
    for model in [
        crate::cgmy(0.5, 40.0, 60.0, 0.5),
        json!({"type": "variance-gamma", "sigma": 0.1, "nu": 0.05, "theta": -0.15}),
        json!({"type": "nig", "alpha": 50, "beta": -15, "delta": 0.5}),
        json!({"type": "meixner", "alpha": 0.1, "beta": -0.5, "delta": 2}),
        json!({"type": "merton", "sigma": 0.1, "intensity": 2, "jump_mean": -0.05, "jump_std": 0.05}),
        json!({"type": "kou", "sigma": 0.1, "intensity": 3, "p_up": 0.2, "eta_up": 70, "eta_down": 40}),
        json!({"type": "tempered-stable", "c_up": 0.4, "alpha_up": 0.6, "lambda_up": 50, "c_down": 0.05, "alpha_down": 1.4, "lambda_down": 30}),
    ] {
        let (mut quotes, mut prices) = (Vec::new(), Vec::new());
        for maturity in [0.02, 0.1, 0.5] {
            let exact = by_fourier(&model, maturity, |strike| if strike <= 100.0 { "put" } else { "call" });
            quotes.extend(
                WINGS.iter().zip(&exact).map(|(&strike, one)| [maturity, strike, one.implied_volatility]),
            );
            prices.extend(exact.iter().map(|one| one.estimate));
        }
        assert!(prices.iter().any(|&price| price < 1e-20));
        let found = fit_smiles(quotes, &on_market(model["type"].as_str().unwrap(), 100.0));
        assert_recovered(&found.fits[0].model, &model, 1e-4);
        for (point, price) in found.fits[0].points.iter().zip(prices) {
            assert!((point.fitted_price / price - 1.0).abs() < 1e-3, "{model}: {point:?}");
            assert!((point.fitted_volatility - point.volatility).abs() < 1e-6, "{model}: {point:?}");
        }
    }
}

#[test]
fn a_european_has_no_volatility_that_its_error_decides() {
    for (maturity, option) in
        [0.02, 1.0 / 12.0, 0.5].into_iter().flat_map(|time| [(time, "call"), (time, "put")])
    {
        for (strike, found) in WINGS.iter().zip(by_fourier(&brownian(0.1), maturity, |_| option)) {
            let deviations = (strike / 100.0).ln() / (0.1 * f64::sqrt(maturity))
                * if option == "call" { 1.0 } else { -1.0 };
            let is_right = (found.implied_volatility - 0.1).abs() < 1e-4;
            let may_lack = !(-5.0..30.0).contains(&deviations);
            assert!(
                is_right || (may_lack && found.implied_volatility.is_nan()),
                "{option} {strike}: {found:?}"
            );
        }
    }
}

#[test]
fn a_price_that_has_lost_its_time_value_only_bounds_the_volatility() {
    let call = |strike: f64| (0.1, strike, OptionType::Call, black_scholes_call(strike, 0.0, 0.2, 0.1));
    let quotes = Quotes::new([call(100.0), call(105.0), (0.1, 30.0, OptionType::Call, 70.0 + 1e-12)]);
    let found =
        quotes.calibrate(&CalibrationPlan::new(["brownian"]).spot(100.0).rate(0.0), &Options::new()).unwrap();
    assert_recovered(&found.fits[0].model, &brownian(0.2), 1e-6);
}

fn has_warning(fit: &Fit, words: &str) -> bool {
    fit.warnings.iter().any(|warning| warning.contains(words))
}

#[test]
fn a_fit_whose_tails_the_quotes_do_not_show_ranks_below_the_sound_ones() {
    // Strikes near the money show that the price may crash, but not how far.
    let crash =
        json!({"type": "merton", "sigma": 0.15, "intensity": 0.03, "jump_mean": -4.9, "jump_std": 0.1});
    let listed = chain(&crash, &market(100.0));
    let quotes = Quotes::new(listed.iter().map(|one| (one.maturity, one.strike, OptionType::Call, one.call)));
    let plan = on_market("merton,kou,variance-gamma,brownian", 100.0);
    for plan in [plan.clone(), plan.fit_prices()] {
        let found = quotes.calibrate(&plan, &Options::new()).unwrap();
        let (sound, unsound) = found.fits.split_at(2);
        assert_eq!(found.problem["model"]["type"], "variance-gamma");
        assert!(sound.iter().all(|fit| !has_warning(fit, "tails")), "{:?}", found.warnings);
        for fit in unsound {
            assert!(fit.price_rmse < sound[0].price_rmse && fit.volatility_rmse < sound[0].volatility_rmse);
            assert!(
                has_warning(fit, "variance swap") && has_warning(fit, "ranked below"),
                "{:?}",
                fit.warnings
            );
        }
    }
}

#[test]
fn a_bound_costs_a_fit_its_rank_only_if_it_sets_a_tail() {
    let kou = |p_up: f64, eta_up: f64| json!({"type": "kou", "sigma": 0.15, "intensity": 1, "p_up": p_up, "eta_up": eta_up, "eta_down": 8});
    for (model, first) in [(kou(0.0, 20.0), "kou"), (kou(1e-4, 1.002), "brownian")] {
        let listed = chain(&model, &market(100.0));
        let quotes =
            Quotes::new(listed.iter().map(|one| (one.maturity, one.strike, OptionType::Call, one.call)));
        let found = quotes.calibrate(&on_market("kou,brownian", 100.0), &Options::new()).unwrap();
        assert!(
            found.warnings.iter().any(|warning| warning.contains("at its bound")),
            "{:?}",
            found.warnings
        );
        assert_eq!(found.fits[0].model["type"], first, "{:?}", found.warnings);
    }
}

#[test]
fn a_search_that_does_not_converge_says_so() {
    // NIG nears a flat smile only in a limit, along a narrow valley.
    let flat = (8..=13).map(|tens| [1.0, 10.0 * f64::from(tens), 0.2]);
    for fit in fit_smiles(flat, &on_market("brownian,nig", 100.0)).fits {
        assert_eq!(has_warning(&fit, "did not converge"), fit.model["type"] == "nig", "{fit:?}");
    }
}

#[test]
fn strikes_in_another_unit_than_the_spot_are_no_perfect_fit() {
    let table = |strikes: [f64; 3]| {
        let rows = strikes.map(|strike| format!("0.5,{strike},0.2\n"));
        format!("maturity,strike,volatility\n{}", rows.concat())
    };
    for (spot, strikes) in
        [(100.0, [0.9, 1.0, 1.1]), (6900.0, [90.0, 100.0, 110.0]), (1.0, [90.0, 100.0, 110.0])]
    {
        for plan in [on_market("brownian", spot), on_market("nig", spot).fit_prices()] {
            let refusal = fit_text(&table(strikes), &plan).unwrap_err().to_string();
            assert!(
                refusal.contains(&format!("the strike {} where the forward is", strikes[0])),
                "{refusal}"
            );
        }
    }
    let found = fit_text(&table([1.0, 100.0, 110.0]), &on_market("brownian", 100.0)).unwrap();
    assert!(found.warnings[0].starts_with("1 of the 3 quotes are too far"), "{:?}", found.warnings);
    assert!(found.fits[0].to_toml().contains("\n# Warning: 1 of the 3 quotes"));
}

#[test]
fn a_parameter_that_the_quotes_do_not_settle_is_named() {
    let call = |strike: f64| (1.0, strike, OptionType::Call, black_scholes_call(strike, 0.04, 0.2, 1.0));
    let quotes = Quotes::new((8..=13).map(|tens| call(10.0 * f64::from(tens))));
    let plan = CalibrationPlan::new(["brownian", "merton", "nig"]).spot(100.0).rate(0.04);
    for fit in quotes.calibrate(&plan, &Options::new()).unwrap().fits {
        let is_doubted =
            fit.warnings.iter().any(|warning| warning.contains("bound") || warning.contains("barely"));
        assert_eq!(is_doubted, fit.model["type"] != "brownian", "{fit:?}");
    }
}
