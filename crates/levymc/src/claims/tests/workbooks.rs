use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Workbook, Worksheet};

use super::*;

/// A sheet with the clean file's rows, and its header in this row and column, counted from 0.
fn sheet(name: &str, top: u32, left: u16) -> Worksheet {
    let mut sheet = Worksheet::new();
    sheet.set_name(name).unwrap().write_row(top, left, ["Date", "Amount"]).unwrap();
    let [day, rounded] = ["dd/mm/yy", "#,##0 €"].map(|shown| Format::new().set_num_format(shown));
    for ((row, date), size) in (top + 1..).zip(["2020-01-31", "2022-02-03", "2024-01-31"]).zip(SIZES) {
        sheet.write_with_format(row, left, ExcelDateTime::parse_from_str(date).unwrap(), &day).unwrap();
        sheet.write_with_format(row, left + 1, size, &rounded).unwrap();
    }
    sheet
}

fn saved(sheets: impl IntoIterator<Item = Worksheet>) -> Vec<u8> {
    let mut workbook = Workbook::new();
    sheets.into_iter().for_each(|sheet| workbook.push_worksheet(sheet));
    workbook.save_to_buffer().unwrap()
}

#[test]
fn a_workbook_equals_the_clean_file() {
    let mut cover = Worksheet::new();
    cover.write(0, 0, "Fire claims").unwrap();
    let (mut hidden, mut typed) = (sheet("Old", 0, 0), sheet("Typed", 0, 0));
    hidden.set_hidden(true);
    typed.write_row(1, 0, ["31 Jan 2020", "1.234,5"]).unwrap();
    typed.write(2, 1, Formula::new("=4*5").set_result("20")).unwrap();
    for bytes in [
        saved([sheet("Claims", 0, 0)]),
        saved([sheet("Claims", 300, 40)]),
        saved([cover, Worksheet::new(), sheet("Claims", 0, 0), hidden]),
        saved([typed]),
    ] {
        assert_eq!(read(bytes, &dated()), Ok(read(clean_with(""), &dated()).unwrap()));
    }
}

#[test]
fn titles_gaps_and_totals_are_skipped_with_their_rows() {
    let mut sheet = sheet("Claims", 2, 0);
    sheet.merge_range(0, 0, 0, 3, "Fire claims", &Format::new()).unwrap();
    sheet.write(6, 1, Formula::new("=NA()").set_result("#N/A")).unwrap();
    sheet
        .write(8, 0, "Total")
        .unwrap()
        .write(8, 1, Formula::new("=SUM(B4:B6)").set_result("1255.25"))
        .unwrap();
    let claims = read(saved([sheet]), &dated()).unwrap();
    assert_eq!((claims.sizes(), claims.per_year()), (&SIZES[..], Some(PER_YEAR)));
    assert_mentions(&claims.warnings().join("\n"), &["row 1 ", "row 7 ", "row 9 "]);
}

#[test]
fn a_stored_number_is_never_ambiguous() {
    let mut sheet = Worksheet::new();
    sheet.write(0, 0, "amount").unwrap().write(1, 0, 1.234).unwrap();
    let bytes = saved([sheet]);
    for format in [sizes_only(), sizes_only().decimal(DecimalMark::Comma)] {
        assert_eq!(read(&bytes, &format), read("amount\n1.2340", &sizes_only()));
    }
}

#[test]
fn a_sheet_is_named_where_several_fit() {
    let mut motor = sheet("Motor", 0, 0);
    motor.write(1, 1, 9).unwrap();
    let bytes = saved([sheet("Fire", 0, 0), motor]);
    assert_mentions(&read(&bytes, &dated()).unwrap_err(), &["\"Fire\", \"Motor\"", "--sheet"]);
    assert_eq!(read(&bytes, &dated().sheet("motor")).unwrap().sizes()[0], 9.0);
    assert_mentions(&read(&bytes, &dated().sheet("Life")).unwrap_err(), &["\"Life\"", "\"Fire\", \"Motor\""]);
    assert_mentions(&read(clean_with(""), &dated().sheet("Fire")).unwrap_err(), &["no workbook"]);
}

