//! Times whole runs side by side, and prints the table in `docs/performance.md`. Run it on a quiet machine.

mod books;
mod choices;
mod fits;
mod greeks;
mod programs;
mod release;
mod risk;
mod systems;

use clap::{Parser, builder::PossibleValuesParser};
use levymc::BoxError;
use levymc_benches::{Case, median};
use programs::{Programs, Timed};
use serde_json::{Value, json};

type Outcome = Result<(), BoxError>;
type Job<'a> = &'a dyn Fn(u64) -> Result<Timed, BoxError>;

/// Some rows of the table.
struct Part {
    name: &'static str,
    print: fn(&Programs) -> Outcome,
}

const PARTS: [Part; 24] = [
    Part { name: "release", print: release::gains },
    Part { name: "reordering", print: reordering },
    Part { name: "threads", print: threads },
    Part { name: "second", print: second },
    Part { name: "auto", print: auto },
    Part { name: "fourier", print: fourier },
    Part { name: "memory", print: memory },
    Part { name: "rates", print: rates },
    Part { name: "pair", print: pair },
    Part { name: "options", print: options },
    Part { name: "strikes", print: strikes },
    Part { name: "scripts", print: books::scripts },
    Part { name: "books", print: books::books },
    Part { name: "fits", print: fits::fits },
    Part { name: "greeks", print: greeks::greeks },
    Part { name: "systems", print: systems::cases },
    Part { name: "assets", print: systems::assets },
    Part { name: "basket", print: systems::basket_greeks },
    Part { name: "equation", print: systems::equation },
    Part { name: "risk", print: risk::cases },
    Part { name: "portfolios", print: risk::portfolios },
    Part { name: "cases", print: cases },
    Part { name: "method", print: choices::method },
    Part { name: "coupler", print: choices::coupler },
];

#[derive(Parser)]
struct Args {
    /// Only these parts of the table
    #[arg(value_parser = PossibleValuesParser::new(PARTS.map(|part| part.name)))]
    parts: Vec<String>,
}

fn supremum(y: f64) -> Value {
    json!({"model": {"type": "cgmy", "c": 0.05, "g": 1, "m": 1, "y": y}, "functional": {"type": "supremum"}})
}

fn option(functional: Value) -> Value {
    let model = json!({"type": "cgmy", "c": 0.05, "g": 5, "m": 10, "y": 1.5});
    json!({"model": model, "market": {"spot": 100, "rate": 0.05, "dividend": 0.02}, "functional": functional})
}

fn knock_out(side: &str, barrier: f64) -> Value {
    json!({"type": "barrier", "option": "call", "strike": 100, "knock": "out", side: barrier})
}

fn calls(kind: &str, strikes: impl IntoIterator<Item = f64>) -> Value {
    option(
        strikes.into_iter().map(|strike| json!({"type": kind, "option": "call", "strike": strike})).collect(),
    )
}

/// The median time of each job. They take turns, so that a slow spell of the machine hits all alike.
fn race<const N: usize>(seeds: u64, jobs: [Job; N]) -> Result<[f64; N], BoxError> {
    let mut times = [const { Vec::new() }; N];
    for seed in 1..=seeds {
        for (times, job) in times.iter_mut().zip(jobs) {
            times.push(job(seed)?.seconds);
        }
    }
    Ok(times.map(median))
}

fn ratio_row(measure: &str, [slow, fast]: [f64; 2]) {
    println!("| {measure} | {:.2}× ({slow:.3} s against {fast:.3} s) |", slow / fast);
}

fn slope(points: &[(f64, f64)]) -> f64 {
    let centre = points.iter().map(|point| point.0.ln()).sum::<f64>() / points.len() as f64;
    let offset = |point: &(f64, f64)| point.0.ln() - centre;
    points.iter().map(|point| offset(point) * point.1.ln()).sum::<f64>()
        / points.iter().map(|point| offset(point).powi(2)).sum::<f64>()
}

fn reordering(programs: &Programs) -> Outcome {
    let ours = |options: &'static str| move |seed| programs.levymc("estimate", &supremum(1.5), options, seed);
    let [yardstick, independent, one] = race(
        5,
        [
            &|seed| programs.yardstick(&format!("estimate reordering 2e-4 {seed}")),
            &ours("--rmse 2e-4 --threads 1 --coupler independent"),
            &ours("--rmse 2e-4 --threads 1 --coupler reordering"),
        ],
    )?;
    ratio_row("reordering against the yardstick's, RMSE 2e-4, one thread", [yardstick, one]);
    ratio_row("reordering against our independent coupler, RMSE 2e-4", [independent, one]);
    Ok(())
}

