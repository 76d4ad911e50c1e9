//! One way of giving a shape to levymc.

use super::shape::{Dynamics, Functional, Noise, Shape};
use levymc::{Error, Needs, Path, Problem};
use serde_json::{Value, json};

/// A restated state is kept this far from the path.
const OFFSET: f64 = 5.0;

#[derive(Clone, Copy)]
pub(super) struct Wording {
    pub horizon: f64,
    /// Of the path.
    pub unit: f64,
    /// The first one's share of the Lévy measure, if there are two drivers.
    pub split: Option<f64>,
    /// Whether the payoff is made from that of the other side of the level.
    pub is_complement: bool,
    /// Whether it is a plain process where it can be, and otherwise a state beside the path.
    pub is_restated: bool,
}

impl Default for Wording {
    fn default() -> Self {
        Self { horizon: 1.0, unit: 1.0, split: None, is_complement: false, is_restated: false }
    }
}

pub(super) struct Statement {
    pub file: Value,
    /// What its value is where the shape's is 1.
    pub unit: f64,
    /// For a functional of the path's points: the shape, and the length of its time scale.
    on_points: Option<(Shape, f64)>,
}

impl Statement {
    pub(super) fn new(shape: &Shape, wording: Wording) -> Self {
        // A script needs a market, which would set the drift of a plain process.
        let is_script = matches!(shape.functional, Functional::Count(_) | Functional::Squares(..));
        let is_plain = wording.is_restated && shape.dynamics == Dynamics::Drifting && !is_script;
        let mut file = if is_plain { plain(shape, wording) } else { system(shape, wording) };
        let is_timed = matches!(shape.functional, Functional::Occupation | Functional::Hazard);
        if is_plain && is_timed {
            return Self { file, unit: 1.0, on_points: Some((*shape, wording.horizon / shape.pace)) };
        }
        file["functional"] = functional(shape, wording);
        if !is_plain {
            let path = if wording.is_restated { format!("y - {OFFSET}") } else { "y".into() };
            file["functional"]["on"] = if is_timed { "spent".into() } else { path.into() };
        }
        if is_script {
            file["market"] = json!({ "rate": 0 });
        }
        Self {
            file,
            unit: if shape.functional == Functional::Call { wording.unit } else { 1.0 },
            on_points: None,
        }
    }

    pub(super) fn problem(&self) -> Result<Problem, Error> {
        let problem: Problem = self.file.to_string().parse()?;
        let Some((shape, time_scale)) = self.on_points else { return Ok(problem) };
        problem.with_fn("points", Needs::new().grid(), move |path: &Path| {
            let (mut spent, mut last) = (0.0, 0.0);
            for (time, x) in path.points() {
                spent += f64::from(x < shape.level) * (time - last) / time_scale;
                last = time;
            }
            if shape.functional == Functional::Hazard { -(-3.0 * spent).exp_m1() } else { spent }
        })
    }
}

/// A driver whose variance over the horizon is `share` times the square of `size`.
fn driver(noise: Noise, share: f64, horizon: f64, size: f64) -> Value {
    let rate = share / horizon;
    match noise {
        Noise::Brownian => json!({ "type": "brownian", "sigma": size * rate.sqrt() }),
        Noise::Nig(jumps) => {
            json!({ "type": "nig", "alpha": jumps.sqrt() / size, "beta": 0, "delta": size * jumps.sqrt() * rate })
        }
        Noise::Kou(jumps) => {
            let (sigma, eta) = (size * (rate / 2.0).sqrt(), 2.0 * jumps.sqrt() / size);
            json!({ "type": "kou", "sigma": sigma, "intensity": jumps * rate, "p_up": 0.5, "eta_up": eta, "eta_down": eta })
        }
    }
}

/// A drifting shape as one process.
fn plain(shape: &Shape, Wording { horizon, .. }: Wording) -> Value {
    let mut model = driver(shape.noise, 1.0, horizon, shape.pace.sqrt());
    model["mean"] = (shape.pace / horizon).into();
    json!({ "horizon": horizon, "model": model })
}

fn system(shape: &Shape, wording: Wording) -> Value {
    let Wording { horizon, unit, split, .. } = wording;
    let offset = if wording.is_restated { OFFSET } else { 0.0 };
    let y = format!("((y - {offset}) / {unit:e})");
    let [drift, noise] = shape.coefficients(&y);
    let (mut drivers, mut responses) = (Vec::new(), json!({}));
    for (name, share) in ["v", "w"].into_iter().zip(split.map_or(vec![1.0], |share| vec![share, 1.0 - share]))
    {
        let mut driver = driver(shape.noise, share, horizon, 1.0);
        driver["name"] = name.into();
        drivers.push(driver);
        responses[name] = format!("{:e} * ({noise})", unit * shape.pace.sqrt()).into();
    }
    let speed = shape.pace / horizon;
    let drift = format!("{:e} * ({drift})", unit * speed);
    let mut states = vec![
        json!({ "name": "y", "start": unit * shape.start + offset, "drift": drift, "noise": responses }),
    ];
    if matches!(shape.functional, Functional::Occupation | Functional::Hazard) {
        let beyond = beyond(shape, &y, wording.is_complement);
        states.push(json!({ "name": "spent", "start": 0, "drift": format!("{speed:e} * {beyond}") }));
    }
    json!({ "horizon": horizon, "driver": drivers, "state": states })
}

/// The formula for whether `y` is beyond the level, or else for whether it is not.
fn beyond(shape: &Shape, y: &str, is_complement: bool) -> String {
    let sign = if (shape.level > shape.start) != is_complement { ">" } else { "<" };
    format!("({y} {sign} {:e})", shape.level)
}

fn functional(shape: &Shape, Wording { horizon, unit, is_complement, .. }: Wording) -> Value {
    let (level, formula) =
        (unit * shape.level, |text: String| json!({ "type": "expression", "formula": text }));
    let whole_less =
        |whole: f64, part: &str| if is_complement { format!("{whole:e} - {part}") } else { part.into() };
    let script = |dates: u32, each: String, paid: String| {
        let events = [
            json!({ "dates": dates, "script": each }),
            json!({ "dates": [horizon], "script": format!("pay {paid}") }),
        ];
        json!({ "type": "contract", "state": { "sum": 0, "last": unit * shape.start }, "event": events })
    };
    match shape.functional {
        Functional::Step => {
            formula(whole_less(1.0, &beyond(shape, &format!("x_end / {unit:e}"), is_complement)))
        }
        Functional::Call if is_complement => {
            formula(format!("max({level:e} - x_end, 0) + x_end - {level:e}"))
        }
        Functional::Call => formula(format!("max(x_end - {level:e}, 0)")),
        Functional::Crossing => json!({ "type": "crossing", "level": level }),
        Functional::Occupation => formula(whole_less(shape.pace, "x_end")),
        Functional::Hazard => formula("1 - exp(-3 * x_end)".into()),
        Functional::Count(dates) => {
            let each = format!("sum = sum + {}", beyond(shape, &format!("x / {unit:e}"), is_complement));
            script(dates, each, whole_less(dates.into(), "sum"))
        }
        Functional::Squares(dates, strike) => {
            let usual = f64::from(dates) * shape.square_of_a_move(dates) * unit * unit;
            let paid = if is_complement {
                format!("max({strike:e} - sum, 0) + sum - {strike:e}")
            } else {
                format!("max(sum - {strike:e}, 0)")
            };
            script(dates, format!("sum = sum + (x - last)^2 / {usual:e}\nlast = x"), paid)
        }
    }
}
