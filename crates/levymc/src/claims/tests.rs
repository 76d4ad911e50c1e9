use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

mod workbooks;

const SIZES: [f64; 3] = [1234.5, 20.0, 0.75];
/// Three claims from 31 January 2020 to 31 January 2024, which is four years to the day.
const PER_YEAR: f64 = 0.75;

fn sizes_only() -> ClaimsFormat {
    ClaimsFormat::new("amount")
}

fn dated() -> ClaimsFormat {
    sizes_only().date_column("date")
}

fn read(bytes: impl AsRef<[u8]>, format: &ClaimsFormat) -> Result<Claims, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Claims::read(file.path(), format).map_err(|error| error.to_string())
}

/// A clean file with `extra` rows after its three claims.
fn clean_with(extra: &str) -> String {
    format!("date,amount\n2020-01-31,1234.5\n2022-02-03,20\n2024-01-31,0.75\n{extra}")
}

#[track_caller]
fn assert_mentions(message: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| message.contains(part)), "{parts:?} are not all in: {message}");
}

#[test]
fn saved_forms_equal_the_clean_file() {
    let clean = clean_with("");
    let expected = Claims { per_year: Some(PER_YEAR), ..Claims::new(SIZES.into()).unwrap() };
    for text in [
        clean.clone(),
        format!("\u{feff}{}", clean.replace('\n', "\r\n")),
        clean.replace('\n', "\r"),
        clean.replace('\n', ",\n\n  \n,,\n"),
        clean.replace(',', "\t").to_uppercase(),
        clean.replace(',', " | "),
        clean.replace(',', ";").replace('.', ","),
        format!("sep=:\n{}", clean.replace(',', ":")),
        "Amount ,id, \"Date\"\n\"$1,234.50\",a,2020-01-31\n$20,b,2022-02-03\n.75,c, \"2024-01-31\"".into(),
    ] {
        assert_eq!(read(&text, &dated()).as_ref(), Ok(&expected), "{text}");
    }
    let utf16: Vec<u8> = clean.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(read(utf16, &dated()), Ok(expected));
}

#[test]
fn a_guessed_code_page_is_reported_and_can_be_stated() {
    let western = read(b"Bel\xF8b\n1\xA0234,5 \x80\n", &ClaimsFormat::new("BELØB")).unwrap();
    assert_eq!(western.sizes(), [1234.5]);
    assert_mentions(&western.warnings()[0], &["Windows-1252"]);
    let (bytes, format) = (b"\xF1\xF3\xEC\xEC\xE0\n5\n", ClaimsFormat::new("сумма"));
    assert_mentions(&read(bytes, &format).unwrap_err(), &["--encoding"]);
    assert_eq!(read(bytes, &format.encoding("cp1251")).unwrap().sizes(), [5.0]);
}

#[test]
fn numbers_in_their_usual_spellings() {
    for (expected, spellings) in [
        (1234567.5, &["1,234,567.5", "1.234.567,50", "1 234 567,5", "1'234'567.5", "12,34,567.5"][..]),
        (1234567.0, &["1,234,567", "1.234.567", "1.234567E+06", "1,234567e6", "+1234567."]),
        (-5.5, &["-5.5", "−5,5", "(5.50)", "5.5-", "-$5.5", "$ -5.5", "($5.5)", "-5,5 kr.", "EUR (5,5)"]),
        (0.125, &["0.125", "0,125", ".125"]),
    ] {
        for written in spellings {
            let claims = read(format!("amount\n{written}"), &sizes_only()).unwrap();
            assert_eq!((claims.sizes(), claims.per_year()), (&[expected][..], None), "{written}");
        }
    }
}

#[test]
fn what_is_no_finite_number_is_refused() {
    for written in ["-inf", "1e999", "#DIV/0!", "5%", "ca. 5", "5 mio", "1,2,3", "12 5", "--5"] {
        let message = read(format!("amount\n\n{written}\n1\n"), &sizes_only()).unwrap_err();
        assert_mentions(&message, &["row 3", written]);
    }
    assert!(Claims::new(vec![]).is_err());
    assert_mentions(&Claims::new(vec![1.0, f64::NAN]).unwrap_err().to_string(), &["claims[1] = NaN"]);
    assert_eq!(Claims::new(vec![-1.0]).unwrap().sizes(), [-1.0]);
}

