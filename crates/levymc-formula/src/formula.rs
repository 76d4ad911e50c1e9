//! One formula over columns of numbers.

use crate::{
    MAX_LENGTH, Machine, Registers, bounds,
    code::Code,
    fault::Fault,
    language::Language,
    lexer, parser, parts,
    program::{Program, Step},
    statements::{Effect, Statement},
};
use levy_kernels::{LANES, Lanes};
use std::{cell::RefCell, ops::RangeInclusive};

/// Rows evaluated at a time: few enough that the registers of a usual formula stay in the first-level cache.
const BATCH: usize = 256;
/// The cost of moving a value into a register, or out of one.
const COPY_COST: f64 = 0.15;

thread_local! {
    static REGISTERS: RefCell<Registers> = RefCell::default();
}

/// A compiled formula.
#[derive(Clone, Debug)]
pub struct Formula {
    program: Program,
    /// The indices of the variables that it reads.
    used: Vec<usize>,
    /// One event, which assigns the value to the register `result`.
    code: Code,
    result: usize,
}

impl Formula {
    /// Compiles `source`, in which `variables` may appear in any letter case.
    ///
    /// The error says what is wrong and then, on two more lines, shows the place.
    pub fn parse(source: &str, variables: &[&str]) -> Result<Self, String> {
        let length = source.chars().count();
        if length > MAX_LENGTH {
            return Err(format!("the formula has {length} characters, and the limit is {MAX_LENGTH}"));
        }
        let program = program(source, variables).map_err(|fault| fault.show_in(source))?;
        Ok(Self::of(program, variables.len()))
    }

    /// The same with the quicker exponential and logarithm of scripts.
    pub fn vectorised(mut self) -> Self {
        for step in &mut self.program.steps {
            if let Step::Unary(operator) = step {
                *operator = operator.vectorised();
            }
        }
        Self::of(self.program, self.result)
    }

    fn of(program: Program, variables: usize) -> Self {
        let used = (0..variables).filter(|&variable| program.uses(variable)).collect();
        let result = variables;
        let mut code = Code::new(result + 1);
        code.add_event(&[Statement { effect: Effect::Assign(result), value: program.clone() }]);
        Self { program, used, code, result }
    }

    /// Whether the formula reads the variable at this index of the list given to [`Self::parse`].
    pub fn uses(&self, variable: usize) -> bool {
        self.used.contains(&variable)
    }

    /// The index of the variable that is the whole formula, if one is.
    pub fn lone_variable(&self) -> Option<usize> {
        self.used.first().copied().filter(|_| self.program.steps.len() == 1)
    }

    /// Its parts that read this variable alone, and that may bend, swing or step as it grows.
    pub fn parts_in(&self, variable: usize) -> Vec<Self> {
        parts::shaping(&self.program, variable).into_iter().map(|part| Self::of(part, self.result)).collect()
    }

    /// Its first parts that pass 0 where it bends or steps, such as `a - b` for `a < b`.
    pub fn margins(&self) -> Vec<Self> {
        parts::margins(&self.program).into_iter().map(|part| Self::of(part, self.result)).collect()
    }

    /// Whether it is a polynomial in the variables whose indices pass this test, whatever it does with the others.
    pub fn is_polynomial(&self, is_among: impl Fn(usize) -> bool) -> bool {
        parts::is_polynomial(&self.program, is_among)
    }

    /// A range that holds every value other than NaN, given one for each variable.
    pub fn bounds(&self, variable: impl Fn(usize) -> RangeInclusive<f64>) -> RangeInclusive<f64> {
        bounds::of(&self.program, variable)
    }

    /// Evaluates one row for each element of `out`. A NaN anywhere in a row's arithmetic gives NaN, except in
    /// the branch of an `if` that is not taken.
    ///
    /// `columns[i]` holds variable `i`, and must be as long as `out` if the formula [uses](Self::uses) it.
    pub fn evaluate(&self, columns: &[&[f64]], out: &mut [f64]) {
        self.evaluate_with(|variable| columns[variable], out);
    }

    /// The same for columns that follow each other in a `table`.
    pub fn evaluate_table(&self, table: &[f64], out: &mut [f64]) {
        let rows = out.len();
        self.evaluate_with(|variable| &table[variable * rows..], out);
    }

    /// Rough nanoseconds for one row.
    pub fn cost(&self) -> f64 {
        let operations = self.code.events[0].iter().map(|instruction| instruction.operation.cost());
        operations.sum::<f64>() + COPY_COST * (1 + self.used.len()) as f64
    }

    fn evaluate_with<'a>(&self, column: impl Fn(usize) -> &'a [f64], out: &mut [f64]) {
        if let Some(variable) = self.lone_variable() {
            return out.copy_from_slice(&column(variable)[..out.len()]);
        }
        REGISTERS.with_borrow_mut(|registers| {
            for (batch, out) in out.chunks_mut(BATCH).enumerate() {
                let rows = out.len();
                let mut machine = Machine::new(&self.code, rows.div_ceil(LANES), registers);
                for &variable in &self.used {
                    let column = &column(variable)[batch * BATCH..][..rows];
                    Lanes::flat_mut(machine.input(variable))[..rows].copy_from_slice(column);
                }
                machine.run(0, 1.0);
                out.copy_from_slice(&Lanes::flat(machine.register(self.result))[..rows]);
            }
        });
    }
}

fn program(source: &str, variables: &[&str]) -> Result<Program, Fault> {
    if source.trim().is_empty() {
        return Err(Fault::new(0, "the formula is empty"));
    }
    parser::formula(&lexer::tokens(source, Language::Formula)?, Language::Formula, &variables)
}
