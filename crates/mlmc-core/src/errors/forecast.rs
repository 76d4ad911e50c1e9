//! The work that a whole run will take, at best and at worst.
//!
//! The margins that keep an error bar safe fade as samples come in, so a forecast made with them can be a
//! hundred times too high. One made without them can be as far too low. The truth lies between the two.

use super::{BIAS_SHARE, Errors, LAST_BIAS_SHARE, PILOT_SAMPLES, Term};
use crate::bias::BiasModel;

/// No hierarchy is followed further than this many levels ahead.
const MOST_LEVELS: usize = 60;
/// The rates of variance and cost are taken over this many of the last levels.
const SPAN: usize = 4;

/// The estimate of a bias may yet grow by this factor, and with it the levels and the samples.
const BIAS_RISK: f64 = 1.6;
/// With each step beyond the last level, variance × cost may outgrow its trend by this factor.
const TREND_RISK: f64 = 1.3;

/// Which way the doubts in the samples so far turn out.
#[derive(Clone, Copy, PartialEq)]
enum Luck {
    Good,
    Bad,
}

#[derive(Clone, Copy)]
struct Expected {
    variance: f64,
    cost: f64,
    group: f64,
}

impl Errors<'_> {
    /// The work that this output will want on each level, at best and at worst.
    pub(crate) fn forecast(&self, max_levels: usize) -> [Vec<f64>; 2] {
        let judged = self.terms.len() >= self.hierarchy.min_levels().min(max_levels) && !self.not_falling;
        let is_known = self.target > 0.0 && self.model.is_some() && (judged || self.is_exact());
        [
            self.work_by_level(Luck::Good, max_levels),
            if is_known { self.work_by_level(Luck::Bad, max_levels) } else { vec![f64::INFINITY] },
        ]
    }

    fn work_by_level(&self, luck: Luck, max_levels: usize) -> Vec<f64> {
        let target = if luck == Luck::Good { self.loosest_target } else { self.target };
        let Some(model) = self.model.as_ref().filter(|_| target > 0.0) else { return Vec::new() };
        let room = max_levels.saturating_sub(self.terms.len()).min(MOST_LEVELS);
        let enough = (BIAS_SHARE * target - self.floor).max(0.25 * self.floor);
        let more = (0..room).find(|&more| self.removable_bias(model, luck, more) <= enough).unwrap_or(room);

        // A target out of reach is given up once the standard error is small beside the bias. There, it is
        // a large bias that makes for a short run, and nothing bounds it from below before the last level.
        let last_bias = match luck {
            Luck::Good if self.exact_levels.is_none() => model.median_bias(self.further(room)),
            Luck::Bad if room == 0 => self.removable_bias(model, Luck::Good, 0),
            _ => 0.0,
        };
        let bias = (self.removable_bias(model, luck, more) + self.floor).min(LAST_BIAS_SHARE * target);
        let std_error = (target * target - bias * bias).sqrt().max((last_bias + self.floor) / 2.0);

        let levels = self.expected(luck, more);
        let weight = |level: &Expected| (level.variance * level.cost).sqrt();
        let per_weight = levels.iter().map(weight).sum::<f64>() / (std_error * std_error);
        levels
            .iter()
            .map(|level| (per_weight * weight(level)).max(PILOT_SAMPLES as f64 * level.group * level.cost))
            .collect()
    }

    /// The bias that would be left after `more` levels, above its floor.
    fn removable_bias(&self, model: &BiasModel, luck: Luck, more: usize) -> f64 {
        match luck {
            _ if self.exact_levels.is_some_and(|levels| self.terms.len() + more >= levels) => 0.0,
            Luck::Good => model.hopeful_bias(self.further(more)),
            Luck::Bad => BIAS_RISK * model.bias(self.further(more)),
        }
    }

    /// The levels so far, and `more` that go on at their rates.
    fn expected(&self, luck: Luck, more: usize) -> Vec<Expected> {
        let variance = |term: &Term| if luck == Luck::Good { term.seen } else { term.variance };
        let of = |term: &Term| Expected { variance: variance(term), cost: term.cost, group: term.group };
        let mut levels = Vec::from_iter(self.terms.iter().map(of));
        // A level whose samples are all equal may yet turn out like the one before.
        for level in (1..levels.len()).filter(|&level| luck == Luck::Bad && self.terms[level].seen == 0.0) {
            levels[level].variance = levels[level].variance.max(levels[level - 1].variance);
        }
        let [_, .., last] = levels[..] else { return levels };
        let end = levels.len() - 1;
        let first = end.saturating_sub(SPAN).max(1).min(end - 1);
        let steps = self.hierarchy.depth(end) - self.hierarchy.depth(first);
        let decay = (self.terms[end].seen / self.terms[first].seen).powf(steps.recip()).min(1.0);
        let decay = match luck {
            Luck::Good => decay,
            // Samples that may have missed most of their variance show no trend.
            Luck::Bad if self.terms[end].unseen >= self.terms[end].seen => TREND_RISK,
            Luck::Bad => TREND_RISK * decay,
        };
        let growth = (last.cost / levels[first].cost).powf(steps.recip()).max(1.0);
        levels.extend((1..=more).map(|more| self.further(more)).map(|depth| Expected {
            variance: last.variance * decay.powf(depth),
            cost: last.cost * growth.powf(depth),
            ..last
        }));
        levels
    }
}
