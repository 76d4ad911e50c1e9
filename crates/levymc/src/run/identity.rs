//! How a checkpoint knows its problem.

use crate::{checksum::checksum, model::Driver, problem::Problem};
use levy_sim::Band;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::HashSet;

/// A longer list of numbers, or a text of more bytes, is stored as its checksum. Stored files depend on these.
const LONGEST_LIST: usize = 16;
const LONGEST_TEXT: usize = 256;

/// What makes two problems the same. A model may be a closure or a file of claims, so it is known by its
/// moments and not by its parameters.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Identity {
    horizon: f64,
    market: Value,
    functionals: Vec<Description>,
    /// The mean, the deviation, the diffusion, and the third and fourth moments of each side's jumps as
    /// sizes (their roots).
    model: Vec<f64>,
    /// Its tables, if it is on a system. The model is then that of each driver in turn.
    #[serde(default, skip_serializing_if = "Value::is_null")]
    system: Value,
}

impl Identity {
    pub(super) fn of(problem: &Problem) -> Self {
        let model = problem.model.drivers().iter().flat_map(Self::moments).collect();
        let functionals = problem.outputs.iter().map(|output| output.description().into()).collect();
        let (market, mut system) = (json!(problem.model.terms), json!(problem.system_tables()));
        // Only their names are needed beside their moments.
        for driver in system.get_mut("driver").and_then(Value::as_array_mut).into_iter().flatten() {
            *driver = driver["name"].take();
        }
        Self { horizon: problem.horizon(), market, functionals, model, system }
    }

    fn moments(driver: &Driver) -> Vec<f64> {
        let process = &driver.process;
        let side = |(sign, power): (f64, i32)| {
            process
                .jumps()
                .integral(Band::ALL, |x| (sign * x).max(0.0).powi(power))
                .powf(f64::from(power).recip())
        };
        let deviation = Some(process.variance().sqrt()).filter(|deviation| deviation.is_finite());
        let mut model =
            vec![process.mean(), deviation.unwrap_or_else(|| driver.deviation()), process.diffusion()];
        model.extend([(1.0, 3), (1.0, 4), (-1.0, 3), (-1.0, 4)].map(side));
        model
    }

    pub(super) fn outputs(&self) -> usize {
        self.functionals.len()
    }

    fn means(&self) -> impl Iterator<Item = &Description> {
        self.functionals.iter().filter(|functional| functional.0.get("greek").is_none())
    }

    /// Up to 74cec5a, a barrier that the spot is past was reached today, even if only later dates were listed. Gives
    /// such functionals of a saved problem their `present` meaning, and returns their places and their Greeks'.
    pub(super) fn restate_barriers(&mut self, present: &Self) -> HashSet<usize> {
        const KEY: &str = "starts_past_barrier";
        let mut places = HashSet::new();
        for (place, (saved, present)) in self.functionals.iter_mut().zip(&present.functionals).enumerate() {
            let Some(saved) = saved.0.as_object_mut() else { continue };
            let of = saved.get("of").and_then(Value::as_u64);
            if present.0.get(KEY).is_some() && saved.insert(KEY.into(), true.into()).is_none() {
                places.insert(place);
            }
            if of.is_some_and(|of| places.contains(&(of as usize))) {
                places.insert(place);
            }
        }
        places
    }

    pub(super) fn difference(&self, other: &Self) -> Option<&'static str> {
        // The tolerance lets a later version integrate a little differently.
        let near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * (a.abs() + self.model[1]);
        [
            (
                self.model.len() != other.model.len() || !self.model.iter().zip(&other.model).all(near),
                "model",
            ),
            (self.horizon != other.horizon, "horizon"),
            (self.market != other.market, "market"),
            (self.system != other.system, "asset or state"),
            (!self.means().eq(other.means()), "functional"),
            (self.functionals != other.functionals, "list of Greeks"),
        ]
        .into_iter()
        .find_map(|(differs, part)| differs.then_some(part))
    }
}

/// A functional's table with its schedules and scripts shortened, since a book may repeat them in every trade.
/// Files of 74cec5a and earlier have them in full, and are shortened as they are read.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "Value")]
struct Description(Value);

impl From<Value> for Description {
    fn from(mut table: Value) -> Self {
        shorten(&mut table);
        Self(table)
    }
}

fn shorten(value: &mut Value) {
    match value {
        Value::Array(list) if list.len() > LONGEST_LIST && list.iter().all(Value::is_number) => {
            let bytes = list.iter().filter_map(Value::as_f64).flat_map(f64::to_le_bytes);
            *value = json!({ "count": list.len(), "checksum": checksum(bytes) });
        }
        Value::String(text) if text.len() > LONGEST_TEXT => {
            *value = json!({ "count": text.len(), "checksum": checksum(text.bytes()) });
        }
        Value::Array(list) => list.iter_mut().for_each(shorten),
        Value::Object(table) => table.values_mut().for_each(shorten),
        _ => {}
    }
}