#[test]
fn the_whole_column_decides_the_decimal_mark() {
    let sizes = |text, format| read(text, &format).unwrap().sizes;
    assert_eq!(sizes("amount\n1,234\n2,5", sizes_only()), [1.234, 2.5]);
    assert_eq!(sizes("amount\n1,234\n2.5", sizes_only()), [1234.0, 2.5]);
    let ambiguous = "amount\n7\n1.234";
    let message = read(ambiguous, &sizes_only()).unwrap_err();
    assert_mentions(&message, &["row 3", "1.234", "--decimal comma", "decimal = \"point\""]);
    assert_eq!(sizes(ambiguous, sizes_only().decimal(DecimalMark::Comma)), [7.0, 1234.0]);
    let with_commas = read("id,amount\na,1.234", &sizes_only()).unwrap();
    assert_eq!(with_commas.sizes(), [1.234]);
    assert_mentions(&with_commas.warnings()[0], &["row 2", "--decimal comma"]);
}

#[test]
fn dates_in_their_usual_spellings() {
    let template = |spelling: &str| {
        let date = |year: &str| spelling.replace("YYYY", &format!("20{year}")).replace("YY", year);
        format!("date;amount\n{};1\n{};5\n{};3", date("24"), date("20"), date("22"))
    };
    let spellings = "YYYY/1/31|YYYY0131|31/01/YYYY|1/31/YYYY|31.01.YY|31 Jan YYYY|31-JAN-YY|YYYY-Jan-31|\
        January 31st, YYYY|Fri, 31 Jan YYYY 10:00:00 GMT|31. Januar YYYY|31 janv. YYYY|YYYY年1月31日|\
        YYYY-01-31T23:59:59.5+01:00|YYYY-01-31 00:00|1/31/YYYY 2:30 PM|31JANYYYY:00:00:00|YYYY0131T101500Z";
    for spelling in spellings.split('|') {
        assert_eq!(read(template(spelling), &dated()).map(|c| c.per_year), Ok(Some(PER_YEAR)), "{spelling}");
    }
    let serial = read("date,amount\n43861.5,1\n2020-02-29,5\n2024-01-31,3", &dated()).unwrap();
    assert_eq!(serial.per_year(), Some(PER_YEAR));
    assert_mentions(&serial.warnings()[0], &["row 2", "day numbers"]);
}

#[test]
fn the_whole_column_decides_the_date_order() {
    let days = |text: &str, format| {
        let claims = read(text, &format).unwrap();
        (claims.sizes().len() as f64 * 365.25 / claims.per_year().unwrap()).round()
    };
    let ambiguous = "date,amount\n01/01/2023,1\n01/03/2023,2\n";
    let message = read(ambiguous, &dated()).unwrap_err();
    assert_mentions(&message, &["row 3", "01/03/2023", "--date-order dmy", "date_order = \"mdy\""]);
    assert_eq!(days(ambiguous, dated().date_order(DateOrder::DayMonthYear)), 59.0);
    assert_eq!(days(ambiguous, dated().date_order(DateOrder::MonthDayYear)), 2.0);
    assert_eq!(days(&format!("{ambiguous}13/01/2023,4"), dated()), 59.0);
    assert_eq!(days(&format!("{ambiguous}01/13/2023,4"), dated()), 12.0);
    let short_years = "date,amount\n23/01/01,1\n23/01/11,2";
    assert_mentions(&read(short_years, &dated()).unwrap().warnings()[0], &["--date-order ymd"]);
    assert_eq!(days(short_years, dated().date_order(DateOrder::YearMonthDay)), 10.0);
}

