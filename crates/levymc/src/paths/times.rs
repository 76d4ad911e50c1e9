//! The times at which a functional looks at a path.

use crate::{error::Error, model::Model};
use levy_kernels::Fraction;
use serde::Serialize;
use std::{
    collections::HashMap,
    hash::{DefaultHasher, Hasher},
    sync::Arc,
};

/// The most dates that one functional can ask for.
pub(crate) const MAX_DATES: usize = 100_000;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Dates {
    /// So many, evenly spaced, of which the last ends the span.
    Even(usize),
    Listed(Arc<[f64]>),
}

/// The different lists of dates in a problem, by their hashes. A book has many trades on few schedules.
#[derive(Clone, Default)]
pub(crate) struct Schedules(HashMap<u64, Arc<[f64]>>);

impl Schedules {
    /// Has the dates share their memory with equal ones that came before.
    pub(crate) fn share(&mut self, dates: &mut Dates) {
        let Dates::Listed(times) = dates else { return };
        let mut hasher = DefaultHasher::new();
        times.iter().for_each(|time| hasher.write_u64(time.to_bits()));
        let known = self.0.entry(hasher.finish()).or_insert_with(|| times.clone());
        if known == times {
            *times = known.clone();
        }
    }
}

/// A part of the horizon.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(into = "[f64; 2]")]
pub(crate) struct Span {
    pub from: f64,
    pub to: f64,
}

impl From<Span> for [f64; 2] {
    fn from(span: Span) -> Self {
        [span.from, span.to]
    }
}

/// A time as a share of the horizon. Times that only rounding parts get the same.
pub(crate) fn share(time: f64, horizon: f64) -> Fraction {
    Fraction::simplest(time / horizon)
}

/// Refuses times that are not in order between now and the maturity. `shown` writes a time for the message.
pub(crate) fn check_times(
    key: &str,
    times: &[f64],
    maturity: f64,
    shown: &dyn Fn(f64) -> String,
) -> Result<(), Error> {
    let mut before = None;
    for &time in times {
        let allowed = match before.replace(time) {
            _ if time.is_nan() => "must be a time".into(),
            _ if time < 0.0 => "is in the past".into(),
            _ if time > maturity * (1.0 + 1e-14) => format!("is after the maturity, {}", shown(maturity)),
            Some(before) if share(time, maturity) <= share(before, maturity) => {
                format!("is out of order: it must be later than the time before it, {}", shown(before))
            }
            _ => continue,
        };
        return Err(Error::invalid(key, shown(time), allowed));
    }
    Ok(())
}

pub(super) fn in_years(time: f64) -> String {
    time.to_string()
}

/// Where a time lies once `passed` has gone by. Now stays now.
fn nearer(time: f64, passed: f64) -> f64 {
    if time > 0.0 { time - passed } else { time }
}

impl Span {
    pub(crate) fn nearer(self, passed: f64) -> Self {
        Self { from: nearer(self.from, passed), to: nearer(self.to, passed) }
    }

    pub(crate) fn whole(horizon: f64) -> Self {
        Self { from: 0.0, to: horizon }
    }

    pub(crate) fn length(self) -> f64 {
        self.to - self.from
    }

    /// The ends of this many equal steps.
    pub(crate) fn steps(self, count: usize) -> impl Iterator<Item = f64> {
        (1..=count).map(move |step| self.from + self.length() * (step as f64 / count as f64))
    }
}

