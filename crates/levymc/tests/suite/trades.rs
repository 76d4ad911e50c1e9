//! Books of trades, compared by the functionals that they give.

use super::{bits, seeded};
use levymc::{
    Error, Problem, Quotes,
    remote::{Source, with_trade_rows},
};
use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Workbook, Worksheet};
use serde_json::{Value, json};

const MARKET: &str = "today = 2027-01-15\nhorizon = 2\nmodel = { type = 'brownian', sigma = 0.2 }\n\
                      market = { spot = 100, rate = [[2027-07-15, 0.03], [2, 0.04]] }\n";

fn book_on(market: &str, bytes: &[u8], settings: &[(&str, &str)]) -> Result<Problem, Error> {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("book.csv");
    std::fs::write(&path, bytes).unwrap();
    market.parse::<Problem>()?.with_trades_as(path, settings)
}

fn book(text: &str) -> Result<Problem, Error> {
    book_on(MARKET, text.as_bytes(), &[])
}

/// The tables that workers are sent.
fn tables(problem: &Problem) -> Value {
    serde_json::from_str::<Value>(&Source::of(problem).text).unwrap()["functional"].take()
}

/// What a cell of an Asian option is read as.
fn read(key: &str, cell: &str) -> Result<Value, Error> {
    Ok(tables(&book(&format!("type\toption\t{key}\nasian\tcall\t{cell}\n"))?)[0][key].take())
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, Error>, words: &[&str]) {
    let message = outcome.unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn a_book_equals_the_same_functionals_in_a_file() {
    let file = "[[functional]]\nname = '007'\ntype = 'european'\noption = 'call'\nstrike = 100.5\nmaturity = 2028-01-14\n\
                [[functional]]\ntype = 'digital'\noption = 'put'\nstrike = [90, 95]\nrmse = 1e-6";
    let run = |problem: Problem| bits(&problem.estimate(0.01, &seeded()).unwrap());
    let want = run(format!("{MARKET}{file}").parse().unwrap());
    for text in [
        "name,type,option,strike,maturity,rmse\n007,european,call,100.5,2028-01-14,\n,digital,put,90;95,,1e-6\n",
        "Name;TYPE;Option;Strike;Maturity;RMSE\r\n007;European;Call;100,5;14.01.2028;\r\n\r\n;digital;put;90|95;;0,000001\r\n",
        "name\ttype\toption\tstrike\tmaturity\trmse\n007\teuropean\tcall\t$100.50\t1/14/2028\t\n\tdigital\tput\t[90, 95]\t\t1E-06",
    ] {
        let problem = book(text).unwrap();
        assert_eq!(run(Source::of(&problem).read().unwrap()), want);
        assert_eq!(run(problem), want);
    }
    assert_eq!(run(want["problem"].to_string().parse().unwrap()), want);
}

#[test]
fn trades_follow_the_functionals_of_the_file_which_keep_their_names() {
    let market = format!("{MARKET}[Functional]\ntype = 'european'\noption = 'put'\nstrike = 90");
    let problem = book_on(&market, b"type,option,strike\ndigital,call,100", &[]).unwrap();
    assert!(format!("{problem:?}").contains(r#"["european", "digital call 100"]"#));
    assert_eq!(format!("{:?}", Source::of(&problem).read().unwrap()), format!("{problem:?}"));
}

#[test]
fn lists_have_many_spellings() {
    for cell in
        ["[0.5, 1]", "[0.5,1]", "0.5;1", "0.5 | 1", "0.5 1", "0,5 1", "0.5, 1", "[0,5; 1]", "[0.5 1. ]"]
    {
        assert_eq!(read("monitoring", cell).unwrap(), json!([0.5, 1.0]), "{cell}");
    }
    for cell in [
        "2027-03-15 2027-06-01",
        "15.03.2027;01.06.2027",
        "3/15/2027, 6/1/2027",
        "['2027-03-15', '2027-06-01']",
        "15 Mar 2027|June 1, 2027",
        "46461;46539",
    ] {
        assert_eq!(read("window", cell).unwrap(), json!(["2027-03-15", "2027-06-01"]), "{cell}");
    }
    assert_eq!(read("monitoring", "12").unwrap(), json!(12.0));
    assert_eq!(read("monitoring", "[1]").unwrap(), json!([1.0]));
    assert_eq!(read("strike", "90 100").unwrap(), json!([90.0, 100.0]));
    assert_eq!(read("strike", "1 000").unwrap(), json!(1000.0));
}

#[test]
fn names_stay_text() {
    for name in ["007", "1e5", "=A1", "NA", "true", "type", "2027-01-15", "the \"big\"", "a,b\nc"] {
        let text = format!("type,name\nterminal,first\nterminal,\"{}\"", name.replace('"', "\"\""));
        assert_eq!(tables(&book(&text).unwrap())[1]["name"], name);
    }
}

#[test]
fn a_contract_has_inline_events_or_plain_columns() {
    let text = "type\tstate\tevent\tdates\tscript\n\
                contract\t{ n = 1 }\t[{ dates = [2027-06-15], script = 'pay n * s' }]\t\t\n\
                contract\t{\"n\": 1}\t[{\"dates\": [\"2027-06-15\"], \"script\": \"pay n * s\"}]\t\t\n\
                contract\tn = 1\t\t[15.06.2027]\tpay n * s\n";
    let want = json!({"type": "contract", "state": {"n": 1}, "event": [{"dates": ["2027-06-15"], "script": "pay n * s"}]});
    assert_eq!(tables(&book(text).unwrap()), json!([want, want, want]));
}

#[test]
fn no_trade_is_lost_to_titles_notes_or_a_repeated_header() {
    let text = "Type,Equity\n\nname,type,maturity\na,terminal,1\n# the second desk\nname,type,maturity\nb,terminal,\n";
    assert_eq!(tables(&book(text).unwrap()).as_array().unwrap().len(), 2);
}

#[test]
fn a_workbook_has_real_dates_and_flags() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write(0, 0, "Book").unwrap();
    sheet.write_row(2, 0, ["Type", "Option", "Strike", "Maturity", "Include start", "Monitoring"]).unwrap();
    sheet.write_row(3, 0, ["asian", "call"]).unwrap().write(3, 2, 100.125).unwrap();
    let (date, shown) =
        (ExcelDateTime::from_ymd(2027, 6, 1).unwrap(), Format::new().set_num_format("dd/mm/yyyy"));
    sheet.write_with_format(3, 3, &date, &shown).unwrap().write(3, 4, true).unwrap().write(3, 5, 4).unwrap();
    let want = json!([{"type": "asian", "option": "call", "strike": 100.125, "maturity": "2027-06-01", "include_start": true, "monitoring": 4.0}]);
    assert_eq!(tables(&book_on(MARKET, &workbook.save_to_buffer().unwrap(), &[]).unwrap()), want);

    workbook.worksheet_from_index(0).unwrap().write(3, 1, "cal").unwrap();
    let refused = book_on(MARKET, &workbook.save_to_buffer().unwrap(), &[]);
    assert_refused(refused, &[r#"sheet "Sheet1": row 4, column "Option" = "cal""#]);
}

/// Two calls, in rows 2 and 3 of a workbook, after a change to it.
fn two_calls(change: impl FnOnce(&mut Worksheet)) -> Result<Value, Error> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["type", "option", "strike", "maturity"]).unwrap();
    sheet.write_row_matrix(1, 0, [["european", "call", "100"], ["european", "call", "105"]]).unwrap();
    change(sheet);
    Ok(tables(&book_on(MARKET, &workbook.save_to_buffer().unwrap(), &[])?))
}

#[test]
fn a_sheet_s_cell_is_never_taken_for_an_empty_one() {
    let merged = two_calls(|sheet| _ = sheet.merge_range(1, 3, 2, 3, "0.25", &Format::new()).unwrap());
    let clean = book("type,option,strike,maturity\neuropean,call,100,0.25\neuropean,call,105,0.25");
    assert_eq!(merged.unwrap(), tables(&clean.unwrap()));
    let across = two_calls(|sheet| _ = sheet.merge_range(2, 2, 2, 3, "105", &Format::new()).unwrap());
    assert_refused(across, &["cell D3", "merged"]);
    assert_refused(
        two_calls(|sheet| _ = sheet.write(2, 3, Formula::new("=D2")).unwrap()),
        &["cell D3", "no saved value"],
    );
    let failed = two_calls(|sheet| _ = sheet.write(2, 3, Formula::new("=Z1").set_result("#REF!")).unwrap());
    assert_refused(failed, &["row 3", "#REF!"]);
}

#[test]
fn a_percentage_is_a_probability_or_a_relative_error_and_no_price() {
    let shown = Format::new().set_num_format("0%");
    let strike = two_calls(|sheet| _ = sheet.write_with_format(1, 2, 0.95, &shown).unwrap());
    assert_refused(strike, &["row 2, column \"strike\" = \"95%\"", "190 for 95% of 200"]);
    let relative =
        two_calls(|sheet| _ = sheet.write(0, 4, "relative").unwrap().write_with_format(1, 4, 0.007, &shown));
    assert_eq!(relative.unwrap()[0]["relative"], 0.007);
    for key in ["strike", "past_fixings", "lower", "rebate", "rmse"] {
        assert_refused(read(key, "95%"), &["percentage", "the amount itself"]);
    }
    for cell in ["95%;99.9%", "[95%, 99.9%]", "95% 99.9%", "95 %|99,9 %", "0.95;99.9%"] {
        let quantiles = book(&format!("type\tstatistic\tprobability\nterminal\tquantile\t{cell}"));
        assert_eq!(tables(&quantiles.unwrap())[0]["probability"], json!([0.95, 0.999]), "{cell}");
    }
}

#[test]
fn a_workbook_of_quotes_has_percentages_only_where_they_fit() {
    let read = |change: &dyn Fn(&mut Worksheet)| {
        let (mut workbook, file) = (Workbook::new(), tempfile::NamedTempFile::new().unwrap());
        let sheet = workbook.add_worksheet();
        sheet.write_row(0, 0, ["maturity", "strike", "volatility", "rate", "note"]).unwrap();
        sheet.write_row_matrix(1, 0, [[0.5, 90.0, 0.2345, 0.035], [0.5, 110.0, 0.07, 0.035]]).unwrap();
        change(sheet);
        workbook.save(&file).unwrap();
        // The warning of an unused column, which names the file, comes last.
        Quotes::read(&file).map(|quotes| format!("{quotes:?}").split("warnings").next().unwrap().to_owned())
    };
    let (clean, shown) = (read(&|_| {}).unwrap(), Format::new().set_num_format("0.0%"));
    assert_eq!(read(&|sheet| _ = sheet.set_range_format(1, 2, 2, 3, &shown).unwrap()).unwrap(), clean);
    assert_eq!(read(&|sheet| _ = sheet.merge_range(1, 3, 2, 3, "3.5%", &shown).unwrap()).unwrap(), clean);
    assert_eq!(read(&|sheet| _ = sheet.write(1, 4, Formula::new("=B2")).unwrap()).unwrap(), clean);
    let huge = read(&|sheet| _ = sheet.write_with_format(1, 2, 6.0, &shown).unwrap()).unwrap();
    assert_eq!(huge, clean.replace("0.2345", "6.0"));
    assert_refused(
        read(&|sheet| _ = sheet.write_with_format(1, 1, 0.9, &shown).unwrap()),
        &["\"90%\"", "percentage"],
    );
    assert_refused(
        read(&|sheet| _ = sheet.write(2, 3, Formula::new("=D2")).unwrap()),
        &["cell D3", "no saved value"],
    );
}

#[test]
fn a_chain_has_the_same_day_in_every_time_zone() {
    let read = |traded: &str| {
        let file = tempfile::NamedTempFile::new().unwrap();
        let text =
            format!("contractSymbol,lastTradeDate,strike,bid,ask\nXYZ270219C00086000,{traded},86,14,15");
        std::fs::write(&file, text).unwrap();
        format!("{:?}", Quotes::read(&file).unwrap())
    };
    for traded in ["2027-01-15 20:15:00+00:00", "2027-01-15 15:15:00-05:00", "2027-01-16T01:45:00+05:30"] {
        assert_eq!(read(traded), read("2027-01-15"));
    }
    assert_ne!(read("2027-01-16"), read("2027-01-15"));
}

#[test]
fn what_is_ambiguous_is_refused_until_a_cell_or_a_setting_settles_it() {
    let text = "type,maturity\nterminal,01/02/2028\n";
    assert_refused(book(text), &["line 2", "maturity", "01/02/2028", "--date-order"]);
    let stated = book_on(MARKET, text.as_bytes(), &[("date_order", "mdy")]).unwrap();
    assert_eq!(tables(&stated)[0]["maturity"], "2028-01-02");
    assert_eq!(tables(&book(&format!("{text}terminal,13/02/2028")).unwrap())[0]["maturity"], "2028-02-01");
    assert_refused(book(&format!("{text}terminal,13/02/2028\nterminal,02/13/2028")), &["line 4", "line 3"]);

    assert_refused(read("strike", "1,250"), &["--decimal"]);
    for cell in ["4 500", "90,100,110"] {
        assert_refused(read("strike", cell), &["one number or a list"]);
    }
    assert_refused(book("type;level;maturity\ncrossing;[1,5];0,5"), &["one number or two"]);
    assert_refused(book("type;level;maturity\ncrossing;0.5;0,5"), &["decimal comma"]);
    assert_refused(book_on(MARKET, b"type\nrange", &[("order", "dmy")]), &["unknown setting"]);
}

#[test]
fn a_bad_row_is_named_by_file_line_column_and_value() {
    for (key, cell, cause) in [
        ("strike", "abc", "not a finite number"),
        ("strike", "#N/A", "not a finite number"),
        ("strike", "-5", "must be a price"),
        ("maturity", "2026-12-31", "in the past"),
        ("maturity", "2027-02-30", "not a date of the calendar"),
        ("maturity", "2028", "only a year"),
        ("maturity", "3M", "neither a number nor a date"),
        ("monitoring", "1;0.5", "out of order"),
        ("monitoring", "1;2030-01-15", "after the maturity"),
        ("include start", "maybe", "true or false"),
        ("rebate", "1", "\"asian\" has no such key"),
        ("script", "pay 1", "has no such key"),
        ("Exercise", "American", "early exercise"),
        ("style", "bermudan", "early exercise"),
    ] {
        let text = format!("Book\n\nname,type,option,{key}\n\"a\nb\",asian,call,\n\nc,asian,call,{cell}\n");
        assert_refused(book(&text), &[&format!("book.csv: line 7, column \"{key}\" = \"{cell}\": "), cause]);
    }
    let no_today =
        book_on("model = { type = 'brownian', sigma = 1 }", b"type,maturity\nrange,2028-01-14", &[]);
    assert_refused(no_today, &["line 2, column \"maturity\"", "`today`"]);
    assert_refused(book("type,option\neuropean,call"), &["line 2, column \"strike\"", "missing"]);
    assert_refused(book("type,dates,script\ncontract,4,pay z"), &["line 2, column \"script\" = \"pay z\""]);
    assert_refused(book("type,dates,script\ncontract,1;0.5,pay s"), &["column \"dates\"", "out of order"]);
    assert_refused(book("type,event\ncontract,{ dates"), &["column \"event\"", "inline TOML or JSON"]);
    assert_refused(book("type,event,dates\ncontract,{},4"), &["not both"]);
    assert!(book("type,option,strike,exercise\neuropean,call,100,European").is_ok());
}

#[test]
fn no_cell_is_dropped_silently() {
    assert_refused(book("type,rebat\nterminal,"), &["line 1, column \"rebat\"", "did you mean `rebate`"]);
    assert_refused(book("type,rebate_paid,Rebate Paid\nterminal,,"), &["the same key"]);
    assert_refused(book("type,,name\nterminal,5,a"), &["column 2, which has no name"]);
    assert_refused(book("type,option,strike,maturity\neuropean,call,100,5,"), &["line 2 has 5 cells"]);
    assert_refused(book("type,name\n"), &["no trades"]);
    let marked = book("type,option,strike,rmse\neuropean,call,100,NaN").unwrap();
    assert!(marked.estimate(0.1, &seeded()).unwrap().warnings[0].contains("read as an empty cell"));
}

#[test]
fn a_book_may_fill_the_limit_of_functionals() {
    let text = format!("type,option,strike\n{}", "european,call,100\n".repeat(10_000));
    assert!(book(&text).is_ok());
    assert_refused(book(&format!("{text}european,call,100")), &["10002", "at most 10000"]);
}

#[test]
fn rows_of_a_data_frame_are_read_like_those_of_a_file() {
    let add = |rows: Value| with_trade_rows(MARKET.parse()?, &rows.to_string(), &["first".into()]);
    let row = json!({"Name": 7, "type": "asian", "option": "put", "strike": 100.125, "rebate": null,
                     "maturity": "2027-06-15T00:00:00.000", "monitoring": [0.1, "2027-06-15"], "past fixings": "98;99"});
    let want = json!({"name": "7", "type": "asian", "option": "put", "strike": 100.125,
                      "maturity": "2027-06-15", "monitoring": [0.1, "2027-06-15"], "past_fixings": [98.0, 99.0]});
    assert_eq!(tables(&add(json!([row])).unwrap()), json!([want]));
    assert_refused(
        add(json!([{"type": "crossing", "level": "x"}])),
        &["row first, column \"level\" = \"x\""],
    );
    assert_refused(add(json!([{"type": "range", "rebat": null}])), &["did you mean `rebate`"]);
    assert_refused(add(json!({"type": "range"})), &["list of objects"]);
}