#[test]
fn rows_that_are_not_claims_are_skipped_with_a_warning() {
    let clean = clean_with("");
    for (text, row) in [
        (format!("Fire claims, 2020-24\n,\n{clean}"), "row 1 "),
        (format!("Amount\n{clean}"), "row 1 "),
        (clean.replace("amount\n", "amount\n,EUR\n"), "row 2 "),
        (clean.replace(",20\n", ",20\nSubtotal,1254.5\n"), "row 4 "),
        (clean_with("\nTotal,1255.25"), "row 6 "),
        (clean_with("Total of all claims,\"1,255.25\"\nAverage,418.42"), "rows 5, 6 "),
        (clean_with("Source: our books"), "row 5 "),
        (clean_with("date,amount"), "row 5 "),
        (clean_with("2025-01-01,"), "row 5 "),
    ] {
        for (format, per_year) in [(dated(), Some(PER_YEAR)), (sizes_only(), None)] {
            let claims = read(&text, &format).unwrap();
            assert_eq!((claims.sizes(), claims.per_year()), (&SIZES[..], per_year), "{text}");
            assert_mentions(&claims.warnings().join("\n"), &[row, "skipped"]);
        }
    }
}

#[test]
fn an_amount_that_is_marked_as_missing_is_like_an_empty_cell() {
    let empty = read(clean_with("2021-01-01,"), &dated()).unwrap();
    for mark in ["NA", "#N/A", "n/a", "NaN", "<NA>", "NULL", "None", "#NV", "\\N", ".", "-", "\"NA\""] {
        let first = clean_with("").replace("amount\n", &format!("amount\n2021-01-01,{mark}\n"));
        for text in [first, clean_with(&format!("2021-01-01,{mark}")), clean_with(&format!("NA,{mark}"))] {
            let claims = read(&text, &dated()).unwrap();
            assert_eq!((claims.sizes(), claims.per_year()), (empty.sizes(), empty.per_year()), "{text}");
            assert_mentions(&claims.warnings()[0], &["skipped, with no amount"]);
        }
    }
}

#[test]
fn years_and_months_count_in_full() {
    let spellings: [fn(usize, usize) -> String; 5] = [
        |year, _| format!("{year}"),
        |year, _| format!("{year}.0"),
        |year, month| format!("{year}-{month:02}"),
        |year, month| format!("{month}/{year}"),
        |year, month| format!("{year}{month:02}"),
    ];
    for spell in spellings {
        for years in [1, 2, 5] {
            let rows =
                (0..60 * years).map(|claim| format!("{};7\n", spell(2015 + claim / 60, 1 + claim % 12)));
            let claims = read(format!("date;amount\n{}", String::from_iter(rows)), &dated()).unwrap();
            assert_eq!(claims.per_year(), Some(60.0), "{}", spell(2015, 1));
            assert!(matches!(claims.warnings(), [only] if only.contains("count in full")), "{claims:?}");
        }
    }
}

#[test]
fn tables_written_by_r_are_read() {
    let format = ClaimsFormat::new("Loss").date_column("Year");
    let named = "\"Year\" \"Loss\"\n\"1\" 1990 52000\n\"2\" 1990 NA\n\"7\" 1991 1e+05\n\"9\" 1992 0.5\n";
    for text in [
        named.into(),
        named.replace(' ', "\t"),
        named.replace(' ', ","),
        named.replace(' ', ";").replace('.', ","),
        format!("\"\",{}", named.replace(' ', ",")),
        "\"Year\" \"Loss\"\n1990 52000\n1991 1e+05\n1992 0.5\n".into(),
        "Year\tLoss\n1\t1990\t52000\n2\t1991\t1e+05\n3\t1992\t0.5\n".into(),
        "\"Year\" \"Kind of loss\" \"Loss\"\n\"a\" 1990 \"a \\\"b\\\" c\" 52000\n\"b\" 1991 NA 1e+05\n\"c\" 1992 \"\" 0.5".into(),
    ] {
        let claims = read(&text, &format).unwrap();
        assert_eq!((claims.sizes(), claims.per_year()), (&[52000.0, 1e5, 0.5][..], Some(1.0)), "{text}");
    }
    let vector = read("\"x\"\n\"1\" 5\n\"2\" 250\n", &ClaimsFormat::new("x")).unwrap();
    assert_eq!(vector.sizes(), [5.0, 250.0]);
}

