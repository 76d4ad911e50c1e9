//! The scripts of a contract's events, compiled together because they share names.

use crate::{
    MAX_CONTRACT_LENGTH, MAX_EVENTS, MAX_LENGTH, Machine, Registers,
    code::Code,
    fault::Fault,
    language::Language,
    lexer,
    names::Names,
    parser::Scope,
    statements::{self, Effect, Statement},
};
use levy_kernels::Lanes;
use std::fmt;

/// The compiled scripts of a contract.
#[derive(Clone, Debug)]
pub struct Script {
    code: Code,
    inputs: usize,
    /// The starting values of the registers that follow the inputs.
    state: Vec<f64>,
    /// For each event, the inputs that it reads.
    reads: Vec<Vec<bool>>,
}

/// Why a contract does not compile.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScriptError {
    /// The index of the event at fault. `None` for a fault in the state, or if there is no event.
    pub event: Option<usize>,
    /// For a place in a script: its line and column, the cause and, on two more lines, the place itself.
    pub message: String,
}

impl fmt::Display for ScriptError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for ScriptError {}

impl Script {
    /// Compiles `events`, which are in the order in which they first run: a name must be in `state`, or be
    /// assigned before it is read in that order. `inputs` are the read-only names.
    pub fn compile(state: &[(&str, f64)], events: &[&str], inputs: &[&str]) -> Result<Self, ScriptError> {
        check_sizes(events)?;
        let error_in = |event: usize, fault: Fault| ScriptError {
            event: Some(event),
            message: fault.show_in_script(events[event]),
        };

        let mut tokens = Vec::new();
        for (event, source) in events.iter().enumerate() {
            tokens.push(lexer::tokens(source, Language::Script).map_err(|fault| error_in(event, fault))?);
        }
        let mut names =
            Names::new(inputs, tokens.iter().flat_map(|tokens| statements::assigned(tokens)).collect());
        for &(name, value) in state {
            names.declare(name, value).map_err(|message| ScriptError { event: None, message })?;
        }
        let mut parsed = Vec::new();
        for (event, tokens) in tokens.iter().enumerate() {
            parsed.push(statements::parse(tokens, &mut names).map_err(|fault| error_in(event, fault))?);
        }
        if !parsed.iter().flatten().any(|statement| statement.effect == Effect::Pay) {
            let last = events.len() - 1;
            let end = tokens[last].last().map_or(0, |end| end.at);
            let cause = "the contract never pays; add a statement `pay formula` to one of its events";
            return Err(error_in(last, Fault::new(end, cause)));
        }

        let mut code = Code::new(names.variables().len());
        for statements in &parsed {
            code.add_event(statements);
        }
        Ok(Self {
            code,
            inputs: inputs.len(),
            state: state.iter().map(|&(_, value)| value).collect(),
            reads: parsed.iter().map(|statements| inputs_read(statements, inputs.len())).collect(),
        })
    }

    /// Whether the event reads the input. Both are indices into the lists given to [`Self::compile`].
    #[inline]
    pub fn reads(&self, event: usize, input: usize) -> bool {
        self.reads[event][input]
    }

    /// Rough nanoseconds per path for one run of the event.
    pub fn cost(&self, event: usize) -> f64 {
        self.code.events[event].iter().map(|instruction| instruction.operation.cost()).sum()
    }

    /// Sets the state for `blocks` blocks of eight paths, with nothing paid.
    pub fn start<'a>(&'a self, blocks: usize, registers: &'a mut Registers) -> Machine<'a> {
        let mut machine = Machine::new(&self.code, blocks, registers);
        // The other names start as NaN, so that events run out of order cannot read the values of old paths.
        let values = self.state.iter().copied().chain(std::iter::repeat(f64::NAN));
        for (register, value) in (self.inputs..self.code.paid).zip(values) {
            machine.register(register).fill(Lanes::splat(value));
        }
        machine.register(self.code.paid).fill(Lanes::splat(0.0));
        machine
    }
}

fn inputs_read(statements: &[Statement], inputs: usize) -> Vec<bool> {
    (0..inputs).map(|input| statements.iter().any(|statement| statement.value.uses(input))).collect()
}

fn check_sizes(events: &[&str]) -> Result<(), ScriptError> {
    let refuse = |event, message| Err(ScriptError { event, message });
    if events.is_empty() {
        return refuse(None, "the contract never pays, since it has no events".into());
    }
    if events.len() > MAX_EVENTS {
        let message = format!(
            "the contract has {} events, and the limit is {MAX_EVENTS}; one event may have many dates",
            events.len()
        );
        return refuse(Some(MAX_EVENTS), message);
    }
    let mut total = 0;
    for (event, source) in events.iter().enumerate() {
        let length = source.chars().count();
        total += length;
        if length > MAX_LENGTH {
            return refuse(
                Some(event),
                format!("the script has {length} characters, and the limit is {MAX_LENGTH}"),
            );
        }
        if total > MAX_CONTRACT_LENGTH {
            let message = format!(
                "the scripts up to this one have {total} characters, and the limit for a contract is {MAX_CONTRACT_LENGTH}"
            );
            return refuse(Some(event), message);
        }
    }
    Ok(())
}
