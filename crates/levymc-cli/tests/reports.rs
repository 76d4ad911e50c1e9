//! The files that the program writes: reports, pictures, paths and the paper's figures.

use serde_json::Value;
use std::{
    fs,
    process::{Command, Output},
};

const MODEL: &str = "[model]\ntype = 'cgmy'\nc = 0.05\ng = 1\nm = 1\ny = 1.5\n";
const CLAIMS: &str = include_str!("../../../examples/claims.csv");
const ESTIMATE: &str = "estimate problem.toml --rmse 3e-3 --method coupled";

/// A directory with a problem and claims, in which the program runs.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("problem.toml", &format!("{MODEL}[functional]\ntype = 'supremum'"));
        desk.write("claims.csv", CLAIMS);
        desk
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_levymc"));
        command.args(line.split(' ')).args(["--seed", "1"]).current_dir(self.0.path());
        command
    }

    /// Runs it under a limit of the shell's, such as `-f 1`.
    #[cfg(unix)]
    fn run_under(&self, limit: &str, line: &str) -> Output {
        let script = format!("ulimit {limit}; exec \"$0\" {line}");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_levymc")]).current_dir(self.0.path()).output().unwrap()
    }

    fn run(&self, line: &str, status: i32) -> Output {
        let output = self.command(line).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        output
    }

    fn json(&self, line: &str, status: i32) -> Value {
        serde_json::from_slice(&self.run(&format!("{line} --json"), status).stdout).unwrap()
    }

    /// The result and its page, which must be whole, name the problem, and need nothing from elsewhere.
    fn report(&self, line: &str, status: i32) -> (Value, String) {
        let (result, page) =
            (self.json(&format!("{line} --report report.html"), status), self.page("report.html"));
        let file = page.split_once("<pre>").unwrap().1.split_once("</pre>").unwrap().0;
        let entities = [("&quot;", "\""), ("&lt;", "<"), ("&gt;", ">"), ("&amp;", "&")];
        let file = entities.iter().fold(file.to_string(), |file, (entity, text)| file.replace(entity, text));
        assert_eq!(serde_json::from_str::<Value>(&file).unwrap(), result["problem"]);
        assert!(page.contains("<li>Model: ") && page.contains(result["version"].as_str().unwrap()));
        (result, page)
    }

    fn page(&self, name: &str) -> String {
        let page = self.read(name);
        assert!(page.starts_with("<!DOCTYPE html>") && page.ends_with("</html>\n"));
        assert_eq!(page.matches("<svg ").count(), page.matches("</svg>").count());
        let rest = page.replace("xmlns=\"http://www.w3.org/2000/svg\"", "");
        for banned in ["://", "<script", "<link", "<img", "src=", "href=", "url(", "@import", "NaN"] {
            assert!(!rest.contains(banned), "the page has {banned}");
        }
        page
    }

    fn refuses(&self, line: &str, reason: &str) {
        let output = self.run(line, 2);
        assert!(
            output.stdout.is_empty() && String::from_utf8_lossy(&output.stderr).contains(reason),
            "{line}"
        );
    }
}

/// Some columns of a CSV file that has no quoted cells.
fn numbers(csv: &str, first: usize, columns: usize) -> Vec<Vec<f64>> {
    let cells =
        |line: &str| line.split(',').skip(first).take(columns).map(|cell| cell.parse().unwrap()).collect();
    csv.lines().skip(1).map(cells).collect()
}

#[test]
fn an_estimate_comes_before_its_plots() {
    let desk = Desk::new();
    let (result, page) = desk.report(ESTIMATE, 0);
    let (answer, plots) = page.split_once("<svg").unwrap();
    let shown: f64 =
        answer.split_once("\"estimate\">").unwrap().1.split_once('<').unwrap().0.parse().unwrap();
    assert!((shown - result["results"][0]["estimate"].as_f64().unwrap()).abs() < 1e-4);
    for title in ["Mean", "Variance", "Kurtosis", "Consistency", "Samples"] {
        assert!(plots.contains(&format!("aria-label=\"{title}\"")), "{title}");
    }
    assert_eq!(result["results"], desk.json(ESTIMATE, 0)["results"]);
}

