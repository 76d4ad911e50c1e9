//! Barrier options and touches.

use super::{Pricer, Vanilla, amount};
use crate::{
    error::Error,
    functional::{
        Knock, Outline, Paid, SMOOTHED_PAYOFF_COST,
        compiled::{Compiled, combine},
        kind::{BarrierOption, Touch, Trigger},
        smoothing::{Payout, integrate_shift, suits_barrier},
    },
    paths::{Needs, Paths},
};

/// What the barriers do from today on.
enum Status {
    Reached,
    OutOfReach,
    Watched(Needs),
}

/// Cash that depends on the barriers, as it is worth today.
#[derive(Clone, Copy, Default)]
struct Cash {
    if_never_hit: f64,
    /// If it is paid at the hit, this is its worth as the window closes.
    if_hit: f64,
    /// The amount that is paid at the hit, and so earns interest.
    early: f64,
}

impl Cash {
    fn is_nothing(self) -> bool {
        self.if_never_hit == 0.0 && self.if_hit == 0.0
    }

    fn add(self, paths: &Paths, is_smoothed: bool, out: &mut [f64]) {
        let mut smoothed = vec![0.0; if is_smoothed { out.len() } else { 0 }];
        if is_smoothed {
            integrate_shift(paths, Some(paths.window()), Payout::ONE, &mut smoothed);
        }
        for (out, survival) in out.iter_mut().zip(if is_smoothed { &smoothed } else { paths.survival() }) {
            *out += self.if_never_hit * survival + self.if_hit * (1.0 - survival);
        }
        if self.early != 0.0 {
            out.iter_mut().zip(paths.interest()).for_each(|(out, interest)| *out += self.early * interest);
        }
    }
}

