//! Fits to synthetic quotes. They are priced by `fourier`, which shares no inversion with the fit.

use crate::{black_scholes_call, brownian, models, problem, seeded};
use levymc::{Calibration, CalibrationPlan, Error, OptionType, Options, Quotes};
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

/// Quotes 1% wide, of which every tenth has no bid.
fn bid_and_ask(price: f64, place: usize) -> String {
    format!("{},{}", if place % 10 == 9 { 0.0 } else { 0.995 * price }, 1.005 * price)
}

fn symbol(one: &Listed, side: char) -> String {
    format!("XYZ{}{side}{:08}", &one.date.replace('-', "")[2..], (1000.0 * one.strike).round())
}

#[test]
fn raw_chains_give_their_market_and_say_what_was_dropped() {
    let market = json!({"spot": 100, "rate": [[0.1, 0.045], [1.0, 0.038]], "dividend": 0.015});
    let listed = chain(&nig(), &market);
    let mut yahoo = String::from("contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,impliedVolatility\n");
    let mut cboe = String::from(
        "\nXYZ INDEX,Last: 100.0,Change:  0.5\n\"Date: January 15, 2027 at 6:03 PM EST\",Bid: 99,Ask: 101\n",
    );
    cboe += "Expiration Date,Calls,Last Sale,Bid,Ask,IV,Strike,Puts,Last Sale,Bid,Ask,IV\n";
    for (place, one) in listed.iter().enumerate() {
        let [call, put] = [('C', one.call), ('P', one.put)]
            .map(|(side, price)| (symbol(one, side), bid_and_ask(price, place)));
        for (symbol, quote) in [&call, &put] {
            yahoo += &format!("{symbol},2027-01-15 20:15:00+00:00,{},1.0,{quote},0.00001\n", one.strike);
        }
        let expiry = one.date.parse::<jiff::civil::Date>().unwrap().strftime("%a %b %d %Y").to_string();
        cboe += &format!("{expiry},{},0,{},0,{},{},0,{},0\n", call.0, call.1, one.strike, put.0, put.1);
    }
    for text in [yahoo, cboe] {
        let found = fit_text(&text, &CalibrationPlan::new(["nig"])).unwrap();
        let fit = &found.fits[0];
        assert_recovered(&fit.model, &nig(), 0.01);
        assert!((fit.market["spot"].as_f64().unwrap() - 100.0).abs() < 1e-3, "{}", fit.market);
        assert!((fit.market["rate"][0][1].as_f64().unwrap() - 0.045).abs() < 1e-4, "{}", fit.market);
        assert_eq!(fit.today.as_deref(), Some("2027-01-15"));
        let summary =
            format!("dropped {} of 120 quotes: 12 with no bid or no ask, 54 in the money", 120 - fit.quotes);
        assert!(found.warnings.iter().any(|warning| warning.contains(&summary)), "{:?}", found.warnings);
    }
}

/// A yfinance chain under one root, with its strikes and prices times `scale`.
fn yahoo_rows(listed: &[Listed], root: &str, sides: &str, scale: f64) -> String {
    let row = |one: &Listed, side: char| {
        let (symbol, price) =
            (symbol(one, side).replace("XYZ", root), if side == 'C' { one.call } else { one.put });
        format!("{symbol},{},{}\n", scale * one.strike, bid_and_ask(scale * price, 0))
    };
    listed.iter().flat_map(|one| sides.chars().map(move |side| row(one, side))).collect()
}

