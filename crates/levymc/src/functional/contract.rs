//! Contracts: scripts that run at dates, on many paths at once.

use super::{BatchFunctional, compiled::Compiled, kind::Contract};
use crate::{
    error::Error,
    model::Model,
    paths::{MAX_DATES, Needs, Paths, Stat, share},
};
use fearless_simd::dispatch;
use levy_kernels::{Extreme, Fraction, LANES, Lanes, math, simd_level};
use levymc_formula::{Registers, Script, ScriptError};
use mlmc_core::BoxError;
use std::cell::RefCell;

/// The most runs of all a contract's events.
const MAX_RUNS: usize = 2 * MAX_DATES;
/// The costs of handing a script a value of X, and a price.
const LOG_COST: f64 = 0.05;
const PRICE_COST: f64 = 0.4;

#[derive(Clone, Copy)]
enum Input {
    Time,
    /// X now, or an extreme so far.
    Log(Option<Extreme>),
    Price(Option<Extreme>),
    /// An asset or a state of a system.
    Variable(usize),
}

const INPUTS: [(&str, Input); 7] = [
    ("t", Input::Time),
    ("s", Input::Price(None)),
    ("x", Input::Log(None)),
    ("s_min", Input::Price(Some(Extreme::Lowest))),
    ("s_max", Input::Price(Some(Extreme::Highest))),
    ("x_min", Input::Log(Some(Extreme::Lowest))),
    ("x_max", Input::Log(Some(Extreme::Highest))),
];

/// The events of one date.
struct Step {
    time: f64,
    /// Of the path, which ends at the last date and not at the horizon.
    share: Fraction,
    discount: f64,
    /// As the script numbers them.
    events: Vec<usize>,
    /// What any of them reads.
    inputs: Vec<usize>,
}

struct Scripted {
    script: Script,
    steps: Vec<Step>,
    passed: f64,
    spot: f64,
    /// See [`Model::origin`].
    origin: Option<f64>,
    needs: Needs,
}

thread_local! {
    static REGISTERS: RefCell<Registers> = RefCell::default();
}

pub(super) fn compile(contract: &Contract, spot: f64, model: &Model) -> Result<Compiled, Error> {
    let (mut steps, order) = steps(contract, model)?;
    let state = Vec::from_iter(contract.state.iter().map(|(name, value)| (name.as_str(), *value)));
    let sources = Vec::from_iter(order.iter().map(|&event| contract.events[event].script.as_str()));
    let variables = model.driven().map_or(Vec::new(), |driven| driven.equations.system.variables());
    // An asset or a state takes the place of an input with its name.
    let own = |name: &'static str| {
        if variables.iter().any(|taken| taken.eq_ignore_ascii_case(name)) { "" } else { name }
    };
    let names = Vec::from_iter(INPUTS.iter().map(|(name, _)| own(name)).chain(variables.iter().copied()));
    let script = Script::compile(&state, &sources, &names).map_err(|ScriptError { event, message }| {
        let key = event.map_or("state".into(), |event| format!("event[{}].script", order[event] + 1));
        Error::Malformed(format!("{key}: {message}"))
    })?;
    let mut further_cost = 0.0;
    for step in &mut steps {
        step.inputs.extend(
            (0..names.len()).filter(|&input| step.events.iter().any(|&event| script.reads(event, input))),
        );
        further_cost += step.events.iter().map(|&event| script.cost(event)).sum::<f64>()
            + step.inputs.iter().map(|&input| Input::at(input).cost()).sum::<f64>();
    }
    let inputs = || steps.iter().flat_map(|step| &step.inputs).map(|&input| Input::at(input));
    if inputs().any(|input| matches!(input, Input::Log(_) | Input::Price(_))) {
        model.check_on()?;
    }
    let (mut needs, reads_only_prices) =
        (needs(&steps), !inputs().any(|input| matches!(input, Input::Log(_))));
    inputs().for_each(|input| {
        needs.variables |= if let Input::Variable(variable) = input { 1 << variable } else { 0 }
    });
    let scripted = Scripted { script, steps, passed: contract.passed, spot, origin: model.origin(), needs };
    Ok(Compiled { further_cost, reads_only_prices, ..Compiled::of(scripted) })
}