#[test]
fn zeros_can_be_skipped_with_their_dates() {
    let policies = clean_with(",0\n1900-01-01,0.00\n2021-01-01,-0");
    assert_eq!(read(&policies, &dated().skip_zeros()), read(clean_with(""), &dated()));
    assert_eq!(read(&policies, &sizes_only()).unwrap().sizes().len(), 6);
    assert_eq!(read("amount\n0\n5\n0\n-1\n2", &sizes_only().skip_zeros()).unwrap().negative_row, Some(5));
    assert_mentions(&read("amount\n0\n0", &sizes_only().skip_zeros()).unwrap_err(), &["no claims"]);
}

#[test]
fn only_a_likely_column_is_suggested() {
    for header in ["date,account", "date,count", "date,paid", "date,gross amount,net amount"] {
        let message = read(format!("{header}\n2020-01-01,1"), &dated()).unwrap_err();
        assert!(message.contains("no column") && !message.contains("did you mean"), "{message}");
    }
}

#[test]
fn totals_are_told_from_claims() {
    let outcome =
        |text: &str, format| read(text, &format).map(|c| (c.sizes.len(), c.warnings.len())).unwrap();
    assert_eq!(outcome(&clean_with(",1255.25"), dated()), (3, 1));
    assert_eq!(outcome(&clean_with("2024-01-01,1255.25"), sizes_only()), (4, 0));
    assert_eq!(outcome("amount\n1\n2\n3\n4\n5\n15", sizes_only()), (5, 1));
    assert_eq!(outcome("amount\n1\n2\n3", sizes_only()), (3, 1));
    assert_eq!(outcome("kind,amount\nPartial,1\nTotal,5\nTotal loss,9", sizes_only()), (2, 2));
    assert_eq!(outcome("date,kind,amount\n2020-01-01,Partial,1\n2021-01-01,Total,5", sizes_only()), (2, 0));
    assert_eq!(outcome(&format!("kind,amount\n{}", "Total,5\n".repeat(20)), sizes_only()), (20, 1));
}

#[test]
fn a_refusal_names_the_place_and_the_cause() {
    for (text, parts) in [
        ("\n".into(), &["empty"][..]),
        ("date,amount\n".into(), &["no claims"]),
        ("Report\ndate;amuont\n2020-01-01;1".into(), &["row 2", "did you mean \"amuont\""]),
        ("amount\n1".into(), &["no column is named \"date\""]),
        ("2020-01-01,1\n".into(), &["add a header row"]),
        ("date amount\n2020-01-01 1".into(), &["--delimiter space"]),
        ("date,amount,amount\n".into(), &["columns 2 and 3"]),
        ("date,amount\n2020-01-01,1\n2020-01-01,2".into(), &["same date"]),
        ("date,amount\n2020.5,1\n2021.5,2".into(), &["row 2", "not a date"]),
        (clean_with("2024,1"), &["row 5", "all must be days, or months, or years"]),
        ("date,Amount (EUR)\n2020-01-01,1".into(), &["did you mean \"Amount (EUR)\""]),
        ("note\n".repeat(100) + &clean_with(""), &["only the first 100 rows"]),
        ("date,amount\n13/01/2020,1\n01/13/2020,2".into(), &["row 3", "another order than row 2"]),
        ("date,amount,note\n2020-01-01,1,234.5,".into(), &["row 2", "comma in \"1,234.5\""]),
        ("date,amount,note\n2020-01-01,1,\"a\n2021-01-01,2,b".into(), &["row 2", "never closed"]),
        ("date,amount\n2020-01-01,$1\n2021-01-01,€2".into(), &["row 3", "another currency"]),
        ("date,amount\n13/01/24,1\n31/02/24,2".into(), &["row 3", "--date-order ymd"]),
        (
            "\"date\",\"amount\"\n\"2020-01-01\",1,5\n\"2021-01-01\",2,5".into(),
            &["row 2", "comma in \"1,5\""],
        ),
        (clean_with("2023-02-29,1"), &["row 5", "calendar"]),
        (clean_with("9999-12-31,1"), &["row 5", "calendar"]),
        (clean_with("2024-01-01,１２"), &["row 5", "full-width"]),
        (clean_with(",7"), &["row 5", "no date"]),
        (clean_with("2024-01-01,1,5"), &["row 5", "comma in \"1,5\""]),
        (clean_with("2024-01-01,1,x"), &["row 5 has 3 cells"]),
        (clean_with("2024-01-01,\"1,5\""), &["row 5", "needs a decimal comma"]),
    ] {
        assert_mentions(&read(text, &dated()).unwrap_err(), parts);
    }
}

