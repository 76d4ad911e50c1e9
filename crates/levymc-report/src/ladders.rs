//! Plots of functionals that differ only in a probability, a strike, a level or a barrier.

use crate::chart::{Chart, Point, Scale, Series, Style, colour::PALETTE};
use levymc::{Estimate, Outcome};
use serde_json::{Map, Value};
use std::collections::HashMap;

/// The keys that a ladder may climb. A functional joins the first ladder that it can.
const KEYS: [&str; 5] = ["probability", "strike", "level", "lower", "upper"];
/// The keys that do not change what a functional is.
const INCIDENTAL: [&str; 3] = ["name", "rmse", "relative"];
/// A probability below this is too near 0 for a linear axis.
const SMALL_PROBABILITY: f64 = 0.01;
const MOST_CHARTS: usize = 6;

/// A functional's table, and its result.
struct Rung<'a> {
    table: &'a Value,
    outcome: &'a Outcome,
}

struct Ladder<'a> {
    /// The keys that its functionals share.
    shared: Map<String, Value>,
    rungs: Vec<Rung<'a>>,
}

/// A chart for each key and type of functional, with a line for each ladder.
pub(crate) fn charts(estimate: &Estimate) -> Vec<Chart> {
    let tables = estimate.provenance.functionals();
    let mut left =
        Vec::from_iter(tables.iter().zip(&estimate.results).map(|(table, outcome)| Rung { table, outcome }));
    let mut charts = Vec::new();
    for key in KEYS {
        let (mut ladders, rest): (Vec<_>, Vec<_>) =
            grouped(left, key).into_iter().partition(|ladder| ladder.climbs(key));
        left = rest.into_iter().flat_map(|ladder| ladder.rungs).collect();
        ladders.sort_by(|a, b| a.kind().cmp(b.kind()));
        let of_a_kind = ladders.chunk_by(|a, b| a.kind() == b.kind());
        charts
            .extend(of_a_kind.flat_map(|ladders| ladders.chunks(PALETTE.len())).map(|some| chart(some, key)));
    }
    charts.truncate(MOST_CHARTS);
    charts
}

fn grouped<'a>(rungs: Vec<Rung<'a>>, key: &str) -> Vec<Ladder<'a>> {
    let (mut ladders, mut places) = (Vec::new(), HashMap::new());
    for rung in rungs {
        let mut shared = rung.table.as_object().cloned().unwrap_or_default();
        // A floating strike is no rung among fixed ones.
        shared.insert(key.into(), rung.table[key].is_number().into());
        shared.retain(|name, _| !INCIDENTAL.contains(&name.as_str()));
        let place = *places.entry(shared).or_insert_with_key(|shared| {
            ladders.push(Ladder { shared: shared.clone(), rungs: Vec::new() });
            ladders.len() - 1
        });
        ladders[place].rungs.push(rung);
    }
    ladders
}

impl Ladder<'_> {
    fn kind(&self) -> &str {
        self.rungs[0].table["type"].as_str().unwrap_or_default()
    }

    fn climbs(&self, key: &str) -> bool {
        self.rungs.iter().any(|rung| rung.table[key] != self.rungs[0].table[key])
    }

    fn points(&self, key: &str, place: fn(f64) -> f64) -> Vec<Point> {
        let point = |Rung { table, outcome }: &Rung| {
            Point::with_error(place(table[key].as_f64().unwrap_or(f64::NAN)), outcome.estimate, outcome.rmse)
        };
        crate::plots::sorted(self.rungs.iter().map(point))
    }

    /// What tells it from the `others`, which include itself.
    fn name(&self, others: &[Self]) -> String {
        let tells = |(key, value): &(&String, &Value)| {
            matches!(key.as_str(), "option" | "statistic")
                || others.iter().any(|other| other.shared.get(*key) != Some(value))
        };
        let words = self.shared.iter().filter(tells).map(|(key, value)| match value {
            Value::String(word) if key == "knock" => format!("knock-{word}"),
            Value::String(word) => word.clone(),
            _ => format!("{key} {}", value.to_string().trim_end_matches(".0")),
        });
        Vec::from_iter(words).join(", ")
    }
}

fn chart(ladders: &[Ladder], key: &'static str) -> Chart {
    let kind = ladders[0].kind();
    let rungs = || ladders.iter().flat_map(|ladder| &ladder.rungs);
    let is_small = |rung: &Rung| rung.outcome.estimate > 0.0 && rung.outcome.estimate < SMALL_PROBABILITY;
    let y = match kind {
        _ if rungs().any(|rung| rung.table["statistic"].is_string()) => ("value", Scale::Linear),
        "crossing" | "digital" => {
            let scale = if rungs().any(is_small) { Scale::Log10 } else { Scale::FromZero };
            (if kind == "crossing" { "probability" } else { "price" }, scale)
        }
        _ => ("price", Scale::FromZero),
    };
    // Far in the tail, probabilities would crowd at 1.
    let is_in_tail = |rung: &Rung| rung.table[key].as_f64().is_some_and(|p| p > 1.0 - SMALL_PROBABILITY);
    let (x, place): (_, fn(f64) -> f64) = match key == "probability" && rungs().any(is_in_tail) {
        true => (("return period, 1 / (1 − probability)", Scale::Log10), |p| (1.0 - p).recip()),
        false => ((key, Scale::Linear), |x| x),
    };
    // A single line has no legend.
    let title = match ladders {
        [only] => format!("{kind} {}", only.name(ladders)),
        _ => kind.into(),
    };
    let mut chart = Chart::new(format!("{} against {key}", title.trim_end()), x, y);
    for (ladder, colour) in ladders.iter().zip(PALETTE) {
        chart.add(Series::new(ladder.name(ladders), Style::MarkedLine, colour, ladder.points(key, place)));
    }
    chart
}