#[test]
fn a_refusal_names_the_sheet_and_the_row() {
    let mut failed = sheet("Fire", 0, 0);
    failed.write(2, 1, Formula::new("=1/0").set_result("#DIV/0!")).unwrap();
    assert_mentions(&read(saved([failed]), &dated()).unwrap_err(), &["sheet \"Fire\"", "row 3", "#DIV/0!"]);
    let mut deep = sheet("Fire", 100, 0);
    deep.write_column(0, 0, ["note"; 100]).unwrap();
    assert_mentions(&read(saved([deep]), &dated()).unwrap_err(), &["only the first 100 rows"]);
}

#[test]
fn a_damaged_workbook_is_refused_or_gives_the_same_claims() {
    let whole = saved([sheet("Claims", 0, 0)]);
    assert_mentions(&read(&whole[..whole.len() / 2], &dated()).unwrap_err(), &["damaged"]);
    for place in (0..whole.len()).step_by(3) {
        let mut bytes = whole.clone();
        bytes[place] ^= 1 << (place % 8);
        if let Ok(claims) = read(bytes, &dated()) {
            assert_eq!((claims.sizes(), claims.per_year()), (&SIZES[..], Some(PER_YEAR)), "byte {place}");
        }
    }
}

#[test]
fn a_formula_with_no_saved_value_is_refused_where_it_is_an_amount_or_a_date() {
    let with = |cells: &[(u32, u16, &str)]| {
        let mut sheet = sheet("Claims", 0, 0);
        for &(row, column, text) in cells {
            match text.starts_with('=') {
                true => sheet.write(row, column, Formula::new(text)).unwrap(),
                false => sheet.write(row, column, text).unwrap(),
            };
        }
        saved([sheet])
    };
    assert_mentions(&read(with(&[(2, 1, "=B2")]), &dated()).unwrap_err(), &["cell B3", "no saved value"]);
    assert_mentions(
        &read(with(&[(4, 1, "=B2")]), &sizes_only()).unwrap_err(),
        &["cell B5", "no saved value"],
    );
    assert_mentions(&read(with(&[(2, 0, "=A2")]), &dated()).unwrap_err(), &["cell A3", "no saved value"]);
    let total = [(4, 0, "Total"), (4, 1, "=SUM(B2:B4)")];
    for (cells, format) in [
        (&[(2, 2, "=B3/2")][..], dated()),
        (&[(2, 0, "=A2")], sizes_only()),
        (&total, sizes_only()),
        (&total[1..], dated()),
    ] {
        assert_eq!(read(with(cells), &format).unwrap().sizes(), SIZES, "{cells:?}");
    }
}

#[test]
fn a_merged_date_holds_for_each_claim_and_a_merged_amount_counts_once() {
    let mut sheet = sheet("Claims", 0, 0);
    sheet.merge_range(3, 0, 6, 0, "2024-01-31", &Format::new()).unwrap();
    sheet.merge_range(4, 1, 5, 1, "7", &Format::new()).unwrap().write(5, 2, "second part").unwrap();
    sheet.write(6, 1, 7.75).unwrap().write(6, 2, "Subtotal").unwrap();
    let claims = read(saved([sheet]), &dated()).unwrap();
    assert_eq!((claims.sizes(), claims.per_year()), (&[1234.5, 20.0, 0.75, 7.0][..], Some(1.0)));
    assert_mentions(&claims.warnings()[0], &["row 6 ", "merged"]);
    assert_mentions(&claims.warnings()[1], &["row 7 ", "total"]);
}

#[test]
fn an_amount_shown_as_a_percentage_is_its_fraction_with_a_warning() {
    let mut sheet = sheet("Claims", 0, 0);
    sheet.write_with_format(3, 1, 0.75, &Format::new().set_num_format("0%")).unwrap();
    let claims = read(saved([sheet]), &dated()).unwrap();
    assert_eq!(claims.sizes(), SIZES);
    assert_mentions(&claims.warnings()[0], &["row 4 (\"75%\")", "fraction"]);
}