#[test]
fn a_chain_s_doubtful_market_is_named() {
    let listed = chain(&nig(), &market(100.0));
    let rows = |root, sides, scale| yahoo_rows(&listed, root, sides, scale);
    let plan = || CalibrationPlan::new(["brownian"]).today("2027-01-15").spot(100.0);
    let fit = |rows: &str, plan| fit_text(&format!("contractSymbol,strike,bid,ask\n{rows}"), &plan);
    let (calls, both) = (rows("XYZ", "C", 1.0), rows("XYZ", "CP", 1.0));
    for (rows, plan, wanted) in [
        (calls.clone(), plan().rate(0.04), Some("the dividend was taken as 0")),
        (calls, plan().rate(0.04).dividend(0.015), None),
        (both.clone() + &rows("ABC", "CP", 1.1), plan(), Some("\"XYZ\" and \"ABC\" were fitted as one")),
        (both.clone() + &rows("XYZW", "CP", 1.0), plan(), None),
        (both.clone(), plan().spot(110.0), Some("the spot 110 implies a dividend yield")),
    ] {
        let mut warnings = fit(&rows, plan).unwrap().warnings;
        warnings.retain(|warning| !warning.starts_with("dropped"));
        assert!(wanted.map_or(warnings.is_empty(), |wanted| warnings[0].contains(wanted)), "{warnings:?}");
    }
    for (plan, wanted) in [
        (plan().spot(0.0), "spot = 0"),
        (plan().spot(f64::NAN), "spot = NaN"),
        (plan().today("2030-01-01"), "today = 2030-01-01: every quote has expired"),
    ] {
        let refusal = fit(&both, plan).unwrap_err().to_string();
        assert!(refusal.contains(wanted), "{refusal}");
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
fn what_a_plain_table_holds_in_vain_is_named() {
    for (column, cells, wanted) in [
        ("forward", ["101", "102"], "not used: \"forward\""),
        ("div", ["0.01", "0.01"], "not used: \"div\""),
        ("spot", ["100", "110"], "the spots 100 and 110"),
        ("today", ["2027-01-15", "2027-01-14"], "from 2027-01-14 to 2027-01-15"),
    ] {
        let text =
            format!("maturity,strike,volatility,{column}\n0.5,90,0.2,{}\n1,110,0.2,{}\n", cells[0], cells[1]);
        let warnings = fit_text(&text, &on_market("brownian", 100.0)).unwrap().warnings;
        assert!(warnings.iter().any(|warning| warning.contains(wanted)), "{warnings:?}");
    }
}

#[test]
fn a_volatility_is_read_however_it_is_typed() {
    for cells in [["0.2", "0.2"], ["20", "20"], ["20%", "20 %"], ["0.2", "20"], ["20%", "0.2"]] {
        let text = format!("maturity,strike,volatility\n0.5,90,{}\n1,110,{}\n", cells[0], cells[1]);
        assert_recovered(
            &fit_text(&text, &on_market("brownian", 100.0)).unwrap().fits[0].model,
            &brownian(0.2),
            1e-6,
        );
    }
}

#[test]
fn a_table_s_own_market_is_used_and_its_likely_slips_are_named() {
    let row = |maturity: f64, rate: f64| {
        let price =
            (-0.015 * maturity).exp() * black_scholes_call(105.0, rate / 100.0 - 0.015, 0.2, maturity);
        format!("{maturity},105,call,{price},100,{rate}%,0.015\n")
    };
    let text = format!("maturity,strike,option,price,spot,rate,dividend\n{}{}", row(0.5, 3.0), row(2.0, 4.5));
    let found = fit_text(&text, &CalibrationPlan::new(["brownian"])).unwrap();
    assert!(found.fits[0].volatility_rmse < 1e-6 && found.warnings.is_empty(), "{found:?}");
    assert_recovered(&found.fits[0].model, &brownian(0.2), 1e-6);
    for (rows, wanted) in [
        ("7,100,call,2,3\n30,100,call,4,5", "days or months"),
        ("1,100,call,8,9\n1,190,call,0,0.05", "line 3: this quote"),
    ] {
        let plan = on_market("brownian", 100.0).fit_prices();
        let warnings =
            fit_text(&format!("maturity,strike,option,bid,ask\n{rows}\n"), &plan).unwrap().warnings;
        assert!(warnings.iter().any(|warning| warning.contains(wanted)), "{warnings:?}");
    }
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

#[test]
fn bad_quotes_are_refused_by_line_and_column() {
    let plan = on_market("brownian", 100.0);
    for (row, wanted) in [
        ("1,100,call,abc", "line 3, column \"price\""),
        ("1,100,straddle,5", "must be call or put"),
        ("1,-100,call,5", "line 3: strike = -100"),
        ("365,100,call,5", "line 3: maturity = 365"),
        ("2028-01-21,100,call,5", "needs `today`"),
        ("1,50,call,5", "line 3: no volatility gives the price 5"),
        ("1,100,call,", "the value is missing"),
    ] {
        let text = format!("maturity,strike,option,price\n1,100,call,9\n{row}\n");
        let refusal = fit_text(&text, &plan).unwrap_err().to_string();
        assert!(refusal.contains(wanted), "{refusal}");
    }
    for (plan, wanted) in [
        (on_market("heston", 100.0), "model = \"heston\""),
        (on_market("kou", 100.0), "need 5 quotes"),
        (on_market("brownian", -1.0), "spot = -1"),
        (CalibrationPlan::new(["brownian"]), "spot is missing"),
    ] {
        let refusal =
            fit_text("maturity,strike,option,price\n1,100,call,9\n", &plan).unwrap_err().to_string();
        assert!(refusal.contains(wanted), "{refusal}");
    }
}