impl Pricer<'_> {
    pub(super) fn barrier(&self, barrier: BarrierOption) -> Result<Compiled, Error> {
        let BarrierOption { option, strike, trigger, rebate, .. } = barrier;
        let (vanilla, rebate, paid) =
            (self.vanilla(option, strike)?, amount("rebate", rebate.unwrap_or(0.0))?, barrier.rebate_paid());
        let cash = self.cash(rebate, trigger.knock == Knock::Out, paid, "rebate_paid")?;
        let mut needs = match (self.status(trigger, "barrier")?, trigger.knock) {
            (Status::Watched(needs), _) => needs,
            (Status::Reached, Knock::In) | (Status::OutOfReach, Knock::Out) => {
                return self.european(option, strike);
            }
            _ => return Ok(Compiled::constant(self.for_sure(rebate, paid))),
        };
        let is_smoothed = needs.smoothing;
        (needs.exponentials, needs.interest) = (!is_smoothed, cash.early != 0.0);
        // Parity helps a knock-in only if an upper barrier bounds the knock-out.
        let whole = if trigger.upper.is_some() {
            self.vanilla_or_parity(option, strike, self.forward)?
        } else {
            vanilla
        };
        let whole = Some(whole).filter(|_| trigger.knock == Knock::In);
        let compiled = Compiled::new(needs, move |paths, out| {
            if is_smoothed {
                by_shift(paths, vanilla, whole, out)
            } else {
                by_bridges(paths, vanilla, whole, out)
            }
            if !cash.is_nothing() {
                cash.add(paths, is_smoothed, out);
            }
        });
        let further_cost = if cash.is_nothing() { 0.0 } else { SMOOTHED_PAYOFF_COST };
        Ok(Compiled { outline: Outline::Bends(vec![self.level(strike)]), further_cost, ..compiled })
    }

    pub(super) fn touch(&self, Touch { trigger, paid }: Touch) -> Result<Compiled, Error> {
        let cash = self.cash(1.0, trigger.knock == Knock::In, paid, "paid")?;
        let mut needs = match (self.status(trigger, "touch")?, trigger.knock) {
            (Status::Watched(needs), _) => needs,
            (Status::Reached, Knock::In) | (Status::OutOfReach, Knock::Out) => {
                return Ok(Compiled::constant(self.for_sure(1.0, paid)));
            }
            _ => return Ok(Compiled::constant(0.0)),
        };
        needs.interest = cash.early != 0.0;
        let is_smoothed = needs.smoothing;
        let compiled = Compiled::new(needs, move |paths, out| {
            out.fill(0.0);
            cash.add(paths, is_smoothed, out);
        });
        let most = if paid == Paid::Hit { self.model.greatest_discount() } else { self.discount };
        Ok(Compiled { bounds: 0.0..=most, ..compiled })
    }

    /// An amount that is paid `if_hit`, or else if no barrier is. `key` is the one that says when.
    fn cash(&self, amount: f64, if_hit: bool, paid: Paid, key: &str) -> Result<Cash, Error> {
        let closing = self.needs.span(self.model.horizon).to;
        Ok(match (if_hit, paid) {
            (true, Paid::Hit) => {
                Cash { if_hit: amount * self.model.discount(closing), early: amount, ..Cash::default() }
            }
            (true, Paid::Expiry) => Cash { if_hit: amount * self.discount, ..Cash::default() },
            (false, Paid::Expiry) => Cash { if_never_hit: amount * self.discount, ..Cash::default() },
            (false, Paid::Hit) => {
                return Err(Error::invalid(
                    key,
                    "\"hit\"",
                    "this is paid if no barrier is hit, so only at expiry",
                ));
            }
        })
    }

    /// An amount that today's spot has already decided.
    fn for_sure(&self, amount: f64, paid: Paid) -> f64 {
        if paid == Paid::Hit { amount } else { amount * self.discount }
    }

    /// Whether today's spot decides it under a count of dates, though today is none of them.
    pub(super) fn is_knocked_before_dates(&self, trigger: Trigger) -> bool {
        let has_count = self.needs.monitoring.is_some() && !self.needs.has_listed_monitoring;
        has_count && matches!(self.status(trigger, "barrier"), Ok(Status::Reached))
    }

    fn status(&self, Trigger { lower, upper, .. }: Trigger, kind: &str) -> Result<Status, Error> {
        let least = if self.origin.is_some() { f64::NEG_INFINITY } else { 0.0 };
        let low = lower.map_or(Ok(least), |lower| self.price("lower", lower))?;
        let high = upper.map_or(Ok(f64::INFINITY), |upper| self.price("upper", upper))?;
        let (lower_level, upper_level) = (self.level_and_beyond(low, 1.0), self.level_and_beyond(high, -1.0));
        let is_past = self.start() <= low || self.start() >= high || lower_level > 0.0 || upper_level < 0.0;
        if lower.is_none() && upper.is_none() {
            return Err(Error::invalid("type", format!("{kind:?}"), "needs `lower`, `upper` or both"));
        } else if lower.is_some() && low >= high {
            return Err(Error::invalid("lower", low, format!("must be below upper = {high}")));
        } else if is_past && self.needs.barriers_count_start() {
            return Ok(Status::Reached);
        } else if high == least {
            return Err(Error::invalid("upper", high, "must be above 0"));
        } else if low == least && upper.is_none() {
            return Ok(Status::OutOfReach);
        }
        let mut needs = self.needs.clone().survival(lower_level, upper_level);
        needs.starts_past_barrier = is_past && needs.counts_start();
        needs.smoothing = suits_barrier(&needs, self.model);
        Ok(Status::Watched(needs))
    }
}

/// The knock-out, or what it leaves of the `whole` option.
fn by_bridges(paths: &Paths, vanilla: Vanilla, whole: Option<Vanilla>, out: &mut [f64]) {
    combine(out, paths.exponential(None), paths.survival(), |end, survival| match whole {
        None => vanilla.pay(end) * survival,
        Some(whole) => whole.pay(end) - vanilla.pay(end) * survival,
    });
}

fn by_shift(paths: &Paths, vanilla: Vanilla, whole: Option<Vanilla>, out: &mut [f64]) {
    integrate_shift(paths, Some(paths.window()), vanilla.payout(), out);
    if let Some(whole) = whole {
        let mut european = vec![0.0; out.len()];
        integrate_shift(paths, None, whole.payout(), &mut european);
        out.iter_mut().zip(european).for_each(|(out, european)| *out = european + whole.offset - *out);
    }
}
