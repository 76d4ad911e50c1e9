//! Users' files as the program meets them.
#![cfg(unix)]

use serde_json::{Value, json};
use std::{fmt::Write, fs, path::Path, process::Command};

const PROGRAM: &str = env!("CARGO_BIN_EXE_levymc");
const TERMS: [&str; 8] = ["--horizon", "1", "--loading", "0.1", "--capital", "100", "--seed", "1"];
/// Clears the screen, sets the title, returns the cursor, and reverses what follows.
const HOSTILE: &str = "a\u{1b}[2J\u{1b}]0;b\u{7}\u{9b}2J\u{8}\u{7f}\u{202e}z";

/// Standard output, and then standard error.
fn said(folder: &Path, arguments: &[&str]) -> [String; 2] {
    // Without this, clap removes escapes itself, as it does not on a terminal.
    let mut program = Command::new(PROGRAM);
    if arguments.len() > 2 && arguments[2] == HOSTILE {
        program.env("CLICOLOR_FORCE", "1");
    }
    let output = program.args(arguments).current_dir(folder).output().unwrap();
    [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap())
}

#[track_caller]
fn assert_escaped(shown: &str) {
    let is_obeyed = |c: char| (c.is_control() && c != '\n') || c == '\u{202e}';
    assert!(!shown.contains(is_obeyed) && shown.to_lowercase().contains("\\u202e"), "{shown:?}");
}

#[test]
fn no_control_character_in_a_problem_reaches_the_terminal() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join(HOSTILE), "title\npaid\n1\n").unwrap();
    let brownian = json!({"type": "brownian", "sigma": 1});
    let with = |functional: Value| json!({"model": brownian, "functional": functional}).to_string();
    let claims = |key: &str, value: &str| {
        let mut jumps = json!({"type": "empirical", "file": HOSTILE, "column": "paid"});
        jumps[key] = value.into();
        let model = json!({"type": "compound-poisson", "intensity": 1, "jumps": jumps});
        json!({"model": model, "functional": {"type": "terminal"}}).to_string()
    };
    let never_met = with(json!({"type": "crossing", "level": 1e3, "name": HOSTILE}));
    let mut texts = vec![
        never_met.clone(),
        with(json!({"type": "expression", "formula": "log(x_end)", "name": HOSTILE})),
        with(json!({"type": "expression", "formula": HOSTILE})),
        with(json!({"type": "crossing", "level": HOSTILE})),
        with(json!({"type": HOSTILE})),
        with(json!({"type": "terminal", HOSTILE: 1})),
        format!("horizon = {HOSTILE}"),
        format!("{{\"horizon\": {HOSTILE}}}"),
        claims("column", "paid"),
        claims("file", &format!("no {HOSTILE}")),
    ];
    texts.extend(["column", "decimal", "encoding", "delimiter", "sheet"].map(|key| claims(key, HOSTILE)));
    for text in texts {
        fs::write(folder.join("problem"), text).unwrap();
        for form in ["--threads=1", "--json"] {
            assert_escaped(&said(folder, &["estimate", "problem", "--rmse=0.1", "--seed=1", form]).concat());
        }
    }
    fs::write(folder.join("problem"), never_met).unwrap();
    let [printed, _] = said(folder, &["estimate", "problem", "--rmse=0.1", "--json"]);
    assert_eq!(serde_json::from_str::<Value>(&printed).unwrap()["results"][0]["name"], HOSTILE);
    assert_escaped(&said(folder, &["estimate", HOSTILE, "--rmse=0.1"]).concat());
    assert_escaped(
        &said(folder, &["estimate", "problem", "--rmse=0.1", "--report", &format!("{HOSTILE}/x")])[1],
    );
    let [_, surplus] = said(folder, &["estimate", "problem", HOSTILE]);
    assert!(surplus.contains("a\\u001b[2J") && !surplus.contains(['\u{7}', '\u{9b}']), "{surplus:?}");
}

#[test]
fn no_control_character_in_a_table_reaches_the_terminal() {
    let folder = tempfile::tempdir().unwrap();
    for text in ["@\npaid\n1\n", "paid\n1\n@\n", "id,@\n1,2\n", "id,paid\n@,\n2,3\n"] {
        fs::write(folder.path().join("claims"), text.replace('@', HOSTILE)).unwrap();
        let start = ["model-risk", "claims", "--column=paid", "--claims-per-year=5"];
        assert_escaped(&said(folder.path(), &[&start[..], &TERMS].concat()).concat());
    }
}

#[test]
fn a_missing_rate_names_both_ways_to_give_it() {
    let [_, error] = said(Path::new("."), &[&["model-risk", "claims", "--column=paid"][..], &TERMS].concat());
    let (fault, _) = error.split_once("Usage").unwrap();
    assert!(fault.contains("--date-column") && fault.contains("--claims-per-year"), "{error}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_million_claims_are_read_in_sixty_megabytes() {
    let folder = tempfile::tempdir().unwrap();
    let mut text = String::from("date,amount\n");
    for claim in 0..1_000_000 {
        writeln!(text, "{}-01-{},{}.25", 2020 + claim % 5, 10 + claim % 19, 1000 + claim % 8999).unwrap();
    }
    fs::write(folder.path().join("claims"), text + "2022-01-01,-1\n").unwrap();
    let arguments =
        [&["model-risk", "claims", "--column", "amount", "--date-column", "date"][..], &TERMS].concat();
    let error = errors_within(58, folder.path(), &arguments);
    assert!(error.contains("the claim in row 1000002 = -1"), "{error}");
}

/// Standard error of the program, when it may allocate so many megabytes. Linux counts all that a process has
/// allocated against this limit, whether it is in use or not.
#[cfg(target_os = "linux")]
fn errors_within(megabytes: u32, folder: &Path, arguments: &[&str]) -> String {
    let command = format!("ulimit -d {megabytes}000; exec \"$0\" \"$@\"");
    let output =
        Command::new("sh").args(["-c", &command, PROGRAM]).args(arguments).current_dir(folder).output();
    String::from_utf8(output.unwrap().stderr).unwrap()
}

#[cfg(target_os = "linux")]
#[test]
fn empty_cells_take_no_memory() {
    let (folder, commas) = (tempfile::tempdir().unwrap(), ",".repeat(16_382));
    let book =
        format!("type,maturity{commas}\n{}range,-1{commas}", format!("range,1{commas}\n").repeat(1000));
    fs::write(folder.path().join("book"), book).unwrap();
    fs::write(folder.path().join("model"), "model = { type = 'brownian', sigma = 1 }").unwrap();
    let error = errors_within(40, folder.path(), &["estimate", "model", "--trades", "book", "--rmse", "1"]);
    assert!(error.contains("line 1002, column \"maturity\" = \"-1\""), "{error}");
}

#[cfg(target_os = "linux")]
#[test]
fn too_many_claims_are_refused_before_they_fill_the_memory() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("claims"), format!("amount\n{}", "7\n".repeat(40_000_000))).unwrap();
    let arguments =
        [&["model-risk", "claims", "--column", "amount", "--claims-per-year", "1"][..], &TERMS].concat();
    let error = errors_within(300, folder.path(), &arguments);
    assert!(error.contains("row 20000002: the file has more than the limit of 20000000 amounts"), "{error}");
}