#[test]
fn rows_are_counted_and_bounded_alike_with_every_line_end() {
    let (mebibyte, blank) = (1 << 20, 600_000);
    for end in ["\n", "\r\n", "\r"] {
        let refusal = |text: String| read(text.replace('\n', end), &sizes_only()).unwrap_err();
        assert_mentions(&refusal("\nsep=;\n\nnote;amount\n\"a\n\nb\";1\n\n;x".into()), &["row 9: \"x\""]);
        assert_mentions(&refusal(format!("amount\n1\n{}x", "\n".repeat(2 * blank))), &["row 1200003: "]);
        assert_mentions(&refusal("amount,note\n1,\n\n2,\"a".into()), &["row 4", "never closed"]);
        assert_mentions(&refusal("amount,note\n1,\"a\n2,\"b\"\n".into()), &["row 2", "never closed"]);
        assert_mentions(
            &refusal(format!("amount,note\n1,\"a\n{}", "2,\n".repeat(blank))),
            &["row 2", "never closed"],
        );
        let long_row = |bytes: usize| format!("amount,note\n1,\n2,{}\n", "a".repeat(bytes - 2));
        assert_mentions(&refusal(long_row(mebibyte + 1)), &["row 3", "limit of 1 MiB"]);
        assert_eq!(read(long_row(mebibyte).replace('\n', end), &sizes_only()).unwrap().sizes(), [1.0, 2.0]);
    }
}

#[test]
fn settings_given_as_text_are_validated() {
    let mut format = sizes_only();
    for (key, value) in ClaimsFormat::KEYS.into_iter().zip([",", "DMY", "tab", "cp1250"]) {
        format.set(key, value).unwrap();
        assert_mentions(&format.set(key, "x").unwrap_err().to_string(), &[key, "must be"]);
    }
    let typed = sizes_only().decimal(DecimalMark::Comma).date_order(DateOrder::DayMonthYear);
    assert_eq!(format, typed.delimiter('\t').encoding("cp1250"));
    assert!(format.set("decimals", "comma").is_err());
    assert_mentions(&read("amount\n1", &sizes_only().delimiter('é')).unwrap_err(), &["delimiter = é"]);
}

const DATE_LIKE: &str = r"[0-9]{1,4}/[01]?[0-9]/[0-9]{1,10}|([0-9]{1,9}|Mar|[-:T\x22]|\PC){0,5}";
const AMOUNT_LIKE: &str = r"-?[0-9]{1,4}|([0-9]{1,3}|Total|[-,.;e€()\x22\n ]|\PC){0,5}";

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2048,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_bytes_panic(header in "(\u{feff}?amount\n)?", bytes in prop::collection::vec(any::<u8>(), 0..60)) {
        let _ = read([header.as_bytes(), &bytes].concat(), &sizes_only());
    }

    #[test]
    fn no_table_panics(
        dates in prop::collection::vec(DATE_LIKE, 3),
        amounts in prop::collection::vec(AMOUNT_LIKE, 3),
    ) {
        let rows: String =
            dates.iter().zip(&amounts).map(|(date, amount)| format!("{date};{amount}\n")).collect();
        for format in [sizes_only(), dated()] {
            if let Ok(claims) = read(format!("date;amount\n{rows}"), &format) {
                prop_assert!(claims.sizes().iter().all(|size| size.is_finite()));
                prop_assert!(claims.per_year().is_none_or(|rate| rate > 0.0 && rate.is_finite()));
            }
        }
    }

    #[test]
    fn sizes_survive_either_decimal_mark(sizes in prop::collection::vec(-1e9..1e9, 1..20), mark in "[.,]") {
        let rows: String =
            sizes.iter().map(|size| format!("{size:e};2020-01-01\n").replace('.', &mark)).collect();
        let claims = read(format!("amount;date\n{rows}"), &sizes_only()).unwrap();
        prop_assert_eq!(claims.sizes, sizes);
    }
}