#[test]
fn only_the_ladder_shows_cutoffs_and_only_a_mixed_run_a_column_of_methods() {
    let desk = Desk::new();
    let shown = |line: &str| String::from_utf8(desk.run(line, 0).stdout).unwrap();
    let call = "model = { type = 'nig', alpha = 15, beta = -5, delta = 0.5 }\nmarket = { spot = 100, rate = 0 }\n\
                [[functional]]\ntype = 'european'\noption = 'call'\nstrike = 100\n";
    desk.write("call.toml", call);
    let (line, of_samples) = ("estimate call.toml --rmse 1e-9", ["Levels", "cutoff", "coupler", "<svg"]);
    let (text, (result, page)) = (shown(line), desk.report(line, 0));
    assert!(text.ends_with(" s (method fourier)\n") && page.contains("(method fourier)"), "{text}");
    assert!(of_samples.iter().all(|word| !text.contains(word) && !page.contains(word)), "{text}");
    let printed: f64 = text.lines().nth(1).unwrap().split_whitespace().nth(1).unwrap().parse().unwrap();
    assert!((printed - result["results"][0]["estimate"].as_f64().unwrap()).abs() < 1e-9, "{text}");

    desk.write("mixed.toml", &format!("{call}[[functional]]\ntype = 'max-drawdown'"));
    let text = shown("estimate mixed.toml --rmse 5e-3 --show-levels");
    let last_cells = Vec::from_iter(text.lines().take(3).filter_map(|row| row.split_whitespace().last()));
    assert_eq!(last_cells, ["method", "fourier", "coupled"]);
    assert!(
        text.matches("Levels of").count() == 1 && text.contains("(method fourier + coupled, coupler "),
        "{text}"
    );
}

#[test]
#[ignore = "long"]
fn the_other_commands_have_pages() {
    let desk = Desk::new();
    let (_, page) =
        desk.report("compare problem.toml --rmse 1e-2,5e-3 --couplers plain,dyadic --svg costs.svg", 0);
    assert!(page.contains("is the cheapest") && page.contains(&desk.read("costs.svg")));
    let (_, page) = desk.report("couple problem.toml --k 4,16,4x4 --paths 2 --grid 64", 0);
    assert!(page.contains("k × 4") && page.contains("Pair 2") && !page.contains("Pair 3"));
    let (result, page) = desk.report(
        "model-risk claims.csv --column amount --claims-per-year 5 --horizon 1 --loading 0.1 --capital 1e5",
        0,
    );
    assert!(page.contains(&format!("Warning: mu4 = {:.3}", result["mu4"].as_f64().unwrap())));
    let (answer, plots) = page.split_once("<figure>").unwrap();
    assert!(answer.find("simulated probability of ruin").unwrap() < answer.find("at most").unwrap());
    let first = plots.split_once("</svg>").unwrap().0;
    assert!(
        first.contains("Ruin against capital") && first.contains("worst within") && plots.contains("Pair 1")
    );
}