/// The dates in order, and the contract's events in the order in which they first run, which numbers them.
fn steps(contract: &Contract, model: &Model) -> Result<(Vec<Step>, Vec<usize>), Error> {
    let (horizon, mut runs) = (model.horizon, Vec::new());
    if contract.events.is_empty() {
        return Err(Error::Malformed(
            "event is missing: a contract needs at least one, with `dates` and a `script`".into(),
        ));
    }
    for (index, event) in contract.events.iter().enumerate() {
        let key = format!("event[{}].dates", index + 1);
        let times = event.dates.resolved(&key, horizon, None)?.times(horizon);
        runs.extend(times.into_iter().map(|time| (share(time, horizon), index)));
        if runs.len() > MAX_RUNS {
            return Err(Error::invalid(
                key,
                event.dates.len(),
                format!("a contract's events may run {MAX_RUNS} times in all"),
            ));
        }
    }
    runs.sort_unstable();
    let (mut order, mut numbers) = (Vec::new(), vec![None; contract.events.len()]);
    let mut number = |event: usize| {
        *numbers[event].get_or_insert_with(|| {
            order.push(event);
            order.len() - 1
        })
    };
    let last = runs.last().map_or(0.0, |(date, _)| date.value() * horizon);
    let steps = runs.chunk_by(|a, b| a.0 == b.0).map(|runs| {
        let (time, events) =
            (runs[0].0.value() * horizon, runs.iter().map(|&(_, event)| number(event)).collect());
        let share = if time > 0.0 { share(time, last) } else { Fraction::ZERO };
        Step { time, share, discount: model.discount(time), events, inputs: Vec::new() }
    });
    Ok((steps.collect(), order))
}

/// The path ends at the last date, where the end and the extremes of the whole path serve.
fn needs(steps: &[Step]) -> Needs {
    let (times, mut needs) = (Vec::from_iter(steps.iter().map(|step| step.time)), Needs::new());
    needs.maturity = times.last().copied().filter(|&last| last > 0.0);
    if times.len() > 1 || needs.maturity.is_none() {
        needs = needs.dates_at(&times);
        needs.runs_at_dates = true;
    }
    for step in steps {
        for which in step.inputs.iter().filter_map(|&input| Input::at(input).extreme()) {
            needs.extremes_at_dates |= Some(step.time) != needs.maturity;
            needs = needs.and(stat(which));
        }
    }
    needs
}

fn stat(which: Extreme) -> Stat {
    if which == Extreme::Highest { Stat::Supremum } else { Stat::Infimum }
}

impl Input {
    /// As a script numbers them.
    fn at(index: usize) -> Self {
        INPUTS.get(index).map_or_else(|| Self::Variable(index - INPUTS.len()), |(_, input)| *input)
    }

    fn extreme(self) -> Option<Extreme> {
        match self {
            Self::Time | Self::Variable(_) => None,
            Self::Log(extreme) | Self::Price(extreme) => extreme,
        }
    }

    fn cost(self) -> f64 {
        if matches!(self, Self::Price(_)) { PRICE_COST } else { LOG_COST }
    }
}

impl Scripted {
    fn fill(&self, input: Input, date: usize, paths: &Paths, out: &mut [Lanes]) {
        let Step { time, share, .. } = self.steps[date];
        match input {
            Input::Time => return out.fill(Lanes::splat(time + self.passed)),
            Input::Variable(variable) => {
                return out
                    .iter_mut()
                    .zip(paths.variable(variable, share))
                    .for_each(|(out, value)| *out = *value);
            }
            _ if Some(time) == self.needs.maturity => {
                let column = input.extreme().map_or(paths.end(), |which| paths.stat(stat(which)));
                Lanes::flat_mut(out)[..column.len()].copy_from_slice(column);
            }
            _ => out
                .iter_mut()
                .zip(paths.at_date(date, input.extreme()))
                .for_each(|(out, value)| *out = *value),
        }
        if let Some(origin) = self.origin {
            Lanes::flat_mut(out).iter_mut().for_each(|value| *value += origin);
            if input.extreme().is_none() {
                paths.restore_digits(share, Lanes::flat_mut(out));
            }
        } else if let Input::Price(_) = input {
            dispatch!(simd_level(), simd => for lanes in out {
                lanes.store(math::exp(lanes.load(simd)) * self.spot);
            });
        }
    }
}

impl BatchFunctional for Scripted {
    fn needs(&self) -> Needs {
        // Prices stop growing where the kernels' e^X does, which the search for infinite moments must know.
        let mut needs = self.needs.clone();
        needs.exponentials = true;
        needs
    }

    fn values(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        REGISTERS.with_borrow_mut(|registers| {
            let mut machine = self.script.start(out.len().div_ceil(LANES), registers);
            for (date, step) in self.steps.iter().enumerate() {
                step.inputs
                    .iter()
                    .for_each(|&input| self.fill(Input::at(input), date, paths, machine.input(input)));
                step.events.iter().for_each(|&event| machine.run(event, step.discount));
            }
            out.copy_from_slice(&Lanes::flat(machine.paid())[..out.len()]);
        });
        Ok(())
    }
}
