//! Rates that depend on time.

use crate::error::Error;
use serde::{Serialize, Serializer};
use std::sync::Arc;

const MAX_POINTS: usize = 1000;

/// Continuously compounded zero rates, of interest or of dividends.
///
/// The zero rate times the time is linear between the points, and the first and last zero rates hold
/// outside them.
///
/// ```
/// let curve = levymc::Curve::new(&[(0.25, 0.045), (1.0, 0.035)])?;
/// assert_eq!(curve.discount(2.0), (-0.07f64).exp());
/// # Ok::<(), levymc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Curve {
    points: Arc<[Point]>,
    /// Whether it was given as pairs, even if their rates are equal. Only warnings ask.
    pub(crate) is_listed: bool,
}

impl PartialEq for Curve {
    fn eq(&self, other: &Self) -> bool {
        self.points == other.points
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Point {
    time: f64,
    rate: f64,
}

impl Curve {
    /// From pairs of a time and the zero rate until then, in order. 0.05 stands for 5% a year.
    pub fn new(points: &[(f64, f64)]) -> Result<Self, Error> {
        Self::checked("curve", points, &|time| time.to_string())
    }

    /// `shown` writes a time for a message.
    pub(crate) fn checked(
        key: &str,
        points: &[(f64, f64)],
        shown: &dyn Fn(f64) -> String,
    ) -> Result<Self, Error> {
        let refuse = |value: String, allowed: &str| Err(Error::invalid(key, value, allowed));
        if !(1..=MAX_POINTS).contains(&points.len()) {
            return refuse(format!("{} points", points.len()), &format!("must have from 1 to {MAX_POINTS}"));
        }
        let mut before = f64::NEG_INFINITY;
        for &(time, rate) in points {
            let allowed = match time {
                _ if !time.is_finite() || !rate.is_finite() => "must be two finite numbers",
                ..0.0 => "is in the past",
                _ if time <= before => "is out of order: each time must be later than the one before",
                _ => {
                    before = time;
                    continue;
                }
            };
            return refuse(format!("[{}, {rate}]", shown(time)), allowed);
        }
        let is_flat = points.iter().all(|point| point.1 == points[0].1);
        let points = points.iter().map(|&(time, rate)| Point { time, rate }).collect::<Arc<[_]>>();
        Ok(Self { points: if is_flat { Self::flat(points[0].rate).points } else { points }, is_listed: true })
    }

    /// One rate for all times.
    pub fn flat(rate: f64) -> Self {
        Self { points: Arc::new([Point { time: 0.0, rate }]), is_listed: false }
    }

    /// The value now of 1 paid at time `t`.
    pub fn discount(&self, t: f64) -> f64 {
        (-self.accrued(t)).exp()
    }

    /// The zero rate times the time.
    pub(crate) fn accrued(&self, t: f64) -> f64 {
        let (Point { time, rate }, forward) = self.segment(t);
        rate * time + forward * (t - time)
    }

    pub(crate) fn zero_rate(&self, t: f64) -> f64 {
        let (start, forward) = self.segment(t);
        if start.rate == forward { forward } else { self.accrued(t) / t }
    }

    /// The instantaneous rate just after `t`.
    pub(crate) fn forward(&self, t: f64) -> f64 {
        self.segment(t).1
    }

    /// The point from which the segment with this time starts, and its forward rate.
    fn segment(&self, t: f64) -> (Point, f64) {
        let next = self.points.partition_point(|point| point.time <= t);
        match (next.checked_sub(1).map(|last| self.points[last]), self.points.get(next)) {
            (Some(last), Some(next)) => {
                (last, (next.rate * next.time - last.rate * last.time) / (next.time - last.time))
            }
            _ => {
                let rate = self.points[next.saturating_sub(1)].rate;
                (Point { time: 0.0, rate }, rate)
            }
        }
    }

    /// With `shift` added to every rate.
    pub(crate) fn shifted(&self, shift: f64) -> Self {
        Self {
            points: self.points.iter().map(|point| Point { rate: point.rate + shift, ..*point }).collect(),
            ..*self
        }
    }

    /// As it will be once `time` has passed, if the forward rates of the dates up to `last` stay as they are. What has
    /// passed is taken at the first forward rate, so a later date's discount changes smoothly, whatever points lie between.
    pub(crate) fn later(&self, time: f64, last: f64) -> Self {
        if self.points.len() == 1 {
            return self.clone();
        }
        let (gone, soon) =
            (time * self.forward(0.0), self.kinks().any(|date| date <= 2.0 * time).then_some(2.0 * time));
        let end = self.kinks().fold(last, f64::max) + 1.0;
        let point =
            |date: f64| Point { time: date - time, rate: (self.accrued(date) - gone) / (date - time) };
        Self {
            points: soon
                .into_iter()
                .chain(self.kinks().chain([end]).filter(|&date| date > 2.0 * time))
                .map(point)
                .collect(),
            ..*self
        }
    }

    /// The times at which its forward rate may change.
    pub(super) fn kinks(&self) -> impl Iterator<Item = f64> {
        self.points.iter().map(|point| point.time).filter(|&time| time > 0.0)
    }

    /// The zero rate that is furthest from 0.
    pub(crate) fn extreme_rate(&self) -> f64 {
        self.points.iter().map(|point| point.rate).max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
    }
}

impl From<f64> for Curve {
    fn from(rate: f64) -> Self {
        Self::flat(rate)
    }
}

/// As in a problem file: a number if it is flat, and otherwise a list of pairs.
impl Serialize for Curve {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.points[..] {
            [only] => only.rate.serialize(serializer),
            points => serializer.collect_seq(points.iter().map(|point| [point.time, point.rate])),
        }
    }
}