#[test]
fn odd_names_and_values_make_a_sound_page() {
    let desk = Desk::new();
    let functional = |name: &str, formula: &str| {
        format!("[[functional]]\ntype = 'expression'\nname = '{name}'\nformula = '{formula}'\n")
    };
    let functionals = functional("</td><script>&\"", "-x_max") + &functional("nothing", "0 * x_end");
    desk.write("problem.toml", &(MODEL.to_string() + &functionals));
    for line in ["--samples 200", "--samples 1", "--samples 50 --cutoffs 0.1"] {
        let (_, page) = desk.report(&format!("levels problem.toml {line}"), 0);
        assert!(page.contains("Levels of &lt;/td&gt;&lt;script&gt;&amp;&quot;"));
        assert!(page.contains("negative") != line.contains("cutoffs") && !page.contains("Nothing to plot"));
    }

    let many = String::from_iter((0..1000).map(|n| functional(&format!("f{n}"), &format!("{n} * x_end"))));
    desk.write("problem.toml", &(MODEL.to_string() + &many));
    let (result, page) = desk.report("levels problem.toml --samples 50 --cutoffs 0.2,0.1", 0);
    let rmse = |outcome: &Value| outcome["rmse"].as_f64().unwrap_or(f64::INFINITY);
    let outcomes = result["results"].as_array().unwrap();
    let worst = outcomes.iter().map(rmse).fold(0.0, f64::max);
    let is_shown = |outcome: &Value| page.contains(&format!("of {}<", outcome["name"].as_str().unwrap()));
    assert!(outcomes.iter().any(|outcome| rmse(outcome) == worst && is_shown(outcome)));
    assert!(page.contains(">f0</td>") && page.matches("Levels of").count() == 6 && page.len() < 2 << 20);
}

#[test]
fn a_run_that_falls_short_has_a_page_that_says_so() {
    let (_, page) =
        Desk::new().report("estimate problem.toml --rmse 1e-7 --method coupled --max-seconds 0.2", 3);
    let (answer, _) = page.split_once("<h2>").unwrap();
    assert!(answer.contains("NOT CONVERGED") && answer.contains("the limit on time"));
}

#[test]
fn a_ladder_is_plotted_against_its_strike_or_level() {
    let desk = Desk::new();
    let rungs = |keys: &str, values: &[f64]| {
        String::from_iter(values.iter().map(|value| format!("[[functional]]\n{keys} = {value}\n")))
    };
    let problem = [
        "model = { type = 'brownian', sigma = 0.2 }\nmarket = { spot = 100, rate = 0 }\n".into(),
        rungs("type = 'european'\noption = 'call'\nstrike", &[110.0, 90.0, 100.0]),
        rungs("type = 'european'\noption = 'put'\nstrike", &[90.0, 110.0]),
        rungs("type = 'digital'\noption = 'put'\nstrike", &[90.0]),
        rungs("type = 'crossing'\nlevel", &[0.1, 0.4, 0.8]),
        rungs("type = 'barrier'\noption = 'call'\nknock = 'out'\nstrike = 100\nlower", &[80.0, 90.0]),
    ];
    desk.write("problem.toml", &problem.concat());
    let (_, page) = desk.report("estimate problem.toml --relative 0.05 --method coupled", 0);
    let figures = Vec::from_iter(page.split("<figure>").skip(1));
    // Each level's charts would have one point, as the model is simulated exactly.
    let [strikes, levels, barriers] = figures[..] else { panic!("{} figures", figures.len()) };
    assert!(
        strikes.contains("european against strike")
            && strikes.contains("\nput\n")
            && !strikes.contains("10⁻")
    );
    assert!(levels.contains("crossing against level") && levels.contains("10⁻³"));
    assert!(barriers.contains("barrier call against lower"));
    assert!(figures.iter().all(|figure| figure.contains("width=\"350\"")));
    assert!(page.contains("<details><summary>The levels"));
}

#[test]
fn a_warning_has_its_names_as_code() {
    let desk = Desk::new();
    desk.write("problem.toml", "model = { type = 'brownian', sigma = 1 }\n[functional]\ntype = 'expression'\nformula = 'x_end^3'\nname = '<b>'");
    let (_, page) = desk.report("estimate problem.toml --relative 0.1", 3);
    assert!(page.contains("<code>&lt;b&gt;</code>") && !page.contains('`'));
}

