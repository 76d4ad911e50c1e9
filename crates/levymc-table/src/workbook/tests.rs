//! Workbooks written as XML, since each program that saves them has its own ways.

use std::io::{Cursor, Write};

use tempfile::NamedTempFile;
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

use crate::{Content, Format, Holds, Records, Table, Wanted};

const AWAITS_CALCULATION: &str = r#"<calcPr fullCalcOnLoad="1"/>"#;

/// `settings` go into the workbook's part, and `merges` are ranges parted by spaces.
fn parts(settings: &str, cells: &str, merges: &str) -> Vec<(&'static str, String)> {
    let link = |kind, target| {
        format!(
            r#"<Relationships><Relationship Id="a" Type="/relationships/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let merges: String =
        merges.split_whitespace().map(|range| format!(r#"<mergeCell ref="{range}"/>"#)).collect();
    vec![
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/sheet1.xml")),
        (
            "xl/workbook.xml",
            format!(r#"<workbook>{settings}<sheets><sheet name="S" r:id="a"/></sheets></workbook>"#),
        ),
        ("xl/styles.xml", r#"<styleSheet><cellXfs><xf/><xf numFmtId="14"/></cellXfs></styleSheet>"#.into()),
        (
            "xl/worksheets/sheet1.xml",
            format!("<worksheet><sheetData>{cells}</sheetData><mergeCells>{merges}</mergeCells></worksheet>"),
        ),
    ]
}

fn saved(parts: &[(&str, String)]) -> NamedTempFile {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        archive
            .start_file(*name, SimpleFileOptions::default().compression_method(CompressionMethod::Stored))
            .unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, archive.finish().unwrap().into_inner()).unwrap();
    file
}

/// From pairs such as `A1=type`, parted by commas.
fn cells(pairs: &str) -> String {
    let cell = |pair: &str| {
        let (place, text) = pair.trim().split_once('=').unwrap();
        format!(r#"<c r="{place}"><v>{text}</v></c>"#)
    };
    pairs.split(',').map(cell).collect()
}

fn records(parts: &[(&str, String)]) -> Result<Records, String> {
    Records::read(saved(parts).path(), "type", 100_000, &Format::default()).map_err(|error| error.to_string())
}

/// The rows as `name=text name=text; ...`, or else the first fault.
fn read(settings: &str, cells: &str, merges: &str) -> Result<String, String> {
    let Records { names, rows, mut faults, .. } = records(&parts(settings, cells, merges))?;
    let shown = rows.iter().map(|row| {
        Vec::from_iter(row.fields.iter().map(|(column, field)| format!("{}={}", names[*column], field.text)))
            .join(" ")
    });
    faults.pop_first().map_or(Ok(Vec::from_iter(shown).join("; ")), |(_, fault)| Err(fault))
}

#[test]
fn a_formula_counts_only_with_a_saved_value() {
    let formula = |settings, cell: &str| read(settings, &(cells("A1=type, AB1=t, A2=a") + cell), "");
    for (settings, cell) in [
        ("", r#"<c r="AB2"><f>1</f><v/></c>"#),
        ("", r#"<c r="AB2" t="str"><f>1</f></c>"#),
        ("", r#"<c r="AB2"><f t="shared" si="0"/></c>"#),
        ("", r#"<c r="AB2"><f t="array" ref="AB2:AB3">1</f></c>"#),
        (AWAITS_CALCULATION, r#"<c r="AB2"><f>1</f><v>0</v></c>"#),
        (AWAITS_CALCULATION, r#"<c r="AB2" s="1"><f>1</f><v>0</v></c>"#),
    ] {
        assert!(
            formula(settings, cell).unwrap_err().starts_with("cell AB2 is a formula with no saved"),
            "{cell}"
        );
    }
    assert!(formula("", r#"<c r="A3"><f>A2</f></c>"#).unwrap_err().starts_with("cell A3 "));
    for (settings, cell, row) in [
        ("", r#"<c r="AB2" t="str"><f>""</f><v></v></c>"#, "type=a"),
        ("", r#"<c r="AB2"><f>0</f><v>0</v></c>"#, "type=a t=0"),
        (r#"<calcPr fullCalcOnLoad="0"/>"#, r#"<c r="AB2"><f>0</f><v>0</v></c>"#, "type=a t=0"),
        (AWAITS_CALCULATION, r#"<c r="AB2"><f>2</f><v>2</v></c>"#, "type=a t=2"),
        (AWAITS_CALCULATION, r#"<c r="AB2"><v>0</v></c>"#, "type=a t=0"),
    ] {
        assert_eq!(formula(settings, cell).as_deref(), Ok(row), "{cell}");
    }
}

#[test]
fn an_unsaved_formula_may_be_a_title_and_is_named_in_a_header() {
    let formula = r#"<c r="A1"><f>TODAY()</f></c>"#;
    assert_eq!(read("", &format!("{formula}{}", cells("A2=type, A3=a")), "").as_deref(), Ok("type=a"));
    for rest in ["B1=t, A2=a", "B1=type, A2=1, B2=a, B3=b"] {
        assert!(
            read("", &format!("{formula}{}", cells(rest)), "").unwrap_err().contains("cell A1 is a formula")
        );
    }
}

#[test]
fn merged_cells_give_the_plain_table() {
    for (pairs, merges) in [
        // pandas's index of two levels.
        ("A1=t, B1=type, C1=k, A2=1, B2=a, C2=5, C3=6, B4=b, C4=7", "B2:B3 A2:A4"),
        (
            "A1=Title, A3=t, B3=type, C3=k, A4=1, B4=a, C4=5, C5=6, B6=b, C6=7, A7=Prices are indicative",
            "A1:C2 A4:A6 B4:B5 A7:C7",
        ),
        // A header of two rows.
        ("A1=t, B1=Terms, B2=type, C2=k, A3=1, B3=a, C3=5, C4=6, B5=b, C5=7", "A1:A2 B1:C1 A3:A5 B3:B4"),
        // Cells that were merged only to make them wider or taller.
        ("A1=t, C1=type, D1=k, A2=1, C2=a, D2=5, D4=6, C5=b, D5=7", "A1:B1 A2:B5 C2:C4 D2:D3"),
        ("A1=t, B1=type, C1=k, A2=1, B2=a, C2=5, A3=1, B3=a, C3=6, B4=b, C4=7", "A2:A4"),
    ] {
        let table = read("", &cells(pairs), merges);
        assert_eq!(table.as_deref(), Ok("t=1 type=a k=5; t=1 type=a k=6; t=1 type=b k=7"), "{pairs}");
    }
    let ended = read("", &cells("A1=type, B1=t, A2=a, B2=1, A3=b, A4=c, A5=d"), "B2:B3 B4:B5");
    assert_eq!(ended.as_deref(), Ok("type=a t=1; type=b t=1; type=c; type=d"));
}

#[test]
fn a_merged_cell_that_can_be_read_in_two_ways_is_named() {
    let across = read("", &cells("A1=type, B1=lower, D1=upper, A2=a, B2=1"), "B2:D2");
    assert!(across.unwrap_err().starts_with("cell D2 is merged with a cell of another column"));
    let hiding = read("", &cells("A1=type, B1=t, A2=a, B2=1, A3=b, B3=2"), "B2:B3");
    assert!(hiding.unwrap_err().starts_with("cell B3 is merged with others, and holds another value"));
}

#[test]
fn day_numbers_count_from_the_workbook_s_epoch() {
    for (settings, year) in
        [("", 2028), (r#"<workbookPr date1904="1"/>"#, 2032), (r#"<workbookPr date1904="true"/>"#, 2032)]
    {
        // The same day as a plain number, as text, and formatted as a date, and then the next as a plain number.
        let rest =
            r#"<c r="A3" t="str"><v>46857</v></c><c r="B3"><v>1</v></c><c r="A4" s="1"><v>46857</v></c>"#;
        let parts = parts(
            settings,
            &(cells("A1=t, B1=type, A2=46857, B2=1") + rest + &cells("B4=1, A5=46858, B5=1")),
            "",
        );
        let Records { rows, mut notation, .. } = records(&parts).unwrap();
        let day = Content::Date(jiff::civil::date(year, 4, if year == 2028 { 14 } else { 15 }));
        for row in &rows[..3] {
            assert_eq!(notation.read(&row.fields[0].1, Holds::Time, "").as_ref(), Ok(&day));
        }
        let wanted = Wanted { amounts: "type", dates: Some("t"), are_words: false };
        let table = Table::read(saved(&parts).path(), wanted, &Format::default()).unwrap();
        assert_eq!(table.date_span().unwrap().unwrap().years, 1.0 / 365.25);
    }
}

#[test]
fn empty_cells_count_for_nothing() {
    let rows: String = (2..=30_001).map(|row| cells(&format!("A{row}=a, XFD{row}=1"))).collect();
    let table = records(&parts("", &(cells("A1=type, XFD1=t") + &rows), "")).unwrap();
    assert_eq!((table.rows.len(), table.rows[29_999].fields[1].0), (30_000, 16_383));
}

#[test]
fn each_limit_on_size_is_named() {
    let refusal = |parts: &[(&str, String)]| records(parts).err().unwrap();
    let mut strings = parts("", &cells("A1=type, A2=a"), "");
    strings.push(("xl/sharedStrings.xml", " ".repeat((128 << 20) + 1)));
    assert!(refusal(&strings).contains("shared strings unpack to more than the limit of 128 MiB"));
    assert!(
        refusal(&parts("", &cells(&format!("A1={}", "a".repeat(2 << 20))), "")).contains("limit of 1 MiB")
    );

    let filled_with = |text: String| {
        let others: String = (2..9000).map(|row| cells(&format!("B{row}=1"))).collect();
        parts("", &(cells(&format!("A1=type, B1=t, A2={text}")) + &others), "A2:A9000")
    };
    assert!(refusal(&filled_with("a".repeat(10_000))).contains("limit of 64 MiB of text"));
    assert!(refusal(&filled_with("1;".repeat(1000))).contains("limit of 4000000 words and numbers"));
}