impl Dates {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Even(count) => *count,
            Self::Listed(times) => times.len(),
        }
    }

    pub(crate) fn times(&self, horizon: f64) -> Vec<f64> {
        match self {
            Self::Even(count) => Span::whole(horizon).steps(*count).collect(),
            Self::Listed(times) => times.to_vec(),
        }
    }

    pub(crate) fn shares(&self, horizon: f64) -> Vec<Fraction> {
        match self {
            Self::Even(count) => Fraction::grid(*count).collect(),
            Self::Listed(times) => times.iter().map(|&time| share(time, horizon)).collect(),
        }
    }

    /// Those within a window, checked, and as a count wherever a count over the horizon says the same.
    pub(crate) fn resolved(&self, key: &str, horizon: f64, window: Option<Span>) -> Result<Self, Error> {
        if !(1..=MAX_DATES).contains(&self.len()) {
            return Err(Error::invalid(
                key,
                self.len(),
                format!("the number of dates must be from 1 to {MAX_DATES}"),
            ));
        }
        let mut times = match (self, window) {
            (Self::Even(_), None) => return Ok(self.clone()),
            (Self::Even(count), Some(window)) => window.steps(*count).collect(),
            (Self::Listed(times), _) => times.to_vec(),
        };
        check_times(key, &times, horizon, &in_years)?;
        if let Some(Span { from, to }) = window {
            times.retain(|&time| (share(from, horizon)..=share(to, horizon)).contains(&share(time, horizon)));
            if times.is_empty() {
                return Err(Error::invalid(
                    "window",
                    format!("[{from}, {to}]"),
                    format!("holds no date of `{key}`"),
                ));
            }
        }
        let is_even = times.iter().map(|&time| share(time, horizon)).eq(Fraction::grid(times.len()));
        Ok(match window {
            None if is_even => Self::Even(times.len()),
            None => self.clone(),
            Some(_) => Self::Listed(times.into()),
        })
    }

    /// Once `passed` has gone by. They must be resolved.
    pub(crate) fn nearer(&self, passed: f64, horizon: f64) -> Self {
        Self::Listed(self.times(horizon).into_iter().map(|time| nearer(time, passed)).collect())
    }

    /// The least time between two of them, or from the start to one.
    pub(crate) fn shortest_step(&self, horizon: f64) -> f64 {
        match self {
            Self::Even(count) => horizon / *count as f64,
            Self::Listed(times) => {
                let steps =
                    times.iter().zip([&0.0].into_iter().chain(times.iter())).map(|(to, from)| to - from);
                steps.filter(|&step| step > 0.0).fold(horizon, f64::min)
            }
        }
    }
}

/// The times over which an average is taken.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Averaging {
    Dates(Dates),
    Continuous(Span),
}

impl Averaging {
    pub(crate) const END: Self = Self::Dates(Dates::Even(1));

    pub(crate) fn mean_time(&self, model: &Model) -> f64 {
        self.mean_of(model, |time| time, |first, last| (first + last) / 2.0)
    }

    pub(crate) fn mean_bend(&self, model: &Model) -> f64 {
        self.mean_of(model, |time| model.bend(time), |first, last| (first + last) / 2.0)
    }

    /// The mean of the forward over the spot.
    pub(crate) fn mean_forward(&self, model: &Model) -> f64 {
        let on_line = |first: f64, last: f64| match last - first {
            0.0 => first.exp(),
            rise => first.exp() * rise.exp_m1() / rise,
        };
        self.mean_of(model, |time| model.log_forward(time), on_line)
    }

    /// The mean of some function of `line`, which is straight between the kinks. `on_line` gives that over a
    /// straight part, from its two ends.
    fn mean_of(&self, model: &Model, line: impl Fn(f64) -> f64, on_line: impl Fn(f64, f64) -> f64) -> f64 {
        match self {
            Self::Dates(dates) => {
                let values = dates.times(model.horizon).into_iter().map(line);
                values.map(|value| on_line(value, value)).sum::<f64>() / dates.len() as f64
            }
            Self::Continuous(span) => {
                let inner = model.kinks.iter().copied().filter(|kink| (span.from..span.to).contains(kink));
                let edges = Vec::from_iter([span.from].into_iter().chain(inner).chain([span.to]));
                let parts =
                    edges.windows(2).map(|ends| (ends[1] - ends[0]) * on_line(line(ends[0]), line(ends[1])));
                parts.sum::<f64>() / span.length()
            }
        }
    }
}