#[test]
fn bad_paths_are_refused_and_nothing_is_touched() {
    let desk = Desk::new();
    let jumps = "jumps = { type = 'empirical', file = 'claims.csv', column = 'amount' }";
    desk.write("empirical.toml", &format!("[model]\ntype = 'compound-poisson'\nintensity = 9\n{jumps}"));
    desk.write("old.html", "old");
    fs::hard_link(desk.0.path().join("problem.toml"), desk.0.path().join("link")).unwrap();
    for (flags, reason) in [
        ("--report missing/report.html", "cannot be written"),
        ("--report .", "cannot be written"),
        ("--report ./problem.toml", "an input"),
        ("--checkpoint saved --report ./saved", "the checkpoint"),
        ("--report old.html --coupler none", "coupler"),
        ("--report new.html --coupler none", "coupler"),
    ] {
        desk.refuses(&format!("{ESTIMATE} {flags}"), reason);
    }
    if cfg!(unix) {
        desk.refuses("levels problem.toml --samples 9 --report link", "an input");
    }
    desk.refuses("couple empirical.toml --csv claims.csv", "an input");
    desk.refuses("couple problem.toml --csv same --report same", "another output");
    desk.refuses("couple problem.toml --csv new.csv --paths 3 --csv-pairs 4", "at most --paths");
    desk.refuses(
        "model-risk claims.csv --column amount --date-column date --horizon 1 --loading 0 --capital 1 --report claims.csv",
        "an input",
    );
    desk.refuses("paper --out claims.csv", "cannot be made a directory");
    assert!(desk.read("claims.csv") == CLAIMS && desk.read("old.html") == "old");
    assert!(desk.read("problem.toml").starts_with(MODEL));
    assert_eq!(fs::read_dir(desk.0.path()).unwrap().count(), 5);
}

#[cfg(target_os = "linux")]
#[test]
fn the_result_survives_a_full_disk() {
    assert_eq!(Desk::new().json(&format!("{ESTIMATE} --report /dev/full"), 1)["converged"], true);
}

#[cfg(unix)]
#[test]
fn a_failed_write_leaves_the_old_file_or_none() {
    let desk = desk_with_book("a,european,call,100,,\n");
    desk.write("quotes.csv", include_str!("../../../examples/quotes.csv"));
    let (path, files) = (|name| desk.0.path().join(name), || fs::read_dir(desk.0.path()).unwrap().count());
    let paths = "couple problem.toml --k 4 --paths 10 --grid 64 --csv";
    // A limit of one block lets the start of a file through.
    for (limit, line) in [
        ("-f 0", format!("{PRICE_BOOK} --csv")),
        ("-f 0", "calibrate quotes.csv --model brownian --out".into()),
        ("-f 1", format!("{PRICE_BOOK} --report")),
        ("-f 1", paths.into()),
    ] {
        for old in ["old".into(), "old".repeat(100_000)] {
            // A file with two names is written in place.
            for name in ["single", "double"] {
                desk.write(name, &old);
            }
            let _ = fs::hard_link(path("double"), path("other name"));
            let before = files();
            for name in ["single", "double", "new"] {
                let output = desk.run_under(limit, &format!("{line} {name}"));
                assert!(
                    output.status.code() == Some(1) && !output.stdout.is_empty(),
                    "{line} {name}: {output:?}"
                );
            }
            assert!(desk.read("single") == old && desk.read("double") == old && files() == before, "{line}");
        }
    }
}