fn thread_rows(programs: &Programs, measure: &str, problem: &Value, options: &str, seeds: u64) -> Outcome {
    let run = |threads: u8, seed| {
        programs.levymc("estimate", problem, &format!("{options} --threads {threads}"), seed)
    };
    // Two runs that share nothing show the most that the machine's second core can give.
    let twins = |seed| {
        std::thread::scope(|scope| {
            let other = scope.spawn(|| run(1, seed));
            let (first, second) = (run(1, seed)?, other.join().map_err(|_| "a run panicked")??);
            Ok(Timed { seconds: (first.seconds + second.seconds) / 4.0, ..first })
        })
    };
    let [one, two, twins] = race(seeds, [&|seed| run(1, seed), &|seed| run(2, seed), &twins])?;
    ratio_row(&format!("two threads against one, {measure}"), [one, two]);
    ratio_row("the machine's limit: two separate one-thread runs at once, per run", [one, twins]);
    Ok(())
}

fn threads(programs: &Programs) -> Outcome {
    for (rmse, seeds) in [("2e-4", 41), ("5e-5", 5)] {
        let options = format!("--rmse {rmse} --coupler reordering");
        thread_rows(programs, &format!("reordering, RMSE {rmse}"), &supremum(1.5), &options, seeds)?;
    }
    Ok(())
}

/// Two threads on a run that takes one thread about a second.
fn second(programs: &Programs) -> Outcome {
    /// Each trial's target is this much tighter, which at most doubles its time.
    const STEP: f64 = 0.75;
    const ABOUT_A_SECOND: f64 = 0.75;
    // `auto` has E sup X from a transform, and so would never take a second over it.
    for (name, method, problem, mut rmse) in [
        ("down-and-out call", "auto", option(knock_out("lower", 85.0)), 1e-2),
        ("E sup X", "coupled", supremum(1.5), 2e-4),
    ] {
        let options = |rmse: f64| format!("--rmse {rmse:.1e} --method {method}");
        let seconds = |rmse| {
            let alone = format!("{} --threads 1", options(rmse));
            race(3, [&|seed| programs.levymc("estimate", &problem, &alone, seed)])
        };
        while seconds(rmse)?[0] < ABOUT_A_SECOND {
            rmse *= STEP;
        }
        thread_rows(programs, &format!("{name}, `{method}`, RMSE {rmse:.1e}"), &problem, &options(rmse), 11)?;
    }
    Ok(())
}

fn auto(programs: &Programs) -> Outcome {
    let ours = |method: &str| {
        let options = format!("--rmse 1e-4 --threads 1 --method {method}");
        move |seed| programs.levymc("estimate", &supremum(1.5), &options, seed)
    };
    let yardstick = |seed| programs.yardstick(&format!("estimate reordering 1e-4 {seed}"));
    let [yardstick, auto, coupled] = race(3, [&yardstick, &ours("auto"), &ours("coupled")])?;
    ratio_row("`auto` against the yardstick's reordering, RMSE 1e-4, one thread", [yardstick, auto]);
    ratio_row("`coupled`, the same", [yardstick, coupled]);
    Ok(())
}

fn fourier(programs: &Programs) -> Outcome {
    let thousand = (0..1000).map(|step| 50.0 + 0.1 * f64::from(step));
    for (name, problem) in
        [("a European call", calls("european", [100.0])), ("1,000 strikes", calls("european", thousand))]
    {
        let run =
            |seed| programs.levymc("estimate", &problem, "--rmse 1e-8 --threads 1 --method fourier", seed);
        let [seconds] = race(21, [&run])?;
        println!("| {name} by `fourier`, RMSE 1e-8, one thread | {:.1} ms |", 1e3 * seconds);
    }
    Ok(())
}

fn memory(programs: &Programs) -> Outcome {
    for (rmse, coupler) in [("1e-3", "reordering"), ("1e-4", "reordering"), ("1e-5", "auto")] {
        let run = |seed| {
            programs.levymc(
                "estimate",
                &supremum(1.5),
                &format!("--rmse {rmse} --threads 2 --method coupled --coupler {coupler}"),
                seed,
            )
        };
        let runs = (1..=3).map(run).collect::<Result<Vec<_>, _>>()?;
        let (peak, seconds) = (
            runs.iter().map(|run| run.megabytes).fold(0.0, f64::max),
            median(runs.iter().map(|run| run.seconds)),
        );
        println!(
            "| peak memory, coupler {coupler}, RMSE {rmse}, two threads | {peak:.0} MB ({seconds:.2} s) |"
        );
    }
    Ok(())
}

