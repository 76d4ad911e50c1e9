//! Reading tables of quotes: raw chains, their markets, and what is wrong with them.

use super::*;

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
        (both.clone() + &rows("XYZW", "CP", 1.0), plan(), Some("\"XYZ\" and \"XYZW\" both expire")),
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

/// A CBOE download under these titles, with the root of each expiry.
fn cboe_file(titles: &str, roots: [&str; 4]) -> String {
    let mut text = format!("{titles}\nCalls,Bid,Ask,Strike,Puts,Bid,Ask\n");
    for (listed, root) in chain(&nig(), &market(100.0)).chunks(15).zip(roots) {
        for one in listed {
            let [call, put] = [('C', one.call), ('P', one.put)].map(|(side, price)| {
                format!("{},{}", symbol(one, side).replace("XYZ", root), bid_and_ask(price, 0))
            });
            text += &format!("{call},{},{put}\n", one.strike);
        }
    }
    text
}

/// The refusal, or else the warnings but for the count of dropped quotes.
fn complaints(text: &str, plan: &CalibrationPlan) -> Result<String, String> {
    let mut warnings = fit_text(text, plan).map_err(|refusal| refusal.to_string())?.warnings;
    warnings.retain(|warning| !warning.starts_with("dropped"));
    Ok(warnings.join("\n"))
}

#[test]
fn roots_that_are_not_one_series_are_named_in_both_layouts() {
    let plan = CalibrationPlan::new(["brownian"]).today("2027-01-15").spot(100.0);
    let listed = chain(&nig(), &market(100.0));
    let yahoo = |roots: [&str; 4]| {
        let rows = listed.chunks(15).zip(roots).map(|(listed, root)| yahoo_rows(listed, root, "CP", 1.0));
        format!("contractSymbol,strike,bid,ask\n{}", String::from_iter(rows))
    };
    let layouts: [&dyn Fn(_) -> String; 2] = [&yahoo, &|roots| cboe_file("", roots)];
    for layout in layouts {
        for [first, second] in [["XYZ", "XYZ1"], ["GOOG", "GOOGL"], ["A", "AAPL"], ["XYZ1", "XYZ2"]] {
            let said = complaints(&layout([first, first, second, first]), &plan).unwrap();
            assert!(
                said.contains(&format!("{first:?} and {second:?} were fitted as one underlying")),
                "{said}"
            );
        }
        for [first, second] in [["SPX", "SPXW"], ["NDXP", "NDX"]] {
            let apart = layout([first, second, first, first]);
            assert_eq!(complaints(&apart, &plan).unwrap(), "");
            let others = layout([second; 4]);
            let of_july = Vec::from_iter(others.lines().filter(|line| line.contains("270716")));
            let said = complaints(&(apart + &of_july.join("\n")), &plan).unwrap();
            assert!(said.contains(&format!("{first:?} and {second:?} both expire on 2027-07-16")), "{said}");
        }
    }
}

#[test]
fn a_title_that_is_doubtful_or_unread_is_named() {
    let plan = || CalibrationPlan::new(["brownian"]);
    let said = |last: &str, date: &str, plan| {
        complaints(&cboe_file(&format!("XYZ,{last}\n\"{date}\""), ["XYZ"; 4]), &plan)
    };
    let (last, date) = ("Last: 100.0", "Date: January 15, 2027 at 6:03 PM EST");
    assert_eq!(said(last, date, plan()).unwrap(), "");
    for garbled in ["4 June 4, 3:15 PM EDT", "1/15/27"] {
        let warnings = said(last, &format!("Date: {garbled}"), plan()).unwrap();
        assert!(warnings.contains(garbled) && warnings.contains("two-digit year"), "{warnings}");
    }
    for line in [
        "Date: 15. Januar 2027 um 18:03 GMT-5",
        "Date: 15 января 2027 г. в 18:03",
        "Fecha: 15 de enero de 2027",
        "Date: February 30, 2027",
        "Date: 01/02/2027",
        "Date: 5",
    ] {
        let refusal = said(last, line, plan()).unwrap_err();
        assert!(refusal.contains("--today") && refusal.contains(line), "{refusal}");
        assert!(said(last, line, plan().today("2027-01-15")).is_ok());
    }
    let refusal = said(last, "Date: 4 June 44", plan()).unwrap_err();
    assert!(refusal.contains("has expired") && refusal.contains("4 June 44"), "{refusal}");
    for (last, wanted) in
        [("Last: n/a", "\"Last: n/a\" above the header was not used"), ("Last: 100.000", "decimal point")]
    {
        let warnings = said(last, date, plan()).unwrap();
        assert!(warnings.contains(wanted), "{warnings}");
    }
    let plain = "Close of business\nmaturity,strike,volatility,spot\n1,100,0.2,100\n";
    assert!(complaints(plain, &plan().rate(0.04)).unwrap().contains("skipped, above the header"));
}

#[test]
fn a_doubtful_day_of_the_latest_trade_is_named() {
    let rows = yahoo_rows(&chain(&nig(), &market(100.0)), "XYZ", "CP", 1.0);
    let said = |day: &str| {
        let text = format!(
            "contractSymbol,strike,bid,ask,lastTradeDate\n{}",
            rows.replace('\n', &format!(",{day}\n"))
        );
        complaints(&text, &CalibrationPlan::new(["brownian"]).spot(100.0))
    };
    assert!(said("1/15/27 20:15").unwrap().contains("two-digit year"));
    assert!(said("yesterday").unwrap_err().contains("column \"lastTradeDate\" = \"yesterday\""));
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