#[cfg(unix)]
#[test]
fn a_written_file_keeps_its_links_and_its_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let desk = desk_with_book("a,european,call,100,,\n");
    let path = |name: &str| desk.0.path().join(name);
    let mode = |name: &str| fs::metadata(path(name)).unwrap().permissions().mode() & 0o777;
    let write = |name: &str| desk.run(&format!("{PRICE_BOOK} --csv {name}"), 0);
    write("new");
    let table = desk.read("new");
    assert_eq!(mode("new"), mode("book.csv"));

    fs::create_dir(path("folder")).unwrap();
    desk.write("private", "old");
    fs::set_permissions(path("private"), fs::Permissions::from_mode(0o640)).unwrap();
    for target in ["private", "absent"] {
        let link = format!("folder/to-{target}");
        symlink(format!("../{target}"), path(&link)).unwrap();
        write(&link);
        assert!(path(&link).is_symlink() && desk.read(target) == table);
    }
    assert_eq!(mode("private"), 0o640);

    fs::hard_link(path("new"), path("other name")).unwrap();
    for length in [0, 3, table.len(), 10_000] {
        desk.write("new", &"x".repeat(length));
        write("new");
        assert_eq!(desk.read("other name"), table);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn standard_output_may_be_named_as_a_file() {
    let desk = desk_with_book("a,european,call,100,,\n");
    let line = format!("{PRICE_BOOK} --csv /dev/stdout");
    assert!(String::from_utf8(desk.run(&line, 0).stdout).unwrap().contains("\na,european,fourier,"));
    let held = tempfile::NamedTempFile::new().unwrap();
    assert!(desk.command(&line).stdout(held.reopen().unwrap()).status().unwrap().success());
    assert!(std::io::read_to_string(held).unwrap().contains("\na,european,fourier,"));
}

/// Comparing every trade with every other would take several times the processor's allowance.
#[cfg(unix)]
#[test]
fn the_largest_book_has_all_its_outputs() {
    let trade = |n: u32| {
        format!("t{n},european,call,{},{},\n", 80.0 + 4e-3 * f64::from(n), 0.1 + 1e-4 * f64::from(n))
    };
    let desk = desk_with_book(&String::from_iter((0..10_000).map(trade)));
    desk.write(
        "market.toml",
        "model = { type = 'brownian', sigma = 0.2 }\nmarket = { spot = 100, rate = 0 }",
    );
    let output =
        desk.run_under("-t 15", &format!("{PRICE_BOOK} --threads 1 --csv out.csv --report out.html"));
    assert!(output.status.success(), "{}", output.status);
    assert!(desk.page("out.html").contains(">t9999<") && desk.read("out.csv").lines().count() == 10_001);
}

#[test]
fn a_ranking_that_is_not_by_error_says_why() {
    let desk = Desk::new();
    // The puts are priced for a crash to nothing, at the rate of 3% a year.
    let put = |strike: u32| format!("1,{strike},put,{}\n", 0.03 * f64::from(strike));
    desk.write(
        "quotes.csv",
        &format!(
            "maturity,strike,option,price\n{}1,100,put,6.5\n",
            String::from_iter([50, 55, 60, 65].map(put))
        ),
    );
    let line =
        "calibrate quotes.csv --model merton,brownian --spot 100 --rate 0 --out best.toml --report fits.html";
    let note = "Ranked lower for tails that the quotes do not show: merton";
    assert!(String::from_utf8(desk.run(line, 0).stdout).unwrap().contains(note));
    assert!(desk.page("fits.html").contains(note) && desk.read("best.toml").contains("\"brownian\""));
}

#[test]
fn the_written_paths_give_the_reported_distance() {
    let desk = Desk::new();
    let result =
        desk.json("couple problem.toml --k 16 --paths 20 --grid 64 --csv paths.csv --csv-pairs 20", 0);
    let csv = desk.read("paths.csv");
    assert!(csv.starts_with("pair,time,levy,brownian\n1,0,0,0\n"));
    let rows = numbers(&csv, 0, 4);
    assert_eq!((rows.len(), &rows[20 * 65 - 1][..2]), (20 * 65, &[20.0, 1.0][..]));
    let squares =
        rows.chunks(65).map(|pair| pair.iter().map(|row| (row[2] - row[3]).powi(2)).fold(0.0, f64::max));
    let reported = result["rows"][0]["rms_distance"].as_f64().unwrap();
    assert!(((squares.sum::<f64>() / 20.0).sqrt() - reported).abs() < 1e-12);
}

#[test]
#[ignore = "long"]
fn the_papers_figures_are_written_with_their_data() {
    let desk = Desk::new();
    let result = desk.json("paper --quick --out new/figures", 0);
    let (page, file) =
        (desk.page("new/figures/index.html"), |name: &str| desk.read(&format!("new/figures/{name}")));
    let figures = result["figures"].as_array().unwrap();
    assert_eq!(figures.len(), 8);
    for name in figures.iter().flat_map(|figure| figure["charts"].as_array().unwrap()) {
        let [svg, csv] = ["svg", "csv"].map(|kind| file(&format!("{}.{kind}", name.as_str().unwrap())));
        assert!(page.contains(&svg) && !svg.contains("Nothing to plot") && csv.lines().count() > 4, "{name}");
    }

    let least = |name| numbers(&file(name), 2, 1).concat().into_iter().fold(f64::INFINITY, f64::min);
    assert!((least("distance-two-levels.csv") - 0.345).abs() < 0.015);
    assert_eq!(numbers(&file("paths-histogram.csv"), 2, 1).concat().iter().sum::<f64>(), 1000.0);
    // The level means must add up to nearly the exact value.
    let bias = file("bias-1.5.csv");
    let finest: f64 = bias.lines().last().unwrap().split(',').nth(2).unwrap().parse().unwrap();
    assert!(bias.contains("\nmeasured,") && (0.0..0.004).contains(&finest), "{finest}");
    assert!(page.split_once("<svg").unwrap().0.contains("Best k over the corollary"));
}

const PRICE_BOOK: &str = "estimate market.toml --trades book.csv --rmse 0.01";

fn desk_with_book(rows: &str) -> Desk {
    let desk = Desk::new();
    desk.write("market.toml", include_str!("../../../examples/problems/market.toml"));
    desk.write("book.csv", &format!("name,type,option,strike,maturity,rmse\n{rows}"));
    desk
}

#[test]
fn a_book_has_a_row_of_results_for_each_trade_beside_its_other_outputs() {
    let desk = desk_with_book("=A1,european,call,100,0.5,\n\"é,\"\"b\"\"\nc\",digital,put,90,1.5,1e-30\n");
    let output = desk.run(&format!("{PRICE_BOOK} --csv out.csv --report out.html --json"), 3);
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    let written = desk.read("out.csv");
    let first = Vec::from_iter(written.lines().nth(1).unwrap().split(','));
    assert_eq!([&first[..3], &first[9..12]], [["'=A1", "european", "fourier"], ["0.01", "true", "0.5"]]);
    assert_eq!(first[3].parse().ok(), result["results"][0]["estimate"].as_f64());
    assert_eq!(first[12].parse().ok(), result["results"][0]["implied_volatility"].as_f64());
    assert!(
        written.contains("\n\"é,\"\"b\"\"\nc\",digital,") && written.ends_with(",1e-30,false,1.5,\n"),
        "{written}"
    );
    assert_eq!(desk.read("out.html").matches("NOT REACHED").count(), 1);
}

#[test]
fn results_replace_no_other_file_of_a_book() {
    let desk = desk_with_book("a,european,call,100,,\n");
    let before = desk.read("book.csv");
    for flags in [
        "--csv book.csv",
        "--csv ./market.toml",
        "--report book.csv",
        "--checkpoint book.csv",
        "--csv run --checkpoint run",
        "--csv out --report out",
        "--csv nowhere/out.csv",
    ] {
        assert!(desk.run(&format!("{PRICE_BOOK} {flags}"), 2).stdout.is_empty());
    }
    assert_eq!(desk.read("book.csv"), before);
}

#[test]
fn a_checkpoint_knows_its_book() {
    let desk = desk_with_book("a,european,call,100,01/02/2028,\n");
    let run =
        |order, status| desk.run(&format!("{PRICE_BOOK} --checkpoint run.json --date-order {order}"), status);
    run("dmy", 0);
    run("dmy", 0);
    run("mdy", 2);
}