fn rates(programs: &Programs) -> Outcome {
    for y in [1.2, 1.5, 1.8] {
        let cutoffs: Vec<String> = (3..=10).map(|n| 0.5f64.powi(n).to_string()).collect();
        let options = format!("--samples 5000 --coupler dyadic --cutoffs {}", cutoffs.join(","));
        let beta = programs.levymc("levels", &supremum(y), &options, 1)?.json["results"][0]["rates"]["beta"]
            .as_f64();
        println!(
            "| dyadic level variance, y = {y}, cutoffs 2^-4 to 2^-10 | cutoff^{:.2} |",
            beta.unwrap_or(f64::NAN)
        );
    }
    for (y, tightest) in [(1.5, 3e-5), (1.8, 5e-5)] {
        let mut points = Vec::new();
        for rmse in (0..6).map(|step| tightest * 2f64.powi(step)) {
            let cost = |seed| {
                Ok(programs
                    .levymc("estimate", &supremum(y), &format!("--rmse {rmse} --method coupled"), seed)?
                    .json["cost"]
                    .as_f64()
                    .unwrap_or(f64::NAN))
            };
            points.push((rmse, median((1..=5).map(cost).collect::<Result<Vec<_>, BoxError>>()?)));
        }
        println!(
            "| exponent of `coupled`'s cost, y = {y}, RMSE {:.1e} to {tightest:e} | {:.2} |",
            32.0 * tightest,
            -slope(&points)
        );
    }
    Ok(())
}

fn pair(programs: &Programs) -> Outcome {
    const PAIRS: f64 = 20_000.0;
    // `levels` also samples the coarser cutoff alone, whose time is taken off again.
    let ours = |cutoffs: &'static str| {
        move |seed| {
            programs.levymc(
                "levels",
                &supremum(1.5),
                &format!("--samples {PAIRS} --threads 1 --coupler independent --cutoffs {cutoffs}"),
                seed,
            )
        }
    };
    let yardstick = |_| programs.yardstick(&format!("level independent 10 {PAIRS}"));
    let [yardstick, both, first] =
        race(5, [&yardstick, &ours("0.001953125,0.0009765625"), &ours("0.001953125")])?;
    ratio_row("20,000 independent pairs at cutoff 2^-10, against the yardstick", [yardstick, both - first]);
    Ok(())
}

fn options(programs: &Programs) -> Outcome {
    for (name, functional) in [
        ("lookback put", json!({"type": "lookback", "option": "put"})),
        (
            "geometric Asian call",
            json!({"type": "asian", "average": "geometric", "option": "call", "strike": 100}),
        ),
        ("down-and-out call at 85", knock_out("lower", 85.0)),
        ("up-and-out call at 130", knock_out("upper", 130.0)),
    ] {
        let [seconds] = race(
            5,
            [&|seed| {
                programs.levymc("estimate", &option(functional.clone()), "--rmse 0.005 --threads 2", seed)
            }],
        )?;
        println!("| continuous {name}, RMSE 0.005, two threads | {seconds:.2} s |");
    }
    Ok(())
}

fn strikes(programs: &Programs) -> Outcome {
    for kind in ["european", "lookback"] {
        let run = |problem: Value| {
            move |seed| {
                programs.levymc("estimate", &problem, "--rmse 0.003 --threads 1 --method coupled", seed)
            }
        };
        let (twenty, one) = (calls(kind, (80..120).step_by(2).map(f64::from)), calls(kind, [100.0]));
        ratio_row(
            &format!("time of 20 {kind} strikes over one, `coupled`, RMSE 0.003"),
            race(5, [&run(twenty), &run(one)])?,
        );
    }
    Ok(())
}

fn cases(programs: &Programs) -> Outcome {
    for factor in [10.0, 1.0] {
        let mut slowest = (0.0, String::new());
        for case in Case::all()? {
            let [seconds] = race(
                5,
                [&|seed| {
                    programs.levymc(
                        "estimate",
                        &case.problem,
                        &format!("--rmse {} --threads 2", factor * case.rmse),
                        seed,
                    )
                }],
            )?;
            slowest = if seconds > slowest.0 { (seconds, case.id) } else { slowest };
        }
        println!(
            "| slowest reference case at {factor}× its RMSE, two threads | {:.3} s ({}) |",
            slowest.0, slowest.1
        );
    }
    Ok(())
}

fn main() -> Outcome {
    let (wanted, programs) = (Args::parse().parts, Programs::build()?);
    println!("| measure | result |\n|---|---|");
    let is_wanted = |part: &&Part| wanted.is_empty() || wanted.iter().any(|name| name == part.name);
    PARTS.iter().filter(is_wanted).try_for_each(|part| (part.print)(&programs))
}
