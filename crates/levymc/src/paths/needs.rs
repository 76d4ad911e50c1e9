//! What a functional reads from a path.

use crate::error::Error;
use serde::Serialize;

/// The most dates that one functional can ask for.
pub(crate) const MAX_DATES: usize = 100_000;

/// The summaries of a path besides its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stat {
    Supremum,
    Infimum,
    Integral,
    MeanExp,
    Drawdown,
    Survival,
}

impl Stat {
    pub(crate) const ALL: [Self; 6] =
        [Self::Supremum, Self::Infimum, Self::Integral, Self::MeanExp, Self::Drawdown, Self::Survival];

    pub(crate) fn name(self) -> &'static str {
        ["supremum", "infimum", "integral", "mean_exp", "drawdown", "survival"][self as usize]
    }
}

/// The barriers of a survival probability. Both are 0 where there is none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Corridor {
    pub lower: f64,
    pub upper: f64,
}

/// What a functional reads from a [`Path`](crate::Path) besides its end, which is always there.
///
/// One of the supremum, the infimum, the integral and a survival probability is exact on each
/// approximation, and so are the supremum and infimum together. Anything else is computed on a grid that
/// the levels refine, and its bias is part of the reported error.
///
/// ```
/// let weekly_range = levymc::Needs::new().supremum().infimum().monitoring(52);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Needs {
    stats: u8,
    pub(crate) barriers: Corridor,
    pub(crate) monitoring: Option<usize>,
    pub(crate) dates: Option<usize>,
    pub(crate) grid: bool,
    pub(crate) grid_exponent: Option<f64>,
    /// Asks for e^X at the end and the extremes, computed once for all functionals.
    pub(crate) exponentials: bool,
    /// Asks for a Gaussian shift of the whole path to integrate over.
    pub(crate) smoothing: bool,
    pub(crate) large_batches: bool,
}

impl Needs {
    /// Only the end of the path.
    pub fn new() -> Self {
        Self::default()
    }

    /// Also [`Path::supremum`](crate::Path::supremum).
    pub fn supremum(self) -> Self {
        self.and(Stat::Supremum)
    }

    /// Also [`Path::infimum`](crate::Path::infimum).
    pub fn infimum(self) -> Self {
        self.and(Stat::Infimum)
    }

    /// Also [`Path::integral`](crate::Path::integral).
    pub fn integral(self) -> Self {
        self.and(Stat::Integral)
    }

    /// Also [`Path::mean_exp`](crate::Path::mean_exp).
    pub fn mean_exp(self) -> Self {
        self.and(Stat::MeanExp)
    }

    /// Also [`Path::drawdown`](crate::Path::drawdown).
    pub fn drawdown(self) -> Self {
        self.and(Stat::Drawdown)
    }

    /// Also [`Path::survival`](crate::Path::survival) between these values of X. One may be infinite.
    /// A functional has one pair of barriers, which a second call replaces.
    pub fn survival(self, lower: f64, upper: f64) -> Self {
        Self { barriers: Corridor { lower, upper }, ..self.and(Stat::Survival) }
    }

    /// Takes those summaries at the dates T/n, 2T/n, …, T only. The extremes and the drawdown still
    /// count the start.
    pub fn monitoring(self, n: usize) -> Self {
        Self { monitoring: Some(n), ..self }
    }

    /// Also [`Path::at_dates`](crate::Path::at_dates), at T/n, 2T/n, …, T.
    pub fn dates(self, n: usize) -> Self {
        Self { dates: Some(n), ..self }
    }

    /// Also [`Path::points`](crate::Path::points): the whole path, on a grid that the levels refine.
    pub fn grid(self) -> Self {
        Self { grid: true, ..self }
    }

    /// Refines the grid as cutoff^-p, for p from 0.25 to 4. By default p is the Blumenthal–Getoor index,
    /// which the paper shows to be best, or 1 if that is less.
    pub fn grid_exponent(self, p: f64) -> Self {
        Self { grid_exponent: Some(p), ..self }
    }

    /// Asks for thousands of paths per call where they fit, for functionals that are slow to call.
    pub fn large_batches(self) -> Self {
        Self { large_batches: true, ..self }
    }

    pub(crate) fn and(self, stat: Stat) -> Self {
        Self { stats: self.stats | 1 << stat as u8, ..self }
    }

    pub(crate) fn stats(&self) -> impl Iterator<Item = Stat> {
        Stat::ALL.into_iter().filter(move |&stat| self.asks_for(stat))
    }

    pub(crate) fn asks_for(&self, stat: Stat) -> bool {
        self.stats >> stat as u8 & 1 == 1
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        for (key, count) in [("monitoring", self.monitoring), ("dates", self.dates)] {
            if let Some(count) = count.filter(|count| !(1..=MAX_DATES).contains(count)) {
                return Err(Error::invalid(
                    key,
                    count,
                    format!("the number of dates must be from 1 to {MAX_DATES}"),
                ));
            }
        }
        if let Some(p) = self.grid_exponent.filter(|p| !(0.25..=4.0).contains(p)) {
            return Err(Error::invalid("grid_exponent", p, "must be from 0.25 to 4"));
        }
        let Corridor { lower, upper } = self.barriers;
        let sound = lower < upper && lower <= 0.0 && upper >= 0.0 && (lower.is_finite() || upper.is_finite());
        if !sound && self.asks_for(Stat::Survival) {
            return Err(Error::invalid(
                "survival",
                format!("({lower}, {upper})"),
                "needs lower < upper, one of them finite, on either side of X(0) = 0; for a price, use ln(barrier / spot)",
            ));
        }
        Ok(())
    }

    /// The number of its dates, or of its monitoring dates if they are more; 1 if it has neither.
    pub(crate) fn most_dates(&self) -> usize {
        self.monitoring.max(self.dates).unwrap_or(1)
    }

    /// The distance from the start to the nearest continuous barrier, if a survival probability is asked for.
    pub(crate) fn barrier_distance(&self) -> Option<f64> {
        let continuous = self.monitoring.is_none() && self.asks_for(Stat::Survival);
        continuous.then(|| (-self.barriers.lower).min(self.barriers.upper).max(0.0))
    }

    /// What a checkpoint records of these needs.
    pub(crate) fn describe(&self) -> serde_json::Value {
        let mut description = serde_json::json!({ "summaries": self.stats().collect::<Vec<_>>() });
        for (key, count) in [("monitoring", self.monitoring), ("dates", self.dates)] {
            count.inspect(|&count| description[key] = count.into());
        }
        if self.barriers != Corridor::default() {
            description["barriers"] = vec![self.barriers.lower, self.barriers.upper].into();
        }
        description
    }
}
