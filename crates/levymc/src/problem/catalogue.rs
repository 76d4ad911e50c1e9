//! The types that a problem file can name, with their keys. Reading, checking and help all use it.

use crate::family::{FAMILIES, LAWS};
use std::fmt::Write;

pub(super) struct Entry {
    pub name: &'static str,
    /// Separated by spaces; optional ones in brackets.
    keys: &'static str,
    about: &'static str,
}

impl Entry {
    pub(super) fn keys(&self) -> impl Iterator<Item = &'static str> {
        self.keys.split_whitespace().map(|key| key.trim_matches(['[', ']']))
    }
}

const fn entry(name: &'static str, keys: &'static str, about: &'static str) -> Entry {
    Entry { name, keys, about }
}

pub(super) fn models() -> Vec<Entry> {
    FAMILIES.iter().map(|family| entry(family.name, family.keys, family.about)).collect()
}

pub(super) fn jump_laws() -> Vec<Entry> {
    LAWS.iter().map(|law| entry(law.name, law.keys, law.about)).collect()
}

pub(super) const FUNCTIONALS: &[Entry] = &[
    entry("terminal", "", "X(T)"),
    entry("supremum", "[monitoring] [window]", "sup X"),
    entry("infimum", "[monitoring] [window]", "inf X"),
    entry("range", "[monitoring] [window]", "sup X - inf X"),
    entry(
        "max-drawdown",
        "[monitoring] [window] [grid_exponent]",
        "the largest fall of X from an earlier value",
    ),
    entry("integral", "[monitoring] [window]", "the integral of X over [0, T]"),
    entry(
        "crossing",
        "level [monitoring] [window]",
        "1 if sup X > level >= 0 or inf X < level < 0: a ruin probability",
    ),
    entry(
        "expression",
        "formula [level] [monitoring] [window] [grid_exponent]",
        "over x_end x_max x_min x_integral and, with a market, s_end s_max s_min s_mean discount;\n\
         with a level, also crossed crossing_time overshoot",
    ),
    entry(
        "european",
        "option strike",
        "option is \"call\" or \"put\"; options need a [market] and are discounted",
    ),
    entry("digital", "option strike", "pays 1"),
    entry(
        "asian",
        "option [strike] [average] [past_fixings] [include_start] [monitoring] [window] [grid_exponent]",
        "average is \"arithmetic\" (default) or \"geometric\"; it is the strike if none is given",
    ),
    entry(
        "lookback",
        "option [strike] [extreme_so_far] [monitoring] [window]",
        "the strike floats if none is given",
    ),
    entry(
        "barrier",
        "option strike knock [lower] [upper] [rebate] [rebate_paid] [monitoring] [window]",
        "knock is \"out\" or \"in\"; rebate_paid is \"hit\" (a knock-out's default) or \"expiry\"",
    ),
    entry(
        "touch",
        "knock [lower] [upper] [paid] [monitoring] [window]",
        "pays 1 if a barrier is reached (in) or none is (out); paid is \"expiry\" (default) or \"hit\"",
    ),
    entry(
        "contract",
        "[state] event",
        "each [[functional.event]] has dates and a script of `name = formula` and `pay formula`,\n\
         over the state and t s x s_min s_max x_min x_max",
    ),
];

/// The models, jump laws and functionals with their keys, as text.
pub fn catalogue() -> String {
    let mut text = String::from(
        "A problem file has `horizon` (default 1), [model], perhaps [market] (spot rate [dividend]),\n\
         and one [functional] or several [[functional]]. Keys in brackets are optional. A time is a\n\
         number of years, or a date if the file has `today`. A rate may be a curve, [[time, zero rate], ...].\n",
    );
    for (title, entries) in [
        (
            "Models, with their Lévy densities. Each also takes `mean` (E X(1), default 0) or `drift`\n(the slope between jumps), unless a [market] sets the drift.",
            &models()[..],
        ),
        (
            "Jump laws of compound-poisson. One of positive jumps Y also takes `deductible` and `limit`,\nand the jump is then min(max(Y - deductible, 0), limit).",
            &jump_laws(),
        ),
        (
            "Functionals. Each also takes `name`, `maturity`, and a target of its own as `rmse`, `relative` or both.\n`monitoring` is \"continuous\" (default), a number of dates or a list of times, and `window` is [from, to].\n`statistic` is \"mean\" (default), or \"quantile\" or \"shortfall\" with a `probability`.\nA list of strikes, levels or probabilities stands for one functional each.",
            FUNCTIONALS,
        ),
    ] {
        let _ = writeln!(text, "\n{title}\n");
        for Entry { name, keys, about } in entries {
            let lines: Vec<&str> = keys.lines().chain(about.lines()).collect();
            let _ = writeln!(text, "  {name:<18}{}", lines.join(&format!("\n{:20}", "")));
        }
    }
    text + SYSTEMS
}

const SYSTEMS: &str = "
Several assets, and SDEs. In place of [model], these tables; [market] then has only `rate`.

  [[driver]]        name, and the keys of a model
  [[asset]]         name spot [dividend] loadings
                    spot exp(sum of loading x driver) with its forward, for loadings = { driver = number }
  [[state]]         name start [drift] [noise]
                    dY = drift dt + sum of noise d(driver), for noise = { driver = formula } over t and the states

A functional is then `on` a formula of the assets and states, whose path is both its S and its X.
";
