//! Three-address code, and how statements become it.
//!
//! The registers are the variables, then the sum paid, then one temporary for each depth of the postfix stack.

use crate::{
    operators::{Binary, CHEAP_COST, SELECT_COST, Unary},
    program::Step,
    statements::{Effect, Statement},
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operand {
    Register(usize),
    Constant(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operation {
    Copy(Operand),
    Unary(Unary, Operand),
    Binary(Binary, Operand, Operand),
    Select {
        condition: Operand,
        then: Operand,
        otherwise: Operand,
    },
    /// Adds the discounted operand to the target.
    Pay(Operand),
}

/// The target may also be an operand.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Instruction {
    pub(super) target: usize,
    pub(super) operation: Operation,
}

#[derive(Clone, Debug)]
pub(super) struct Code {
    /// The instructions of each event.
    pub(super) events: Vec<Vec<Instruction>>,
    /// The register of the sum paid.
    pub(super) paid: usize,
    pub(super) registers: usize,
}

impl Code {
    pub(super) fn new(variables: usize) -> Self {
        Self { events: Vec::new(), paid: variables, registers: variables + 1 }
    }

    pub(super) fn add_event(&mut self, statements: &[Statement]) {
        let mut instructions = Vec::new();
        for statement in statements {
            let value = self.compute(&statement.value.steps, &mut instructions);
            match (statement.effect, instructions.last_mut()) {
                (Effect::Pay, _) => {
                    instructions.push(Instruction { target: self.paid, operation: Operation::Pay(value) })
                }
                (Effect::Assign(target), Some(last)) if statement.value.steps.len() > 1 => {
                    last.target = target
                }
                (Effect::Assign(target), _) => {
                    instructions.push(Instruction { target, operation: Operation::Copy(value) })
                }
            }
        }
        self.events.push(instructions);
    }

    /// Adds an instruction for each operator among `steps`, and says where their value is.
    fn compute(&mut self, steps: &[Step], instructions: &mut Vec<Instruction>) -> Operand {
        const BALANCED: &str = "the parser puts operands before their operator";
        let mut stack = Vec::new();
        for &step in steps {
            let mut pop = || stack.pop().expect(BALANCED);
            let operation = match step {
                Step::Constant(value) => {
                    stack.push(Operand::Constant(value));
                    continue;
                }
                Step::Variable(index) => {
                    stack.push(Operand::Register(index));
                    continue;
                }
                Step::Unary(operator) => Operation::Unary(operator, pop()),
                Step::Binary(operator) => {
                    let (operator, right) = without_division(operator, pop());
                    Operation::Binary(operator, pop(), right)
                }
                Step::Select => {
                    let (otherwise, then) = (pop(), pop());
                    Operation::Select { condition: pop(), then, otherwise }
                }
            };
            let target = self.paid + 1 + stack.len();
            self.registers = self.registers.max(target + 1);
            instructions.push(Instruction { target, operation });
            stack.push(Operand::Register(target));
        }
        stack.pop().expect(BALANCED)
    }
}

/// Dividing by a power of two is exactly a multiplication, which is far quicker.
fn without_division(operator: Binary, right: Operand) -> (Binary, Operand) {
    let is_power_of_two = |value: f64| value.is_normal() && value.to_bits() << 12 == 0;
    match (operator, right) {
        (Binary::Divide, Operand::Constant(divisor)) if is_power_of_two(divisor) => {
            (Binary::Multiply, Operand::Constant(divisor.recip()))
        }
        _ => (operator, right),
    }
}

impl Operation {
    pub(super) fn cost(self) -> f64 {
        match self {
            Self::Copy(_) | Self::Pay(_) => CHEAP_COST,
            Self::Unary(operator, _) => operator.cost(),
            Self::Binary(operator, ..) => operator.cost(),
            Self::Select { .. } => SELECT_COST,
        }
    }
}
